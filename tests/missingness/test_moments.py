from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pumice
from missingness.by_hand import air, em, stored, three_forms, untidy_air
from pumice.missingness.fitting import fit_columns
from pumice.missingness.moment_errors import EmResampler, Layout
from pumice.missingness.screening import read_columns
from pumice.optimise.minimiser import Effort

CASES = {"airquality": air().iloc[:, :4], "marks_mar": stored("marks_mar")}
LAVAAN = pd.read_csv(Path(__file__).with_name("lavaan_moments.csv"), keep_default_na=False)


@pytest.mark.parametrize("se", ["standard", "robust.huber.white"])
@pytest.mark.parametrize("case", CASES)
def test_agrees_with_lavaan(case, se):
    found = pumice.saturated(CASES[case], se=se)
    theirs = LAVAAN[(LAVAAN["case"] == case) & (LAVAAN["kind"] == se)]
    both = found.estimates.merge(theirs, on=["moment", "lhs", "rhs"], suffixes=("", "_lavaan"))
    assert len(both) == len(found.estimates) == len(theirs)
    np.testing.assert_allclose((both.est - both.est_lavaan) / both.se, 0, atol=1e-4)
    np.testing.assert_allclose(both.se, both.se_lavaan, 1e-4)
    for row in both[both.moment != "mean"].itertuples():
        assert getattr(found, row.moment).loc[row.rhs, row.lhs] == row.est
        assert getattr(found, row.moment + "_se").loc[row.rhs, row.lhs] == row.se


def test_agrees_with_plain_em():
    data = stored("democracy_missing")
    found, (mean, cov) = pumice.saturated(data), em(data)
    np.testing.assert_allclose(found.mean, mean, 1e-6)
    np.testing.assert_allclose(found.cov, cov, 1e-5)


def test_complete_data_have_the_textbook_errors():
    data = air().dropna()
    found, n = pumice.saturated(data), len(data)
    np.testing.assert_allclose(found.cov, data.cov(ddof=0))
    np.testing.assert_allclose(found.mean_se, data.std(ddof=0) / np.sqrt(n))
    np.testing.assert_allclose(found.cor_se, (1 - data.corr() ** 2) / np.sqrt(n), atol=1e-12)


@pytest.mark.parametrize("se", ["standard", "sandwich"])
def test_auxiliaries_inform_the_results_without_appearing(se):
    whole = pumice.saturated(air(), se=se)
    part = pumice.saturated(air(), auxiliary=["Temp", "Wind", "Day"], se=se)
    names = ["Ozone", "Solar.R", "Month"]
    pd.testing.assert_series_equal(part.mean, whole.mean[names])
    for matrix in ("cov", "cov_se", "cor", "cor_se"):
        pd.testing.assert_frame_equal(
            getattr(part, matrix), getattr(whole, matrix).loc[names, names]
        )


def test_units_only_rescale():
    units = np.array([1e-12, 1e15, 1, 1e40, 1e3, 1e-40])
    plain, wild = pumice.saturated(air()), pumice.saturated(air() * units)
    np.testing.assert_allclose(wild.cov_se / np.outer(units, units), plain.cov_se, 1e-6)
    np.testing.assert_allclose(wild.estimates.z, plain.estimates.z, 1e-5)
    assert "4.252e-11" in str(wild)


def test_a_draw_is_em_on_the_resampled_rows():
    data = CASES["airquality"]
    fit = fit_columns(read_columns(data, None)[0], ["Ozone", "Solar.R"], ["Wind", "Temp"], Effort())
    picks = np.random.default_rng(0).integers(len(data), size=len(data))
    counts = np.bincount(picks, minlength=len(data))[None]
    mean, cov = em(data.iloc[picks])
    expected = [*mean[:2], *cov[0, :2], cov[1, 1], cov[0, 1] / np.sqrt(cov[0, 0] * cov[1, 1])]
    drawn = EmResampler.of(fit, Layout.of(fit.sample), Effort()).refit(counts)
    np.testing.assert_allclose(drawn[0], expected, 1e-4)


def test_the_bootstrap_approaches_the_sandwich():
    data = stored("hs_missing")[["x1", "x2", "x4", "x7"]]
    drawn = pumice.saturated(data, auxiliary="x7", bootstrap=4000, seed=1).estimates
    sandwich = pumice.saturated(data, auxiliary="x7", se="sandwich").estimates
    np.testing.assert_array_equal(drawn.est, sandwich.est)
    np.testing.assert_allclose(drawn.se, sandwich.se, 0.05)  # the Monte Carlo error is 1.1%


def test_a_seed_repeats_the_bootstrap_however_it_is_spread():
    from joblib import parallel_config

    first = pumice.saturated(air(), se="bootstrap", bootstrap=600)
    with parallel_config("threading"):
        again = pumice.saturated(air(), bootstrap=600, seed=first.seed, n_jobs=2)
    pd.testing.assert_frame_equal(first.estimates, again.estimates, check_exact=True)
    assert "from 600 draws" in str(again)


def test_failed_draws_are_counted():
    data = air()[["Wind", "Temp"]].assign(rare=np.arange(153) == 7)
    with pytest.warns(pumice.PumiceWarning, match=r"^[678]\d of 200 bootstrap draws failed"):
        found = pumice.saturated(data, bootstrap=200, seed=0)  # 37% of draws miss the one row
    assert np.isfinite(found.estimates.se).all()


@pytest.mark.parametrize("options", [{}, {"se": "sandwich"}, {"bootstrap": 50, "seed": 0}])
def test_a_pair_that_is_never_observed_has_no_estimate(options):
    found = pumice.saturated(three_forms(), auxiliary="z", **options)
    apart = [[False] * 3, [False, False, True], [False, True, False]]
    for matrix in (found.cov, found.cor, found.cov_se, found.cor_se):
        np.testing.assert_array_equal(matrix.isna(), apart)
    assert found.notes == (
        "Never observed together, so without a covariance or correlation: b and c.",
    )


def test_such_a_pair_leaves_the_other_moments_as_they_are_without_it():
    both, alone = pumice.saturated(three_forms()), pumice.saturated(three_forms().drop(columns="c"))
    names = ["a", "b", "z"]
    np.testing.assert_allclose(both.cov.loc[names, names], alone.cov, 1e-5)
    np.testing.assert_allclose(both.cov_se.loc[names, names], alone.cov_se, 1e-5)


def test_non_convergence_is_flagged():
    with pytest.warns(pumice.PumiceWarning, match="did not converge"):
        found = pumice.saturated(air(), max_iter=1)
    assert not found.converged
    assert found.estimates.se.isna().all()
    assert "NOT CONVERGED" in str(found)


def test_an_untidy_frame_gives_the_tidy_results():
    data = untidy_air()
    data["lost"] = data.Ozone.isna().where(data.Wind.notna())
    found = pumice.saturated(data, auxiliary=["year", "lost"])
    pd.testing.assert_frame_equal(found.estimates, pumice.saturated(air()).estimates)
    assert (found.nobs, found.auxiliary, len(found.notes)) == (153, (), 4)


def test_a_categorical_auxiliary_enters_as_dummies():
    data = air()[["Ozone"]].assign(month=air().Month.astype("category"))
    found = pumice.saturated(data, auxiliary="month", se="none")
    by_month = data.groupby("month", observed=True).Ozone.transform("mean")
    assert found.mean["Ozone"] == pytest.approx(by_month.mean())
    assert "SE" not in str(found)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"se": "two.stage"}, "needs a model"),
        ({"se": "standard", "bootstrap": 100}, "does not go with"),
        ({"bootstrap": 1}, "at least 2"),
        ({"level": 95}, "between 0 and 1"),
        ({"auxiliary": "Wnd"}, "Did you mean 'Wind'"),
        ({"variables": ["Ozone", "Wind"], "auxiliary": "Wind"}, "Wind is in both"),
        ({"variables": ["Ozone", "site"]}, "'site' is not numeric"),
        ({"variables": ["Ozone", "year"]}, "constant value in 'year'"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(pumice.PumiceError, match=message):
        pumice.saturated(untidy_air(), **options)
