"""The table of loadings: a column for each factor, and the factors' correlations below."""

from collections.abc import Iterator, Mapping, Sequence
from numbers import Real
from typing import TYPE_CHECKING, Any

import pandas as pd

from pumice.errors import ModelError, OptionError
from pumice.options import check_flag
from pumice.results.paper.display import Display
from pumice.results.paper.estimates import estimates_of
from pumice.results.paper.parameters import R_SQUARE
from pumice.results.paper.table import Content, Entry

if TYPE_CHECKING:
    from pumice.results.fit import Fit

Matrix = dict[str, dict[str, Any]]  # the estimates by the names of their row and their factor


def loadings_table(
    fit: "Fit", display: Display, rsquare: bool = False, cutoff: float = 0.0, sort: bool = False
) -> Content:
    _check(display, cutoff)
    rsquare, sort = check_flag("rsquare", rsquare), check_flag("sort", sort)
    every = estimates_of(fit, display)
    loadings = every[(every["op"] == "=~") & ~every["absent"]]
    if loadings.empty:
        raise ModelError("The model has no factor (=~). Use table('paths') or 'parameters'.")
    factors = list(dict.fromkeys(loadings["lhs"]))
    among = every["lhs"].isin(factors) & every["rhs"].isin(factors) & (every["lhs"] != every["rhs"])
    pairs = every[(every["op"] == "~~") & among & ~every["absent"]]
    display = display.suited_to(shown := pd.concat([loadings, pairs]))
    entries: list[Entry] = []
    for (group, level), part in every.groupby(["group", "level"]):
        place = display.group_name(group), display.level_name(level)
        items = _by_item(loadings[loadings.index.isin(part.index)], factors, sort, cutoff)
        explained = part[part["explained"]].set_index("lhs")["rsquare"]
        for item, row in items.items():
            last = [display.figure(explained.get(item, float("nan")))] * rsquare
            entries += _entries(place, item, row, factors, display, last)
        mine = pairs[pairs.index.isin(part.index)]
        heading = _heading(mine, display)
        for factor, row in _lower_triangle(mine, factors).items():
            entries += _entries((*place, heading), factor, row, factors, display, [""] * rsquare)
    fixed = bool((shown["se"] == 0).any()) and not (display.se or display.ci)
    return Content(
        display.caption("factor loadings"),
        ("Indicator", *map(display.names, factors), *[R_SQUARE] * rsquare),
        entries,
        [*display.notes(*_legend(display, cutoff), fixed=fixed)],
    )


def _check(display: Display, cutoff: object) -> None:
    if display.pvalue or display.both:
        option = "pvalue=True" if display.pvalue else "standardized='both'"
        raise OptionError(
            f"A table with a column for each factor has no room for {option}. Use "
            "table('parameters'), which has a line for each loading."
        )
    if isinstance(cutoff, bool) or not isinstance(cutoff, Real) or not float(cutoff) >= 0:
        raise OptionError(f"cutoff must be a number of at least 0, such as 0.3, not {cutoff!r}.")


def _by_item(loadings: pd.DataFrame, factors: list[str], sort: bool, cutoff: float) -> Matrix:
    """``sort`` orders the items by the factor of their largest loading, and then by its size."""
    items: Matrix = {}
    for row in loadings.itertuples():
        items.setdefault(row.rhs, {})[row.lhs] = row

    def rank(item: str) -> tuple[int, float]:
        largest = max(items[item].values(), key=lambda row: abs(row.est))
        return factors.index(largest.lhs), -abs(largest.est)

    return {
        item: {factor: row for factor, row in items[item].items() if not abs(row.est) < cutoff}
        for item in (sorted(items, key=rank) if sort else items)
    }


def _lower_triangle(pairs: pd.DataFrame, factors: list[str]) -> Matrix:
    rows: Matrix = {factor: {} for factor in factors}
    for row in pairs.itertuples():
        earlier, later = sorted((row.lhs, row.rhs), key=factors.index)
        rows[later][earlier] = row
    return {factor: row for factor, row in rows.items() if row}


def _heading(pairs: pd.DataFrame, display: Display) -> str:
    kind = "correlations" if display.standardization else "covariances"
    if pairs["residual"].any():
        return f"Factor {kind} (residual, if a factor is dependent)"
    return f"Factor {kind}"


def _entries(
    headings: tuple[str, ...],
    name: str,
    row: Mapping[str, Any],
    factors: Sequence[str],
    display: Display,
    last: Sequence[str],
) -> Iterator[Entry]:
    """A line of estimates; and one of their intervals, if standard errors have taken the room."""
    cells = [_cell(row[factor], display) if factor in row else "" for factor in factors]
    yield Entry(headings, display.names(name), (*cells, *last))
    varying = {factor: each for factor, each in row.items() if each.se != 0}
    if display.se and display.ci and varying:
        cells = [display.interval(varying[f]) if f in varying else "" for f in factors]
        yield Entry(headings, "", (*cells, *[""] * len(last)))


def _cell(row: Any, display: Display) -> str:
    if not (display.se or display.ci):
        return display.estimate(row)
    if row.se == 0:
        return f"{display.figure(row.est)} (fixed)"
    beside = f"({display.figure(row.se)})" if display.se else display.interval(row)
    return f"{display.estimate(row)} {beside}"


def _legend(display: Display, cutoff: float) -> list[str]:
    return [
        "Parentheses hold standard errors." * display.se,
        f"Brackets hold {100 * display.level:g}% confidence intervals." * display.ci,
        f"Loadings under {cutoff:g} in absolute value are not shown." * bool(cutoff),
    ]
