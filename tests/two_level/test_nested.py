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
