"""What goes wrong is flagged, and gives no plausible number."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import pumice
from pumice import runtime
from support import THREE, TWO, noted


def test_no_convergence(hs):
    with pytest.warns(pumice.PumiceWarning, match="did not converge") as caught:
        fit = pumice.cfa(THREE, hs, max_iter=1)
    assert caught[0].filename == __file__
    assert not fit.converged and "did NOT end normally" in str(fit.summary(fit_measures=True))
    assert fit.vcov().isna().all(axis=None)
    assert fit.fit_measures(["chisq", "cfi", "rmsea", "srmr", "aic"]).isna().all()
    with pytest.raises(pumice.ModelError, match="did not converge"):
        fit.modification_indices()


def test_an_unidentified_model_names_its_parameters(holes):
    fit = pumice.cfa(TWO + "visual =~ NA*x1", holes, estimator="MLR")
    assert not fit.identified and noted(fit, "not identified", "visual=~x1", "visual~~visual")
    assert not noted(fit, "textual=~x5")
    assert fit.vcov().isna().all(axis=None)
    assert fit.fit_measures(["pvalue", "chisq_scaled", "cfi", "rmsea", "aic"]).isna().all()
    assert "not identified" in str(fit.summary(fit_measures=True))


def test_more_parameters_than_moments(hs):
    fit = pumice.cfa("f =~ x1 + x2", hs)
    assert noted(fit, "-1 degrees of freedom") and np.isnan(fit.fit_measures("chisq").item())


def test_a_baseline_that_does_not_converge(holes):
    fit = pumice.cfa(TWO, holes, auxiliary="x7")
    fit._model.method = replace(fit._model.method, max_iter=1)
    assert noted(fit, "baseline model did not converge")
    measures = fit.fit_measures()
    assert measures[["cfi", "tli", "cfi_robust"]].isna().all() and measures["rmsea"] > 0


def test_a_model_without_variances(hs):
    with pytest.raises(pumice.ModelError, match="fixed at zero or left out"):
        pumice.lavaan("f =~ x1 + x2 + x3", hs)


def test_a_slow_fit_shows_progress_and_stops_cleanly(holes, monkeypatch, capsys):
    from threadpoolctl import threadpool_info

    advance, before = runtime.Progress.advance, [pool["num_threads"] for pool in threadpool_info()]

    def interrupted(self):
        advance(self)
        raise KeyboardInterrupt

    monkeypatch.setattr(runtime, "_PATIENCE", 0)
    monkeypatch.setattr(runtime.Progress, "advance", interrupted)
    with pytest.raises(KeyboardInterrupt):
        pumice.cfa(TWO, holes)
    assert "Fitting" in capsys.readouterr().err
    assert [pool["num_threads"] for pool in threadpool_info()] == before


@pytest.mark.parametrize("model", ["f =~ NA*x1 + x2 + x3 + x4", "x1 ~ x2; x2 ~ x1"])
def test_a_flat_likelihood_is_unidentified_rather_than_unconverged(hs, model):
    fit = pumice.sem(model, hs)
    assert fit.converged and not fit.identified


@pytest.mark.parametrize("rows", [150, 220, 301])
@pytest.mark.parametrize("flaw", ["visual =~ NA*x1", "visual ~ textual; textual ~ visual"])
def test_an_unidentified_model_keeps_its_statistic(hs, rows, flaw):
    fit, identified = pumice.sem(TWO + flaw, hs[:rows]), pumice.sem(TWO, hs[:rows])
    assert fit.converged and not fit.identified
    np.testing.assert_allclose(fit.fit_measures("chisq"), identified.fit_measures("chisq"))


@pytest.mark.parametrize("order", ["a + b + c", "b + a + c", "c + a + b"])
def test_an_optimum_at_a_negative_factor_variance_is_found(order):
    cov = pd.DataFrame([[1, 0.4, 0.3], [0.4, 1, -0.1], [0.3, -0.1, 1]], list("abc"), list("abc"))
    fit = pumice.cfa(f"f =~ {order}", sample_cov=cov, sample_nobs=200)
    assert fit.converged and fit.coef()["f~~f"] < 0 and fit.fit_measures("chisq").item() == 0


@pytest.mark.parametrize("missing", ["fiml", "ml.x"])
def test_fixed_predictors_keep_their_moments_without_a_saturated_fit(hs, missing):
    hs.loc[3:, "x9"] = np.nan
    fit = pumice.sem("x4 ~ x5 + x6; x9 ~ x4", hs, missing=missing)
    assert noted(fit, "estimates stand")
    expected = hs[["x5", "x6"]].cov(ddof=0)
    np.testing.assert_allclose(fit.fitted()["cov"].loc[expected.index, expected.index], expected)


def test_too_few_clusters(hs):
    fit = pumice.cfa("f =~ x1 + a*x2 + b*x3 + x9", hs, cluster="school")
    assert noted(fit, "only 2 clusters")
    with pytest.raises(pumice.ModelError, match="singular"):
        fit.wald_test("a == 1; b == 1")


def test_a_definition_without_a_value(hs):
    model = "x4 ~ a*x1; sometimes := log(a - 0.33); never := sqrt(-a)"
    fit = pumice.sem(model, hs, se="bootstrap", bootstrap=100, seed=1)
    lost = fit.bootstrap_draws()["sometimes"].isna().sum()
    assert noted(fit, "sometimes", f"{lost} of the successful") and noted(fit, "never", "no finite")
    with pytest.warns(pumice.PumiceWarning, match="no value in up to"):
        fit.monte_carlo_intervals(seed=0)


@pytest.mark.parametrize(
    ("model", "options", "words"),
    [
        (TWO, {"missing": "fiml", "h1_information": "unstructured"}, "h1_information"),
        (TWO, {"int_lv_free": True}, "no mean structure"),
        (TWO, {"group": "sex", "group_equal": "regressions"}, "no such parameter"),
        ("x1 ~ a*x2", {"group": "sex"}, "equal in all groups"),
        ("x1 ~ c(a, b)*x2", {"group": "sex", "group_equal": "regressions"}, "leaves it free"),
        ("i =~ 1*x1 + 1*x2 + 1*x3; s =~ 0*x1 + 1*x2 + 2*x3", {}, "growth()"),
        ("x1 ~ x2 + x3; x2 ~~ x2", {}, "add x2~~x3"),
    ],
)
def test_surprises_are_noted(hs, model, options, words):
    assert noted(pumice.sem(model, hs, **options), words)
