"""Notes on figures that are computed as defined, but are known to mislead in such data."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from pumice.data.sample import Group
from pumice.errors import listing
from pumice.inference.assessment import Assessment

_CLUSTERS = 30  # below which a sandwich is too small
_ROWS_FOR_SCORES = 5  # for each parameter; with fewer, first-order errors are over 10% too large
_STEADY_TESTS = {"scaled.shifted", "mean.var.adjusted", "bollen.stine"}


def method_notes(model: Assessment) -> Iterator[str]:
    """Each names the better choice."""
    if model.method.estimator == "uls":
        yield from _unweighted_notes(model)
    if model.solution.converged:
        yield from _error_notes(model)
        if model.method.tested and model.ingredients.df > 0:
            yield from _test_notes(model)


def _unweighted_notes(model: Assessment) -> Iterator[str]:
    if model.method.tested:
        yield (
            "The ULS statistic is no chi-square, so chisq and the plain fit indices use the "
            "residual-based test."
        )
    sample = model.ingredients.sample
    scales = np.array([group.scale[: sample.modelled] for group in sample.groups])
    if scales.max() > 5 * scales.min():
        yield (
            f"ULS weighs each moment in the data's units, and the standard deviations run from "
            f"{scales.min():.3g} to {scales.max():.3g}, so the fit neglects the small ones. ML and "
            "GLS do not depend on the units."
        )


def _error_notes(model: Assessment) -> Iterator[str]:
    method, sample, q = model.method, model.ingredients.sample, model.solution.structure.size
    by_formula = method.se not in ("bootstrap", "none")
    if sample.incomplete.any():
        of_errors = method.omega if method.two_stage else method.se_information
        expected = ["standard errors"] * (by_formula and of_errors.kind == "expected")
        for name, choice in method.tests.items():
            own = method.direct and not name.startswith("browne") and choice.kind == "expected"
            of_omega = name != "yuan.bentler.mplus" and method.omega.kind == "expected"
            expected += [f"test {name}"] * (name != "bollen.stine" and (own or of_omega))
        if expected:
            yield (
                f"Expected information, used in the {listing(expected)}, assumes values missing "
                "completely at random. Observed information, the default, holds under MAR too."
            )
    first_order = by_formula and method.se_information.kind == "first.order"
    if first_order and sample.nobs < _ROWS_FOR_SCORES * q:
        yield (
            f"First-order standard errors are too large with {sample.nobs:,} rows for {q} "
            "parameters. Use estimator='ML' or 'MLR', with its default information."
        )
    if sample.source is not None and sample.source.clusters is not None and method.se != "none":
        clusters = sum(_independent_units(group, sample.modelled) for group in sample.groups)
        if q < clusters < _CLUSTERS:
            yield (
                f"With only {clusters:.0f} clusters the standard errors tend to be too small. "
                "Judge the z values against t with one degree of freedom fewer than clusters."
            )


def _test_notes(model: Assessment) -> Iterator[str]:
    """A test gets a note by the rate at which it would reject a true model at 5%, given normality.

    A statistic weighted by the sandwich Ω is about Hotelling's T², and the likelihood ratio is
    about χ² over Bartlett's factor.
    """
    method, sample, df = model.method, model.ingredients.sample, model.ingredients.df
    groups, p, critical = len(sample.groups), sample.modelled, special.chdtri(df, 0.05)
    clustered = sample.source is not None and sample.source.clusters is not None
    few = (
        f"with {sample.nobs:,} rows{' in these clusters' * clustered} for {df:,} degrees of freedom"
    )
    wls = method.estimator == "wls" and method.robust_omega
    if wls or "browne.residual.adf" in method.tests:
        n = groups**2 / sum(1 / _independent_units(group, p) for group in sample.groups)
        if n <= df or special.fdtrc(df, n - df, critical * (n - df) / (n * df)) > 0.1:
            if wls:
                yield (
                    f"WLS rejects true models too often {few}, and its standard errors are too "
                    "small. Use estimator='MLR'."
                )
            elif np.isfinite(model.tests["browne.residual.adf"].stat):
                yield (
                    f"The residual-based ADF test rejects true models too often {few}. Rely on a "
                    "scaled test, such as test='scaled.shifted'."
                )
    steady = {"bollen.stine"} if method.two_stage else _STEADY_TESTS
    if not method.least_squares and not steady & method.tests.keys():
        factor = 1 - (2 * p + 11) / 6 * np.mean([1 / _informative(g, p) for g in sample.groups])
        if special.chdtrc(df, critical * max(factor, 0)) > 0.2:
            needs = " under FIML" if method.two_stage else " on the rows" * (sample.source is None)
            yield (
                f"With {sample.nobs:,} rows for {p} variables the chi-square tends to be too "
                f"large, and rejects true models too often; test='scaled.shifted'{needs} errs on "
                "the other side, if at all."
            )


def _informative(group: Group, modelled: int) -> float:
    """The rows behind an average covariance of the model's variables."""
    rows = group.rows
    shares = 1 - rows.patterns.missing[:, :modelled].mean(axis=1)
    return float(rows.pattern_sizes @ shares**2 / rows.size * group.nobs)


def _independent_units(group: Group, modelled: int) -> float:
    """The number of clusters, or without them of informative rows."""
    if group.cases is None or group.cases.clusters is None:
        return _informative(group, modelled)
    return group.cases.clusters.max() + 1
