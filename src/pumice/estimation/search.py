"""Fitting one model to one sample, from as many starts as it takes."""

from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np

from pumice.arrays import Array
from pumice.errors import ModelError
from pumice.estimation.objectives import Likelihood, ModelObjective
from pumice.estimation.optimiser import Effort
from pumice.estimation.penalties import check_consistent, minimise_within_constraints
from pumice.estimation.saturated import Saturated, SaturatedFit, fit_saturated
from pumice.estimation.solution import Solution
from pumice.estimation.starts import beyond_infinity, starting_structures
from pumice.estimation.target import Target, moment_target
from pumice.likelihood.rows import Rows
from pumice.model.paths import Moments
from pumice.model.structure import Structure
from pumice.model.table import ParameterTable
from pumice.options import Method

_BRIEF = 100  # iterations from each start; only the most promising one may take more
_ROUGH = 1e-2  # the decrement at which a two-stage fit is a good enough start
_CHEAP_CELLS = 10_000  # data so small that a pass over them costs little more than complete data


def estimate(
    table: ParameterTable,
    saturated: SaturatedFit,
    method: Method,
    target: Target,
    effort: Effort,
    guide: list[Moments] | None = None,
) -> Solution:
    """Fit the model. The starts rest on the moments ``guide``, by default the saturated ones."""
    pairs = zip(target.moments, saturated.groups, strict=True)
    guide = guide or [moments if each.converged else _shrunk(moments) for moments, each in pairs]
    search = _Search(saturated, method, target, effort, guide)
    tried = search.explore(table)
    best, lowest = _best(tried), min(tried, key=lambda each: each.value)
    if not np.isfinite(lowest.value):
        raise ModelError(
            "No start was found at which the model's covariance matrix is positive definite and "
            "its constraints are defined. Look for variances that are fixed at zero or left out, "
            "and for fixed values that do not suit the data's units; or give start() values."
        )
    if not best.converged or lowest.value < best.value - 1e-3:
        lowest = search.resume(lowest)
        best = _best([lowest, *tried])
    outdone = lowest.value < best.value - 1e-2 and not best.structure.constraints
    return replace(best, local=True) if outdone else best


@dataclass(frozen=True)
class _Search:
    saturated: SaturatedFit
    method: Method
    target: Target
    effort: Effort
    guide: list[Moments]

    def explore(self, table: ParameterTable) -> list[Solution]:
        """A brief fit from the first start, and from further ones while the result is in doubt."""
        groups = zip(self.target.rows, self._own_guide, self.saturated.groups, strict=True)
        fixed = [_predictor_moments(table, *group, self.effort) for group in groups]
        structures = starting_structures(table, self.saturated.sample, self._own_guide, fixed)
        structure = next(structures)
        tried = [first := self._attempt(structure, self._rehearsal(structure))]
        if not first.converged:
            check_consistent(structure)
            # Where the likelihood is flat, as without a scale, plain scoring does better.
            tried.append(self._attempt(structure, memory=0))
            if table.variables.latent and np.isfinite(first.value):
                tried.append(self._attempt(beyond_infinity(structure, first.parameters)))
        if not first.converged or first.improper or table.longest_chain is None:
            tried += map(self._attempt, islice(structures, 3))
        if not _best(tried).converged:
            tried += map(self._attempt, structures)
        return tried

    def resume(self, stopped: Solution) -> Solution:
        """Go on from a brief fit, with the iterations that are left."""
        if self.effort.max_iter <= _BRIEF:
            return stopped
        rest = self.effort._replace(max_iter=self.effort.max_iter - _BRIEF)
        found = self._run(stopped.objective, stopped.point, rest)
        return replace(found, iterations=stopped.iterations + found.iterations)

    @property
    def _own_guide(self) -> list[Moments]:
        return [moments.leading(self.saturated.sample.modelled) for moments in self.guide]

    def _attempt(
        self, structure: Structure, start: Array | None = None, **settings: Any
    ) -> Solution:
        objective = self.target.objective(structure)
        start = np.zeros(structure.size) if start is None else start
        if isinstance(objective, Likelihood):
            start = objective.start(start, self.guide)
        brief = self.effort._replace(max_iter=min(self.effort.max_iter, _BRIEF), **settings)
        return self._run(objective, start, brief)

    def _run(self, objective: ModelObjective, start: Array, effort: Effort) -> Solution:
        found = minimise_within_constraints(objective, start, effort)
        value = float(found.value) if np.isfinite(found.value) else np.inf
        outcome = found.point, value, bool(found.converged), found.iterations
        return Solution(self.saturated, self.method, self.target, objective, *outcome)

    def _rehearsal(self, structure: Structure) -> Array | None:
        """A rough two-stage fit, as a start for least squares or where the data are large."""
        target, sizes = self.target, [rows.size for rows in self.target.rows]
        large = sum(rows.values.size for rows in target.rows) > _CHEAP_CELLS
        if not (structure.table.variables.latent and (large or target.weights)):
            return None
        complete = moment_target(target.space.of_model, self._own_guide, sizes)
        rough = self.effort._replace(max_iter=min(self.effort.max_iter, 50), tolerance=_ROUGH)
        found = self._run(complete.objective(structure), np.zeros(structure.size), rough)
        return found.point if found.converged else None


def _best(tried: list[Solution]) -> Solution:
    """The first of the best converged attempts, or the lowest of all if none converged."""
    candidates = [each for each in tried if each.converged] or tried
    least = min(each.value for each in candidates)
    return next(each for each in candidates if each.value <= least + 1e-6)


def _predictor_moments(
    table: ParameterTable, rows: Rows, moments: Moments, saturated: Saturated, effort: Effort
) -> Moments:
    """The moments, with the fixed predictors' own estimates if the saturated model gave none."""
    columns = table.fixed_predictors
    if saturated.converged or not len(columns):
        return moments
    mean, cov = (array.copy() for array in moments)
    found = fit_saturated(rows.only(columns)[1], effort._replace(max_iter=Effort().max_iter))
    mean[columns], cov[np.ix_(columns, columns)] = found.moments
    return Moments(mean, cov)


def _shrunk(moments: Moments) -> Moments:
    """Moments that are safely positive definite."""
    return Moments(moments.mean, 0.9 * moments.cov + 0.1 * np.diag(moments.cov.diagonal()))
