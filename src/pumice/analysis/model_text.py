"""The model text as the options and the data's columns complete it, and notes on its reading."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from pumice.data.columns import Columns
from pumice.errors import OptionError, listing
from pumice.model.table import ParameterTable
from pumice.syntax.parser import parse_statements
from pumice.syntax.runs import numbered
from pumice.syntax.statements import Statements, parameter_key


def read_model(
    model: str | Statements, given: Mapping[str, Any], columns: Callable[[], Columns] | None = None
) -> Statements:
    """With ``auxiliary`` and ``constraints``. The ``columns`` are asked for only by a run."""
    between = partial(_between, columns) if columns else numbered
    statements = model if isinstance(model, Statements) else parse_statements(model, between)
    if "constraints" in given:
        added = parse_statements(given["constraints"])
        if added.relations or added.auxiliaries:
            raise OptionError(
                "constraints takes constraints and definitions only, such as 'a == b; c > 0'. "
                "Put the rest in the model."
            )
        statements = replace(
            statements,
            definitions=statements.definitions + added.definitions,
            constraints=statements.constraints + added.constraints,
        )
    return statements.with_auxiliaries(given.get("auxiliary", ()))


def _between(of_data: Callable[[], Columns], first: str, last: str) -> Sequence[str]:
    """The columns from one to the other; for factors, which are no columns, by their numbers."""
    columns = of_data()
    if first not in columns and last not in columns and (names := numbered(first, last)):
        return names
    columns.require([first, last], "variable")
    start, end = columns.place(first), columns.place(last)
    return [first, *columns.names[start + 1 : end], last] if start < end else []


def label_notes(statements: Statements, columns: Columns) -> Iterator[str]:
    """``y ~ x*w`` is a product in R's regressions, and here the label x on the path from w."""
    clashes: dict[str, str] = {}
    for relation in statements.relations:
        for label in relation.modifiers.get("label", ()):
            if label and label in columns:
                clashes.setdefault(label, f"{label} of '{relation}'")
    if clashes:
        yield (
            f"The label {listing(clashes.values())} is also the name of a column. Before * it only "
            "names the parameter; the product of two variables is written x:w."
        )


def reading_notes(statements: Statements, table: ParameterTable, std_lv: bool) -> Iterator[str]:
    """Where the text is read as in lavaan, and could be meant otherwise."""
    left = {
        parameter_key(r.lhs, r.op, r.rhs)
        for r in statements.relations
        if "fixed" not in r.modifiers
    }
    by_default = [
        row for row in table.rows if row.user and row.fixed is not None and row.key in left
    ]
    scales = [r for r in by_default if r.op == "~~" and r.lhs == r.rhs in table.variables.latent]
    if std_lv and scales:
        names = list(dict.fromkeys(row.lhs for row in scales))
        yield (
            f"With std_lv the variance of {listing(names)} stays fixed although the model names "
            f"it, as in lavaan. To free it write {names[0]} ~~ NA*{names[0]}."
        )
    if moved := [r for r in by_default if r.op == "=~" and r.fixed == r.start != 1]:
        yield (
            f"As in lavaan, start() on a marker fixes it at that value: "
            f"{listing(f'{row.name} = {row.fixed:g}' for row in moved)}. To free it add NA*."
        )
    for relation in statements.contested:
        outcome = "fixed" if None not in relation.modifiers["fixed"] else "free where it has NA"
        yield (
            f"'{relation}' is given both NA and a value. The first holds, as in lavaan, so it is "
            f"{outcome}. Keep one, and write a start value as start(0.5)*x."
        )


def run_notes(statements: Statements) -> list[str]:
    return [
        f"The run {run[0]} - {run[-1]} stands for {listing(run, 30)}." for run in statements.runs
    ]
