"""Improper solutions: negative variances, and covariance matrices that no variables can have.

The auxiliaries' covariances play no part here. With them Θ need not be positive definite
(Asparouhov and Muthén, 2008).
"""

from collections.abc import Sequence

import numpy as np

from pumice.arrays import Array, diagonal
from pumice.errors import listing
from pumice.model.paths import Implied
from pumice.model.structure import Structure

_ZERO = -1e-7  # in standard units; a variance held at a bound of zero is not negative


def improper(structure: Structure, parameters: Array) -> Array:
    """(...) bool for parameters (..., q)."""
    least = [
        np.linalg.eigvalsh(np.nan_to_num(_residual_cov(i)))[..., 0]
        for i in structure.implied(parameters)
    ]
    return np.min(least, axis=0) < _ZERO


def improper_notes(implied: Implied, names: Sequence[str], where: str) -> list[str]:
    """What is improper in one group."""
    cov, variables = _residual_cov(implied), np.array(names)
    negative = diagonal(cov) < _ZERO
    notes = []
    if negative.any():
        notes.append(
            f"The estimated variance of {listing(variables[negative])} is negative{where} (a "
            "Heywood case). The model may be misspecified, or the sample too small for it."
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
