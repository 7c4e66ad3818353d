"""missing="mi": impute, average the first stages, and fit once."""

import numpy as np
import pandas as pd
import pytest

import pumice

pytestmark = pytest.mark.filterwarnings("ignore::pumice.PumiceWarning")

FACTOR = "f =~ y1 + y2 + y3 + y4"
MODEL = f"{FACTOR}; f ~ x; auxiliary = z"
ITEMS = ["y1", "y2", "y3", "y4"]


def cut(data):
    return data.assign(**{y: (data[y] > 0.2) * 1.0 + (data[y] > -0.6) + 0 * data[y] for y in ITEMS})


def free(fit):
    return fit.parameter_estimates().query("se > 0").set_index(["lhs", "op", "rhs"])


def test_many_sets_agree_with_two_stage(holed):
    imputed = pumice.sem(MODEL, holed, missing="mi", imputations=400, seed=1)
    exact = pumice.sem(MODEL, holed, missing="two.stage")
    ours, theirs = free(imputed), free(exact)
    assert (abs(ours.est - theirs.est) < 0.2 * theirs.se).all()
    assert ours.se.to_numpy() == pytest.approx(theirs.se, rel=0.06)
    scaled = [fit.fit_measures()["chisq_scaled"] for fit in (imputed, exact)]
    assert scaled[0] == pytest.approx(scaled[1], rel=0.1)
    indices = [fit.modification_indices().mi.max() for fit in (imputed, exact)]
    assert indices[0] == pytest.approx(indices[1], rel=0.15)


@pytest.mark.parametrize("ordered", [False, True])
def test_without_holes_it_is_the_complete_data_fit(whole, ordered):
    data = cut(whole) if ordered else whole
    imputed = pumice.sem(MODEL, data, missing="mi", ordered=ordered)
    plain = pumice.sem(f"{FACTOR}; f ~ x", data, ordered=ordered)
    expected = free(plain)[["est", "se"]]
    pd.testing.assert_frame_equal(
        free(imputed).loc[expected.index, ["est", "se"]], expected, rtol=1e-5
    )
    assert imputed.fit_measures()["chisq"] == pytest.approx(plain.fit_measures()["chisq"], rel=1e-6)


def test_the_result_states_its_sets_and_is_repeated_by_its_seed(holed):
    fit = pumice.sem(MODEL, holed, missing="mi")
    (note,) = (note for note in fit.notes if "Monte Carlo error" in note)
    assert f"seed {fit.seed}" in note
    assert float(note.split("at most ")[1].split()[0]) < 0.1
    again = pumice.sem(MODEL, holed, missing="mi", seed=fit.seed)
    pd.testing.assert_frame_equal(again.parameter_estimates(), fit.parameter_estimates())


def test_an_auxiliary_removes_the_bias_of_pairwise_deletion():
    population = (
        "f =~ 0.7*y1 + 0.7*y2 + 0.7*y3 + 0.7*y4; z ~ 0.4*y2 + 0.4*y3; y1 + y2 + y3 + y4 | 0*t1"
    )
    data = pumice.simulate(population, 3000, standardized=True, seed=2)
    data[["y2", "y3"]] = data[["y2", "y3"]].mask(data.z > 0.3)
    imputed = free(pumice.cfa(FACTOR, data, ordered=True, auxiliary="z", imputations=12, seed=3))
    pairwise = free(pumice.cfa(FACTOR, data, ordered=True))
    assert abs(imputed.z["y2", "|", "t1"]) < 2.5
    assert pairwise.z["y2", "|", "t1"] > 8


def test_an_incomplete_predictor_of_ordinal_items_keeps_its_rows(holed):
    data = cut(holed).assign(x=holed.x.mask(holed.index % 5 == 0))
    fit = pumice.sem(f"{FACTOR}; f ~ x", data, ordered=True, imputations=8, seed=1)
    assert fit.nobs == len(data)
    assert free(fit).z["f", "~", "x"] > 3


def test_each_group_is_imputed_by_itself(holed):
    both = pd.concat([holed.assign(g=1), holed.assign(g=2, y2=50 - holed.y2)])
    fit = pumice.sem(MODEL, both, group="g", missing="mi", imputations=30, seed=1)
    first, second = fit.parameter_estimates().query("op == '=~' and rhs == 'y2'").est
    assert second == pytest.approx(-first, rel=0.1)


def test_nested_fits_are_compared_on_the_same_imputations(holed):
    options = {"missing": "mi", "imputations": 20}
    wide = pumice.sem(MODEL + "; y1 ~~ y2", holed, seed=1, **options)
    same, other = (pumice.sem(MODEL, holed, seed=seed, **options) for seed in (1, 2))
    found = [pumice.lr_test(narrow, wide).chisq_diff.iloc[1] for narrow in (same, other)]
    assert found[1] == pytest.approx(found[0], rel=1e-5)


def test_invariance_runs_on_imputed_data(holed):
    data = holed.assign(g=holed.index % 2)
    found = pumice.invariance(FACTOR, data, group="g", missing="mi", imputations=10, seed=1)
    assert np.isfinite(found.table.pvalue.iloc[1:]).all()


def test_it_is_a_column_of_compare_and_a_population(holed):
    found = pumice.compare(MODEL, holed, methods=["two.stage", "mi"], seed=1)
    gaps = (found.estimates["Imputed"] - found.estimates["Two-stage"]) / found.standard_errors[
        "Imputed"
    ]
    assert gaps[np.isfinite(gaps)].abs().max() < 0.5
    assert set(pumice.simulate(found.fits["Imputed"], seed=1)) == {*ITEMS, "x"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"missing": "mi", "cluster": "g"}, "simple random sample"),
        ({"missing": "mi", "se": "bootstrap"}, "monte_carlo_intervals"),
        ({"missing": "fiml", "imputations": 5}, "is for imputed data"),
    ],
)
def test_what_does_not_go_with_imputation_is_refused(holed, options, message):
    with pytest.raises(pumice.OptionError, match=message):
        pumice.sem(MODEL, holed.assign(g=holed.index % 30), **options)


@pytest.mark.parametrize("pool", ["moments", "D2"])
def test_an_imputed_fit_is_not_tested_against_one_by_deletion(holed, pool):
    data, model = cut(holed), "f =~ y1 + a*y2 + b*y3 + y4"
    deleted = pumice.cfa(model, data, ordered=True, missing="pairwise")
    options = {"missing": "mi", "imputations": 4, "seed": 1, "pool": pool}
    imputed = pumice.cfa(model + "; a == b", data, ordered=True, **options)
    with pytest.raises(pumice.ModelError, match="use of imputation"):
        pumice.lr_test(deleted, imputed)
    with pytest.raises(pumice.ModelError, match="use of imputation"):
        deleted.fit_measures(baseline=imputed)


def test_a_pair_never_observed_together_is_not_fitted_from_its_imputations(whole):
    half, model = np.arange(len(whole)) % 2 == 0, "f =~ y1 + y2 + y3 + y4"
    data = whole.assign(y1=whole.y1.mask(half), y4=whole.y4.mask(~half))
    options = {"missing": "mi", "imputations": 4, "seed": 1}
    with pytest.warns(pumice.PumiceWarning):
        assert pumice.cfa(model, data, **options).fit_measures("df").item() == 1
    with pytest.raises(pumice.OptionError, match=r"never observed together.*pool='moments'"):
        pumice.cfa(model, data, pool="D4", **options)


def test_a_refusal_speaks_of_the_options_that_were_given(holed):
    with pytest.raises(pumice.OptionError, match=r"averaged imputations.*estimator='MLR'"):
        pumice.sem("y2 ~ y1", holed, missing="mi", se="robust.sem")
    with pytest.raises(pumice.OptionError, match="predictor enters as a number"):
        pumice.sem("z ~ y1", cut(holed), ordered="y1", estimator="WLSMV")


def test_complete_ordinal_items_with_auxiliaries_take_a_number_of_sets(whole):
    with pytest.warns(pumice.PumiceWarning, match="nothing was imputed"):
        pumice.cfa("f =~ y1 + y2 + y3; auxiliary = z", cut(whole), ordered=True, imputations=4)


def test_a_shared_number_of_sets_goes_to_the_methods_that_impute(holed):
    model, options = "f =~ y1 + y2 + y3 + y4", {"imputations": 4, "seed": 1}
    found = pumice.compare(model, holed, methods=["fiml", "mi"], **options)
    assert list(found.fits) == ["FIML", "Imputed"]
    assert any("4 imputations" in note for note in found.fits["Imputed"].notes)
    with pytest.raises(pumice.OptionError, match="none of the methods imputes"):
        pumice.compare(model, holed, methods=["fiml", "listwise"], **options)
    study = pumice.monte_carlo(
        "y ~ 0.5*x", "y ~ x", n=100, replications=2, methods=["fiml", "mi"], **options
    )
    assert study.failures.empty


def test_compare_takes_only_the_variables_with_thresholds_as_ordinal(whole):
    data = whole.assign(y1=(whole.y1 > 0).astype(int))
    model = "f =~ y1 + y2 + y3 + y4; y1 | t1"
    found = pumice.compare(model, data)
    assert not found.failures
    np.testing.assert_allclose(found.fits["WLSMV"].coef(), pumice.cfa(model, data).coef())
