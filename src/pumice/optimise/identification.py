"""Whether the observed moments determine the parameters, judged by the rank of Δ.

That rank is the same at almost all values of the parameters. It is lower at special ones, and hard
to tell where the data are nearly collinear, so any doubt is settled at arbitrary values.
"""

import numpy as np

from pumice.arrays import Array, gram_of_rows, null_space, roots_exceed, vectors_below
from pumice.errors import ModelError, listing
from pumice.matrices.sharing import Part, Sharing
from pumice.model.origins import conditioned
from pumice.model.structure import Structure, row_units
from pumice.model.table import COVARIANCE, INTERCEPT
from pumice.optimise.layout import Layout

_DEPENDENT = 1e-11  # an eigenvalue of Δ′Δ, once its columns have unit length
_IDLE = 1e-13  # a column's squared length, in standard units


def determined(shares: list[Array], informative: list[Array], sharing: Sharing) -> bool:
    """Whether Δ has full rank in the informative moments. It comes in each group's own columns."""
    return roots_exceed(_gram(shares, informative, sharing)[0], _DEPENDENT)


def _gram(shares: list[Array], informative: list[Array], sharing: Sharing) -> tuple[Array, Array]:
    """Δ′Δ with a unit diagonal, and what Δ's columns were multiplied by for that."""
    gram = sharing.total(map(gram_of_rows, shares, informative))
    scale = np.where((squares := gram.diagonal()) > _IDLE, squares, 1.0) ** -0.5
    return gram * scale * scale[:, None], scale


def restricted_shares(
    shares: list[Array], sharing: Sharing, free: Array
) -> tuple[list[Array], Sharing]:
    """Each group's Δ and its columns in the directions (q, k) that constraints leave free."""
    parts = [Part.of(free, used) for used in sharing.members]
    found = [share @ part.values for share, part in zip(shares, parts, strict=True)]
    return found, Sharing([part.columns for part in parts], free.shape[1])


def unidentified(
    structure: Structure, space: Layout, informative: list[Array], binding: Array
) -> Array:
    """(rows,) bool: the parameters that the informative moments determine at no values.

    ``binding`` marks the structure's constraints that count as equalities.
    """
    fewest = np.ones(len(structure.units), dtype=bool)
    for seed in range(2):
        model, parameters = _arbitrary(structure, seed)
        implied, sharing = model.implied(parameters), model.sharing
        shares = [space.delta(each, own=True) for each in implied]
        if model.constraints:
            free = null_space(model.slack(parameters)[1][binding])
            shares, sharing = restricted_shares(shares, sharing, free)
        gram, scale = _gram(shares, informative, sharing)
        if roots_exceed(gram, _DEPENDENT):
            return np.zeros_like(fewest)
        unseen = vectors_below(gram, _DEPENDENT) * scale[:, None]
        unseen = free @ unseen if model.constraints else unseen
        moves = np.abs(model.jacobian(implied) @ unseen) / model.units[:, None]
        fewest &= (moves > 1e-4 * np.abs(model.basis @ unseen).max(axis=0)).any(axis=1)
        if not fewest.any():
            break
    return fewest


def check_positive_definite(structure: Structure) -> None:
    """Raise a ModelError if the variances leave the implied covariance matrix singular."""
    model, parameters = _arbitrary(structure, 0)
    names = np.array(model.table.variables.observed)
    for implied in model.implied(parameters):
        effects, cov = implied.effects[: len(names)], implied.moments.cov
        if not np.isfinite(cov).all() or roots_exceed(cov, 1e-13 * cov.max()):
            continue
        varying = implied.matrix[:, len(implied.mean) : -1].diagonal() != 0
        if (null := null_space(effects[:, varying].T)).size:
            raise ModelError(
                f"The model's covariance matrix of {listing(names[null.any(axis=1)])} is singular "
                "whatever its paths, so it has no likelihood. Look for (residual) variances of "
                "these variables that are fixed at zero or left out, and free them."
            )


def _arbitrary(structure: Structure, seed: int) -> tuple[Structure, Array]:
    """The model for data of no special kind, and parameters (q,) of no special value."""
    table, scales, random = structure.table, structure.scales, np.random.default_rng(seed)
    kind, target, source, _ = table.cells
    drawn = random.uniform(0.4, 0.9, len(kind))
    drawn *= np.where(kind == COVARIANCE, np.where(target == source, 1.5, 0.2), 1.0)
    drawn *= row_units(table, scales)
    values = np.where(table.free | table.exogenous, drawn, structure.origin)
    if structure.shear is not None:  # only the fit's own values are of a size that suits it
        values = np.where(table.free & (kind != INTERCEPT), structure.origin, values)
    model = Structure.around(table, values, scales, 0 * structure.centres, structure.shear)
    model = conditioned(model)
    return model, random.uniform(0.02, 0.2, model.size)
