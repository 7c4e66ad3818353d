"""Groups that are fitted one by one, so that trouble in one costs the others nothing."""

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
    labelled = [row for row in table.rows if row.label and row.free]
    shared = {
        row.label for row in labelled if row.group != table.rows[table.labels[row.label]].group
    }
    return table.free & [row.label in shared for row in table.rows]


def are_apart(table: ParameterTable) -> bool:
    """Whether nothing ties any group to another."""
    return not (table.constraints or shared_rows(table).any())


def group_table(table: ParameterTable, group: int, held: Array | None = None) -> ParameterTable:
    """One group's model. Its rows are fixed at the ``held`` values (rows,) that are not NaN."""
    mine = table.of_group[group]
    rows = [table.rows[i]._replace(group=0) for i in mine.tolist()]
    for i in () if held is None else np.flatnonzero(~np.isnan(held[mine])):
        rows[i] = rows[i]._replace(fixed=float(held[mine[i]]))  # type: ignore[index]
    return replace(table, rows=tuple(rows), groups=1, definitions=(), constraints=())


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
