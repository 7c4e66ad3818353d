import numpy as np
import pytest

import pumice
from pumice.moments import saturated
from support import ONE, TWO


def test_columns_hold_the_separate_fits(holes):
    comparison = pumice.compare(TWO + "auxiliary = x7", holes)
    robust = pumice.cfa(TWO, holes, auxiliary="x7", missing="robust.two.stage")
    listwise = pumice.cfa(TWO, holes, missing="listwise")
    for name, fit in (("Robust 2S", robust), ("Listwise", listwise)):
        expected = fit.parameter_estimates()
        np.testing.assert_allclose(comparison.estimates[name].dropna(), expected.est)
        np.testing.assert_allclose(comparison.standard_errors[name].dropna(), expected.se)
    figures = comparison.fit_measures["Robust 2S"]
    assert np.isnan(figures["chisq"])
    assert figures["chisq_uncorrected"] == robust.fit_measures("chisq").item()


def test_methods_share_the_saturated_fit(holes, monkeypatch):
    calls, original = [], saturated.fit_saturated
    monkeypatch.setattr(saturated, "fit_saturated", lambda *a: calls.append(a) or original(*a))
    pumice.compare(TWO, holes, methods=["fiml", "MLR", "two_stage", "robust.two.stage"])
    assert len(calls) == 1


def test_a_failing_method_leaves_the_others_standing(hs):
    hs.loc[:150, "x2"] = hs.loc[151:, "x3"] = np.nan
    comparison = pumice.compare(ONE, hs)
    assert list(comparison.failures) == ["Two-stage", "Robust 2S", "Listwise"]
    assert (
        comparison.estimates["MLR"].notna().all() and comparison.estimates["Listwise"].isna().all()
    )
    assert (
        "Failed:" in str(comparison)
        and "never observed together" in comparison.failures["Two-stage"]
    )


def test_it_fits_the_page_whatever_the_names_and_units(holes):
    data = holes.assign(a_rather_long_name_for_an_item=holes.x2 * 1e3)
    comparison = pumice.compare(
        "f =~ x1 + a_rather_long_name_for_an_item + x3", data, group="school"
    )
    assert max(map(len, str(comparison).splitlines())) <= 100


def test_finished_fits_line_up(holes):
    fits = {
        "a": pumice.cfa(ONE + "; x1 ~~ x9", holes),
        "b": pumice.cfa("f =~ x1 + x9 + x3 + x2; x9 ~~ x1", holes),
    }
    estimates = pumice.compare(fits).estimates
    np.testing.assert_allclose(estimates["a"], estimates["b"], atol=1e-5)


def test_a_mistake_in_the_model_is_an_error_not_five_failures(holes):
    with pytest.raises(pumice.DataError, match="x99"):
        pumice.compare("f =~ x1 + x2 + x99", holes)
    with pytest.raises(pumice.ModelError, match="no parameter has that label"):
        pumice.compare(ONE + "; d := a", holes)
