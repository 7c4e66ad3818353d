import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pumice
from pumice.simulation import simulate

HOLZINGER = "visual =~ x1 + x2 + x3; textual =~ x4 + x5 + x6"


def exact(model, n=50, **options):
    return simulate(model, n, seed=1, empirical=True, **options)


def test_moments_follow_the_path_rules():
    data = exact("f =~ a + 0.8*b; f ~ 0.5*x; x ~~ 4*x; x ~ 2*1; b ~ 3*1; a ~~ 0.5*a + 0.1*b")
    # Var(f) = 0.25 · 4 + 1 = 2 and E(f) = 1.
    assert_allclose(data[["a", "b", "x"]].mean(), [1, 3.8, 2])
    expected = [[2.5, 1.7, 2], [1.7, 2.28, 1.6], [2, 1.6, 4]]
    assert_allclose(data[["a", "b", "x"]].cov(ddof=0), expected)


def test_random_draws_have_the_moments_and_vary_around_them():
    data = simulate("y ~ 0.5*x + 2*1", 100_000, seed=3)
    gaps = data.cov().to_numpy() - [[1.25, 0.5], [0.5, 1]]
    assert 1e-5 < np.abs(gaps).max() < 0.02
    assert_allclose(data.mean(), [2, 0], atol=0.015)


def test_a_seed_repeats_the_data():
    first, again, other = (simulate("y ~ 0.5*x", 10, seed=seed) for seed in (1, 1, 2))
    assert first.equals(again) and not first.equals(other)
    assert first.equals(simulate("y ~ 0.5*x", 10, seed=np.random.default_rng(1)))


def test_terms_without_values_take_lavaans_defaults_and_say_so():
    with pytest.warns(pumice.PumiceWarning, match=r"f=~b = 1, f~x = 0\."):
        data = exact("f =~ a + b; f ~ x")
    assert_allclose(data.cov(ddof=0), [[2, 1, 0], [1, 2, 0], [0, 0, 1]], atol=1e-12)


def test_a_marker_needs_no_value_and_a_single_indicator_has_an_error():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert_allclose(exact("f =~ a").var(ddof=0), 2)


def test_start_values_count_and_spread_along_labels():
    data = exact("y ~ start(0.5)*b*x1 + b*x2 + equal('y~x1')*x3; twice := 2*b")
    assert_allclose(data.cov(ddof=0).loc["y", ["x1", "x2", "x3"]], 0.5)


def test_standardized_values_give_unit_variances_down_a_chain():
    data = exact("f =~ 0.8*a + 0.6*b; m ~ 0.5*x; f ~ 0.4*m + 0.3*x", standardized=True)
    assert_allclose(data.var(ddof=0), 1)
    assert_allclose(data.corr().loc["a", ["b", "x"]], [0.48, 0.8 * (0.3 + 0.4 * 0.5)])


def test_a_singular_population_can_be_drawn():
    data = simulate("y ~ 2*x; y ~~ 0*y", 20, seed=1)
    assert_allclose(data["y"], 2 * data["x"], atol=1e-6)


def test_auxiliaries_may_make_theta_indefinite():
    """Savalei and Bentler's equation 17, which EQS refuses to draw from the model."""
    model = """f =~ .7*a + .7*b + .7*c; g =~ .7*d + .7*e + .7*h; f ~~ .4*g
               z ~~ .3*a + .3*b + .3*c + .3*d + .3*e + .3*h"""
    cov = exact(model, standardized=True).cov(ddof=0)
    assert_allclose(cov.loc["a"], [1, 0.49, 0.49, 0.196, 0.196, 0.196, 0.3])


@pytest.mark.parametrize(
    ("n", "sizes"),
    [([30, 40], {1: 30, 2: 40}), (30, {1: 30, 2: 30}), ({"b": 9, "a": 8}, {"b": 9, "a": 8})],
)
def test_groups(n, sizes):
    data = exact("y ~ c(0.2, 0.7)*x", n)
    groups = data.groupby("group", observed=True)
    assert groups.size().to_dict() == sizes
    assert_allclose([own[["y", "x"]].cov(ddof=0).iloc[0, 1] for _, own in groups], [0.2, 0.7])


@pytest.mark.parametrize("options", [{}, {"group": "school", "group_equal": "loadings"}])
def test_data_from_a_fit_give_its_estimates_back(options):
    fit = pumice.cfa(HOLZINGER, pumice.datasets.load("holzinger_swineford"), **options)
    again = pumice.cfa(HOLZINGER, exact(fit, None), **options)
    assert again.nobs == fit.nobs
    assert_allclose(again.coef(), fit.coef(), atol=1e-4)
    assert again.test_statistics().loc["standard", "stat"] < 1e-6


def test_a_fit_without_means_keeps_the_samples():
    data = pumice.datasets.load("holzinger_swineford")
    drawn = exact(pumice.cfa(HOLZINGER, data))
    assert_allclose(drawn.mean(), data[drawn.columns].mean())


@pytest.mark.parametrize("missing", ["fiml", "two.stage"])
def test_a_fit_brings_its_auxiliaries(missing):
    data = pumice.datasets.load("airquality")
    fit = pumice.sem("Ozone ~ Temp; auxiliary = Wind", data, missing=missing)
    saturated = pumice.sem("Ozone ~ Temp + Wind", data, fixed_x=False).fitted()
    drawn = exact(fit)
    assert_allclose(drawn.cov(ddof=0), saturated["cov"], rtol=1e-4)
    assert_allclose(drawn.mean(), saturated["mean"], rtol=1e-4)


def test_what_a_fit_cannot_pass_on_is_named():
    data = pumice.datasets.load("holzinger_swineford").assign(room=np.arange(301) % 30)
    fit = pumice.sem("x1 ~ x2; auxiliary = school", data, cluster="room")
    with pytest.warns(pumice.PumiceWarning) as caught:
        simulate(fit, seed=1)
    assert ["clusters" in str(caught[0].message), "dummies" in str(caught[1].message)] == [True] * 2


def test_a_fit_to_summary_statistics():
    cov = pd.DataFrame([[2.0, 0.5], [0.5, 1.0]], ["y", "x"], ["y", "x"])
    fit = pumice.sem("y ~ x", sample_cov=cov, sample_nobs=40)
    assert_allclose(exact(fit, None).cov(), cov, rtol=1e-5)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ("a ~~ 2*b", {}, "covariances of a, b"),
        ("a ~~ 0*a + 0*b", {}, "variance of a is not positive"),
        ("a ~ 1*b; b ~ 1*a", {}, "feedback"),
        ("y ~ 1.2*x", {"standardized": True}, "paths into y"),
        ("y ~ b*x; b == 0.5", {}, "constraint b == 0.5"),
        ("y ~ 1*x; auxiliary = z", {}, "auxiliary z"),
        ("y ~ start(1)*b*x + start(2)*b*z", {}, "labelled 'b'"),
        ("y ~ c(1, 2)*x", {"n": [5, 5, 5]}, "groups 1, 2"),
        ("y ~ c(1, 2)*group", {}, "Rename"),
        ("y ~ 1*x", {"n": None}, "n is missing"),
        ("y ~ 1*x", {"n": 0}, "whole number"),
        ("y ~ 1*x", {"n": []}, "one group"),
        ("y ~ 1*x", {"n": 10**13}, "memory"),
        ("y ~ 1*x", {"n": 2, "empirical": True}, "more rows"),
        ("y ~ 1*x", {"seed": -1}, "seed"),
        ("y ~ 1*x", {"generator": "vine"}, "vale.maurelli"),
        ("y ~ 1*x", {"skewness": {"yy": 1}}, "Did you mean 'y'"),
        ("y ~ 1*x", {"kurtosis": [1, 2, 3]}, "3 values for 2"),
        ("y ~ 1*x", {"kurtosis": np.nan}, "finite"),
        (None, {}, "model text"),
    ],
)
def test_refusals(model, options, message):
    with pytest.raises(pumice.PumiceError, match=message):
        simulate(model, **{"n": 10} | options)
