"""The normal log-likelihood of incomplete rows, in one pass that factors the holes.

With K = Σ⁻¹, a row's holes m have the covariance C = (K_mm)⁻¹ given its observed values o. Then
log|Σ_oo| = log|Σ| + log|K_mm|, and the residual r completed by r_m = −C K_mo r_o gives
r_o′ Σ_oo⁻¹ r_o = r′K r.
"""

from typing import NamedTuple

import numpy as np

from pumice.arrays import Array, outer, precision_and_logdet, times, total_of
from pumice.cores import ELEMENT, over_blocks
from pumice.likelihood.holes import invert_holes
from pumice.likelihood.rows import Rows

_NONE = np.empty(0)
_DROPPED = dict.fromkeys(("residuals", "hole_covs", "hole_logdets"), _NONE)


class Completion(NamedTuple):
    """The rows completed at one mean and covariance matrix: the E-step."""

    loglik: Array  # (...) −∞ where Σ is not positive definite
    precision: Array  # (..., p, p) K
    residuals: Array  # (..., n, p) r = E[y − μ | observed]
    hole_covs: Array  # (..., pairs) the elements of each pattern's C; see Patterns.pairs
    logdet: Array  # (...) log|Σ|
    hole_logdets: Array  # (..., patterns with holes) log|K_mm|
    total: Array  # (..., p) Σ r
    scatter: Array  # (..., p, p) T = Σ (r r′ + C)


def complete(rows: Rows, mean: Array, cov: Array, sums_only: bool = False) -> Completion:
    """One pass over the rows at means (..., p) and covariances (..., p, p).

    With ``sums_only`` the arrays over the rows and patterns may be left empty.
    """
    precision, logdet = precision_and_logdet(cov)
    if mean.ndim > 1 or not rows.is_large:
        return _complete(rows, mean, precision, logdet)

    def work(part: Rows) -> Completion:
        done = _complete(part, mean, precision, logdet)
        return done._replace(**_DROPPED) if sums_only else done

    operations = rows.values.size * (3 * len(mean) + 20 * ELEMENT)
    return _joined(rows, list(over_blocks(work, rows.parts, operations)))


def completed_residuals(rows: Rows, mean: Array, precision: Array, hole_covs: Array) -> Array:
    """Whatever a hole holds, subtracting C (K r)_m leaves its conditional mean there."""
    single = rows.ones.ndim == mean.ndim == 1  # for which BLAS is twice as fast
    residuals = rows.ones[:, None].dot(mean[None]) if single else outer(rows.ones, mean)
    np.subtract(rows.values, residuals, out=residuals)
    if not rows.patterns.complete:
        pairs, flat = rows.patterns.row_pairs, residuals.reshape(*residuals.shape[:-2], -1)
        terms = (residuals @ precision).reshape(flat.shape).take(pairs.source, axis=-1)
        terms *= hole_covs.take(pairs.pair, axis=-1)
        shifts = np.add.reduceat(terms, pairs.starts, axis=-1)
        flat.T[pairs.holes] = (flat.take(pairs.holes, axis=-1) - shifts).T
    return residuals


def _joined(rows: Rows, parts: list[Completion]) -> Completion:
    """That of all the rows from those of their `parts`, two of which may have one pattern."""
    covs, logdets, patterns = [], [], rows.patterns
    for run, done in zip(rows.runs, parts, strict=True):
        first = patterns.of_row[run.start]
        repeated = int(patterns.starts[first] < run.start)
        covs.append(done.hole_covs[repeated * patterns.holes[first] ** 2 :])
        logdets.append(done.hole_logdets[repeated:])
    return parts[0]._replace(
        residuals=np.concatenate([done.residuals for done in parts]),
        hole_covs=np.concatenate(covs),
        hole_logdets=np.concatenate(logdets),
        loglik=np.sum([done.loglik for done in parts], axis=0),
        total=np.sum([done.total for done in parts], axis=0),
        scatter=total_of(done.scatter for done in parts),
    )


def _complete(rows: Rows, mean: Array, precision: Array, logdet: Array) -> Completion:
    patterns = rows.patterns
    hole_covs = of_holes = _NONE
    deviance = rows.constant + rows.size * logdet
    if not patterns.complete:
        hole_covs, of_holes = invert_holes(patterns, precision)
        deviance += np.vecdot(rows.pattern_sizes[..., : of_holes.shape[-1]], of_holes)
    residuals = completed_residuals(rows, mean, precision, hole_covs)
    scatter = residuals.mT @ residuals
    flat = (*scatter.shape[:-2], -1)
    loglik = -0.5 * (deviance + np.vecdot(precision.reshape(flat), scatter.reshape(flat)))
    if not patterns.complete:
        scatter += _sum_hole_covs(rows, hole_covs)
    total = times(residuals.mT, rows.ones)
    return Completion(loglik, precision, residuals, hole_covs, logdet, of_holes, total, scatter)


def gradients(precision: Array, total: Array, scatter: Array, size: Array) -> tuple[Array, Array]:
    """∂l/∂μ = K Σr and ∂l/∂Σ = ½ K (T − nΣ) K."""
    if precision.ndim == scatter.ndim == 2:  # `dot` has less overhead
        return precision.dot(total), (precision.dot(scatter).dot(precision) - size * precision) / 2
    by_cov = 0.5 * (precision @ scatter @ precision - size[..., None, None] * precision)
    return times(precision, total), by_cov


def row_logliks(rows: Rows, mean: Array, cov: Array) -> Array:
    """The log-likelihood (n,) of each plain row."""
    done = complete(rows, mean, cov)
    constant = rows.patterns.sizes * np.log(2 * np.pi) + done.logdet
    constant[: len(done.hole_logdets)] += done.hole_logdets
    distance = np.vecdot(done.residuals @ done.precision, done.residuals)
    return -0.5 * (constant[rows.patterns.of_row] + distance)


def _sum_hole_covs(rows: Rows, hole_covs: Array) -> Array:
    """Σ C over the rows, padded to (..., p, p)."""
    cells, p = rows.patterns.pairs.cell, rows.values.shape[-1]
    weighted = hole_covs * rows.pair_sizes
    length = weighted.size // len(cells) * p * p
    if length > p * p:
        cells = (cells + np.arange(0, length, p * p)[:, None]).ravel()
    return np.bincount(cells, weighted.ravel(), length).reshape(*weighted.shape[:-1], p, p)
