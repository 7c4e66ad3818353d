"""What must not change a fit: units, the order of rows and columns, equivalent models."""

import numpy as np
import pandas as pd
import pytest

import pumice
from support import ITEMS, THREE, TWO, assert_same_fit, named

MODELS = {
    "cfa": TWO + "auxiliary = x7",
    "mimic": "f =~ x4 + x5 + x6; f ~ x1 + x2 + x3",
    "paths": "x1 ~ x2 + x3 + x4; x2 ~ x3; x5 ~ x1 + x2",
}
METHODS = [{"estimator": "MLR"}, {"missing": "robust.two.stage"}]


def assert_same_standardized(first, second):
    names = ["chisq", "chisq_scaled", "cfi_robust", "rmsea_robust", "srmr"]
    np.testing.assert_allclose(second.fit_measures(names), first.fit_measures(names), 1e-5)
    mine, theirs = (fit.standardized_solution().query("op != '~1'") for fit in (first, second))
    for column in ("est_std", "se"):
        np.testing.assert_allclose(named(theirs, column), named(mine, column), atol=1e-5)
    assert second.notes == first.notes


@pytest.mark.parametrize("options", METHODS, ids=str)
@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("seed", range(3))
def test_units(holes, model, options, seed):
    large, small, far = np.roll(["x1", "x4", "x3"], seed)
    changed = {large: holes[large] * 1e9, small: holes[small] * 1e-4, far: holes[far] + 1e8}
    fits = (pumice.sem(MODELS[model], d, **options) for d in (holes, holes.assign(**changed)))
    assert_same_standardized(*fits)


def test_units_with_fixed_predictors_and_equal_intercepts(hs):
    options = {"estimator": "MLR", "group": "school", "group_equal": ["loadings", "intercepts"]}
    changed = hs.assign(x4=hs.x4 * 1e9, x1=hs.x1 * 1e-4, x5=hs.x5 + 1e8)
    assert_same_standardized(*(pumice.sem(MODELS["mimic"], d, **options) for d in (hs, changed)))


@pytest.mark.parametrize("options", METHODS, ids=str)
@pytest.mark.parametrize("seed", range(3))
def test_order_of_rows_columns_and_statements(holes, options, seed):
    shuffled = holes.sample(frac=1, random_state=seed).sample(frac=1, axis=1, random_state=seed)
    reordered = "auxiliary = x8 x7; textual =~ x4 + x6 + x5; visual =~ x1 + x3 + x2"
    assert_same_fit(
        pumice.cfa(TWO + "auxiliary = x7 + x8", holes, **options),
        pumice.cfa(reordered, shuffled, **options),
    )


@pytest.mark.parametrize(
    ("model", "options"),
    [
        (THREE, {"std_lv": True}),
        (THREE, {"effect_coding": True}),
        (THREE + "g =~ visual + textual + speed", {}),
        (THREE + "speed ~ visual + textual; textual ~ visual", {}),
    ],
)
def test_equivalent_models(holes, model, options):
    names = ["npar", "df", "chisq", "chisq_scaled", "logl", "cfi_robust"]
    expected = pumice.cfa(THREE, holes, estimator="MLR").fit_measures(names)
    found = pumice.cfa(model, holes, estimator="MLR", **options).fit_measures(names)
    np.testing.assert_allclose(found, expected, 1e-6)


@pytest.mark.parametrize("reverse", ITEMS[::2])
def test_a_reverse_keyed_item(holes, reverse):
    found = pumice.cfa(THREE, holes.assign(**{reverse: -holes[reverse]})).fit_measures("chisq")
    np.testing.assert_allclose(found, pumice.cfa(THREE, holes).fit_measures("chisq"))


def test_whole_weights_repeat_rows(holes):
    holes["w"] = holes.id % 3 + 1
    repeated = pumice.cfa(TWO, holes.loc[holes.index.repeat(holes.w)])
    weighted = pumice.cfa(TWO, holes, sampling_weights="w")
    np.testing.assert_allclose(weighted.coef(), repeated.coef(), 1e-5)


def test_copies_within_clusters_add_no_precision(holes):
    once = pumice.cfa(TWO, holes, cluster="id").parameter_estimates()
    twice = pumice.cfa(TWO, pd.concat([holes, holes]), cluster="id").parameter_estimates()
    np.testing.assert_allclose(twice.se, once.se, 1e-5)


def test_free_groups_are_separate_fits(holes):
    joint = pumice.cfa(TWO, holes, group="school").fit_measures(["chisq", "logl", "df"])
    apart = sum(pumice.cfa(TWO, d).fit_measures(joint.index) for _, d in holes.groupby("school"))
    np.testing.assert_allclose(joint, apart)


def test_the_sparse_solver_for_many_groups_changes_nothing(holes, monkeypatch):
    options = {"group": "school", "group_equal": "loadings"}
    dense = pumice.cfa(TWO, holes, **options)
    monkeypatch.setattr("pumice.optimise.objective.MANY", 0)
    assert_same_fit(dense, pumice.cfa(TWO, holes, **options))


def test_summary_statistics_give_the_fit_of_the_rows(hs):
    parts = {school: d[ITEMS] for school, d in hs.groupby("school", sort=False)}
    fit = pumice.cfa(
        TWO,
        sample_cov={school: d.cov() for school, d in parts.items()},
        sample_mean=[d.mean() for d in parts.values()],
        sample_nobs=[len(d) for d in parts.values()],
        group_equal="intercepts",
    )
    assert_same_fit(fit, pumice.cfa(TWO, hs, group="school", group_equal="intercepts"))
