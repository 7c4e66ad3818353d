"""`pumice.efa`, its result, and the command."""

import json

import matplotlib
import numpy as np
import pandas as pd
import pytest

import pumice
from pumice.cli import main
from pumice.moments import ordinal_statistics
from support import ITEMS, assert_same_fit, noted, read

matplotlib.use("Agg")
HOLES = read("hs_missing")
LIKERT = read("likert_missing").loc[:, "u1":"u8"]


@pytest.fixture(scope="module")
def found():
    return pumice.efa(HOLES, [1, 2, 3, 6], variables=ITEMS, estimator="MLR")


def test_each_fit_is_that_of_the_model(found):
    model = 'efa("a")*f1 + efa("a")*f2 =~ ' + " + ".join(ITEMS)
    fit = pumice.sem(model, HOLES, estimator="MLR", rotation_se="delta")
    assert_same_fit(found.fits[2], fit)
    row = found.table.loc[2]
    assert {"chisq_scaled", "rmsea_robust", "bic"} <= set(row.index)
    np.testing.assert_allclose(row, fit.fit_measures(list(row.index)))
    assert pumice.lr_test(found.fits[2], found.fits[3])["df_diff"].iloc[-1] == 7


def test_the_parts_of_a_solution_add_up(found):
    loadings, related = found.loadings(3), found.factor_correlations(3)
    common, implied = loadings @ related @ loadings.T, found.fits[3].fitted(standardized=True)
    unique = np.diag(1 - found.communalities(3))
    np.testing.assert_allclose(common + unique, implied["cov"], atol=1e-10)
    explained = found.variance_explained(3)
    assert explained["variance"].sum() == pytest.approx(np.trace(common))
    assert explained["share"].sum() == pytest.approx(found.communalities(3).mean())
    saturated = pumice.saturated(HOLES[ITEMS]).cor
    np.testing.assert_allclose(found.eigenvalues, np.linalg.eigvalsh(saturated)[::-1], atol=1e-5)


def test_small_loadings_are_hidden_and_significant_ones_marked(found):
    def line(**options):
        lines = str(found.summary(3, **options)).splitlines()
        return next(each.split() for each in lines if each.split()[:1] == ["x5"])

    est, share = found.loadings(3).loc["x5"], f"{found.communalities(3)['x5']:.3f}"
    assert line() == ["x5", f"{est['f2']:.3f}*", share]
    assert line(cutoff=0, alpha=0) == ["x5", *(f"{each:.3f}" for each in est), share]
    assert "<table" in found.to_html()


def test_the_suggested_model_can_be_fitted(found):
    text = found.syntax(3, cutoff=0.45)
    assert text.splitlines() == ["f1 =~ x3 + x1 + x2 + x9", "f2 =~ x5 + x4 + x6", "f3 =~ x7 + x8"]
    assert pumice.cfa(text, HOLES).fit_measures()["df"] == 24
    assert found.syntax(3, cutoff=0.6).endswith("# Items left out: x1, x2, x3, x9")


def test_scores_are_the_regression_on_the_items(hs):
    found = pumice.efa(hs[ITEMS], 3)
    parts, cov = found.fits[3].matrices(), found.fits[3].fitted()["cov"]
    weights = np.linalg.solve(cov, parts["lambda"] @ parts["psi"])
    np.testing.assert_allclose(found.factor_scores(), (hs[ITEMS] - hs[ITEMS].mean()) @ weights)


def test_too_many_factors_leave_the_others_standing(found):
    assert noted(found, "6 factors are too many for 9 variables")
    assert list(found.fits) == [1, 2, 3] and found.table.loc[6].isna().all()
    with pytest.raises(pumice.ModelError, match="no solution with 6 factors"):
        found.loadings(6)
    with pytest.raises(pumice.OptionError, match="1, 2, 3"):
        found.loadings()


def test_a_heywood_case_and_a_weak_factor_get_notes(hs):
    found = pumice.efa(hs[ITEMS], [3, 4], max_iter=59)  # which spares the search for a runaway
    assert noted(found, "4 factors:", "Heywood") and not noted(found, "3 factors:", "Heywood")
    assert found.communalities(4).max() == pytest.approx(1)
    loadings = np.column_stack([np.full(8, 0.7), np.resize([0.2, -0.2], 8)])
    cov = pd.DataFrame(loadings @ loadings.T + 0.47 * np.eye(8), ITEMS[:8], ITEMS[:8])
    weak = pumice.efa(None, [1, 2], sample_cov=cov, sample_nobs=900, rotation="quartimax")
    assert noted(weak, "2 factors:", "no standardized loading")


def test_the_polychorics_are_computed_once(monkeypatch):
    calls, compute = [], ordinal_statistics.polychorics
    monkeypatch.setattr(
        ordinal_statistics, "polychorics", lambda *given: calls.append(1) or compute(*given)
    )
    assert list(pumice.efa(LIKERT, [1, 2], ordered=True).table["df_scaled"]) == [20, 13]
    assert len(calls) == 1


def test_columns_with_a_role_are_no_items():
    data = HOLES[[*ITEMS, "school", "ageyr"]]
    found = pumice.efa(data, 2, group="school", auxiliary="ageyr")
    assert [list(each.index) for each in found.loadings().values()] == [ITEMS, ITEMS]
    assert found.syntax().endswith("auxiliary = ageyr")


def test_parallel_analysis_keeps_holes_and_categories(hs):
    def chance(data, **options):
        found = pumice.efa(data, 1, **options).parallel_analysis(20, seed=1)
        return found.nfactors, found.table.loc[1, "mean"]

    random = np.random.default_rng(1)
    normal = [np.linalg.eigvalsh(np.corrcoef(x))[-1] for x in random.normal(size=(200, 9, 301))]
    kept, complete = chance(hs[ITEMS])
    assert kept == 3 and complete == pytest.approx(np.mean(normal), abs=0.04)
    assert chance(hs[ITEMS]) == (kept, complete)
    assert chance(hs[ITEMS].mask(random.random((301, 9)) < 0.3))[1] > complete + 0.07
    assert chance((hs[ITEMS] > hs[ITEMS].median()) * 1, ordered=True)[1] > complete + 0.1


def test_plots(found):
    np.testing.assert_allclose(found.plot().lines[0].get_ydata(), found.eigenvalues)
    np.testing.assert_allclose(found.plot(3).images[0].get_array(), found.loadings(3))
    parallel = found.parallel_analysis(5, seed=1)
    np.testing.assert_allclose(parallel.plot().lines[1].get_ydata(), parallel.table["quantile"])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"nfactors": 0}, "nfactors"),
        ({"nfactors": []}, "empty"),
        ({"nfactors": 7}, "too many"),
        ({"variables": ["x1", "x2"]}, "at least three"),
        ({"variables": ["x1", "x2", "y3"]}, "y3"),
        ({"std_lv": True}, "no meaning"),
    ],
)
def test_bad_input(arguments, words):
    with pytest.raises(pumice.PumiceError, match=words):
        pumice.efa(HOLES[ITEMS], **arguments)


def test_the_command(tmp_path, capsys):
    HOLES[ITEMS].to_csv(path := tmp_path / "tests.csv", index=False)
    command = ["efa", str(path), "--nfactors", "2-3", "--rotation-args", "orthogonal=true"]
    expected = pumice.efa(HOLES[ITEMS], [2, 3], rotation_args={"orthogonal": True})
    assert main(command) == 0
    assert capsys.readouterr().out.strip() == str(expected).strip()
    assert main([*command, "--json", "--parallel-analysis", "--seed", "1"]) == 0
    record = json.loads(capsys.readouterr().out)
    loading = record["solutions"]["3"]["loadings"]["x5"]["f2"]
    assert loading == pytest.approx(expected.loadings(3).loc["x5", "f2"])
    assert record["parallel_analysis"]["nfactors"] == 3
    assert main(["efa", str(path), "--nfactors", "3-2"]) == 2
