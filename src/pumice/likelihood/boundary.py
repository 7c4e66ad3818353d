"""The boundary of Σ_B, for data whose two-level likelihood has no regular maximum.

A between variance may be negative. But with clusters of unequal size, the likelihood rises without
limit as it cancels the sampling variance of the largest cluster's mean. If no maximum comes before
that, Σ_B is held positive semidefinite by adding ε log|Σ_B| to the likelihood, with ε falling to 0.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pumice.arrays import Array, precision_and_logdet
from pumice.cache import cached_property
from pumice.likelihood.clusters import Clusters
from pumice.likelihood.level_space import LevelSpace
from pumice.likelihood.two_level import TwoLevelPoint
from pumice.likelihood.two_level_information import ClusterExpansion, paired, scoring_information

PATH = (
    1.0,
    0.1,
    1e-2,
    1e-3,
    1e-4,
)  # of ε, the last being the loss of log-likelihood at the boundary
_SLACK = 5e-8  # in standard units, so that a model may have a singular Σ_B


class Barrier(NamedTuple):
    weight: float  # ε
    allowance: Array | float = 0.0  # (p, p) how far below zero Σ_B may go


@dataclass(frozen=True)
class LevelLikelihood:
    """One group's two-level log-likelihood at moments σ (..., P), with any barrier."""

    space: LevelSpace
    clusters: Clusters
    moments: Array
    barrier: Barrier | None = None

    @cached_property
    def point(self) -> TwoLevelPoint:
        return TwoLevelPoint(self.clusters, *self.space.by_column(self.moments))

    @property
    def value(self) -> Array:
        return self.point.loglik + self.penalty

    @property
    def penalty(self) -> Array | float:
        if self.barrier is None:
            return 0.0
        logdet = self._room[1]
        return self.barrier.weight * np.where(np.isfinite(logdet), logdet, -np.inf)

    @cached_property
    def gradient(self) -> Array:
        """(..., P); NaN near the edge, which stops an optimiser."""
        by_mean, by_within, by_between = self.point.gradients
        if self.barrier is not None:
            by_between = by_between + self.barrier.weight * self._room[0]
        found = self.space.gradient(by_mean, by_within, by_between)
        return np.where(self.point.at_edge[..., None], np.nan, found)

    @property
    def gradients(self) -> tuple[Array, Array]:
        """Those by the components' means and covariances."""
        return self.space.by_component(self.gradient)

    @cached_property
    def scoring(self) -> Array:
        """(..., P, P) a positive definite stand-in for the information."""
        return self._stiffened(scoring_information(self.space, self.point))

    def information(self, kind: str) -> Array:
        """A (P, P). A barrier that binds makes it hold the moments on the boundary."""
        return self._stiffened(self._expansion.information(kind))

    @property
    def scores(self) -> Array:
        """(J, P)."""
        return self._expansion.scores

    def score_product(self, directions: Array) -> Array:
        """Δ′BΔ."""
        scores = self.scores @ directions
        return scores.T @ scores

    @cached_property
    def _expansion(self) -> ClusterExpansion:
        return ClusterExpansion(self.space, self.point)

    @cached_property
    def _room(self) -> tuple[Array, Array]:
        assert self.barrier is not None
        upper = np.isin(np.arange(self.space.width), self.space.columns[self.space.between])
        margin = self.barrier.allowance + np.diag(np.where(upper, _SLACK, 1))
        return precision_and_logdet(self.point.between + margin)

    def _stiffened(self, information: Array) -> Array:
        if self.barrier is not None:
            inverse, pairs = self._room[0][..., None, :, :], self.space.levels[1]
            curvature = paired(inverse * self.barrier.weight, inverse, pairs, pairs)
            information[..., pairs.places[:, None], pairs.places] += curvature
        return information
