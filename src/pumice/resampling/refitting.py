"""Refitting a model under many sets of row weights at once."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pumice.arrays import Array
from pumice.errors import PumiceError
from pumice.estimators.estimator import Estimator
from pumice.model.rescaling import Rescaling
from pumice.model.structure import Structure
from pumice.model.table import ParameterTable
from pumice.optimise.admissibility import improper
from pumice.optimise.climbing import climb
from pumice.optimise.estimates import Estimates
from pumice.optimise.minimiser import Effort
from pumice.optimise.objective import ModelObjective
from pumice.resampling.units import Units
from pumice.rotation.echelon import in_echelon_form
from pumice.rotation.solutions import draws_like

_TOLERANCE = 1e-8  # puts a draw within 1e-4 standard errors of its optimum
_BRIEF = 60  # iterations of all draws together; one that needs more is fitted by itself
_BATCH_CELLS = 2_000_000


class Draws(NamedTuple):
    """The results of D refits; NaN for those that failed."""

    values: Array  # (D, rows), followed under FIML by the saturated correlates' parameters
    statistics: Array  # (D,) the standard test statistic, if it was asked for
    improper: Array  # (D,) bool
    faults: Array  # (D,) text: what a draw's rows lacked, if that is why it failed

    @property
    def failed(self) -> Array:
        return np.isnan(self.values.sum(axis=1))


@dataclass(frozen=True)
class Refitter:
    """All that a worker needs to refit one model, starting from its estimates."""

    estimator: Estimator
    units: Units
    rescaling: Rescaling  # of the markers, so that a weak one can change its sign
    structure: Structure  # the relaxed model, with its origin at the start
    point: Array
    values: Array  # (rows,) which the draws' factors are aligned with
    tested: bool  # whether the draws' statistics are wanted
    table: ParameterTable  # the user's, in which exploratory factors are rotated

    @classmethod
    def of(cls, estimator: Estimator, estimates: Estimates, tested: bool = False) -> "Refitter":
        table, values, estimates = estimates.table, estimates.values, in_echelon_form(estimates)
        start, steps = estimates.here, estimates.stationary
        if steps is not None:  # a path that started at zero would stay there
            away = steps @ np.sign(steps[np.abs(steps).argmax(axis=0), range(steps.shape[1])])
            start, values = replace(start, origin=start.origin + away), values + away
        rescaling = Rescaling.of(start, markers_only=True)
        relaxed, light = rescaling.relaxed(), replace(estimator, stage=estimator.stage.light())
        point = estimates.through(relaxed).point
        return cls(
            light, Units.of(estimator.sample), rescaling, relaxed, point, values, tested, table
        )

    @property
    def batch(self) -> int:
        """Draws to a batch. It depends on the problem alone, so a seed's draws always do too."""
        sample, q = self.estimator.sample, self.structure.size
        p, cells = len(sample.names), 4 * sample.space.modelled**2 * self.estimator.fixed_weight
        cells += sum(
            (g.nobs + 8 * len(g.rows.ones) + 40 * p) * p + 4 * q * q for g in sample.groups
        )
        return int(np.clip(_BATCH_CELLS // cells, 1, 500))

    def refit(self, counts: Array) -> Draws:
        """Fit with each unit counted so often, (D, units).

        A draw that breaks LAPACK is found by halving the batch, so that it fails alone.
        """
        try:
            return self._refit(counts)
        except np.linalg.LinAlgError:
            if len(counts) == 1:
                width = self._refit(np.ones_like(counts)).values.shape
                nothing = np.full(width, np.nan), np.full(1, np.nan)
                return Draws(*nothing, np.zeros(1, dtype=bool), np.array([""], dtype=object))
            return joined([self.refit(half) for half in np.array_split(counts, 2)])

    @np.errstate(all="ignore")
    def _refit(self, counts: Array) -> Draws:
        effort = Effort(self.estimator.method.max_iter, _TOLERANCE)
        by_row = [counts[:, units] for units in self.units.of_rows]
        drawn = self.estimator.resampled(by_row, effort.at_most(300), self.tested)
        structure = self.structure.with_predictors(drawn.stage.own_moments)
        objective = ModelObjective(structure, discrepancy := drawn.discrepancy)
        found = climb(objective, np.tile(self.point, (len(counts), 1)), effort.at_most(_BRIEF))
        values, inadmissible = self._values(objective, found.point)
        own = values[:, : len(self.values)]
        own *= self.rescaling.factors(own)
        usable = drawn.usable(structure, self.tested)
        good = usable & found.converged & np.isfinite(values).all(axis=1)
        for draw in np.flatnonzero(usable & ~good).tolist():
            try:  # the fit that these rows would get by themselves
                alone = replace(drawn, stage=drawn.stage.draw(draw)).estimate(self.table, effort)
            except PumiceError:
                continue
            values[draw], inadmissible[draw] = self._values(alone.objective, alone.point)
            found.value[draw], good[draw] = alone.value, alone.converged
        own[good] = draws_like(self.table, own[good], self.values, structure.units)
        good &= np.isfinite(own).all(axis=1)
        values[~good] = np.nan
        statistics = 2 * (found.value - discrepancy.floor.sum(axis=-1)) * discrepancy.unit
        statistics = np.where(good & self.tested, statistics, np.nan)
        return Draws(values, statistics, good & inadmissible, np.array(drawn.stage.faults, object))

    def _values(self, objective: ModelObjective, point: Array) -> tuple[Array, Array]:
        """The values (..., k) at points of an objective, and whether they are improper."""
        implied = objective.structure.implied(point[..., : objective.structure.size])
        return self.estimator.drawn_values(objective, point, implied), improper(implied)


def joined(parts: list[Draws]) -> Draws:
    return Draws(*map(np.concatenate, zip(*parts, strict=True)))
