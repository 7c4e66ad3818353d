"""efa() blocks in a model: their text, their invariances, and what cannot be rotated."""

import numpy as np
import pytest

import pumice
from support import ITEMS, assert_same_fit, named, noted

TWO = 'efa("a")*f1 + efa("a")*f2 =~ x1 + x2 + x3 + x4 + x5 + x6\n'


def over_time(first, second):
    """Two blocks with equal loadings."""
    return "\n".join(
        f'efa("{item}")*{item}f{k} =~ ' + " + ".join(f"l{k}{i}*{item}{i}" for i in range(1, 7))
        for item in (first, second)
        for k in (1, 2)
    )


def test_units_and_order_do_not_matter(holes):
    plain = pumice.efa(holes[ITEMS], 3)
    other = pumice.efa((holes[ITEMS] * 10.0 ** np.arange(-4, 5) + 7).iloc[::-1, ::-1], 3)
    order = other.loadings().loc[["x3", "x5", "x7"]].idxmax(axis=1)
    for what in ("est", "se"):
        turned = other.loadings(what=what).loc[ITEMS, order]
        np.testing.assert_allclose(turned, plain.loadings(what=what), atol=2e-5)


def test_a_call_always_gives_the_same_result_and_tells_of_other_minima():
    items = pumice.datasets.load("bfi").loc[:, "A1":"O5"].dropna()
    first, second = (pumice.efa(items, 5, seed=seed) for seed in (1, 2))
    assert first.loadings().equals(second.loadings())
    assert noted(first, "several minima", "of 31 starts")
    assert not noted(pumice.efa(items, 5, rotation="varimax"), "several minima")


def test_a_rotation_that_is_cut_short_says_so(hs):
    assert noted(pumice.sem(TWO, hs, rotation_args={"max_iter": 1}), "did not converge")


def test_equal_loadings_over_occasions():
    population = """
        af1 =~ .8*a1 + .7*a2 + .6*a3 + .2*a4
        af2 =~ .8*a4 + .7*a5 + .6*a6
        bf1 =~ .8*b1 + .7*b2 + .6*b3 + .2*b4
        bf2 =~ .8*b4 + .7*b5 + .6*b6
        af1 ~~ 1*af1 + .3*af2 + .5*bf1 + 0*bf2
        af2 ~~ 1*af2 + 0*bf1 + .4*bf2
        bf1 ~~ 1.5*bf1
    """
    cov = pumice.sem(population, pumice.simulate(population, 200, seed=1)).fitted()["cov"]
    zeros = np.where([[0, 1]] * 3 + [[0, 0]] + [[1, 0]] * 2, 0, np.nan)
    options = {"rotation": "target", "rotation_args": {"target": zeros}}
    fit = pumice.sem(over_time("a", "b"), sample_cov=cov * 200 / 199, sample_nobs=200, **options)
    assert fit.fit_measures()["df"] == 78 - (12 + 12 + 1 + 3 + 4 - 2)
    names = ["af1=~a4", "bf1=~b4", "af1~~af2", "af1~~bf1", "af2~~bf1", "bf1~~bf1"]
    est = named(fit.parameter_estimates())[names]
    np.testing.assert_allclose(est, [0.2, 0.2, 0.3, 0.5, 0, 1.5], atol=1e-5)


def test_invariance_across_groups(hs):
    found = pumice.invariance(TWO, hs, group="school")
    assert [fit.fit_measures()["df"] for fit in found.fits.values()][:3] == [8, 16, 20]
    for level, text in found.syntax.items():
        assert_same_fit(found.fits[level], pumice.sem(text, hs, group="school"), 1e-4)


def test_methods_are_compared(holes):
    found = pumice.compare(TWO, holes)
    assert not found.failures
    assert np.ptp(found.estimates.loc["f2 =~ x5"]) < 0.15


def test_a_block_of_one_is_an_ordinary_factor(hs):
    block = pumice.sem('efa("a")*f =~ x1 + x2 + x3 + x9', hs)
    assert_same_fit(block, pumice.sem("f =~ x1 + x2 + x3 + x9", hs, std_lv=True))


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (TWO + "f1 ~ ageyr", "Add f2 ~ ageyr"),
        (TWO + "f1 =~ x7", "f2 =~ x7 is missing"),
        (TWO + "f1 ~~ 0*f2", "the rotation decides"),
        (TWO + "f1 ~~ 2*f1", "must be 1"),
        (TWO + "x7 ~ a*f1 + a*f2", "held equal"),
        (TWO + "x7 ~ a*f1 + b*f2\na > b", "would break"),
        (TWO.replace("x1", "1*x1"), "fixed or start value"),
        (TWO + 'efa("b")*f1 =~ x7', "in two blocks"),
        ('efa("a")*f ~ x1', "efa"),
    ],
)
def test_models_that_cannot_be_rotated(hs, model, words):
    with pytest.raises((pumice.ModelError, pumice.ModelSyntaxError), match=words):
        pumice.sem(model, hs)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"rotation": "varimx"}, "varimax"),
        ({"rotation": "target"}, "needs rotation_args"),
        ({"rotation": "target", "rotation_args": {"target": [[0, 0]]}}, "target"),
        ({"rotation": "target", "rotation_args": {"target": np.full((6, 2), np.nan)}}, "Add zeros"),
        ({"rotation": "promax", "orthogonal": True}, "is oblique"),
        ({"rotation": "varimax", "rotation_args": {"geomin_epsilon": 0.1}}, "is for rotation"),
        ({"rotation_args": {"geomin_epsilon": -1}}, "must be a number"),
        ({"rotation_args": {"rstart": 5}}, "rstarts"),
        ({"effect_coding": True}, "effect_coding"),
    ],
)
def test_options_that_have_no_meaning(hs, options, words):
    with pytest.raises(pumice.OptionError, match=words):
        pumice.sem(TWO, hs, **options)


def test_a_rotation_needs_a_block(hs):
    with pytest.raises(pumice.OptionError, match="nothing to rotate"):
        pumice.sem("f =~ x1 + x2 + x3", hs, rotation="varimax")


def test_the_methods_paragraph_names_the_rotation(hs):
    text = " ".join(str(pumice.sem(TWO, hs).methods()).split())
    assert "f1 and f2 were rotated by oblique geomin (epsilon = 0.001, standardized" in text


def test_the_truth_of_a_study_is_the_rotated_population():
    population = """
        f1 =~ .8*x4 + .7*x5 + .6*x6
        f2 =~ -.8*x1 + -.7*x2 + -.6*x3
        f1 ~~ 1*f1 + .3*f2
        f2 ~~ 1*f2
    """
    study = pumice.monte_carlo(population, TWO, n=1000, replications=10, seed=1)
    rows = study.parameters.loc["default"].loc[["f1=~x1", "f2=~x1", "f2=~x4", "f1~~f2"]]
    np.testing.assert_allclose(rows["true"], [0.8, 0, 0.8, -0.3], atol=0.005)
    assert (rows["bias"].abs() < 0.1).all()


def test_groups_with_their_own_models_are_refused(hs):
    with pytest.raises(pumice.ModelError, match="same model in every group"):
        pumice.sem(f"group: Pasteur\n{TWO}group: Grant-White\n{TWO}", hs, group="school")
