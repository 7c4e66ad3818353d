"""A fit's estimates, with what a table needs to know of each."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from pumice.results.paper.display import Display

if TYPE_CHECKING:
    from pumice.results.fit import Fit


def has_two_levels(fit: "Fit") -> bool:
    frame = fit.parameter_estimates()
    return "level" in frame and bool((frame["level"] > 1).any())


def estimates_of(fit: "Fit", display: Display) -> pd.DataFrame:
    """The columns of `Fit.parameter_estimates` on the scale that is shown, and some more.

    ``estimated`` marks what the data decide on both that scale and the model's own, and ``absent``
    what is fixed at zero. ``residual`` marks the moments of dependent variables, and ``explained``
    their variances, which have an ``rsquare``. A defined parameter has the ``level`` 0.
    """
    inference: dict[str, Any] = {"level": display.level, "boot_ci_type": display.boot_ci_type}
    raw = shown = fit.parameter_estimates(standardized=True, **inference)
    if display.standardization:
        shown = fit.standardized_solution(display.standardization, **inference)
    frame = pd.DataFrame(shown).rename(columns={"est_std": "est"})
    frame["level"] = (raw["op"] != ":=") * raw.get("level", 1)
    frame["std"] = raw["std_all"]
    frame["estimated"] = (raw["se"] != 0) & (frame["se"] != 0)
    frame["absent"] = (raw["se"] == 0) & (raw["est"] == 0)
    frame["residual"] = _of_dependent_variables(frame)
    variances = frame["residual"] & (frame["op"] == "~~") & (frame["lhs"] == frame["rhs"])
    frame["explained"] = variances
    frame["rsquare"] = (1 - frame["std"]).where(variances & (frame["std"] > -1e-7))
    return display.chosen(frame)


def _of_dependent_variables(frame: pd.DataFrame) -> list[bool]:
    dependent = {
        (row.group, row.level, row.rhs if row.op == "=~" else row.lhs)
        for row in frame.itertuples()
        if row.op in ("=~", "~") and not row.absent
    }
    return [
        any((row.group, row.level, name) in dependent for name in (row.lhs, row.rhs))
        for row in frame.itertuples()
    ]
