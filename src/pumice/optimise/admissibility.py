"""Improper solutions: negative variances, impossible covariances, and thresholds out of order.

The auxiliaries' covariances play no part here. With them Θ need not be positive definite
(Asparouhov and Muthén, 2008).
"""

from collections.abc import Sequence

import numpy as np

from pumice.arrays import Array, diagonal
from pumice.errors import listing
from pumice.model.paths import Implied
from pumice.model.responses import ResponseModel

_ZERO = -1e-7  # in standard units; a variance held at a bound of zero is not negative


def improper(groups: list[Implied]) -> Array:
    """(...) bool: whether any group's solution is improper."""
    covs = np.array([_residual_cov(implied) for implied in groups])
    roots = np.linalg.eigvalsh(np.where(np.isfinite(covs), covs, 0))
    found = roots[..., 0].min(axis=0) < _ZERO
    for implied in groups:
        if isinstance(model := implied.model, ResponseModel):
            found = found | (model.threshold_gaps(implied)[0] < _ZERO).any(axis=-1)
    return found


def improper_notes(implied: Implied, names: Sequence[str], where: str) -> list[str]:
    """What is improper in one group."""
    cov, variables = _residual_cov(implied.as_written), np.array(names)
    negative = diagonal(cov) < _ZERO
    notes = []
    if negative.any():
        notes.append(
            f"The estimated (residual) variance of {listing(variables[negative])} is negative"
            f"{where} (a Heywood case). The model may be misspecified, or the sample too small."
        )
    roots, vectors = np.linalg.eigh(cov[~negative][:, ~negative])
    if (roots < _ZERO).any():
        involved = variables[~negative][np.abs(vectors[:, roots < _ZERO]).max(axis=1) > 0.1]
        notes.append(
            f"The estimated (residual) covariance matrix of {listing(involved)} is not positive "
            f"definite{where}. Look for correlations near or beyond 1."
        )
    if isinstance(model := implied.model, ResponseModel):
        gaps, owners = model.threshold_gaps(implied)
        if crossed := listing(variables[np.unique(owners[gaps < _ZERO])]):
            notes.append(
                f"The thresholds of {crossed} are out of order{where}, which gives a category a "
                "negative probability. Check those that are fixed or held equal."
            )
    return notes


def _residual_cov(implied: Implied) -> Array:
    return implied.matrix[..., implied.mean.shape[-1] : -1]
