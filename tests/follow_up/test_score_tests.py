"""Score statistics when values are missing at random, but not completely."""

import numpy as np
import pytest

import pumice
from support import ITEMS, TWO, named

METHODS = [
    {},
    {"estimator": "MLR"},
    {"auxiliary": "z"},
    {"auxiliary": "z", "estimator": "MLR", "group": "group"},
    {"missing": "two.stage"},
    {"missing": "robust.two.stage", "auxiliary": "z"},
]


def selected(seed, effect, incomplete="y", cause="x"):
    """Two like groups, in which a variable is seen only in one part of its cause's range."""
    model = f"y ~ .5*m + {effect}*x; m ~ .6*x; z ~ .3*y"
    data = pumice.simulate(model, [10_000] * 2, standardized=True, empirical=True, seed=seed)
    seen = [data[cause] < 0, data[cause].abs() > 0.7, data[cause].abs() < 0.9][seed % 3]
    return data.assign(**{incomplete: data[incomplete].where(seen)})


@pytest.mark.parametrize(("seed", "options"), list(enumerate(METHODS)), ids=str)
def test_indices_foretell_the_refit_under_mar(seed, options):
    data, path = selected(seed, 0.06), "c(NA, 0)" if "group" in options else "NA"
    fit = pumice.sem("y ~ m + 0*x; m ~ x", data, **options)
    wider = pumice.sem(f"y ~ m + {path}*x; m ~ x", data, **options)
    row = fit.modification_indices().query("lhs == 'y' and op == '~' and rhs == 'x'").iloc[0]
    assert row.epc_robust == pytest.approx(wider.coef()["y~x"], rel=0.03)
    assert row.mi_robust == pytest.approx(wider.wald_test(".p2. == 0")["stat"], rel=0.05)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("missing", "incomplete"), [("fiml", "y"), ("ml.x", "m")])
def test_score_test_is_the_likelihood_ratio_under_mar(seed, missing, incomplete):
    data, model = selected(seed, 0.06, incomplete), "y ~ m + c*x; c == 0"
    fit = pumice.sem(model, data, missing=missing)
    ratio = pumice.sem(model, data).fit_measures()["chisq"]
    assert fit.score_test().stat.iloc[-1] == pytest.approx(ratio, rel=0.05)
    assert fit.score_test(information="expected").stat.iloc[-1] != pytest.approx(ratio, rel=0.05)


@pytest.mark.parametrize("seed", range(6))
def test_indices_of_a_bad_model_are_positive_in_any_units_and_order(hs, seed):
    random, options = np.random.default_rng(seed), METHODS[seed]
    data = hs[ITEMS].assign(z=hs.ageyr, group=hs.sex)
    data = pumice.ampute(data, "mar", rate=0.4, variables=ITEMS[1:8], cause="x9", seed=seed)
    if seed < 3:  # never observed together
        data.loc[data.x2.notna(), "x3"] = np.nan
    rescaled = data.assign(**{x: data[x] * 10 ** random.uniform(-2, 2) + 50 for x in ITEMS})
    first, second = (
        pumice.cfa("f =~ x4 + " + " + ".join(items), frame, **options).modification_indices()
        for frame, items in ((data, ITEMS[:3] + ITEMS[4:]), (rescaled, ITEMS[:3:-1] + ITEMS[:3]))
    )
    assert (first.mi_robust >= 0).all()
    np.testing.assert_allclose(named(first, "mi_robust"), named(second, "mi_robust"), 1e-3, 1e-3)


def test_indices_are_lavaans_when_the_missing_values_cost_the_model_nothing(hs):
    data = pumice.ampute(hs, "mar", rate=0.4, variables="x9", cause="x1", seed=0)
    found = pumice.cfa(TWO, data, auxiliary="x9").modification_indices()
    np.testing.assert_allclose(found[["mi_robust", "epc_robust"]], found[["mi", "epc"]], 1e-4, 1e-5)


def test_indices_are_the_same_with_fixed_and_with_modelled_predictors(holes):
    fixed, modelled = (
        named(
            pumice.sem(TWO + "visual ~ ageyr", holes, fixed_x=x).modification_indices(), "mi_robust"
        )
        for x in (True, False)
    )
    np.testing.assert_allclose(fixed, modelled[fixed.index], 1e-3, 1e-4)


def test_indices_do_without_a_saturated_model(hs):
    data = hs.assign(x1=hs.x1.where(hs.index < 5))
    fit = pumice.cfa(TWO, data)
    assert np.isnan(fit.fit_measures()["chisq"])
    assert (fit.modification_indices().mi_robust >= 0).all()
