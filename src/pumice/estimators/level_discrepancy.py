"""The discrepancy of a two-level model: minus the log-likelihood of its clusters."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from pumice.arrays import Array, NotComputable, times
from pumice.likelihood.boundary import Barrier, LevelLikelihood
from pumice.likelihood.clusters import Clusters
from pumice.likelihood.level_space import LevelSpace
from pumice.model.paths import Implied, Moments, chain_gradient
from pumice.moments.saturated_levels import scoring_solver
from pumice.optimise.objective import Discrepancy, Term


class Correlates(NamedTuple):
    """The auxiliaries' moments: what a fixed regression on the model's gives, plus free numbers.

    That leaves them unrestricted, and lets them follow the model's moments from step to step.
    """

    lift: Array  # (m + k, m) the identity above the regression's slopes
    start: Array  # of the free numbers

    @classmethod
    def of(cls, space: LevelSpace, guide: Moments) -> "Correlates":
        m, (mean, cov) = space.modelled_variables, guide
        lift = np.vstack([np.eye(m), np.linalg.solve(cov[:m, :m], cov[:m, m:]).T])
        left = space.vector(mean - lift @ mean[:m], cov - lift @ cov[:m, :m] @ lift.T)
        return cls(lift, left[space.modelled :])


@dataclass(frozen=True)
class LevelDiscrepancy(Discrepancy):
    space: LevelSpace
    whole: LevelSpace  # with any auxiliaries
    clusters: list[Clusters]
    correlates: list[Correlates]
    barrier: Barrier | None = None

    @classmethod
    def of_moments(
        cls, space: LevelSpace, moments: list[Moments], like: list[Clusters]
    ) -> "LevelDiscrepancy":
        """That of as many rows and clusters, complete and of one size, with these moments."""
        clusters, floor = [], []
        for each, real in zip(moments, like, strict=True):
            vector, count = space.vector(*each), real.counts.sum()
            size = max(real.pattern_sizes.sum() / count, 2)
            clusters.append(Clusters.balanced(*space.by_column(vector), count, size))
            floor.append(-LevelLikelihood(space, clusters[-1], vector).value)
        sizes = [each.pattern_sizes.sum() for each in clusters]
        alone = [Correlates(np.eye(space.variables), np.empty(0))] * len(moments)
        return cls(space, sizes, np.array(floor), space, clusters, alone)

    @property
    def cells(self) -> int:
        return sum((len(c.seen) + len(c.observed)) * self.whole.width**2 for c in self.clusters)

    def likelihood(self, group: int, own: Moments, nuisance: Array) -> LevelLikelihood:
        lift = self.correlates[group].lift
        vector = self.whole.vector(
            times(lift @ self.space.totals, own.mean), lift @ own.cov @ lift.T
        )
        vector[..., self.space.size :] += nuisance
        return LevelLikelihood(self.whole, self.clusters[group], vector, self.barrier)

    def term(self, group: int, implied: Implied, nuisance: Array) -> Term:
        here, lift = self.likelihood(group, implied.moments, nuisance), self.correlates[group].lift
        directions, (by_mean, by_cov), first = implied.directions(), here.gradients, self.space.size
        of_means = lift @ self.space.totals
        by_moments = by_mean @ of_means, lift.T @ by_cov @ lift

        def information() -> Array:
            u, v, mean = directions
            delta = self.whole.jacobian(lift @ u, lift @ v, of_means @ mean) @ implied.model.own[1]
            return delta.mT @ here.scoring @ delta

        theirs = -here.gradient[..., first:], partial(scoring_solver, here, first)
        return Term(
            -here.value,
            -chain_gradient(directions, *by_moments) @ implied.model.slopes,
            information,
            partial(implied.curvature, *by_moments),
            theirs if first < self.whole.size else None,
        )

    def is_at_edge(self, moments: list[Moments], nuisance: list[Array]) -> bool:
        groups = enumerate(zip(moments, nuisance, strict=True))
        return any(self.likelihood(g, own, theirs).point.at_edge for g, (own, theirs) in groups)

    def nuisance_start(self) -> Array:
        return np.concatenate([each.start for each in self.correlates])

    def stand_in(self, moments: list[Moments]) -> Discrepancy | None:
        return None if self.barrier else self.of_moments(self.space, moments, self.clusters)

    def select(self, problems: Array) -> Self:
        clusters = [each.select(problems) for each in self.clusters]
        return replace(
            self, sizes=[c.pattern_sizes.sum(axis=-1) for c in clusters], clusters=clusters
        )

    def stacked(self, others: Sequence[Self]) -> Self:
        raise NotComputable("two-level samples cannot be fitted side by side")
