"""The parameters of a summary, in lavaan's sections."""

from collections.abc import Mapping, Sequence
from itertools import product

from pumice.arrays import Array
from pumice.model.table import Parameter, ParameterTable
from pumice.report.document import Block, Row, number, numbers
from pumice.syntax.statements import level_of, plain

_HEADERS = {
    "est": "Estimate",
    "se": "Std.Err",
    "z": "z-value",
    "t_z": "t-value",
    "df": "df",
    "t_pvalue": "P(>|t|)",
    "pvalue": "P(>|z|)",
    "bootstrap_pvalue": "P(boot)",
    "ci_lower": "ci.lower",
    "ci_upper": "ci.upper",
    "std_lv": "Std.lv",
    "std_all": "Std.all",
    "fmi": "FMI",
}
_SECTIONS = {
    "=~": "Latent Variables",
    "~": "Regressions",
    "~~": "Covariances",
    "~1": "Intercepts",
    "|": "Thresholds",
    "variance": "Variances",
    "~*~": "Scales y*",
}
_ONLY_IF_FREE = {"se", "z", "t_z", "df", "t_pvalue", "pvalue", "bootstrap_pvalue", "fmi"}


def section_of(row: Parameter) -> str:
    return _SECTIONS["variance" if row.op == "~~" and row.lhs == row.rhs else row.op]


def parameter_blocks(
    table: ParameterTable,
    labels: Sequence[object],
    levels: Sequence[str],
    columns: Mapping[str, Array],
    explained: Sequence[tuple[int, str, float]],
    slacks: Array,
) -> list[Block]:
    """``columns`` run over the table's rows and then its defined parameters."""
    headers = tuple(_HEADERS[name] for name in columns)
    cells = _cells(table, columns)
    blocks = []
    for (group, label), (level, unit) in product(enumerate(labels), enumerate(levels, 1)):
        if len(labels) > 1 and level == 1:
            blocks.append(Block("heading", f"Group {group + 1} [{label}]:"))
        if len(levels) > 1:
            blocks.append(Block("heading", f"Level {level} [{unit}]:"))
        members: dict[str, list[int]] = {title: [] for title in _SECTIONS.values()}
        for i in table.of_group[group].tolist():
            if (row := table.rows[i]).level == level and not row.exogenous:
                members[section_of(row)].append(i)
        blocks += [
            Block("parameters", title, headers, _rows(table, rows, cells))
            for title, rows in members.items()
            if rows
        ]
        own = [(n, r2) for g, n, r2 in explained if (g, level_of(n)) == (group, level)]
        if shares := tuple(Row(plain(name), (number(r2),), 1) for name, r2 in own):
            blocks.append(Block("parameters", "R-Square", ("Estimate",), shares))
    defined = zip(table.definitions, cells[len(table.rows) :], strict=True)
    if table.definitions:
        blocks.append(
            Block(
                "parameters",
                "Defined Parameters",
                headers,
                tuple(Row(d.name, c, 1) for d, c in defined),
            )
        )
    if table.constraints:
        rows_ = (
            Row(str(c), (number(abs(s)),), 1)
            for c, s in zip(table.constraints, slacks, strict=True)
        )
        blocks.append(Block("figures", "Constraints", ("|Slack|",), tuple(rows_)))
    return blocks


def _cells(table: ParameterTable, columns: Mapping[str, Array]) -> list[tuple[str, ...]]:
    """Each row's figures. A fixed parameter has no error, and what does not vary has no test."""
    texts = {name: numbers(column.tolist()) for name, column in columns.items()}
    errors = columns["se"].tolist() if "se" in columns else []
    fixed = [i for i, row in enumerate(table.rows) if not row.free]
    constant = [i for i, error in enumerate(errors) if error == 0] if errors else fixed
    for name in texts.keys() & _ONLY_IF_FREE:
        for i in fixed if name == "se" else constant:
            texts[name][i] = ""
    return list(zip(*texts.values(), strict=True))


def _rows(
    table: ParameterTable, members: list[int], cells: list[tuple[str, ...]]
) -> tuple[Row, ...]:
    first, mine = table.rows[members[0]], [(table.rows[i], cells[i]) for i in members]
    dependent = table.roles(first.group).dependent
    if section_of(first) in ("Intercepts", "Variances"):
        return tuple(
            Row(plain(p.lhs), figures, 1, p.label, p.lhs in dependent) for p, figures in mine
        )
    if first.op in ("|", "~*~"):
        return tuple(Row(p.lhs + f"|{p.rhs}" * (p.op == "|"), each, 1, p.label) for p, each in mine)
    dotted = dependent if first.op == "~~" else ()
    by_lhs: dict[str, list[Row]] = {}
    for p, figures in mine:
        if p.lhs not in by_lhs:
            by_lhs[p.lhs] = [Row(f"{plain(p.lhs)} {p.op}", residual=p.lhs in dotted)]
        by_lhs[p.lhs].append(Row(plain(p.rhs), figures, 1, p.label, p.rhs in dotted))
    return tuple(row for rows in by_lhs.values() for row in rows)
