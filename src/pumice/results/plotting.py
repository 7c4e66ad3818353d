"""What the plots of a fit and of a comparison show: the parameters chosen, and their figures."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pumice.analysis.fitted_model import FittedModel
from pumice.arrays import Array
from pumice.errors import ModelError, OptionError, listing, suggestion
from pumice.inference.derived import Derived
from pumice.model.table import Parameter
from pumice.options import as_list
from pumice.report import plots
from pumice.report.forest import Forest, forest_plot
from pumice.results.frames import with_definitions
from pumice.syntax.statements import Relation, at_level, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_OPERATORS = ("=~", "~", "~~", "~1", "|", "~*~", ":=")
_FEW = 12  # parameters, beyond which one scale hides how the methods differ
_INTERVALS = {
    "perc": "percentile",
    "norm": "normal",
    "basic": "basic",
    "bca.simple": "bias-corrected",
    "bca": "BCa",
}


def display_name(row: Parameter, groups: Sequence[Any]) -> str:
    """Such as ``f =~ x2``, ``f =~ x2 [Pasteur]`` or, for a defined parameter, ``ab``."""
    name = row.lhs if row.op == ":=" else str(Relation(row.lhs, row.op, row.rhs))
    return name + (f" [{groups[row.group]}]" if len(groups) > 1 and row.group >= 0 else "")


def forest(
    methods: Mapping[str, pd.DataFrame | None],
    parameters: str | Sequence[str] | None,
    title: str,
    differences: bool | None,
    ax: "Axes | None",
) -> "Axes":
    """``methods`` holds each one's estimates, indexed by display name, or None if it failed."""
    sound = {method: frame for method, frame in methods.items() if frame is not None}
    if not sound:
        raise ModelError("No method has estimates to plot. See the comparison's failures.")
    names = chosen_names(pd.concat(sound.values()), parameters)
    reference = next((method for method, frame in sound.items() if (frame["se"] > 0).any()), None)
    possible = len(sound) > 1 and reference is not None
    if differences and not possible:
        raise OptionError("differences=True needs two methods, and standard errors for one.")
    if differences and ax is not None:
        raise OptionError("differences=True needs a figure of its own. Leave out ax=.")
    if differences is None:
        differences = possible and ax is None and len(names) > _FEW
    chosen = {method: frame.reindex(names) for method, frame in sound.items()}
    if possible:
        base = chosen[str(reference)]
        for frame in chosen.values():
            frame["difference"] = (frame["est"] - base["est"]) / base["se"].where(base["se"] > 0)
    failed = [method for method in methods if method not in sound]
    return forest_plot(Forest(chosen, failed, title, reference if differences else None), ax)


def parameters_of(estimates: pd.DataFrame) -> list[Parameter]:
    """The rows of a table of estimates."""
    keys = estimates.reindex(columns=["lhs", "op", "rhs", "group", "level", "label"])
    return [
        Parameter(at_level(lhs, level), op, at_level(rhs, level), group - 1, label=label)
        for lhs, op, rhs, group, level, label in keys.fillna({"level": 1})
        .astype(object)
        .fillna("")
        .values
    ]


def chosen_names(every: pd.DataFrame, parameters: str | Sequence[str] | None) -> list[str]:
    """Of estimates that are indexed by display name, those asked for or else the free paths."""
    if parameters is None:
        varying = every[every["se"] != 0]
        paths = varying[varying["op"].isin(["=~", "~", ":="])]
        names = list((paths if len(paths) else varying).index)
    else:
        rows, wanted = parameters_of(every), as_list(parameters)
        names = [every.index[i] for word in wanted for i in _matching(word, rows, every.index)]
    if not names:
        raise OptionError("There is nothing to plot. Name some parameters, such as 'y ~ x'.")
    return list(dict.fromkeys(names))


def bootstrap(
    fit: FittedModel,
    derived: Derived,
    parameter: str | None,
    level: float,
    boot_ci_type: str | None,
    prefix: str,
    ax: "Axes | None",
) -> "Axes":
    """The draws of one quantity of ``derived``, whose name is shown after ``prefix``."""
    distribution, table = fit.distribution, fit.table
    if distribution.draws is None:
        raise OptionError(
            "There are no draws. They need se='bootstrap' and a model that converges."
        )
    found = distribution.infer(derived, level, boot_ci_type)
    rows = with_definitions(table)
    groups = [group.label for group in fit.sample.groups]
    names = [display_name(row, groups) for row in rows]
    i = _first_of_interest(rows) if parameter is None else _only(parameter, rows, names, found.est)
    if found.se[i] == 0:
        raise OptionError(f"{names[i]} is fixed, so it has no distribution. Name a free parameter.")
    usable = ~distribution.draws.failed
    draws = np.full(len(usable), np.nan)
    draws[usable] = derived(distribution.draws.values[usable, : len(table.rows)], None)[0][:, i]
    kind = f"{100 * level:g}% {_INTERVALS[distribution.interval_kind(boot_ci_type)]} interval"
    interval = plots.Interval(found.est[i], found.ci_lower[i], found.ci_upper[i], kind)
    return plots.bootstrap_plot(_enough(draws), interval, prefix + names[i], ax)


def bollen_stine(fit: FittedModel, statistics: Array, ax: "Axes | None") -> "Axes":
    """The draws' statistics against the χ² distribution of the fit's test."""
    test = fit.all_tests["bollen.stine"]
    return plots.bollen_stine_plot(_enough(statistics), test.stat, test.df, test.pvalue, ax)


def _enough(draws: Array) -> Array:
    if np.isfinite(draws).sum() < 2:
        raise ModelError("Fewer than two draws gave a value, so there is nothing to plot.")
    return draws


def _first_of_interest(rows: Sequence[Parameter]) -> int:
    """The first defined parameter or, without one, the first free one."""
    return min(range(len(rows)), key=lambda i: (rows[i].op != ":=", not rows[i].free))


def _only(word: str, rows: Sequence[Parameter], names: Sequence[str], est: Array) -> int:
    """The one parameter that a word names. Rows that are held equal count as one."""
    first, *others = _matching(word, rows, names)
    label = rows[first].label
    if not all(label and rows[i].label == label and np.isclose(est[i], est[first]) for i in others):
        found = listing(f"'{names[i]}'" for i in (first, *others))
        raise OptionError(f"'{word}' names several parameters. Choose one of {found}.")
    return first


def _matching(word: object, rows: Sequence[Parameter], names: Sequence[str]) -> list[int]:
    """The rows with this label, operator or name. Spaces do not count, and a group is optional."""
    wanted = _squeezed(str(word))
    found = [
        i
        for i, (row, name) in enumerate(zip(rows, names, strict=True))
        if wanted and wanted in map(_squeezed, _spellings(row, name))
    ]
    if not found and wanted in _OPERATORS:
        raise OptionError(f"The model has no parameter of the kind '{word}'. Leave it out.")
    if not found:
        known = [*names, *(row.label for row in rows if row.label)]
        raise OptionError(
            f"There is no parameter {word!r}.{suggestion(str(word), known)} "
            "Give its label, or its formula such as 'y ~ x'."
        )
    return found


def _spellings(row: Parameter, name: str) -> list[str]:
    lhs, rhs = plain(row.lhs), plain(row.rhs)
    mirrored = [f"{rhs}~~{lhs}"] if row.op == "~~" else []
    return [name, row.label, row.op, row.name, f"{lhs}{row.op}{rhs}", *mirrored]


def _squeezed(text: str) -> str:
    return "".join(text.replace("`", "").split())
