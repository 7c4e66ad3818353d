"""The tables of the paths and of all parameters."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import pandas as pd

from pumice.errors import ModelError
from pumice.options import check_flag
from pumice.report.document import italic
from pumice.results.paper.columns import Estimate, in_columns
from pumice.results.paper.display import Display
from pumice.results.paper.estimates import estimates_of
from pumice.results.paper.table import Content
from pumice.syntax.statements import parameter_key, products

if TYPE_CHECKING:
    from pumice.results.fit import Fit

R_SQUARE = f"{italic('R')}²"
# In their order: each kind's heading, and the one that it has for dependent variables.
_HEADINGS = {
    "=~": ("Factor loadings",) * 2,
    "~": ("Paths",) * 2,
    "~1": ("Means", "Intercepts"),
    "|": ("Thresholds",) * 2,
    "variance": ("Variances", "Residual variances"),
    "~~": ("Covariances", "Residual covariances"),
    "correlation": ("Correlations", "Residual correlations"),
    "~*~": ("Scale factors",) * 2,
    ":=": ("Defined parameters",) * 2,
}
_ORDER = {heading: i for i, heading in enumerate(h for both in _HEADINGS.values() for h in both)}


def paths_table(fit: "Fit", display: Display, rsquare: bool = False) -> Content:
    every = estimates_of(fit, display)
    shown = _worth_showing(every[every["op"].isin(["~", ":="])])
    if not (shown["op"] == "~").any():
        raise ModelError(
            "The model has no regression (~). Ask for the table 'loadings' or 'parameters'."
        )
    outcomes = every[every["lhs"].isin(shown["lhs"][shown["op"] == "~"])]
    content = _listed(shown, outcomes, display, rsquare, "path coefficients", "Path")
    entries = [
        entry._replace(headings=tuple(h for h in entry.headings if h != "Paths"))
        for entry in content.entries
    ]
    return content._replace(entries=entries)


def parameters_table(fit: "Fit", display: Display, rsquare: bool = False) -> Content:
    every = estimates_of(fit, display)
    return _listed(
        _worth_showing(every), every, display, rsquare, "parameter estimates", "Parameter"
    )


def _worth_showing(frame: pd.DataFrame) -> pd.DataFrame:
    """In all groups, whatever one of them estimates or defines, or has as an arrow."""
    keys = [(row.level, _key(row)) for row in frame.itertuples()]
    arrows = frame["op"].isin(["=~", "~"]) & ~frame["absent"]
    wanted = frame["estimated"] | arrows | (frame["op"] == ":=")
    shown = {key for key, is_wanted in zip(keys, wanted, strict=True) if is_wanted}
    return frame.loc[[key in shown for key in keys]]


def _listed(
    shown: pd.DataFrame,
    dependent: pd.DataFrame,
    display: Display,
    rsquare: bool,
    subject: str,
    stub: str,
) -> Content:
    if shown.empty:
        raise ModelError("The model has no free parameter to show. See its summary().")
    display = display.suited_to(shown)
    estimates = [
        Estimate(r.group, r.level, _heading(r, display), _key(r), _label(r, display), cells)
        for r, cells in zip(shown.itertuples(), map(display.cells, shown.itertuples()), strict=True)
    ]
    estimates.sort(key=lambda each: _ORDER[each.heading])
    estimates += _explained(dependent, display) if check_flag("rsquare", rsquare) else []
    rescaled = display.both or display.standardization == "std.all"
    product = "A product is standardized as one variable." * (
        rescaled and bool(products(display.model.table.variables.all))
    )
    notes = display.notes(product, fixed=bool((shown["se"] == 0).any()))
    return in_columns(estimates, display, display.caption(subject), stub, notes)


def _explained(frame: pd.DataFrame, display: Display) -> Iterator[Estimate]:
    blank = ("",) * (len(display.headers) - 1)
    for row in frame[frame["explained"]].itertuples():
        cells = display.figure(row.rsquare), *blank
        yield Estimate(row.group, row.level, R_SQUARE, row.lhs, display.names(row.lhs), cells)


def _key(row: Any) -> tuple[str, str, str]:
    return parameter_key(row.lhs, row.op, row.rhs)


def _heading(row: Any, display: Display) -> str:
    kind = row.op
    if kind == "~~" and row.lhs == row.rhs:
        kind = "variance"
    elif kind == "~~" and display.standardization == "std.all":
        kind = "correlation"
    return _HEADINGS[kind][int(row.residual)]


def _label(row: Any, display: Display) -> str:
    left, right = display.names(row.lhs), display.names(row.rhs)
    labels = {
        "=~": f"{left} → {right}",
        "~": f"{right} → {left}",
        "~~": left if row.lhs == row.rhs else f"{left} with {right}",
        "|": f"{left}, threshold {row.rhs[1:]}",
    }
    return labels.get(row.op, left)
