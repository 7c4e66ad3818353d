from math import comb

import numpy as np
import pytest
from numpy.polynomial.hermite_e import hermegauss
from numpy.testing import assert_allclose
from scipy import stats

import pumice
from pumice.simulation import simulate
from pumice.simulation.independent import Beta, generator_for
from pumice.simulation.vale_maurelli import ValeMaurelli, fleishman

NODES, WEIGHTS = hermegauss(20)
WEIGHTS = WEIGHTS / WEIGHTS.sum()
FACTOR = "f =~ 0.8*a + 0.7*b + -0.6*c"


def cubic(z, b, c, d):
    return -c + b * z + c * z**2 + d * z**3


def test_fleishmans_coefficients_are_the_usual_root():
    assert_allclose(fleishman(2, 7), [0.761585, 0.260023, 0.053072], atol=1e-6)
    assert_allclose(fleishman(0, 0), [1, 0, 0], atol=1e-12)


@pytest.mark.parametrize("shape", [(0, -1), (1, 0.5), (-2, 7), (2, 5.3), (3, 21), (0, 25), (5, 60)])
def test_cubics_have_their_moments_by_quadrature(shape):
    values = cubic(NODES, *fleishman(*shape))
    moments = [WEIGHTS @ values**power for power in (1, 2, 3, 4)]
    assert_allclose(moments, [0, 1, shape[0], shape[1] + 3], atol=1e-8)


@pytest.mark.parametrize("target", [-0.5, 0, 0.3, 0.8])
def test_cubics_have_their_correlation_by_quadrature(target):
    correlations = np.array([[1, target], [target, 1]])
    source = ValeMaurelli.of(correlations, np.array([2, 1]), np.array([7, 3]), "ab")
    grid = np.stack(np.meshgrid(NODES, NODES), axis=-1) @ source.root
    products = cubic(grid, *source.cubics).prod(axis=-1)
    assert WEIGHTS @ products @ WEIGHTS == pytest.approx(target, abs=1e-9)


@pytest.mark.parametrize(
    "shape", [(0, -1.2), (1, -0.5), (-2, 3), (2, 6), (-2, 6.001), (0, 3), (2.5, 10), (-1, 40)]
)
def test_generators_have_their_moments_by_scipy(shape):
    found = generator_for(*shape)
    if isinstance(found, Beta):
        assert_allclose(stats.beta(*found).stats("sk"), shape, atol=1e-9)
        return
    centred = [stats.gamma(found.shape, loc=-found.shape).moment(k) for k in range(5)]
    terms = [[centred[k] * scale**k for k in range(5)] for scale in (found.up, -found.down)]
    moments = [
        sum(comb(power, k) * terms[0][k] * terms[1][power - k] for k in range(power + 1))
        for power in (2, 3, 4)
    ]
    assert_allclose(moments, [1, shape[0], shape[1] + 3], atol=1e-7)


@pytest.mark.parametrize("generator", ["vale.maurelli", "independent"])
def test_data_have_the_shapes_and_the_covariances(generator):
    shapes = {"skewness": {"a": 1.2, "b": -0.5}, "kurtosis": [3, 1, -0.5]}
    data = simulate(FACTOR, 400_000, standardized=True, generator=generator, seed=5, **shapes)
    assert_allclose(data.mean(), 0, atol=0.006)
    assert_allclose(data.cov(), [[1, 0.56, -0.48], [0.56, 1, -0.42], [-0.48, -0.42, 1]], atol=0.012)
    assert_allclose(data.skew(), [1.2, -0.5, 0], atol=0.04)
    assert_allclose(data.kurt(), [3, 1, -0.5], atol=0.2)


def test_only_vale_maurelli_has_a_gaussian_copula():
    """Under a Gaussian copula the normal scores are jointly normal, and so is their difference."""

    def kurtosis_of_difference(generator):
        data = simulate("a ~~ 0.6*b", 50_000, kurtosis=5, generator=generator, seed=1)
        scores = stats.norm.ppf(data.rank() / 50_001)
        return stats.kurtosis(scores[:, 0] - scores[:, 1])

    assert abs(kurtosis_of_difference("vale.maurelli")) < 0.08
    assert abs(kurtosis_of_difference("independent")) > 0.2


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ("a ~~ 0*b", {"skewness": 2}, "No continuous distribution"),
        ("a ~~ 0*b", {"skewness": 2, "kurtosis": 3}, "No cubic"),
        ("a ~~ -0.95*b", {"skewness": 2, "kurtosis": 7}, "cannot correlate at -0.95"),
        ("a ~~ -.48*b + -.48*c; b ~~ -.48*c", {"skewness": 2, "kurtosis": 7}, "No normal"),
        ("a ~~ 0.95*b", {"kurtosis": [20, 0], "generator": "ig"}, "No mixture"),
    ],
)
def test_shapes_out_of_reach(model, options, message):
    with pytest.raises(pumice.OptionError, match=message):
        simulate(model, 10, **options)
