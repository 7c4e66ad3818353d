"""The kinds of table, and the options that each takes."""

import inspect
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from pumice.errors import OptionError, listing, suggestion
from pumice.options import check_count, choose
from pumice.results.paper.display import Display
from pumice.results.paper.effects import effects_table
from pumice.results.paper.estimates import has_two_levels
from pumice.results.paper.loadings import loadings_table
from pumice.results.paper.models import fit_table
from pumice.results.paper.parameters import parameters_table, paths_table
from pumice.results.paper.table import Content
from pumice.runtime import warn

if TYPE_CHECKING:
    from pumice.results.fit import Fit

_BUILDERS: dict[str, Callable[..., Content]] = {
    "loadings": loadings_table,
    "paths": paths_table,
    "effects": effects_table,
    "parameters": parameters_table,
    "fit": fit_table,
}
KINDS = tuple(_BUILDERS)
# What every table of estimates takes, beside the arguments of its builder.
_OF_DISPLAY = ["standardized", "se", "ci", "pvalue", "stars", "names", "digits", "level"]
_OF_DISPLAY += ["boot_ci_type", "group"]


def options_of(kind: str) -> list[str]:
    own = [n for n in inspect.signature(_BUILDERS[kind]).parameters if n not in ("fit", "display")]
    return own if kind == "fit" else [*_OF_DISPLAY, *own]


def content_of(fit: "Fit", kind: str | None, options: dict[str, Any]) -> Content:
    """An option that is None was not given."""
    kind = _usual_kind(fit) if kind is None else choose("kind", kind, KINDS)
    given = {name: value for name, value in options.items() if value is not None}
    for name in given:
        _check_option(kind, name)
    if "digits" in given:
        given["digits"] = check_count("digits", given["digits"], 0, 15)
    if kind == "fit":
        if "models" not in given:
            fit._sound("table")
        return fit_table(fit, **given)
    if fit._sound("table").estimates.improper:
        warn(["The estimates are inadmissible. See the fit's notes."])
    display = Display.of(fit._model, given, _usual_display(kind, given))
    own = {name: value for name, value in given.items() if name not in _OF_DISPLAY}
    return _BUILDERS[kind](fit, replace(display, two_level=has_two_levels(fit)), **own)


def _usual_kind(fit: "Fit") -> str:
    """A growth model's loadings are fixed, and its findings are its means and variances."""
    free = {row.op for row in fit._model.table.rows if row.free}
    return "paths" if "~" in free else "loadings" if "=~" in free else "parameters"


def _usual_display(kind: str, given: dict[str, Any]) -> dict[str, bool]:
    if kind == "loadings":
        return {"standardized": True, "se": not given.get("ci")}
    return {"se": True, "ci": kind == "effects", "pvalue": not given.get("stars")}


def _check_option(kind: str, name: str) -> None:
    if name in (known := options_of(kind)):
        return
    if others := [repr(other) for other in KINDS if name in options_of(other)]:
        raise OptionError(
            f"table('{kind}') does not take {name}=, which is for {listing(others)}. Leave it out."
        )
    advice = suggestion(name, known, 0.7) or f" It takes {listing(known, 30)}."
    raise OptionError(f"table('{kind}') has no option '{name}'.{advice}")
