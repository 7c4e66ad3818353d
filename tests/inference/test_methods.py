"""Every method gives its published formula, and every combination a result or an OptionError."""

import itertools

import numpy as np
import pytest

import pumice
from pumice.options import _CHOICES, ORDINAL_ESTIMATORS, SMALL_SAMPLE_TESTS
from support import ITEMS, ONE, THREE, TWO, jacobian, noted, read, row_logliks

MARKS = "closed =~ mechanics + vectors\nopen =~ algebra + analysis + statistics"
CONTINUOUS = [
    e for e in _CHOICES["estimator"] if e in ("uls", "wls") or e not in ORDINAL_ESTIMATORS
]


@pytest.mark.parametrize("estimator", CONTINUOUS)
@pytest.mark.parametrize("name", ["hs", "holes"])
def test_every_combination(request, name, estimator):
    data, fitted = request.getfixturevalue(name), 0
    for missing, se, test in itertools.product(*(_CHOICES[k] for k in ("missing", "se", "test"))):
        options = {"estimator": estimator, "missing": missing, "se": se, "test": test}
        slow = missing == "mi" or test in SMALL_SAMPLE_TESTS
        if slow and se not in ("robust", "two.stage") and test != "standard":
            continue  # Each choice meets only some of the other's.
        if missing == "mi":
            options |= {"imputations": 20, "seed": 0}
        elif se == "bootstrap" or test == "bollen.stine":
            options |= {"bootstrap": 3, "seed": 0}
        try:
            fit = pumice.sem("x1 ~ x4; x2 ~ x1", data, **options)
        except pumice.OptionError:
            continue
        fitted += 1
        assert se == "none" or np.isfinite(fit.parameter_estimates().se).all(), options
        if test != "none":
            assert np.isfinite(fit.test_statistics().loc[test, "stat"]), options
            assert np.isfinite(fit.fit_measures(["chisq", "cfi", "rmsea", "srmr"])).all(), options
    assert fitted >= 10


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"estimator": "MLM"}, "Use estimator='MLR'"),
        ({"estimator": "GLS"}, "two.stage"),
        ({"estimator": "MLR", "missing": "two.stage"}, "robust.two.stage"),
        ({"estimator": "MLR", "se": "standard"}, "robust.huber.white"),
        ({"missing": "listwise", "auxiliary": "x4"}, "cannot use auxiliary"),
        ({"fixed_x": True, "auxiliary": "x4"}, "always modelled"),
        ({"meanstructure": False}, "estimates the means"),
        ({"likelihood": "wishart"}, "needs complete data"),
        ({"bootstrap": 100}, "se='bootstrap'"),
        ({"group_equal": "loadings"}, "needs several groups"),
        ({"omega_information": "expected"}, "no effect"),
        ({"cluster": "agemo", "missing": "two.stage"}, "robust.two.stage"),
        ({"estimater": "MLR"}, "Did you mean 'estimator'"),
        ({"missing": "twostage"}, "Did you mean 'two.stage'"),
        ({"estimator": "WLSMV"}, "is for ordinal variables"),
        ({"missing": -99}, "na_values"),
        ({"std_lv": "yes"}, "True or False"),
    ],
    ids=str,
)
def test_options_without_a_meaning(holes, options, words):
    with pytest.raises(pumice.OptionError, match=words):
        pumice.cfa(ONE, holes, **options)


def test_values_take_any_case_and_a_pair_sets_errors_and_tests_apart(holes):
    both = pumice.cfa(ONE, holes, test="Yuan_Bentler", information=("First_Order", "EXPECTED"))
    errors = pumice.cfa(ONE, holes, estimator="MLF")
    tests = pumice.cfa(ONE, holes, test="yuan.bentler", information="expected")
    np.testing.assert_allclose(both.vcov(), errors.vcov())
    np.testing.assert_allclose(both.test_statistics().stat, tests.test_statistics().stat)


def test_savalei_and_rosseels_example(holes):
    tests = ["yuan.bentler.mplus", "yuan.bentler", "scaled.shifted"]
    found = pumice.cfa(THREE, holes, se="sandwich", test=tests).test_statistics()
    np.testing.assert_allclose(found.stat, [89.043, 89.654, 85.638, 74.233], atol=1e-3)
    np.testing.assert_allclose(
        found.loc["scaled.shifted", ["scaling_factor", "shift"]], [1.276, 4.441], atol=1e-3
    )


def test_yuan_and_bentlers_complete_data_row():
    """Their Table 1, which multiplies by N − 1."""
    marks = pumice.datasets.load("marks")
    ml = pumice.cfa(MARKS, marks, likelihood="wishart").fit_measures("chisq").item()
    wls = pumice.cfa(MARKS, marks, estimator="WLS", missing="robust.two.stage")
    assert (ml, wls.fit_measures("chisq").item()) == pytest.approx((2.07, 2.01), abs=0.005)


@pytest.mark.parametrize(
    "options", [{}, {"auxiliary": "x7"}, {"group": "sex", "group_equal": "loadings"}], ids=str
)
def test_the_published_ingredients_give_the_errors_and_tests(holes, options):
    fit = pumice.cfa(TWO, holes, se="sandwich", test="yuan.bentler", **options)
    m, tests = fit.ingredients(), fit.test_statistics()
    bread = np.linalg.inv(m["a_theta"])
    variances = dict(
        zip(m["a_theta"], (bread @ m["b_theta"].to_numpy() @ bread).diagonal(), strict=True)
    )
    np.testing.assert_allclose(
        [variances[n] / fit.nobs for n in fit.coef().index], np.diag(fit.vcov())
    )
    m = fit.ingredients(observed_information="h1")
    factor = np.trace(m["u"] @ m["omega"]) / tests.df.iloc[0]
    assert factor == pytest.approx(tests.scaling_factor["yuan.bentler"])
    scores = fit.casewise_scores()
    np.testing.assert_allclose(scores.T @ scores / fit.nobs, m["b_theta"], atol=1e-8)
    assert fit.casewise_loglik().sum() == pytest.approx(fit.fit_measures("logl").item())


def test_the_hessian_is_that_of_the_row_by_row_likelihood(holes):
    data = holes.head(40)[["x4", "x5", "x6", "x1"]]
    fit = pumice.cfa("f =~ x4 + x5 + x6 + x1", data)

    def loglik(theta):
        loadings = np.append(1, theta[:3])
        cov = theta[7] * np.outer(loadings, loadings) + np.diag(theta[3:7])
        return row_logliks(data, theta[8:], cov).sum()

    hessian = jacobian(lambda x: jacobian(loglik, x, 1e-4), fit.coef().to_numpy(), 1e-4)
    np.testing.assert_allclose(np.linalg.inv(fit.vcov()), -hessian, atol=2e-3)


@pytest.mark.parametrize("estimator", ["ML", "GLS", "ULS", "WLS"])
@pytest.mark.parametrize("missing", ["two.stage", "robust.two.stage"])
def test_two_stage_errors_are_savalei_and_bentlers_sandwich(holes, missing, estimator):
    fit = pumice.cfa(TWO, holes, auxiliary="x7", missing=missing, estimator=estimator)
    stage_one = pumice.cfa(TWO, holes, auxiliary="x7").ingredients(h1_information="unstructured")
    own = fit.ingredients()["delta"].index
    omega = stage_one["omega"].to_numpy()
    if missing == "two.stage":
        omega = np.linalg.inv(stage_one["a_beta"])
    omega, delta = omega[: len(own), : len(own)], fit.ingredients()["delta"].to_numpy()
    weight = {"ULS": np.eye(len(own)), "WLS": np.linalg.inv(omega)}.get(estimator)
    weight = fit.ingredients()["a_beta"].to_numpy() if weight is None else weight
    influence = np.linalg.solve(delta.T @ weight @ delta, delta.T @ weight)
    np.testing.assert_allclose(fit.vcov(), influence @ omega @ influence.T / fit.nobs, atol=1e-9)


def test_two_stage_labels_its_uncorrected_statistic_and_has_no_aic(holes):
    fit = pumice.cfa(TWO, holes, missing="two.stage")
    assert list(fit.test_statistics().index) == [
        "standard",
        "satorra.bentler",
        "browne.residual.nt",
    ]
    assert "Uncorrected" in str(fit.summary()) and "uncorrected" in fit.fit_measures().name
    assert "uncorrected" in str(fit.test_statistics()) and "aic" not in fit.fit_measures()


def test_a_singular_omega_says_how_many_rows_it_takes(holes):
    few = holes.head(50)[ITEMS]
    fit = pumice.cfa(THREE, few, missing="robust.two.stage")
    assert np.isnan(fit.test_statistics().stat["browne.residual.adf"])
    assert noted(fit, "at least 55 rows")
    with pytest.raises(pumice.DataError, match="at least 55 rows"):
        pumice.cfa(THREE, few, missing="robust.two.stage", estimator="WLS")


def test_the_minimum_chi_square_statistic_is_its_own_residual_test():
    options = {"missing": "robust.two.stage", "estimator": "WLS", "test": "browne.residual.adf"}
    stat = pumice.cfa(MARKS, read("marks_mcar"), **options).test_statistics().stat
    assert stat["standard"] == pytest.approx(stat["browne.residual.adf"] * 87 / 88)
