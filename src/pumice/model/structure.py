"""The map from free parameters to the values of the table and to each group's moments."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag

from pumice.arrays import Array, least_squares, times
from pumice.cache import cached_property
from pumice.matrices.sharing import Part, Sharing
from pumice.model.constraints import solve_equalities, unconstrained_intercepts
from pumice.model.paths import Implied, Moments, PathModel
from pumice.model.responses import ResponseModel
from pumice.model.table import COVARIANCE, INTERCEPT, PATH, ParameterTable
from pumice.syntax.statements import Constraint

_CANCELLED = 1e-11


def row_units(table: ParameterTable, scales: Array) -> Array:
    """The unit (..., rows) of each parameter, when the variables have the scales (..., G, m)."""
    kind, target, source, group = table.cells
    power = np.where(kind == PATH, -1.0, kind == COVARIANCE)
    return scales[..., group, target] * scales[..., group, source] ** power


def sheared_variables(shear: Array, size: int) -> Array:
    """(G, m) bool: the variables that a shear changes."""
    return np.pad((shear != np.eye(shear.shape[1])).any(1), ((0, 0), (size - shear.shape[1], 0)))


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
    basis: Array  # (rows, q) in standard units; for many groups a `BlockMatrix`
    anchored: Array  # (rows,) bool; see PathModel
    constraints: tuple[Constraint, ...]  # those that the basis does not take care of
    shear: Array | None = None  # (G, k, k) of the k factors; see `model.origins`

    @classmethod
    def around(
        cls,
        table: ParameterTable,
        values: Array,
        scales: Array,
        centres: Array,
        shear: Array | None = None,
    ) -> "Structure":
        """The structure whose origin is nearest to the values (rows,)."""
        point, basis, remaining = solve_equalities(table, values, row_units(table, scales))
        anchored = unconstrained_intercepts(table)
        if shear is not None:  # means can be mixed with means, and intercepts with intercepts
            kind, target, _, group = table.cells
            mixed = (kind == INTERCEPT) & sheared_variables(shear, scales.shape[1])[group, target]
            anchored[mixed] = anchored[mixed].all()
        return cls(table, scales, centres, point, basis, anchored, remaining, shear)

    @cached_property
    def size(self) -> int:
        return self.basis.shape[1]

    @cached_property
    def units(self) -> Array:
        return row_units(self.table, self.scales)

    @cached_property
    def of_intercepts(self) -> Array:
        """(q,) bool: the free parameters that move only intercepts."""
        found, others = np.ones(self.size, dtype=bool), self.table.cells.kind != INTERCEPT
        for rows, (used, slopes) in zip(self.table.of_group, self.parts, strict=True):
            found[used[slopes[others[rows]].any(axis=0)]] = False
        return found

    @cached_property
    def parts(self) -> list[Part]:
        """Each group's rows of the basis, in the parameters that move them."""
        return [Part.of(self.basis, rows) for rows in self.table.of_group]

    @cached_property
    def sharing(self) -> Sharing:
        return Sharing([part.columns for part in self.parts], self.size)

    @cached_property
    def groups(self) -> list[PathModel]:
        p = self.centres.shape[1]
        centres = self.centres / self.scales[:, :p] * self.table.meanstructure
        base = self.origin / self.units
        models = [
            PathModel.of(self.table, group, base, part, self.size, self.anchored, centre)
            for group, (part, centre) in enumerate(zip(self.parts, centres, strict=True))
        ]
        if self.table.is_ordinal:
            around = ResponseModel.around
            models = [around(m, self.table, g, base, self.parts[g]) for g, m in enumerate(models)]
        if self.shear is None:
            return models
        pairs = zip(models, self.shear, strict=True)
        return [model.sheared(block_diag(np.eye(p), shear)) for model, shear in pairs]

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
            explained = times(implied.matrix[..., : implied.mean.shape[-1]], implied.mean)
            values[..., rows] -= explained @ variables.T * self.units[rows]
        for implied in groups:
            if isinstance(model := implied.model, ResponseModel):
                values[..., model.derived_rows] = model.derived(implied)
        return values

    def jacobian(self, groups: list[Implied]) -> Array:
        """The derivatives (rows, q) of `values`."""
        parts = [self._own_jacobian(*each) for each in enumerate(groups)]
        return self.sharing.stacked(self.table.of_group, parts) * self.units[:, None]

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
        moved = replace(self, origin=self.linear_values(parameters))
        vars(moved).update(parts=self.parts, sharing=self.sharing)  # which no origin changes
        return moved

    def with_means(self, moments: list[Moments]) -> "Structure":
        """The same model with its intercepts where the implied means are nearest to these."""
        if not self.table.meanstructure:
            return self
        implied, totals = self.implied(np.zeros(self.size)), self.table.variables.totals
        pairs = zip(moments, implied, strict=True)
        gaps = np.concatenate([totals(m.mean - i.moments.mean) for m, i in pairs])
        if not self.of_intercepts.any() or not 1e-6 < np.abs(gaps).max() < np.inf:
            return self
        rows = list(np.arange(len(gaps)).reshape(len(implied), -1))
        parts = (totals(i.directions().mean @ i.model.own_slopes) for i in implied)
        slopes = self.sharing.stacked(rows, parts) * self.of_intercepts
        return self.moved(least_squares(slopes, gaps) * self.of_intercepts)

    def with_predictors(self, moments: list[Moments]) -> "Structure":
        """The same model with the fixed predictors at these standardized moments."""
        if not self.table.exogenous.any():
            return self
        origin = np.broadcast_to(self.origin, (*moments[0].mean.shape[:-1], len(self.units))).copy()
        kind, target, source, _ = self.table.cells
        for group, (mean, cov) in enumerate(moments):
            rows = (mine := self.table.of_group[group])[self.table.exogenous[mine]]
            is_mean, variables = kind[rows] == INTERCEPT, target[rows]
            standard = np.where(is_mean, mean[..., variables], cov[..., variables, source[rows]])
            origin[..., rows] = (
                standard * self.units[rows] + is_mean * self.centres[group, variables]
            )
        return replace(self, origin=origin)

    def select(self, draws: Array | int) -> "Structure":
        return replace(self, origin=self.origin[draws]) if self.origin.ndim > 1 else self

    def _own_jacobian(self, group: int, implied: Implied) -> Array:
        """The group's rows of the `jacobian`, in standard units and by the parameters it uses."""
        slopes, mine, model = (
            self.parts[group].values.copy(),
            self.table.of_group[group],
            implied.model,
        )
        if model.anchored.any():
            size, variables = len(implied.mean), self._anchors(group)[1]
            by_cell = variables @ implied.matrix[:, :size] @ implied.directions(size).mean
            own_path = (model.kind == PATH) * variables[:, model.target]
            by_cell += own_path * implied.mean.take(model.column, mode="clip")
            slopes[self.anchored[mine]] -= by_cell @ model.own_slopes
        if isinstance(model, ResponseModel):
            slopes[mine.searchsorted(model.derived_rows)] = model.derived_slopes(implied)
        return slopes

    def _anchors(self, group: int) -> tuple[Array, Array]:
        """The anchored rows (k,), and their variables (k, m) as sums of the path model's."""
        rows = (mine := self.table.of_group[group])[self.anchored[mine]]
        back = self.groups[group].unshear
        variables = np.eye(self.scales.shape[1]) if back is None else back
        return rows, variables[self.table.cells.target[rows]]
