"""The map from free parameters to the values of the table and to each group's moments."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pumice.arrays import Array, times
from pumice.model.constraints import solve_equalities, unconstrained_intercepts
from pumice.model.paths import Implied, Moments, PathModel
from pumice.model.table import COVARIANCE, INTERCEPT, PATH, ParameterTable
from pumice.syntax.statements import Constraint

_CANCELLED = 1e-11


def row_units(table: ParameterTable, scales: Array) -> Array:
    """The unit (..., rows) of each parameter, when the variables have the scales (..., G, m)."""
    kind, target, source, group = table.cells
    power = np.where(kind == PATH, -1.0, kind == COVARIANCE)
    return scales[..., group, target] * scales[..., group, source] ** power


@dataclass(frozen=True)
class Structure:
    """A parameter table, parametrized for the optimiser.

    The q free parameters are steps from an origin, measured in standard deviations of the
    variables, within the linear equalities. So they are all of one size whatever the units of
    the data, while fixed values and constraints keep the units that they were written in.
    """

    table: ParameterTable
    scales: Array  # (G, m) of the observed and the latent variables
    centres: Array  # (G, p) of the observed variables
    origin: Array  # (..., rows) in the data's units; an anchored intercept holds a mean
    basis: Array  # (rows, q) in standard units
    anchored: Array  # (rows,) bool; see PathModel
    constraints: tuple[Constraint, ...]  # those that the basis does not take care of

    @classmethod
    def around(
        cls,
        table: ParameterTable,
        values: Array,
        scales: Array,
        centres: Array,
        anchor: bool = True,
    ) -> "Structure":
        """The structure whose origin is nearest to the values (rows,)."""
        point, basis, remaining = solve_equalities(table, values, row_units(table, scales))
        anchored = unconstrained_intercepts(table) & anchor
        return cls(table, scales, centres, point, basis, anchored, remaining)

    @property
    def size(self) -> int:
        return self.basis.shape[1]

    @cached_property
    def units(self) -> Array:
        return row_units(self.table, self.scales)

    @cached_property
    def groups(self) -> list[PathModel]:
        p = self.centres.shape[1]
        centres = self.centres / self.scales[:, :p] * self.table.meanstructure
        base = self.origin / self.units
        return [
            PathModel.of(self.table, group, base, self.basis, self.anchored, centre)
            for group, centre in enumerate(centres)
        ]

    def implied(self, parameters: Array) -> list[Implied]:
        return [group.at(parameters) for group in self.groups]

    def linear_values(self, parameters: Array) -> Array:
        """The rows' values (..., rows), with means in place of the anchored intercepts."""
        return self.origin + parameters @ self.basis.T * self.units

    def values(self, parameters: Array, groups: list[Implied]) -> Array:
        """The rows' values (..., rows) in the data's units, given what the parameters imply."""
        values = self.linear_values(parameters)
        for group, implied in enumerate(groups if self.anchored.any() else ()):
            rows, variables = self._anchors(group)
            explained = times(
                implied.matrix[..., variables, : implied.mean.shape[-1]], implied.mean
            )
            values[..., rows] -= explained * self.units[rows]
        return values

    def jacobian(self, groups: list[Implied]) -> Array:
        """The derivatives (rows, q) of `values`."""
        slopes = self.basis.copy()
        for group, implied in enumerate(groups if self.anchored.any() else ()):
            rows, variables = self._anchors(group)
            model, size = implied.model, len(implied.mean)
            by_cell = implied.matrix[variables, :size] @ implied.directions(size).mean
            own_path = (model.kind == PATH) & (model.target == variables[:, None])
            by_cell += own_path * implied.mean.take(model.column, mode="clip")
            slopes[rows] -= by_cell @ model.slopes
        return slopes * self.units[:, None]

    def slack(self, parameters: Array) -> tuple[Array, Array]:
        """The remaining constraints' slacks (..., k) and their gradients (..., k, q).

        If the linear equalities imply a constraint, its gradient cancels up to rounding error, and
        must not count as a restriction. So a gradient is set to zero where it is tiny beside the
        slope in an arbitrary direction outside the equalities, along which nothing cancels.
        """
        slacks = [constraint.slack for constraint in self.constraints]
        arbitrary = np.cos(np.arange(len(self.basis)) ** 2) * self.table.free
        directions = np.column_stack([self.basis, arbitrary]) * self.units[:, None]
        values, slopes = self.table.evaluate(slacks, self.linear_values(parameters), directions)
        gradients, rounding = slopes[..., :-1], _CANCELLED * np.abs(slopes[..., -1:])
        return values, np.where(np.abs(gradients) < rounding, 0.0, gradients)

    def moved(self, parameters: Array) -> "Structure":
        """The same model with its origin at the parameters."""
        return replace(self, origin=self.linear_values(parameters))

    def with_predictors(self, moments: list[Moments]) -> "Structure":
        """The same model with the fixed predictors at these standardized moments."""
        if not self.table.exogenous.any():
            return self
        origin = np.broadcast_to(self.origin, (*moments[0].mean.shape[:-1], len(self.units))).copy()
        kind, target, source, groups = self.table.cells
        for group, (mean, cov) in enumerate(moments):
            rows = np.flatnonzero(self.table.exogenous & (groups == group))
            is_mean, variables = kind[rows] == INTERCEPT, target[rows]
            standard = np.where(is_mean, mean[..., variables], cov[..., variables, source[rows]])
            origin[..., rows] = (
                standard * self.units[rows] + is_mean * self.centres[group, variables]
            )
        return replace(self, origin=origin)

    def select(self, draws: Array | int) -> "Structure":
        return replace(self, origin=self.origin[draws]) if self.origin.ndim > 1 else self

    def _anchors(self, group: int) -> tuple[Array, Array]:
        rows = np.flatnonzero(self.anchored & (self.table.cells.group == group))
        return rows, self.table.cells.target[rows]
