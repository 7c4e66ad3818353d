"""`saturated` with ordinal variables, against the saturated model fitted by WLSMV."""

import numpy as np
import pandas as pd
import pytest

import pumice

pytestmark = pytest.mark.filterwarnings("ignore::pumice.PumiceWarning")

POPULATION = (
    "f =~ 0.8*a + 0.7*b + 5*y + 0.9*z; y ~ 20*1; y ~~ 9*y; a | -0.5*t1 + 0.5*t2; b | 0.3*t1"
)
SATURATED = "y ~~ a + b; a ~~ b"


@pytest.fixture(scope="module")
def data():
    found = pumice.simulate(POPULATION, 600, seed=1)
    return found.assign(a=found.a.mask(found.z > 0.5))[["y", "a", "b", "z"]]


def test_the_figures_are_those_of_the_saturated_model(data):
    found = pumice.saturated(data, variables=["y", "a", "b"], ordered=["a", "b"])
    fit = pumice.sem(SATURATED, data, ordered=["a", "b"])
    raw = fit.parameter_estimates().set_index(["lhs", "op", "rhs"])
    standardized = fit.standardized_solution().set_index(["lhs", "op", "rhs"])
    pairs = [
        ((found.cov.y.a, found.cov_se.y.a), raw.loc["y", "~~", "a"][["est", "se"]]),
        ((found.cov.y.y, found.cov_se.y.y), raw.loc["y", "~~", "y"][["est", "se"]]),
        ((found.mean.y, found.mean_se.y), raw.loc["y", "~1", ""][["est", "se"]]),
        ((found.cor.a.b, found.cor_se.a.b), raw.loc["a", "~~", "b"][["est", "se"]]),
        ((found.cor.y.b, found.cor_se.y.b), standardized.loc["y", "~~", "b"][["est_std", "se"]]),
        (
            (found.thresholds["a|t2"], found.thresholds_se["a|t2"]),
            raw.loc["a", "|", "t2"][["est", "se"]],
        ),
    ]
    for ours, theirs in pairs:
        assert ours == pytest.approx(tuple(theirs), rel=1e-5)
    assert (found.mean.a, found.cov.a.a, found.cov_se.a.a) == (0, 1, 0)
    assert "Thresholds" in str(found)
    assert any("completely at random" in note for note in found.notes)


def test_an_auxiliary_removes_the_bias_of_pairwise_deletion(data):
    options = {"variables": ["a", "b"], "ordered": True}
    imputed = pumice.saturated(data, auxiliary="z", seed=1, **options)
    assert imputed.thresholds.tolist() == pytest.approx([-0.5, 0.5, 0.3], abs=0.15)
    assert pumice.saturated(data, **options).thresholds["a|t2"] > 0.75
    assert imputed.seed == 1
    with pytest.raises(pumice.OptionError, match="bootstrap does not go"):
        pumice.saturated(data[:100], auxiliary="z", bootstrap=10, **options)


def test_the_bootstrap_agrees_with_the_asymptotic_errors(data):
    options = {"variables": ["a", "b"], "ordered": True}
    drawn = pumice.saturated(data, bootstrap=200, seed=1, **options).estimates
    assert drawn.se.to_numpy() == pytest.approx(
        pumice.saturated(data, **options).estimates.se, rel=0.2
    )


def test_ordered_text_is_taken_without_being_named_twice(data):
    words = pd.Categorical.from_codes(data.b - 1, ["no", "maybe"], ordered=True)
    found = pumice.saturated(data[["a"]].assign(b=words), ordered=True)
    expected = pumice.saturated(data[["a", "b"]], ordered=True)
    assert np.array_equal(found.cor, expected.cor)
    with pytest.raises(pumice.OptionError, match="names none"):
        pumice.saturated(data, variables="y", ordered="a")
