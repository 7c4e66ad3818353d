"""The moments that a model text implies, when its parameters take the values written in it."""

from dataclasses import replace

import numpy as np

from pumice.arrays import Array, inverse_or_nan
from pumice.errors import ModelError, Noted, listing
from pumice.model.completion import build_table
from pumice.model.paths import Moments, path_matrix
from pumice.model.table import COVARIANCE, SCALE, Parameter, ParameterTable
from pumice.options import TableOptions
from pumice.syntax.statements import Statements, plain

# Nothing is fixed by default, so a row has a value only if the text gives it one.
_AS_WRITTEN = TableOptions(fixed_x=False, auto_fix_first=False, auto_fix_single=False)


def stated_values(
    statements: Statements, groups: int, standardized: bool
) -> Noted[tuple[ParameterTable, Array]]:
    """The table and each row's value. A response without a stated variance has 1 / δ² in all."""
    scaled = any(relation.op == "~*~" for relation in statements.relations)
    options = replace(_AS_WRITTEN, parameterization="delta" if scaled else "theta")
    table = build_table(replace(statements, exploratory=()), options, groups)
    _check_auxiliaries(statements, table)
    kind, target, source, of_group = table.cells
    values, variances = _written_values(table), (kind == COVARIANCE) & (target == source)
    of_responses = variances & np.isin(target, np.flatnonzero(table.categories))
    values[table.derived | (of_responses & ~np.array([row.user for row in table.rows]))] = np.nan
    unvalued = np.isnan(values)
    loadings = np.array([row.op == "=~" for row in table.rows])
    values[unvalued] = (variances | loadings | (kind == SCALE))[unvalued]
    solved = unvalued & (of_responses | (variances & standardized))
    for group in range(groups) if solved.any() else ():
        rows = np.flatnonzero(solved & (of_group == group))
        values[rows] = _for_unit_variances(table, values, rows, group)
    _check_constraints(table, values)
    notes = _default_notes(table, values, unvalued & ~solved)
    if negative := [table.rows[i].name for i in np.flatnonzero(variances & (values < 0))]:
        notes.append(f"The population's variance {listing(negative)} is negative.")
    return Noted((table, values), notes)


def observed_moments(table: ParameterTable, values: Array, group: int) -> Moments:
    return _moments(table, values, group).leading(len(table.variables.observed))


def _written_values(table: ParameterTable) -> Array:
    """(rows,) fixed values and start() values, which spread along labels; NaN for the rest."""
    starts: dict[str, float] = {}
    for label, start in ((row.label, row.start) for row in table.rows):
        if label and start is not None and starts.setdefault(label, start) != start:
            raise ModelError(
                f"The parameters labelled '{label}' are to be equal, but their start() values "
                "differ. Give them one value, or two labels."
            )
    values = [starts.get(row.label, row.start) if row.free else row.fixed for row in table.rows]
    return np.array(values, dtype=float)


def _effects(matrix: Array) -> Array:
    """(I − B)⁻¹ of a path matrix."""
    size = len(matrix)
    effects = inverse_or_nan(np.eye(size) - matrix[:, :size])
    if not np.isfinite(effects).all():
        raise ModelError(
            "The population has a feedback loop whose paths multiply to 1, so it implies no "
            "moments. Make the paths of the loop smaller."
        )
    return effects


def _moments(table: ParameterTable, values: Array, group: int) -> Moments:
    """Those of all variables, the latent ones included."""
    matrix = path_matrix(table, values, group)
    effects = _effects(matrix)
    return Moments(effects @ matrix[:, -1], effects @ matrix[:, len(matrix) : -1] @ effects.T)


def _for_unit_variances(table: ParameterTable, values: Array, rows: Array, group: int) -> Array:
    """The values of these variance rows that give their variables a total variance of 1."""
    variables = table.cells.target[rows]
    effects = _effects(path_matrix(table, values, group))[np.ix_(variables, variables)]
    cov, scales = _moments(table, values, group).cov, table.ordered_rows(SCALE, group)
    wanted = np.ones(len(cov))
    wanted[table.cells.target[scales]] = values[scales] ** -2.0
    surplus = (cov.diagonal() - wanted)[variables]
    found = values[rows] - np.linalg.lstsq(effects**2, surplus)[0]
    if (found < -1e-12).any():
        names = list(dict.fromkeys(table.rows[i].lhs for i in rows[found < -1e-12]))
        remedy = "leave out standardized=True"
        if any(row.op == "|" and row.lhs == names[0] for row in table.rows):
            remedy = f"state the residual variance, as in {names[0]} ~~ 1*{names[0]}"
        raise ModelError(
            f"The paths into {listing(names)} explain a variance above 1, so the values cannot be "
            f"standardized ones. Make them smaller, or {remedy}."
        )
    return found.clip(0)


def _check_auxiliaries(statements: Statements, table: ParameterTable) -> None:
    named = [name for a in statements.auxiliaries for name in (a.first, a.last) if name]
    if absent := [name for name in named if name not in map(plain, table.variables.observed)]:
        raise ModelError(
            f"The population says nothing about the auxiliary {listing(absent)}. Relate it to the "
            f"other variables, as in {absent[0]} ~~ 0.3*{table.variables.observed[0]}."
        )


def _check_constraints(table: ParameterTable, values: Array) -> None:
    slacks, _ = table.evaluate([each.slack for each in table.constraints], values)
    for constraint, slack in zip(table.constraints, slacks, strict=True):
        if not (abs(slack) if constraint.op == "==" else -slack) < 1e-8:
            raise ModelError(
                f"The population's values break its constraint {constraint}. A constraint sets no "
                "value: write each one before its term, as in y ~ 0.5*x."
            )


def _default_notes(table: ParameterTable, values: Array, defaulted: Array) -> list[str]:
    """A term that is written without a value is likely an oversight, unless it is a marker."""
    markers = {row.lhs: row.rhs for row in reversed(table.rows) if row.op == "=~"}

    def overlooked(row: Parameter) -> bool:
        return row.user and not (row.op == "=~" and markers[row.lhs] == row.rhs)

    terms = [
        f"{row.name} = {value:g}"
        for row, value, default in zip(table.rows, values, defaulted, strict=True)
        if default and overlooked(row)
    ]
    note = (
        f"Terms of the population that have no value take the defaults: {listing(terms)}. To "
        "choose a value, write it before the term, as in y ~ 0.5*x."
    )
    return [note] if terms else []
