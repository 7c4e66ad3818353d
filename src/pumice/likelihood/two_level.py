"""The likelihood of rows y = μ + u + e, with u ~ N(0, Σ_B) for each cluster and e ~ N(0, Σ_W).

Let W be the inverse of Σ_W over a row's observed values, padded with zeros. A cluster's rows say
all that they know of u through their weighted mean ȳ = a⁻¹ Σ W y, with a = Σ W. So a cluster is one
incomplete row ȳ with the covariance G = Σ_B + a⁻¹, and some deviations from it that depend on Σ_W
alone. A between-only variable is an entry of ȳ without error. Σ_B itself is never inverted: it may
be singular or even indefinite, as long as every G is positive definite.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pumice.arrays import Array, diagonal, outer, precision_and_logdet, times
from pumice.likelihood.clusters import Clusters, product

_LOG_2PI = np.log(2 * np.pi)
_SWEPT = 12  # variables, up to which a stack is inverted faster side by side than by LAPACK
_EDGE = (
    100.0  # how much more precise a negative variance may make a cluster's mean than its rows do
)


@dataclass
class TwoLevelPoint:
    """The likelihood at μ (..., p), Σ_W (..., w, w) and Σ_B (..., p, p)."""

    clusters: Clusters
    mean: Array
    within: Array
    between: Array

    def __post_init__(self) -> None:
        data, w = self.clusters, self.within.shape[-1]
        in_pattern, in_cluster = data.seen_pairs
        self.precisions, of_rows = _inverses(self.within[..., None, :, :], in_pattern)  # W
        stacked, lead = self.precisions, self.precisions.shape[:-3]
        a = data.over_patterns(_flat(stacked)).reshape(*lead, len(data.seen), w, w)
        self.errors, of_errors = _inverses(a, in_cluster[:, :w, :w])  # a⁻¹
        weighted = product(data.sums, stacked.reshape(*lead, data.observed.size, w))
        offsets = times(self.errors, weighted)  # of ȳ from the centre
        residuals = data.centres - self.mean[..., None, :]
        residuals[..., :w] += offsets
        spread = np.repeat(self.between[..., None, :, :], len(data.seen), axis=-3)
        spread[..., :w, :w] += self.errors
        self.weights, of_means = _inverses(spread, in_cluster)  # M = G⁻¹
        self.pulls = times(self.weights, residuals)  # g = M (ȳ − μ)
        self.shifts = offsets - times(self.errors, self.pulls[..., :w])  # E[μ + u] less the centre
        self._gain = diagonal(self.weights)[..., :w] / diagonal(a).clip(1e-300)

        by_cluster = of_errors + of_means + data.seen[:, w:].sum(axis=1) * _LOG_2PI
        by_cluster += np.vecdot(residuals, self.pulls) - np.vecdot(weighted, offsets)
        deviance = np.vecdot(data.pattern_sizes, of_rows + data.observed.sum(axis=1) * _LOG_2PI)
        deviance += np.vecdot(data.counts, by_cluster) + (stacked * data.scatter).sum((-3, -2, -1))
        self.loglik = np.where(np.isfinite(deviance), -deviance / 2, -np.inf)

    @property
    def at_edge(self) -> Array:
        """(...) bool: whether some G is nearly singular, where the likelihood has no bound."""
        return self._gain.max(axis=(-2, -1), initial=0) > _EDGE

    @cached_property
    def uncertainty(self) -> Array:
        """(..., J, w, w) V = Cov(u | the cluster's data)."""
        w = self.within.shape[-1]
        return self.errors - self.errors @ self.weights[..., :w, :w] @ self.errors

    @cached_property
    def expected_scatter(self) -> Array:
        """(..., G, w, w) W E[Σ e e′] W, over each pattern's rows."""
        data, counts = self.clusters, self.clusters.counts[..., None]
        shape = np.broadcast_shapes(self.precisions.shape, data.scatter.shape)
        crossed = product(data.transposes[1], counts * self.shifts).reshape(shape)
        squares = _flat(outer(self.shifts, self.shifts) + self.uncertainty)
        scatter = data.over_clusters(counts * squares).reshape(shape) + data.scatter
        return self.precisions @ (scatter - crossed - crossed.mT) @ self.precisions

    @property
    def gradients(self) -> tuple[Array, Array, Array]:
        """∂l/∂μ = Σ g, ∂l/∂Σ_W = ½ Σ (W E[e e′] W − W) and ∂l/∂Σ_B = ½ Σ (g g′ − M)."""
        data = self.clusters
        weighted = self.pulls * data.counts[..., None]
        within = self.expected_scatter - data.pattern_sizes[..., None, None] * self.precisions
        weights = (data.counts[..., None, :] @ _flat(self.weights)).reshape(self.between.shape)
        return weighted.sum(-2), within.sum(-3) / 2, (weighted.mT @ self.pulls - weights) / 2

    def row_pulls(self, rows: Array | slice) -> Array:
        """(n, w) s = W E[e] for some of the members."""
        members = self.clusters.members
        assert members is not None
        residuals = members.deviations[rows] - self.shifts[members.cluster[rows]]
        return times(self.precisions[members.patterns.of_row[rows]], residuals)


def _flat(matrices: Array) -> Array:
    return matrices.reshape(*matrices.shape[:-2], matrices.shape[-1] ** 2)


def _inverses(matrices: Array, kept: Array) -> tuple[Array, Array]:
    """The inverses of the ``kept`` blocks of a stack, padded with zeros, and their log|·|."""
    size = matrices.shape[-1]
    filled = np.where(kept, matrices, np.eye(size))
    inverses, logdets = _swept(filled) if size <= _SWEPT else precision_and_logdet(filled)
    return inverses * kept, logdets


@np.errstate(all="ignore")
def _swept(matrices: Array) -> tuple[Array, Array]:
    """By the sweep operator, with the stack along the last axes. NaN unless positive definite."""
    swept, logdets = np.moveaxis(matrices, (-2, -1), (0, 1)).copy(), np.zeros(matrices.shape[:-2])
    for k in range(len(swept)):
        pivot = swept[k, k].copy()
        row = swept[k] / pivot
        swept -= swept[:, k, None] * row
        swept[k] = swept[:, k] = row
        swept[k, k] = -1 / pivot
        logdets += np.log(pivot)
    return np.negative(np.moveaxis(swept, (0, 1), (-2, -1)), order="C"), logdets
