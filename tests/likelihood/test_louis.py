"""The forms along Δ's factors against those through matrices over all the moments."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import pumice
from pumice.arrays import gram_of_rows, mirrored
from pumice.likelihood import expansion, louis, normal, rows
from pumice.likelihood.cases import Cases
from pumice.likelihood.expansion import Expansion
from pumice.likelihood.information import Information
from pumice.likelihood.moment_space import MomentSpace
from pumice.likelihood.moves import Moves
from pumice.likelihood.patterns import Patterns
from pumice.likelihood.rows import Rows
from pumice.likelihood.weights import NormalWeight

SPACE, N = MomentSpace(5), 160


@pytest.fixture(params=["whole", "in blocks"])
def point(request, monkeypatch):
    """Weighted data with large and small patterns, at moments that do not fit them."""
    if request.param == "in blocks":
        monkeypatch.setattr(rows, "_PART", 50)
        monkeypatch.setattr(louis, "_BLOCK", 1)
    random = np.random.default_rng(0)
    values = random.standard_t(6, size=(N, 5))
    values[:, 1:][random.random((N, 4)) < 0.3] = np.nan
    order, patterns = Patterns.sort(np.isnan(values))
    plain, weights = Rows(patterns, np.ones(N), np.nan_to_num(values[order])), random.random(N) + 1
    mean, cov = random.normal(size=5) / 4, np.cov(random.normal(size=(5, 9))) + np.eye(5)
    return Expansion(SPACE, plain.condensed(weights), Cases(plain, weights), mean, cov)


@pytest.fixture
def moves():
    random = np.random.default_rng(1)
    u, v, mean = random.normal(size=(3, 5, 7))
    v[:, [1, 4]] = 0  # as for intercepts
    mean[:, [0, 3]] = 0  # as for covariances
    return Moves(SPACE, u, v, mean, random.normal(size=(7, 6)))


def as_array(moves):
    return SPACE.jacobian(moves.u, moves.v, moves.mean) @ moves.slopes


def test_moves_are_delta(moves):
    delta, some, mix = as_array(moves), np.arange(SPACE.size) % 3 > 0, np.ones((6, 2))
    np.testing.assert_allclose(moves, delta)
    np.testing.assert_allclose(moves @ mix, delta @ mix)
    np.testing.assert_allclose(moves * 3.0, 3 * delta)
    for chosen in (some, some | ~SPACE.is_mean):
        np.testing.assert_allclose(gram_of_rows(moves, chosen), delta[chosen].T @ delta[chosen])


@pytest.mark.parametrize("kind", ["observed", "expected"])
def test_information(point, moves, kind):
    nothing = np.zeros(SPACE.size, dtype=bool)
    expected = Information(point, kind, nothing, nothing).project(as_array(moves))
    np.testing.assert_allclose(getattr(point.along(moves), kind)(), expected, rtol=1e-10)


@pytest.mark.parametrize("clusters", [None, np.arange(N) % 23], ids=["rows", "clusters"])
def test_score_product(point, moves, clusters):
    point = replace(point, cases=replace(point.cases, clusters=clusters))
    found = point.score_product(moves)
    assert "score_core" not in vars(point)
    np.testing.assert_allclose(found, point.score_product(as_array(moves)), rtol=1e-10)


def test_complete_information(point, moves):
    weight, delta = NormalWeight(SPACE, point.precision, 7.0), as_array(moves)
    np.testing.assert_allclose(weight.project(moves), delta.T @ weight.matrix @ delta)


def test_a_pass_in_parts_is_the_whole_pass(point, monkeypatch):
    found = point.completion
    monkeypatch.setattr(rows, "_PART", 10**6)
    for mine, whole in zip(found, normal.complete(point.rows, point.mean, point.cov), strict=True):
        np.testing.assert_allclose(mine, whole, atol=1e-10)


@pytest.mark.parametrize("held", [[], [0, 1, 2, 3, 4], [0, 5]])
def test_the_covariance_of_complete_moments_is_the_inverse_information(point, held):
    point = replace(point, rows=Rows.of_moments(point.mean, point.cov, 50.0))
    flags = np.isin(np.arange(SPACE.size), held)
    information, free = Information(point, "expected", flags, flags & False), np.ix_(~flags, ~flags)
    expected = np.zeros((SPACE.size,) * 2)
    expected[free] = np.linalg.inv(information.matrix[free])
    np.testing.assert_allclose(information.covariance(), expected, atol=1e-12)


@pytest.mark.parametrize("fault", [None, "collinear", "outlier"])
def test_single_precision_serves_a_trace_only_where_it_is_harmless(monkeypatch, fault):
    monkeypatch.setattr(expansion, "_WIDE", 0)
    random = np.random.default_rng(3)
    values = random.normal(size=(900, 12))
    if fault == "collinear":
        values[:, 1] = values[:, 0] + 0.05 * values[:, 1]
    if fault == "outlier":
        values[0] *= 300
    values[1:][random.random((899, 12)) < 0.05] = np.nan
    fit = pumice.sem(
        "x0 ~ " + " + ".join(f"x{j}" for j in range(1, 12)),
        pd.DataFrame(values).add_prefix("x"),
        fixed_x=False,
    )
    (information,) = fit._model.ingredients.stage.information("observed")
    found = np.vdot(information.traced_scores, information.core_inverse)
    assert ("score_core" in vars(information.point)) == bool(fault)
    exact = np.vdot(information.point.score_core, information.core_inverse)
    assert found == pytest.approx(exact, rel=1e-6)


def test_a_large_triangle_is_mirrored():
    lower = np.tril(np.random.default_rng(2).normal(size=(601, 601)))
    np.testing.assert_array_equal(mirrored(np.asfortranarray(lower)), lower + np.tril(lower, -1).T)
