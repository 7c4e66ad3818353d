"""The part that each variable plays in a model."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from pumice import limits
from pumice.arrays import Array
from pumice.cache import cached_property
from pumice.errors import ModelError
from pumice.syntax.statements import Between, Relation, level_of, plain


@dataclass(frozen=True)
class Variables:
    """A model's variables by role, each list in lavaan's order."""

    observed: tuple[str, ...]
    latent: tuple[str, ...]
    indicators: frozenset[str]
    outcomes: frozenset[str]  # on the left of ~
    regressors: frozenset[str]  # on the right of ~
    predictors: tuple[str, ...]  # observed, only ever regressors, and left to the defaults
    detached: tuple[str, ...]  # would be predictors, but the model states their moments

    @property
    def all(self) -> tuple[str, ...]:
        return self.observed + self.latent

    @property
    def dependent(self) -> frozenset[str]:
        """Those with an arrow pointing at them, whose variance is a residual's."""
        return self.indicators | self.outcomes

    @cached_property
    def levels(self) -> int:
        return max(map(level_of, self.all))

    @cached_property
    def split(self) -> frozenset[str]:
        """The observed variables that have a component at both levels."""
        between = (plain(name) for name in self.observed if level_of(name) == 2)
        return frozenset(between).intersection(self.observed)

    def totals(self, means: Array) -> Array:
        """Means (p, ...) with each split variable's whole mean at level 2. Data show only that."""
        if not self.split:
            return means
        within = [self.observed.index(name) for name in self.split]
        moved = np.array(means)
        moved[[self.observed.index(Between(name)) for name in self.split]] += means[within]
        moved[within] = 0
        return moved


def _unique(names: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(filter(None, names)))


def find_variables(relations: tuple[Relation, ...]) -> Variables:
    """Sort the names in the relations into their roles."""
    if not relations:
        raise ModelError("The model has no formula. Write at least one, such as f =~ x1 + x2 + x3.")
    _check_paths(relations)
    latent = _unique(r.lhs for r in relations if r.op == "=~")
    indicators = _unique(r.rhs for r in relations if r.op == "=~")
    outcomes = _unique(r.lhs for r in relations if r.op == "~")
    regressors = _unique(r.rhs for r in relations if r.op == "~")
    moments = [r for r in relations if r.op in ("~~", "~1", "|", "~*~")]
    stated = _unique([*(r.lhs for r in moments), *(r.rhs for r in moments if r.op == "~~")])
    factors = set(latent)
    names = _unique(indicators + outcomes + regressors + stated)
    observed = tuple(sorted((name for name in names if name not in factors), key=level_of))
    if cut := [r for r in relations if r.op in ("|", "~*~") and r.lhs in factors]:
        raise ModelError(f"'{cut[0]}' is for an ordinal variable, not a factor. Remove it.")
    if not observed:
        raise ModelError("The model has no observed variable. Give its factors indicators.")
    if len(observed) + len(latent) > limits.VARIABLES:
        raise ModelError(
            f"The model has {len(observed) + len(latent):,} variables and the limit is "
            f"{limits.VARIABLES}. Fit it in parts, or combine items into parcels."
        )
    taken = {*latent, *indicators, *outcomes}
    exogenous = [name for name in regressors if name not in taken]
    return Variables(
        observed,
        latent,
        frozenset(indicators),
        frozenset(outcomes),
        frozenset(regressors),
        predictors=tuple(name for name in exogenous if name not in stated),
        detached=tuple(name for name in exogenous if name in stated),
    )


def _check_paths(relations: tuple[Relation, ...]) -> None:
    paths = [r for r in relations if not r.is_zero_loading]  # those only declare a phantom
    loadings = {(r.rhs, r.lhs) for r in paths if r.op == "=~"}
    for r in paths:
        if r.op in ("=~", "~") and r.lhs == r.rhs:
            raise ModelError(f"'{r}' makes {r.lhs} depend on itself. For its variance write ~~.")
        if r.op == "~" and (r.lhs, r.rhs) in loadings:
            raise ModelError(f"'{r}' and '{r.rhs} =~ {r.lhs}' are the same path. Keep one.")
