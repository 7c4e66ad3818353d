import numpy as np
import pandas as pd
import pytest

import pumice
from support import ITEMS, ONE, TWO, named

LABELLED = "f =~ x4 + a*x5 + b*x6 + c*x1"
METHODS = [{}, {"estimator": "MLR", "auxiliary": "x7"}, {"missing": "two.stage", "auxiliary": "x7"}]


@pytest.mark.parametrize("options", METHODS, ids=str)
def test_wald_score_and_likelihood_ratio_tests_agree_on_a_mild_constraint(holes, options):
    free = pumice.cfa(LABELLED, holes, **options)
    tied = pumice.cfa(LABELLED + "; a == b + 0.15", holes, **options)
    ratio = pumice.lr_test(free, tied, method="satorra.bentler.2010" if options else None)
    score = tied.score_test().loc["total"]
    wald = free.wald_test("a == b + 0.15; 2*a == 2*b + 0.3")
    assert wald["df"] == score["df"] == 1
    assert score.get("stat_robust", score["stat"]) == pytest.approx(wald["stat"], rel=0.1)
    assert ratio.chisq_diff.iloc[-1] == pytest.approx(wald["stat"], rel=0.1)


@pytest.mark.parametrize("options", METHODS, ids=str)
def test_a_modification_index_foretells_the_refit(holes, options):
    fit = pumice.cfa(TWO, holes, **options)
    row = fit.modification_indices().query("lhs == 'x2' and rhs == 'x4'").iloc[0]
    wider = pumice.cfa(TWO + "x2 ~~ r*x4", holes, **options)
    assert row.epc == pytest.approx(wider.coef()["r"], rel=0.1)
    assert row.get("mi_robust", row.mi) == pytest.approx(
        wider.wald_test("r == 0")["stat"], rel=0.15
    )
    assert row.epc_robust == pytest.approx(wider.coef()["r"], rel=0.1)
    valid = fit.score_test(add="x4 ~~ x2").iloc[0]
    assert valid.get("stat_robust", valid.stat) == pytest.approx(row.mi_robust)
    own = "observed" if "missing" in options else "expected"
    assert fit.score_test(add="x4 ~~ x2", information=own).stat.iloc[0] == pytest.approx(row.mi)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda d: (LABELLED, d.iloc[1:], {}), "numbers of rows"),
        (
            lambda d: (LABELLED, d.assign(x1=d.x1.sample(frac=1, random_state=0).to_numpy()), {}),
            "rows",
        ),
        (lambda d: (LABELLED + " + x2", d, {}), "variables"),
        (lambda d: (LABELLED, d, {"auxiliary": "x7"}), "auxiliaries"),
        (lambda d: (LABELLED, d, {"group": "sex"}), "groups"),
        (lambda d: (LABELLED, d, {"missing": "two.stage"}), "methods"),
    ],
)
def test_lr_test_refuses_unlike_fits(holes, change, words):
    model, data, options = change(holes)
    with pytest.raises(pumice.ModelError, match=f"differ in their {words}"):
        pumice.lr_test(pumice.cfa(LABELLED + "; a == b", holes), pumice.cfa(model, data, **options))


def test_a_negative_scaled_difference_is_explained(hs):
    random = np.random.default_rng(0)
    for _ in range(40):
        data = hs[ITEMS].sample(40, random_state=random) * random.standard_t(3, (40, 1))
        fits = [pumice.cfa(m, data, estimator="MLR") for m in (LABELLED, LABELLED + "; c == 0")]
        traces = [
            fit.fit_measures(["df", "chisq_scaling_factor"]).prod(skipna=False) for fit in fits
        ]
        if traces[1] < traces[0]:
            with pytest.warns(pumice.PumiceWarning, match="negative.*satorra.bentler.2010"):
                assert np.isnan(pumice.lr_test(*fits).pvalue.iloc[-1])
            return
    pytest.fail("no sample gave a negative difference")


def test_invariance_is_the_ladder_of_lr_tests(holes):
    options = {"group": "school", "estimator": "MLR", "auxiliary": "ageyr"}
    result = pumice.invariance(TWO, holes, group_partial="x3 ~ 1", **options)
    metric = pumice.cfa(TWO, holes, group_equal="loadings", **options)
    scalar = pumice.cfa(
        TWO, holes, group_equal=["loadings", "intercepts"], group_partial="x3~1", **options
    )
    row = result.table.loc["scalar"]
    assert row.chisq_diff == pytest.approx(pumice.lr_test(metric, scalar).chisq_diff.iloc[-1])
    change = scalar.fit_measures() - metric.fit_measures()
    assert (row.cfi_diff, row.rmsea_diff) == pytest.approx(
        tuple(change[["cfi_robust", "rmsea_robust"]])
    )
    assert "scaled differences" in str(result) and max(map(len, str(result).splitlines())) <= 100


def test_factor_scores_are_conditional_means_given_the_models_variables(holes):
    holes.index = holes.id[::-1].astype(str)
    holes.iloc[0, holes.columns.get_indexer(ITEMS)] = np.nan
    fit = pumice.cfa(TWO, holes, auxiliary="ageyr")
    scores, (m, moments) = fit.factor_scores(se=True), (fit.matrices(), fit.fitted())
    assert scores.index.equals(holes.index) and scores.iloc[0].isna().all()
    row = holes[holes[ITEMS[:6]].isna().sum(axis=1) == 2].iloc[0]
    seen = row[ITEMS[:6]].dropna().astype(float)
    across = (m["lambda"] @ m["psi"]).loc[seen.index]
    weights = np.linalg.solve(moments["cov"].loc[seen.index, seen.index], across).T
    errors = np.sqrt(np.diag(m["psi"] - weights @ across.to_numpy()))
    expected = [*weights @ (seen - moments["mean"][seen.index]), *errors]
    np.testing.assert_allclose(scores.loc[row.name], expected)
    np.testing.assert_allclose(fit.factor_scores(row[ITEMS[:6]], se=True).iloc[0], expected)


def test_a_bartlett_score_needs_an_indicator(hs):
    row = pd.DataFrame({name: [4.0 if name < "x4" else np.nan] for name in ITEMS})
    scores = pumice.cfa(TWO, hs).factor_scores(row, "bartlett").iloc[0]
    assert np.isfinite(scores["visual"]) and np.isnan(scores["textual"])


def test_omega_equals_its_definition_as_a_parameter(holes):
    model = """f =~ x4 + a*x5 + b*x6; f ~~ p*f; x4 ~~ u*x4; x5 ~~ v*x5; x6 ~~ w*x6
               true := (1 + a + b)^2 * p; omega := true / (true + u + v + w)"""
    for options in ({"estimator": "MLR"}, {"se": "bootstrap", "bootstrap": 50, "seed": 0}):
        fit = pumice.cfa(model, holes, **options)
        expected = fit.parameter_estimates().iloc[-1][["est", "se", "ci_lower", "ci_upper"]]
        np.testing.assert_allclose(fit.reliability().loc["f"], expected.tolist())


@pytest.mark.parametrize("missing", ["fiml", "two.stage"])
def test_missing_information_of_a_mean_is_the_share_of_holes(holes, missing):
    fit = pumice.sem("x1 ~~ x1", holes.assign(z=np.sin(holes.id)), auxiliary="z", missing=missing)
    assert named(fit.parameter_estimates(fmi=True), "fmi")["x1~1"] == pytest.approx(
        20 / 301, abs=0.003
    )


def test_the_default_baseline_given_by_hand(holes):
    fit = pumice.cfa(ONE, holes, estimator="MLR")
    baseline = pumice.sem("x9 ~~ x9; x1 ~~ x1; x2 ~~ x2; x3 ~~ x3", holes, estimator="MLR")
    pd.testing.assert_series_equal(fit.fit_measures(baseline=baseline), fit.fit_measures())


def test_new_rows_are_scored_with_the_fits_missing_codes(holes):
    coded = holes.fillna(-99)
    fit = pumice.cfa(TWO, coded, na_values=dict.fromkeys(ITEMS, -99))
    pd.testing.assert_frame_equal(fit.factor_scores(coded[ITEMS[:6]]), fit.factor_scores())


def test_information_criteria_of_unlike_likelihoods_are_withheld(hs):
    fits = pumice.sem("x1 ~ x2 + 0*x3", hs), pumice.sem("x1 ~ x2 + x3", hs, fixed_x=False)
    table = pumice.lr_test(*fits)
    assert table.aic.isna().all() and table.pvalue.iloc[-1] < 1e-9
    assert "comparable only" in pumice.compare(dict(enumerate(fits))).notes[-1]


def test_invariance_by_the_bootstrap(hs):
    options = {"group": "school", "levels": ["configural", "metric"]}
    drawn = pumice.invariance(TWO, hs, method="bollen.stine", bootstrap=300, seed=0, **options)
    scaled = pumice.invariance(TWO, hs, estimator="MLR", **options)
    assert drawn.table.pvalue["metric"] == pytest.approx(scaled.table.pvalue["metric"], abs=0.1)
