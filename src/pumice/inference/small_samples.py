"""Where a test would reject a true model too often at 5%."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from pumice.data.sample import Group
from pumice.errors import Remark
from pumice.inference.ingredients import Ingredients

_STEADY = {"bollen.stine", "scaled.shifted", "mean.var.adjusted", "rls"}
_STRAIN = 0.25  # from which the mean-scaled tests reject 10% or more in the small-sample study


def too_few_for_omega(model: Ingredients) -> str:
    """The sample in words, if a statistic weighted by Ω⁻¹, which is about Hotelling's T², fails."""
    sample, df = model.sample, model.df
    if not _is_tested(model):
        return ""
    units = [group.clusters or _informative(group, sample.modelled) for group in sample.groups]
    n, critical = len(units) ** 2 / sum(1 / each for each in units), special.chdtri(df, 0.05)
    if n > df and special.fdtrc(df, n - df, critical * (n - df) / (n * df)) <= 0.1:
        return ""
    within = " in these clusters" * bool(sample.design.cluster)
    return f"with {sample.nobs:,} rows{within} for {df:,} degrees of freedom"


def small_sample_note(model: Ingredients, remedy: str) -> Iterator[str]:
    """On the likelihood ratio, plain or mean-scaled, unless the fit has a steadier test."""
    sample, method, df, p = model.sample, model.method, model.df, model.sample.modelled
    if not _is_tested(model) or method.small_sample_test or _STEADY & method.tests.keys():
        return
    note = (
        "With {} for {} variables{} the chi-square tends to be too large, and rejects true models "
        "too often; use {}."
    )
    groups = len(sample.groups)
    rows = f"{sample.nobs:,} rows" + f" in {groups:,} groups" * (groups > 1)
    # For normal data the likelihood ratio is about χ² over Bartlett's factor.
    shares = [1 / _informative(g, p) for g in sample.groups]
    factor = 1 - (2 * p + 11) / 6 * sum(shares) / len(shares)
    if special.chdtrc(df, special.chdtri(df, 0.05) * max(factor, 0)) > 0.2:
        yield note.format(rows, p, "", remedy)
    elif method.scaled_test and (strain := _strain(model)) > _STRAIN / 20:
        kurtosis = max(float(np.mean([_kurtosis(g, p) for g in sample.groups])), 0.0)
        if strain * (1 + kurtosis / 2) > _STRAIN:
            shape = f" whose mean excess kurtosis is {kurtosis:.1f}," * (kurtosis > 1)
            yield Remark(note.format(rows, p, shape, remedy))


def _strain(model: Ingredients) -> float:
    """The statistic's bias grows as df · p / n, and its standard deviation as √df."""
    groups = model.sample.groups
    return float(np.sqrt(model.df) * model.sample.modelled * np.mean([1 / g.nobs for g in groups]))


def _kurtosis(group: Group, modelled: int) -> float:
    """The mean excess kurtosis of the model's variables."""
    if group.cases is None:
        return 0.0
    each = group.cases.rows.kurtosis[:modelled]
    return float(np.mean(each[~np.isnan(each)]))


def _is_tested(model: Ingredients) -> bool:
    return model.estimates.converged and model.method.tested and model.df > 0


def _informative(group: Group, modelled: int) -> float:
    """The rows behind an average covariance of the model's variables."""
    rows = group.rows
    shares = 1 - rows.patterns.missing[:, :modelled].mean(axis=1)
    return float(rows.pattern_sizes @ shares**2 / rows.size * group.nobs)
