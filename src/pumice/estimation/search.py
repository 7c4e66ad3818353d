"""Fitting one model to one sample, from as many starts as it takes."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from pumice.arrays import Array
from pumice.errors import ModelError
from pumice.estimation import doubts
from pumice.estimation.climbing import climb, polish
from pumice.estimation.far_sides import far_sides
from pumice.estimation.identification import check_positive_definite
from pumice.estimation.objectives import MANY, ModelObjective
from pumice.estimation.optimiser import Effort, Optimum
from pumice.estimation.penalties import check_consistent, minimise_within_constraints
from pumice.estimation.saturated import Saturated, SaturatedFit, fit_saturated
from pumice.estimation.solution import Solution
from pumice.estimation.starts import Starts
from pumice.estimation.target import Target, moment_target
from pumice.likelihood.rows import Rows
from pumice.model.origins import centred, conditioned, is_remote
from pumice.model.paths import Moments
from pumice.model.rescaling import Rescaling
from pumice.model.signs import aligned
from pumice.model.structure import Structure
from pumice.model.table import PATH, ParameterTable
from pumice.options import Method

_BRIEF = 60  # iterations from each start; only the most promising one may take more
_ROUGH = 1e-2  # the decrement at which a two-stage fit is a good enough start
_CHEAP_CELLS = 10_000  # data so small that a pass over them costs little more than complete data
_BATCH_CELLS = 2_000_000
_ROUNDS, _ROUND = 4, 10  # of further starts, and the starts in each
_FOLLOWED = 2  # of the optima that they reach, and of the runs that reach none
_SAME = 1e-3  # a difference of log-likelihoods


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
    return _Search(table, saturated, method, target, effort, guide).run()


@dataclass(frozen=True)
class _Search:
    table: ParameterTable
    saturated: SaturatedFit
    method: Method
    target: Target
    effort: Effort
    guide: list[Moments]
    _turned: list[float] = field(default_factory=list)  # the runaways that were followed

    def run(self) -> Solution:
        start = self._starts.first.with_means(self._own_guide)
        near_zero = centred(start) if is_remote(start) else None
        if near_zero is None:
            return self._from(conditioned(start))
        # Moving a predictor changes only the intercepts, unless the model restricts those.
        found = self._from(conditioned(near_zero.with_means(self._own_guide)))
        free = self.table.free & ~start.anchored
        values = np.where(free, found.structure.linear_values(found.parameters), start.origin)
        start = Structure.around(
            self.table, values, found.structure.scales, start.centres, start.shear
        )
        moments = [each.moments for each in found.implied]
        return self._from(conditioned(conditioned(start).with_means(moments)))

    def _from(self, start: Structure) -> Solution:
        """One fit, and further ones if that leaves any doubt."""
        first, asked = self._attempt(start, self._rehearsal(start)), self.effort.starts
        if not (asked or doubts.in_doubt(first, self._own_guide)):
            return _oriented(first, start)
        if not first.converged and self.effort.max_iter < _BRIEF and np.isfinite(first.value):
            return first  # other starts would have too few iterations as well
        tried = [first, *(() if first.converged else self._rescues(start, first))]
        for turn in range(_ROUNDS if start.size <= MANY else 1):
            count = _ROUND if start.size <= MANY else 2
            more, reached = self._explore(start, tried, count, turn)
            running = [each for each in more if not each.converged]
            tried += [*more, *(self._far_sides(_best(running)) if running else ())]
            agreeing = (reached < reached.min() + _SAME).mean() >= 0.7
            if _best(tried).converged and (agreeing or (turn and not more)):
                break
        if asked:
            more, reached = self._explore(start, tried, asked, 2 * (self.method.seed or 0) + 100)
            tried += more
        best = _oriented(self._chosen(tried), start)
        if best.converged and start.size <= MANY:
            best = doubts.with_stationary_directions(self._polished(best))
        hits = int((np.abs(reached - best.value) < _SAME).sum())
        return replace(best, starts=(hits, asked)) if asked else best

    def _rescues(self, start: Structure, failed: Solution) -> Iterator[Solution]:
        """What can be made of a first fit that did not converge."""
        check_positive_definite(start)
        check_consistent(start)
        if np.isfinite(failed.value):
            yield (finished := self._finish(failed.structure.moved(failed.parameters), self._brief))
            if finished.converged:
                return
            yield from self._far_sides(finished)
        # Where the likelihood is flat, as without a scale, plain scoring does better.
        yield self._attempt(start, effort=self._brief._replace(memory=0))

    def _far_sides(self, running: Solution) -> Iterator[Solution]:
        """Fits from beyond the infinity that a point is heading for."""
        if any(abs(running.value - value) < 0.02 for value in self._turned):
            return
        self._turned.append(running.value)
        for start in far_sides(running.structure.moved(running.parameters)):
            yield self._finish(start.with_means(self._own_guide), self._brief)

    def _explore(
        self, start: Structure, tried: list[Solution], count: int, seed: int
    ) -> tuple[list[Solution], Array]:
        """The fits that follow from the best of many starts, and the value that each start reached.

        They run side by side, on the moments if the data are large and the user asked for none.
        Even seeds hold the factors' variances, and odd ones their loadings.
        """
        rescaling = Rescaling.of(start)
        free_loadings = bool((self.table.free & self.table.loadings).any())
        relaxed = rescaling.relaxed(by_variances=free_loadings and seed % 2 == 0)
        origins = self._origins(rescaling, relaxed, count, seed)
        target = self._moment_target if self._large and not self.effort.starts else self.target
        cells = 4 * start.size**2 + sum(rows.values.size for rows in target.rows)
        run = climb if self.effort.starts or start.size > MANY else polish
        runs = []
        for some in np.array_split(origins, min(-(-count * cells // _BATCH_CELLS), count)):
            objective = target.objective(replace(relaxed, origin=some))
            points = objective.start(np.zeros((len(some), relaxed.size)), self.guide)
            found = run(objective, points, self._brief._replace(tolerance=1e-4))
            values = objective.structure.linear_values(found.point[:, : relaxed.size])
            runs.append((values, np.nan_to_num(found.value, nan=np.inf), found.converged))
        values, value, converged = map(np.concatenate, zip(*runs, strict=True))
        chosen = _promising(value, converged, tried if target is self.target else [])
        ends = (rescaling.restored(values[i]) for i in chosen)
        return [self._finish(end, self._brief) for end in ends if end is not None], value

    def _origins(self, rescaling: Rescaling, relaxed: Structure, count: int, seed: int) -> Array:
        """Start values (count, rows) of the relaxed model."""
        if is_remote(relaxed):
            steps = np.random.default_rng(seed).normal(0, 0.1, (count, relaxed.size))
            origins = relaxed.linear_values(steps)
        else:
            directions, units = rescaling.directions, relaxed.units
            gaps = self._starts.others(count, seed) / self._starts.first.units
            gaps -= relaxed.origin / units
            steps = np.linalg.solve(directions.T @ directions, directions.T @ gaps.T)
            origins = relaxed.origin + (directions @ steps).T * units
            origins = np.where(relaxed.anchored, relaxed.origin, origins)
        if relaxed.anchored.sum() == relaxed.of_intercepts.sum():
            return origins
        return np.array(
            [replace(relaxed, origin=each).with_means(self._own_guide).origin for each in origins]
        )

    def _chosen(self, tried: list[Solution]) -> Solution:
        """The best optimum, once the most promising fit has had the iterations that are left."""
        best, lowest = _best(tried), min(tried, key=lambda each: each.value)
        if not np.isfinite(lowest.value):
            raise ModelError(
                "No start was found at which the model's covariance matrix is positive definite "
                "and its constraints are defined. Look for fixed values that do not suit the "
                "data's units, or give start() values."
            )
        left = self.effort.max_iter - _BRIEF
        if left > 0 and (not best.converged or lowest.value < best.value - _SAME):
            tried = [*tried, *self._far_sides(lowest)]
            lowest = min(tried, key=lambda each: each.value)
            if not lowest.converged:
                there = lowest.structure.moved(lowest.parameters)
                more = self._finish(there, self.effort._replace(max_iter=left * 2 // 3))
                lowest = replace(more, iterations=lowest.iterations + more.iterations)
            best = _best([lowest, *tried])
        outdone = lowest.value < best.value - 1e-2 and not best.structure.constraints
        return replace(best, local=True) if outdone else best

    def _finish(self, start: Structure, effort: Effort) -> Solution:
        """A fit from this origin, with each factor's scale set by all its loadings."""
        for markers_only in (False, True):
            rescaling = Rescaling.of(start, markers_only)
            objective = self.target.objective(relaxed := rescaling.relaxed())
            found = climb(objective, objective.start(np.zeros(relaxed.size), self.guide), effort)
            end = rescaling.restored(relaxed.linear_values(found.point[: relaxed.size]))
            if end is not None:
                solution = self._solution(objective, found).through(conditioned(end))
                return replace(solution, converged=False) if doubts.crawls(solution) else solution
        return self._attempt(start, effort=effort)

    def _polished(self, solution: Solution) -> Solution:
        if not doubts.has_vanishing_path(solution):
            return solution
        effort = self.effort._replace(tolerance=self.effort.tolerance * 1e-4)
        found = polish(solution.objective, solution.point, effort)
        return replace(solution, point=found.point) if found.converged else solution

    def _attempt(
        self, structure: Structure, start: Array | None = None, effort: Effort | None = None
    ) -> Solution:
        objective = self.target.objective(structure)
        point = objective.start(np.zeros(structure.size) if start is None else start, self.guide)
        found = minimise_within_constraints(objective, point, effort or self._brief)
        return self._solution(objective, found)

    def _solution(self, objective: ModelObjective, found: Optimum) -> Solution:
        value = float(found.value) if np.isfinite(found.value) else np.inf
        outcome = found.point, value, bool(found.converged), found.iterations
        return Solution(self.saturated, self.method, self.target, objective, *outcome)

    def _rehearsal(self, structure: Structure) -> Array | None:
        """A rough two-stage fit, as a start for least squares or where the data are large."""
        if not (self.table.variables.latent and (self._large or self.target.weights)):
            return None
        rough = self.effort._replace(max_iter=min(self.effort.max_iter, 50), tolerance=_ROUGH)
        objective = self._moment_target.objective(structure)
        found = minimise_within_constraints(objective, np.zeros(structure.size), rough)
        return found.point if found.converged else None

    @cached_property
    def _starts(self) -> Starts:
        groups = zip(self.target.rows, self._own_guide, self.saturated.groups, strict=True)
        fixed = [_predictor_moments(self.table, *group, self.effort) for group in groups]
        return Starts(self.table, self.saturated.sample, self._own_guide, fixed)

    @cached_property
    def _own_guide(self) -> list[Moments]:
        return [moments.leading(self.saturated.sample.modelled) for moments in self.guide]

    @cached_property
    def _moment_target(self) -> Target:
        sizes = [rows.size for rows in self.target.rows]
        return moment_target(self.target.space.of_model, self._own_guide, sizes)

    @property
    def _large(self) -> bool:
        return sum(rows.values.size for rows in self.target.rows) > _CHEAP_CELLS

    @property
    def _brief(self) -> Effort:
        return self.effort._replace(max_iter=min(self.effort.max_iter, _BRIEF))


def _promising(value: Array, converged: Array, tried: list[Solution]) -> Iterator[int]:
    """The best few distinct runs that beat the known optima: optima, and then unfinished ones."""
    known = min((each.value for each in tried if each.converged), default=np.inf)
    order = np.argsort(value)
    order = order[value[order] < known - _SAME]
    optima, others = order[converged[order]], order[~converged[order]]
    others = others[value[others] < value[optima].min(initial=np.inf) - _SAME]
    for runs in (optima, others):
        yield from runs[np.diff(value[runs], prepend=-np.inf) > _SAME][:_FOLLOWED]


def _oriented(solution: Solution, start: Structure) -> Solution:
    """The solution with each factor whose sign is arbitrary pointing as it did at the start."""
    table, structure = solution.table, solution.structure
    paths = table.free & (table.cells.kind == PATH)
    if not table.variables.latent or (solution.values * start.origin >= 0)[paths].all():
        return solution
    signs = aligned(table, solution.values, start.origin, structure.units)
    if (signs > 0).all():
        return solution
    origin = structure.linear_values(solution.parameters) * signs
    return solution.through(replace(structure, origin=origin))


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
