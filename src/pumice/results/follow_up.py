"""The follow-up statistics of a fit, as tables."""

from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from pumice.arrays import Array, NotComputable
from pumice.errors import ModelError, OptionError, listing
from pumice.follow_up import score_tests
from pumice.inference.ingredients import Ingredients
from pumice.inference.model_tests import chi_square_tail
from pumice.model.table import Parameter, ParameterTable
from pumice.options import as_list, check_count
from pumice.report.readable import ReadableFrame
from pumice.resampling.refitting import Draws
from pumice.results.frames import keys, with_definitions
from pumice.runtime import warn
from pumice.syntax.parser import parse_changes


def modification_frame(fit: Ingredients) -> pd.DataFrame:
    """The candidates are tested in batches, since only their own terms are needed.

    Each batch passes over all groups, so it takes its share from every one.
    """
    rows = score_tests.candidates(fit.table)
    count = -(-len(rows) // max(300, fit.structure.size // 2, 100 * fit.table.groups)) or 1
    found = (_modifications(fit, rows[i::count]) for i in range(count))
    placed = (each.set_axis(each.index * count + i) for i, each in enumerate(found))
    return ReadableFrame(pd.concat(placed).sort_index(ignore_index=True))


def chosen_modifications(
    frame: pd.DataFrame, sort: bool, minimum: float | None, most: int | None, op: Any
) -> pd.DataFrame:
    """As in lavaan, the rows are judged by ``mi``."""
    if op is not None:
        if unknown := set(as_list(op)) - {"=~", "~", "~~", "~1", "|", "~*~"}:
            raise OptionError(f"op={unknown.pop()!r} is no operator. Use one like '=~' or '~~'.")
        frame = frame[frame["op"].isin(as_list(op))]
    if minimum is not None:
        if isinstance(minimum, bool) or not isinstance(minimum, Real) or not float(minimum) >= 0:
            raise OptionError(f"minimum_value must be a number of at least 0, not {minimum!r}.")
        frame = frame[frame["mi"] >= minimum]
    if sort:
        frame = frame.sort_values("mi", ascending=False, kind="stable")
    return frame if most is None else frame.head(check_count("maximum_number", most, 1))


def _modifications(fit: Ingredients, rows: list[Parameter]) -> pd.DataFrame:
    information = fit.method.omega.kind if fit.estimator.corrects_scores else "expected"
    freed, corrected = score_tests.free_rows(fit, rows, information), fit.estimator.corrects_scores
    scores, incomplete = freed.scores, fit.sample.incomplete.any()
    columns = {"mi": scores.each(scores.variance if corrected else scores.information)}
    last: dict[str, Any] = {}
    if incomplete or (fit.method.formula != "standard" and not corrected):
        try:
            anew = incomplete and information != "observed"
            robust = score_tests.free_rows(fit, rows, "observed") if anew else freed
            columns["mi_robust"] = robust.scores.each(robust.scores.variance)
            last["epc_robust"] = robust.change
        except NotComputable as reason:
            columns["mi_robust"] = last["epc_robust"] = np.full(len(rows), np.nan)
            warn([f"There is no mi_robust or epc_robust: {reason}."])
    columns["epc"] = freed.change
    columns |= {f"sepc_{kind[4:]}": change for kind, change in freed.standardized_change.items()}
    return pd.DataFrame(keys(fit.table, rows) | columns | last)[scores.identified]


def score_test_frame(
    fit: Ingredients, release: int | Sequence[int] | None, add: str | None, information: str
) -> pd.DataFrame:
    if add is not None and release is not None:
        raise OptionError("Give release or add, not both.")
    if add is not None:
        rows = _rows_to_add(fit, add)
        names = [row.name for row in rows]
        scores = score_tests.free_rows(fit, rows, information).scores
    else:
        sides = score_tests.equalities(fit.table)
        if not sides:
            raise ModelError(
                "The model has no equality to release. To test new parameters use add=."
            )
        chosen = range(1, len(sides) + 1) if release is None else as_list(release)
        places = [check_count("release", number, 1, len(sides)) - 1 for number in chosen]
        names = [" == ".join(sides[i]) for i in places]
        scores = score_tests.release(fit, places, information)

    def tests(spread: Any) -> dict[str, list]:
        stat, df = scores.joint(spread)
        stats = [*scores.each(spread), stat if df else np.nan]
        dfs = [*scores.identified.astype(int), df]
        return {"stat": stats, "df": dfs, "pvalue": list(map(chi_square_tail, stats, dfs))}

    columns = tests(scores.variance if fit.estimator.corrects_scores else scores.information)
    if fit.method.formula != "standard" and not fit.estimator.corrects_scores:
        robust = tests(scores.variance)
        columns |= {"stat_robust": robust["stat"], "pvalue_robust": robust["pvalue"]}
        if fit.table.is_ordinal and not fit.estimator.chi_square:  # as for the model's own test
            columns["pvalue"] = [np.nan] * len(robust["pvalue"])
    return ReadableFrame(columns, index=[*names, "total"])


def _rows_to_add(fit: Ingredients, text: str) -> list[Parameter]:
    table, statements = fit.table, parse_changes(text, fit.table.variables.levels > 1)
    rows = [
        Parameter(r.lhs, r.op, r.rhs, g) for g in range(table.groups) for r in statements.relations
    ]
    plain = not any(relation.modifiers for relation in statements.relations)
    if (
        not (rows and plain)
        or statements.constraints
        or statements.definitions
        or statements.auxiliaries
    ):
        raise ModelError("add takes formulas without modifiers, such as 'f =~ x9; x1 ~~ x2'.")
    for row in rows:
        if unknown := set(row.ends) - set(table.roles(row.group).all):
            whose = "every group's" if table.blocks else "the"
            raise ModelError(
                f"add names {listing(unknown)}, which is not a variable of {whose} model."
            )
        moved = set(row.ends if row.op == "~~" else row.ends[:1])
        if table.exogenous.any() and moved & set(table.variables.predictors):
            raise ModelError(f"{row.name} would model a fixed predictor. Fit with fixed_x=False.")
        place = table.row_of.get((row.key, row.group))
        if place is None and row.op in ("|", "~*~"):
            raise ModelError(f"The model has no {row.name}. Only a fixed one can be added.")
        if place is not None and table.rows[place].derived:
            raise ModelError(
                f"{row.name} follows from the other parameters. Use the other parameterization."
            )
        if (place is not None and table.rows[place].fixed is None) or (
            row.op == "~1" and place is None
        ):
            raise ModelError(
                f"{row.name} is not fixed in the model. Add only what is fixed or absent."
            )
    return rows


def omega_notes(fit: Ingredients) -> list[str]:
    """On the factors whose loadings differ in sign, and on exploratory ones."""
    signs: dict[tuple[str, int], set[bool]] = {}
    table = fit.table
    rotated = table.exploratory.mixed if table.exploratory else []
    for row, value in zip(table.rows, fit.estimates.values, strict=True):
        indicates = row.op == "=~" and row.rhs in table.variables.observed
        if indicates and value and row.lhs not in rotated:
            signs.setdefault((row.lhs, row.group), set()).add(value > 0)
    mixed = dict.fromkeys(factor for (factor, _), found in signs.items() if len(found) > 1)
    advice = "Omega is that of the plain sum; reverse-key the items to get that of the scale."
    on_blocks = (
        f"The omega of the exploratory factor {listing(rotated)} is its share of the variance of "
        "the sum of all items in its block, and no reliability of a subscale. For that, fit a "
        "confirmatory model."
    )
    on_signs = f"The loadings on {listing(mixed)} differ in sign. {advice}"
    return [on_signs] * bool(mixed) + [on_blocks] * bool(rotated)


def statuses(draws: Draws) -> Array:
    return np.where(draws.failed, "failed", np.where(draws.improper, "inadmissible", "ok"))


def draws_frame(
    table: ParameterTable, values: Array, draws: Draws, standardized: bool
) -> pd.DataFrame:
    """The draws (D, rows and definitions) of what varies, with one column for each name."""
    columns: dict[str, int] = {}
    for i, row in enumerate(with_definitions(table)):
        if row.op == ":=" or not standardized:
            columns |= {row.label or row.name: i} if row.free else {}
        elif not row.exogenous:
            columns[row.name] = i
    frame = pd.DataFrame(values[:, list(columns.values())], columns=list(columns))
    frame.insert(len(columns), "status", statuses(draws), allow_duplicates=True)
    return frame
