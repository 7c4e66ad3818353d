"""Probabilities of intervals and rectangles under the standard normal, accurate in the tails."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, logsumexp, ndtr

from pumice.arrays import Array

FAR = 1e6
"""Stands for an infinite threshold, so that ∞ − ∞ and 0 × ∞ do not arise."""

RARE = 1e-8
"""A difference of distribution functions that is smaller than this has lost half its digits."""


def log_density(z: Array) -> Array:
    return -0.5 * (z * z + np.log(2 * np.pi))


def log_interval(lower: Array, upper: Array) -> Array:
    """log(Φ(upper) − Φ(lower)), from the nearer tail."""
    large, small = log_ndtr(np.minimum(upper, -lower)), log_ndtr(np.minimum(lower, -upper))
    return large + np.log(-np.expm1(small - large))


def interval_scores(cuts: Array) -> Array:
    """The derivatives (2, ...) of `log_interval` by the lower and the upper cut (2, ...)."""
    scores = np.exp(log_density(cuts) - log_interval(*cuts))
    scores[0] *= -1
    return scores


def bivariate_cdf(h: ArrayLike, k: ArrayLike, rho: ArrayLike) -> Array:
    """P(X ≤ h, Y ≤ k) for standard normals with correlation ρ, to 1e-14. The arguments broadcast.

    The derivative by ρ is the density. That is integrated from ρ = 0 over t = artanh ρ, in which
    it stays smooth up to ρ = ±1.

    >>> bivariate_cdf(0, 0, [-1, 0, 0.5, 1]).round(4) + 0
    array([0.    , 0.25  , 0.3333, 0.5   ])
    """
    h, k = np.clip(h, -FAR, FAR), np.clip(k, -FAR, FAR)
    with np.errstate(divide="ignore"):
        end = np.arctanh(rho).clip(-36, 36)
    nodes, weights = _legendre(6 + int(10 * np.fmax.reduce(np.abs(end), None, initial=0)))
    t = np.multiply.outer(nodes, end)
    heights = np.multiply.outer(weights, end) / (2 * np.pi * np.cosh(t))
    near = (np.abs(h) < 40) & (np.abs(k) < 40)  # the rest would underflow, which is slow
    apart, together = near * (h - k) ** 2 / -8, near * (h + k) ** 2 / -8
    integral = 0
    for height, a, b in zip(heights, 1 + np.exp(2 * t), 1 + np.exp(-2 * t), strict=True):
        integral += height * np.exp(a * apart + b * together)
    return (ndtr(h) * ndtr(k) + near * integral).clip(0, 1)


def log_cells(h: Array, k: Array, rho: Array, wanted: Array) -> Array:
    """Log-probabilities (a, b, ...) of the cells between cuts h (a + 1, ...) and k (b + 1, ...).

    A cell that is not wanted gets +∞, so that whatever is divided by its probability is zero.
    """
    below = ndtr(h)[:, None] * ndtr(k) + 0 * rho  # which is exact where a cut is infinite
    a, b = ((np.abs(cuts) < FAR).reshape(len(cuts), -1).any(axis=1) for cuts in (h, k))
    below[np.ix_(a, b)] = bivariate_cdf(h[a, None], k[b], rho)
    cells = np.diff(np.diff(below, axis=0), axis=1)
    logs = np.where(wanted, np.log(np.maximum(cells, RARE)), np.inf)
    rare = wanted & (cells < RARE)
    if rare.any():
        sides = np.broadcast_arrays(h[:-1, None], h[1:, None], k[:-1], k[1:], rho)
        logs[rare] = _log_rare_cells(*(side[rare] for side in sides))
    return logs


def _log_rare_cells(left: Array, right: Array, lower: Array, upper: Array, rho: Array) -> Array:
    """log ∫ φ(x) P(lower < Y ≤ upper | x) dx, outwards from the cell's densest point.

    One careless answer to two items that correlate 0.95 has a probability near 1e-20.
    """
    peak = np.clip(0, left, right)
    for _ in range(2):
        peak = np.clip(rho * np.clip(rho * peak, lower, upper), left, right)
    reach = np.stack([left - peak, right - peak]).clip(-9, 9)
    nodes, weights = (column[:, None, None] for column in _legendre(64))
    x, width = peak + reach * nodes**4, np.abs(reach) * 4 * nodes**3 * weights
    spread = np.sqrt(1 - rho**2)
    logs = log_density(x) + log_interval((lower - rho * x) / spread, (upper - rho * x) / spread)
    return logsumexp(logs, axis=(0, 1), b=width)


@cache
def _legendre(count: int) -> tuple[Array, Array]:
    """Gauss-Legendre nodes and weights on (0, 1)."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2
