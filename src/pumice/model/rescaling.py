"""Other scales for the factors of a model.

A marker loading of 1 sets a factor's scale and restricts nothing. But if the marker is weak, the
other loadings must pass through infinity for it to change its sign. So an optimiser is given the
model with each such value times a free multiplier, and the scale set by all the loadings together
or by the variance. Rescaling the factors until the multipliers are 1 gives the user's model back.
"""

from dataclasses import dataclass, replace

import numpy as np

from pumice.arrays import Array, null_space
from pumice.model.origins import conditioned
from pumice.model.structure import Structure, sheared_variables
from pumice.model.table import COVARIANCE, PATH, ParameterTable


@dataclass(frozen=True)
class Rescaling:
    """The c sets of fixed values, or linear equalities, that do no more than set a scale."""

    structure: Structure
    offsets: Array  # (rows, c) each set's values in standard units, orthogonal to the basis
    powers: Array  # (G · m, c) a variable's scale is the product of these powers of the multipliers
    row_powers: Array  # (rows, c) and likewise a parameter's

    @classmethod
    def of(cls, given: Structure, markers_only: bool = False) -> "Rescaling":
        """A fixed variance has no counterpart for a negative one; ``markers_only`` leaves those."""
        table = given.table
        structure = Structure.around(table, given.origin, given.scales, given.centres, given.shear)
        basis, offset = structure.basis, structure.origin / structure.units
        if table.constraints:
            offset = offset - basis @ np.linalg.lstsq(basis, offset, rcond=None)[0]
            offset[np.abs(offset) < 1e-12] = 0
        else:
            offset = offset * ~table.free
        weights, latent = _weights(table)
        ties = _ties(structure, weights, latent)
        ties.append(weights[(offset != 0) & (table.cells.kind != PATH) & markers_only])
        while True:
            scalings = null_space(np.vstack(ties))
            effects = (weights @ scalings).round(9) + 0.0
            setting = np.flatnonzero((offset != 0) & effects.any(axis=1))
            sets, member = np.unique(effects[setting], axis=0, return_inverse=True)
            restricting = null_space(sets.T)[member.ravel()].any(axis=1)  # two set the same scale
            if not restricting.any():
                break
            ties.append(weights[setting[restricting]])
        offsets = np.zeros((len(offset), len(sets)))
        offsets[setting, member.ravel()] = offset[setting]
        powers = np.zeros((len(latent), len(sets)))
        powers[latent] = (scalings @ np.linalg.pinv(sets)).round(9) if len(sets) else 0
        return cls(structure, offsets, powers, weights @ powers[latent])

    @property
    def directions(self) -> Array:
        """(rows, q + c) the free parameters and the multipliers."""
        lengths = np.linalg.norm(self.offsets, axis=0)
        return np.hstack([self.structure.basis, self.offsets / lengths])

    def relaxed(self, by_variances: bool = False) -> Structure:
        """The model with free multipliers, each scale held by the loadings or the variance."""
        structure = self.structure
        if not self.offsets.size:
            return conditioned(structure)
        kind, target, source, _ = structure.table.cells
        stretch = self.row_powers.T * (structure.origin / structure.units)
        held = stretch * ((kind == PATH) & (source >= structure.centres.shape[1]))
        if by_variances:
            variances = stretch * ((kind == COVARIANCE) & (target == source))
            held = np.where(variances.any(axis=1, keepdims=True), variances, held)
        directions = self.directions
        return conditioned(replace(structure, basis=directions @ null_space(held @ directions)))

    def factors(self, values: Array) -> Array:
        """(..., rows) what takes values of the relaxed model to the user's; NaN if nothing does."""
        return np.prod(self._multipliers(values)[..., None, :] ** -self.row_powers, axis=-1)

    def restored(self, values: Array) -> Structure | None:
        """The user's model, with its origin at these linear values (rows,) of the relaxed one."""
        old, table = self.structure, self.structure.table
        stretch = np.prod(self._multipliers(values) ** -self.powers, axis=-1)
        values = np.where(table.free, values * self.factors(values), old.origin)
        if not (np.isfinite(values).all() and np.isfinite(stretch).all() and stretch.all()):
            return None
        scales = old.scales * np.abs(stretch).reshape(old.scales.shape)
        return Structure.around(table, values, scales, old.centres, old.shear)

    def _multipliers(self, values: Array) -> Array:
        return values / self.structure.units @ self.offsets / (self.offsets**2).sum(axis=0)


def _weights(table: ParameterTable) -> tuple[Array, Array]:
    """The power (rows, factors) of each factor's scale in each row; (G · m,) bool, the factors."""
    kind, target, source, group = table.cells
    size, rows = len(table.variables.all), np.arange(len(kind))
    latent = np.tile(np.arange(size) >= len(table.variables.observed), table.groups)
    weights = np.zeros((len(kind), len(latent)))
    weights[rows, group * size + target] = 1
    weights[rows, group * size + source] += np.where(kind == PATH, -1, kind == COVARIANCE)
    return weights[:, latent], latent


def _ties(structure: Structure, weights: Array, latent: Array) -> list[Array]:
    """The powers that must be zero if a rescaling is to keep labels and constraints."""
    table, (columns, rows) = structure.table, np.nonzero(structure.basis.T)
    together = columns[1:] == columns[:-1]
    labels, _ = table.uses([constraint.slack for constraint in structure.constraints])
    ties = [
        weights[rows[1:][together]] - weights[rows[:-1][together]],
        weights[[table.labels[label] for label in labels]],
    ]
    if structure.shear is not None:
        mixed = sheared_variables(structure.shear, structure.scales.shape[1]).ravel()[latent]
        ties.append(np.eye(len(mixed))[mixed])
    return ties
