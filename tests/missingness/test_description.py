import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pumice
from missingness.by_hand import air, three_forms, untidy_air


def test_rates_patterns_and_coverage_are_those_of_the_cells():
    data = pumice.datasets.load("bfi")
    found, holes = pumice.describe_missing(data), data.isna()
    assert found.variables["missing"].to_dict() == holes.sum().to_dict()
    np.testing.assert_allclose(found.variables["rate"], holes.mean())
    seen = 1.0 - holes
    pd.testing.assert_frame_equal(found.coverage, seen.T @ seen / len(data))
    counted = dict(zip(map(tuple, found.patterns.to_numpy()), found.pattern_counts, strict=True))
    assert counted == holes.value_counts().to_dict()
    assert found.pattern_counts.is_monotonic_decreasing


@pytest.mark.parametrize("unit", [1, 1e-90, 1e90])
def test_shape_agrees_with_scipy_in_any_units(unit):
    ozone = air()["Ozone"].dropna()
    row = pumice.describe_missing(air() * unit).variables.loc["Ozone"]
    assert row["mean"] / unit == pytest.approx(ozone.mean())
    assert row["sd"] / unit == pytest.approx(ozone.std())
    assert row["skewness"] == pytest.approx(stats.skew(ozone, bias=False))
    assert row["kurtosis"] == pytest.approx(stats.kurtosis(ozone, bias=False))


def test_small_units_keep_their_digits_in_print():
    assert "4.213e-08" in str(pumice.describe_missing(air() * 1e-9))


def test_every_kind_of_column_is_described():
    found = pumice.describe_missing(untidy_air())
    assert found.variables["kind"].iloc[5:].tolist() == [
        *("numeric", "identifier", "text", "categorical", "date", "constant", "empty")
    ]
    assert found.variables.loc["site", "missing"] == 38 + 3
    assert found.nobs == 156
    assert "3 of 156 rows have no value at all" in str(found)
    assert "There is no value at all in nothing." in found.notes
    assert "site (categorical)" in found._repr_html_()


@pytest.mark.parametrize(
    ("name", "values", "kind"),
    [
        ("case", np.random.default_rng(0).permutation(100) + 1001, "identifier"),
        ("case", np.arange(100) ** 2, "identifier"),
        ("school", np.repeat(np.arange(1, 61), 5), "identifier"),
        ("school_id", np.resize(np.arange(30), 100), "identifier"),
        ("PupilID", [f"p{i % 30}" for i in range(100)], "identifier"),
        ("ethnic_id", np.resize(np.arange(7), 100), "numeric"),
        ("COVID", np.resize(np.arange(30), 100), "numeric"),
        ("age", np.repeat(np.arange(18, 80), 5), "numeric"),
        ("income", np.random.default_rng(0).choice(10**6, 100, replace=False), "numeric"),
        ("sorted", np.linspace(0, 1, 100), "numeric"),
        ("flag", [True, False, None], "numeric"),
        ("score", ["1.5", "2", "NA"], "numeric"),
        ("score", [*map(str, np.linspace(0, 1, 20)), "refused"], "numbers and text"),
        ("ratio", [1.0, 2.0, np.inf], "infinite"),
    ],
)
def test_kinds(name, values, kind):
    assert pumice.describe_missing({name: values}).variables.loc[name, "kind"] == kind


def test_pairs_that_are_never_observed_together_are_named():
    assert pumice.describe_missing(three_forms()).notes == ("Never observed together: b and c.",)


def test_codes_are_suspected_until_they_are_declared(tmp_path):
    air().fillna(-99).to_csv(tmp_path / "air.csv", index=False)
    with pytest.warns(pumice.PumiceWarning, match="holds -99"):
        assert pumice.describe_missing(tmp_path / "air.csv").pattern_counts.tolist() == [153]
    found = pumice.describe_missing(tmp_path / "air.csv", na_values=-99)
    assert str(found) == str(pumice.describe_missing(air()))


def test_a_long_report_accounts_for_the_patterns_it_omits():
    text = str(pumice.describe_missing(pumice.datasets.load("bfi")))
    assert "(91 other patterns)" in text
    assert "Lowest coverage" in text


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (air(), {"variables": ["Ozon"]}, "Did you mean 'Ozone'"),
        (air(), {"variables": []}, "variables= is empty"),
        (air()[["Wind", "Wind"]], {}, "more than one column named Wind"),
        (air().iloc[:0], {}, "0 rows"),
        (np.eye(3), {}, "must be a DataFrame"),
    ],
)
def test_bad_input(data, options, message):
    with pytest.raises(pumice.PumiceError, match=message):
        pumice.describe_missing(data, **options)
