"""The distribution of Q = Σ λ χ²₁, with all its digits however far out in a tail.

With K the cumulant generating function of Q, a tail is the integral of exp(K(s) − sx) / 2πis along
any path that crosses the real axis once, to the left of K's singularities: the upper tail if it
passes to the right of 0, and else minus the lower one. On a hyperbola through the saddle point the
integrand falls off so fast that the trapezoid rule gives twelve digits.
"""

import numpy as np
import scipy
from scipy import special

from pumice.arrays import Array

_STEP = 0.04
_ALONG = np.arange(0, 8, _STEP)
_BEND = 0.4  # under 1, or the integrand would grow before it falls
_PATH = _BEND * (np.cosh(_ALONG) - 1) + 1j * np.sinh(_ALONG)
_WEIGHTS = (_BEND * np.sinh(_ALONG) + 1j * np.cosh(_ALONG)) * np.where(_ALONG, _STEP, _STEP / 2)
_UNDERFLOW = -700


def log_tail(x: float, weights: Array) -> float:
    """log P(Q > x), for weights that are not negative."""
    x, (roots, counts) = x / weights.max(), np.unique(weights / weights.max(), return_counts=True)
    if x < 1e-100:
        return 0.0
    upper = x > counts @ roots

    def slope(s: float) -> float:
        return float(counts @ (roots / (1 - 2 * roots * s)) - x - 1 / s)

    ends = (
        (1 / (4 * counts.sum() + 4), 0.5 - 1 / (4 * x + 16))
        if upper
        else (-(counts.sum() + 2) / x, -1 / x)
    )
    saddle = scipy.optimize.brentq(slope, *ends, xtol=1e-300, rtol=1e-10)
    tilted = roots / (1 - 2 * roots * saddle)
    width = (2 * counts @ tilted**2 + saddle**-2) ** -0.5
    steps = width * _PATH
    exponent = -counts @ np.log1p(-2 * tilted[:, None] * steps) / 2 - steps * x
    integral = width * (np.exp(exponent) / (saddle + steps) @ _WEIGHTS).imag / np.pi
    found = np.log(abs(integral)) - counts @ np.log1p(-2 * roots * saddle) / 2 - saddle * x
    return float(found if upper else np.log1p(-np.exp(found)))


def chi_square_quantile(log_p: float, df: int) -> float:
    """The χ² that has this log of its upper tail."""
    if log_p > -1:
        return float(2 * special.gammaincinv(df / 2, -np.expm1(log_p)))
    if log_p > _UNDERFLOW:
        return float(special.chdtri(df, np.exp(log_p)))
    return scipy.optimize.brentq(lambda x: log_tail(x, np.ones(df)) - log_p, df, 4 * (df - log_p))
