"""The bivariate normal against scipy, and the scores against finite differences."""

import numpy as np
import pytest
from scipy import integrate, special, stats

from pumice.polychoric import bivariate_cdf
from pumice.polychoric.normal import FAR, log_cells, log_interval
from pumice.polychoric.scores import Pearson, Polychoric, Polyserial
from support import jacobian


@pytest.mark.parametrize("rho", [-0.999, -0.95, -0.4, 0, 0.09, 0.29, 0.7, 0.93, 0.99, 0.999])
def test_the_distribution_function_equals_scipys(rho):
    h, k = np.random.default_rng(0).normal(0, 2, (2, 300))
    k[:100] = np.sign(rho + 0.01) * h[:100] + k[:100] / 30  # along the ridge, where it is hardest
    spread = np.sqrt(1 - rho**2)
    owen = sum(special.owens_t(a, (b / a - rho) / spread) for a, b in [(h, k), (k, h)])
    expected = (special.ndtr(h) + special.ndtr(k) - (h * k < 0)) / 2 - owen
    assert bivariate_cdf(h, k, rho) == pytest.approx(expected, abs=1e-14, rel=0)
    normal = stats.multivariate_normal(cov=[[1, rho], [rho, 1]])
    assert bivariate_cdf(h[:5], k[:5], rho) == pytest.approx(normal.cdf(np.c_[h, k][:5]), abs=1e-8)


def test_the_distribution_function_at_its_limits():
    h, k = np.array([[-np.inf, -1, 0.3, np.inf]]).T, np.array([-np.inf, -0.3, 0.3, 2, np.inf])
    first, second = special.ndtr(h), special.ndtr(k)
    found = bivariate_cdf(h, k, np.array([1, -1, 0, np.nan])[:, None, None])
    expected = [np.minimum(first, second), (first + second - 1).clip(0), first * second]
    assert found[:3] == pytest.approx(np.array(expected), abs=1e-13)
    assert np.isnan(found[3]).all()


def log_rectangle(h, k, rho):
    spread = np.sqrt(1 - rho**2)

    def given(x):
        return stats.norm.logpdf(x) + log_interval(*((np.array(k) - rho * x) / spread for k in k))

    ends = np.clip(h, -12, 12)
    top = given(np.linspace(*ends, 2001)).max()
    area = integrate.quad(lambda x: np.exp(given(x) - top), *ends, epsabs=0, limit=200)[0]
    return top + np.log(area)


@pytest.mark.parametrize(
    ("h", "k", "rho"),
    [
        ([-FAR, -1.5], [1.5, FAR], 0.95),
        ([1, 1.4], [0.2, 0.5], -0.99),
        ([-1, 0], [2, FAR], 0.999),
        ([6, FAR], [5, FAR], 0.5),
        ([-FAR, 1], [-FAR, -7], 0.3),
    ],
)
def test_rare_cells_keep_their_digits(h, k, rho):
    found = log_cells(np.array(h), np.array(k), np.array(rho), np.array(True)).item()
    assert found < np.log(1e-8)
    assert found == pytest.approx(log_rectangle(h, k, rho), abs=1e-7, rel=0)


def pearson(first, second, rho):
    return stats.multivariate_normal(cov=[[1, rho], [rho, 1]]).logpdf([first, second])


def polyserial(cuts, z, rho):
    return stats.norm.logpdf(z) + np.log(
        np.diff(stats.norm.cdf(cuts, rho * z, np.sqrt(1 - rho**2))).item()
    )


@pytest.mark.parametrize("rho", [-0.8, 0.1, 0.97])
@pytest.mark.parametrize(
    ("kind", "loglik", "first", "second"),
    [
        (Pearson, pearson, 0.4, -1.1),
        (Polyserial, polyserial, [-0.3, 0.8], 0.9),
        (Polychoric, log_rectangle, [-0.3, 0.8], [0.1, 1.2]),
        (Polychoric, log_rectangle, [-2.0, -1.0], [1.0, 2.0]),
    ],
)
def test_scores_are_derivatives(kind, loglik, first, second, rho):
    def split(point):
        left, right = np.split(point[:-1], [np.size(first)])
        return left.squeeze(), right.squeeze(), point[-1]

    point = np.r_[first, second, rho]
    scores = kind(*split(point))
    expected = jacobian(lambda at: loglik(*split(at)), point, 1e-6)
    assert np.hstack([*scores.by_positions(), scores.by_rho]) == pytest.approx(expected, 1e-6, 1e-7)
