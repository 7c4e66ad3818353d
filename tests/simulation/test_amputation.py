import math

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special

import pumice
from pumice.simulation import ampute

N = 30_000
DATA = pd.DataFrame(np.random.default_rng(0).standard_normal((N, 4)), columns=list("abcd"))


def log_odds_slopes(holes, predictors):
    """A logistic regression, which is independent of how the rows were chosen."""
    design = np.column_stack([np.ones(len(holes)), predictors])
    found = optimize.root(
        lambda b: design.T @ (holes.to_numpy() - special.expit(design @ b)),
        np.zeros(design.shape[1]),
    )
    return found.x[1:]


def test_mcar_holes_are_exact_in_number_and_unrelated_to_anything():
    holed = ampute(DATA, rate=0.15, seed=1)
    assert (holed.isna().sum() == 4500).all()
    others = pd.concat([DATA, holed.isna()[["b", "c"]]], axis=1).astype(float)
    assert_allclose(log_odds_slopes(holed["a"].isna(), others), 0, atol=0.12)
    assert holed.fillna(DATA).equals(DATA) and DATA.notna().all().all()


@pytest.mark.parametrize(
    ("options", "slopes"),
    [
        ({"mechanism": "mar", "cause": "b"}, [0, 1, 0, 0]),
        ({"mechanism": "mar", "cause": "b", "tail": "lower", "strength": 2}, [0, -2, 0, 0]),
        ({"mechanism": "mar", "cause": ["b", "c"]}, [0, 0.707, 0.707, 0]),
        ({"mechanism": "mar", "cause": {"b": 3, "d": -4}}, [0, 0.6, 0, -0.8]),
        ({"mechanism": "MNAR"}, [1, 0, 0, 0]),
    ],
)
def test_holes_follow_the_logistic_model_in_any_units(options, slopes):
    holed = ampute(DATA * [1, 100, 0.1, 5] + 7, rate=0.3, variables="a", seed=1, **options)
    assert holed.isna().sum().tolist() == [9000, 0, 0, 0]
    assert_allclose(log_odds_slopes(holed["a"].isna(), DATA), slopes, atol=0.06)


@pytest.mark.parametrize(
    ("tail", "score"), [("upper", DATA["b"]), ("both", abs(DATA["b"] - DATA["b"].mean()))]
)
def test_infinite_strength_cuts_the_tail(tail, score):
    holed = ampute(DATA, "mar", rate=0.2, cause="b", tail=tail, strength=math.inf, seed=1)
    assert holed["a"].isna().equals(score > score.quantile(0.8))
    assert holed["b"].notna().all()


def test_ties_are_broken_by_chance():
    data = DATA.assign(b=np.arange(N) % 2)
    holes = ampute(data, "mar", rate=0.25, cause="b", strength=math.inf, seed=1)["a"].isna()
    assert not holes[::2].any()
    assert holes[: N // 2].mean() == pytest.approx(0.25, abs=0.01)


def test_inner_lists_go_missing_together_at_their_own_rates():
    holes = ampute(DATA, rate=[0.1, 0.4], variables=[["a", "b"], "c"], seed=1).isna()
    assert holes.mean().tolist() == [0.1, 0.1, 0.4, 0]
    assert holes["a"].equals(holes["b"])


def test_the_rate_is_a_share_of_the_values_that_are_there():
    twice = ampute(ampute(DATA, rate=0.5, seed=1), "mnar", rate=0.2, seed=2)
    assert_allclose(twice.isna().mean(), 0.6)


def test_other_columns_and_the_index_are_untouched():
    data = pd.DataFrame(
        {"count": range(10), "word": list("abcdefghij"), "group": pd.Categorical([1, 2] * 5)},
        index=[5] * 10,
    )
    holed = ampute(data, rate=0.3, seed=1)
    assert holed["count"].isna().sum() == 3
    pd.testing.assert_frame_equal(holed[["word", "group"]], data[["word", "group"]])
    assert ampute(data, rate=1, variables=["word", "group"]).isna().sum().tolist() == [0, 10, 10]


def test_a_seed_repeats_the_holes():
    first, again, other = (ampute(DATA, rate=0.2, seed=seed) for seed in (1, 1, 2))
    assert first.equals(again) and not first.equals(other)


@pytest.mark.parametrize(
    ("rate", "gone"), [(0.3, [0, 0.1, 0.2, 0.3]), ([0.2, 0.2, 0.5], [0, 0.2, 0.2, 0.5])]
)
def test_dropout_is_for_good(rate, gone):
    holes = ampute(DATA, "dropout", rate=rate, seed=1).isna()
    assert_allclose(holes.mean(), gone)
    assert holes.equals(holes.cummax(axis=1))


@pytest.mark.parametrize(
    ("cause", "slopes"),
    [("previous", [0, 1, 0, 0]), ("current", [0, 0, 1, 0]), ("d", [0, 0, 0, 1])],
)
def test_dropout_follows_its_cause(cause, slopes):
    holed = ampute(DATA, "dropout", rate=0.4, variables=["a", "b", "c"], cause=cause, seed=1)
    staying = holed["b"].notna()
    found = log_odds_slopes(holed["c"].isna()[staying], DATA[staying])
    assert_allclose(found, slopes, atol=0.12)


def test_a_wave_may_have_several_columns():
    holes = ampute(DATA, "dropout", rate=0.2, variables=[["a", "b"], ["c", "d"]], seed=1).isna()
    assert holes.mean().tolist() == [0, 0, 0.2, 0.2] and holes["c"].equals(holes["d"])


@pytest.mark.parametrize("columns", [None, ["b", "c", "d"], [["b"], ["c"], ["d"]]])
def test_three_forms_each_leave_out_one_set(columns):
    holes = ampute(DATA, "three_form", variables=columns, seed=1).isna()
    assert holes.sum().tolist() == [0, N / 3, N / 3, N / 3]
    assert (holes.sum(axis=1) == 1).all()
    assert holes["b"][: N // 3].mean() == pytest.approx(1 / 3, abs=0.02)


@pytest.mark.parametrize(
    ("mechanism", "options", "message"),
    [
        ("mcar", {"rate": None}, "rate is missing"),
        ("mcar", {"rate": 15}, "0.2 for 20%"),
        ("mcar", {"rate": [0.1, 0.2]}, "needs 4"),
        ("mcar", {"cause": "a"}, "cause does not apply"),
        ("mcar", {"variables": "aa"}, "Did you mean 'a'"),
        ("mcar", {"variables": ["a", "a"]}, "more than once"),
        ("mcar", {"variables": []}, "no column"),
        ("mar", {}, "need a cause"),
        ("mar", {"cause": []}, "cause is empty"),
        ("mar", {"cause": "a", "variables": ["a"]}, "would not be MAR"),
        ("mar", {"cause": "c"}, "'c', which is missing or infinite in 1 rows"),
        ("mar", {"cause": "d"}, "does not vary"),
        ("mar", {"cause": "a", "strength": -1}, "tail='lower'"),
        ("mar", {"cause": "a", "tail": "top"}, "upper"),
        ("dropout", {"rate": [0.3, 0.2, 0.4]}, "do not return"),
        ("dropout", {"variables": "a"}, "two waves"),
        ("dropout", {"strength": 2}, "by chance"),
        ("three.form", {}, "rate does not apply"),
        ("three.form", {"rate": None, "variables": ["a", "b"]}, "three sets"),
        ("nmar", {}, "not known"),
    ],
)
def test_refusals(mechanism, options, message):
    data = {"a": [1, 2, 3], "b": [3, 1, 2], "c": [1, np.nan, 2], "d": [4, 4, 4]}
    with pytest.raises(pumice.PumiceError, match=message):
        ampute(data, mechanism, **{"rate": 0.2} | options)
