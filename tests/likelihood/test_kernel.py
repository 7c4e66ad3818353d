"""The fast likelihood against row-by-row formulas and finite differences."""

import numpy as np
import pytest

from pumice.likelihood import expansion, holes, normal, rows
from pumice.likelihood.cases import Cases
from pumice.likelihood.expansion import Expansion
from pumice.likelihood.information import Information
from pumice.likelihood.moment_space import MomentSpace
from pumice.likelihood.patterns import Patterns
from pumice.likelihood.rows import Rows
from pumice.moments.saturated import fit_saturated
from pumice.optimise.minimiser import Effort
from support import jacobian, row_logliks

SPACE = MomentSpace(4, modelled=3)
NOTHING = np.zeros(SPACE.size, dtype=bool)


@pytest.fixture(params=["small", "as if large"])
def problem(request, monkeypatch):
    """Weighted data with large and small patterns, and a point that does not fit them."""
    if request.param == "as if large":
        monkeypatch.setattr(rows, "_BLOCK", 100)
        monkeypatch.setattr(holes, "_FEW", 0)
        monkeypatch.setattr(expansion, "_CACHED", 0)
        monkeypatch.setattr(expansion, "_NARROWEST", 4)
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


@pytest.mark.parametrize("few", [0, np.inf], ids=["bordering", "band"])
@pytest.mark.parametrize("rate", [0.004, 0.1, 0.7])
def test_the_holes_blocks_are_inverted(monkeypatch, few, rate):
    monkeypatch.setattr(holes, "_FEW", few)
    random = np.random.default_rng(1)
    patterns = Patterns.sort(random.random((40, 9)) < rate)[1]
    precision = np.cov(random.normal(size=(9, 12)))
    blocks = [precision[np.ix_(gaps, gaps)] for gaps in patterns.missing if gaps.any()]
    inverses, logdets = holes.invert_holes(patterns, precision)
    np.testing.assert_allclose(inverses, np.concatenate([np.linalg.inv(b).flat for b in blocks]))
    np.testing.assert_allclose(logdets, [np.linalg.slogdet(block)[1] for block in blocks])


@pytest.mark.parametrize("n", [40, 400], ids=["by the factor", "by the inverse"])
def test_trace_and_covariances_of_the_saturated_estimates(n):
    random, space = np.random.default_rng(2), MomentSpace(9, modelled=2)
    values = random.standard_t(6, size=(n, 9))
    values[:, :2][random.random((n, 2)) < 0.2] = np.nan
    order, patterns = Patterns.sort(np.isnan(values))
    plain = Rows(patterns, np.ones(n), np.nan_to_num(values[order]))
    point = Expansion(space, plain, Cases(plain), *fit_saturated(plain, Effort()).moments)
    nothing = np.zeros(space.size, dtype=bool)
    found = Information(point, "observed", nothing, nothing)
    trace, plain_omega, robust = found.trace, found.covariance(None, 5), found.covariance(point, 5)
    inverse = np.linalg.inv(found.matrix)
    spread = inverse @ Information(point, "first.order", nothing, nothing).matrix
    np.testing.assert_allclose(trace, spread.trace())
    np.testing.assert_allclose(plain_omega, inverse[:5, :5], atol=1e-10)
    np.testing.assert_allclose(robust, (spread @ inverse)[:5, :5], atol=1e-10)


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
