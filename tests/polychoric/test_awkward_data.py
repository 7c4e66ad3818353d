"""Awkward data give the right result, or a message that names the variable."""

import numpy as np
import pytest
from scipy import optimize

from pumice.errors import DataError
from pumice.polychoric import estimate
from pumice.polychoric.normal import FAR, log_cells

Z = np.random.default_rng(0).multivariate_normal([0, 0, 0], 0.5 + np.eye(3) / 2, 400)
U = np.digitize(Z, [-0.5, 0.5]).astype(float)
FIRST_HALF = np.arange(400) < 200


def of_table(table):
    cells = np.indices(np.shape(table)).reshape(2, -1).T
    return estimate(cells, np.shape(table), counts=np.ravel(table), names=["a", "b"])


@pytest.mark.parametrize(
    ("y", "categories", "options", "message"),
    [
        (U, [3, 4, 3], {}, "category 4 of the 4 of y2"),
        (U, [3, 3, 3], {"counts": U[:, 2] != 1}, "category 2 of the 3 of y3"),
        (U, [3, 2, 3], {}, "Code y2 as 0 to 1"),
        (U * [1, 0, 1], [3, 1, 3], {}, "only one value of y2"),
        (Z * [1, 0, 1], [0, 0, 0], {}, "only one value of y2"),
        (U * [1, 1, np.nan], [3, 3, 3], {}, "no values of y3"),
        (Z * [np.inf, 1, 1], [0, 0, 0], {}, "infinite values in y1"),
        (U, [3, 3, 3], {"weights": Z[:, 0]}, "weights are negative"),
        (U, [3, 3, 3], {"counts": np.zeros(400)}, "no rows"),
        (U, [3, 3, 3], {"clusters": np.zeros(400)}, "one cluster"),
        (U, [3, 3, 3], {"clusters": FIRST_HALF, "counts": U[:, 0] + 1}, "the same count"),
        (U[:, :1], [3], {"x": Z * [0, 1, 1]}, "x1 .*constant"),
        (U[:, :1], [3], {"x": Z * [1, np.nan, 1]}, "x2 .*missing"),
        (U[:, :1], [3], {"x": np.c_[Z[:, 1:], 3 - 2 * Z[:, 2]]}, "x2, x3 are collinear"),
        (U[:, :1], [3], {"x": Z}, "x1.* separate the categories of y1"),
        (U[:, :1], [3], {"x": np.c_[Z[:, 1], Z[:, 0] > 2]}, "covariates x2 separate"),
        (U[:, :1], [3], {"x": np.c_[U[:, 0] == 0, Z[:, 1]]}, "covariates x1 separate"),
        (np.c_[[0, 1, 2]], [3], {"x": np.c_[[0, 2, 1]]}, "Too few rows have y1"),
        (Z[:, :1], [0], {"x": Z}, "predict y1 exactly"),
        (
            np.c_[np.where(FIRST_HALF, U[:, 0], np.nan)],
            [3],
            {"x": np.c_[Z[:, 1], FIRST_HALF]},
            "x2 are constant or collinear in the rows that have y1",
        ),
    ],
)
def test_what_cannot_be_estimated_is_refused(y, categories, options, message):
    with pytest.raises(DataError, match=message):
        estimate(y, categories, **options)


def test_a_strong_covariate_is_not_taken_for_separation():
    found = estimate(np.c_[Z[:, 0] + Z[:, 1] / 20 > 0], [2], Z[:, :1])
    assert 10 < found.slopes.item() < 60


@pytest.mark.parametrize("x", [None, Z[:, 2:]])
@pytest.mark.parametrize("categories", [[3, 3, 3], [3, 0, 3], [0, 0, 3]])
def test_a_pair_that_is_never_seen_together_is_unknown(categories, x):
    y = np.where(categories, U, Z)
    y[:, 2] = np.arange(400) % 3
    y[FIRST_HALF, 0] = y[~FIRST_HALF, 1] = np.nan
    found = estimate(y, categories, x)
    assert np.flatnonzero(found.unknown) == [found.layout.covariances[0, 1]]
    assert not found.omega.matrix()[found.unknown].any()
    assert (found.omega.diagonal[~found.unknown] > 0).all()
    assert "y1 with y2 is unknown" in found.notes[0]


@pytest.mark.parametrize(
    ("table", "sign"),
    [
        ([[30, 0], [0, 20]], 1),
        ([[0, 0, 30], [0, 20, 0], [9, 0, 0]], -1),
        ([[30, 9, 0], [0, 20, 5]], 1),
        ([[2, 0], [500, 0], [500, 2]], 1),
    ],
)
def test_a_perfect_correlation_is_bounded(table, sign):
    found = of_table(table)
    assert found.cov[0, 1] == sign * 0.999
    assert 0 < found.omega.diagonal[-1] < 2
    assert "a with b is at ±1" in found.notes[0]


@pytest.mark.parametrize("robust", [False, True])
def test_copies_of_a_continuous_variable_are_bounded(robust):
    found = estimate(np.c_[Z[:, 0], -Z[:, 0], U[:, 0]], [0, 0, 3], robust=robust)
    assert found.cov[0] / Z[:, 0].std() == pytest.approx([Z[:, 0].std(), -Z[:, 0].std(), 0.999])
    assert np.isfinite(found.omega.matrix()).all()
    assert "y1 with y2, y1 with y3, y2 with y3 is at ±1" in found.notes[0]


def test_continuous_variables_may_correlate_beyond_the_polychoric_bound():
    y = np.c_[Z[:, 0], Z[:, 0] + Z[:, 1] / 100]
    found = estimate(y, [0, 0])
    assert found.cov == pytest.approx(np.cov(y.T, bias=True), rel=1e-9)
    assert found.notes == ()


def test_the_empty_cell_of_two_binary_items_gets_half_a_row():
    found = of_table([[30, 10], [0, 20]])
    assert found.statistics == pytest.approx(of_table([[59, 21], [1, 39]]).statistics)
    assert "a with b has an empty cell" in found.notes[0]


def test_one_careless_row_among_nearly_equal_items():
    table = np.array([[900, 40, 0, 1], [40, 4000, 90, 0], [0, 90, 4000, 40], [0, 0, 40, 900]])
    found = of_table(table)
    h, k = (np.r_[-FAR, cuts, FAR] for cuts in found.thresholds.reshape(2, 3))

    def deviance(rho):
        return -table[table > 0] @ log_cells(h, k, np.array(rho), table > 0)[table > 0]

    best = optimize.minimize_scalar(deviance, bounds=(0.9, 0.999), options={"xatol": 1e-9}).x
    assert found.cov[0, 1] == pytest.approx(best, abs=1e-7)
    assert found.notes == ()


def test_dozens_of_categories_come_near_the_continuous_result():
    ranks = Z.argsort(0).argsort(0)
    found = estimate(np.c_[ranks[:, :2] // 5, U[:, 2]], [80, 80, 3])
    assert found.cov[0, 1] == pytest.approx(np.corrcoef(Z.T)[0, 1], abs=0.02)
    assert (found.omega.diagonal > 0).all()


def test_a_binary_variable_taken_as_continuous_has_the_errors_of_a_mean():
    dummy = Z[:, 0] > 0.5
    found = estimate(np.c_[dummy, U[:, 1]], [0, 3])
    assert found.omega.diagonal[found.layout.intercepts] == pytest.approx(dummy.var() / 400)
    assert "too few distinct values of y1" in found.notes[0]
