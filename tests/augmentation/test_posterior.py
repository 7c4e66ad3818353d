"""Each step of the sampler against exact results, in samples so small that the prior matters."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr

from pumice.arrays import correlations
from pumice.augmentation import normal
from pumice.augmentation.chains import Chains, Phase
from pumice.augmentation.incomplete import Incomplete
from pumice.augmentation.probit import Item, Probit
from pumice.augmentation.truncated import Intervals

NAN = np.nan


def posterior_draws(values, continuous, chains=400, sweeps=50):
    """The correlation of two variables, and then the standardized thresholds of each."""
    data = Incomplete.of(np.array(values, dtype=float), np.array(continuous))
    team = Chains.started(data, np.zeros(2), np.eye(2), chains, np.random.SeedSequence(1))
    for phase in [Phase.CLIMBING] * 3 + [Phase.TUNING] * 5 + [Phase.SAMPLING] * 25:
        team.sweep(data, phase)
    draws = []
    for _ in range(sweeps):
        team.sweep(data)
        cov, cuts = normal.moments_of(team.form)[1], team.draw(data).thresholds.reshape(chains, -1)
        rho = cov[:, 0, 1] / np.sqrt(cov[:, 0, 0] * cov[:, 1, 1])
        draws.append(np.column_stack([rho, cuts[:, np.isfinite(cuts[0])]]))
    return np.array(draws)


def assert_moments(draws, points, log_weights):
    """The first two moments are within four standard errors, which the chains' spread gives."""
    weights = np.exp(log_weights - log_weights.max())
    for power in (1, 2):
        means = (draws**power).mean(axis=0)
        exact = np.array(points) ** power @ weights / weights.sum()
        assert (np.abs(means.mean(axis=0) - exact) < 4 * stats.sem(means)).all()


def grid(*axes):
    edges = [np.linspace(*axis) for axis in axes]
    return [x.ravel() for x in np.meshgrid(*((e[1:] + e[:-1]) / 2 for e in edges))]


def log_prior(rho, first, second):
    """Of the standardized means, over a grid that is even in arcsin ρ."""
    return -0.005 * (first**2 - 2 * rho * first * second + second**2) / (1 - rho**2)


def test_two_ordinal_variables_have_the_exact_posterior():
    table = np.array([[4, 1], [2, 2], [1, 2]])
    rows = [(i, j) for (i, j), count in np.ndenumerate(table) for _ in range(count)]
    draws = posterior_draws([*rows, (2, NAN), (2, NAN), (NAN, 0)], [False, False])

    angle, low, log_gap, cut = grid((-1.5, 1.5, 21), (-2, 1.4, 17), (-3, 1.2, 21), (-1.4, 1.8, 16))
    rho, high = np.sin(angle), low + np.exp(log_gap)
    nodes, weights = np.polynomial.legendre.leggauss(16)
    sines = np.sin(angle * (nodes[:, None] + 1) / 2)

    def both_below(h):
        terms = np.exp(-(h**2 - 2 * h * cut * sines + cut**2) / (2 * (1 - sines**2)))
        return ndtr(h) * ndtr(cut) + angle / (4 * np.pi) * (weights @ terms)

    left = np.diff([0 * cut, both_below(low), both_below(high), ndtr(cut)], axis=0)
    margin = np.diff([0 * cut, ndtr(low), ndtr(high), 1 + 0 * cut], axis=0)
    cells = np.log(np.array([left, margin - left]).clip(1e-300))
    loglik = np.einsum("ij,jig->g", table, cells) + 2 * np.log(margin[2]) + np.log(ndtr(cut))
    assert_moments(draws, [rho, low, high, cut], loglik + log_prior(rho, low, cut))


def test_a_binary_and_a_continuous_variable_have_the_exact_posterior():
    x = stats.zscore([-1.5, -1, -0.6, -0.3, 0, 0.2, 0.5, 0.9, 1.2, 2])
    y = np.array([0, 0, 1, 0, 0, 1, 0, 1, NAN, NAN])
    draws = posterior_draws([*zip(y, x, strict=True), (1, NAN)], [False, True])

    angle, cut, mean, log_sd = grid((-1.57, 1.57, 31), (-2.5, 2, 26), (-2, 2, 21), (-1, 1.4, 17))
    rho, z = np.sin(angle), (x[:, None] - mean) / np.exp(log_sd)
    probits = (2 * y[:8, None] - 1) * (rho * z[:8] - cut) / np.cos(angle)
    loglik = stats.norm.logcdf([*probits, -cut]).sum(axis=0) - (z**2 / 2 + log_sd).sum(axis=0)
    prior = log_prior(rho, -cut, mean / np.exp(log_sd)) - log_sd
    assert_moments(draws, [rho, cut], loglik + prior)


def test_a_pair_that_no_row_has_keeps_its_prior():
    values = np.full((400, 2), NAN)
    values[:200, 0] = values[200:, 1] = np.linspace(-1, 1, 200)
    draws = posterior_draws(values, [True, True], chains=100, sweeps=20)
    (angle,) = grid((-np.pi / 2, np.pi / 2, 4001))
    rho = np.sin(angle)
    # The means, of variance 1/200, are integrated out of their prior.
    shrunk = -0.5 * np.log((1 + 5e-5 / (1 - rho)) * (1 + 5e-5 / (1 + rho)))
    assert_moments(draws, [rho], shrunk)


def test_a_row_is_drawn_jointly_from_its_conditional_distribution():
    cov, mean = 0.01 * np.eye(4) + 0.99, np.array([0.5, -1, 0, 2])
    values = np.array([[NAN, NAN, NAN, 1], [1, 2, NAN, 3], [0, 1, 2, 0], [3, NAN, 1, NAN]])
    data = Incomplete.of(values, np.ones(4, dtype=bool))
    first = Chains.started(data, mean, cov, 4000, np.random.SeedSequence(2)).completed[:, 1:4, 0]
    expected = cov[:3, :3] - 0.99**2
    assert first.mean(axis=0) == pytest.approx(mean[:3] + 0.99 * (data.scores[3, 0] - 2), abs=0.01)
    assert first.var(axis=0) == pytest.approx(expected.diagonal(), rel=0.08)
    assert np.corrcoef(first.T) == pytest.approx(correlations(expected), abs=0.04)


def test_the_probit_derivatives_match_finite_differences():
    rng = np.random.default_rng(3)
    item = Item.of(1, np.where(rng.random(40) < 0.2, NAN, rng.integers(4, size=40)))
    design = rng.standard_normal((1, 4, 40)) * np.array([1, 1, 0, 1])[:, None]
    probit, point = Probit(item, design, np.ones((1, 4))), rng.normal(0, 0.4, (1, 6))
    here, steps = probit.at(point), 1e-4 * np.eye(6)
    pairs = [(probit.at(point + step), probit.at(point - step)) for step in steps]
    gradient = np.ravel([up.log_density - down.log_density for up, down in pairs]) / 2e-4
    hessian = np.vstack([up.gradient - down.gradient for up, down in pairs]) / 2e-4
    assert here.gradient[0] == pytest.approx(gradient, abs=1e-6)
    # For the log gaps, a unit stands in for the term that vanishes at the mode.
    extra = np.diag([0, 0, 0, 0, *(1 + gradient[4:])])
    assert probit.information(here) == pytest.approx(extra - hessian, abs=1e-5)


def test_truncated_normal_values_are_exact_in_far_tails():
    lower = np.array([-np.inf, -np.inf, -300, -1, 5, 7, 45, 200])
    upper = np.array([-60, 0.3, -299.9, 2, 6, 7.1, np.inf, np.inf])
    intervals = Intervals.between(np.array([[lower, upper]]), slice(2, -2))
    for share in (0.01, 0.5, 0.99):
        found = intervals.quantiles(np.full((1, 8), share))[0]
        assert found == pytest.approx(stats.truncnorm.ppf(share, lower, upper), rel=1e-8)
    assert -intervals.slopes[0].sum(axis=0) == pytest.approx(stats.truncnorm.mean(lower, upper))
    assert np.isfinite(intervals.quantiles(np.zeros((1, 8)))).all()
