import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pumice
from missingness.by_hand import air, little, normal, stored, three_forms, untidy_air


def test_airquality_has_the_published_statistic():
    found = pumice.mcar_test(air())
    assert list(found.index) == ["stat", "df", "pvalue"]
    assert (round(found["stat"], 1), found["df"]) == (35.1, 14)
    assert found.attrs["notes"] == ()


@pytest.mark.parametrize("data", [air(), stored("democracy_missing"), three_forms()])
def test_agrees_with_the_formula(data):
    stat, df = little(data)
    np.testing.assert_allclose(pumice.mcar_test(data), [stat, df, stats.chi2.sf(stat, df)], 1e-5)


def test_units_and_order_do_not_matter():
    wild = (air() * [1e-12, 1e15, 1, -1, 1e3, 1] + [0, 0, 1e7, 0, 0, 0]).iloc[::-1, ::-1]
    np.testing.assert_allclose(pumice.mcar_test(wild), pumice.mcar_test(air()), 1e-5)


def test_p_values_are_uniform_under_mcar_and_small_under_mar():
    holes, pvalues = np.random.default_rng(0), []
    for seed in range(200):
        data = normal(0.4 + 0.6 * np.eye(3), 200, seed, "abc")
        pvalues.append(pumice.mcar_test(data.mask(holes.random(data.shape) < 0.2))["pvalue"])
    assert stats.kstest(pvalues, "uniform").pvalue > 0.01
    assert pumice.mcar_test(data.assign(a=data.a.mask(data.b > 0.5)))["pvalue"] < 1e-10


def test_columns_that_cannot_take_part_are_named():
    data = untidy_air()
    data["total"] = data.Wind + data.Temp
    data["lost"] = data.Ozone.isna().where(data.Wind.notna())
    data["rare"] = pd.Series([1.5, 2.5, 0.5])
    with pytest.warns(pumice.PumiceWarning):
        found = pumice.mcar_test(data)
    np.testing.assert_allclose(found, pumice.mcar_test(air()), 1e-6)
    notes = " ".join(found.attrs["notes"])
    for words in ("id (identifier)", "rare (only 3 values)", "'total' is a", "'lost'", "3 of 156"):
        assert words in notes


def test_a_named_categorical_column_enters_as_dummies():
    data = air()[["Ozone", "Temp"]].assign(month=air().Month.map("month {}".format))
    dummies = pd.get_dummies(data, dtype=float).drop(columns="month_month 7")
    np.testing.assert_allclose(
        pumice.mcar_test(data, variables=list(data))[:2], little(dummies), 1e-5
    )


def test_complete_data_have_no_test():
    with pytest.warns(pumice.PumiceWarning, match="no value is missing"):
        np.testing.assert_equal(pumice.mcar_test(air().dropna()).to_numpy(), [0, 0, np.nan])


def test_no_statistic_without_convergence():
    with pytest.warns(pumice.PumiceWarning, match="did not converge"):
        found = pumice.mcar_test(air(), max_iter=1)
    np.testing.assert_equal(found.to_numpy(), [np.nan, 14, np.nan])


def test_dicts_and_codes():
    data = air().fillna(-9).to_dict("list")
    np.testing.assert_allclose(pumice.mcar_test(data, na_values=-9), pumice.mcar_test(air()))


def test_data_without_numbers_are_refused():
    with pytest.raises(pumice.DataError, match=r"no numeric column.*comment \(text\)"):
        pumice.mcar_test(untidy_air()[["comment", "year"]])
