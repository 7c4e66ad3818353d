"""A two-level model with one of its levels saturated, so that any misfit is the other's."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations_with_replacement

from pumice.arrays import Array
from pumice.errors import Noted, listing
from pumice.model.table import Parameter, ParameterTable
from pumice.model.variables import Variables
from pumice.syntax.expressions import Expression
from pumice.syntax.statements import level_of


def saturated_at(
    table: ParameterTable, level: int, unobserved: list[Array]
) -> Noted[ParameterTable]:
    """``unobserved`` has each group's pairs (p, p) that no data inform."""
    rows: list[Parameter] = []
    for group in range(table.groups):
        rows += [row for row in table.rows if row.group == group and row.level != level]
        rows += _free_moments(table, level, group, unobserved[group])
    # The labels of the rows that stay, by names that do not depend on the rows' places.
    kept = {row.label: row.label for row in rows if row.label}
    kept |= {
        label: table.rows[i].name
        for label, i in table.labels.items()
        if table.rows[i].level != level
    }

    def stays(expression: Expression) -> bool:
        return kept.keys() >= set(table.uses([expression])[0])

    variables, *blocks = (_without(each, level) for each in (table.variables, *table.blocks))
    rotated = table.exploratory.without(level) if table.exploratory else None
    found = replace(
        table,
        rows=tuple(map(rotated.scaled, rows) if rotated else rows),
        exploratory=rotated,
        variables=variables,
        blocks=tuple(blocks),
        definitions=tuple(
            replace(d, expression=_renamed(d.expression, kept))
            for d in table.definitions
            if stays(d.expression)
        ),
        constraints=tuple(
            replace(c, slack=_renamed(c.slack, kept)) for c in table.constraints if stays(c.slack)
        ),
    )
    other = {row.label for row in table.rows if row.label and row.free and row.level == level}
    across = [*(other & kept.keys())]
    across += [
        str(c)
        for c in table.constraints
        if not stays(c.slack) and kept.keys() & table.uses([c.slack])[0]
    ]
    note = f"The fit of one level leaves out what ties it to the other: {listing(sorted(across))}."
    return Noted(found, [note] * bool(across))


def _free_moments(
    table: ParameterTable, level: int, group: int, unobserved: Array
) -> Iterator[Parameter]:
    own, place = table.roles(group), table.variables.observed.index
    names = [name for name in own.observed if level_of(name) == level]
    fixed = set(own.predictors if table.exogenous.any() else ())
    for a, b in combinations_with_replacement(names, 2):
        given = {a, b} <= fixed
        value = float(a == b) if unobserved[place(a), place(b)] and not given else None
        yield Parameter(a, "~~", b, group, value, exogenous=given)
    for name in names:
        held = name in own.split or (unobserved[place(name), place(name)] and name not in fixed)
        yield Parameter(name, "~1", "", group, 0.0 if held else None, exogenous=name in fixed)


def _without(variables: Variables, level: int) -> Variables:
    def others(names: frozenset[str]) -> frozenset[str]:
        return frozenset(name for name in names if level_of(name) != level)

    return replace(
        variables,
        latent=tuple(name for name in variables.latent if level_of(name) != level),
        indicators=others(variables.indicators),
        outcomes=others(variables.outcomes),
        regressors=others(variables.regressors),
    )


def _renamed(expression: Expression, names: dict[str, str]) -> Expression:
    if expression.kind == "name":
        return expression._replace(value=names.get(expression.value, expression.value))
    return expression._replace(parts=tuple(_renamed(part, names) for part in expression.parts))
