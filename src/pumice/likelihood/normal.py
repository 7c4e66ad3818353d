"""The normal log-likelihood of incomplete rows, in one pass that factors the holes.

With K = Σ⁻¹, a row's holes m have the covariance C = (K_mm)⁻¹ given its observed values o. Then
log|Σ_oo| = log|Σ| + log|K_mm|, and the residual r completed by r_m = −C K_mo r_o gives
r_o′ Σ_oo⁻¹ r_o = r′K r.
"""

from dataclasses import dataclass

import numpy as np

from pumice.arrays import Array, outer, precision_and_logdet, times
from pumice.likelihood.patterns import Patterns
from pumice.likelihood.rows import Rows


@dataclass(frozen=True)
class Completion:
    """The rows completed at one mean and covariance matrix: the E-step."""

    loglik: Array  # (...) −∞ where Σ is not positive definite
    precision: Array  # (..., p, p) K
    residuals: Array  # (..., n, p) r = E[y − μ | observed]
    hole_covs: Array  # (..., pairs) the elements of each pattern's C; see Patterns.pairs
    logdets: Array  # (..., patterns) log|Σ_oo|
    total: Array  # (..., p) Σ r
    scatter: Array  # (..., p, p) T = Σ (r r′ + C)


def complete(rows: Rows, mean: Array, cov: Array) -> Completion:
    """One pass over the rows at means (..., p) and covariances (..., p, p)."""
    patterns, (precision, logdet) = rows.patterns, precision_and_logdet(cov)
    residuals = rows.values - outer(rows.ones, mean)
    hole_covs, logdets, hole_scatter = np.empty(0), logdet[..., None], np.zeros(())
    if not patterns.complete:
        hole_covs, of_holes = _invert_holes(patterns, precision)
        logdets, hole_scatter = logdets + of_holes, _sum_hole_covs(rows, hole_covs)
        # Whatever a hole holds, subtracting C (K r)_m leaves its conditional mean there.
        pairs, flat = patterns.row_pairs, residuals.reshape(*residuals.shape[:-2], -1)
        terms = (residuals @ precision).reshape(flat.shape).take(pairs.source, axis=-1)
        terms *= hole_covs.take(pairs.pair, axis=-1)
        shifts = np.add.reduceat(terms, pairs.starts, axis=-1)
        flat.T[pairs.holes] = (flat.take(pairs.holes, axis=-1) - shifts).T
    cross = residuals.mT @ residuals
    distance = (precision * cross).sum(axis=(-2, -1))
    loglik = -0.5 * (rows.constant + np.vecdot(rows.pattern_sizes, logdets) + distance)
    total, scatter = times(residuals.mT, rows.ones), cross + hole_scatter
    return Completion(loglik, precision, residuals, hole_covs, logdets, total, scatter)


def gradients(precision: Array, total: Array, scatter: Array, size: Array) -> tuple[Array, Array]:
    """∂l/∂μ = K Σr and ∂l/∂Σ = ½ K (T − nΣ) K."""
    by_cov = 0.5 * (precision @ scatter @ precision - size[..., None, None] * precision)
    return times(precision, total), by_cov


def row_logliks(rows: Rows, mean: Array, cov: Array) -> Array:
    """The log-likelihood (n,) of each plain row."""
    done = complete(rows, mean, cov)
    constant = rows.patterns.sizes * np.log(2 * np.pi) + done.logdets
    distance = np.vecdot(done.residuals @ done.precision, done.residuals)
    return -0.5 * (constant[rows.patterns.of_row] + distance)


def _invert_holes(patterns: Patterns, precision: Array) -> tuple[Array, Array]:
    """C and log|K_mm| for every pattern.

    The inverses grow by one hole at a time, for all patterns at once along the last axis. For
    thousands of small blocks this is several times faster than a LAPACK call for each.
    """
    batch = precision.shape[:-2]
    flat, borders = precision.reshape(*batch, -1), patterns.borders
    pivots = flat.take(borders[0][0], axis=-1)
    inverse, logdets = 1 / pivots[..., None, None, :], np.zeros((*batch, len(patterns.counts)))
    logdets[..., : pivots.shape[-1]] = np.log(pivots)
    finished = []
    for k, cells in enumerate(borders[1:], start=1):
        count = cells.shape[1]
        finished.append(inverse[..., count:])
        border, known = flat.take(cells, axis=-1), inverse[..., :count]
        solved = np.einsum("...ijg,...jg->...ig", known, border[..., :k, :])
        pivots = border[..., k, :] - (solved * border[..., :k, :]).sum(axis=-2)
        logdets[..., :count] += np.log(pivots)
        border[..., :k, :], border[..., k, :] = solved, -1
        inverse = border[..., :, None, :] * (border / pivots[..., None, :])[..., None, :, :]
        inverse[..., :k, :k, :] += known
    blocks = [block.swapaxes(-1, -3).reshape(*batch, -1) for block in (inverse, *finished[::-1])]
    return np.concatenate(blocks, axis=-1), logdets


def _sum_hole_covs(rows: Rows, hole_covs: Array) -> Array:
    """Σ C over the rows, padded to (..., p, p)."""
    pairs, p = rows.patterns.pairs, rows.values.shape[-1]
    weighted = hole_covs * rows.pattern_sizes.take(pairs.pattern, axis=-1)
    length = weighted.size // len(pairs.cell) * p * p
    cells = pairs.cell + np.arange(0, length, p * p)[:, None]
    sums = np.bincount(cells.ravel(), weighted.ravel(), length)
    return sums.reshape(*weighted.shape[:-1], p, p)
