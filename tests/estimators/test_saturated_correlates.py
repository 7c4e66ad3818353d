"""Auxiliaries give exactly the saturated-correlates model written out by hand."""

import warnings

import numpy as np
import pytest

import pumice
from support import TWO, assert_same_fit, named

BY_HAND = TWO + "x7 + x8 ~~ x1 + x2 + x3 + x4 + x5 + x6\nx7 ~~ x8"
SHORT = TWO + "auxiliary = x7 + x8"
MIXED = {"se": "sandwich", "test": ["yuan.bentler.mplus", "yuan.bentler", "scaled.shifted"]}


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"estimator": "MLR", "test": ["browne.residual.nt", "browne.residual.adf"]},
        {"estimator": "MLF"},
        {"estimator": "MLR", "group": "sex", "group_equal": "loadings", "cluster": "agemo"},
        {**MIXED, "information": "expected"},
        {**MIXED, "observed_information": "hessian", "h1_information": "unstructured"},
        {**MIXED, "h1_information_meat": "unstructured", "omega_h1_information": "structured"},
    ],
    ids=str,
)
def test_equals_the_model_written_out(holes, options):
    short, by_hand = pumice.cfa(SHORT, holes, **options), pumice.cfa(BY_HAND, holes, **options)
    assert_same_fit(short, by_hand)
    names = ["npar", "df", "logl", "unrestricted_logl", "aic", "rmsea", "rmsea_robust"]
    np.testing.assert_allclose(short.fit_measures(names), by_hand.fit_measures(names), 1e-5)


def test_the_enlarged_model_has_the_written_out_estimates_and_errors(holes):
    structural = "f =~ x1 + x2 + x3\nx4 ~ f + x5\n"
    short = pumice.sem(structural + "auxiliary = x7", holes, estimator="MLR")
    by_hand = pumice.sem(structural + "x7 ~~ x1 + x2 + x3 + x4 + x5", holes, estimator="MLR")
    mine = short.parameter_estimates(auxiliary=True, standardized=True)
    theirs = by_hand.parameter_estimates(standardized=True)
    for column in ("est", "se", "std_all"):
        assert named(mine, column).to_dict() == pytest.approx(
            named(theirs, column).to_dict(), abs=1e-5
        )


def test_the_baseline_follows_enders_rules(holes):
    fit = pumice.sem("x1 + x2 ~ x4 + x5; x1 ~~ 0*x2; auxiliary = x7", holes)
    baseline = pumice.sem("x4 ~~ x5; x7 ~~ x1 + x2 + x4 + x5", holes).fit_measures(["chisq", "df"])
    np.testing.assert_allclose(fit.fit_measures(["baseline_chisq", "baseline_df"]), baseline, 1e-6)


def test_an_indefinite_theta_is_expected(holes):
    noise = np.random.default_rng(0).normal(0, 0.5, len(holes))
    holes["total"] = holes[["x4", "x5", "x6"]].mean(axis=1) + noise
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        fit = pumice.cfa(TWO, holes, auxiliary="total")
    assert np.linalg.eigvalsh(fit.matrices(auxiliary=True)["theta"])[0] < 0
    assert fit.admissible and not fit.notes


def test_complete_data_gain_nothing_from_auxiliaries(hs):
    assert_same_fit(pumice.cfa(TWO, hs, missing="fiml"), pumice.cfa(SHORT, hs))


def test_a_run_of_columns(holes):
    run = pumice.cfa(TWO + "auxiliary = x7 - x9 (m)", holes)
    assert_same_fit(run, pumice.cfa(SHORT, holes, auxiliary=["x9", "x7"]))
    assert_same_fit(run, pumice.cfa(TWO, holes, auxiliary="x7, x8 + x9"))
