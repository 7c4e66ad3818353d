"""The likelihood of rows y = μ + u + e, with u ~ N(0, Σ_B) for each cluster and e ~ N(0, Σ_W).

Let W be the inverse of Σ_W over a row's observed values, padded with zeros. A cluster's rows say
all that they know of u through their weighted mean ȳ = a⁻¹ Σ W y, with a = Σ W. So a cluster is one
incomplete row ȳ with the covariance G = Σ_B + a⁻¹, and some deviations from it that depend on Σ_W
alone. A between-only variable is an entry of ȳ without error. Σ_B itself is never inverted: it may
be singular or even indefinite, as long as every G is positive definite.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pumice.arrays import Array, diagonal, outer, precision_and_logdet, times, total_of
from pumice.cache import cached_property
from pumice.cores import ELEMENT, over_blocks
from pumice.likelihood.clusters import Clusters, Part, product

_LOG_2PI = np.log(2 * np.pi)
_SWEPT = 12  # variables, up to which a stack is inverted faster side by side than by LAPACK
_EDGE = 100.0  # times the precision of its rows, which a negative variance may give a cluster


class _Means(NamedTuple):
    """What each of J clusters comes to, as the incomplete row ȳ."""

    errors: Array  # (..., J, w, w) a⁻¹
    weights: Array  # (..., J, p, p) M = G⁻¹
    uncertainty: Array  # (..., J, w, w) V = Cov(u | the cluster's data)
    pulls: Array  # (..., J, p) g = M (ȳ − μ)
    shifts: Array  # (..., J, w) E[μ + u] less the centre
    gains: Array  # (..., J, w) the diagonal of M over that of a
    deviances: Array  # (..., J)


@dataclass
class TwoLevelPoint:
    """The likelihood at μ (..., p), Σ_W (..., w, w) and Σ_B (..., p, p)."""

    clusters: Clusters
    mean: Array
    within: Array
    between: Array

    def __post_init__(self) -> None:
        data, lead = self.clusters, self.within.ndim - 2
        self.precisions, of_rows = _inverses(self.within[..., None, :, :], data.seen_pairs)  # W
        operations = 3 * ELEMENT * len(data.seen) * self.between.size * self.between.shape[-1]
        means, *more = over_blocks(self._means, data.parts, operations)
        if more:
            means = _Means(*(np.concatenate(each, lead) for each in zip(means, *more, strict=True)))
        self.errors, self.weights, self.uncertainty, self.pulls, self.shifts = means[:5]
        self._gains = means.gains

        deviance = np.vecdot(data.pattern_sizes, of_rows + data.observed.sum(axis=1) * _LOG_2PI)
        deviance += np.vecdot(data.counts, means.deviances)
        deviance += (self.precisions * data.scatter).sum((-3, -2, -1))
        self.loglik = np.where(np.isfinite(deviance), -deviance / 2, -np.inf)

    def _means(self, part: Part) -> _Means:
        (*lead, patterns, w, _), count = self.precisions.shape, len(part.centres)
        a = product(part.tally, _flat(self.precisions)).reshape(*lead, count, w, w)
        errors, of_errors = _inverses(a, part.seen_pairs[:, :w, :w])
        weighted = product(part.sums, self.precisions.reshape(*lead, patterns * w, w))
        offsets = times(errors, weighted)  # of ȳ from the centre
        residuals = part.centres - self.mean[..., None, :]
        residuals[..., :w] += offsets
        spread = np.repeat(self.between[..., None, :, :], count, axis=-3)
        spread[..., :w, :w] += errors
        weights, of_means = _inverses(spread, part.seen_pairs)
        pulls = times(weights, residuals)
        deviances = of_errors + of_means + diagonal(part.seen_pairs)[:, w:].sum(axis=1) * _LOG_2PI
        return _Means(
            errors,
            weights,
            errors - errors @ weights[..., :w, :w] @ errors,
            pulls,
            offsets - times(errors, pulls[..., :w]),
            diagonal(weights)[..., :w] / diagonal(a).clip(1e-300),
            deviances + np.vecdot(residuals, pulls) - np.vecdot(weighted, offsets),
        )

    @property
    def at_edge(self) -> Array:
        """(...) bool: whether some G is nearly singular, where the likelihood has no bound."""
        return self._gains.max(axis=(-2, -1), initial=0) > _EDGE

    @cached_property
    def expected_scatter(self) -> Array:
        """(..., G, w, w) W E[Σ e e′] W, over each pattern's rows."""
        data = self.clusters
        shape = np.broadcast_shapes(self.precisions.shape, data.scatter.shape)

        def sums(part: Part) -> Array:
            shifts, counts = self.shifts[..., part.run, :], data.counts[..., part.run, None]
            crossed = product(part.transposes[1], counts * shifts).reshape(shape)
            squares = _flat(outer(shifts, shifts) + self.uncertainty[..., part.run, :, :])
            found = product(part.transposes[0], counts * squares).reshape(shape)
            return found - crossed - crossed.mT

        operations = 12 * ELEMENT * self.uncertainty.size
        scatter = data.scatter + total_of(over_blocks(sums, data.parts, operations))
        return self.precisions @ scatter @ self.precisions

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
