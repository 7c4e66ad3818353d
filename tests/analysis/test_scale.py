"""Many groups and wide data give the results of the small fits' arrays."""

from itertools import compress

import numpy as np
import pandas as pd
import pytest
from scipy import linalg

import pumice
from pumice import limits
from pumice.follow_up import score_tests
from pumice.likelihood.expansion import Expansion
from pumice.likelihood.moves import Moves
from pumice.matrices import sharing
from pumice.matrices.blocks import BlockMatrix
from support import TWO, assert_same_fit, noted

GROUPS, ROWS = 24, 200
ITEMS = [f"x{i}" for i in range(1, 7)]
OWN_LOADINGS = {"group_equal": ["loadings"], "group_partial": ["visual=~x2", "visual=~x3"]}


def one_factor_each(rows, factors, items, missing):
    random = np.random.default_rng(0)
    common = random.normal(size=(rows, factors)) + random.normal(size=(rows, 1)) / 2
    values = common.repeat(items, axis=1) + random.normal(size=(rows, factors * items))
    values[random.random(values.shape) < missing] = np.nan
    return pd.DataFrame(values, columns=[f"x{i + 1}" for i in range(factors * items)])


@pytest.fixture
def survey():
    return one_factor_each(GROUPS * ROWS, 2, 3, 0.05).assign(g=np.arange(GROUPS).repeat(ROWS))


def with_a_weak_pair(survey, correlation):
    """In group 7 x1's loading runs away if x2 and x3 are uncorrelated, or is improper near it."""
    cov = np.eye(6)
    cov[3:, 3:] = (1 + np.eye(3)) / 2
    cov[0, 1:3] = cov[1:3, 0] = 0.4
    cov[1, 2] = cov[2, 1] = correlation
    values = np.random.default_rng(1).normal(size=(ROWS, 6))
    white = np.linalg.qr(values - values.mean(axis=0)).Q * np.sqrt(ROWS)
    survey.loc[survey.g == 7, ITEMS] = white @ np.linalg.cholesky(cov).T
    return survey


def by_arrays(monkeypatch, analyse):
    with monkeypatch.context() as patch:
        patch.setattr(sharing, "FEW", 10**6)
        return analyse()


def by_blocks(monkeypatch, analyse):
    with monkeypatch.context() as patch:
        patch.setattr(BlockMatrix, "_written_out", lambda _: pytest.fail("written out"))
        return analyse()


@pytest.mark.parametrize("equal", [[], ["loadings", "intercepts"]], ids=str)
def test_blocks_give_what_arrays_give(survey, monkeypatch, equal):
    def analyse():
        fit = pumice.cfa(TWO + "d := .p2. - .p3.", survey, group="g", group_equal=equal, **robust)
        fit.summary(fit_measures=True, standardized=True, rsquare=True)
        return fit, fit.fit_measures(), fit.standardized_solution()[["est_std", "se"]]

    robust = {"estimator": "MLR"}
    (found, *tables), (expected, *arrays) = (
        by(monkeypatch, analyse) for by in (by_blocks, by_arrays)
    )
    assert_same_fit(found, expected)
    for table, array in zip(tables, arrays, strict=True):
        np.testing.assert_allclose(table, array, rtol=1e-5, atol=1e-7)


def test_the_ladder_by_blocks(survey, monkeypatch):
    def analyse():
        ladder = pumice.invariance(TWO, survey, group="g", estimator="MLR")
        return ladder, ladder.score_tests().sort_values(["level", "lhs", "rhs", "group"])

    (found, tests), (expected, arrays) = (by(monkeypatch, analyse) for by in (by_blocks, by_arrays))
    np.testing.assert_allclose(found.table, expected.table, rtol=1e-5, atol=1e-7)
    np.testing.assert_allclose(tests[["stat", "epc"]], arrays[["stat", "epc"]], atol=1e-4)
    alone = pumice.cfa(TWO, survey, group="g", group_equal=["loadings"], estimator="MLR")
    np.testing.assert_allclose(found.fits["metric"].fit_measures(), alone.fit_measures())


def test_the_levels_of_a_ladder_share_what_does_not_depend_on_the_model(survey):
    ladder = pumice.invariance(TWO, survey[survey.g < 2], group="g", estimator="MLR")
    first, *others = (fit._model for fit in ladder.fits.values())
    assert all(each.baseline is first.baseline for each in others)
    assert all(
        each.ingredients.stage.profiles is first.ingredients.stage.profiles for each in others
    )


def brownes_statistic(fit):
    """From the orthogonal complement of Δ, with all groups in one matrix."""
    model = fit._model.ingredients
    omega = linalg.block_diag(*model.omegas(model.method.omega.saturated(), True))
    complement = linalg.null_space(np.vstack(model.deltas).T)
    residual = np.concatenate(model.residuals()) @ complement
    return residual @ np.linalg.solve(complement.T @ omega @ complement, residual)


@pytest.mark.parametrize("groups", [2, GROUPS])
def test_the_residual_based_test_group_by_group(survey, monkeypatch, groups):
    options = {"group_equal": ["loadings", "intercepts"], "missing": "robust.two.stage"}
    data, test = survey[survey.g < groups], "browne.residual.adf"
    fit = by_blocks(monkeypatch, lambda: pumice.cfa(TWO, data, group="g", test=test, **options))
    assert fit.test_statistics().stat[test] == pytest.approx(brownes_statistic(fit), rel=1e-8)


def test_a_shared_parameter_fills_the_gap_of_a_binary_variable(survey):
    data = survey[survey.g < 2].dropna().assign(x1=lambda d: (d.x1 > 0.5 * d.g) * 1.0)
    model, test = "x2 ~ x3; x1 ~~ c(v, v)*x1; x1 ~ c(m, m)*1", "browne.residual.adf"
    fit = pumice.sem(model, data, group="g", test=test, fixed_x=False)
    assert fit.test_statistics().stat[test] == pytest.approx(brownes_statistic(fit), rel=1e-8)


def test_satorras_difference_by_blocks(survey, monkeypatch):
    def analyse():
        fits = [
            pumice.cfa(TWO, survey.fillna(0), group="g", group_equal=equal, estimator="MLMV")
            for equal in (["loadings"], ["loadings", "intercepts"])
        ]
        return pumice.lr_test(fits, method="satorra.2000")

    np.testing.assert_allclose(analyse(), by_arrays(monkeypatch, analyse), rtol=1e-6)


def test_modification_indices_do_not_depend_on_their_batches():
    fit = pumice.cfa(WIDE, one_factor_each(600, 1, 40, 0).assign(g=[0, 1] * 300), group="g")
    found = fit.modification_indices()
    rows = score_tests.candidates(fit._model.table)
    scores = score_tests.free_rows(fit._model.ingredients, rows, "expected").scores
    assert len(rows) > 1000
    np.testing.assert_allclose(
        found.mi, scores.each(scores.information)[scores.identified], atol=1e-6
    )
    kept = [(r.lhs, r.rhs, r.group + 1) for r in compress(rows, scores.identified)]
    assert list(zip(found.lhs, found.rhs, found.group, strict=True)) == kept


def test_a_group_that_runs_away_is_named_and_spoils_no_other(survey):
    fit = pumice.cfa(TWO, with_a_weak_pair(survey, 0), group="g", estimator="MLR")
    assert not fit.converged and noted(fit, "did not converge in group '7'", "other groups'")
    table, columns = fit.parameter_estimates(), ["est", "se"]
    alone = pumice.cfa(TWO, survey[survey.g == 8], estimator="MLR").parameter_estimates()
    np.testing.assert_allclose(table[table.group == 9][columns], alone[columns], atol=1e-5)
    assert not (table[table.group == 8].se > 0).any()


def test_it_is_named_beside_shared_parameters_too(survey):
    fit = pumice.cfa(TWO, with_a_weak_pair(survey, 0), group="g", max_iter=200, **OWN_LOADINGS)
    assert not fit.converged and noted(fit, "did not converge in group '7'", "no standard errors")


def test_an_improper_group_is_searched_by_itself(survey, monkeypatch):
    def analyse():
        return pumice.cfa(TWO, data, group="g", **OWN_LOADINGS)

    data = with_a_weak_pair(survey, 0.1)
    found = by_blocks(monkeypatch, analyse)
    assert noted(found, "negative in group '7'")
    assert_same_fit(found, by_arrays(monkeypatch, analyse), rtol=1e-4)


WIDE = "f =~ " + " + ".join(f"x{i + 1}" for i in range(40))


def test_only_what_needs_all_the_moments_is_left_out(monkeypatch):
    data = one_factor_each(400, 1, 40, 0.03)
    whole = pumice.cfa(WIDE, data, estimator="MLR")
    expected = whole.fit_measures()
    monkeypatch.setattr(limits, "_system_room", lambda: [limits.Room(2**24, 2**24)])
    monkeypatch.setattr(Moves, "_written_out", lambda _: pytest.fail("Δ was written out"))
    fit = pumice.cfa(WIDE, data, estimator="MLR")
    columns, measures = ["est", "se"], fit.fit_measures()
    np.testing.assert_allclose(*(f.parameter_estimates()[columns] for f in (fit, whole)))
    corrected = measures.index.str.contains("scal|robust")
    np.testing.assert_allclose(measures[~corrected], expected[~corrected])
    assert measures[["chisq_scaled", "cfi_robust"]].isna().all()
    assert noted(fit, "yuan.bentler.mplus", "860 means and covariances", "memory")
    assert noted(fit, "robust fit indices", "memory")


@pytest.mark.parametrize("method", ["regression", "bartlett"])
def test_factor_scores_of_wide_rows_are_those_of_their_observed_values(method):
    data = one_factor_each(200, 1, 40, 0.05)
    fit = pumice.cfa(WIDE, data)
    found, parts = fit.factor_scores(method=method).f, fit.matrices()
    loadings, errors = parts["lambda"].f, np.diag(parts["theta"])
    prior = (method == "regression") / parts["psi"].f.f
    residuals = data - parts["nu"].squeeze()
    information = data.notna().astype(float) @ (loadings**2 / errors) + prior
    np.testing.assert_allclose(found, residuals.fillna(0) @ (loadings / errors) / information)


def test_a_summary_without_measures_makes_no_matrix_over_the_moments(monkeypatch):
    monkeypatch.setattr(Expansion, "observed_core", lambda _: pytest.fail("a core was made"))
    assert "Latent Variables" in str(pumice.cfa(WIDE, one_factor_each(400, 1, 40, 0.03)).summary())
