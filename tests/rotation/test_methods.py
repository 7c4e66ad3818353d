"""A target with just enough zeros is met exactly, so its solution is a confirmatory model's.

That gives every method of estimation, and everything that follows a fit, an independent answer.
"""

import numpy as np
import pandas as pd
import pytest

import pumice
from support import assert_same_fit, named, noted, read

TESTS = read("hs_missing").assign(w=lambda d: 1 + d.index % 3, room=lambda d: d.index // 5)
LIKERT = read("likert_missing")[:400]
LIKERT = LIKERT[["z"]].assign(**{f"x{i}": LIKERT[f"u{u}"] for i, u in enumerate("123567", 1)})
BLOCK = 'efa("a")*f1 + efa("a")*f2 =~ x1 + x2 + x3 + x4 + x5 + x6\n'
ZEROS = """
    f1 =~ NA*x1 + x2 + x3 + x4 + 0*x5 + x6
    f2 =~ NA*x1 + x2 + 0*x3 + x4 + x5 + x6
    f1 ~~ 1*f1 + f2
    f2 ~~ 1*f2
"""
TARGET = np.full((6, 2), np.nan)
TARGET[4, 0] = TARGET[2, 1] = 0
ROTATION = {"rotation": "target", "rotation_args": {"target": TARGET}}
PATHS = "s =~ x7 + x8 + x9\ns ~ a*f1 + b*f2\nf1 + f2 ~ ageyr\nd := a - b"
IMPUTED = {"missing": "mi", "imputations": 4, "seed": 1}
DRAWN = {"se": "bootstrap", "bootstrap": 20, "seed": 1}
METHODS = {
    "fiml": (PATHS, TESTS, {}),
    "mlr": (PATHS, TESTS, {"estimator": "MLR"}),
    "two-stage": (PATHS, TESTS, {"missing": "robust.two.stage", "auxiliary": "sex"}),
    "auxiliaries": (PATHS, TESTS, {"auxiliary": "sex"}),
    "least squares": ("", TESTS, {"estimator": "GLS", "missing": "listwise"}),
    "survey": (PATHS, TESTS, {"sampling_weights": "w", "cluster": "room"}),
    "groups": ("", TESTS, {"group": "school"}),
    "averaged": (PATHS, TESTS, IMPUTED),
    "pooled": (PATHS, TESTS, {**IMPUTED, "pool": "D4"}),
    "bootstrap": (PATHS, TESTS, {**DRAWN, "test": "bollen.stine"}),
    "ordinal": ("", LIKERT, {"ordered": True}),
    "probit": ("f1 + f2 ~ z", LIKERT, {"ordered": True, "parameterization": "theta"}),
    "ordinal pooled": ("", LIKERT, {"ordered": True, **IMPUTED, "imputations": 2, "pool": "D2"}),
    "ordinal bootstrap": ("", LIKERT, {"ordered": True, **DRAWN}),
}


def both(rest, data, options, zeros=ZEROS):
    return (
        pumice.sem(BLOCK + rest, data, **ROTATION, **options),
        pumice.sem(zeros + rest, data, **options),
    )


def assert_close(first, second):
    """Frames are matched by their labels."""
    if isinstance(first, dict):
        for key in second:
            assert_close(first[key], second[key])
    else:
        np.testing.assert_allclose(first.reindex_like(second), second, rtol=2e-3, atol=2e-4)


@pytest.mark.parametrize("name", METHODS)
def test_every_method(name):
    rotated, plain = both(*METHODS[name])
    assert rotated.converged and rotated.identified and not noted(rotated, "did not converge")
    assert_same_fit(plain, rotated, rtol=1e-3)
    assert_close(rotated.fit_measures(), plain.fit_measures())
    for column in ("est_std", "se"):
        assert_close(*(named(fit.standardized_solution(), column) for fit in (rotated, plain)))
    assert "Target, oblique" in str(rotated.summary(fit_measures=True, standardized=True))


def test_equal_loadings_across_groups():
    later = ZEROS.replace("1*f", "c(1, NA)*f")
    options = {"group": "school", "group_equal": ["loadings", "intercepts"]}
    rotated, plain = both("", TESTS, options, later)
    assert_same_fit(plain, rotated, rtol=1e-3)
    configural = both("", TESTS, {"group": "school"})
    mine, theirs = map(pumice.lr_test, (rotated, plain), configural)
    np.testing.assert_allclose(mine.to_numpy(float), theirs.to_numpy(float), rtol=1e-4)
    totals = (fit.score_test().iloc[0][["stat", "df"]].astype(float) for fit in (rotated, plain))
    assert_close(*totals)


@pytest.mark.parametrize("name", ["mlr", "two-stage"])
def test_what_follows_a_fit(name):
    fits = both(*METHODS[name])

    def indices(fit):
        found = named(fit.modification_indices(), "mi")
        return found.drop(["f1=~x5", "f2=~x3"], errors="ignore")

    for follow in (
        lambda fit: fit.rsquare(),
        lambda fit: fit.matrices(standardized=True),
        lambda fit: fit.fitted(latent="all"),
        lambda fit: fit.residuals("standardized"),
        lambda fit: fit.factor_scores(se=True),
        lambda fit: fit.factor_scores(method="bartlett"),
        lambda fit: fit.wald_test("a == b").astype(float),
        lambda fit: fit.effects("ageyr", "s").table[["est", "se"]],
        lambda fit: fit.ingredients()["u"],
        lambda fit: named(fit.parameter_estimates(fmi=True), "fmi")[["f1=~x1", "f1~~f2", "d"]],
        lambda fit: named(fit.update(add="x7 ~~ x8").parameter_estimates(), "se"),
        indices,
    ):
        assert_close(*map(follow, fits))
    rotated, plain = fits
    free = plain.coef().index
    assert_close(rotated.vcov().loc[free, free], plain.vcov())
    drawn = (fit.monte_carlo_intervals(draws=20_000, seed=1).loc[0, "se"] for fit in fits)
    assert next(drawn) == pytest.approx(next(drawn), rel=0.03)
    assert "f1" in rotated.diagram().to_dot()


def test_casewise_values():
    rotated, plain = both(*METHODS["fiml"])
    assert_close(rotated.casewise_loglik(), plain.casewise_loglik())
    assert_close(rotated.casewise_scores(), plain.casewise_scores())


def test_bootstrap_draws_are_those_of_the_confirmatory_model():
    rotated, plain = both(*METHODS["bootstrap"])
    for draws in (pumice.Fit.bootstrap_draws, pumice.Fit.bollen_stine_draws):
        assert_close(*(draws(fit).select_dtypes(float) for fit in (rotated, plain)))
    ends = (named(f.parameter_estimates(boot_ci_type="bca"), "ci_upper") for f in (rotated, plain))
    assert_close(*ends)


def test_draws_and_sets_are_aligned_where_order_and_sign_are_a_toss_up():
    """Each factor's loadings sum to zero, and the two have the same mean position."""
    population = "f =~ .8*x1 + .8*x4 + -.8*x5 + -.8*x8\ng =~ .8*x2 + -.8*x3 + .8*x6 + -.8*x7"
    data = pumice.simulate(population, 400, seed=1)
    data = data[sorted(data)].mask(np.random.default_rng(1).random(data.shape) < 0.15)
    exact = pumice.efa(data, 2, rotation="oblimin")
    for options in (DRAWN | {"bootstrap": 100}, IMPUTED | {"imputations": 10, "pool": "D4"}):
        found = pumice.efa(data, 2, rotation="oblimin", **options)
        ratios = found.loadings(what="se") / exact.loadings(what="se")
        assert ratios.min(axis=None) > 0.7 and ratios.max(axis=None) < 1.4


def test_measures_of_a_scale_say_that_a_block_has_no_scales():
    fit = pumice.sem(BLOCK + "s =~ x7 + x8\nt =~ x9 + grade", TESTS)
    with pytest.warns(pumice.PumiceWarning, match="no reliability of a subscale"):
        omega = fit.reliability()["omega"]
    loadings, cov = fit.matrices()["lambda"], fit.fitted()["cov"].loc["x1":"x6", "x1":"x6"]
    assert omega["f1"] == pytest.approx(loadings["f1"].sum() ** 2 / cov.sum().sum())
    with pytest.warns(pumice.PumiceWarning, match="no AVE for f1, f2"):
        assert fit.ave().isna().tolist() == [True, True, False, False]
    with pytest.warns(pumice.PumiceWarning, match="exploratory"):
        ratios = fit.htmt()
    assert pd.isna(ratios.loc["f1", "s"]) and ratios.loc["s", "t"] > 0


@pytest.fixture(scope="module")
def pupils():
    random, loadings = np.random.default_rng(1), np.kron(np.eye(2), [[0.8, 0.7, 0.6]]) + 0.1
    room = np.arange(900) // 6

    def part(n):
        return random.normal(size=(n, 2)) @ loadings + random.normal(0, 0.6, (n, 6))

    data = pd.DataFrame(part(900) + part(150)[room], columns=[f"x{i}" for i in range(1, 7)])
    return data.assign(x1=data["x1"].mask(random.random(900) < 0.1), room=room)


def test_a_block_at_each_level(pupils):
    rotated, plain = (
        pumice.sem(f"level: 1\n{model}\nlevel: 2\n{model}", pupils, cluster="room", **options)
        for model, options in [(BLOCK, ROTATION), (ZEROS, {})]
    )
    for follow in (
        lambda fit: fit.parameter_estimates().set_index(["lhs", "op", "rhs", "level"])["est"],
        lambda fit: fit.standardized_solution().set_index(["lhs", "op", "rhs", "level"])["se"],
        lambda fit: fit.fit_measures(),
        lambda fit: fit.fit_measures(level=1),
        lambda fit: fit.factor_scores(level=2),
    ):
        assert_close(follow(rotated), follow(plain))
    assert "Target, oblique" in str(rotated.summary(standardized=True))


def test_equal_loadings_at_both_levels(pupils):
    equal = "\n".join(
        f'efa("a")*f{k} =~ ' + " + ".join(f"l{k}{i}*x{i}" for i in range(1, 7)) for k in (1, 2)
    )
    shared, apart = (
        pumice.sem(f"level: 1\n{model}\nlevel: 2\n{model}", pupils, cluster="room")
        for model in (equal, BLOCK)
    )
    assert pumice.lr_test(shared, apart)["df_diff"].iloc[-1] == 12 - 4
    assert_close(*(fit.fit_measures(["chisq", "df"], level=2) for fit in (shared, apart)))
