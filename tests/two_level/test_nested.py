"""Tests of nested two-level models."""

import pytest

import pumice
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
