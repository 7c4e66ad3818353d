"""Functions of the estimates: standardized solutions and R², with derivatives."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from pumice.arrays import Array, diagonal, inverse_or_nan, outer, times, within_groups
from pumice.cache import cached_property
from pumice.model.paths import path_matrix
from pumice.model.structure import Structure
from pumice.model.table import COVARIANCE, INTERCEPT, PATH, SCALE

Derived = Callable[[Array, Array | None], tuple[Array, Array]]
"""From the rows' values (..., rows) and their Jacobian (rows, q) to k quantities and theirs."""

STANDARDIZATIONS = ("std.all", "std.lv", "std.nox")


@dataclass(frozen=True)
class Totals:
    """The covariances of all variables, latent ones included, at the rows' values (..., rows)."""

    structure: Structure
    values: Array

    @cached_property
    def _parts(self) -> tuple[Array, Array]:
        """(I − B)⁻¹ and S for every group, (..., G, m, m), in the data's units."""
        table, scales = self.structure.table, self.structure.scales
        size, standard = scales.shape[1], self.values / self.structure.units
        matrix = np.stack([path_matrix(table, standard, g) for g in range(table.groups)], axis=-3)
        effects = inverse_or_nan(np.eye(size) - matrix[..., :size])
        return effects * outer(scales, 1 / scales), matrix[..., size:-1] * outer(scales, scales)

    @cached_property
    def cov(self) -> Array:
        effects, residual = self._parts
        return effects @ residual @ effects.mT

    @cached_property
    def mean(self) -> Array:
        kind, target, _, group = self.structure.table.cells
        rows, intercepts = kind == INTERCEPT, np.zeros(self._parts[0].shape[:-1])
        intercepts[..., group[rows], target[rows]] = self.values[..., rows]
        return times(self._parts[0], intercepts)

    @property
    def residual_variances(self) -> Array:
        return diagonal(self._parts[1])

    def variance_slopes(self, sums: Array) -> Array:
        """The derivatives (k, rows) of the variances of weighted sums (k, m).

        Each row of the table gets the derivative within its own group.
        """
        kind, target, source, group = self.structure.table.cells
        effects, cov = sums @ self._parts[0], sums @ self.cov
        partner = np.where(
            (kind == PATH)[:, None], cov[group, :, source], effects[group, :, source]
        )
        twice = (kind < INTERCEPT) * np.where(target == source, 1.0, 2.0)
        return (effects[group, :, target] * partner * twice[:, None]).T


@np.errstate(all="ignore")
def standardizing_factors(totals: Totals, kind: str) -> Array:
    """(..., rows) what each parameter is multiplied by.

    As in lavaan, a covariance of residuals becomes their correlation.
    """
    table = totals.structure.table
    cell, target, source, group = table.cells
    chosen = standardized_variables(totals.structure, kind)
    total = np.where(chosen, np.sqrt(diagonal(totals.cov)), 1.0)
    residual = np.where(chosen, np.sqrt(np.abs(totals.residual_variances)), 1.0)
    of_target, of_source = total[..., group, target], total[..., group, source]
    factors = (
        np.where(cell == PATH, of_source, np.where(cell >= INTERCEPT, 1, 1 / of_source)) / of_target
    )
    factors = np.where(cell == SCALE, np.where(chosen[target], 1 / totals.values, 1), factors)
    pairs = (cell == COVARIANCE) & (target != source)
    return np.where(
        pairs, 1 / (residual[..., group, target] * residual[..., group, source]), factors
    )


def standardizer(structure: Structure, kind: str) -> Derived:
    """The standardized solution, followed by the defined parameters computed from it."""
    table = structure.table
    cell, target, source, group = table.cells
    chosen = standardized_variables(structure, kind)

    @np.errstate(all="ignore")
    def standardize(values: Array, jacobian: Array | None) -> tuple[Array, Array]:
        totals = Totals(structure, values)
        factors = standardizing_factors(totals, kind)
        factors[~np.isfinite(factors)] = np.nan
        factors[np.isnan(factors) & (values == 0)] = 0
        standardized = values * factors
        if jacobian is None:
            return table.with_definitions(standardized)
        slopes = partial(standardized_slopes, totals, factors)
        return table.with_definitions(standardized, within_groups(jacobian, slopes))

    @np.errstate(all="ignore")
    def standardized_slopes(totals: Totals, factors: Array, jacobian: Array) -> Array:
        standardized = totals.values * factors
        # Derivatives (G, m, q) of the log standard deviations, total and residual.
        by_row = totals.variance_slopes(np.eye(len(chosen)))
        total = np.array(
            [by_row[:, group == g] @ jacobian[group == g] for g in range(table.groups)]
        )
        residual, variances = np.zeros_like(total), (cell == COVARIANCE) & (target == source)
        residual[group[variances], target[variances]] = jacobian[variances]
        total = np.nan_to_num(total * (chosen / (2 * diagonal(totals.cov)))[..., None])
        residual = np.nan_to_num(residual * (chosen / (2 * totals.residual_variances))[..., None])
        power = np.where(cell == PATH, 1.0, -1.0 * variances)[:, None]
        relative = np.where(
            ((cell == COVARIANCE) & ~variances)[:, None],
            -residual[group, target] - residual[group, source],
            power * total[group, source] - total[group, target],
        )
        direct = factors[:, None] * jacobian
        slopes = direct + standardized[:, None] * relative
        slopes[np.abs(slopes) <= 1e-12 * np.abs(direct)] = 0  # a variance that is 1 by construction
        slopes[(cell == SCALE) & chosen[target]] = 0
        return slopes

    return standardize


def standardized_variables(structure: Structure, kind: str) -> Array:
    variables = structure.table.variables
    spared = {"std.all": (), "std.lv": variables.observed, "std.nox": variables.predictors}[kind]
    return np.array([name not in spared for name in variables.all])


@np.errstate(all="ignore")
def explained_variance(structure: Structure, values: Array) -> list[tuple[int, str, float]]:
    """(group, variable, R²) for each dependent variable; NaN for a negative residual variance."""
    totals, table = Totals(structure, values), structure.table
    unexplained = totals.residual_variances / diagonal(totals.cov)
    explained = np.where(unexplained < -1e-7, np.nan, 1 - unexplained)
    return [
        (group, name, float(share))
        for group, shares in enumerate(explained)
        for name, share in zip(table.variables.all, shares, strict=True)
        if name in table.roles(group).dependent
    ]
