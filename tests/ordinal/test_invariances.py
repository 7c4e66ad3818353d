"""The same ordinal model, or the same data, written another way."""

import numpy as np
import pandas as pd
import pytest

import pumice
from pumice.resampling.refitting import Refitter
from support import assert_same_fit, named

ONE = "f =~ u1 + u2 + u3 + b1"
MIXED = "f =~ u1 + u2 + b1 + y1; f ~ x1 + x2; u3 ~ f"
ITEMS = ["u1", "u2", "u3", "b1"]


def fit(model, data, **options):
    return pumice.sem(model, data, **{"ordered": ITEMS} | options)


def assert_same_standardized(first, second):
    for column in ("est_std", "se"):
        found, expected = (named(each.standardized_solution(), column) for each in (first, second))
        np.testing.assert_allclose(found, expected, atol=2e-5)
    assert_same_measures(first, second)


def assert_same_measures(first, second, but="rmr"):  # which has units
    found = (each.fit_measures().filter(regex=f"^(?!{but})") for each in (first, second))
    pd.testing.assert_series_equal(*found, atol=1e-5)


@pytest.mark.parametrize("model", [ONE, MIXED, "u1 ~ x1; u2 ~ u1; b1 ~ u2"])
@pytest.mark.parametrize("options", [{"parameterization": "theta"}, {"std_lv": True}], ids=str)
def test_the_scale_of_responses_and_factors_is_arbitrary(incomplete, model, options):
    assert_same_standardized(fit(model, incomplete), fit(model, incomplete, **options))


def test_every_response_in_a_chain_has_unit_variance(likert):
    est = named(fit("u2 ~ u1; u3 ~ u2; u1 ~ x1; b1 ~ u3", likert).parameter_estimates())
    for cause, outcome in [("u1", "u2"), ("u2", "u3"), ("u3", "b1")]:
        assert est[f"{outcome}~{cause}"] ** 2 + est[f"{outcome}~~{outcome}"] == pytest.approx(1)


def test_a_fixed_scale_factor_changes_only_the_unit(likert):
    assert_same_standardized(fit(ONE, likert), fit(ONE + "; u2 ~*~ 0.5*u2", likert))


@pytest.mark.parametrize("estimator", ["WLSMV", "ULSMV", "WLS"])
def test_the_order_of_rows_columns_and_statements(incomplete, estimator):
    shuffled = incomplete.sample(frac=1, random_state=0).iloc[:, ::-1]
    reordered = "u3 ~ f; f ~ x2 + x1; f =~ u1 + y1 + b1 + u2"
    first, second = (
        fit(*each, estimator=estimator) for each in ((MIXED, incomplete), (reordered, shuffled))
    )
    assert_same_fit(first, second, rtol=1e-4)
    assert_same_measures(first, second)


@pytest.mark.parametrize("options", [{}, {"estimator": "WLS"}, {"conditional_x": False}], ids=str)
def test_units_of_continuous_variables_and_predictors(incomplete, options):
    rescaled = incomplete.eval("y1 = 1e4 * y1\nx1 = x1 / 1e3")
    assert_same_standardized(fit(MIXED, incomplete, **options), fit(MIXED, rescaled, **options))


def test_origins_of_continuous_variables_and_predictors(incomplete):
    moved = incomplete.eval("y1 = y1 + 1e4\nx1 = x1 + 2000")
    first, second = fit(MIXED, incomplete), fit(MIXED, moved)
    assert_same_measures(first, second, but="rmr|[ap]?gfi")  # GFI's yardstick is a mean of zero
    for column in ("est", "se"):
        paths = [named(f.parameter_estimates().query("op == '~'"), column) for f in (first, second)]
        np.testing.assert_allclose(*paths, rtol=1e-4)


def test_reversing_an_item_mirrors_its_parameters(incomplete):
    first, second = fit(MIXED, incomplete), fit(MIXED, incomplete.eval("u2 = -u2"))
    assert_same_measures(first, second)
    before, after = first.coef(), second.coef()
    assert after["f=~u2"] == pytest.approx(-before["f=~u2"], abs=1e-5)
    cuts = before.filter(like="u2|").to_numpy()
    np.testing.assert_allclose(after.filter(like="u2|"), -cuts[::-1], atol=1e-5)


def test_separate_groups_have_their_own_estimates(likert):
    together = fit(MIXED, likert, group="region").parameter_estimates()
    alone = fit(MIXED, likert.query("region == 'north'")).parameter_estimates()
    np.testing.assert_allclose(named(together.query("group == 1")), named(alone), atol=2e-5)


def test_modelled_predictors_are_continuous_variables(likert):
    model = "f =~ u1 + u2 + b1; f ~ x1"
    modelled = fit(model, likert, conditional_x=False)
    assert "x1~~x1" in modelled.coef()
    assert_same_fit(modelled, fit(model + "; x1 ~~ x1", likert))
    conditional, joint = (
        named(each.standardized_solution(), "est_std") for each in (fit(model, likert), modelled)
    )
    assert joint["f~x1"] == pytest.approx(conditional["f~x1"], abs=0.01)


@pytest.mark.parametrize("estimator", ["DWLS", "ULS", "WLS"])
@pytest.mark.parametrize(
    ("model", "options"),
    [(MIXED, {}), (ONE, {"group": "region", "parameterization": "theta"})],
    ids=["mixed", "groups"],
)
def test_a_draw_is_the_fit_to_the_resampled_rows(incomplete, estimator, model, options):
    fitted = fit(model, incomplete, estimator=estimator, **options)._model
    refitter = Refitter.of(fitted.estimator, fitted.estimates, tested=True)
    counts = refitter.units.drawn(np.random.SeedSequence(0), 3)
    draws = refitter.refit(counts)
    pairs = zip(fitted.sample.groups, refitter.units.of_rows, strict=True)
    rows = np.concatenate([group.positions.repeat(counts[2, units]) for group, units in pairs])
    expected = fit(model, incomplete.iloc[rows], estimator=estimator, **options)
    estimates = expected.parameter_estimates().est
    np.testing.assert_allclose(draws.values[2, : len(estimates)], estimates, atol=1e-3)
    assert draws.statistics[2] == pytest.approx(expected.test_statistics().stat.iloc[0], 1e-5)
