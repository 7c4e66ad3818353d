"""Each correlation by maximum likelihood from its pair, with the margins held."""

from dataclasses import dataclass

import numpy as np

from pumice.arrays import Array
from pumice.polychoric.pairs import Pairs


@dataclass(frozen=True)
class Correlations:
    """The estimates for some pairs, with NaN where the data say nothing of a correlation.

    Influences are taken at `anchor`, which is the estimate unless that is NaN or `at_bound`.
    """

    pairs: Pairs
    rho: Array
    at_bound: Array
    anchor: Array

    @property
    def covariances(self) -> Array:
        return self.rho * self.scale

    @property
    def scale(self) -> Array:
        return self.pairs.first.sd[self.pairs.i] * self.pairs.second.sd[self.pairs.j]


def fit_correlations(pairs: Pairs) -> Correlations:
    rho, information = _maximise(pairs, _start(pairs))
    at_bound = np.abs(np.arctanh(rho)) > np.arctanh(pairs.bound) - 1e-6
    rho[at_bound] = np.copysign(pairs.bound, rho[at_bound])
    # A likelihood that rises all the way to ±1 can be so flat there that every score underflows.
    # Step back to where the variance is about 1: finite, and too large to earn any weight.
    anchor = rho.copy()
    while len(flat := np.flatnonzero(at_bound & (information < 1) & (np.abs(anchor) > 0.5))):
        anchor[flat] = np.copysign(1 - 1.5 * (1 - np.abs(anchor[flat])), anchor[flat])
        information[flat] = pairs.gradient(flat, anchor[flat])[1]
    known = information > 1e-8
    return Correlations(pairs, np.where(known, rho, np.nan), at_bound & known, anchor * known)


def _start(pairs: Pairs) -> Array:
    """The correlation of the expected residuals, corrected for their coarseness; 0 without rows."""
    first, second, weights = pairs.first, pairs.second, pairs.first.weights

    def total(left: Array, right: Array) -> Array:
        return (left * weights @ right.T)[pairs.i, pairs.j]

    squares = total(first.residuals**2, second.seen) * total(first.seen, second.residuals**2)
    spread = np.sqrt(squares).clip(1e-300)
    plain = total(first.residuals, second.residuals) / spread
    most = np.abs(plain).clip(0.9, pairs.bound)
    return (plain * total(first.seen, second.seen) / spread).clip(-most, most)


def _maximise(pairs: Pairs, start: Array) -> tuple[Array, Array]:
    """The roots of the gradients, and the sums of squared scores there.

    Steps are in Fisher's z: one of scoring, then secants. A step that leaves the bracket of the
    root, or shrinks too slowly, gives way to bisection, so that the search always ends.
    """
    found, information = start.copy(), np.zeros(len(start))
    chosen, z = np.arange(len(start)), np.arctanh(start)
    high = np.full(len(z), np.arctanh(pairs.bound))
    low, last_step, last_gradient, allowed = -high, z * np.nan, z * np.nan, z + np.inf
    while len(chosen):
        rho = np.tanh(z)
        gradient, information[chosen] = pairs.gradient(chosen, rho)
        gradient, squares = gradient * (1 - rho**2), information[chosen] * (1 - rho**2) ** 2
        rising = np.where(squares > 0, gradient, z) > 0
        low, high = np.where(rising, z, low), np.where(rising, high, z)
        with np.errstate(all="ignore"):
            secant = (last_gradient - gradient) / last_step
            step = gradient / np.where(secant > 0, secant, squares)
        close = gradient**2 < 1e-10 * squares  # within 1e-5 standard errors, before this step
        safe = (low < z + step) & (z + step < high) & (np.abs(step) < allowed)
        step = np.where(safe, step, np.where(close, 0, (low + high) / 2 - z))
        found[chosen] = np.tanh(z + step)
        allowed = np.nan_to_num(np.abs(last_step) / 2, nan=np.inf)
        going = ~close & (high - low > 1e-9)
        chosen, z, low, high, last_step, last_gradient, allowed = (
            each[going] for each in (chosen, z + step, low, high, step, gradient, allowed)
        )
    return found, information
