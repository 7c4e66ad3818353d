"""Factor scores from ordinal and continuous variables: the mode of each row's posterior.

Given a row's continuous values, the factors are m + Lz with z standard normal, and the responses
are μ + Az + e. With independent e, the log posterior of z is −z′z/2 plus the log probability of
each response's interval. That is concave, so Newton's method finds its one mode.
"""

from typing import NamedTuple

import numpy as np

from pumice.arrays import Array, NotComputable, diagonal, outer, times
from pumice.errors import Noted, listing
from pumice.follow_up.factor_scores import precisions
from pumice.model.table import THRESHOLD
from pumice.optimise.estimates import Estimates
from pumice.polychoric.normal import FAR, interval_scores, log_interval

_BLOCK_CELLS = 2**21
_ZERO = 1e-8  # of a variance in standard units
_NEGLIGIBLE = 1e-3  # a correlation among the e


class _Given(NamedTuple):
    """The r responses and k factors given the continuous values, for each pattern of those."""

    weights: Array  # (patterns, m, p) of the values, in the means of all variables
    root: Array  # (patterns, k, k) L
    loadings: Array  # (patterns, r, k) A
    errors: Array  # (patterns, r, r) the covariances of e

    @classmethod
    def of(cls, cov: Array, seen: Array, items: Array) -> "_Given":
        p = seen.shape[1]
        weights = cov[:, :p] @ precisions(cov[:p, :p], seen)
        left = cov - weights @ cov[:p]
        roots, axes = np.linalg.eigh(left[:, p:, p:])
        if roots.min() < -_ZERO:
            raise NotComputable("the estimates are inadmissible. See the fit's notes")
        spread = np.sqrt(np.where(roots > _ZERO, roots, 0))[:, None]
        loadings = left[:, items, p:] @ axes / np.where(spread > 0, spread, np.inf)
        errors = left[:, items[:, None], items] - loadings @ loadings.mT
        return cls(weights, axes * spread, loadings, errors)


def posterior_modes(estimates: Estimates, group: int, values: Array) -> Noted[tuple[Array, Array]]:
    """Scores and standard errors (n, factors) for rows (n, p), with categories counted from 0.

    Standard errors come from the curvature at the mode, and take the estimates as known.
    """
    table, structure = estimates.table, estimates.structure
    implied, scales, p = estimates.implied[group].as_written, structure.scales[group], len(values.T)
    items = np.flatnonzero(table.categories)
    names, tied = np.array(table.variables.observed)[items], np.zeros(len(items), dtype=bool)
    residuals = (values - structure.centres[group]) / scales[:p] - implied.moments.mean
    residuals[:, items] = np.nan
    bounds = _intervals(estimates, group, values[:, items])
    found = np.empty((2, len(values), len(scales) - p))
    length = max(_BLOCK_CELLS // len(scales) ** 2, 1)
    for run in (slice(start, start + length) for start in range(0, len(values), length)):
        seen, pattern = np.unique(~np.isnan(residuals[run]), axis=0, return_inverse=True)
        given, pattern = _Given.of(implied.cov, seen, items), pattern.ravel()
        if (exact := (diagonal(given.errors) < _ZERO).any(axis=0)).any():
            raise NotComputable(
                f"the ordinal variable {listing(names[exact])} has no positive residual variance, "
                "so the posterior has no mode. Drop it, or fix that variance above zero"
            )
        spread = np.sqrt(diagonal(given.errors))
        related = np.abs(given.errors) > _NEGLIGIBLE * outer(spread, spread)
        tied |= (related.sum(axis=2) > 1).any(axis=0)
        means = implied.mean + times(given.weights[pattern], np.nan_to_num(residuals[run]))
        spread, root = spread[pattern], given.root[pattern]
        mode, curvature = _mode(
            (bounds[:, run] - means[:, items]) / spread, given.loadings[pattern] / spread[..., None]
        )
        found[0, run] = means[:, p:] + times(root, mode)
        found[1, run] = np.sqrt(diagonal(root @ np.linalg.solve(curvature, root.mT)))
    found[:, np.isnan(values).all(axis=1)] = np.nan
    note = (
        f"The ordinal variables {listing(names[tied])} are related beyond what the factors "
        "explain. The scores take them as independent given the factors, so they and their "
        "standard errors are approximate. To allow for a residual covariance, write it as a factor."
    )
    return Noted((found[0] * scales[p:], found[1] * scales[p:]), [note] if tied.any() else [])


def _intervals(estimates: Estimates, group: int, codes: Array) -> Array:
    """(2, n, r) the thresholds around each answer; the whole line for a missing one."""
    table = estimates.table
    rows = table.ordered_rows(THRESHOLD, group)
    cuts, owner = (estimates.values / estimates.structure.units)[rows], table.cells.target[rows]
    bounds = np.empty((2, *codes.shape))
    for j, item in enumerate(np.flatnonzero(table.categories)):
        edges = np.concatenate([[-FAR], cuts[owner == item], [FAR]])
        if (np.diff(edges) <= 0).any():
            name = table.variables.observed[item]
            raise NotComputable(f"the thresholds of {name} do not increase. Constrain them less")
        bounds[0, :, j] = edges[np.nan_to_num(codes[:, j], nan=0).astype(int)]
        bounds[1, :, j] = edges[np.nan_to_num(codes[:, j] + 1, nan=-1).astype(int)]
    return bounds


def _mode(bounds: Array, loadings: Array) -> tuple[Array, Array]:
    """The mode (n, k) of z and the curvature there, if Az + e lies within the bounds (2, n, r)."""

    def height(z: Array) -> Array:
        return log_interval(*(bounds - times(loadings, z))).sum(axis=1) - np.vecdot(z, z) / 2

    z = np.zeros((len(loadings), loadings.shape[2]))
    for _ in range(200):
        cuts = bounds - times(loadings, z)
        scores = interval_scores(cuts)
        pull = scores.sum(axis=0)
        bend = pull**2 + (cuts * scores).sum(axis=0)
        curvature = np.eye(z.shape[1]) + loadings.mT @ (loadings * bend[..., None])
        gradient = -z - times(loadings.mT, pull)
        step = np.linalg.solve(curvature, gradient[..., None])[..., 0]
        if np.vecdot(step, gradient).max() < 1e-12:
            return z + step, curvature
        floor = height(z) - 1e-9
        for _ in range(40):
            if not (worse := ~(height(z + step) >= floor)).any():
                break
            step[worse] /= 2
        z += step
    raise NotComputable("the mode of a row's posterior was not found. Check the data for outliers")
