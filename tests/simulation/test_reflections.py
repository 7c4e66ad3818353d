"""A study's figures do not depend on the signs that the fits happen to give their factors."""

import numpy as np
import pytest

import pumice

POPULATION = "f =~ .05*a + .7*b + .7*c + .7*d; g =~ .7*u + .7*v + .7*w; g ~ .4*f; f ~ .3*x"
MODEL = "f =~ {}; g =~ u + v + w; g ~ p*f; f ~ x; twice := 2*p"
WEAK_FIRST, STRONG_FIRST = MODEL.format("a + b + c + d"), MODEL.format("b + a + c + d")
FIGURES = ["est", "se", "ci_lower", "ci_upper", "pvalue"]


def estimates(population, model, **options):
    study = pumice.monte_carlo(population, model, std_lv=True, seed=1, replications=8, **options)
    return study.raw_estimates.set_index(["parameter", "replication"]).sort_index()


@pytest.mark.parametrize(
    "options",
    [
        {"n": 200},
        {"n": [150, 150], "group": "group"},
        {"n": [150, 150], "group": "group", "group_equal": ["regressions", "intercepts"]},
        {"n": 200, "se": "bootstrap", "bootstrap": 10},
    ],
    ids=str,
)
def test_the_order_of_the_indicators_does_not_matter(options):
    weak, strong = (
        estimates(POPULATION, model, standardized=True, **options)
        for model in (WEAK_FIRST, STRONG_FIRST)
    )
    assert (weak.est["f=~a"] < 0).any() and (weak.est["f=~b"] > 0).all()
    np.testing.assert_allclose(weak[FIGURES], strong[FIGURES], atol=2e-3)


def test_a_given_true_value_sets_the_sign_of_its_factor():
    found = estimates(POPULATION, WEAK_FIRST, n=200, standardized=True, true={"f=~b": -0.67})
    for name in ("f=~c", "f~x", "twice"):
        assert (found.loc[name, ["true", "est"]] < 0).all(axis=None)


def test_without_true_values_the_signs_still_agree():
    def population(n, random):
        return pumice.simulate(POPULATION, n, standardized=True, seed=random)

    signs = np.sign(estimates(population, WEAK_FIRST, n=200).est)
    assert signs["f=~a"].nunique() == 2 and signs["f=~b"].nunique() == signs["p"].nunique() == 1
