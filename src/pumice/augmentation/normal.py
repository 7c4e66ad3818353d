"""Draws from the normal model, with the chains along the first axis.

Completed data (chains, 1 + p, n) have ones before the variables, so that a row is x = (1, z). The
parameters are held as the form A (chains, 1 + p, 1 + p) with x′Ax = (z − μ)′Σ⁻¹(z − μ). Row j of A,
over √A_jj, gives the standardized residual of variable j from all the others.
"""

import numpy as np

from pumice.arrays import Array, diagonal, outer, precision_and_logdet, times
from pumice.augmentation import prior
from pumice.augmentation.incomplete import Incomplete
from pumice.likelihood.holes import invert_holes

_TRIES = 10  # random-walk steps in a sweep, for the covariances of pairs that no row has


def form_of(mean: Array, cov: Array) -> Array:
    centring = np.concatenate([-mean[..., None], np.zeros(cov.shape) + np.eye(cov.shape[-1])], -1)
    root = np.linalg.solve(np.linalg.cholesky(cov), centring)
    return root.mT @ root


def moments_of(form: Array) -> tuple[Array, Array]:
    cov = np.linalg.inv(form[:, 1:, 1:])
    return -times(cov, form[:, 1:, 0]), (cov + cov.mT) / 2


def draw_form(completed: Array, ridge: Array, rng: np.random.Generator) -> Array:
    """μ and Σ from their normal inverse Wishart posterior, by Bartlett's decomposition."""
    chains, size, n = completed.shape
    p, each = size - 1, np.arange(size - 1)
    factor = np.linalg.cholesky(completed @ completed.mT + ridge[:, None] * np.eye(size))
    bartlett = np.triu(rng.standard_normal((chains, p, p)))
    df = n + prior.degrees_of_freedom(p) - each
    bartlett[:, each, each] = np.sqrt(rng.chisquare(df, (chains, p)))
    root = bartlett @ np.linalg.inv(factor)[:, 1:]
    root[:, :, 0] += rng.standard_normal((chains, p)) / factor[:, :1, 0]
    return root.mT @ root


def draw_missing(completed: Array, form: Array, data: Incomplete, rng: np.random.Generator) -> None:
    """Replace all the missing values of each row at once.

    With K = Σ⁻¹ and ξ ~ N(0, K), the step C(ξ − K(z − μ))_m takes them to their conditional mean
    plus noise whose covariance is C = (K_mm)⁻¹, and no pattern needs a factor of its own.
    """
    (rows, columns), pairs, count = data.missing, data.patterns.row_pairs, data.incomplete_rows
    precision, chains = form[:, 1:, 1:], len(completed)
    noise = np.linalg.cholesky(precision) @ rng.standard_normal((*precision.shape[:2], count))
    noise -= form[:, 1:] @ completed[:, :, :count]
    conditional = invert_holes(data.patterns, precision)[0]
    terms = noise.reshape(chains, -1).take(columns * count + rows, axis=1).take(data.partners, 1)
    terms *= conditional.take(pairs.pair, axis=1)
    completed[:, 1 + columns, rows] += np.add.reduceat(terms, pairs.starts, axis=1)


def move_unobserved_covariances(form: Array, data: Incomplete, rng: np.random.Generator) -> Array:
    """Metropolis steps for the pairs that no row has, with the missing values integrated out.

    The likelihood is flat in these covariances, so the steps see the prior alone. Given the imputed
    values they would only creep, and the sets would understate what is unknown.
    """
    mean, cov = moments_of(form)
    deviations = np.sqrt(diagonal(cov))
    reach = np.triu(data.never_together) * outer(deviations, deviations)
    reach /= np.sqrt(data.never_together.sum())
    density = prior.log_density(mean, *precision_and_logdet(cov), data.continuous)
    for length in 10 ** rng.uniform(-1.5, 0.3, _TRIES):
        step = length * reach * rng.standard_normal(cov.shape)
        candidate = cov + step + step.mT
        found = prior.log_density(mean, *precision_and_logdet(candidate), data.continuous)
        passed = found - density > -rng.standard_exponential(len(cov))
        cov[passed], density[passed] = candidate[passed], found[passed]
    return form_of(mean, cov)
