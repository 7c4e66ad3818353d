"""The formulas of the fit indices, for any statistic and its expected value."""

from typing import NamedTuple

import numpy as np
from scipy import special

from pumice.inference.model_tests import NAN

CLOSE, NOT_CLOSE, RMSEA_LEVEL = 0.05, 0.08, 0.90


class Misfit(NamedTuple):
    """A statistic that is about scale · χ²(df) when the model is right."""

    stat: float
    df: float
    scale: float = 1.0

    @property
    def excess(self) -> float:
        return self.stat - self.scale * self.df


def _ratio(numerator: float, denominator: float) -> float:
    return numerator / denominator if denominator else NAN


def incremental(model: Misfit, baseline: Misfit) -> dict[str, float]:
    """The indices that set a model against the baseline."""
    excess, worst = model.excess, baseline.excess
    unexplained = np.maximum(excess, 0)
    most = float(np.maximum(unexplained, worst))
    tli = 1 - _ratio(excess * baseline.df, worst * model.df) if model.df else 1.0 + 0 * worst
    return {
        "cfi": float(1 - unexplained / most) if most else 1.0,
        "tli": tli,
        "nnfi": tli,
        "rni": 1 - _ratio(excess, worst),
    }


def normed(model: Misfit, baseline: Misfit) -> dict[str, float]:
    """The incremental indices that rest on the statistics themselves."""
    gain = baseline.stat - model.stat
    nfi = _ratio(gain, baseline.stat)
    return {
        "rfi": 1 - _ratio(model.stat * baseline.df, baseline.stat * model.df)
        if model.df
        else 1.0 + 0 * nfi,
        "nfi": nfi,
        "pnfi": _ratio(model.df, baseline.df) * nfi,
        "ifi": _ratio(gain, baseline.stat - model.df),
    }


def rmsea(point: Misfit, interval: Misfit, rows: float, groups: int) -> dict[str, float]:
    """RMSEA. Its interval and tests take stat / scale of ``interval`` as noncentral χ²."""
    names = ("rmsea", "rmsea_ci_lower", "rmsea_ci_upper", "rmsea_pvalue", "rmsea_notclose_pvalue")
    if not np.isfinite(point.stat) or (point.df and not np.isfinite(interval.excess)):
        return dict.fromkeys(names, NAN)
    if not point.df:
        return dict(zip(names, (0.0, 0.0, 0.0, NAN, NAN), strict=True))
    stat, df = interval.stat / interval.scale, interval.df
    unit = rows * df / (groups * interval.scale)  # the noncentrality at an RMSEA of 1
    tail = (1 - RMSEA_LEVEL) / 2
    values = (
        np.sqrt(groups * max(point.excess, 0) / (rows * point.df)),
        np.sqrt(_noncentrality(stat, df, 1 - tail) / unit),
        np.sqrt(_noncentrality(stat, df, tail) / unit),
        1 - _noncentral_cdf(stat, df, unit * CLOSE**2),
        _noncentral_cdf(stat, df, unit * NOT_CLOSE**2),
    )
    return dict(zip(names, map(float, values), strict=True))


def _noncentral_cdf(stat: float, df: float, noncentrality: float) -> float:
    return float(special.chndtr(stat, df, noncentrality))


def _noncentrality(stat: float, df: float, probability: float) -> float:
    """The noncentrality at which the statistic is this quantile; 0 if it is lower even then."""
    if special.chdtr(df, stat) <= probability:
        return 0.0
    found = float(special.chndtrinc(stat, df, probability))
    if abs(_noncentral_cdf(stat, df, found) - probability) < 1e-7:
        return found
    from scipy.optimize import brentq  # older scipy inverts only up to a noncentrality of 10,000

    return float(brentq(lambda at: _noncentral_cdf(stat, df, at) - probability, 0, 2 * stat + 100))
