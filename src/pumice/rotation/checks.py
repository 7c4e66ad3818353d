"""Whether a model can be rotated: all that it fixes, equates or leaves out must survive that.

It is tried with arbitrary values and an arbitrary rotation.
"""

from collections.abc import Iterator

import numpy as np

from pumice.arrays import Array
from pumice.errors import ModelError, listing
from pumice.model.constraints import solve_equalities
from pumice.model.paths import path_matrix
from pumice.model.table import COVARIANCE, ParameterTable
from pumice.rotation.families import Family, families
from pumice.syntax.statements import Constraint

_ROUNDING = 1e-8


def check_rotatable(table: ParameterTable) -> None:
    """Raise a ModelError that names the first obstacle."""
    random, (kind, target, source, _) = np.random.default_rng(0), table.cells
    drawn = random.uniform(0.02, 0.05, len(kind)) + ((kind == COVARIANCE) & (target == source))
    values = np.array([np.nan if row.fixed is None else row.fixed for row in table.rows])
    values = solve_equalities(table, np.where(np.isnan(values), drawn, values), drawn**0).point
    for family in families(table):
        for fault in _faults(family, values, random):
            raise ModelError(
                f'The factors of efa("{family.first.name}") cannot be rotated: {fault}'
            )
        _ = family.target


def _faults(family: Family, values: Array, random: np.random.Generator) -> Iterator[str]:
    yield from _in_the_blocks(family)
    table, m = family.table, len(family.first.factors)
    turn = np.linalg.qr(random.standard_normal((m, m))).Q
    if not family.model.rotation.orthogonal:
        turn += random.uniform(0, 0.2, (m, m))
    change = (turn / np.linalg.norm(turn, axis=0)).T @ family.uncorrelated(values)[1]
    change = change * np.sign(change) if m == 1 else change  # a sign is only turned if it may be
    after = family.transformed(values, change)
    yield from _absent_rows(family, values, change)
    moved, rows = np.abs(after - values) > _ROUNDING, table.rows
    if fixed := [rows[i].name for i in np.flatnonzero(moved & ~table.free)]:
        yield (
            f"{listing(fixed)} is fixed, and a rotation would change it. Free it, or fix the same "
            "parameter of every factor in the block at 0."
        )
    firsts = [table.labels[row.label] if row.label else i for i, row in enumerate(rows)]
    if apart := [rows[i].name for i in np.flatnonzero(np.abs(after - after[firsts]) > _ROUNDING)]:
        yield (
            f"{listing(apart)} is held equal to another parameter, and a rotation would part them. "
            "An equality must cover every factor of two blocks with equal loadings. To label "
            "loadings, give each factor a formula of its own."
        )
    constraints = [
        each for each in table.constraints if not _keeps_a_variance_positive(table, each)
    ]
    slacks, _ = table.evaluate([each.slack for each in constraints], np.array([values, after]))
    for constraint, (old, new) in zip(constraints, slacks.T, strict=True):
        if abs(new - old) > _ROUNDING:
            yield f"a rotation would break '{constraint}'. Remove it; wald_test() can test it."


def _in_the_blocks(family: Family) -> Iterator[str]:
    rows, m = family.table.rows, len(family.first.factors)
    if unlike := [block.name for block in family.blocks if len(block.factors) != m]:
        yield f'efa("{unlike[0]}") shares their loadings, with another number of factors.'
    loadings = [rows[i] for block in family.blocks for i in family.loadings_of(block).flat]
    if valued := [row.name for row in loadings if (row.fixed, row.start) != (None, None)]:
        yield (
            f"{listing(valued)} has a fixed or start value. Remove it; rotation='target' draws "
            "loadings towards given values."
        )
    own, others = family.covariances.diagonal(), family.correlations
    if scaled := [rows[i].name for i in own if rows[i].fixed != 1]:
        yield f"{listing(scaled)} must be 1. Remove its modifier."
    wanted = 0 if family.model.rotation.orthogonal else None
    if contrary := [rows[i].name for i in others if rows[i].fixed != wanted]:
        yield (
            f"the rotation decides {listing(contrary)}. Remove its modifier, and choose with "
            "rotation_args={'orthogonal': True} or False."
        )


def _absent_rows(family: Family, values: Array, change: Array) -> Iterator[str]:
    table, names = family.table, family.table.variables.all
    for group in sorted({block.group for block in family.blocks}):
        present = path_matrix(table, np.ones(len(values)), group) != 0
        filled = np.abs(family.transformed_paths(values, change, group)) > _ROUNDING
        terms = {
            f"{names[i]} ~ {names[j]}"
            if j < len(names)
            else " ~~ ".join(sorted((names[i], names[j - len(names)])))
            for i, j in np.argwhere(filled & ~present)
        }
        if terms:
            yield (
                "a rotation mixes them, so whatever is related to one must be related to all. Add "
                f"{listing(sorted(terms))}."
            )


def _keeps_a_variance_positive(table: ParameterTable, constraint: Constraint) -> bool:
    row = table.rows[table.labels.get(constraint.lhs, 0)]
    is_variance = constraint.lhs in table.labels and (row.op, row.rhs) == ("~~", row.lhs)
    return is_variance and (constraint.op, constraint.rhs) == (">", "0")
