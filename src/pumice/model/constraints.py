"""Constraints: the linear equalities are solved once, and the rest are left to the optimiser."""

from typing import NamedTuple

import numpy as np

from pumice.arrays import Array, null_space
from pumice.cores import product
from pumice.errors import ModelError, listing
from pumice.matrices.sharing import of_entries
from pumice.model.table import INTERCEPT, ParameterTable
from pumice.syntax.expressions import degree
from pumice.syntax.statements import Constraint


class Subspace(NamedTuple):
    """The values of the table's rows that satisfy its labels and linear equalities."""

    point: Array  # (rows,)
    basis: Array  # (rows, q) in each row's unit
    remaining: tuple[Constraint, ...]  # nonlinear equalities, and inequalities


def solve_equalities(table: ParameterTable, values: Array, units: Array) -> Subspace:
    """The subspace, through the point nearest to ``values`` as measured in ``units`` (rows,)."""
    free = np.flatnonzero(table.free)
    leader = np.array([table.labels[r.label] if r.label else i for i, r in enumerate(table.rows)])
    leaders = np.bincount(leader[free]).nonzero()[0]
    column = leaders.searchsorted(leader[free])
    basis = of_entries(table.of_group, free, column, units[leaders][column] / units[free])
    point = values.copy()
    point[free] = (np.bincount(column, values[free]) / np.bincount(column))[column]
    linear = [c for c in table.constraints if c.op == "==" and _is_linear(c, table)]
    if linear:
        basis = np.asarray(basis) * units[:, None]
        slack, slopes = table.evaluate([c.slack for c in linear], point, basis)
        size = np.linalg.norm(slopes, axis=1)
        size[size == 0] = 1
        slack, slopes = slack / size, slopes / size[:, None]
        if not (np.isfinite(slack).all() and np.isfinite(slopes).all()):
            raise ModelError(f"A constraint has no finite value: {listing(linear)}. Rewrite it.")
        step = np.linalg.lstsq(slopes, -slack, rcond=1e-10)[0]
        unmet = np.abs(slack + slopes @ step) > 1e-9 * (1 + np.abs(slack).max())
        if unmet.any():
            raise contradiction([c for c, broken in zip(linear, unmet, strict=True) if broken])
        point, basis = point + basis @ step, product(basis, null_space(slopes)) / units[:, None]
    remaining = tuple(c for c in table.constraints if not any(c is other for other in linear))
    return Subspace(point, basis, remaining)


def contradiction(constraints: list[Constraint]) -> ModelError:
    return ModelError(
        f"These constraints contradict each other or the model's fixed values and labels: "
        f"{listing(constraints)}. Remove or change one of them."
    )


def unconstrained_intercepts(table: ParameterTable) -> Array:
    """(rows,) bool: the free intercepts that share no label and enter no constraint."""
    alone = table.free & (table.cells.kind == INTERCEPT)
    for i, row in enumerate(table.rows):
        if row.label and table.labels[row.label] != i:
            alone[[i, table.labels[row.label]]] = False
    if table.constraints:
        labels, _ = table.uses([c.slack for c in table.constraints])
        alone[[table.labels[label] for label in labels]] = False
    return alone


def _is_linear(constraint: Constraint, table: ParameterTable) -> bool:
    labels, between = table.uses([constraint.slack])
    rows = {label: table.rows[table.labels[label]] for label in labels}
    known = {label: int(row.fixed is None) for label, row in rows.items()}
    for name, expression in between.items():
        known[name] = degree(expression, known)
    return degree(constraint.slack, known) <= 1
