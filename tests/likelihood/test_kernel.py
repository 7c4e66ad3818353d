"""The fast likelihood against row-by-row formulas and finite differences."""

import numpy as np
import pytest

from pumice.likelihood import normal, rows
from pumice.likelihood.expansion import Cases, Expansion
from pumice.likelihood.information import Information
from pumice.likelihood.moment_space import MomentSpace
from pumice.likelihood.patterns import Patterns
from pumice.likelihood.rows import Rows
from support import jacobian, row_logliks

SPACE = MomentSpace(4, modelled=3)
NOTHING = np.zeros(SPACE.size, dtype=bool)


@pytest.fixture(params=["one block", "many blocks"])
def problem(request, monkeypatch):
    """Weighted data with large and small patterns, and a point that does not fit them."""
    if request.param == "many blocks":
        monkeypatch.setattr(rows, "_BLOCK", 100)
    random = np.random.default_rng(0)
    values = random.standard_t(6, size=(90, 4))
    values[:, 1:][random.random((90, 3)) < 0.25] = np.nan
    order, patterns = Patterns.sort(np.isnan(values))
    values, weights = values[order], random.uniform(0.5, 2, 90)
    plain = Rows(patterns, np.ones(90), np.nan_to_num(values))
    mean, cov = random.normal(size=4) / 4, np.cov(random.normal(size=(4, 9))) + np.eye(4)
    point = Expansion(SPACE, plain.condensed(weights), Cases(plain, weights), mean, cov)
    assert len(point.rows.ones) < 90
    return values, weights, point


def unpack(moments):
    return moments[SPACE.position[:4, 4]], moments[SPACE.position[:4, :4]]


def information(point, kind):
    return Information(point, kind, NOTHING, NOTHING)


def test_loglikelihood(problem):
    values, weights, point = problem
    expected = row_logliks(values, point.mean, point.cov)
    np.testing.assert_allclose(point.completion.loglik, weights @ expected)
    np.testing.assert_allclose(
        normal.row_logliks(point.cases.rows, point.mean, point.cov), expected
    )


def test_score_product(problem):
    values, weights, point = problem
    moments = SPACE.vector(point.mean, point.cov)
    scores = weights[:, None] * jacobian(lambda x: row_logliks(values, *unpack(x)), moments)
    np.testing.assert_allclose(
        information(point, "first.order").matrix, scores.T @ scores, atol=1e-6
    )
    np.testing.assert_allclose(
        point.score_product(np.eye(SPACE.size)), scores.T @ scores, atol=1e-6
    )


def test_observed_information(problem):
    *_, point = problem

    def loglik(moments):
        return normal.complete(point.rows, *unpack(moments)).loglik

    moments = SPACE.vector(point.mean, point.cov)
    hessian = jacobian(lambda x: jacobian(loglik, x, 1e-3), moments, 1e-3)
    np.testing.assert_allclose(information(point, "observed").matrix, -hessian, atol=1e-3)


def test_expected_information(problem):
    values, weights, point = problem
    expected = 0
    for row, weight in zip(values, weights, strict=True):
        seen, precision = np.ix_(~np.isnan(row), ~np.isnan(row)), np.zeros((4, 4))
        precision[seen] = np.linalg.inv(point.cov[seen])
        means, covs = zip(*map(unpack, np.eye(SPACE.size)), strict=True)
        of_cov = np.einsum("aij,bji->ab", precision @ covs, precision @ covs) / 2
        expected += weight * (np.array(means) @ precision @ np.transpose(means) + of_cov)
    np.testing.assert_allclose(information(point, "expected").matrix, expected, atol=1e-10)


def test_profiling_is_the_schur_complement(problem):
    weight, own = information(problem[2], "expected"), SPACE.modelled
    a, b = weight.matrix, information(problem[2], "first.order").matrix
    profiled = weight.project(weight.adjust(np.eye(own)))
    np.testing.assert_allclose(np.linalg.inv(profiled), np.linalg.inv(a)[:own, :own], atol=1e-12)
    trace = np.linalg.solve(a[own:, own:], b[own:, own:]).trace()
    np.testing.assert_allclose(weight.nuisance_trace(problem[2]), trace)


def test_a_batch_gives_what_each_point_gives_and_isolates_a_bad_one(problem):
    *_, point = problem
    covs = np.array([point.cov, -point.cov, 2 * point.cov])
    with np.errstate(all="ignore"):
        batch = normal.complete(point.rows, np.tile(point.mean, (3, 1)), covs)
    assert not np.isfinite(batch.loglik[1])
    for k in (0, 2):
        alone = normal.complete(point.rows, point.mean, covs[k])
        np.testing.assert_allclose(batch.loglik[k], alone.loglik)
        np.testing.assert_allclose(batch.scatter[k], alone.scatter)
