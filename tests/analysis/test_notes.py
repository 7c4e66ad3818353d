"""A note is raised where its claim holds, and nowhere else."""

import numpy as np
import pytest

import pumice
from support import ONE, THREE, TWO, noted

SCHOOLS = {"group": "school", "group_equal": ["loadings", "intercepts"]}


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("missing", "words"), [("fiml", "are modelled"), ("ml.x", "too small")])
def test_only_incomplete_predictors_are_named(hs, seed, missing, words):
    predictors = ["x2", "x3", "x4", "x5"]
    chosen = list(np.random.default_rng(seed).choice(predictors, seed, replace=False))
    data = pumice.ampute(hs, rate=0.1, variables=["x1", *chosen], seed=seed)
    fit = pumice.sem("x1 ~ " + " + ".join(predictors), data, missing=missing)
    assert {x for x in predictors if noted(fit, words, x)} == set(chosen)


@pytest.mark.parametrize("seed", range(3))
def test_growth_is_suggested_for_time_scores_only(hs, seed):
    def level_with(*others):
        factors = [[1, 1, 1, 1], *others]
        lines = (
            f"f{k} =~ " + " + ".join(f"{w}*x{j + 1}" for j, w in enumerate(loadings) if w)
            for k, loadings in enumerate(factors)
        )
        return "\n".join(lines)

    times = np.random.default_rng(seed).integers(1, 4, 4).cumsum() - seed
    assert noted(pumice.sem(level_with(times), hs), "growth")
    assert not noted(pumice.growth(level_with(times), hs, int_lv_free=False), "growth")
    assert not noted(pumice.sem(level_with(times), hs, meanstructure=False), "growth")
    for others in (np.eye(4, dtype=int), [[1, 1, 0, 0], [0, 0, 1, 1]], [[1, -1, 1, -1]]):
        assert not noted(pumice.sem(level_with(*others), hs, orthogonal=True), "growth")


@pytest.mark.parametrize("std_lv", [False, True])
def test_group_partial_is_noted_exactly_when_it_frees_nothing(hs, std_lv):
    model, options = "f =~ x4 + a*x5 + x6 + 0.5*x1", SCHOOLS | {"std_lv": std_lv}
    full = pumice.cfa(model, hs, **options)
    for row in full.parameter_estimates().query("group == 1").itertuples():
        fit = pumice.cfa(model, hs, group_partial=f"{row.lhs} {row.op} {row.rhs}", **options)
        idle = fit.fit_measures()["df"] == full.fit_measures()["df"]
        assert noted(fit, "group_partial has no effect") == idle
        assert noted(fit, "marker") == (row.rhs == "x4" and row.op == "=~" and not std_lv)


def test_invariance_notes_the_exceptions_that_no_level_uses(hs):
    def notes(partial):
        return pumice.invariance(TWO, hs, group="school", group_partial=partial).notes

    assert not notes(["x3 ~ 1; visual =~ x2", "x5 ~~ x5"])
    assert "visual=~x1" in notes("visual =~ x1")[0]
    assert "does not cover" in notes("visual ~~ textual")[0]


@pytest.mark.parametrize(
    ("model", "options", "words", "raised"),
    [
        ("f =~ c(1, NA)*x1 + x2 + x3", SCHOOLS, "has NA", True),
        ("f =~ c(1, NA)*x1 + x2 + x3", SCHOOLS | {"group_partial": "f =~ x1"}, "x1", False),
        ("f =~ x1 + c(NA, 1)*x2 + x3", SCHOOLS, "free to differ", True),
        ("f =~ x1 + c(a, a)*x2 + x3", SCHOOLS, "free to differ", False),
        ("x1 ~ x2 + x3 + x4; x2 ~~ x3 + x4", {}, "predictor x3, x4,", True),
        (ONE, {"se": "none", "h1_information": "unstructured"}, "Hessian", False),
        (ONE, {}, "Expected information", False),
        (ONE, {"information": "expected"}, "standard errors, assumes", True),
        (ONE, {"information": "expected", "missing": "listwise"}, "Expected", False),
        (ONE, {"information": "expected", "missing": "two.stage"}, "browne.residual.nt", True),
        (ONE, {"information": ("observed", "expected"), "estimator": "MLR"}, "in the test", True),
        (ONE, {"missing": "robust.two.stage"}, "ADF", False),
        (THREE, {"missing": "listwise", "estimator": "WLS"}, "WLS rejects", True),
        (THREE, {"estimator": "MLF", "group": "school"}, "First-order", False),
        ("x1 ~ x2", {"cluster": "agemo"}, "only 12 clusters", True),
    ],
    ids=str,
)
def test_note_and_case(holes, model, options, words, raised):
    assert noted(pumice.sem(model, holes, **options), words) == raised


@pytest.mark.parametrize(
    ("options", "test", "words", "few", "many"),
    [
        ({"test": "browne.residual.adf"}, "browne.residual.adf", "ADF test", 80, 900),
        ({"estimator": "WLS"}, "standard", "WLS rejects", 80, 900),
        ({}, "standard", "chi-square tends", 22, 300),
    ],
)
def test_a_test_is_said_to_reject_too_often_where_it_does(options, test, words, few, many):
    population = "f =~ " + " + ".join(f".8*x{j}" for j in range(9))
    conditions, model = {"n": [few, many]}, population.replace(".8*", "")
    study = pumice.monte_carlo(
        population, model, conditions=conditions, replications=40, seed=0, **options
    )
    rejection = study.tests.xs(test, level="test")["rejection"].droplevel("method")
    said = study.raw_fits.notes.str.contains(words).groupby(study.raw_fits.n).mean()
    assert rejection[few] > 0.15 > rejection[many]
    assert said.tolist() == [1, 0]


def test_listwise_deletion_has_no_notes_on_auxiliaries(holes):
    fits = pumice.compare(ONE, holes, auxiliary="school", methods=["fiml", "listwise"]).fits
    assert [noted(fit, "dummies") for fit in fits.values()] == [True, False]


def test_plain_differences_are_noted_where_they_are_wrong(hs, holes):
    def notes(data, **options):
        fits = (pumice.cfa(TWO, data, orthogonal=flag, **options) for flag in (False, True))
        return " ".join(pumice.lr_test(*fits, method="standard").attrs["notes"])

    assert "too large" in notes(holes, missing="two.stage")
    assert "clusters" in notes(hs, cluster="agemo")
    assert not notes(hs, missing="two.stage")


def test_notes_of_a_given_baseline_say_whose_they_are(hs):
    baseline = pumice.sem("x1 ~~ v*x1; x2 ~~ x2; x3 ~~ x3; x9 ~~ x9; v > 5", hs)
    with pytest.warns(pumice.PumiceWarning, match="^Baseline model: The estimates lie"):
        pumice.cfa(ONE, hs).fit_measures(baseline=baseline)


def test_a_study_names_the_method_of_each_condition_that_misfits():
    populations = {"a": "y ~ .5*x + 0*z", "b": "y ~ 0*x + .5*z"}
    methods = {"X": {"model": "y ~ x + 0*z"}, "Z": {"model": "y ~ 0*x + z"}}
    study = pumice.monte_carlo(
        conditions={"population": populations}, methods=methods, n=50, replications=1, seed=0
    )
    assert [note.split(":")[0][-4:] for note in study.notes] == ["a; Z", "b; X"]
