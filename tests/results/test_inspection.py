"""Looking inside a fit: against lavaan and semTools (see write_lavaan.R), and for every kind."""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pumice
from support import ITEMS, MEDIATION, THREE, TWO, noted

LAVAAN = json.loads(Path(__file__).with_name("lavaan.json").read_text())
PATHS = TWO + "x4 ~~ x5; visual ~ a*ageyr + sex; textual ~ b*visual; ab := a*b; sum := a + b"


@cache
def fitted(kind):
    hs = pumice.datasets.load("holzinger_swineford")
    above = hs[ITEMS] - hs[ITEMS].median()
    cut = hs.assign(**1 * (above > 0) + (hs[ITEMS] > hs[ITEMS].median() + 1))
    holes = hs.assign(x2=hs.x2.mask(hs.index % 4 == 0), x5=hs.x5.mask(hs.index % 7 == 0))
    sets = [holes.fillna(hs[ITEMS].shift(k).bfill()) for k in (1, 2)]
    model, data, options = {
        "plain": (THREE, hs, {}),
        "groups": (THREE, hs, {"group": "school", "group_equal": ["loadings", "intercepts"]}),
        "paths": (PATHS, hs, {}),
        "gls": (THREE, hs, {"estimator": "GLS"}),
        "fiml": (THREE, holes, {}),
        "ordinal": (THREE, cut, {"ordered": True}),
        "theta": (THREE, cut, {"ordered": True, "parameterization": "theta"}),
        "probit": (PATHS, cut, {"ordered": ITEMS[:5]}),
        "auxiliary": (PATHS, holes, {"auxiliary": "x9", "estimator": "MLR"}),
        "two.stage": (PATHS, holes, {"auxiliary": "x9", "missing": "two.stage"}),
        "mi": (PATHS, holes, {"missing": "mi", "imputations": 5, "seed": 1}),
        "sets": (PATHS, sets, {}),
        "moments": (TWO, None, {"sample_cov": hs[ITEMS].cov(), "sample_nobs": 301}),
    }[kind]
    return pumice.sem(model, data, **options)


def last(fit, result):
    return result[fit.groups[-1]] if fit.groups else result


def same(ours, theirs, atol=2e-4):
    assert_allclose(np.ravel(ours, "F"), theirs, rtol=2e-4, atol=atol)


@pytest.mark.parametrize("kind", LAVAAN)
def test_matrices_and_moments_are_lavaans(kind):
    fit, theirs = fitted(kind), LAVAAN[kind]
    factors = last(fit, fit.fitted(latent=True))
    same(factors["cov"], theirs["cov_lv"])
    same(last(fit, fit.fitted(latent=True, standardized=True))["cov"], theirs["cor_lv"])
    if "mean" in factors:
        same(factors["mean"], theirs["mean_lv"])
    for name in ("lambda", "theta", "psi"):
        same(last(fit, fit.matrices(standardized=True))[name], theirs[name])
    same(last(fit, fit.sample_statistics())["cov"], theirs["sample_cov"])
    same(last(fit, fit.coverage()), theirs["coverage"])


@pytest.mark.parametrize("kind", LAVAAN)
def test_further_measures_are_lavaans(kind):
    ours = fitted(kind).fit_measures("all")
    theirs = {name: value[0] for name, value in LAVAAN[kind].items() if len(value) == 1}
    if kind == "ordinal":  # lavaan divides by more terms than it sums, and has no Mplus SRMR
        theirs = {n: v for n, v in theirs.items() if "mplus" not in n}
        theirs["crmr"] = theirs["crmr_nomean"]
    if kind == "fiml":  # lavaan's weight is that of the incomplete rows
        theirs = {n: v for n, v in theirs.items() if "gfi" not in n}
    assert len(theirs) >= 8
    assert ours[list(theirs)].to_dict() == pytest.approx(theirs, rel=1e-4)


def test_gfi_under_fiml_is_lisrels_formula():
    fit = fitted("fiml")
    (s, m), (sigma, mu) = (
        map(np.asarray, x.values()) for x in (fit.sample_statistics(), fit.fitted())
    )

    def square(cov, mean):
        ratio = np.linalg.solve(sigma, cov)
        return (ratio @ ratio).trace() / 2 + mean @ np.linalg.solve(sigma, mean)

    assert fit.fit_measures()["gfi"] == pytest.approx(1 - square(s - sigma, m - mu) / square(s, m))


def test_validity_and_defined_covariances_are_lavaans():
    for kind in ("plain", "ordinal"):
        same(fitted(kind).ave(), LAVAAN[kind]["ave"])
        same(fitted(kind).htmt(), LAVAAN[kind]["htmt2"])
    same(fitted("plain").htmt(htmt2=False), LAVAAN["plain"]["htmt"])
    same(fitted("theta").ave(), LAVAAN["ordinal"]["ave"])
    same(fitted("paths").vcov(defined=True), LAVAAN["paths"]["vcov_def"], atol=1e-7)


@pytest.mark.parametrize(
    "kind", ["groups", "theta", "probit", "auxiliary", "two.stage", "mi", "sets", "moments"]
)
def test_every_kind_of_fit_agrees_with_itself(kind):
    fit = fitted(kind)
    table, estimates = fit.parameter_table(), fit.parameter_estimates(standardized=True)
    assert_allclose(table[["est", "se"]], estimates[["est", "se"]])
    assert table["free"].max() == len(set(fit.coef().index))
    observed, implied, gaps = (
        last(fit, each) for each in (fit.sample_statistics(), fit.fitted(), fit.residuals())
    )
    for name in gaps:
        assert_allclose(observed[name] - implied[name], gaps[name], atol=1e-10)
    assert_allclose(np.diag(last(fit, fit.sample_statistics(standardized=True))["cov"]), 1)
    loading = estimates.query("op == '=~' and rhs == 'x2'")["std_all"].iloc[-1]
    everything = last(fit, fit.fitted(latent="all", standardized=True))["cov"]
    assert everything.loc["x2", "visual"] == pytest.approx(loading)
    matrices = last(fit, fit.matrices(standardized=True))
    assert matrices["lambda"].loc["x2", "visual"] == pytest.approx(loading)
    if (defined := estimates.query("op == ':='")).size:
        assert_allclose(np.diag(fit.vcov(defined=True)), defined["se"] ** 2)
    assert fit.ave().between(0.2, 0.8).all()
    assert 0.2 < last(fit, fit.htmt()).loc["visual", "textual"] < 0.7
    assert 0.7 < fit.fit_measures("agfi").item() < fit.fit_measures("gfi").item() < 1
    assert "Modification Indices" in str(fit.summary(modindices=True))
    assert fit.update(add="x1 ~~ x6").fit_measures()["df"] == fit.fit_measures()["df"] - max(
        len(fit.groups), 1
    )


def test_coverage_is_that_of_the_incomplete_data(holes):
    assert fitted("mi").coverage().loc["x2", "x2"] == pytest.approx(225 / 301)
    assert "x9" in fitted("auxiliary").coverage()
    pairwise = pumice.cfa("f =~ x1 + x2 + x3", holes[ITEMS].round(), ordered="x2")
    rows = holes[ITEMS[:3]].dropna(how="all")
    assert_allclose(np.diag(pairwise.coverage()), rows.notna().mean())
    for kind, reason in (("sets", "imputed already"), ("moments", "summary statistics")):
        with pytest.raises(pumice.ModelError, match=reason):
            fitted(kind).coverage()


def test_bootstrap_covariance_of_defined_parameters(hs):
    fit = pumice.sem(MEDIATION + "t := ab + c", hs, se="bootstrap", bootstrap=30, seed=1)
    assert_allclose(fit.vcov(defined=True), fit.bootstrap_draws()[["ab", "t"]].cov())


def test_the_parameter_table_lists_constraints(hs):
    table = pumice.sem(MEDIATION + "a == b", hs).parameter_table()
    assert table["op"].tolist()[-2:] == [":=", "=="]
    assert table["est"].iloc[-1] == pytest.approx(0, abs=1e-9)


def test_what_does_not_exist_is_said(hs):
    crossed = fitted("plain").update(add="visual =~ x9")
    with pytest.warns(pumice.PumiceWarning, match="no AVE for speed, visual"):
        assert crossed.ave().notna().tolist() == [False, True, False]
    with pytest.warns(pumice.PumiceWarning, match="share an indicator"):
        assert crossed.htmt().isna().sum().tolist() == [1, 0, 1]
    regression = pumice.sem("x1 ~ x2", hs)
    for ask in (regression.ave, regression.htmt, lambda: regression.fitted(latent=True)):
        with pytest.raises(pumice.ModelError, match="factor"):
            ask()
    with pytest.raises(pumice.ModelError, match="no defined parameter"):
        regression.vcov(defined=True)
    assert regression.fit_measures(["gfi", "agfi"]).tolist() == pytest.approx([1, 1])
    assert "no modification indices" in str(regression.summary(modindices=True))


def test_moments_that_no_row_informs(hs):
    half = hs.index % 2 == 0
    fit = pumice.cfa(TWO, hs.assign(x1=hs.x1.mask(half), x4=hs.x4.mask(~half)))
    assert noted(fit, "never observed together")
    assert fit.sample_statistics()["cov"].isna().sum().sum() == 2
    assert np.isnan(fit.htmt().loc["visual", "textual"])
    assert 0.9 < fit.fit_measures()["gfi"] < 1


def test_choosing_modification_indices():
    fit = fitted("plain")
    large = fit.modification_indices(sort=True, minimum_value=10)
    assert large["mi"].round(1).tolist() == [36.4, 34.1, 18.6, 14.9]
    first = fit.modification_indices(sort=True, maximum_number=1, op="~~")
    assert first[["lhs", "rhs"]].to_numpy().tolist() == [["x7", "x8"]]
    for bad in ({"op": "ON"}, {"minimum_value": "10"}, {"sort": "yes"}):
        with pytest.raises(pumice.OptionError):
            fit.modification_indices(**bad)


def test_summary_digits():
    assert "85.30552" in str(fitted("plain").summary(digits=5))
    assert "85.306\n" in str(fitted("plain").summary())


def test_lists_of_fits():
    fits = [fitted("plain"), fitted("plain").update(add="x7 ~~ x8")]
    assert pumice.compare(fits).fit_measures.loc["df"].to_dict() == {"fit 1": 24, "fit 2": 23}
    assert pumice.lr_test(fits).equals(pumice.lr_test(*fits))


@pytest.mark.parametrize(
    ("name", "ours"),
    [("modindices", "modification_indices"), ("anova", "lr_test"), ("lav_inspect", "matrices")],
)
def test_lavaans_names_lead_to_ours(name, ours):
    for owner in (pumice, fitted("plain")):
        with pytest.raises(AttributeError, match=ours):
            getattr(owner, name)
