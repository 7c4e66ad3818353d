"""Rotated estimates, and the directions in which they can vary.

The conditions of a rotation hold in every sample. So the estimates vary only along the surface on
which they do, and the free parameters of a rotated solution span its tangent space. That is the
Jacobian of the rotation by the implicit function theorem, and every formula for standard errors and
tests applies to it unchanged.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pumice.arrays import Array, null_space
from pumice.model.constraints import solve_equalities
from pumice.model.origins import conditioned
from pumice.model.signs import aligned
from pumice.model.structure import Structure
from pumice.model.table import ParameterTable
from pumice.optimise.estimates import Estimates
from pumice.optimise.minimiser import Effort
from pumice.optimise.objective import Discrepancy
from pumice.optimise.search import search
from pumice.optimise.starts import Starts
from pumice.rotation.checks import check_rotatable
from pumice.rotation.echelon import EchelonStarts
from pumice.rotation.families import Family, families

_STEP = 1e-6  # of the central differences of the conditions, in standardized loadings
_ZERO = 1e-13  # in standard units: what is left of a loading that the conditions set to zero


def search_and_rotate(starts: Starts, discrepancy: Discrepancy, effort: Effort) -> Estimates:
    """`search`, for a model with or without exploratory factors."""
    return rotated(starts, lambda identified: search(identified, discrepancy, effort))


def rotated(starts: Starts, estimate: Callable[[Starts], Estimates]) -> Estimates:
    """The estimates from these starts. Exploratory blocks are fitted in echelon form."""
    table = starts.first.table
    if table.exploratory is None:
        return estimate(starts)
    check_rotatable(table)
    found, surveys, changes = estimate(EchelonStarts(starts)), [], []
    for family in families(table):
        loadings, spread = found.values[family.loadings], family.spread(found.values)
        turn, survey = family.rotator.best(loadings / spread)
        changes.append(family.arrangement(loadings @ np.linalg.pinv(turn.T)) @ turn.T)
        surveys.append(survey)
    return replace(_changed(found, table, changes), rotations=tuple(surveys))


def rotated_like(estimates: Estimates, guide: Estimates) -> Estimates | None:
    """Another sample's estimates, rotated as the guide's were; None if that fails."""
    table = guide.table
    if table.exploratory is None or not estimates.converged:
        return estimates
    values = estimates.values[None]
    changes = [_following(f, values, guide.values)[0] for f in families(table)]
    return (
        _changed(estimates, table, changes)
        if all(np.isfinite(each).all() for each in changes)
        else None
    )


def draws_like(table: ParameterTable, draws: Array, values: Array, units: Array) -> Array:
    """Draws (D, rows), rotated and reflected as the values were; NaN where that fails."""
    draws, usable = draws.copy(), np.isfinite(draws).all(axis=1)
    for family in families(table) if usable.any() else ():
        changes = _following(family, draws[usable], values)
        draws[usable] = table.with_fixed(family.transformed(draws[usable], changes))
        usable = np.isfinite(draws).all(axis=1)
    return draws * _signs(table, draws, values, units)


def rearrangement(estimates: Estimates, wanted: Array) -> Callable[[Array], Array]:
    """The linear map of values (..., rows) that gives factors the wanted order and signs."""
    table, units = estimates.table, estimates.structure.units
    standard, own = (estimates.values / units)[None], families(table)
    changes = [f.matching(standard[:, f.loadings], (wanted / units)[f.loadings])[0] for f in own]
    signs = _signs(table, _transformed(table, estimates.values, changes), wanted, units)
    return lambda values: _transformed(table, values, changes) * signs


def along_rotation(structure: Structure) -> Structure:
    """The structure of a table, in only the directions that keep its rotations' conditions."""
    if structure.table.exploratory is None:
        return structure
    implied = structure.implied(np.zeros(structure.size))
    values, slopes = (
        structure.values(np.zeros(structure.size), implied),
        structure.jacobian(implied),
    )
    conditions = [_slopes(family, values) for family in families(structure.table)]
    tangents = null_space(np.nan_to_num(np.vstack(conditions) @ slopes))
    return replace(structure, basis=structure.basis @ tangents)


def unconditional_slopes(structure: Structure) -> Array:
    """(rows, k) the derivatives of the values at the origin, if no rotation restricts them."""
    basis = solve_equalities(structure.table, structure.origin, structure.units).basis
    wide = replace(structure, basis=basis)
    return wide.jacobian(wide.implied(np.zeros(wide.size)))


def _changed(estimates: Estimates, table: ParameterTable, changes: list[Array]) -> Estimates:
    """The estimates of the table with each family's factors Hη."""
    old = estimates.here
    values = _transformed(table, old.origin, changes)
    values = np.where(table.loadings & (np.abs(values / old.units) < _ZERO), 0, values)
    structure = Structure.around(
        table, table.with_fixed(values), old.scales, old.centres, old.shear
    )
    return estimates.through(conditioned(along_rotation(structure)))


def _transformed(table: ParameterTable, values: Array, changes: list[Array]) -> Array:
    for family, change in zip(families(table), changes, strict=True):
        values = family.transformed(values, change)
    return values


def _signs(table: ParameterTable, values: Array, wanted: Array, units: Array) -> Array:
    """Those that are `aligned` for the other factors; exploratory ones have theirs already."""
    if table.exploratory:
        rows = (row._replace(fixed=1.0) if row.exploratory else row for row in table.rows)
        table = replace(table, rows=tuple(rows))
    return aligned(table, values, wanted, units)


def _following(family: Family, draws: Array, values: Array) -> Array:
    """The H (D, m, m) of the minima next to the rotated values, in their order and signs."""
    loadings, uncorrelating = family.uncorrelated(draws)
    loadings = np.nan_to_num(loadings / family.spread(draws))
    wanted = values[family.loadings] / family.spread(values)
    turns = family.rotator.nearest(loadings, wanted)
    rotated = loadings @ np.linalg.pinv(np.nan_to_num(turns.mT))
    return family.matching(rotated, wanted) @ turns.mT @ uncorrelating


def _slopes(family: Family, values: Array) -> Array:
    """(c, rows) the derivatives of a family's conditions by the rows' values."""
    rows = np.concatenate([family.loadings.ravel(), family.correlations, family.residuals.ravel()])
    sizes = np.broadcast_to(np.sqrt(family.variances(values)), family.loadings.shape)
    of_residuals = np.tile(sizes[:, 0] ** 2, len(family.residuals))
    steps = _STEP * np.concatenate([sizes.ravel(), np.ones(len(family.correlations)), of_residuals])
    moved = np.tile(values, (2, len(rows), 1))
    moved[:, range(len(rows)), rows] += [steps, -steps]
    ahead, behind = np.split(family.conditions(np.concatenate(moved)), 2)
    slopes = np.zeros((ahead.shape[1], len(values)))
    slopes[:, rows] = (ahead - behind).T / (2 * steps)
    return slopes
