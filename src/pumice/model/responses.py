"""A path model with ordinal variables, and the statistics that it implies (Muthén, 1984).

Given the fixed predictors x, the other observed variables have the means m + Πx and the covariances
Σ. The response of an ordinal variable is seen only in units of its standard deviation, so with its
scale factor δ = 1/√Σ_jj the statistics are δ(τ − m), δΠ and δΣδ.

In the theta parameterization δ follows from the model. In the delta one it is a parameter, and the
residual variances are solved for: Σ_jj is linear in them.
"""

from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from pumice.arrays import Array, diagonal, solve_or_nan, times
from pumice.cache import cached_property
from pumice.matrices.sharing import Part
from pumice.model.paths import Implied, PathModel
from pumice.model.table import PATH, SCALE, THRESHOLD, ParameterTable


class Entries(NamedTuple):
    """The order of the statistics of p variables and k predictors, as in the first stage.

    It is: thresholds, the continuous variables' intercepts, slopes, the continuous variables'
    variances, and covariances. Each has a ``first`` variable, and a ``second`` one or else p.
    """

    first: Array  # (P,)
    second: Array  # (P,)
    thresholds: slice
    levels: slice  # the thresholds and intercepts
    slopes: slice
    moments: slice  # the variances and covariances

    @classmethod
    def of(cls, categories: Array, predictors: int) -> "Entries":
        p, continuous = len(categories), np.flatnonzero(categories == 0)
        cut, (a, b) = np.arange(p).repeat((categories - 1).clip(0)), np.triu_indices(p, 1)
        single = np.concatenate([cut, continuous, np.arange(p).repeat(predictors)])
        first = np.concatenate([single, continuous, a])
        second = np.concatenate([np.full(len(single), p), continuous, b])
        ends = len(cut), len(cut) + len(continuous), len(single)
        return cls(
            first, second, slice(ends[0]), slice(ends[1]), slice(*ends[1:]), slice(ends[2], None)
        )


class Conditional(NamedTuple):
    """The variables' regression on the fixed predictors, in the responses' own units."""

    intercepts: Array  # (..., p)
    slopes: Array  # (..., p, k)
    cov: Array  # (..., p, p)

    def raw(self, entries: Entries, thresholds: Array) -> Array:
        """(..., P) the statistics before the scale factors."""
        first, second = entries.first, entries.second
        levels = self.intercepts[..., first[entries.levels]]
        levels[..., entries.thresholds] = thresholds - levels[..., entries.thresholds]
        slopes = self.slopes.reshape(*levels.shape[:-1], -1)
        moments = self.cov[..., first[entries.moments], second[entries.moments]]
        return np.concatenate([levels, slopes, moments], axis=-1)

    def factors(self, entries: Entries, ordinal: Array) -> Array:
        """(..., P) what those are multiplied by, for the variables at these places."""
        scales = np.ones((*self.cov.shape[:-2], self.cov.shape[-1] + 1))
        scales[..., ordinal] = diagonal(self.cov)[..., ordinal] ** -0.5
        return scales[..., entries.first] * scales[..., entries.second]


@dataclass(frozen=True, kw_only=True)
class ResponseModel(PathModel):
    given: Array  # (k,) the fixed predictors among the observed variables
    others: Array  # (p,) the rest of those
    ordinal: Array  # (r,) the ordinal ones among the rest
    entries: Entries
    cut_base: Array  # (..., T + r) the thresholds, then the scale factors
    cut_slopes: Array  # (T + r, k)
    derived_rows: Array  # (r,) the table's rows that follow from the others
    delta: bool  # the parameterization

    @classmethod
    def around(
        cls, paths: PathModel, table: ParameterTable, group: int, base: Array, slopes: Part
    ) -> "ResponseModel":
        """From the table's standardized values (..., rows) and the group's slopes."""
        kind, target, _, groups = table.cells
        cuts = table.ordered_rows(THRESHOLD, group) + table.ordered_rows(SCALE, group)
        derived = np.flatnonzero(table.derived & (groups == group))
        others = np.setdiff1d(np.arange(paths.observed), table.fixed_predictors)
        return cls(
            **{field.name: getattr(paths, field.name) for field in fields(paths)},
            given=table.fixed_predictors,
            others=others,
            ordinal=np.flatnonzero(table.categories[others]),
            entries=Entries.of(table.categories[others], len(table.fixed_predictors)),
            cut_base=base[..., cuts],
            cut_slopes=slopes.values[table.of_group[group].searchsorted(cuts)],
            derived_rows=derived[np.argsort(target[derived])],
            delta=bool(kind[derived[0]] != SCALE),
        )

    @property
    def moves(self) -> Array:
        return self.widened(np.vstack([self.own_slopes, self.cut_slopes]))

    def at(self, parameters: Array) -> Implied:
        implied = super().at(parameters)
        cuts = self.cut_base + self.own_part(parameters) @ self.cut_slopes.T
        if self.delta:
            own, matrix = self._responses, implied.matrix
            scales = cuts[..., -len(own) :]
            variances = np.where(scales > 0, scales, np.nan) ** -2  # −δ would fit as well as δ
            gaps = variances - diagonal(self._given(implied).cov)[..., own]
            shares = implied.effects[..., own[:, None], own] ** 2
            added = solve_or_nan(shares, gaps[..., None])[..., 0]
            matrix[..., own, own + len(self.anchored)] += added
            implied = self._implied(matrix)
        return implied._replace(cuts=cuts)

    def conditional(self, implied: Implied) -> Conditional:
        y, x = self.others, self.given
        slopes = implied.effects[..., y[:, None], x]
        intercepts = implied.moments.mean[..., y] - times(slopes, implied.mean[..., x])
        return Conditional(intercepts, slopes, self._given(implied).cov[..., y[:, None], y])

    def statistics(self, implied: Implied) -> Array:
        """(..., P)."""
        found, entries = self.conditional(implied), self.entries
        raw = found.raw(entries, implied.cuts[..., entries.thresholds])
        return raw * found.factors(entries, self.ordinal)

    def jacobian(self, implied: Implied) -> Array:
        """Δ (..., P, k) by the parameters that are `used`."""
        y, x, entries, slopes = self.others, self.given, self.entries, self.own_slopes
        (u, v, mean), found = self._given(implied).directions(), self.conditional(implied)
        u, v = u[..., y, :], v[..., y, :]
        reach = implied.effects[..., x].take(self.column, -2, mode="clip").mT * (self.kind == PATH)
        means = mean[..., y, :] - u * times(reach.mT, implied.mean[..., x])[..., None, :]
        levels = (means @ slopes)[..., entries.first[entries.levels], :]
        cuts = entries.thresholds
        levels[..., cuts, :] = self.cut_slopes[cuts] - levels[..., cuts, :]
        of_slopes = u[..., None, :] * reach[..., None, :, :]
        of_slopes = of_slopes.reshape(*u.shape[:-2], len(y) * len(x), len(self.kind)) @ slopes
        a, b = entries.first[entries.moments], entries.second[entries.moments]
        moments = (u[..., a, :] * v[..., b, :] + v[..., a, :] * u[..., b, :]) @ slopes
        residual, log_scales = self._following(implied)
        if self.delta:
            effects = implied.effects[..., y[:, None], self._responses]
            moments += (effects[..., a, :] * effects[..., b, :]) @ residual
        delta = np.concatenate([levels, of_slopes, moments], axis=-2)
        raw = found.raw(entries, implied.cuts[..., cuts])
        if log_scales.any():
            delta += raw[..., None] * (self._powers @ log_scales)
        delta *= found.factors(entries, self.ordinal)[..., None]
        return delta

    def curvature(self, implied: Implied, pull: Array) -> Array:
        """The Hessian of pull′σ by the own parameters, as far as it comes from the paths in Σ."""
        found, entries, y = self.conditional(implied), self.entries, self.others
        weighted = pull * found.factors(entries, self.ordinal)
        by_cov = np.zeros((*pull.shape[:-1], self.observed, self.observed))
        moments, own = entries.moments, self._responses
        by_cov[..., y[entries.first[moments]], y[entries.second[moments]]] = weighted[..., moments]
        if not self.delta:
            by_scales = (pull * self.statistics(implied)) @ self._powers
            by_cov[..., own, own] = -by_scales / (2 * diagonal(found.cov)[..., self.ordinal])
        return self._given(implied).curvature(0 * by_cov[..., 0], (by_cov + by_cov.mT) / 2)

    def threshold_gaps(self, implied: Implied) -> tuple[Array, Array]:
        """The distances (..., k) between neighbouring thresholds, and their variables (k,)."""
        cuts = self.entries.thresholds
        owners = self.others[self.entries.first[cuts]]
        same = owners[1:] == owners[:-1]
        return np.diff(implied.cuts[..., cuts])[..., same], owners[1:][same]

    def derived(self, implied: Implied) -> Array:
        """(..., r) the values of the `derived_rows`."""
        own = self._responses
        if self.delta:
            return implied.matrix[..., own, own + len(self.anchored)]
        return diagonal(self._given(implied).cov)[..., own] ** -0.5

    def derived_slopes(self, implied: Implied) -> Array:
        """(r, k) their derivatives."""
        residual, log_scales = self._following(implied)
        return residual if self.delta else log_scales * self.derived(implied)[:, None]

    def _following(self, implied: Implied) -> tuple[Array, Array]:
        """The derivatives (..., r, k) of what is added to the residual variances, and of log δ."""
        own, given = self._responses, self._given(implied)
        u, v, _ = given.directions()
        moved = 2 * (u * v)[..., own, :] @ self.own_slopes
        variances = diagonal(given.cov)[..., own, None]
        if not self.delta:
            return 0 * moved, -moved / (2 * variances)
        log_scales = self.cut_slopes[-len(own) :] / implied.cuts[..., -len(own) :, None]
        shares = implied.effects[..., own[:, None], own] ** 2
        return solve_or_nan(shares, -2 * variances * log_scales - moved), log_scales

    def _given(self, implied: Implied) -> Implied:
        """The same with the covariances of all variables given the fixed predictors."""
        if not len(self.given):
            return implied
        size = len(self.anchored)
        residual = implied.matrix[..., size:-1].copy()
        residual[..., self.given[:, None], self.given] = 0
        return implied._replace(cov=implied.effects @ residual @ implied.effects.mT)

    @cached_property
    def _responses(self) -> Array:
        return self.others[self.ordinal]

    @cached_property
    def _powers(self) -> Array:
        """(P, r) the power of each scale factor in each statistic."""
        first, second = (each[:, None] == self.ordinal for each in self.entries[:2])
        return first + second.astype(float)
