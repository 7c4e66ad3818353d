"""Bounds on parameters, from ``lower()``, ``upper()`` and the option ``bounds``."""

import math
from collections.abc import Iterator

from pumice.model.table import Parameter, automatic_label
from pumice.model.variables import Variables
from pumice.syntax.expressions import Expression, difference
from pumice.syntax.statements import Constraint


def stated_bounds(rows: list[Parameter], modifiers: dict[int, dict]) -> Iterator[Constraint]:
    for i, mine in modifiers.items():
        for kind, op in (("lower", ">"), ("upper", "<")):
            if mine.get(kind) is not None and math.isfinite(mine[kind]):
                yield _bound(rows, i, op, mine[kind])


def variance_bounds(
    rows: list[Parameter], modifiers: dict[int, dict], variables: Variables, bounds: str
) -> Iterator[Constraint]:
    """Zero below each free variance that ``bounds`` covers, unless it has a ``lower()``."""
    if bounds == "none":
        return
    by_choice = {"pos.ov.var": variables.observed, "pos.lv.var": variables.latent}
    covered = set(by_choice.get(bounds, variables.all)) - set(variables.predictors)
    bounded = {rows[i].label or i for i, mine in modifiers.items() if mine.get("lower") is not None}
    for i, row in enumerate(rows):
        is_variance = row.op == "~~" and row.lhs == row.rhs
        if is_variance and row.free and row.lhs in covered and (row.label or i) not in bounded:
            bounded.add(row.label or i)
            yield _bound(rows, i, ">", 0.0)


def _bound(rows: list[Parameter], i: int, op: str, limit: float) -> Constraint:
    sides = [Expression("name", automatic_label(i)), Expression("number", limit)]
    slack = difference(*(sides if op == ">" else sides[::-1]))
    return Constraint(rows[i].label or rows[i].name, op, f"{limit:g}", slack)
