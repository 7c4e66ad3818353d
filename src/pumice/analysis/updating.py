"""A model fitted again, with statements added or removed, or with other options or data."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pumice.analysis.fitted_model import FittedModel
from pumice.analysis.model_and_data import ModelAndData
from pumice.analysis.standardized_data import standardized_data
from pumice.errors import DataError, ModelError, listing, suggestion
from pumice.model.table import ParameterTable
from pumice.moments.observations import Observations
from pumice.options import as_list
from pumice.syntax.parser import parse_changes
from pumice.syntax.statements import Key, Relation, Statements, parameter_key

_Term = tuple[Key, str | None]  # with the label of its ``group:`` block
_IN_THE_TEXT = ("auxiliary", "constraints")
_OF_STATISTICS = ("sample_cov", "sample_mean", "sample_nobs")


def updated(
    fit: FittedModel, add: Any, remove: Any, data: Any, changes: Mapping[str, Any]
) -> FittedModel:
    """As if the text had been edited. What the defaults would bring back is fixed at 0."""
    if (asked := fit.specification) is None:
        raise ModelError("This fit does not keep its model and data. Fit the new model itself.")
    added, removed = _read(add, asked.statements), _read(remove, asked.statements)
    options = {name: value for name, value in asked.options.items() if name not in _IN_THE_TEXT}
    if data is not None:
        options = {name: value for name, value in options.items() if name not in _OF_STATISTICS}
    elif changes.get("sample_cov") is None and asked.data is not None:
        data = asked.data
        again = ModelAndData.of(asked.statements, data, options).data
        _check_unchanged(fit, standardized_data(again, fit.table, fit.method.missing, options)[0])
    statements, options = asked.statements, options | dict(changes)
    statements = replace(statements, auxiliaries=()) if "auxiliary" in changes else statements
    statements = _with(_without(statements, removed, fit.table), added)
    if asked.statements.two_level and {r.level for r in statements.relations} != {1, 2}:
        raise ModelError("That would leave a level without a formula. Fit the new model itself.")
    problem = ModelAndData.of(statements, data, options)
    table, stated = problem.table(asked.function, options), _by_key(statements)
    zeros = [
        replace(relation, modifiers={"fixed": (0.0,)})
        for key, relation in _by_key(removed).items()
        if _row(key, problem.statements) in table.row_of and key not in stated
    ]
    relations = (*statements.relations, *zeros)
    if zeros:
        problem = ModelAndData.of(replace(statements, relations=relations), data, options)
    found = problem.fit(asked.function, options)
    if removed.relations:
        found.input_notes += _side_effects(fit.table, found.table)
    return found


def _read(text: Any, model: Statements) -> Statements:
    if text is None:
        return Statements()
    return parse_changes("\n".join(map(str, as_list(text))), model.two_level, model.blocks)


def _by_key(statements: Statements) -> dict[_Term, Relation]:
    return {(parameter_key(r.lhs, r.op, r.rhs), r.group): r for r in statements.relations}


def _row(term: _Term, statements: Statements) -> tuple[Key, int]:
    return term[0], 0 if term[1] is None else statements.blocks.index(term[1])


def _without(statements: Statements, removed: Statements, table: ParameterTable) -> Statements:
    gone = _by_key(removed)
    for key, relation in gone.items():
        if _row(key, statements) not in table.row_of:
            offer = suggestion("".join(key[0]), (row.name for row in table.rows), 0.85)
            raise ModelError(f"The model has no '{relation}' to remove.{offer}")
        if relation.op in ("|", "~*~"):
            raise ModelError(f"'{relation}' cannot be removed. To fix or free it use add=.")
    kept: dict[str, Any] = {
        "relations": tuple(r for key, r in _by_key(statements).items() if key not in gone)
    }
    for kind in ("definitions", "constraints", "auxiliaries"):
        present, unwanted = getattr(statements, kind), list(map(str, getattr(removed, kind)))
        if absent := [each for each in unwanted if each not in map(str, present)]:
            raise ModelError(
                f"The model has no '{absent[0]}' to remove. Its {kind} are: "
                f"{listing(present) or 'none'}."
            )
        kept[kind] = tuple(each for each in present if str(each) not in unwanted)
    return replace(statements, **kept)


def _with(statements: Statements, added: Statements) -> Statements:
    """A term that is there already takes the new modifiers. Without any, it loses a fixed value."""
    relations = _by_key(statements)
    for key, new in _by_key(added).items():
        old = relations.get(key, new)
        kept = {k: v for k, v in old.modifiers.items() if new.modifiers or k != "fixed"}
        if old is not new and kept | new.modifiers == old.modifiers:
            raise ModelError(
                f"The model has '{new}' already. To free a marker write NA*, and for an equality "
                "across groups use group_partial."
            )
        relations[key] = replace(old, modifiers=kept | new.modifiers)
    redefined = {each.name for each in added.definitions}
    definitions = [each for each in statements.definitions if each.name not in redefined]
    return replace(
        statements,
        relations=tuple(relations.values()),
        definitions=(*definitions, *added.definitions),
        constraints=(*statements.constraints, *added.constraints),
        auxiliaries=(*statements.auxiliaries, *added.auxiliaries),
        exploratory=(*statements.exploratory, *added.exploratory),
    )


def _side_effects(old: ParameterTable, new: ParameterTable) -> Iterator[str]:
    """Removing a path can change a variable's role, and with it the defaults."""
    if left := [name for name in old.variables.observed if name not in new.variables.observed]:
        yield (
            f"{listing(left)} is no longer in the model, so the two fits are not nested. To keep a "
            "variable, fix its path at zero, as in add='y ~ 0*x'."
        )
    gained = [
        row.name
        for row in new.rows
        if (row.op, row.group, row.user, row.fixed) == ("~~", 0, False, None)
        and (row.key, 0) not in old.row_of
        and set(row.ends) <= set(old.variables.all)
    ]
    if gained:
        yield (
            f"Without what was removed, the defaults add {listing(gained)}. To prevent that, "
            "remove it too, or fix the path at zero, as in add='y ~ 0*x'."
        )


def _check_unchanged(fit: FittedModel, again: Observations) -> None:
    """A file or an array can have been overwritten since the fit."""
    old, new = fit.sample.source, again.source
    assert old is not None
    columns = dict(zip(new.names, getattr(new, "values", np.empty(0)).T, strict=True))
    for name, values in zip(old.names, old.values.T, strict=True):
        if name not in columns or not np.array_equal(values, columns[name], equal_nan=True):
            raise DataError(f"'{name}' in the data has changed since the fit. Pass data= again.")
