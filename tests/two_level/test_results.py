"""What a two-level fit shows, and the functions that take one."""

import numpy as np
import pandas as pd
import pytest

import pumice
from two_level_support import MODEL, POPULATION, assert_same_levels, clustered, estimates

DATA = clustered()


@pytest.fixture(scope="module")
def fit():
    return pumice.sem(MODEL, DATA, cluster="cluster")


def test_the_summary_goes_by_level(fit):
    text = str(fit.summary(fit_measures=True, rsquare=True, standardized=True, modindices=True))
    within, between = text.split("Modification Indices")[0].split("Level 2 [cluster]:")
    assert "Level 1 [within]:" in within and "fw =~" in within and "fb =~" not in within
    assert "fb =~" in between and "(between)" not in between
    assert "SRMR (between covariance matrix)" in within and "by cluster" not in within


def test_results_are_keyed_by_level(fit):
    for found in (fit.matrices(), fit.fitted(), fit.residuals("standardized"), fit.htmt()):
        assert list(found) == ["within", "between"]
    assert list(fit.matrices()["between"]["lambda"].index) == ["y1", "y2", "y3", "w"]
    assert list(fit.reliability().index) == [("within", "fw"), ("between", "fb")]
    assert list(fit.coverage()) == ["y1", "y2", "y3", "x", "w"]
    assert fit.rsquare()["between", "fb"] > 0


def test_effects_at_each_level():
    paths = "y1 ~ y2 + y3; y2 ~ y3"
    fit = pumice.sem(f"level: 1; {paths}; level: 2; {paths}", DATA, cluster="cluster")
    found, coef = fit.effects("y3", "y1").table.query("effect == 'indirect'"), fit.coef()
    assert found.level.tolist() == [1, 2] and set(found.via) == {"y2"}
    expected = [coef[f"y1~y2{level}"] * coef[f"y2~y3{level}"] for level in ("", ".l2")]
    np.testing.assert_allclose(found.est, expected)
    assert "Between clusters" in str(fit.table("effects"))


def test_changes_must_name_their_level(fit):
    with pytest.raises(pumice.ModelError, match="at which level"):
        fit.update(add="y1 ~~ y2")
    changed = fit.update(add="level: 2; y1 ~~ y2")
    assert_same_levels(changed, pumice.sem(MODEL + "y1 ~~ y2", DATA, cluster="cluster"))


def test_compare_keeps_the_levels_apart(fit):
    both = pumice.compare(MODEL, DATA, cluster="cluster")
    assert list(both.fits) == ["FIML", "MLR", "Listwise"] and not both.failures
    assert both.estimates.loc["y1 ~~ y1 (between)", "FIML"] == pytest.approx(
        fit.coef()["y1~~y1.l2"]
    )


def test_invariance_across_groups():
    data = clustered(120, holes=False).eval("g = cluster % 2")
    model = "level: 1; fw =~ y1 + y2 + y3; level: 2; fb =~ y1 + y2 + y3"
    result = pumice.invariance(model, data, cluster="cluster", group="g")
    assert result.table["df"].tolist() == [0, 4, 6, 12]
    again = pumice.cfa(result.syntax["scalar"], data, cluster="cluster", group="g")
    assert_same_levels(result.fits["scalar"], again)


def test_the_methods_paragraph_counts_each_value_once(fit):
    share = DATA[["y1", "y2", "y3", "x", "w"]].isna().mean().mean()
    assert f"{100 * share:.1f}%" in str(fit.methods())


def test_exact_data_give_the_population_back():
    data = pumice.simulate(POPULATION, 300, clusters=50, empirical=True, seed=1)
    found = estimates(pumice.sem(MODEL, data, cluster="cluster"))[1]
    names = [(1, "fw=~y2"), (1, "fw~x"), (2, "fb~w"), (2, "fb~~fb"), (2, "y2~~y2"), (2, "y1~1")]
    np.testing.assert_allclose(found[names], [0.8, 0.5, 0.4, 0.5, 0.3, 2], atol=1e-5)


def test_a_fit_is_simulated_in_its_own_clusters(fit):
    drawn = pumice.simulate(fit.update(auxiliary="z"), seed=1)
    assert sorted(drawn.cluster.value_counts()) == sorted(DATA.cluster.value_counts())
    assert (drawn.groupby("cluster").w.nunique() == 1).all() and "z" in drawn
    exact = pumice.simulate(fit, 500, clusters=100, empirical=True, seed=1)
    pd.testing.assert_series_equal(estimates(fit.update(data=exact)), estimates(fit), atol=1e-5)


def test_a_study_has_true_values_at_both_levels():
    study = pumice.monte_carlo(
        POPULATION, MODEL, n=400, conditions={"clusters": [40, 80]}, cluster="cluster",
        replications=2, seed=1,
    )  # fmt: skip
    true = study.parameters["true"].groupby(level="parameter").mean()
    np.testing.assert_allclose(true[["fw~x", "fb~w.l2", "y1~~y1.l2"]], [0.5, 0.4, 0.3], atol=1e-5)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda fit: fit.fit_measures(level=3), "level must be"),
        (lambda fit: fit.factor_scores(method="bartlett"), "one level"),
        (lambda fit: fit.factor_scores(DATA.assign(w=DATA.z)), "only at level 2"),
        (lambda fit: fit.casewise_loglik(), "one level"),
        (lambda fit: fit.parameter_estimates(fmi=True), "one level"),
        (lambda fit: pumice.sem("y1 ~ x", DATA).icc(), "two-level"),
        (lambda fit: pumice.simulate(POPULATION, 100), "clusters="),
        (lambda fit: pumice.simulate("y ~ 1*x", 100, clusters=5), "level: blocks"),
        (lambda fit: pumice.simulate(POPULATION, 100, clusters=[5, 5]), "Leave out n"),
    ],
)
def test_refusals(fit, call, words):
    with pytest.raises(pumice.PumiceError, match=words):
        call(fit)


def test_the_diagram_has_a_panel_for_each_level(fit):
    both, upper = fit.diagram().to_dot(), fit.diagram(level="between").to_dot()
    assert '"1/fb" -> "1/y1"' in both and '"2/fw" -> "2/y1"' in both
    assert '"fb" -> "y1"' in upper and "fw" not in upper and "Between clusters" in upper
    assert f"{fit.coef()['fb~w.l2']:.2f}" in upper


def test_a_moderator_from_level_2_is_probed_at_its_own_moments():
    data = clustered(holes=False)
    found = pumice.sem("level: 1; y1 ~ x + x:w; level: 2; y1 ~ w", data, cluster="cluster")
    w, slopes = data.groupby("cluster").w.first(), found.coef()
    expected = slopes["y1~x"] + slopes["y1~x:w"] * (w.mean() + w.std(ddof=0) * np.arange(-1, 2))
    direct = found.effects("x").table.query("effect == 'direct'")
    np.testing.assert_allclose(direct.est, expected, rtol=1e-5)
    assert any("x:w is formed from the whole values of w" in note for note in found.notes)
