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
