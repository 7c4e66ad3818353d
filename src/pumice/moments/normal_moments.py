"""The first stage of normal rows: their saturated estimates, by EM where values are missing."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pumice.arrays import Array, NotComputable
from pumice.cache import cached_property
from pumice.likelihood.expansion import Expansion
from pumice.likelihood.information import Information
from pumice.likelihood.moment_space import MomentSpace
from pumice.likelihood.profiles import Profile
from pumice.likelihood.rows import Rows
from pumice.model.paths import Moments
from pumice.moments.auxiliaries import Regression
from pumice.moments.first_stage import FirstStage
from pumice.moments.saturated import Saturated, SaturatedFit, fit_saturated
from pumice.moments.transformation import conforming
from pumice.optimise.minimiser import Effort


@dataclass(frozen=True)
class NormalMoments(FirstStage):
    """Ω is A⁻¹, or if robust A⁻¹BA⁻¹, of the saturated model with the auxiliaries."""

    saturated: SaturatedFit
    wishart: bool = False  # whether N − 1 takes the place of N
    counts: list[Array] | None = None  # (D, n) of each group's rows in the draws

    adds_error = False

    @property
    def space(self) -> MomentSpace:
        return self.sample.space.of_model

    @cached_property
    def sizes(self) -> list[Array]:
        return [group.rows.size - self.wishart for group in self.sample.groups]

    @cached_property
    def moments(self) -> list[Moments]:
        found = []
        for each, n in zip(self.saturated.moments, self.sizes, strict=True):
            mean, cov = each.leading(self.space.variables)
            ratio = np.asarray((n + self.wishart) / n)[..., None, None]
            found.append(Moments(mean * self.table.meanstructure, cov * ratio))
        return found

    @cached_property
    def rows(self) -> list[Rows]:
        """What the likelihood passes over: p + 1 complete rows with each group's moments."""
        return [Rows.of_moments(*m, n) for m, n in zip(self.moments, self.sizes, strict=True)]

    @property
    def failure(self) -> str:
        return "" if self.saturated.converged else self.saturated.failure

    @property
    def guide(self) -> list[Moments]:
        pairs = zip(self.moments, self.saturated.groups, strict=True)
        return [moments if each.converged else _shrunk(moments) for moments, each in pairs]

    def points(self, moments: list[Moments]) -> list[Expansion]:
        """Each group's likelihood at these moments."""
        groups = zip(self.rows, self.sample.groups, moments, strict=True)
        return [Expansion(self.space, rows, g.cases, *each) for rows, g, each in groups]

    def information(self, kind: str, points: list[Expansion] | None = None) -> list[Information]:
        """Each group's A at the points; by default the saturated model's, with the auxiliaries."""
        if points is None or points is self.saturated.points:
            if self.failure:
                raise NotComputable(self.failure)
            return self.saturated.information(kind, self.held)
        groups = zip(points, self.informative, self.sample.unobserved, strict=True)
        return [Information(at, kind, ~known, unseen[: len(known)]) for at, known, unseen in groups]

    @property
    def profiles(self) -> list[Profile]:
        """What the corrected fit indices need of each group's saturated model."""
        if np.any(self.sample.unobserved):
            raise NotComputable("they need a saturated estimate of every covariance")
        if self.failure:
            raise NotComputable(self.failure)
        return self.saturated.profiles(self.held)

    def omegas(self, kind: str, robust: bool) -> list[Array]:
        scaled = self.wishart and not robust and not self.failure
        information = self.information(kind, self.points(self.moments) if scaled else None)
        return self.sandwiches(information, self.saturated.points if robust else None)

    def sandwiches(self, breads: list[Information], meats: list[Expansion] | None) -> list[Array]:
        """Each group's A⁻¹BA⁻¹, or without meats A⁻¹."""
        if meats is None:
            return [a.covariance(None, self.space.size) for a in breads]
        groups = zip(breads, meats, self.sizes, strict=True)
        return [a.covariance(b, self.space.size) * ((n + self.wishart) / n) for a, b, n in groups]

    def predictor_moments(self, effort: Effort) -> list[Moments]:
        """Where the saturated model failed, the fixed predictors are fitted by themselves."""
        columns, found = self.table.fixed_predictors, list(self.own_moments)
        for g, each in enumerate(self.saturated.groups):
            if len(columns) and not each.converged:
                mean, cov = found[g] = Moments(*map(np.copy, found[g]))
                alone = fit_saturated(self.rows[g].only(columns)[1], Effort(tick=effort.tick))
                mean[columns], cov[np.ix_(columns, columns)] = alone.moments
        return found

    def with_auxiliaries(self, moments: list[Moments]) -> list[Moments]:
        """The auxiliaries keep their saturated regression on the model's variables."""
        if len(moments[0].mean) == len(self.sample.names):
            return moments
        pairs = zip(self.saturated.moments, moments, strict=True)
        return [Regression.of_moments(joint, len(own.mean)).joint(own) for joint, own in pairs]

    def resampled(self, counts: list[Array], effort: Effort, exact: bool = True) -> Self:
        sample = self.sample.resampled(counts)
        groups = [
            fit_saturated(rows, effort, start)
            if exact
            else Saturated(Moments(*rows.rough_moments()), 0 * rows.size, rows.all_vary)
            for rows, start in zip(sample.rows, self.saturated.moments, strict=True)
        ]
        return replace(self._of(SaturatedFit(sample, groups)), counts=counts)

    def draw(self, number: int) -> Self:
        assert self.counts is not None
        groups = [
            Saturated(Moments(mean[number], cov[number]), loglik[number], converged[number])
            for (mean, cov), loglik, converged in self.saturated.groups
        ]
        return self._of(SaturatedFit(self.sample.draw(number, self.counts), groups))

    @cached_property
    def usable(self) -> Array:
        return np.all([each.converged for each in self.saturated.groups], axis=0)

    def conforming(self, moments: list[Moments], effort: Effort) -> Self:
        pairs = zip(moments, self.sizes, strict=True)
        divided = [Moments(mean, cov * n / (n + self.wishart)) for (mean, cov), n in pairs]
        return self._of(conforming(self.saturated, self.with_auxiliaries(divided), effort))

    def light(self) -> Self:
        return self._of(SaturatedFit(replace(self.sample, source=None), self.saturated.groups))

    def _of(self, saturated: SaturatedFit) -> Self:
        return replace(self, sample=saturated.sample, saturated=saturated, counts=None)


def _shrunk(moments: Moments) -> Moments:
    """Moments that are safely positive definite."""
    return Moments(moments.mean, 0.9 * moments.cov + 0.1 * np.diag(moments.cov.diagonal()))
