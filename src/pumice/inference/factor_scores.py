"""Factor scores with standard errors, from whichever of the model's variables a row has."""

import numpy as np

from pumice.arrays import Array, diagonal, outer, times
from pumice.estimation.solution import Solution
from pumice.likelihood.patterns import Patterns
from pumice.model.lisrel import lisrel_matrices

_BLOCK_CELLS = 2**22


def factor_scores(
    solution: Solution, group: int, values: Array, method: str
) -> tuple[Array, Array]:
    """Scores and their standard errors (n, factors) for rows (n, p) in the data's units.

    ``regression`` gives the mean and standard deviation of a factor given the row. ``bartlett``
    gives the estimate that is unbiased given the factors; it is NaN for a factor that the row's
    indicators do not determine. The errors take the estimates as known.
    """
    structure, implied, p = solution.structure, solution.implied[group], values.shape[1]
    scales, mean, cov = structure.scales[group], implied.moments.mean, implied.moments.cov
    order, patterns = Patterns.sort(np.isnan(values))
    residuals = np.nan_to_num((values[order] - structure.centres[group]) / scales[:p] - mean)
    factors = len(scales) - p
    loadings = lisrel_matrices(solution.table, solution.values / structure.units, group)[
        "lambda"
    ].values
    scores, variances = np.empty((2, len(values), factors))
    length = max(_BLOCK_CELLS // len(scales) ** 2, 1)
    for start in range(0, len(values), length):
        run = slice(start, min(start + length, len(values)))
        block = patterns.of_rows(run)
        both = outer(~block.missing, ~block.missing)
        precision = np.linalg.inv(np.where(both, cov, np.eye(p))) * both
        if method == "regression":
            weights = implied.cov[p:, :p] @ precision
            variance = diagonal(implied.cov[p:, p:] - weights @ implied.cov[:p, p:]).copy()
        else:
            weights, variance = _bartlett(loadings, precision, factors)
            variance -= diagonal(implied.cov[p:, p:])
        weights[block.sizes == 0] = variance[block.sizes == 0] = np.nan
        scores[order[run]] = implied.mean[p:] + times(weights[block.of_row], residuals[run])
        variances[order[run]] = variance[block.of_row]
    errors = np.sqrt(np.where(variances > -1e-9, variances.clip(0), np.nan))
    return scores * scales[p:], errors * scales[p:]


def _bartlett(loadings: Array, precision: Array, factors: int) -> tuple[Array, Array]:
    """Weights (Λ′KΛ)⁻¹Λ′K and the scores' variances. With K for Θ⁻¹, Θ may be singular."""
    information = loadings.T @ precision @ loadings
    inverse = np.linalg.pinv(information, rcond=1e-10, hermitian=True)
    determined = np.where(diagonal(inverse @ information) > 1 - 1e-6, 1.0, np.nan)
    weights = determined[..., None] * inverse @ loadings.T @ precision
    return weights[:, :factors], (determined * diagonal(inverse))[:, :factors]
