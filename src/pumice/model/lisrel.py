"""The LISREL matrices of a parameter table."""

from typing import NamedTuple

import numpy as np

from pumice.arrays import Array
from pumice.model.paths import path_matrix
from pumice.model.table import SCALE, THRESHOLD, ParameterTable


class Labelled(NamedTuple):
    """A matrix with names for its rows and columns."""

    values: Array
    rows: list[str]
    columns: list[str]


def structural_variables(table: ParameterTable) -> list[str]:
    """The variables of β and ψ: the factors, and the observed variables that act like one.

    An observed variable in a regression, or covarying with such a variable or with a factor, is
    its own factor, with a loading of 1 and no error.
    """
    variables = table.variables
    members = {*variables.latent, *variables.outcomes, *variables.regressors}
    pairs = [{r.lhs, r.rhs} for r in table.rows if r.op == "~~" and r.lhs != r.rhs]
    while joining := [pair for pair in pairs if len(pair & members) == 1]:
        members.update(*joining)
    return [name for name in (*variables.latent, *variables.observed) if name in members]


def lisrel_matrices(
    table: ParameterTable, values: Array, group: int, unit: float = 1.0
) -> dict[str, Labelled]:
    """λ, θ, ψ, β, ν, α, τ and δ; ``unit`` is the loading of an observed variable on itself."""
    names, observed = table.variables.all, list(table.variables.observed)
    structural = structural_variables(table)
    size, p = len(names), len(observed)
    inner = np.array([names.index(name) for name in structural], dtype=np.intp)
    matrix = path_matrix(table, values, group)
    measured = np.where(np.isin(np.arange(p), inner)[:, None], 0.0, matrix[:p])
    loadings = measured[:, inner] + unit * (np.arange(p)[:, None] == inner)
    found = {
        "lambda": Labelled(loadings, observed, structural),
        "theta": Labelled(measured[:, size : size + p], observed, observed),
        "psi": Labelled(matrix[np.ix_(inner, size + inner)], structural, structural),
        "beta": Labelled(matrix[np.ix_(inner, inner)], structural, structural),
    }
    if table.meanstructure:
        found["nu"] = Labelled(measured[:, -1:], observed, ["intercept"])
        found["alpha"] = Labelled(matrix[inner, -1:], structural, ["intercept"])
    for name, kind in (("tau", THRESHOLD), ("delta", SCALE)) if table.is_ordinal else ():
        rows = table.ordered_rows(kind, group)
        labels = [r.lhs + f"|{r.rhs}" * (kind == THRESHOLD) for r in (table.rows[i] for i in rows)]
        found[name] = Labelled(
            values[rows, None], labels, ["threshold" if kind == THRESHOLD else "scales"]
        )
    return found
