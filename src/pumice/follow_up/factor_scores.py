"""Factor scores with standard errors, from whichever of the model's variables a row has."""

import numpy as np

from pumice.arrays import Array, diagonal, inverse_or_nan, outer, times
from pumice.likelihood.patterns import Patterns
from pumice.model.paths import Implied
from pumice.optimise.estimates import Estimates

_BLOCK_CELLS = 2**22


def factor_scores(
    estimates: Estimates, group: int, values: Array, method: str
) -> tuple[Array, Array]:
    """Scores and their standard errors (n, factors) for rows (n, p) in the data's units.

    ``regression`` gives the mean and standard deviation of a factor given the row. ``bartlett``
    gives the estimate that is unbiased given the factors; it is NaN for a factor that the row's
    values do not determine. The standard errors take the estimates as known.
    """
    structure = estimates.structure
    implied = estimates.implied[group].as_written
    p = values.shape[1]
    scales, centre = structure.scales[group], structure.centres[group]
    means = implied.mean[p:]
    if (
        not estimates.table.meanstructure
    ):  # the factors' means follow from the predictors' all the same
        exogenous = ~implied.matrix[:p, : len(scales)].any(axis=1)
        means = implied.effects[p:, :p] @ (exogenous * centre / scales[:p])
    order, patterns = Patterns.sort(np.isnan(values))
    residuals = np.nan_to_num((values[order] - centre) / scales[:p] - implied.moments.mean)
    scores, variances = np.empty((2, len(values), len(means)))
    length = max(_BLOCK_CELLS // len(scales) ** 2, 1)
    for start in range(0, len(values), length):
        run = slice(start, min(start + length, len(values)))
        block = patterns.of_rows(run)
        weigh = _regression if method == "regression" else _bartlett
        weights, variance = weigh(implied, ~block.missing)
        weights[block.sizes == 0] = variance[block.sizes == 0] = np.nan
        scores[order[run]] = means + times(weights[block.of_row], residuals[run])
        variances[order[run]] = variance[block.of_row]
    errors = np.sqrt(np.where(variances > -1e-9, variances.clip(0), np.nan))
    return scores * scales[p:], errors * scales[p:]


def precisions(cov: Array, seen: Array) -> Array:
    """The inverse of each pattern's block, padded with zeros to (patterns, p, p)."""
    both = outer(seen, seen)
    return inverse_or_nan(np.where(both, cov, np.eye(seen.shape[-1]))) * both


def _times_precisions(left: Array, cov: Array, seen: Array) -> Array:
    """(patterns, k, p) a matrix (k, p) times those `precisions`.

    With K = Σ⁻¹ and m the missing variables they are K − K_m (K_mm)⁻¹ K_m′, which spares wide data
    an inverse of their whole width for each pattern.
    """
    most = (~seen).sum(axis=1).max()
    if not (0 < 2 * most < len(cov) and np.isfinite(precision := inverse_or_nan(cov)).all()):
        return left @ precisions(cov, seen)
    holes = seen.argsort(axis=1, kind="stable")[:, :most]  # filled up with observed variables
    lacking, whole = ~np.take_along_axis(seen, holes, axis=1), left @ precision
    among = precisions(precision[holes[:, :, None], holes[:, None, :]], lacking)
    return (whole - whole.T[holes].mT @ among @ precision[holes]) * seen[:, None, :]


def _regression(implied: Implied, seen: Array) -> tuple[Array, Array]:
    p, cov = seen.shape[1], implied.cov
    weights = _times_precisions(cov[p:, :p], cov[:p, :p], seen)
    return weights, diagonal(cov[p:, p:] - weights @ cov[:p, p:]).copy()


def _bartlett(implied: Implied, seen: Array) -> tuple[Array, Array]:
    """The weights (Λ′Θ⁻¹Λ)⁻¹Λ′Θ⁻¹ and the error variances, given the factors.

    Θ + ΛΛ′ gives the same weights as Θ, and has an inverse when an indicator has no error.
    """
    p, size = seen.shape[1], len(implied.mean)
    among_observed = inverse_or_nan(np.eye(p) - implied.matrix[:p, :p])
    loadings = among_observed @ implied.matrix[:p, p:size]
    errors = among_observed @ implied.matrix[:p, size : size + p] @ among_observed.T
    weighted = _times_precisions(loadings.T, errors + loadings @ loadings.T, seen)
    inverse = np.linalg.pinv(weighted @ loadings, rcond=1e-10, hermitian=True)
    determined = np.where(diagonal(inverse @ weighted @ loadings) > 1 - 1e-6, 1.0, np.nan)
    return determined[..., None] * inverse @ weighted, determined * (diagonal(inverse) - 1)
