"""The two-level likelihood's derivatives, against finite differences."""

import numpy as np
import pytest

from pumice.likelihood.boundary import Barrier, LevelLikelihood
from pumice.likelihood.clusters import Clusters
from pumice.likelihood.level_space import LevelSpace
from support import jacobian

NAMES = ["a", "b", "x", "a", "b", "w"]
BETWEEN = np.array([False] * 3 + [True] * 3)
SPACE = LevelSpace.of(NAMES, BETWEEN, len(NAMES))
RANDOM = np.random.default_rng(3)
ROOT = RANDOM.normal(size=(6, 12))
COV = ROOT @ ROOT.T / 12 * (BETWEEN[:, None] == BETWEEN)
MOMENTS = SPACE.vector(RANDOM.normal(size=6), COV)
CODES = np.repeat(np.arange(8), [1, 2, 3, 1, 5, 4, 2, 6])
MISSING = np.hstack([RANDOM.random((24, 3)) < 0.3, CODES[:, None] % 3 == 0])
MISSING[CODES == 4, 1] = True


def sample(random):
    mean, within, between = SPACE.by_column(MOMENTS)
    values = random.multivariate_normal(mean, between, 8, method="eigh")[CODES]
    values[:, :3] += random.multivariate_normal(np.zeros(3), within, 24)
    return Clusters.of(values * ~MISSING, MISSING, CODES, 3)


CLUSTERS = sample(RANDOM)


def at(moments, clusters=CLUSTERS, barrier=None):
    return LevelLikelihood(SPACE, clusters, moments, barrier)


@pytest.mark.parametrize("barrier", [None, Barrier(0.1)])
def test_gradient_and_observed_information(barrier):
    here = at(MOMENTS, barrier=barrier)
    slopes = jacobian(lambda x: at(x, barrier=barrier).value, MOMENTS)
    np.testing.assert_allclose(here.gradient, slopes, atol=1e-6)
    curvature = jacobian(lambda x: at(x, barrier=barrier).gradient, MOMENTS)
    np.testing.assert_allclose(here.information("observed"), -curvature, atol=1e-5)


def test_a_clusters_score_is_what_counting_it_again_adds():
    again = at(np.tile(MOMENTS, (8, 1)), CLUSTERS.resampled(1 + np.eye(8))).gradient
    np.testing.assert_allclose(at(MOMENTS).scores, again - at(MOMENTS).gradient, atol=1e-10)


def test_expected_information_is_the_mean_of_the_observed():
    random = np.random.default_rng(0)
    observed = np.array([at(MOMENTS, sample(random)).information("observed") for _ in range(150)])
    gaps = observed.mean(axis=0) - at(MOMENTS).information("expected")
    assert (np.abs(gaps) <= 4 * observed.std(axis=0) / np.sqrt(150) + 1e-9).all()
