"""The independence model in closed form.

Without predictors or auxiliaries its likelihood is a product over the variables, so each one's
mean and variance are those of its own observed values.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pumice.arrays import Array
from pumice.estimation.solution import Solution
from pumice.model.paths import Moments
from pumice.model.structure import Structure
from pumice.model.table import INTERCEPT, ParameterTable
from pumice.options import Method


@dataclass(frozen=True)
class Independence(Solution):
    """A solution whose moments and likelihood need no pass through the path model."""

    @staticmethod
    def suits(model: Solution) -> bool:
        """Whether this model's baseline has the closed form."""
        space = model.target.space
        return (
            not (model.method.least_squares or model.table.variables.predictors)
            and space is space.of_model
            and all(rows.margins.size.all() for rows in model.target.rows)
        )

    @classmethod
    def beside(cls, model: Solution, table: ParameterTable, method: Method) -> "Independence":
        """The baseline ``table``, fitted to what the model was fitted to."""
        target, centres = model.target, model.structure.centres
        scales = model.structure.scales[:, : centres.shape[1]]
        _, means, variances = np.array([rows.margins for rows in target.rows]).swapaxes(0, 1)
        means, variances = centres + scales * means, scales**2 * variances
        kind, variable, _, group = table.cells
        is_mean = kind == INTERCEPT
        values = np.where(is_mean, means[group, variable], variances[group, variable])
        structure = Structure(table, scales, centres, values, np.eye(len(values)), is_mean, ())
        value = float(sum(rows.margins.deviance for rows in target.rows)) / 2
        objective, point = target.objective(structure), np.zeros(len(values))
        return cls(model.saturated, method, target, objective, point, value, True, 0)

    @cached_property
    def moments(self) -> list[Moments]:
        return [Moments(r.margins.mean, np.diag(r.margins.variance)) for r in self.target.rows]

    @property
    def group_values(self) -> Array:
        return np.array([rows.margins.deviance / 2 for rows in self.target.rows])
