"""Which effects `Fit.effects` was asked for, at which values, and with which intervals."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from math import prod
from typing import Any

import numpy as np

from pumice import limits
from pumice.errors import ModelError, Noted, OptionError, listing, suggestion
from pumice.follow_up.effects import Effect, PathDiagram, as_derived
from pumice.follow_up.moderators import describe_moderator
from pumice.inference.derived import STANDARDIZATIONS
from pumice.inference.ingredients import Ingredients
from pumice.inference.intervals import Inferred
from pumice.options import as_list, check_count, check_flag, check_level, choose
from pumice.resampling.sampling_distribution import SamplingDistribution
from pumice.runtime import given_or_new_seed, one_blas_thread
from pumice.syntax.statements import plain, products

_MOST = 5000
_INTERVALS = ("delta", "bootstrap", "monte.carlo")


@dataclass(frozen=True)
class Inference:
    """How effects get their scale, errors and intervals. ``draws`` are Monte Carlo ones."""

    distribution: SamplingDistribution
    standardization: str | None
    level: float
    boot_ci_type: str | None
    draws: int | None = None
    seed: int | None = None

    @classmethod
    def of(
        cls,
        distribution: SamplingDistribution,
        standardized: bool | str,
        level: float,
        interval: str | None,
        boot_ci_type: str | None,
        draws: int | None,
        seed: int | None,
    ) -> "Inference":
        if isinstance(standardized, str):
            kind: str | None = choose("standardized", standardized, STANDARDIZATIONS)
        else:
            kind = "std.all" if check_flag("standardized", standardized) else None
        own, level = "delta" if distribution.draws is None else "bootstrap", check_level(level)
        interval = choose("interval", own if interval is None else interval, _INTERVALS)
        if interval == "monte.carlo":
            if boot_ci_type is not None:
                raise OptionError("Monte Carlo intervals are percentiles. Leave out boot_ci_type.")
            if not np.isfinite(distribution.value_covariance).all():
                raise ModelError("Monte Carlo intervals need a fit with standard errors.")
            draws = check_count("draws", 20_000 if draws is None else draws, 2, limits.DRAWS)
            seed = given_or_new_seed(None if seed is None else check_count("seed", seed, 0))
            return cls(distribution, kind, level, None, draws, seed)
        if interval != own:
            needed = "with" if interval == "bootstrap" else "without"
            raise OptionError(f"interval='{interval}' needs a fit {needed} se='bootstrap'.")
        if draws is not None or seed is not None:
            raise OptionError("draws and seed are for interval='monte.carlo'. Add that.")
        return cls(distribution, kind, level, boot_ci_type)

    @property
    def interval_name(self) -> str:
        name = "Monte Carlo" if self.draws else "delta-method"
        if not self.draws and self.distribution.draws is not None:
            name = f"bootstrap ({self.distribution.interval_kind(self.boot_ci_type)})"
        return f"{100 * self.level:g}% {name} interval"

    def __call__(self, effects: Sequence[Effect]) -> Inferred:
        """An effect that is the sum of a series that diverges is NaN."""
        distribution = self.distribution
        derived = as_derived(distribution.structure, effects, self.standardization)
        with one_blas_thread, np.errstate(all="ignore"):
            if self.draws:
                found = distribution.simulate(derived, self.draws, self.seed, self.level)
            else:
                found = distribution.infer(derived, self.level, self.boot_ci_type)
        stable = [each.is_stable(distribution.values) for each in effects]
        return Inferred(*np.where(stable, found, np.nan))


def choose_effects(model: Ingredients, source: Any, outcome: Any, specific: bool) -> list[Effect]:
    """By default those of every regressor on every outcome of a regression."""
    table, diagram = model.table, PathDiagram(model.table)
    regressions, formed = [row for row in table.rows if row.op == "~"], products(diagram.names)
    parts = [part for name in formed for part in name.parts if part in table.variables.all]
    regressors = [row.rhs for row in regressions if row.rhs not in formed] + parts
    sources = _named("source", source, regressors, diagram.names)
    outcomes = _named("outcome", outcome, [row.lhs for row in regressions], diagram.names)
    every = (
        effect
        for group in range(table.groups)
        for start in sources
        for end in outcomes
        if diagram.connects(start, end)
        for effect in diagram.effects(start, end, group, specific)
    )
    if not (effects := list(islice(every, _MOST + 1))):
        raise ModelError(
            f"No path of the model leads from {listing(sources) or 'a regressor'} to "
            f"{listing(outcomes) or 'an outcome'}. Effects follow regressions (~), and loadings "
            "if source= and outcome= name their ends."
        )
    _check_number(len(effects))
    return effects


def at_levels(model: Ingredients, effects: Sequence[Effect], at: Any) -> Noted[list[Effect]]:
    """Each effect at the given or the usual levels of its moderators."""
    needed = list(dict.fromkeys(name for each in effects for name in each.moderators))
    levels, notes = _given_levels(at, needed), []
    categories = model.sample.source.categories if model.sample.source else {}
    for name in needed:
        if name in categories:
            raise ModelError(
                f"The moderator '{name}' is ordinal, so its product and its own paths are on "
                "different scales. Treat it as continuous, or compare groups."
            )
        moderator = describe_moderator(model, name)
        if name not in levels:
            if moderator is None:
                raise OptionError(
                    f"The fit does not have the mean of the moderator '{name}'. Give its values, "
                    f"as in at={{'{name}': [-1, 0, 1]}}."
                )
            levels[name] = moderator.levels
            if len(moderator.levels) > 2:
                notes.append(f"{name} is at its mean and one standard deviation to each side.")
        if moderator and not all(moderator.low <= v <= moderator.high for v in levels[name]):
            notes.append(
                f"A value of {name} lies outside its range, {moderator.low:g} to "
                f"{moderator.high:g}. The values are in its own units."
            )
    _check_number(sum(prod(len(levels[n]) for n in each.moderators) for each in effects))
    return Noted([point for each in effects for point in each.conditional(levels)], notes)


def _named(role: str, given: Any, usual: Sequence[str], known: Sequence[str]) -> list[str]:
    """A name stands for its variable at each level that has it."""
    names = list(usual) if given is None else []
    for name in () if given is None else map(str, as_list(given)):
        if not (meant := [each for each in known if name in (each, plain(each))]):
            raise OptionError(
                f"The {role} '{name}' is not a variable of the model.{suggestion(name, known)}"
            )
        names += meant
    return list(dict.fromkeys(names))


def _given_levels(at: Any, moderators: Sequence[str]) -> dict[str, list[float]]:
    if at is not None and not isinstance(at, Mapping):
        raise OptionError("at must be a dict of values by moderator, such as {'w': [-1, 0, 1]}.")
    levels: dict[str, list[float]] = {}
    for name, given in (at or {}).items():
        if not (meant := [each for each in moderators if name in (each, plain(each))]):
            raise OptionError(
                f"at names '{name}', which moderates none of these effects. Their moderators are: "
                f"{listing(moderators) or 'none'}. A moderator enters by a product, as in x:w."
            )
        try:
            values = np.asarray(given, dtype=float).ravel()
        except (TypeError, ValueError):
            values = np.empty(0)
        if not len(values) or not np.isfinite(values).all():
            raise OptionError(f"at needs finite numbers for '{name}', such as [-1, 0, 1].")
        levels |= dict.fromkeys(meant, values.tolist())
    return levels


def _check_number(effects: float) -> None:
    if effects > _MOST:
        raise OptionError(
            f"There are more than {_MOST:,} effects. Narrow them with source=, outcome= or at=, "
            "or leave out the specific indirect ones with specific=False."
        )
