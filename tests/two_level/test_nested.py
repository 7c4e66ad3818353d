"""Tests of nested two-level models."""

import numpy as np
import pandas as pd
import pytest

import pumice
from support import noted
from two_level_support import MODEL, clustered

DATA = clustered(holes=False)
FULLER = MODEL + "y1 ~ w"


def fit(model, data=DATA, **options):
    return pumice.sem(model, data, cluster="cluster", **options)


def test_modelled_clusters_leave_the_plain_difference_a_chi_square():
    assert pumice.lr_test(fit(MODEL), fit(FULLER)).attrs == {"method": "standard", "notes": ()}


def test_other_clusters_of_the_same_rows_are_refused():
    joined = DATA.assign(cluster=DATA.cluster // 2)
    model = "level: 1; y1 ~ {}x; level: 2; y1 ~~ y1"
    with pytest.raises(pumice.ModelError, match="differ in their clusters"):
        pumice.lr_test(fit(model.format("0*")), fit(model.format(""), joined))


@pytest.mark.parametrize(
    ("level", "freed"), [("", [1, 2]), ("level: 1; ", [1]), ("level: 2; ", [2])]
)
def test_group_partial_can_name_a_level(level, freed):
    options = {"group": "half", "group_equal": "residuals", "group_partial": [level + "y2 ~~ y2"]}
    model = "level: 1; y2 ~ x; level: 2; y2 ~ w"
    found = fit(model, DATA.assign(half=DATA.cluster % 2), **options).parameter_estimates()
    rows = found.query("op == '~~' and lhs == 'y2' and group == 2 and label == ''")
    assert rows.level.tolist() == freed


@pytest.mark.parametrize("estimator", ["ML", "MLR"])
def test_a_variance_held_at_zero_does_not_differ_from_one_fixed_there(estimator):
    cluster = np.repeat(np.arange(22), [2, 3, 4, 5] * 5 + [40, 60])
    y = np.random.default_rng(1).normal(size=len(cluster))
    data = pd.DataFrame({"cluster": cluster, "y": y})
    data["y"] -= 0.9 * data.groupby("cluster").y.transform("mean")
    fits = [
        fit(f"level: 1; y ~~ y; level: 2; y ~~ {zero}y", data, estimator=estimator)
        for zero in ("", "0*")
    ]
    assert noted(fits[0], "estimated at zero")
    test = pumice.lr_test(fits).iloc[1]
    assert (test.chisq_diff, test.pvalue) == (0, 1)


def test_the_scaled_difference_is_that_of_the_likelihoods():
    fits = [fit(model, estimator="MLR") for model in (FULLER, MODEL)]
    wide, narrow = (each.fit_measures() for each in fits)
    factor = wide.npar * wide.scaling_factor_h0 - narrow.npar * narrow.scaling_factor_h0
    expected = 2 * (wide.logl - narrow.logl) / factor
    assert pumice.lr_test(fits).chisq_diff.iloc[1] == pytest.approx(expected)
