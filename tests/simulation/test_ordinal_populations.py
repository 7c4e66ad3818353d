"""Populations with thresholds: simulate, monte_carlo and compare."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr, ndtri

import pumice

pytestmark = pytest.mark.filterwarnings("ignore::pumice.PumiceWarning")

ITEMS = ["u1", "u2", "u3", "u4"]
MODEL = "f =~ u1 + u2 + u3 + u4"
POPULATION = """
    f =~ 0.8*u1 + 0.7*u2 + 0.6*u3 + 0.5*u4
    u1 + u2 | -0.5*t1 + 0.75*t2
    u3 + u4 | 0.25*t1
"""


def truths(population, model, n=200, **options):
    study = pumice.monte_carlo(population, model, n=n, replications=2, seed=1, **options)
    return study, study.parameters.true.droplevel(0)


@pytest.mark.parametrize(
    ("extra", "deviation"), [("", 1), ("u ~~ 1*u", np.sqrt(1.36)), ("u ~*~ 0.5*u", 2)]
)
def test_a_response_has_unit_variance_unless_the_text_says_otherwise(extra, deviation):
    data = pumice.simulate(f"u ~ 0.6*x; u | -1*t1 + 0.5*t2; {extra}", 50_000, seed=1)
    shares = data.u.value_counts(normalize=True).sort_index()
    assert shares.index.tolist() == [1, 2, 3]
    assert shares.cumsum()[:2].tolist() == pytest.approx(
        ndtr([-1 / deviation, 0.5 / deviation]), abs=0.007
    )


def test_groups_have_their_own_thresholds():
    data = pumice.simulate("u ~ 0.3*x; u | c(-1, 1)*t1", [20_000, 20_000], seed=2)
    lowest = (data.u == 1).groupby(data.group, observed=True).mean()
    assert ndtri(lowest).tolist() == pytest.approx([-1, 1], abs=0.03)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("u ~ 0.3*x; u | 1*t1 + 0*t2", "thresholds of 'u' do not rise"),
        ("u ~ 1.5*x; u | 0*t1", r"u ~~ 1\*u"),
    ],
)
def test_impossible_responses_are_refused(text, message):
    with pytest.raises(pumice.ModelError, match=message):
        pumice.simulate(text, 10)


@pytest.mark.parametrize("parameterization", ["delta", "theta"])
def test_a_fit_gives_data_with_its_categories_and_estimates(parameterization):
    data = pumice.simulate(POPULATION + "f ~ 0.4*x; f ~~ 0.8*f", 500, seed=3)
    data["x"], data["u1"] = 10 * data.x + 50, 10 * data.u1
    data["u3"] = pd.Categorical.from_codes(data.u3 - 1, ["no", "maybe"], ordered=True)
    options = {"ordered": True, "parameterization": parameterization}
    fit = pumice.cfa(MODEL + "; f ~ x", data, **options)
    drawn = pumice.simulate(fit, 20_000, seed=4)
    assert set(drawn.u1) == {10, 20, 30}
    assert drawn.u3.dtype == data.u3.dtype
    again = pumice.cfa(MODEL + "; f ~ x", drawn, **options).parameter_estimates().query("se > 0")
    assert (abs(again.est - fit.parameter_estimates().est[again.index]) < 4 * again.se).all()


def test_true_values_are_exact_in_each_parameterization():
    options = {"ordered": True, "std_lv": True}
    study, delta = truths(POPULATION, MODEL, **options)
    assert delta[["f=~u1", "f=~u4", "u1|t2"]].tolist() == pytest.approx([0.8, 0.5, 0.75], abs=1e-6)
    assert not any("does not hold" in note for note in study.notes)
    _, theta = truths(POPULATION, MODEL, parameterization="theta", **options)
    assert theta[["f=~u1", "u1|t2"]].tolist() == pytest.approx([0.8 / 0.6, 0.75 / 0.6], abs=1e-6)


def test_true_values_with_predictors_continuous_outcomes_and_groups():
    population = "u ~ c(0.5, 0.2)*x; u ~~ 1*u; u | 0.3*t1; y ~ 4*u + 7*1; x ~ 2*1; x ~~ 3*x"
    options = {"ordered": "u", "parameterization": "theta", "group": "group"}
    _, true = truths(population, "u ~ x; y ~ u", [200, 300], **options)
    found = true[["u~x", "u~x.g2", "u|t1", "y~u", "y~1", "y~~y.g2"]].tolist()
    assert found == pytest.approx([0.5, 0.2, 0.3, 4, 7, 1], abs=1e-5)


def test_a_method_that_takes_the_codes_as_numbers_has_its_own_true_values():
    study, _ = truths(POPULATION, MODEL, ordered=True, std_lv=True, methods=["wlsmv", "mlr"])
    true = study.parameters.true.xs("f=~u4", level="parameter")
    assert true["WLSMV"] == pytest.approx(0.5)
    assert 0.15 < true["MLR"] < 0.25
    assert any("does not cut the variables" in note for note in study.notes)


def test_a_study_that_imputes_is_repeated_by_its_seed():
    options = {"ordered": True, "missing": "mi", "imputations": 4, "ampute": {"rate": 0.2}}
    first, second = (truths(POPULATION, MODEL, **options)[0].parameters for _ in range(2))
    assert first.bias.notna().all()
    pd.testing.assert_frame_equal(first, second)


def test_compare_sets_wlsmv_beside_mlr_on_the_standardized_scale():
    data = pumice.simulate(POPULATION, 400, seed=5)
    both = pumice.compare(MODEL, data, ordered=True, parameterization="theta")
    assert both.standardized
    assert "Standardized estimates" in str(both)
    for column, options in {"WLSMV": {"ordered": True}, "MLR": {"estimator": "MLR"}}.items():
        alone = pumice.cfa(MODEL, data, **options).standardized_solution()
        assert both.estimates[column].iloc[:4].tolist() == pytest.approx(
            alone.est_std[:4], abs=1e-5
        )
        assert both.standard_errors[column].iloc[:4].tolist() == pytest.approx(
            alone.se[:4], abs=1e-5
        )
    named = pumice.compare(MODEL, data, methods=["wlsmv", "mlr"])
    assert named.estimates.iloc[:4].to_numpy() == pytest.approx(both.estimates.iloc[:4], abs=1e-5)


def test_compare_keeps_the_units_that_ordinal_methods_share():
    data = pumice.simulate(POPULATION + "z ~ 0.5*f", 300, seed=6)
    data = pumice.ampute(data, rate=0.2, variables=ITEMS[:2], seed=7)
    methods = ["mi", "pairwise", "listwise"]
    found = pumice.compare(MODEL + "; auxiliary = z", data, ordered=True, methods=methods, seed=1)
    assert not found.failures
    assert not found.standardized
    assert found.fit_measures.loc["auxiliaries"].tolist() == [1, 0, 0]
