"""Where a test would reject a true model too often at 5%, even for normal data."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from pumice.data.sample import Group
from pumice.inference.ingredients import Ingredients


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


def bartlett_note(model: Ingredients, steady: set[str], needs: str) -> Iterator[str]:
    """The likelihood ratio is about χ² over Bartlett's factor. The ``steady`` tests hold up."""
    sample, df, p = model.sample, model.df, model.sample.modelled
    if _is_tested(model) and not {*steady, "bollen.stine"} & model.method.tests.keys():
        factor = 1 - (2 * p + 11) / 6 * np.mean([1 / _informative(g, p) for g in sample.groups])
        if special.chdtrc(df, special.chdtri(df, 0.05) * max(factor, 0)) > 0.2:
            yield (
                f"With {sample.nobs:,} rows for {p} variables the chi-square tends to be too "
                f"large, and rejects true models too often; test='scaled.shifted'{needs} errs on "
                "the other side, if at all."
            )


def _is_tested(model: Ingredients) -> bool:
    return model.estimates.converged and model.method.tested and model.df > 0


def _informative(group: Group, modelled: int) -> float:
    """The rows behind an average covariance of the model's variables."""
    rows = group.rows
    shares = 1 - rows.patterns.missing[:, :modelled].mean(axis=1)
    return float(rows.pattern_sizes @ shares**2 / rows.size * group.nobs)
