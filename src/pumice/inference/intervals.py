"""Standard errors, p-values and confidence intervals, by the delta method or from draws."""

from typing import NamedTuple

import numpy as np
from scipy import special

from pumice.arrays import Array, row_products

BOOTSTRAP_INTERVALS = ("perc", "norm", "basic", "bca.simple", "bca")
_ZERO = 1e-4  # standard errors: the precision of a draw, so that one at a bound of zero counts


class Inferred(NamedTuple):
    """Arrays of shape (k,). A quantity that does not vary has the standard error 0 and no test."""

    est: Array
    se: Array
    z: Array
    pvalue: Array
    ci_lower: Array
    ci_upper: Array


@np.errstate(all="ignore")
def by_normal_theory(est: Array, se: Array, level: float) -> Inferred:
    z = np.where(se > 0, est / se, np.nan)
    margin = special.ndtri((1 + level) / 2) * se
    return Inferred(est, se, z, 2 * special.ndtr(-np.abs(z)), est - margin, est + margin)


def by_delta_method(est: Array, slopes: Array, covariance: Array, level: float) -> Inferred:
    """From the quantities' gradients (k, q) and the parameters' covariance (q, q)."""
    varying = row_products(slopes, slopes) != 0
    variances = np.where(varying, row_products(slopes @ covariance, slopes), 0)
    return by_normal_theory(
        est, np.where(np.isfinite(est), np.sqrt(variances.clip(0)), np.nan), level
    )


@np.errstate(all="ignore")
def from_draws(
    est: Array, draws: Array, level: float, kind: str, jackknife: Array | None = None
) -> Inferred:
    """From draws (D, k), of which those that are not finite are left out.

    A p-value is the smallest α at which the interval of this kind excludes zero.
    """
    columns = [np.sort(column[np.isfinite(column)]) for column in draws.T]
    se = np.array([column.std(ddof=1) if len(column) > 1 else np.nan for column in columns])
    se[se <= 1e-13 * np.abs(est)] = 0
    found = by_normal_theory(est, se, level)
    for k in np.flatnonzero(se > 0) if kind != "norm" else ():
        ordered = 2 * est[k] - columns[k][::-1] if kind == "basic" else columns[k]
        ordered = np.where(np.abs(ordered) < _ZERO * se[k], 0.0, ordered)
        bias = special.ndtri(np.mean(ordered < est[k])) if kind.startswith("bca") else 0.0
        acceleration = 0.0 if jackknife is None else _acceleration(jackknife[:, k])
        found.ci_lower[k], found.ci_upper[k], found.pvalue[k] = _percentiles(
            ordered, level, bias, acceleration
        )
    return found


def _acceleration(jackknife: Array) -> float:
    """A sixth of the skewness of the influence values (Efron, 1987)."""
    kept = jackknife[np.isfinite(jackknife)]
    influence = kept.mean() - kept if len(kept) else kept
    return float((influence**3).sum() / (6 * (influence**2).sum() ** 1.5))


def _percentiles(
    ordered: Array, level: float, bias: float, acceleration: float
) -> tuple[float, float, float]:
    """The BCa limits and their p-value; without bias and acceleration, the percentile ones."""
    shares = np.arange(1, len(ordered) + 1) / (len(ordered) + 1)
    shifted = bias + special.ndtri([(1 - level) / 2, (1 + level) / 2])
    adjusted = bias + shifted / np.maximum(1 - acceleration * shifted, 0)
    lower, upper = np.interp(special.ndtr(adjusted), shares, ordered)
    below, tied = np.interp(0, ordered, shares, left=0, right=1), shares[ordered == 0]
    if len(tied):  # an interval includes zero as soon as it reaches the nearest of these
        below = np.clip(0.5, tied[0], tied[-1])
    at_zero = special.ndtri(below) - bias
    reached = np.isfinite(at_zero) and 1 + acceleration * at_zero > 0
    pvalue = (
        2 * special.ndtr(-abs(at_zero / (1 + acceleration * at_zero) - bias)) if reached else 0.0
    )
    return lower, upper, pvalue if np.isfinite(bias + acceleration) else np.nan
