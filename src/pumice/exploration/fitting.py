"""Fitting each number of factors to the same first stage."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields, replace
from itertools import count
from typing import Any, Unpack

from pumice.analysis.model_and_data import ModelAndData, members, read_columns
from pumice.api.fitting import fit_quietly, lists_options, sem
from pumice.api.shared_help import explained_as
from pumice.data.extraction import Design, auxiliary_names
from pumice.errors import DataError, ModelError, OptionError, Remark, listing
from pumice.exploration.result import Efa
from pumice.missingness.screening import chosen, measurements
from pumice.model.variables import find_variables
from pumice.options import OF_A_MODEL, FitOptions, Names, as_list, check_count, spell_out
from pumice.results.fit import Fit
from pumice.runtime import one_blas_thread, warn
from pumice.syntax.statements import Auxiliary, Relation, Statements

_USUAL = range(1, 6)


@explained_as(sem, without=OF_A_MODEL)
@lists_options
def efa(
    data: Any = None,
    nfactors: int | Iterable[int] = _USUAL,
    *,
    variables: Names | None = None,
    **options: Unpack[FitOptions],
) -> Efa:
    """Fit exploratory factor models with several numbers of factors.

    Parameters
    ----------
    nfactors
        One number of factors, or several. One that cannot be fitted gets a note.
    variables
        The items. By default the numeric columns that no option names, without identifiers.
    rotation, rotation_args
        ``"geomin"`` (the default), ``"oblimin"``, ``"varimax"`` or another of
        ``docs/exploratory.md``; and a dict of its settings, such as ``{"orthogonal": True}``.
    rotation_se
        By default ``"delta"``, where `sem` has lavaan's approximate ``"bordered"``.
    bounds
        By default a solution with a negative residual variance is fitted again with ``"pos.var"``.
    **options
        The other options of `sem`.

    Examples
    --------
    >>> import pumice
    >>> tests = pumice.datasets.load("holzinger_swineford").loc[:, "x1":"x9"]
    >>> found = pumice.efa(tests, [2, 3])
    >>> found.table["df"].tolist()
    [19.0, 12.0]
    >>> found.loadings(3).loc["x5"].round(2).tolist()
    [-0.08, 0.9, 0.01]
    """
    given = spell_out(options)
    for name in (name for name in OF_A_MODEL if name in given):
        raise OptionError(
            f"{name} has no meaning in efa(). Leave it out, or write the model for sem()."
        )
    numbers = sorted({check_count("nfactors", each, 1) for each in as_list(nfactors)})
    if not numbers:
        raise OptionError("nfactors is empty. Give a number of factors, or several.")
    options["rotation_se"] = given.get("rotation_se", "delta")
    with one_blas_thread:
        items, prefix, notes = _items(data, variables, given)
        problem = ModelAndData.of(_block(prefix, 1, items), data, options)
        outcomes = {k: _outcome(_with_factors(problem, prefix, k), options) for k in numbers}
        fits = {k: each for k, each in outcomes.items() if isinstance(each, Fit)}
        failures = {k: each for k, each in outcomes.items() if isinstance(each, str)}
        if not fits:
            raise ModelError(failures[numbers[0]])
        if nfactors is _USUAL:
            failures = {
                k: Remark(why) if _df(len(items), k) < 0 else why for k, why in failures.items()
            }
        result = Efa(fits, failures, problem.data, notes)
        warn(result._caveats)
    return result


def _items(
    data: Any, variables: Names | None, given: Mapping[str, Any]
) -> tuple[list[str], str, list[str]]:
    """The items, a start of the factors' names that no column has, and notes on the choice."""
    design = Design(**{f.name: given.get(f.name) for f in fields(Design)})
    columns, _ = read_columns(data, given, design)
    if variables is not None or data is None:
        items, notes = chosen(columns, variables), list[str]()
    else:
        clause = [
            m for name in given.get("auxiliary", ()) for m in members(Auxiliary(name), columns)
        ]
        others = [*design.labels, design.sampling_weights, given.get("imputation")]
        others += auxiliary_names(clause, columns, (), ())
        ordered = given.get("ordered", ())
        ranked = columns.ordered(columns.names) if ordered is True else ordered or ()
        items, notes = measurements(columns, None, [*filter(None, others)], ranked)
    if len(items) < 3:
        raise DataError(
            f"A factor needs at least three variables, and there is only {listing(items)}."
        )
    prefixes = ("f" * length for length in count(1))
    prefix = next(
        p for p in prefixes if not any(n.rstrip("0123456789") == p for n in columns.names)
    )
    return items, prefix, notes


def _block(prefix: str, k: int, items: Sequence[str]) -> Statements:
    factors = [f"{prefix}{number + 1}" for number in range(k)]
    relations = tuple(Relation(factor, "=~", item) for factor in factors for item in items)
    return Statements(relations, exploratory=tuple((factor, "efa") for factor in factors))


def _with_factors(problem: ModelAndData, prefix: str, k: int) -> ModelAndData | str:
    """The model of k factors for the same data, or why there is none."""
    items = problem.variables.observed
    if _df(len(items), k) < 0:
        most = next(fewer for fewer in count(1) if _df(len(items), fewer + 1) < 0)
        return (
            f"{k} factors are too many for {len(items)} variables, which identify at most {most}."
        )
    statements = replace(_block(prefix, k, items), auxiliaries=problem.statements.auxiliaries)
    return replace(problem, statements=statements, variables=find_variables(statements.relations))


def _df(p: int, k: int) -> int:
    return ((p - k) ** 2 - p - k) // 2 if k <= p else -1


def _outcome(problem: ModelAndData | str, options: Mapping[str, Any]) -> Fit | str:
    """The fit, or why there is none. Faults of the data and the options are those of every fit."""
    if isinstance(problem, str):
        return problem
    try:
        fit = fit_quietly(problem, "cfa", options)
        if (fit.converged and fit.admissible) or not _may_bound(fit, options):
            return fit
        return fit_quietly(problem, "cfa", {**options, "bounds": "pos.var"})
    except ModelError as error:
        return str(error)


def _may_bound(fit: Fit, options: Mapping[str, Any]) -> bool:
    """Whether the user left the bounds open, and some residual variance is a free parameter."""
    table = fit._model.table
    variances = (
        row for row in table.rows if row.op == "~~" and row.lhs in table.variables.observed
    )
    return "bounds" not in spell_out(options) and any(row.free for row in variances)
