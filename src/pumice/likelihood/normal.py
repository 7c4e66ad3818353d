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
    hole_covs: list[Array]  # C for each level, (..., k, k, patterns)
    logdets: Array  # (..., patterns) log|Σ_oo|
    total: Array  # (..., p) Σ r
    scatter: Array  # (..., p, p) T = Σ (r r′ + C)


def complete(rows: Rows, mean: Array, cov: Array) -> Completion:
    """One pass over the rows at means (..., p) and covariances (..., p, p)."""
    precision, logdet = precision_and_logdet(cov)
    residuals = rows.values - outer(rows.ones, mean)
    hole_covs, logdets = _invert_holes(rows.patterns, precision)
    logdets += logdet[..., None]
    if hole_covs:
        flat = residuals.reshape(*residuals.shape[:-2], -1)
        pull = (residuals @ precision).reshape(flat.shape)
        for level, hole_cov in zip(rows.patterns.levels, hole_covs, strict=True):
            if level.pattern.size:
                by_row = hole_cov.take(level.pattern, axis=-1)
                pulled = pull.take(level.holes, axis=-1)
                flat[..., level.holes] -= np.einsum("...ijr,...jr->...ir", by_row, pulled)
    cross = residuals.mT @ residuals
    distance = (precision * cross).sum(axis=(-2, -1))
    loglik = -0.5 * (rows.constant + np.vecdot(rows.pattern_sizes, logdets) + distance)
    scatter = cross + _sum_hole_covs(rows, hole_covs, cross.shape) if hole_covs else cross
    total = times(residuals.mT, rows.ones)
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


def _invert_holes(patterns: Patterns, precision: Array) -> tuple[list[Array], Array]:
    """C and log|K_mm| for every pattern.

    The inverses grow by one hole at a time, for all patterns at once along the last axis. For
    thousands of small blocks this is several times faster than a LAPACK call for each.
    """
    batch = precision.shape[:-2]
    flat = precision.reshape(*batch, -1)
    logdets = np.zeros((*batch, len(patterns.counts)))
    inverse = np.empty((*batch, 0, 0, len(patterns.counts)))
    finished = []
    for k, level in enumerate(patterns.levels):
        count = level.border.shape[1]
        border, known = flat.take(level.border, axis=-1), inverse[..., :count]
        solved = np.einsum("...ijg,...jg->...ig", known, border[..., :k, :])
        pivot = border[..., k, :] - np.einsum("...ig,...ig->...g", solved, border[..., :k, :])
        logdets[..., :count] += np.log(pivot)
        border[..., :k, :], border[..., k, :] = solved, -1
        inverse = border[..., :, None, :] * (border / pivot[..., None, :])[..., None, :, :]
        inverse[..., :k, :k, :] += known
        finished.append(inverse[..., level.finished])
    return finished, logdets


def _sum_hole_covs(rows: Rows, hole_covs: list[Array], shape: tuple[int, ...]) -> Array:
    """Σ C over the rows, padded to (..., p, p)."""
    batch, area = shape[:-2], shape[-1] ** 2
    weighted = [
        (hole_cov * rows.pattern_sizes[..., None, None, level.finished]).reshape(*batch, -1)
        for level, hole_cov in zip(rows.patterns.levels, hole_covs, strict=True)
    ]
    length = int(np.prod(shape))
    cells = rows.patterns.cells + np.arange(0, length, area)[:, None]
    weights = np.concatenate(weighted, axis=-1)
    return np.bincount(cells.ravel(), weights.ravel(), length).reshape(shape)
