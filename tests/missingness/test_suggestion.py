import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pumice
from missingness.by_hand import air, em, normal, residual_variance, three_forms, untidy_air


def study(n=1000):
    """y is missing where `cause` is low; the other columns are each of use in another degree."""
    random = np.random.default_rng(5)
    x, cause, correlate, error, *noise = random.normal(size=(10, n))
    y, lost = x + 0.5 * cause + 0.8 * correlate + 0.7 * error, cause < -0.5
    columns = {
        "x": x,
        "y": np.where(lost, np.nan, y),
        "echo": x + 0.2 * noise[0],
        "absent": np.where(lost, np.nan, y + 0.3 * noise[1]),
        "twin": correlate + 0.3 * noise[2],
        "cause": cause,
        "correlate": correlate,
    }
    return pd.DataFrame(columns | {f"noise{i}": noise[i] for i in (3, 4, 5)})


def test_it_suggests_the_cause_and_the_correlate_and_nothing_else():
    found = pumice.suggest_auxiliary("y ~ x", study())
    assert found.auxiliary == ["correlate", "cause"]
    assert list(found.ranking.index[:3]) == ["correlate", "cause", "twin"]
    assert str(found).splitlines()[-1] == found.line == "auxiliary = correlate + cause"
    echo, absent = found.ranking.loc["echo"], found.ranking.loc["absent"]
    assert echo.correlation > 0.6 and echo.added_r2 < 0.01
    assert absent.correlation > 0.9 and absent.recovered == pytest.approx(0, abs=1e-9)
    assert absent.both_missing == study().y.isna().mean()


def test_the_figures_agree_with_row_by_row_formulas():
    data = air()[["Ozone", "Solar.R", "Wind", "Temp"]]
    data = data.assign(Temp=data.Temp.mask(np.arange(153) % 5 == 0))
    found = pumice.suggest_auxiliary("Ozone ~ Solar.R + Wind", data)
    _, cov = em(data)
    seen = data.notna().to_numpy()
    for y, row in enumerate(found.details.itertuples()):
        assert (row.candidate, row.variable) == ("Temp", data.columns[y])
        before, after = (residual_variance(cov, y, {1 - y, 2, *z}) for z in ([], [3]))
        precision, lost = np.linalg.inv(cov), ~seen[:, y]
        without, with_it = (
            sum(residual_variance(cov, y, np.flatnonzero(has[:p])) for has in seen[lost])
            for p in (3, 4)
        )
        groups = data.Temp[lost].dropna(), data.Temp[~lost].dropna()
        welch, pooled = (stats.ttest_ind(*groups, equal_var=same) for same in (False, True))
        expected = {
            "correlation": cov[y, 3] / np.sqrt(cov[y, y] * cov[3, 3]),
            "partial_correlation": -precision[y, 3] / np.sqrt(precision[y, y] * precision[3, 3]),
            "added_r2": (before - after) / cov[y, y],
            "recovered": 1 - with_it / without,
            "t": welch.statistic,
            "pvalue": welch.pvalue,
            "d": pooled.statistic * np.sqrt(sum(1 / len(group) for group in groups)),
            "both_missing": (lost & ~seen[:, 3]).mean(),
        }
        assert {key: getattr(row, key) for key in expected} == pytest.approx(expected, rel=1e-4)
    overall = np.average(found.details.recovered, weights=[37, 7])
    assert found.ranking.loc["Temp", "recovered"] == pytest.approx(overall)


def test_a_categorical_candidate_has_the_analysis_of_variance():
    data = air()[["Ozone"]].assign(month=air().Month.map("month {}".format))
    row = pumice.suggest_auxiliary("Ozone ~~ Ozone", data).details.iloc[0]
    means = data.groupby("month").Ozone.transform("mean")
    between, within = means.var(ddof=0), (data.Ozone - means).var(ddof=0)
    assert row.correlation**2 == pytest.approx(between / (between + within), rel=1e-5)
    june, lost = (data.month == "month 6") * 1.0, data.Ozone.isna()
    test = stats.ttest_ind(june[lost], june[~lost])
    assert (row.t, row.pvalue) == pytest.approx((test.statistic, 5 * test.pvalue), rel=1e-6, abs=0)


def test_noise_is_not_suggested():
    data = normal(np.eye(62), 200, 0, ["x", "y", *(f"z{i}" for i in range(60))])
    found = pumice.suggest_auxiliary("y ~ x", data.assign(y=data.y.mask(data.x > 0.5)))
    assert (found.auxiliary, found.line, len(found.ranking)) == ([], "", 60)
    assert str(found).endswith("No column adds enough to be suggested")


def test_units_and_blank_rows_do_not_matter():
    plain = pumice.suggest_auxiliary("Ozone ~ Solar.R", air())
    wild = (air() * [1e-12, 1e15, 1e-60, 1e60, 1e3, 1]).reindex(range(160))
    found = pumice.suggest_auxiliary("Ozone ~ Solar.R", wild)
    pd.testing.assert_frame_equal(found.ranking, plain.ranking)
    assert found.notes == ("7 of 160 rows were left out: no value at all.",)


def test_what_is_passed_over_is_named():
    data = untidy_air()
    data["double"], data["lost"] = 2 * data.Wind, data.Ozone.isna()
    data["a`b"], data["ratio"] = data.Day, 1 / (data.Day - 1)
    found = pumice.suggest_auxiliary("Ozone ~ Wind", pd.concat([data, data.Month], axis=1))
    assert found.passed_over == {
        "Month": "a repeated name",
        "id": "identifier",
        "comment": "text",
        "when": "date",
        "year": "constant",
        "nothing": "empty",
        "a`b": "a name that a model cannot spell",
        "ratio": "infinite",
        "double": "a linear combination of the model's variables",
        "lost": "a value or category occurs only where Ozone is missing",
    }
    assert set(found.ranking.index) == {"Solar.R", "Temp", "Day", "site"}
    assert "comment (text)" in str(found)


def test_the_line_can_be_pasted_whatever_the_names():
    data = study().rename(columns={"cause": "age (years)", "correlate": "größe.1"})
    data["größe.2"] = data["größe.1"]
    found = pumice.suggest_auxiliary("y ~ x", data)
    assert found.line == "auxiliary = größe.1 + `age (years)`"
    pasted = pumice.sem(f"y ~ x\n{found.line}", data)
    assert pasted.converged and not pasted.notes


def test_the_models_own_auxiliaries_count_as_known():
    found = pumice.suggest_auxiliary("y ~ x; auxiliary = correlate", study())
    assert found.line == "auxiliary = cause"
    assert "correlate" not in found.ranking.index


def test_candidates_and_exclude():
    found = pumice.suggest_auxiliary("y ~ x", study(), exclude="correlate")
    assert found.auxiliary == ["twin", "cause"]
    asked = pumice.suggest_auxiliary("Ozone ~ Wind", untidy_air(), candidates=["id", "Temp"])
    assert list(asked.ranking.index) == ["Temp", "id"]
    with pytest.raises(pumice.OptionError, match="already uses x"):
        pumice.suggest_auxiliary("y ~ x", study(), candidates="x")


def test_covariances_that_no_row_informs_are_never_used():
    data = three_forms()
    both = pumice.suggest_auxiliary("b + c ~ a", data).details.iloc[0]
    alone = pumice.suggest_auxiliary("b ~ a", data).details.set_index("candidate")
    assert both.recovered == pytest.approx(alone.recovered["z"], rel=1e-4)
    assert alone.loc["c", ["correlation", "added_r2", "recovered"]].isna().all()


def test_a_complete_model_needs_no_auxiliary():
    found = pumice.suggest_auxiliary("Temp ~ Wind", air())
    assert found.ranking.empty and found.details.empty and found.line == ""
    assert "no auxiliary is needed" in str(found)


def test_a_candidate_with_a_code_for_missing_is_pointed_out():
    data = air().fillna({"Solar.R": -999})
    with pytest.warns(pumice.PumiceWarning, match="'Solar.R' holds -999"):
        pumice.suggest_auxiliary("Ozone ~ Wind", data)
    declared = pumice.suggest_auxiliary("Ozone ~ Wind", data.to_dict("list"), na_values=-999)
    assert str(declared) == str(pumice.suggest_auxiliary("Ozone ~ Wind", air()))
