"""The table of total, direct and indirect effects."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from pumice.follow_up.effects import Effect
from pumice.report.journal import series
from pumice.results.paper.columns import Estimate, in_columns
from pumice.results.paper.display import Display
from pumice.results.paper.names import Names
from pumice.results.paper.table import Content

if TYPE_CHECKING:
    from pumice.results.fit import Fit


def effects_table(
    fit: "Fit",
    display: Display,
    source: Any = None,
    outcome: Any = None,
    at: Mapping[str, Any] | None = None,
    specific: bool = True,
    interval: str | None = None,
    draws: int | None = None,
    seed: int | None = None,
) -> Content:
    found = fit.effects(
        source,
        outcome,
        at,
        standardized=display.standardization or False,
        specific=specific,
        level=display.level,
        interval=interval,
        boot_ci_type=display.boot_ci_type,
        draws=draws,
        seed=seed,
    )
    frame, effects, names = found.table, found._effects, display.names
    frame["level"] = frame.get("level", 1)
    if display.both:
        beside = fit.effects(source, outcome, at, standardized=True, specific=specific)
        frame["std"] = beside.table["est"]
    shown = display.chosen(frame.iloc[found._distinct()])
    display = replace(display.suited_to(shown), draws=found._infer.draws)
    estimates = []
    for row in shown.itertuples():
        effect = effects[row.Index]
        heading = f"{names(effect.source)} → {names(effect.outcome)}"
        key = effect.source, effect.outcome, _label(effect, Names(None)), *effect.at.values()
        label = _label(effect, names)
        estimates.append(Estimate(row.group, row.level, heading, key, label, display.cells(row)))
    by_formula = not (display.draws or display.model.method.se == "bootstrap")
    own = [
        _on_moderators(effects, at or {}, names),
        "Inference is by the delta method." * (by_formula and display.model.method.se != "none"),
    ]
    notes = display.notes(*own, fixed=bool((shown["se"] == 0).any()))
    return in_columns(estimates, display, display.caption("effects"), "Effect", notes)


def _label(effect: Effect, names: Names) -> str:
    route = "via " + " → ".join(map(names, effect.via))
    labels = {
        "indirect": f"Indirect {route}",
        "index": f"Index of moderation by {names(effect.moderator)}, {route}",
        "feedback": "Through feedback",
    }
    point = ", ".join(f"{names(name)} = {_value(value)}" for name, value in effect.at.items())
    return labels.get(effect.kind, effect.kind.capitalize()) + f" at {point}" * bool(point)


def _value(value: float) -> str:
    """Four significant digits, and no exponent for a year or an income."""
    return (f"{value:.4g}" if abs(value) < 1000 else f"{round(value, 1):.15g}").replace("-", "−")


def _on_moderators(effects: Sequence[Effect], given: Mapping[str, Any], names: Names) -> str:
    """A binary moderator's two values explain themselves."""
    values: dict[str, set[float]] = {}
    for effect in effects:
        for name in effect.at.keys() - given.keys():
            values.setdefault(name, set()).add(effect.at[name])
    usual = sorted(names(name) for name, levels in values.items() if len(levels) > 2)
    sentence = (
        f"The values of {series(usual)} are the mean and one standard deviation to each side."
    )
    return sentence * bool(usual)
