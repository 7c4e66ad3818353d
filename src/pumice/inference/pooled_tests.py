"""One test from those of m imputed sets. Each is an F, which is reported as its df times that."""

import numpy as np
from scipy import special

from pumice.arrays import Array
from pumice.inference.model_tests import NAN, ModelTest


def d2(statistics: Array, df: float) -> ModelTest:
    """From the sets' χ² statistics alone (Li, Meng, Raghunathan and Rubin, 1991)."""
    m = len(statistics)
    increase = (1 + 1 / m) * np.sqrt(statistics.clip(0)).var(ddof=1)
    stat = (statistics.mean() - df * increase * (m + 1) / (m - 1)) / (1 + increase)
    return _test(stat, df, df ** (-3 / m) * (m - 1), increase) if df else ModelTest(0.0, 0)


def d3(statistics: Array, pooled: float, df: float) -> ModelTest:
    """With the mean likelihood ratio at the pooled estimates (Meng and Rubin, 1992)."""
    return _by_likelihood(statistics, pooled, df, small_sample=True)


def d4(statistics: Array, stacked: float, df: float) -> ModelTest:
    """With that of the stacked sets, divided by their number (Chan and Meng, 2022)."""
    return _by_likelihood(statistics, stacked, df, small_sample=False)


def _by_likelihood(statistics: Array, common: float, df: float, small_sample: bool) -> ModelTest:
    if not df:
        return ModelTest(0.0, 0)
    m = len(statistics)
    t = df * (m - 1)
    increase = max((m + 1) * (statistics.mean() - common) / t, 0)
    stat = common / (1 + increase)
    if not small_sample:
        return _test(stat, df, t, increase)
    if t > 4:
        return _test(stat, df, t - 4, increase / (1 - 2 / t), least=4)
    return _test(stat, df, t * (1 + 1 / df) / 2, increase)


def _test(stat: float, df: float, scale: float, increase: float, least: float = 0) -> ModelTest:
    """F has ``least + scale (1 + 1/increase)²`` degrees of freedom in its denominator."""
    if not np.isfinite(stat):
        return ModelTest(NAN, df)
    stat, below = max(float(stat), 0.0), least + scale * (1 + 1 / max(increase, 1e-5)) ** 2
    return ModelTest(stat, df, float(special.fdtrc(df, below, stat / df)))
