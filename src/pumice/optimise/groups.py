"""Groups that are fitted one by one, so that trouble in one costs the others nothing."""

from collections import Counter
from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from pumice.arrays import Array
from pumice.matrices.sharing import Sharing
from pumice.model.structure import Structure
from pumice.model.table import ParameterTable
from pumice.optimise.estimates import Estimates
from pumice.optimise.objective import Discrepancy, ModelObjective


def shared_rows(table: ParameterTable) -> Array:
    """(rows,) bool: the free rows whose label is in another group too."""
    homes = {(row.label, row.group) for row in table.rows if row.label and row.free}
    shared = {label for label, count in Counter(label for label, _ in homes).items() if count > 1}
    return table.free & [row.label in shared for row in table.rows]


def are_apart(table: ParameterTable) -> bool:
    """Whether nothing ties any group to another."""
    return not (table.constraints or shared_rows(table).any())


def group_table(table: ParameterTable, group: int) -> ParameterTable:
    """One group's model."""
    rows = (table.rows[i]._replace(group=0) for i in table.of_group[group].tolist())
    own = table.blocks[group : group + 1]
    return replace(table, rows=tuple(rows), groups=1, definitions=(), constraints=(), blocks=own)


def group_structures(structure: Structure) -> list[Structure]:
    """Each group's model at the origin, with the shared parameters fixed there."""
    table, origin, found = structure.table, structure.origin, []
    rows = zip(table.rows, shared_rows(table), origin.tolist(), strict=True)
    held = replace(table, rows=tuple(r._replace(fixed=x) if shared else r for r, shared, x in rows))
    for g, mine in enumerate(table.of_group):
        units = structure.scales[g : g + 1], structure.centres[g : g + 1]
        found.append(Structure.around(group_table(held, g), origin[mine], *units))
    return found


def tied(table: ParameterTable, each: list[Estimates]) -> Structure:
    """The whole model, with its origin at the estimates of those `group_structures`."""
    origin = in_table_order(table, [one.here.origin for one in each])
    scales = np.vstack([one.structure.scales for one in each])
    centres = np.vstack([one.structure.centres for one in each])
    return Structure.around(table, origin, scales, centres)


def joined(table: ParameterTable, discrepancy: Discrepancy, each: list[Estimates]) -> Estimates:
    """The estimates of groups that are apart, from those of each by itself."""
    structure = _joined_structure(table, [one.structure for one in each])
    nuisance = (one.point[one.structure.size :] for one in each)
    starts = [one.starts for one in each if one.starts]
    return Estimates(
        ModelObjective(structure, discrepancy),
        np.concatenate([*(one.parameters for one in each), *nuisance]),
        sum(one.value for one in each),
        all(one.converged for one in each),
        max(one.iterations for one in each),
        local=any(one.local for one in each),
        starts=min(starts, default=None),
        stationary=_joined_stationary(table, each),
        unconverged=tuple(g for g, one in enumerate(each) if not one.converged),
        outdone=tuple(g for g, one in enumerate(each) if one.local),
    )


def in_table_order(table: ParameterTable, parts: list[Array]) -> Array:
    """(rows, ...) from each group's rows."""
    return np.concatenate(parts)[np.concatenate(table.of_group).argsort()]


def _joined_structure(table: ParameterTable, each: list[Structure]) -> Structure:
    ends = np.cumsum([one.size for one in each])
    sharing = Sharing(np.split(np.arange(ends[-1]), ends[:-1]), int(ends[-1]))
    shears = [np.eye(len(table.variables.latent)) if s.shear is None else s.shear[0] for s in each]
    return Structure(
        table,
        np.vstack([one.scales for one in each]),
        np.vstack([one.centres for one in each]),
        in_table_order(table, [one.origin for one in each]),
        sharing.stacked(table.of_group, (one.basis for one in each)),
        in_table_order(table, [one.anchored for one in each]),
        (),
        None if all(one.shear is None for one in each) else np.array(shears),
    )


def _joined_stationary(table: ParameterTable, each: list[Estimates]) -> Array | None:
    if all(one.stationary is None for one in each):
        return None
    steps = (
        np.empty((len(e.table.rows), 0)) if e.stationary is None else e.stationary for e in each
    )
    return in_table_order(table, [block_diag(*steps)])
