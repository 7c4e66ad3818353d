"""A parameter table as model text, which needs none of the options that shaped it."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

from pumice.model.table import Parameter, ParameterTable
from pumice.syntax.statements import Auxiliary, Product, Statements, plain

_AUTOMATIC = re.compile(r"\.p\d+\.")
_PREFIXES = {"=~": "l", "~": "b", "~~": "v", "~1": "i", "|": "t", "~*~": "s"}


def model_text(table: ParameterTable, written: Statements) -> str:
    """Every parameter but the predictors' moments, and those that follow from the others.

    The auxiliaries and the names of any ``group:`` blocks are those that were ``written``.
    """
    rows, renamed = _with_plain_labels(table)

    def side(text: str) -> str:
        if text in renamed:
            return quoted(renamed[text])
        return _AUTOMATIC.sub(
            lambda found: quoted(renamed[n]) if (n := found[0]) in renamed else n, text
        )

    lines = list(_in_blocks(table, rows, written.blocks))
    lines += [f"{quoted(d.name)} := {side(d.text)}" for d in table.definitions]
    lines += [f"{side(c.lhs)} {c.op} {side(c.rhs)}" for c in table.constraints]
    return "\n".join(lines + auxiliary_clause(written.auxiliaries))


def auxiliary_clause(auxiliaries: Iterable[Auxiliary]) -> list[str]:
    """Its one line, or none."""
    members = [" - ".join(quoted(n) for n in (a.first, a.last) if n) for a in auxiliaries]
    return [f"auxiliary = {' + '.join(dict.fromkeys(members))}"] * bool(members)


def _with_plain_labels(table: ParameterTable) -> tuple[list[Parameter], dict[str, str]]:
    """Automatic labels count rows, so in another text they would mean other parameters."""
    rows, expressions = list(table.rows), [d.expression for d in table.definitions]
    used, _ = table.uses(expressions + [c.slack for c in table.constraints])
    used += [c.lhs for c in table.constraints if c.lhs in table.labels]  # of a bound
    for i in (table.labels[name] for name in used):
        rows[i] = rows[i]._replace(label=rows[i].label or f".p{i + 1}.")
    taken = {*table.labels, *table.variables.all, *(d.name for d in table.definitions)}
    new: dict[str, str] = {}
    for row in rows:
        if _AUTOMATIC.fullmatch(row.label) and row.label not in new:
            names = (f"{_PREFIXES[row.op]}.{n}" for n in range(1, len(taken) + 2))
            taken.add(new.setdefault(row.label, next(n for n in names if n not in taken)))
    rows = [row._replace(label=new.get(row.label, row.label)) for row in rows]
    return rows, {name: rows[table.labels[name]].label for name in used}


def _in_blocks(
    table: ParameterTable, rows: Sequence[Parameter], blocks: Sequence[str]
) -> Iterator[str]:
    for groups in [[g] for g in range(len(blocks))] or [[*range(table.groups)]]:
        if blocks:
            yield f"group: {quoted(blocks[groups[0]])}"
        for level in range(1, table.variables.levels + 1):
            if table.variables.levels > 1:
                yield f"level: {level}"
            yield from _formulas(table, rows, groups, level)


def _formulas(
    table: ParameterTable, rows: Sequence[Parameter], groups: Sequence[int], level: int
) -> Iterator[str]:
    own = [row for row in rows if (row.group, row.level) == (groups[0], level)]
    markers = {row.lhs: row.key for row in reversed(own) if row.op == "=~" and not row.exploratory}
    blocks = table.exploratory.blocks if table.exploratory else []
    marks = {(factor, "=~"): f'efa("{plain(b.name)}")*' for b in blocks for factor in b.factors}
    terms = []
    for first in own:
        if (first.derived or first.lhs in table.roles(groups[0]).predictors) and not first.user:
            continue
        if any(block.has(first) for block in blocks) and first.op == "~~" and not first.user:
            continue  # these follow from the rotation, and from which loadings are equal
        across = [rows[table.row_of[first.key, g]] for g in groups]
        sets_scale = first.lhs in markers and first.key in (
            markers[first.lhs],
            (first.lhs, "~~", first.lhs),
        )
        terms.append((first.lhs, first.op, _term(across, sets_scale)))
    for (lhs, op), members in groupby(terms, lambda term: term[:2]):
        left = marks.get((lhs, op), "") + quoted(lhs)
        yield f"{left} {op.rstrip('1')} {' + '.join(term[2] for term in members)}"


def _term(rows: Sequence[Parameter], sets_scale: bool) -> str:
    """One parameter in all groups. As lavaan needs it, each modifier has a term of its own."""
    modifiers = []
    if sets_scale or any(row.fixed is not None for row in rows):
        values = [_number(row.fixed) for row in rows]
        modifiers.append(values[0] if len(set(values)) == 1 else _by_group(values))
    if any(row.start is not None for row in rows):
        modifiers.append(f"start({_by_group([_number(row.start) for row in rows])})")
    if any(row.label for row in rows):
        modifiers.append(_by_group([quoted(row.label) if row.label else "NA" for row in rows]))
    name = quoted(rows[0].rhs) if rows[0].rhs else "1"
    return " + ".join(f"{modifier}*{name}" for modifier in modifiers) or name


def _by_group(items: Sequence[str]) -> str:
    return items[0] if len(items) == 1 else f"c({', '.join(items)})"


def _number(value: float | None) -> str:
    return "NA" if value is None else repr(float(value)).removesuffix(".0")


def quoted(name: str) -> str:
    if isinstance(name, Product):
        return ":".join(map(quoted, name.parts))
    return plain(name) if re.fullmatch(r"[^\W\d][\w.]*", plain(name)) else f"`{plain(name)}`"
