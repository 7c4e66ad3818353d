"""Starts on the far side of a fit that runs away.

The likelihood is smooth through the infinity that such a fit is heading for, and often has a
maximum just beyond it, where some parameters have the other sign.
"""

from collections.abc import Iterator

import numpy as np

from pumice.arrays import Array, inverse_or_nan
from pumice.model.paths import path_matrix
from pumice.model.rescaling import Rescaling
from pumice.model.structure import Structure
from pumice.model.table import COVARIANCE, INTERCEPT, PATH

_TAKEN_OVER = 1.5  # the share of an indicator's variance that its factor explains
_RETURN = 5.0  # that share on the far side


def far_sides(running: Structure) -> Iterator[Structure]:
    """The starts for a model whose origin runs away."""
    if running.shear is not None:
        return
    if running.table.longest_chain is None:
        yield _around_the_loop(running)
    past = [start for start in _past_heywood_cases(running) if start is not None]
    yield from past
    if running.table.variables.latent and not past:
        yield _beyond_infinity(running)


def _variances(structure: Structure) -> Array:
    """(G, m) the (residual) variances at the origin, in standard units."""
    return np.array([model.base[:, len(model.base) :].diagonal() for model in structure.groups])


def _past_heywood_cases(structure: Structure) -> Iterator[Structure | None]:
    """For each factor that one indicator takes over, while its residual variance goes to −∞.

    Only the products of that loading with the others stay finite. They are the same if the
    factor's variance and the other loadings change their signs.
    """
    table, (kind, target, source, group) = structure.table, structure.table.cells
    standard = structure.origin / structure.units
    variances = (kind == COVARIANCE) & (target == source)
    totals = np.array([each.cov.diagonal() for each in structure.implied(np.zeros(structure.size))])
    shares = table.loadings * standard**2 * _variances(structure)[group, source]
    relative = np.abs(shares / totals[group, target])
    for factor in np.unique(source[relative > _TAKEN_OVER]):
        leader = target[(relative * (source == factor)).argmax()]
        leading = table.loadings & (source == factor) & (target == leader)
        turn = -min(_RETURN / relative[leading].max(), 1)
        values = standard * np.where(variances & (target == factor), turn, 1)
        values[(kind == PATH) & (source == factor) & ~leading] /= turn
        explained = np.bincount(group[leading], shares[leading], table.groups)
        values[variances & (target == leader)] += (1 - turn) * explained
        yield Rescaling.of(structure).restored(values * structure.units)


@np.errstate(all="ignore")
def _beyond_infinity(structure: Structure) -> Structure:
    """For any other runaway.

    A factor's variance that tends to zero or infinity, while a loading does the opposite, is
    heading for an optimum at which it is negative. So every extreme parameter changes its sign
    and comes back to a moderate size, and the residual variances make up for that.
    """
    kind, target, source, groups = structure.table.cells
    values = structure.origin / structure.units
    sizes = np.where(structure.table.free & (kind < INTERCEPT), np.abs(values), np.nan)
    reach = np.nanmax(sizes, initial=1.0)
    huge, tiny = sizes > max(reach / 3, 2), sizes < 1.5 / reach
    values *= np.select([huge, tiny], [-2 / reach, -reach / 2], 1)
    free_variances = structure.table.free & (kind == COVARIANCE) & (target == source)
    for group, before in enumerate(structure.implied(np.zeros(structure.size))):
        size, matrix = len(before.mean), path_matrix(structure.table, values, group)
        effects = inverse_or_nan(np.eye(size) - matrix[:, :size])
        variances = free_variances & (groups == group)
        moderate = np.abs(np.log(np.abs(before.cov.diagonal()))) < np.log(reach / 2)
        steady = moderate | (np.arange(size) < before.model.observed)
        rows = np.flatnonzero(variances & steady[target] & matrix[target, :size].any(axis=1))
        gaps = (before.cov - effects @ matrix[:, size:-1] @ effects.T).diagonal()[target[rows]]
        values[rows] += inverse_or_nan(effects[np.ix_(target[rows], target[rows])] ** 2) @ gaps
    steps = np.nan_to_num(values - structure.origin / structure.units)
    basis = structure.basis
    return structure.moved(np.linalg.solve(basis.T @ basis, basis.T @ steps))


def _around_the_loop(structure: Structure) -> Structure:
    """For an equation of a loop, whose paths and disturbance run away together."""
    table, (kind, target, source, group) = structure.table, structure.table.cells
    values = structure.origin
    spread = np.sqrt(np.abs(_variances(structure)))
    turn = np.where(spread > 5, -3 / spread.clip(5), 1.0)
    factors = turn[group, target] * np.where(kind == COVARIANCE, turn[group, source], 1)
    values = np.where(table.free & (kind < INTERCEPT), values * factors, values)
    return Structure.around(table, values, structure.scales, structure.centres)
