"""Imputed frames keep what was observed, hold only possible values, and go into a fit."""

import pickle

import matplotlib
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal, assert_series_equal

import pumice
from pumice import DataError, OptionError
from pumice.augmentation import PRIOR, sampler

matplotlib.use("Agg")
N = 120


@pytest.fixture
def data():
    rng = np.random.default_rng(1)
    frame = pd.DataFrame(rng.normal(size=(N, 1)) + rng.normal(size=(N, 3)), columns=[*"xyz"])
    frame[["y", "z"]] = frame[["y", "z"]].mask(rng.random((N, 2)) < 0.2)
    return frame.assign(site=np.resize(["b", "a", "c"], N))


def noted(result, words):
    return any(words in note for note in result.notes)


@pytest.mark.parametrize(
    "index", [[7] * N, pd.MultiIndex.from_product([range(N // 2), [*"ab"]]), range(N, 0, -1)]
)
def test_only_the_missing_values_change(data, index):
    data = data.assign(id=range(N), remark=[None, *map("r{}".format, range(1, N))]).set_axis(index)
    before, sets = data.copy(), pumice.impute(data, 3, seed=1)
    assert len(sets) == len(list(sets)) == 3
    for each in sets:
        assert each[["y", "z"]].notna().all(axis=None)
        assert_frame_equal(each.mask(data.isna().to_numpy()), before, check_exact=True)
    assert_frame_equal(data, before)
    assert not sets[0].equals(sets[1])
    assert noted(sets, "Left out: site (categorical), id (identifier)")


def test_the_sets_never_change(data):
    sets = pumice.impute(data, 2)
    last, again = sets[-1], pumice.impute(data, 2, seed=sets.seed)
    data.loc[:, "x"] = last.loc[:, "x"] = 0.0
    assert_frame_equal(sets[1:][0], again[1])
    assert_frame_equal(pickle.loads(pickle.dumps(sets))[1], again[1])
    with pytest.raises(IndexError, match="counted from 0"):
        sets[2]


@pytest.mark.parametrize(
    "column",
    [
        lambda high: pd.Series(np.where(high, 7.0, 2.0)),
        lambda high: pd.Series(high, dtype="boolean"),
        lambda high: pd.Series(high, dtype=object),
        lambda high: pd.Series(high, dtype="Int8"),
        lambda high: pd.Series(np.where(high, "left", "right")),
        lambda high: pd.Series(np.where(high, "left", "right"), dtype="category"),
        lambda high: pd.Series(
            pd.Categorical.from_codes(2 * high, ["low", "unused", "high"], ordered=True)
        ),
    ],
)
def test_categories_come_back_as_they_were_given(data, column):
    whole, gone = column((data["x"] > 0).to_numpy()), np.arange(N) % 4 == 0
    sets = pumice.impute(data[["x"]].assign(v=whole.mask(gone)), 1, seed=1)
    found = sets[0]["v"]
    assert found.dtype == whole.dtype
    assert set(found) == set(whole)
    assert (found == whole)[~gone].all()
    assert (found == whole)[gone].mean() > 0.8
    assert noted(sets, "only their own categories are imputed: v")


def test_ordered_chooses_the_ordinal_variables(data):
    items = pd.DataFrame({"x": data["x"], "y": data["y"].round().clip(-1, 1) * 5})
    items["z"] = np.sign(data["z"])
    assert set(pumice.impute(items, 1, ordered="y", seed=1)[0]["y"]) == {-5, 0, 5}
    assert pumice.impute(items, 1, ordered=False, seed=1)[0]["z"].nunique() > 10
    assert pumice.impute(items[["y", "z"]], 1, ordered=True, seed=1)[0]["y"].nunique() == 3


def test_continuous_columns_keep_a_type_that_holds_fractions(data):
    data = data.assign(y=data["y"].astype("float32"), z=(10 * data["z"]).round().astype("Int64"))
    found = pumice.impute(data, 1, seed=1)[0]
    assert [str(found[name].dtype) for name in "yz"] == ["float32", "Float64"]
    assert_series_equal(found["y"].mask(data["y"].isna()), data["y"], check_exact=True)


@pytest.mark.parametrize("how", [{"group": "site"}, {"variables": ["x", "y", "site"]}])
def test_groups_and_complete_categories_predict(data, how):
    data["y"] += 50 * (data["site"] == "a")
    found = pumice.impute(data, 1, seed=1, **how)[0]
    assert ((found["y"] > 25) == (data["site"] == "a")).all()
    assert_series_equal(found["site"], data["site"])


def test_unordered_categories_are_not_taken_for_numbers(data):
    data["site"] = pd.Categorical(np.resize([1, 2, 3, None], N))
    sets = pumice.impute(data, 1, seed=1)
    assert_series_equal(sets[0]["site"], data["site"])
    assert noted(sets, "site (categorical)")
    with pytest.raises(DataError, match="'site' has missing values, and categories without an"):
        pumice.impute(data, variables=["x", "site"])


def test_rows_without_a_group_or_any_value(data):
    data.loc[:3, "site"], data.loc[3:4, [*"xyz"]] = None, np.nan
    sets = pumice.impute(data, 2, group="site", seed=1)
    assert sets[0].isna().sum().to_dict() == {"x": 0, "y": 0, "z": 0, "site": 4}
    assert noted(sets, "2 of 120 rows have no value")
    assert noted(sets, "4 of 120 rows have no group")
    assert pumice.sem("y ~ x", sets, group="site").nobs == N - 4


@pytest.mark.parametrize("options", [{}, {"group": "site"}, {"ordered": ["y"]}])
def test_the_sets_are_those_of_missing_mi(data, options):
    data["y"] = data["y"].round().clip(-1, 1)
    sets = pumice.impute(data, 4, variables=["y", "z", "x"], seed=5, **options)
    ours = pumice.sem("y + z ~ x", sets, pool="moments", fixed_x=False, **options)
    options = options | {"missing": "mi", "imputations": 4, "seed": 5, "fixed_x": False}
    assert ours.coef().tolist() == pytest.approx(
        pumice.sem("y + z ~ x", data, **options).coef().tolist(), abs=1e-5
    )


def test_workers_do_not_change_the_sets(data, monkeypatch):
    from joblib import parallel_config

    monkeypatch.setattr(sampler, "_SMALL", 0)
    with parallel_config("threading"):
        one, two = (pumice.impute(data, 5, seed=2, n_jobs=n).stacked() for n in (1, 2))
    assert_frame_equal(one, two, check_exact=True)


def test_stacked_sets_are_read_back(data):
    sets = pumice.impute(data, 3, seed=1)
    stacked = sets.stacked()
    assert stacked["imputation"].tolist() == [1] * N + [2] * N + [3] * N
    fit = pumice.sem("y ~ x + z", stacked, imputation="imputation")
    assert_frame_equal(
        fit.parameter_estimates(), pumice.sem("y ~ x + z", sets).parameter_estimates()
    )
    with pytest.raises(DataError, match="column 'site' already"):
        sets.stacked("site")


def test_codes_in_a_file_and_labels_that_are_no_text(data, tmp_path):
    data = data[[*"xyz"]].round(3)
    data.fillna(-99).to_csv(tmp_path / "coded.csv", index=False)
    expected = pumice.impute(data, 1, seed=1)[0]
    assert_frame_equal(pumice.impute(tmp_path / "coded.csv", 1, na_values=-99, seed=1)[0], expected)
    numbered = pumice.impute(data.set_axis(range(3), axis=1), 1, seed=1)[0]
    assert_frame_equal(numbered, expected.set_axis(range(3), axis=1))
    with pytest.warns(pumice.PumiceWarning, match="na_values=-99"):
        complete = pumice.impute(tmp_path / "coded.csv", 2)
    assert noted(complete, "every set equals the data")
    with pytest.raises(OptionError, match="no chains"):
        complete.plot()


def test_the_report_the_plot_and_the_bar(data, capsys):
    sets = pumice.impute(data, 2, group="site", seed=3, progress=True)
    assert "Imputing" in capsys.readouterr().err
    text = " ".join(str(sets).split())
    for words in (PRIOR, "Burn-in", "Spacing", "Group 'c'", "2 imputations of 120 rows", "seed 3"):
        assert words in text
    ax = sets.plot(3)
    assert len(ax.lines) == 3 * sampler.CHAINS
    assert all(label.get_text().startswith("Group") for label in ax.get_yticklabels())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cluster": "site"}, "takes the rows as independent"),
        ({"m": 0}, "m must be a whole number"),
        ({"variables": ["x", "w"]}, "'w' is not in the data"),
        ({"variables": ["x", "y"], "ordered": "z"}, "add it to variables"),
        ({"group": "town"}, "'town' is not in the data"),
        ({"variables": ["x", "day"]}, "'day' holds dates"),
        ({"variables": ["x", "w2"], "group": "site"}, "Group 'a': w2 has no observed value"),
    ],
)
def test_bad_input(data, options, message):
    data["day"] = pd.to_datetime(data["y"].round(), unit="D")
    data["w2"] = data["y"].mask(data["site"] == "a")
    with pytest.raises(pumice.PumiceError, match=message):
        pumice.impute(data, **options)
