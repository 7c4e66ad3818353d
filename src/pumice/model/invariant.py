"""A configural model's table with equalities over occasions and groups.

A parameter's *twins* are itself on the other occasions and in the other groups. What fixed a
variable's origin or unit is freed wherever equalities carry those over from an earlier twin. For
ordinal items the rules are those of `model.thresholds`.
"""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

from pumice.cache import cached_property
from pumice.errors import ModelError, listing
from pumice.model.groups import equality_kind
from pumice.model.occasions import Occasions
from pumice.model.table import Parameter, ParameterTable, automatic_label
from pumice.syntax.expressions import Expression, difference
from pumice.syntax.statements import Constraint, Key


@dataclass(frozen=True)
class Equalities:
    """The ``kinds`` are those of ``group_equal``, and the partial parameters are exempt."""

    table: ParameterTable
    kinds: Collection[str]
    occasions: Occasions
    group_partial: Collection[Key] = ()
    long_partial: Collection[Key] = ()

    @cached_property
    def twins(self) -> list[list[int]]:
        """The sets of rows to hold equal, each in the table's order."""
        first, found = self.occasions.first, dict[tuple, list[int]]()
        by_group = set(map(first, self.group_partial))
        for i, row in enumerate(self.table.rows):
            if equality_kind(row, self.table.variables) in self.kinds and not row.derived:
                place = (
                    row.key in self.long_partial and row.key,
                    first(row.key) in by_group and row.group,
                )
                found.setdefault((first(row.key), *place), []).append(i)
        return [sorted(rows, key=self._order) for rows in found.values() if len(rows) > 1]

    def imposed(self, stated: Collection[Key]) -> ParameterTable:
        """The table with the equalities. A value that the text has ``stated`` is never freed."""
        rows, constraints = list(self.table.rows), list(self.table.constraints)
        self._check_markers()
        for i in self._released():
            if rows[i].key not in stated:
                rows[i] = rows[i]._replace(fixed=None)
        for members in self.twins:
            constraints += _equate(rows, members)
        return replace(self.table, rows=tuple(rows), constraints=tuple(constraints))

    def _order(self, i: int) -> tuple[int, int]:
        row, occasions = self.table.rows[i], self.occasions
        series = (names for names in (*occasions.factors, *occasions.items) if row.lhs in names)
        return row.group, next(series, (row.lhs,)).index(row.lhs)

    @cached_property
    def _later(self) -> list[Parameter]:
        """The rows that equal an earlier twin."""
        return [self.table.rows[i] for members in self.twins for i in members[1:]]

    def _released(self) -> Iterator[int]:
        """The rows that need no longer set an origin or a unit."""
        table, later = self.table, self._later
        loadings = [row for row in later if row.op == "=~"]
        anchors = Counter((row.lhs, row.group) for row in later if row.op == "|")
        origins = {(row.lhs, row.group) for row in later if row.op == "~1"}
        means = {
            (r.lhs, r.group) for r in table.rows if r.op == "=~" and (r.rhs, r.group) in origins
        }
        units = {item for item, cuts in anchors.items() if cuts > 1 or item in origins}
        units |= {(row.lhs, row.group) for row in later if row.op == "~~"}
        units |= self._units_from_loadings(loadings, units)
        factors = {(row.lhs, row.group) for row in loadings}
        for i, row in enumerate(table.rows):
            variable, of_scale = (
                (row.lhs, row.group),
                row.op in ("~~", "~*~") and row.lhs == row.rhs,
            )
            if (row.op == "~1" and (variable in anchors or variable in means)) or (
                of_scale
                and (variable in factors or (variable in units and row.lhs in self._ordinal))
            ):
                yield i

    @cached_property
    def _ordinal(self) -> set[str]:
        return {row.lhs for row in self.table.rows if row.op == "|"}

    def _units_from_loadings(self, loadings: Sequence[Parameter], units: set) -> set:
        """Items without a unit take it from their equal loadings.

        Among those that such loadings link, one must have a unit or keep its own.
        """
        family: dict[tuple, set] = {}
        for row in loadings:
            ends = [(name, row.group) for name in row.ends]
            joined = set(ends).union(*(family.get(end, ()) for end in ends))
            family |= dict.fromkeys(joined, joined)
        observed, freed = self.table.variables.observed, set()
        have_unit = units | {
            end for end in family if end[0] in observed and end[0] not in self._ordinal
        }
        for item in ((row.rhs, row.group) for row in loadings if row.rhs in self._ordinal):
            if have_unit & (family[item] - {item}):
                freed.add(item)
            have_unit.add(item)
        return freed

    def _check_markers(self) -> None:
        """An equal loading would fix a second one beside each occasion's own marker."""
        for rows in ([self.table.rows[i] for i in members] for members in self.twins):
            markers = [row.rhs for row in rows if row.op == "=~" and row.fixed == 1]
            others = [row for row in rows if row.free]
            if markers and any(
                r.lhs == o.lhs and r.op == "=~" and r.fixed for r in self.table.rows for o in others
            ):
                raise ModelError(
                    f"{listing(dict.fromkeys(markers))} is a marker, and its match {others[0].rhs} "
                    "is not. Put the same item first on every occasion, or use std_lv=True."
                )


def _equate(rows: list[Parameter], members: Sequence[int]) -> list[Constraint]:
    """Give the rows one value or one label. Labels that the user gave stay, with a constraint."""
    values = [rows[i].fixed for i in members if rows[i].fixed is not None]
    if len(set(values)) > 1:
        raise ModelError(
            f"{listing(rows[i].name for i in members)} are to be equal, but are fixed at different "
            "values. Free them, or name them in long_partial or group_partial."
        )
    if values:
        for i in members:
            rows[i] = rows[i]._replace(fixed=values[0])
        return []
    given = list(dict.fromkeys(rows[i].label for i in members if rows[i].label))
    label, *others = given or [automatic_label(members[0])]
    for i in members:
        rows[i] = rows[i]._replace(label=rows[i].label or label)
    return [
        Constraint(
            label, "==", other, difference(Expression("name", label), Expression("name", other))
        )
        for other in others
    ]
