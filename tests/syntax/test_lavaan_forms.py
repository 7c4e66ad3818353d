"""Forms that lavaan's users write, each against the same model written another way."""

import warnings

import numpy as np
import pytest

import pumice
from support import assert_same_fit, named, noted

ONE = "f =~ x1 + x2 + x3 + x4"


def table(model, **options):
    return pumice.parse(model, **options).parameter_table()


def fixed(model, **options):
    return named(table(model, **options), "value")


@pytest.mark.parametrize(
    ("short", "long"),
    [
        ("f =~ x1 + rep('a', 2)*x2", "f =~ x1 + c(a, a)*x2"),
        ("f =~ c(1, rep(NA, 2))*x1 + x2", "f =~ c(1, NA, NA)*x1 + x2"),
        ("y ~ rep(c(a, b), times = 2)*x", "y ~ c(a, b, a, b)*x"),
        ("y ~ start(rep(c(1, 2), each=2))*x", "y ~ start(c(1, 1, 2, 2))*x"),
        (f"{ONE}; f ~ c(0, NA)*0", f"{ONE}; f ~ c(0, NA)*1"),
        (f"{ONE}; f ~ 0; x1 ~ a*0", f"{ONE}; f ~ 0*1; x1 ~ a*1"),
        ("f =~ NA*x1 + 0.5*x1 + x2", "f =~ NA*start(0.5)*x1 + x2"),
        ("f =~ x1 + 0.5*x2 + NA*x2", "f =~ x1 + 0.5*x2"),
        ("y ~ c(1, NA)*x + 1*x", "y ~ c(1, NA)*start(c(NA, 1))*x"),
        ("f =~ x1 - x3 + z; y08 - y10 ~ f", "f =~ x1 + x2 + x3 + z; y08 + y09 + y10 ~ f"),
        ("u ~ x; u | t1 - t3", "u ~ x; u | t1 + t2 + t3"),
        ("p + q =~ 0; y ~ p + q", "p =~ 0*p; q =~ 0*q; y ~ p + q"),
    ],
)
def test_short_forms_give_the_same_table(short, long):
    assert table(short).equals(table(long))


@pytest.mark.parametrize(
    ("model", "words"),
    [
        ("y ~ rep(a)*x", "how often"),
        ("y ~ rep(a, 1.5)*x", "how often"),
        ("y ~ rep(a, 1e9)*x", "how often"),
        ("y ~ rep(a, length.out = 2)*x", "length.out="),
        ("y ~ 2*x1 - x3", "no run"),
        ("y ~ x3 - x1", "no run"),
        ("y ~ x1 - x3 - x5", "no run"),
        ("y ~ x1 - x99999999", "no run"),
        ("y ~ c(1, NA)*x + c(2, 1)*x", "disagree"),
        ("y ~ a*x + b*x", "disagree"),
        ("p =~ 1", "variable name"),
    ],
)
def test_what_cannot_be_read_is_refused(model, words):
    with pytest.raises(pumice.ModelSyntaxError, match=words):
        pumice.parse(model)


@pytest.mark.parametrize(("term", "value"), [("f", 1), ("v*f", 1), ("start(2)*f", 2), ("3*f", 3)])
def test_std_lv_keeps_a_named_variance_fixed(term, value):
    assert fixed(f"{ONE}; f ~~ {term}", std_lv=True)["f~~f"] == value


def test_a_named_variance_gets_a_note_unless_it_is_freed(hs):
    fit = pumice.cfa(f"{ONE}; f ~~ f", hs, std_lv=True)
    assert_same_fit(fit, pumice.cfa(ONE, hs, std_lv=True))
    assert noted(fit, "std_lv", "f ~~ NA*f")
    freed = pumice.cfa("f =~ 1*x1 + x2 + x3 + x4; f ~~ NA*f", hs, std_lv=True)
    assert_same_fit(freed, pumice.cfa(ONE, hs))
    assert not freed.notes


def test_a_start_on_the_marker_fixes_it_there(hs):
    fit = pumice.cfa("f =~ start(-1)*x1 + x2 + x3 + x4", hs)
    assert_same_fit(fit, pumice.cfa("f =~ -1*x1 + x2 + x3 + x4", hs))
    assert noted(fit, "marker", "f=~x1 = -1")
    assert not pumice.cfa("f =~ start(1)*x1 + start(2)*x2 + x3 + x4", hs).notes


def test_na_beside_a_value_gets_a_note(hs):
    fit = pumice.sem("x1 ~ NA*x2 + 0.5*x2 + 0.5*x3 + NA*x3", hs)
    assert_same_fit(fit, pumice.sem("x1 ~ x2 + 0.5*x3", hs))
    assert noted(fit, "'x1 ~ x2'", "free") and noted(fit, "'x1 ~ x3'", "fixed")


def test_a_label_that_is_a_column_gets_a_note(hs):
    with pytest.warns(pumice.PumiceWarning, match="label x2 of 'x1 ~ x3' is also the name of a"):
        pumice.sem("x1 ~ x2*x3", hs)
    cov = hs[["x1", "x2", "x3"]].cov()
    assert noted(pumice.sem("x1 ~ x2*x3", sample_cov=cov, sample_nobs=301), "label x2")
    assert not pumice.sem("x1 ~ b*x3", hs).notes


def test_a_run_follows_the_columns(hs):
    data = hs[["x1", "x9", "x2", "x4", "x3"]]
    with warnings.catch_warnings(action="error"):
        fit = pumice.cfa("f =~ x1 - x4", data)
    assert_same_fit(fit, pumice.cfa("f =~ x1 + x9 + x2 + x4", data))
    assert noted(fit, "x1 - x4", "x1, x9, x2, x4")
    assert_same_fit(pumice.cfa("f =~ x1 - x4", sample_cov=data.cov(), sample_nobs=301), fit)
    assert (
        pumice.cfa("f =~ x1 - x4", [data, data])
        .coef()
        .index.equals(pumice.cfa("f =~ x1 + x9 + x2 + x4", [data, data]).coef().index)
    )
    with pytest.raises(pumice.ModelSyntaxError, match="no run"):
        pumice.cfa("f =~ x3 - x4", data)
    with pytest.raises(pumice.DataError, match="'x7' is not in the data"):
        pumice.cfa("f =~ x1 - x7", data)


def test_a_run_of_factors_follows_their_numbers(hs):
    lower = "f1 =~ x1 - x3; f2 =~ x4 - x6; f3 =~ x7 - x9"
    fit = pumice.cfa(f"{lower}; g =~ f1 - f3", hs)
    assert_same_fit(fit, pumice.cfa(f"{lower}; g =~ f1 + f2 + f3", hs))


def test_a_study_reads_a_run_by_the_simulated_columns():
    population = "f =~ 0.7*a + 0.7*b + 0.7*c"
    study = pumice.monte_carlo(population, "f =~ a - c", n=100, replications=2, seed=1)
    assert study.failures.empty and len(study.raw_estimates)


@pytest.mark.parametrize(
    "phantom", ["p =~ 0; x1 ~ s*p", "p =~ 0*x1; x1 ~ s*p", "x1 ~ s*p; p =~ 0*x1"]
)
@pytest.mark.parametrize("options", [{}, {"missing": "two.stage"}, {"estimator": "MLR"}])
def test_a_phantom_path_is_a_standard_deviation(holes, phantom, options):
    fit = pumice.sem(f"{phantom}; p ~~ 1*p; x1 ~~ 0*x1; x2 + x3 ~ x1; v := s^2", holes, **options)
    plain = pumice.sem("x1 ~~ w*x1; x2 + x3 ~ x1; v := w", holes, **options)
    for column in ("est", "se"):
        mine, theirs = (named(each.parameter_estimates(), column) for each in (fit, plain))
        np.testing.assert_allclose(mine[["v", "x2~x1"]], theirs[["v", "x2~x1"]], 1e-4)


@pytest.mark.parametrize("phantom", ["p =~ 0", "p =~ 0*x4"])
@pytest.mark.parametrize("options", [{}, {"group": "school"}])
def test_a_phantom_goes_through_the_follow_up(hs, phantom, options):
    model = f"f =~ x1 + x2 + x3; x4 + x5 ~ f; {phantom}; p ~~ 1*p + 0*f; x4 ~ p; x4 ~~ 0*x4 + 0*x5"
    fit = pumice.sem(model, hs, **options)
    plain = pumice.sem("f =~ x1 + x2 + x3; x4 + x5 ~ f; x4 ~~ 0*x5", hs, **options)
    assert fit.fit_measures("chisq").item() == pytest.approx(plain.fit_measures("chisq").item())
    declared = phantom.replace(" ", "").replace("0*", "").replace("0", "p")
    assert named(fit.standardized_solution(), "est_std")[declared] == 0
    assert declared not in named(fit.modification_indices(), "mi")
    np.testing.assert_allclose(fit.factor_scores()["f"], plain.factor_scores()["f"], atol=1e-4)
    assert "Latent Variables" in str(fit.summary(standardized=True, rsquare=True))
    mine, theirs = (each.diagram().to_dot().count("->") for each in (fit, plain))
    assert mine - theirs == max(len(fit.groups), 1)  # a path and a variance, for a variance
    assert len(fit.matrices()) and len(fit.reliability())


def test_a_phantom_is_simulated_and_bootstrapped():
    population = "p =~ 0*x; x ~ 2*p; x ~~ 0*x; y ~ 0.5*x"
    data = pumice.simulate(population, 200, seed=1, empirical=True)
    assert data["x"].std() == pytest.approx(2, rel=0.01)
    model = "p =~ 0; p ~~ 1*p; x ~ start(1)*p; x ~~ 0*x; y ~ x"
    fit = pumice.sem(model, data, se="bootstrap", bootstrap=200, seed=1)
    assert named(fit.parameter_estimates(), "se")["x~p"] == pytest.approx(0.1, rel=0.25)
