"""Standard normal variables that are known to lie in intervals."""

from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri, ndtri_exp

from pumice.arrays import Array

_SMALL = 1e-9  # below this, a difference of two probabilities has too few digits
_SIGNED_PEAK = np.array([[-1], [1]]) / np.sqrt(2 * np.pi)


class Intervals(NamedTuple):
    bounds: Array  # (chains, 2, n) lower and upper
    below: Array  # (chains, n) the probability below each interval
    mass: Array  # (chains, n) the probability in it, unless that is tiny
    log_mass: Array  # (chains, n) its logarithm, however tiny
    slopes: Array  # (chains, 2, n) its derivatives by the bounds

    @classmethod
    def between(cls, bounds: Array, finite: slice) -> "Intervals":
        """With the lower and upper bounds end to end, −∞ precedes ``finite`` and +∞ follows it."""
        chains = len(bounds)
        inner = bounds.reshape(chains, -1)[:, finite]
        cumulative, slopes = np.zeros(bounds.shape), np.zeros(bounds.shape)
        cumulative[:, 1] = 1
        ndtr(inner, out=cumulative.reshape(chains, -1)[:, finite])
        np.exp(-0.5 * inner * inner, out=slopes.reshape(chains, -1)[:, finite])
        mass = np.maximum(cumulative[:, 1] - cumulative[:, 0], _SMALL / 2)
        log_mass = np.log(mass)
        slopes *= _SIGNED_PEAK / mass[:, None]
        if (remote := mass < _SMALL).any():
            pairs = bounds.swapaxes(0, 1)[:, remote]
            _, far, near = _in_lower_tail(pairs)
            log_mass[remote] = exact = near + np.log(-np.expm1(far - near))
            slopes.swapaxes(0, 1)[:, remote] = _SIGNED_PEAK * np.exp(-0.5 * pairs**2 - exact)
        return cls(bounds, cumulative[:, 0], mass, log_mass, slopes)

    def quantiles(self, shares: Array) -> Array:
        """(chains, n) the values with these shares of their intervals' probability below them."""
        values = ndtri(np.clip(self.below + shares * self.mass, 1e-300, 1 - 1e-16))
        if (remote := self.mass < _SMALL).any():
            sign, far, _ = _in_lower_tail(self.bounds.swapaxes(0, 1)[:, remote])
            share = np.where(sign > 0, shares[remote], 1 - shares[remote]).clip(1e-300)
            inside = np.log(share) + self.log_mass[remote]
            values[remote] = sign * ndtri_exp(np.logaddexp(far, inside))
        return values


def _in_lower_tail(pairs: Array) -> tuple[Array, Array, Array]:
    """Signs that reflect intervals (2, n) into the lower tail, and log Φ at their ends there."""
    sign = np.where(pairs[0] > -pairs[1], -1.0, 1.0)
    far, near = log_ndtr(np.sort(sign * pairs, axis=0))
    return sign, far, near
