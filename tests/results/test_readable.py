"""Results print whole and rounded, and are otherwise ordinary pandas objects."""

import pickle
import warnings

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal, assert_series_equal

import pumice
from support import THREE, TWO, noted


@pytest.fixture
def fit(hs, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    return pumice.cfa(THREE, hs, estimator="MLR", group="school")


def test_nothing_is_hidden(fit):
    estimates, measures = fit.parameter_estimates(standardized=True), fit.fit_measures()
    tables = [estimates, estimates.query("op == '=~'"), fit.parameter_table(), fit.vcov()]
    tables += [fit.modification_indices(), fit.test_statistics()]
    for result in (*tables, measures, fit.residuals(), fit.matrices(), fit.coef(), fit.rsquare()):
        text = repr(result)
        assert max(map(len, text.splitlines())) <= 80
        assert not any(sign in text for sign in ("...", "e-", "e+", "-0.000 "))
    for table in tables:
        assert set(table.columns) <= set(str(table).split())
        assert table._repr_html_().count("<td>") == table.size
    assert {f"{value:z.3f}" for value in estimates["se"]} <= set(str(estimates).split())
    lines = dict(line.split() for line in str(measures).splitlines())
    assert list(lines) == list(measures.index)
    assert (lines["df"], lines["cfi"]) == ("48", f"{measures['cfi']:.3f}")
    assert "Pasteur, cov" in fit.residuals()._repr_html_()


def test_they_remain_what_they_are(fit):
    table, series = fit.parameter_estimates(), fit.fit_measures()
    for ours, plain, check in (
        (table, pd.DataFrame(table), assert_frame_equal),
        (series, pd.Series(series), assert_series_equal),
    ):
        check(ours, plain)
        check(plain, ours)
        check(pickle.loads(pickle.dumps(ours)), plain)
        check(ours.iloc[2:5] * 2, plain.iloc[2:5] * 2)
        check(pd.concat([ours, plain]), pd.concat([plain, plain]))
        assert ours.compare(plain).empty
        assert ours.to_csv() == plain.to_csv()
    assert table.groupby("op")["est"].size()["=~"] == 18
    assert isinstance(pickle.loads(pickle.dumps(fit.residuals())), dict)
    assert str(table.query("est > 99")).startswith("Empty")


def test_more_decimals_on_request(fit):
    measures = fit.fit_measures(["cfi"])
    assert str(measures.round(6)) == f"cfi  {measures['cfi']:.6f}"
    with pd.option_context("display.precision", 5):
        assert str(measures) == f"cfi  {measures['cfi']:.5f}"
    assert str(measures) == f"cfi  {measures['cfi']:.3f}"


def test_a_default_is_noted_without_a_warning(air, hs):
    ordinal = hs[["x1", "x2", "x3"]].gt(hs[["x1", "x2", "x3"]].median()).astype(float)
    ordinal.loc[:20, "x1"] = None
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        fits = {
            "predictors are modelled": pumice.sem("Temp ~ Ozone + Wind", air),
            "dummies": pumice.cfa(TWO, hs, auxiliary="school"),
            "residual-based": pumice.cfa(TWO, hs, estimator="ULS"),
            "pairwise": pumice.cfa("f =~ x1 + x2 + x3", ordinal, ordered=True),
        }
    for words, fit in fits.items():
        assert noted(fit, words)
        assert words in " ".join(str(fit.summary()).split())
    with pytest.warns(pumice.PumiceWarning, match="rows were left out"):
        pumice.sem("Temp ~ Ozone", air, missing="listwise")
