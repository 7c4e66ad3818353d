import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pumice
from pumice.optimise.minimiser import Effort
from pumice.resampling.refitting import Refitter
from support import MEDIATION, ONE, TWO, named, noted, read


@pytest.fixture(scope="module")
def mediation():
    model = MEDIATION + "weak := a*(b - 0.57)"
    return pumice.sem(model, read("hs_missing"), se="bootstrap", bootstrap=1999, seed=1)


@pytest.mark.parametrize(
    ("model", "options"),
    [
        (ONE, {"auxiliary": "x4"}),
        (ONE, {"missing": "two.stage", "auxiliary": "x4"}),
        (ONE + "; f ~ ageyr", {"group": "sex", "group_equal": ["loadings", "intercepts"]}),
        (ONE + "; f ~ x4", {"missing": "ml.x"}),
        (ONE + "; f ~ x4", {"missing": "listwise"}),
        (ONE, {"missing": "listwise", "estimator": "GLS"}),
        (ONE, {"missing": "listwise", "estimator": "ULS"}),
        (ONE, {"missing": "robust.two.stage", "estimator": "WLS"}),
        ("f =~ x1 + a*x2 + b*x3 + x9; a == b^2; b < 0.7", {}),
        (ONE, {"sampling_weights": "ageyr"}),
    ],
    ids=str,
)
def test_a_draw_is_the_fit_to_the_resampled_rows(holes, model, options):
    fitted = pumice.sem(model, holes, **options)._model
    refitter = Refitter.of(fitted.estimator, fitted.estimates, tested=True)
    counts = refitter.units.drawn(np.random.SeedSequence(0), 3)
    draws, groups = refitter.refit(counts), fitted.sample.groups
    pairs = zip(groups, refitter.units.of_rows, strict=True)
    rows = np.concatenate([group.positions.repeat(counts[2, units]) for group, units in pairs])
    expected = pumice.sem(model, holes.iloc[rows], **options)
    estimates = expected.parameter_estimates().est
    np.testing.assert_allclose(draws.values[2, : len(estimates)], estimates, atol=1e-3)
    if "sampling_weights" not in options:
        assert draws.statistics[2] == pytest.approx(expected.test_statistics().stat.iloc[0], 1e-5)


def test_errors_are_near_the_sandwich(mediation, holes):
    sandwich = pumice.sem(MEDIATION, holes, estimator="MLR")
    for call in ("parameter_estimates", "standardized_solution"):
        found, expected = (named(getattr(fit, call)(), "se") for fit in (mediation, sandwich))
        np.testing.assert_allclose(found[expected.index], expected, rtol=0.08)


def test_intervals_follow_their_definitions(mediation):
    draws, row = mediation.bootstrap_draws()["ab"], mediation.parameter_estimates().label == "ab"

    def interval(kind):
        return mediation.parameter_estimates(boot_ci_type=kind)[row].iloc[0]

    est, z = interval("norm").est, stats.norm.ppf([0.025, 0.975])
    ordered, bias = np.sort(draws), stats.norm.ppf((draws < est).mean())
    expected = {
        "perc": ordered[[49, 1949]],
        "basic": 2 * est - ordered[[1949, 49]],
        "norm": est + z * draws.std(),
        "bca.simple": np.quantile(draws, stats.norm.cdf(2 * bias + z), method="weibull"),
    }
    for kind, limits in expected.items():
        np.testing.assert_allclose(interval(kind)[["ci_lower", "ci_upper"]].tolist(), limits)


def test_bca_agrees_with_scipy():
    values = np.random.default_rng(0).exponential(size=60)
    fit = pumice.sem("y ~~ y", {"y": values}, se="bootstrap", bootstrap=20_000, seed=0)
    found = fit.parameter_estimates(boot_ci_type="bca", level=0.9).iloc[0]
    expected = stats.bootstrap(
        [values], np.var, n_resamples=20_000, confidence_level=0.9, random_state=0
    )
    np.testing.assert_allclose([found.ci_lower, found.ci_upper], expected.confidence_interval, 0.03)


@pytest.mark.parametrize("kind", ["perc", "norm", "basic", "bca.simple", "bca"])
def test_the_p_value_is_where_the_interval_touches_zero(mediation, kind):
    pvalue = mediation.parameter_estimates(boot_ci_type=kind).pvalue.iloc[-1]
    assert 0.01 < pvalue < 0.9
    row = mediation.parameter_estimates(boot_ci_type=kind, level=1 - pvalue).iloc[-1]
    assert min(abs(row.ci_lower), abs(row.ci_upper)) < 1e-9


def test_a_seed_decides_the_draws_whatever_the_workers_and_blank_rows(holes):
    state = np.random.get_state()[1].copy()  # noqa: NPY002
    options = {"se": "bootstrap", "bootstrap": 1100, "seed": 7}
    alone = pumice.sem(MEDIATION, holes, **options).bootstrap_draws()
    shared = pumice.sem(MEDIATION, holes.reindex(range(-50, 301)), n_jobs=2, **options)
    pd.testing.assert_frame_equal(shared.bootstrap_draws(), alone, check_exact=True)
    assert (np.random.get_state()[1] == state).all()  # noqa: NPY002


def test_failed_and_inadmissible_draws_are_counted_apart(hs):
    data = hs.head(50).assign(rare=lambda d: d.index < 2)
    fit = pumice.sem("f =~ x1 + x2 + x3; f ~ rare", data, se="bootstrap", bootstrap=100, seed=0)
    draws = fit.bootstrap_draws()
    counts = draws.status.value_counts()
    assert noted(fit, f"{counts['failed']} of 100", "failed")
    assert noted(fit, f"{counts['inadmissible']} of 100", "inadmissible")
    assert draws["f~rare"].isna().equals(draws.status == "failed")
    assert named(fit.parameter_estimates(), "se")["f~rare"] == pytest.approx(draws["f~rare"].std())


@pytest.mark.parametrize("options", [{}, {"estimator": "GLS"}, {"missing": "two.stage"}], ids=str)
def test_a_draw_in_which_a_rare_dummy_is_constant_has_failed(hs, options):
    data = hs[:64].assign(rare=np.eye(64)[0])
    settings = {"se": "bootstrap", "bootstrap": 300, "seed": 1}
    fit = pumice.sem("x1 ~ x2 + rare", data, **settings, **options)
    failed = fit._model.distribution.draws.failed
    assert noted(fit, "failed") and failed.mean() == pytest.approx((63 / 64) ** 64, abs=0.06)
    by_fiml = pumice.sem("x1 ~ x2 + rare", data, missing="fiml", **settings)
    np.testing.assert_array_equal(failed, by_fiml._model.distribution.draws.failed)


def test_clusters_are_drawn_whole():
    data, model = pumice.datasets.load("brandsma").head(1500), "lpo ~ ses"
    drawn = pumice.sem(model, data, cluster="sch", se="bootstrap", bootstrap=600, seed=0)
    found, sandwich, naive = (
        named(fit.parameter_estimates(), "se")["ses~1"]
        for fit in (drawn, pumice.sem(model, data, cluster="sch"), pumice.sem(model, data))
    )
    assert found == pytest.approx(sandwich, rel=0.1) and found > 2 * naive


@pytest.mark.parametrize(
    "options", [{"auxiliary": "x7"}, {"missing": "two.stage", "auxiliary": "x7"}, {"group": "sex"}]
)
def test_after_the_bollen_stine_transformation_the_model_fits_perfectly(holes, options):
    model = pumice.cfa(TWO, holes, **options)._model.ingredients
    sample = model.stage.conforming(model.estimates.moments, Effort()).sample
    parts = []
    for group in sample.groups:
        rows = group.cases.rows
        assert (rows.patterns.counts == 1).any()
        values = np.where(rows.patterns.missing[rows.patterns.of_row], np.nan, rows.values)
        frame = pd.DataFrame(group.centre + group.scale * values, group.positions, sample.names)
        parts.append(frame.assign(sex=group.label))
    data = pd.concat(parts).sort_index()
    assert data[list(sample.names)].isna().equals(holes[list(sample.names)].isna())
    assert pumice.cfa(TWO, data, **options).fit_measures("chisq").item() < 1e-6


def test_bollen_stine_p_values_are_near_the_scaled_ones(holes):
    model, options = "f =~ x4 + a*x5 + b*x6 + x1", {"bootstrap": 1000, "seed": 0}
    fit = pumice.cfa(model, holes, estimator="MLR", test="bollen.stine", **options)
    tests = fit.test_statistics()
    assert tests.pvalue["bollen.stine"] == pytest.approx(
        tests.pvalue["yuan.bentler.mplus"], abs=0.05
    )
    assert (
        tests.pvalue["bollen.stine"] == (fit.bollen_stine_draws().stat >= tests.stat.iloc[0]).mean()
    )
    narrow = pumice.cfa("f =~ x4 + x1 + 0.85*x6 + x5", holes, estimator="MLR")
    drawn = pumice.lr_test(fit, narrow, method="bollen.stine", **options).pvalue.iloc[-1]
    assert drawn == pytest.approx(pumice.lr_test(fit, narrow).pvalue.iloc[-1], abs=0.05)


def test_monte_carlo_intervals(mediation, holes):
    fit = pumice.sem(MEDIATION, holes, estimator="MLR")
    found = fit.monte_carlo_intervals(seed=0).iloc[0]
    names = ["a", "b"]
    normal = stats.multivariate_normal(fit.coef()[names], fit.vcov().loc[names, names], seed=1)
    expected = np.quantile(normal.rvs(100_000).prod(axis=1), [0.025, 0.975])
    np.testing.assert_allclose([found.ci_lower, found.ci_upper], expected, atol=0.004)


def test_progress_is_shown_on_request(holes, capsys):
    pumice.sem(MEDIATION, holes, se="bootstrap", bootstrap=10, progress=True)
    assert "Bootstrap" in capsys.readouterr().err
