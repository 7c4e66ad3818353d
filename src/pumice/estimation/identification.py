"""Whether the observed moments determine the parameters, judged by the rank of Δ."""

import numpy as np

from pumice.arrays import Array, block_index, outer, roots_exceed
from pumice.likelihood.moment_space import MomentSpace
from pumice.model.paths import Implied

_DEPENDENT = 1e-11  # an eigenvalue of Δ′Δ, once its columns have unit length
_IDLE = 1e-13  # a column's squared length, in standard units


def moment_jacobian(space: MomentSpace, implied: Implied) -> Array:
    """Δ (P, q) of one group."""
    return space.jacobian(*implied.directions()) @ implied.model.slopes


def undetermined(deltas: list[Array], informative: list[Array]) -> Array:
    """The directions (q, k) in which the parameters can move unseen by the informative moments."""
    gram = np.zeros((deltas[0].shape[1],) * 2)
    for delta, rows in zip(deltas, informative, strict=True):
        used = np.flatnonzero(delta.any(axis=0))
        seen = delta[rows].take(used, axis=1)
        gram[block_index(used, len(gram))] += seen.T @ seen
    lengths = np.sqrt(np.where(gram.diagonal() > _IDLE, gram.diagonal(), 1.0))
    gram /= outer(lengths, lengths)
    if roots_exceed(gram, _DEPENDENT):
        return gram[:, :0]
    roots, vectors = np.linalg.eigh(gram)
    return vectors[:, roots < _DEPENDENT] / lengths[:, None]
