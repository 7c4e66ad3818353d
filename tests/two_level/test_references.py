"""Two-level fits against brute force, lme4, and the same model written another way."""

import numpy as np
import pandas as pd
import pytest

import pumice
from support import assert_same_fit, noted
from two_level_support import MODEL, assert_same_levels, brute_loglik, clustered, estimates, joint

DATA = clustered()


@pytest.fixture(scope="module")
def fit():
    return pumice.sem(MODEL, DATA, cluster="cluster")


def test_the_likelihood_is_that_of_each_clusters_joint_normal(fit):
    found = fit.fit_measures(["logl", "unrestricted_logl"])
    expected = [brute_loglik(moments, DATA) for moments in (fit.fitted(), fit.sample_statistics())]
    np.testing.assert_allclose(found, expected, rtol=1e-10)


def test_a_random_intercept_regression_is_lme4s():
    """lmer(lpo ~ iqv + ses + ssi + (1 | sch), REML = FALSE) on the complete rows."""
    data = pumice.datasets.load("brandsma").dropna(subset=["lpo", "iqv", "ses", "ssi"])
    fit = pumice.sem("level: 1; lpo ~ iqv + ses; level: 2; lpo ~ ssi", data, cluster="sch")
    names = ["lpo~1.l2", "lpo~iqv", "lpo~ses", "lpo~ssi.l2", "lpo~~lpo.l2", "lpo~~lpo"]
    lme4 = [39.7717982, 2.25533148, 0.168218937, 0.0678460611, 9.17092622, 38.9200864]
    np.testing.assert_allclose(fit.coef()[names], lme4, rtol=1e-5)
    assert fit.fit_measures("logl").item() == pytest.approx(-10486.3235049, abs=1e-5)
    # lme4 takes the variances as known, which leaves its errors a little smaller.
    errors = [1.13389358, 0.0600709552, 0.0126409068, 0.0595384110]
    np.testing.assert_allclose(np.sqrt(np.diag(fit.vcov().loc[names, names]))[:4], errors, 0.01)
    assert noted(fit.update(information="expected"), "Expected information", "iqv", "ses")


@pytest.mark.parametrize("estimator", ["ML", "MLR"])
def test_auxiliaries_are_the_saturated_correlates_written_out(estimator):
    data = DATA.assign(v=DATA.groupby("cluster").y3.transform("first") + np.sin(DATA.cluster))
    by_hand = MODEL.replace("level: 2", "z ~~ z + y1 + y2 + y3 + x\nlevel: 2")
    by_hand += "z + v ~~ z + v + y1 + y2 + y3 + w"
    options = {"cluster": "cluster", "estimator": estimator}
    fit = pumice.sem(MODEL + "auxiliary = z + v", data, **options)
    assert_same_levels(fit, pumice.sem(by_hand, data, **options), 1e-3)


def test_units_order_and_the_clusters_names_do_not_matter(fit):
    other = DATA.eval("y2 = 1e3 * y2 + 1e6\nw = w / 100 - 5").iloc[::-1, ::-1]
    other = other.assign(cluster=[f"school {-number}" for number in other.cluster])
    moved = pumice.sem(MODEL, other, cluster="cluster")
    for column in ("est_std", "se"):
        first, second = (f.standardized_solution().query("op != '~1'") for f in (fit, moved))
        np.testing.assert_allclose(first[column], second[column], atol=2e-5)
    names = ["chisq", "cfi", "srmr_within", "srmr_between"]
    np.testing.assert_allclose(moved.fit_measures(names), fit.fit_measures(names), atol=1e-5)


def test_the_scaling_of_the_factors_does_not_matter(fit):
    other = fit.update(std_lv=True)
    assert other.fit_measures("chisq").item() == pytest.approx(fit.fit_measures("chisq").item())
    np.testing.assert_allclose(other.reliability(), fit.reliability(), atol=1e-5)


def test_groups_that_share_nothing_are_their_own_fits(fit):
    second = clustered(seed=2).eval("cluster = cluster + 100")
    both = pd.concat([DATA.assign(g="a"), second.assign(g="b")], ignore_index=True)
    together = pumice.sem(MODEL, both, cluster="cluster", group="g")
    apart = [fit, pumice.sem(MODEL, second, cluster="cluster")]
    for column in ("est", "se"):
        expected = np.concatenate([estimates(each, column) for each in apart])
        np.testing.assert_allclose(estimates(together, column), expected, 1e-4, 1e-5)
    np.testing.assert_allclose(together.icc()["a"], fit.icc(), atol=1e-6)
    assert together.factor_scores(level=2).index.names == ["g", "cluster"]


def test_the_intraclass_correlation_of_balanced_data_is_that_of_the_anova():
    data = pumice.simulate("level: 1; y ~~ 3*y; level: 2; y ~~ 1*y", 200, clusters=40, seed=1)
    fit, by = pumice.sem("level: 1; y ~~ y; level: 2; y ~~ y", data, cluster="cluster"), "cluster"
    within = data.groupby(by).y.var().mean()
    between = data.groupby(by).y.mean().var(ddof=0) - within / 5
    assert fit.icc()["y"] == pytest.approx(between / (between + within), abs=1e-6)


def test_a_levels_fit_is_that_with_the_other_saturated(fit):
    free = {1: "y1 + y2 + y3 + x ~~ y1 + y2 + y3 + x", 2: "y1 + y2 + y3 + w ~~ y1 + y2 + y3 + w"}
    within, between = MODEL.split("level: 2")
    texts = {1: f"{within}level: 2\n{free[2]}", 2: f"level: 1\n{free[1]}\nlevel: 2{between}"}
    for level, text in texts.items():
        expected = pumice.sem(text, DATA, cluster="cluster").fit_measures(["chisq", "df"])
        np.testing.assert_allclose(fit.fit_measures(["chisq", "df"], level=level), expected, 1e-5)


def test_factor_scores_are_the_conditional_moments(fit):
    moments, rows = fit.fitted(latent="all"), DATA[DATA.cluster == 9]
    mean, cov, values, cells = joint(moments, rows)
    found = {
        "fw": ("within", fit.factor_scores(se=True).loc[rows.index[0]]),
        "fb": ("between", fit.factor_scores(se=True, level=2).loc[9]),
    }
    for factor, (level, scores) in found.items():
        own = moments[level]["cov"][factor]
        links = np.array([own.get(name, 0) * (level == "between" or i == 0) for i, name in cells])
        score = moments[level]["mean"][factor] + links @ np.linalg.solve(cov, values - mean)
        variance = own[factor] - links @ np.linalg.solve(cov, links)
        np.testing.assert_allclose(scores, [score, np.sqrt(variance)], atol=1e-8)
    pd.testing.assert_frame_equal(fit.factor_scores(rows), fit.factor_scores().loc[rows.index])


def test_modification_indices_foresee_the_likelihood_ratio():
    fit = pumice.sem(MODEL, clustered(200, holes=False), cluster="cluster")
    indices = fit.modification_indices().set_index(["level", "lhs", "op", "rhs"]).mi
    for level in (1, 2):
        term = f"level: {level}; y1 ~~ y2"
        gain = pumice.lr_test(fit, fit.update(add=term)).chisq_diff.iloc[-1]
        assert indices[level, "y1", "~~", "y2"] == pytest.approx(gain, rel=0.15, abs=0.02)
        assert fit.score_test(add=term).stat.iloc[0] == pytest.approx(
            indices[level, "y1", "~~", "y2"]
        )


def test_labels_constraints_and_definitions_reach_across_levels():
    text = "level: 1; fw =~ y1 + a*y2 + y3; fw ~ c*x; level: 2; fb =~ y1 + {}*y2 + y3; fb ~ d*w\n"
    shared = pumice.sem(text.format("a") + "gap := d - c", DATA, cluster="cluster")
    stated = pumice.sem(text.format("b") + "a == b; gap := d - c", DATA, cluster="cluster")
    assert_same_levels(shared, stated)
    gap = shared.parameter_estimates().iloc[-1]
    assert gap.est == pytest.approx(shared.coef()["d"] - shared.coef()["c"])
    assert shared.wald_test("c == d").stat == pytest.approx(gap.z**2)
    interval = shared.monte_carlo_intervals(seed=1).iloc[0]
    assert interval.ci_lower == pytest.approx(gap.ci_lower, abs=0.02)


def test_a_draw_is_a_fit_to_the_clusters_drawn(fit):
    drawn = fit.update(se="bootstrap", bootstrap=100, seed=1)
    draws = drawn.bootstrap_draws()
    assert (draws.status != "failed").mean() > 0.95
    ratios = estimates(drawn, "se") / estimates(fit.update(estimator="MLR"), "se")
    assert 0.85 < ratios.median() < 1.2


def test_group_blocks_at_one_level_are_the_groups_own_models(holes):
    models = {
        "Pasteur": "f =~ x1 + x2 + x3 + x9",
        "Grant-White": "f =~ x1 + x2 + x3 + x4; x1 ~~ x2",
    }
    text = "".join(f"group: {label}\n{model}\n" for label, model in reversed(models.items()))
    fit = pumice.cfa(text, holes, group="school")
    apart = [pumice.cfa(model, holes[holes.school == label]) for label, model in models.items()]
    for column in ("est", "se"):
        expected = np.concatenate([each.parameter_estimates()[column] for each in apart])
        np.testing.assert_allclose(fit.parameter_estimates()[column], expected, 1e-4, 1e-6)
    names = ["chisq", "df", "logl", "baseline_chisq", "baseline_df"]
    np.testing.assert_allclose(
        fit.fit_measures(names), sum(f.fit_measures(names) for f in apart), 1e-6
    )
    assert not noted(fit, "in order")
    assert list(fit.fitted()["Pasteur"]["cov"]) == ["x1", "x2", "x3", "x9"]
    drawn = pumice.simulate(fit, seed=1).groupby("school", observed=True).count()
    assert drawn.loc["Pasteur", "x4"] == drawn.loc["Grant-White", "x9"] == 0


def test_alike_group_blocks_are_one_model(holes):
    model = "f =~ x1 + x2 + x3 + x9\n"
    options = {"group": "school", "group_equal": "loadings"}
    blocks = pumice.cfa(f"group: 1\n{model}group: 2\n{model}", holes, **options)
    assert_same_fit(pumice.cfa(model, holes, **options), blocks)
    one = blocks.update(add="group: 2; x1 ~~ x2").parameter_estimates()
    assert one.query("lhs == 'x1' and rhs == 'x2'").group.tolist() == [2]
