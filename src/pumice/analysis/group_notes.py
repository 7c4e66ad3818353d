"""Notes where the model text, ``group_equal`` and ``group_partial`` differ about the groups."""

from collections.abc import Iterator, Mapping
from typing import Any

from pumice.errors import listing
from pumice.model.groups import equality_kind, partial_keys
from pumice.model.table import Parameter, ParameterTable
from pumice.options import EQUALITIES
from pumice.syntax.statements import Key, Statements, parameter_key


def group_notes(
    statements: Statements, table: ParameterTable, given: Mapping[str, Any]
) -> Iterator[str]:
    """Each is judged by the finished table, so that it says what the fit did."""
    kinds = given.get("group_equal", ())
    named = () if kinds == ("all",) or "group_equal" in given.get("mimicked", ()) else kinds
    kinds = EQUALITIES if kinds == ("all",) else kinds
    for kind in named:
        if all(equality_kind(row, table.variables) != kind for row in table.rows):
            yield f"The option group_equal='{kind}' has no effect: the model has no such parameter."
    if table.groups == 1:
        return
    texts = given.get("group_partial", ())
    exempt = dict.fromkeys(key for text in texts for key in partial_keys(text, table.rows))
    for rows in (_across_groups(table, key) for key in exempt):
        if reason := _idle_exception(statements, table, rows, kinds):
            yield f"group_partial has no effect on {rows[0].name}: {reason}."
    tied, apart, overruled = [], [], []
    for relation in () if statements.blocks else statements.relations:
        rows = _across_groups(table, key := parameter_key(relation.lhs, relation.op, relation.rhs))
        first, values = rows[0], relation.modifiers.get("fixed", ())
        covered = equality_kind(first, table.variables) in kinds
        if not covered and first.free and len(relation.modifiers.get("label", ())) == 1:
            tied.append(first.label)
        elif covered and key not in exempt and not _held_equal(rows):
            apart.append(first.name)
        elif covered and first.fixed is not None and None in values[1:] and not first.label:
            overruled += [first.name] * (key not in exempt)
    if tied:
        yield (
            f"The label {listing(dict.fromkeys(tied))} holds its parameter equal in all groups. "
            "For one label a group write c(a1, a2)*x."
        )
    if apart:
        yield (
            f"{listing(apart)} has labels or values that differ by group, so group_equal leaves it "
            "free to differ."
        )
    if overruled:
        yield (
            f"group_equal gives {listing(overruled)} the first group's value, although the model "
            "has NA for a later group. To free it there, name it in group_partial too."
        )


def _across_groups(table: ParameterTable, key: Key) -> list[Parameter]:
    places = (table.row_of.get((key, group)) for group in range(table.groups))
    return [table.rows[place] for place in places if place is not None]


def _held_equal(rows: list[Parameter]) -> bool:
    return len({row.label or row.name if row.fixed is None else row.fixed for row in rows}) == 1


def _idle_exception(
    statements: Statements, table: ParameterTable, rows: list[Parameter], kinds: tuple[str, ...]
) -> str:
    """Why naming a parameter in ``group_partial`` changes nothing; empty if it does."""
    first = rows[0]
    if not _held_equal(rows):
        covered = equality_kind(first, table.variables) in kinds
        return "" if covered else "group_equal does not cover it in the first place"
    if first.fixed is None:
        return f"the label {first.label} holds it equal in all groups. Write c(a1, a2)* for it"
    reason = f"it is fixed at {first.fixed:g} in every group"
    written = first.key in [(r.lhs, r.op, r.rhs) for r in statements.relations if r.modifiers]
    if first.op == "=~" and not written:
        reason += ", as the marker. To free it put another indicator first, or use std_lv=True"
    return reason
