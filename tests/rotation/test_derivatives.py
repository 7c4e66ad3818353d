"""The criteria's gradients and the rotation's Jacobian, against finite differences."""

import numpy as np
import pytest

import pumice
from pumice.defaults.rotation import Rotation
from pumice.model.paths import path_matrix
from pumice.options import ROTATIONS
from pumice.rotation.criteria import criterion_of
from support import jacobian, noted

TESTS = pumice.datasets.load("holzinger_swineford")
SIX = 'efa("a")*f1 + efa("a")*f2 =~ x1 + x2 + x3 + x4 + x5 + x6'
NINE = 'efa("a")*f1 + efa("a")*f2 + efa("a")*f3 =~ x1 + x2 + x3 + x4 + x5 + x6 + x7 + x8 + x9'


@pytest.mark.parametrize("name", ROTATIONS)
def test_gradient_of_the_criterion(name):
    loadings, target = np.random.default_rng(1).normal(0, 0.5, (2, 7, 3))
    target = np.where(target > 0, target, np.nan) if name in ("target", "pst") else None
    criterion = criterion_of(Rotation(name, oblimin_gamma=0.4, cf_gamma=0.3), 7, 3, target)
    expected = jacobian(lambda x: criterion(x.reshape(7, 3))[0], loadings.ravel())
    np.testing.assert_allclose(criterion(loadings)[1].ravel(), expected, atol=1e-7)


@pytest.mark.parametrize(
    ("model", "rotation", "arguments"),
    [
        (NINE, "geomin", None),
        (NINE, "oblimin", {"oblimin_gamma": -0.5}),
        (NINE, "varimax", None),
        (NINE, "promax", None),
        (NINE, "bigeomin", {"orthogonal": True}),
        (NINE, "biquartimin", None),
        (NINE, "quartimin", {"row_weights": "cureton.mulaik"}),
        (SIX, "cf-varimax", {"std_ov": False}),
        (SIX, "none", None),
        (SIX + "\ns =~ x7 + x8 + x9 + x1\ns ~ f1 + f2\nf1 + f2 ~ ageyr", "geomin", None),
    ],
    ids=lambda value: value if value in ROTATIONS else "",
)
def test_errors_follow_from_the_derivative_of_the_whole_estimator(model, rotation, arguments):
    """If the model holds, a small change dS of the covariances moves the estimates by V Δ′A dS.

    V is their covariance matrix, so this checks it along a random direction, without the rotation's
    conditions: the other side only fits and rotates twice more.
    """
    options = {"rotation": rotation, "rotation_args": arguments, "rotation_se": "delta"}
    options |= {"fixed_x": False}
    cov, n = pumice.sem(model, TESTS, **options).fitted()["cov"], 301

    def fit(matrix):
        return pumice.sem(model, sample_cov=matrix * n / (n - 1), sample_nobs=n, **options)

    noise = np.random.default_rng(1).normal(0, 1e-4, cov.shape)
    ahead, behind, here = fit(cov + (noise + noise.T)), fit(cov - (noise + noise.T)), fit(cov)
    moved = (ahead.coef() - behind.coef()) / 2

    # The score for dS by the parameters: n/2 · tr(Σ⁻¹ dS Σ⁻¹ Σ̇), with Σ̇ from the matrices.
    precision, table = np.linalg.inv(cov), here._model.table
    pull = n / 2 * precision @ (noise + noise.T) @ precision

    def along(free):
        values = here._model.estimates.values.copy()
        values[table.free] = free
        paths, spread, _ = np.split(path_matrix(table, values, 0), [size, 2 * size], axis=1)
        totals = np.linalg.inv(np.eye(size) - paths)[: len(cov)]
        return np.vdot(pull, totals @ spread @ totals.T)

    size = len(table.variables.all)
    score = jacobian(along, here.coef().to_numpy())
    np.testing.assert_allclose(here.vcov() @ score, moved, atol=2e-3 * moved.abs().max())


def test_bordered_errors_are_said_to_be_approximate_where_they_are():
    grouped = {"group": "school", "group_equal": "loadings"}
    for options, approximate in [
        ({}, True),
        ({"orthogonal": True}, False),
        ({"orthogonal": True, **grouped}, True),
        ({"rotation": "varimax", **grouped}, False),
        ({"rotation_args": {"std_ov": False}}, False),
    ]:
        usual, exact = (pumice.sem(SIX, TESTS, rotation_se=se, **options) for se in (None, "delta"))
        assert noted(usual, "bordered", "approximate") == approximate
        assert np.allclose(usual.vcov(), exact.vcov()) != approximate
        assert not noted(exact, "bordered")
