"""The effects of a fit: their table, their plot and their regions of significance."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby, pairwise
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pumice.arrays import Array
from pumice.errors import ModelError, OptionError, listing
from pumice.follow_up.effects import Effect
from pumice.follow_up.moderators import describe_moderator, significance_limits
from pumice.inference.intervals import Inferred
from pumice.report import plots
from pumice.report.document import Block, Row, notes_block, number
from pumice.report.forest import Forest, forest_plot
from pumice.report.printable import Printable
from pumice.report.readable import ReadableFrame
from pumice.results.effect_choice import Inference
from pumice.runtime import warn
from pumice.syntax.statements import level_of, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SHOWN = {
    "est": "Estimate",
    "se": "SE",
    "pvalue": "P-value",
    "ci_lower": "Lower",
    "ci_upper": "Upper",
}
_KINDS = ("total", "direct", "total indirect", "indirect", "feedback")
_GRID = 201


class Effects(Printable):
    """Total, direct and indirect effects, as `Fit.effects` returns them."""

    def __init__(self, effects: Sequence[Effect], infer: Inference, notes: Sequence[str]) -> None:
        self._effects, self._infer, self._model = effects, infer, infer.distribution.model
        if infer.standardization and (absent := {e.source for e in effects} - set(self._variables)):
            raise ModelError(
                f"{listing(sorted(absent))} enters only through a product, so the fit does not "
                "have its standard deviation. Add it as a predictor."
            )
        self._found = infer(effects)
        warn(cautions := list(self._cautions()))
        self._notes = (*cautions, *notes, *self._remarks())

    @property
    def table(self) -> pd.DataFrame:
        """A row for each effect, with its standard error and interval.

        ``effect`` is ``total``, ``direct``, ``total indirect``, ``indirect`` (``via`` these
        mediators), ``feedback`` (what loops add), or ``index`` (the change of an indirect effect
        for one unit of its ``moderator``). ``at_w`` is the value of w, if the effect depends on it.
        """
        return self._keys(self._effects).assign(**self._found._asdict())

    @property
    def notes(self) -> tuple[str, ...]:
        """What to know in reading the effects."""
        return self._notes

    def johnson_neyman(self, moderator: str | None = None) -> pd.DataFrame:
        """The stretches of a moderator's range in which each effect is or is not significant.

        A stretch runs from ``lower`` to ``upper``, and its ``sign`` is ``negative``, ``positive``
        or ``not significant``. The inner ends are the Johnson-Neyman limits.
        """
        name, grid = self._probed(moderator)
        effects, stretches = [], []
        for effect in self._curves(name, _KINDS):
            along = partial(self._along, effect, name)
            ends = np.array([grid[0], *significance_limits(along, grid), grid[-1]])
            middle = along((ends[1:] + ends[:-1]) / 2)
            known = [middle.ci_lower > 0, middle.ci_upper < 0, np.isnan(middle.ci_lower)]
            signs = np.select(known, ["positive", "negative", "unknown"], "not significant")
            stretches += [(*pair, sign) for pair, sign in zip(pairwise(ends), signs, strict=True)]
            effects += [effect] * len(signs)
        return self._keys(effects).join(pd.DataFrame(stretches, columns=["lower", "upper", "sign"]))

    def plot(self, moderator: str | None = None, *, ax: "Axes | None" = None) -> "Axes":
        """The direct and specific indirect effects along a moderator, with confidence bands.

        Dashed lines mark the Johnson-Neyman limits. Without moderators it is a forest plot.
        ``ax`` is the matplotlib Axes to draw on; by default those of a new figure.
        """
        title = "Standardized effect" if self._infer.standardization else "Effect"
        title += f", with {self._infer.interval_name}"
        if moderator is None and not any(each.at for each in self._effects):
            names = [self._name(each) for each in self._effects]
            shown = [names[i] for i in self._distinct()]
            chosen = self.table.set_axis(names).reindex(shown)
            return forest_plot(Forest({"Estimate": chosen}, [], title, None), ax)
        name, grid = self._probed(moderator)
        curves = {}
        has_routes = any(each.kind == "indirect" for each in self._effects)
        for effect in self._curves(
            name, ("direct", "indirect" if has_routes else "total indirect")
        ):
            found = (along := partial(self._along, effect, name))(grid)
            limits = significance_limits(along, grid)
            curves[self._name(effect)] = plots.Curve(
                found.est, found.ci_lower, found.ci_upper, limits
            )
        return plots.curve_plot(grid, curves, name, title, ax)

    @property
    def _variables(self) -> tuple[str, ...]:
        return self._model.table.variables.all

    def _keys(self, effects: Sequence[Effect]) -> pd.DataFrame:
        return _keys(effects, self._model.table.variables.levels)

    def _probed(self, name: str | None) -> tuple[str, Array]:
        """The moderator, and values across its range."""
        known = list(dict.fromkeys(moderator for each in self._effects for moderator in each.at))
        if not known:
            raise ModelError("No effect has a moderator. One enters by a product, as in y ~ x:w.")
        meant = [each for each in known if name in (None, plain(each))]
        name = meant[0] if len(meant) == 1 else name
        if name is None or name not in known:
            raise OptionError(f"Name the moderator: one of {listing(known)}.")
        if np.isnan(self._found.se).all():
            raise ModelError("The effects have no standard errors. See the fit's notes and se=.")
        moderator = describe_moderator(self._model, name)
        values = [each.at[name] for each in self._effects if name in each.at]
        low, high = moderator[1:] if moderator else (min(values), max(values))
        if low == high:
            raise OptionError(f"The fit does not have the range of '{name}'. Give its ends in at=.")
        return name, np.linspace(low, high, _GRID)

    def _curves(self, name: str, kinds: Sequence[str]) -> list[Effect]:
        """The effects of these kinds that vary with a moderator, without its value."""
        varying = [
            replace(each, at={other: v for other, v in each.at.items() if other != name})
            for each in (self._effects[i] for i in self._distinct())
            if name in each.at
        ]
        chosen = [each for each in varying if each.kind in kinds] or varying
        return list({(self._name(each), *each.at.values()): each for each in chosen}.values())

    def _along(self, effect: Effect, name: str, values: Array) -> Inferred:
        return self._infer([replace(effect, at={**effect.at, name: value}) for value in values])

    def _pair(self, effect: Effect) -> str:
        label = self._model.sample.groups[effect.group].label
        return f"{plain(effect.source)} on {effect.outcome}" + f" [{label}]" * (label is not None)

    def _name(self, effect: Effect) -> str:
        return f"{self._pair(effect)}: {_words(effect)}"

    def _distinct(self) -> list[int]:
        """The places of all effects but the totals that only repeat another."""
        effects, shown = self._effects, []
        for _, members in groupby(range(len(effects)), lambda i: self._pair(effects[i])):
            places = list(members)
            routes = {effects[i].via for i in places if effects[i].kind in ("indirect", "feedback")}
            mediated = any(effects[i].kind == "total indirect" for i in places)
            repeats = {
                "total": not mediated,
                "total indirect": len(routes) == 1 and () not in routes,
            }
            shown += [i for i in places if not repeats.get(effects[i].kind)]
        return shown

    def _cautions(self) -> Iterator[str]:
        values = self._infer.distribution.values
        if lost := {self._pair(e): 0 for e in self._effects if not e.is_stable(values)}:
            yield (
                f"There is no total effect of {listing(lost)}: a feedback loop is unstable (its "
                "paths have an eigenvalue of modulus 1 or more), so its rounds have no sum."
            )
        if self._model.estimates.improper:
            yield "The estimates are inadmissible. See the fit's notes."

    def _remarks(self) -> Iterator[str]:
        source, infer = self._model.sample.source, self._infer
        involved = {name for e in self._effects for name in (e.source, *e.via, e.outcome)}
        if ordinal := [name for name in (source.categories if source else ()) if name in involved]:
            yield f"The ordinal variable {listing(ordinal)} stands for its latent response."
        if infer.draws:
            yield f"The intervals rest on {infer.draws:,} draws (seed {infer.seed})."

    def _blocks(self) -> Sequence[Block]:
        kind, blocks = self._infer.standardization, []
        title = f"Standardized effects ({kind})" if kind else "Effects"
        for pair, places in groupby(self._distinct(), lambda i: self._pair(self._effects[i])):
            rows = tuple(
                Row(
                    _words(self._effects[i]),
                    tuple(number(getattr(self._found, n)[i]) for n in _SHOWN),
                )
                for i in places
            )
            blocks.append(Block("table", f"{title} of {pair}", ("Effect", *_SHOWN.values()), rows))
        limits = f"Lower and Upper are the ends of the {self._infer.interval_name}."
        return [*blocks, *notes_block([limits, *self.notes])]


def _words(effect: Effect) -> str:
    """Such as ``via m at w = 1``."""
    route = "via " + ", ".join(map(plain, effect.via))
    words = {"indirect": route, "index": f"index for {effect.moderator}, {route}"}
    point = ", ".join(f"{name} = {value:.4g}" for name, value in effect.at.items())
    return words.get(effect.kind, effect.kind) + f" at {point}" * bool(point)


def _keys(effects: Sequence[Effect], levels: int) -> pd.DataFrame:
    """The columns that name effects."""
    columns: dict[str, list] = {
        "source": [plain(each.source) for each in effects],
        "outcome": [plain(each.outcome) for each in effects],
        "effect": [each.kind for each in effects],
        "via": [", ".join(map(plain, each.via)) for each in effects],
        "group": [each.group + 1 for each in effects],
    }
    if levels > 1:
        columns["level"] = [level_of(each.source) for each in effects]
    if any(each.moderator for each in effects):
        columns["moderator"] = [each.moderator and plain(each.moderator) for each in effects]
    points = [{plain(name): value for name, value in each.at.items()} for each in effects]
    for name in dict.fromkeys(name for point in points for name in point):
        columns[f"at_{name}"] = [point.get(name, np.nan) for point in points]
    return ReadableFrame(columns)
