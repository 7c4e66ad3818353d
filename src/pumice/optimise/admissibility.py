"""Improper solutions: negative variances, and covariance matrices that no variables can have.

The auxiliaries' covariances play no part here. With them Θ need not be positive definite
(Asparouhov and Muthén, 2008).
"""

from collections.abc import Sequence

import numpy as np

from pumice.arrays import Array, diagonal
from pumice.errors import listing
from pumice.model.paths import Implied

_ZERO = -1e-7  # in standard units; a variance held at a bound of zero is not negative


def improper(groups: list[Implied]) -> Array:
    """(...) bool: whether any group's (residual) covariance matrix has a negative eigenvalue."""
    covs = np.array([_residual_cov(implied) for implied in groups])
    roots = np.linalg.eigvalsh(np.where(np.isfinite(covs), covs, 0))
    return roots[..., 0].min(axis=0) < _ZERO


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
    return notes


def _residual_cov(implied: Implied) -> Array:
    return implied.matrix[..., implied.mean.shape[-1] : -1]
