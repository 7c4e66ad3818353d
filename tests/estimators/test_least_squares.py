"""The ULS statistic has the units of the data. Nothing that is made from it may."""

import numpy as np
import pytest

import pumice
from support import ITEMS, TWO, noted

IN_UNITS = "fmin|^rmr|scaling_factor"


@pytest.mark.parametrize(
    "options",
    [
        {"test": ["satorra.bentler", "bollen.stine"], "bootstrap": 20, "seed": 0},
        {"test": "mean.var.adjusted", "se": "robust.sem", "group": "sex"},
        {"missing": "two.stage", "test": "scaled.shifted"},
        {"missing": "robust.two.stage", "auxiliary": "x7", "group": "sex"},
    ],
    ids=str,
)
def test_no_verdict_depends_on_the_unit(hs, holes, options):
    data = holes if "missing" in options else hs

    def figures(unit):
        scaled = data.assign(**{x: data[x] * unit for x in ITEMS})
        fit, wider = (
            pumice.cfa(TWO + more, scaled, estimator="ULS", **options) for more in ("", "x2 ~~ x3")
        )
        measures = fit.fit_measures()
        assert measures.filter(regex="^(rmsea|cfi).*robust").notna().sum() == 6
        return np.r_[
            measures.drop(measures.filter(regex=IN_UNITS).index),
            fit.test_statistics().pvalue,
            fit.modification_indices()[["mi", "sepc_all"]].to_numpy().ravel(),
            fit.score_test(add="x2 ~~ x3; x1 ~~ x4").pvalue,
            pumice.lr_test(fit, wider).pvalue,
            fit.parameter_estimates().z,
        ]

    expected = figures(1)
    for unit in 10 ** np.random.default_rng(0).uniform([-5, 3], [-4, 4]):
        np.testing.assert_allclose(figures(unit), expected, 1e-3, 1e-4)


def test_robust_rmsea_is_that_of_the_ml_discrepancy(hs):
    fit = pumice.cfa(TWO, hs, estimator="ULS", se="robust.sem", test="satorra.bentler")
    n, cov, parts = len(hs) - 1, hs[ITEMS[:6]].cov().to_numpy(), fit.ingredients()
    ratio = np.linalg.solve(fit.fitted()["cov"], cov)
    stat = n * (ratio.trace() - np.linalg.slogdet(ratio)[1] - 6)
    a, b = np.triu_indices(6)
    weight = np.linalg.inv(cov[a][:, a] * cov[b][:, b] + cov[a][:, b] * cov[b][:, a])
    residual = np.eye(21) - parts["delta"].to_numpy() @ np.linalg.pinv(parts["delta"])
    expected = np.trace(weight @ residual @ parts["omega"].to_numpy() @ residual.T)
    found = fit.fit_measures()["rmsea_robust"]
    assert found == pytest.approx(np.sqrt((stat - expected) / (n * 8)), rel=1e-4)


def test_unlike_units_are_noted(hs):
    assert not noted(pumice.cfa(TWO, hs, estimator="ULS"), "units")
    assert noted(pumice.cfa(TWO, hs.assign(x2=10 * hs.x2), estimator="ULS"), "units", "GLS")
