"""Tail probabilities against closed forms and Ruben's (1962) series."""

import numpy as np
import pytest
from scipy import special, stats

from pumice.inference.weighted_chi_square import chi_square_quantile, log_tail


def ruben(x, weights, terms=1500):
    """A mixture of central χ² tails."""
    least = weights.min()
    powers = ((1 - least / weights)[:, None] ** np.arange(1, terms)).sum(axis=0)
    shares = np.zeros(terms)
    shares[0] = np.sqrt(least / weights).prod()
    for k in range(1, terms):
        shares[k] = powers[:k] @ shares[k - 1 :: -1][:k] / (2 * k)
    return shares @ special.chdtrc(len(weights) + 2 * np.arange(terms), x / least)


@pytest.mark.parametrize("df", [1, 2, 3, 10, 135, 5000])
@pytest.mark.parametrize("p", [1 - 1e-9, 0.9, 0.5, 0.3, 0.05, 1e-8, 1e-250])
def test_equal_weights_give_a_chi_square(df, p):
    x = stats.chi2.isf(p, df)
    found = log_tail(3 * x, np.full(df, 3.0))
    assert np.exp(found) == pytest.approx(p, rel=1e-9)
    assert chi_square_quantile(found, df) == pytest.approx(x, rel=1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_unequal_weights_agree_with_a_series(seed):
    random = np.random.default_rng(seed)
    weights = np.exp(random.uniform(-1.5, 1.5, random.choice([2, 3, 7, 40])))
    for x in weights.sum() * np.array([0.05, 0.7, 1, 1.0001, 2, 4]):
        assert np.exp(log_tail(x, weights)) == pytest.approx(ruben(x, weights), abs=1e-11)


@pytest.mark.parametrize("small", [0, 1e-9, 1e-3, 0.5])
def test_weights_of_any_ratio_agree_with_two_exponentials(small):
    for x in (1e-4, 1, 5, 900):
        expected = (np.exp(-x / 2) - small * np.exp(-x / 2 / max(small, 1e-300))) / (1 - small)
        assert np.exp(log_tail(x, np.repeat([1, small], 2))) == pytest.approx(expected, rel=1e-9)


def test_one_large_weight_among_many_small_ones():
    weights = np.repeat([1, 0.002], [2, 1000])
    for x in (1.9, 2.5, 4, 4.1, 12):
        expected = special.chdtrc(1000, x / 0.002)
        expected += np.exp(-x / 2) * 0.998**-500 * special.chdtr(1000, 0.998 * x / 0.002)
        assert np.exp(log_tail(x, weights)) == pytest.approx(expected, abs=1e-10)


def test_a_statistic_beyond_any_representable_p_value_keeps_its_quantile():
    assert chi_square_quantile(log_tail(2e4, np.full(20, 2.0)), 20) == pytest.approx(1e4)
    assert chi_square_quantile(log_tail(0, np.ones(3)), 3) == 0
