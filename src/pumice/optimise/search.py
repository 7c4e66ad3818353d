"""Fitting one model to one sample, from as many starts as it takes."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from pumice.arrays import Array
from pumice.cache import cached_property
from pumice.errors import ModelError
from pumice.model.origins import centred, conditioned, is_remote
from pumice.model.rescaling import Rescaling
from pumice.model.signs import aligned
from pumice.model.structure import Structure
from pumice.model.table import PATH, ParameterTable
from pumice.optimise import doubts
from pumice.optimise.climbing import climb, polish
from pumice.optimise.estimates import Estimates
from pumice.optimise.far_sides import far_sides
from pumice.optimise.groups import are_apart, group_structures, group_table, joined, tied
from pumice.optimise.identification import check_positive_definite
from pumice.optimise.minimiser import Effort, Optimum
from pumice.optimise.objective import MANY, Discrepancy, ModelObjective
from pumice.optimise.penalties import check_consistent, minimise_within_constraints
from pumice.optimise.starts import Starts

_BRIEF = 60  # iterations from each start; only the most promising one may take more
_ROUGH = 2e-3  # for each parameter, the decrement at which a two-stage fit is a good enough start
_CHEAP_CELLS = 10_000  # data so small that a pass over them costs little more than complete data
_BATCH_CELLS = 2_000_000
_ROUNDS, _ROUND = 4, 10  # of further starts, and the starts in each
_FOLLOWED = 2  # of the optima that they reach, and of the runs that reach none
_SAME = 1e-3  # a difference of log-likelihoods


def search(starts: Starts, discrepancy: Discrepancy, effort: Effort) -> Estimates:
    """Groups that share nothing each get the search that they would get alone."""
    count = len(discrepancy.sizes)
    alone = [discrepancy.of_group(g) for g in range(count)] if count > 1 else [None]
    if alone[0] is None or not are_apart(starts.table):
        return _Search(starts.table, starts, discrepancy, effort).run()
    each = [
        search(starts.of_group(g, group_table(starts.table, g)), own, effort)
        for g, own in enumerate(alone)
        if own
    ]
    return joined(starts.table, discrepancy, each)


@dataclass(frozen=True)
class _Search:
    table: ParameterTable
    starts: Starts
    discrepancy: Discrepancy
    effort: Effort
    _turned: list[float] = field(default_factory=list)  # the runaways that were followed

    def run(self) -> Estimates:
        start = self.starts.first.with_means(self.starts.guide)
        near_zero = centred(start) if is_remote(start) else None
        if near_zero is None:
            return self._from(conditioned(start))
        # Moving a predictor changes only the intercepts, unless the model restricts those.
        found = self._from(conditioned(near_zero.with_means(self.starts.guide)))
        free = self.table.free & ~start.anchored
        values = np.where(free, found.here.origin, start.origin)
        start = Structure.around(
            self.table, values, found.structure.scales, start.centres, start.shear
        )
        moments = [each.moments for each in found.implied]
        return self._from(conditioned(conditioned(start).with_means(moments)))

    def _from(self, start: Structure) -> Estimates:
        """One fit, and further ones if that leaves any doubt."""
        first, asked = self._attempt(start, self._rehearsal(start)), self.effort.starts
        if not (asked or doubts.in_doubt(first, self.starts.guide)):
            return oriented(first, start)
        hopeless = not first.converged and (self.effort.max_iter < _BRIEF or first.at_edge)
        if hopeless and np.isfinite(first.value):
            check_consistent(start)
            return first  # other starts would end in the same way
        if not asked and (mended := self._group_by_group(first)):
            return oriented(mended, start)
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
            more, reached = self._explore(start, tried, asked, 2 * self.effort.seed + 100)
            tried += more
        best = oriented(self._chosen(tried), start)
        if best.converged and start.size <= MANY:
            best = doubts.with_stationary_directions(self._polished(best))
        hits = int((np.abs(reached - best.value) < _SAME).sum())
        return replace(best, starts=(hits, asked)) if asked else best

    def _group_by_group(self, first: Estimates) -> Estimates | None:
        """Further starts for only those of many groups that are in doubt, if they are the fewer.

        The other groups hold the shared parameters in place, so these are fixed meanwhile.
        """
        here, table = first.here, self.table
        regular = np.isfinite(first.value) and here.shear is None and not table.constraints
        if not (regular and here.sharing.by_blocks and self.discrepancy.of_group(0)):
            return None
        parts = group_structures(here)
        searches = [self._of_group(g, part.table) for g, part in enumerate(parts)]
        each = [own._attempt(part) for own, part in zip(searches, parts, strict=True)]
        doubted = [
            g for g, own in enumerate(searches) if doubts.in_doubt(each[g], own.starts.guide)
        ]
        if 2 * len(doubted) > table.groups:
            return None
        for g in doubted:
            each[g] = searches[g]._from(parts[g])
        lost = tuple(g for g in doubted if not each[g].converged)
        found = self._attempt(tied(table, each), effort=self.effort.at_most(0) if lost else None)
        if not (lost or found.converged) or any(one.stationary is not None for one in each):
            return None
        outdone = tuple(g for g in doubted if each[g].local)
        iterations = found.iterations + max(one.iterations for one in each)
        found = replace(found, converged=not lost, iterations=first.iterations + iterations)
        return replace(found, local=bool(outdone), unconverged=lost, outdone=outdone)

    def _of_group(self, group: int, table: ParameterTable) -> "_Search":
        alone = self.discrepancy.of_group(group)
        assert alone is not None
        return _Search(table, self.starts.of_group(group, table), alone, self.effort)

    def _rescues(self, start: Structure, failed: Estimates) -> Iterator[Estimates]:
        """What can be made of a first fit that did not converge."""
        check_positive_definite(start)
        check_consistent(start)
        if np.isfinite(failed.value):
            yield (finished := self._finish(failed.here, self._brief))
            if finished.converged:
                return
            yield from self._far_sides(finished)
        # Where the likelihood is flat, as without a scale, plain scoring does better.
        yield self._attempt(start, effort=self._brief._replace(memory=0))

    def _far_sides(self, running: Estimates) -> Iterator[Estimates]:
        """Fits from beyond the infinity that a point is heading for."""
        if any(abs(running.value - value) < 0.02 for value in self._turned):
            return
        self._turned.append(running.value)
        for start in far_sides(running.here):
            yield self._finish(start.with_means(self.starts.guide), self._brief)

    def _explore(
        self, start: Structure, tried: list[Estimates], count: int, seed: int
    ) -> tuple[list[Estimates], Array]:
        """The fits that follow from the best of many starts, and the value that each start reached.

        They run side by side, on the moments if the data are large and the user asked for none.
        Even seeds hold the factors' variances, and odd ones their loadings.
        """
        rescaling = Rescaling.of(start)
        free_loadings = bool((self.table.free & self.table.loadings).any())
        relaxed = rescaling.relaxed(by_variances=free_loadings and seed % 2 == 0)
        origins = self._origins(rescaling, relaxed, count, seed)
        target = (self._large and not self.effort.starts and self._stand_in) or self.discrepancy
        cells = 4 * start.size**2 + target.cells
        run = climb if self.effort.starts or self.starts.near or start.size > MANY else polish
        runs = []
        for some in np.array_split(origins, min(-(-count * cells // _BATCH_CELLS), count)):
            objective = ModelObjective(replace(relaxed, origin=some), target)
            points = objective.start(np.zeros((len(some), relaxed.size)))
            found = run(objective, points, self._brief._replace(tolerance=1e-4))
            values = objective.structure.linear_values(found.point[:, : relaxed.size])
            runs.append((values, np.nan_to_num(found.value, nan=np.inf), found.converged))
        values, value, converged = map(np.concatenate, zip(*runs, strict=True))
        chosen = _promising(value, converged, tried if target is self.discrepancy else [])
        ends = (rescaling.restored(values[i]) for i in chosen)
        return [self._finish(end, self._brief) for end in ends if end is not None], value

    def _origins(self, rescaling: Rescaling, relaxed: Structure, count: int, seed: int) -> Array:
        """Start values (count, rows) of the relaxed model."""
        if is_remote(relaxed):
            steps = np.random.default_rng(seed).normal(0, 0.1, (count, relaxed.size))
            origins = relaxed.linear_values(steps)
        else:
            directions, units = rescaling.directions, relaxed.units
            gaps = self.starts.others(count, seed) / self.starts.first.units
            gaps -= relaxed.origin / units
            steps = np.linalg.solve(directions.T @ directions, directions.T @ gaps.T)
            origins = relaxed.origin + (directions @ steps).T * units
            origins = np.where(relaxed.anchored, relaxed.origin, origins)
        if relaxed.anchored.sum() == relaxed.of_intercepts.sum():
            return origins
        return np.array(
            [replace(relaxed, origin=each).with_means(self.starts.guide).origin for each in origins]
        )

    def _chosen(self, tried: list[Estimates]) -> Estimates:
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
                there = lowest.here
                more = self._finish(there, self.effort._replace(max_iter=left * 2 // 3))
                lowest = replace(more, iterations=lowest.iterations + more.iterations)
            best = _best([lowest, *tried])
        outdone = lowest.value < best.value - 1e-2 and not best.structure.constraints
        return replace(best, local=True) if outdone else best

    def _finish(self, start: Structure, effort: Effort) -> Estimates:
        """A fit from this origin, with each factor's scale set by all its loadings."""
        for markers_only in (False, True):
            rescaling = Rescaling.of(start, markers_only)
            objective = ModelObjective(relaxed := rescaling.relaxed(), self.discrepancy)
            found = climb(objective, objective.start(np.zeros(relaxed.size)), effort)
            end = rescaling.restored(relaxed.linear_values(found.point[: relaxed.size]))
            if end is not None:
                estimates = _estimates(objective, found).through(conditioned(end))
                return (
                    replace(estimates, converged=False) if doubts.crawls(estimates) else estimates
                )
        return self._attempt(start, effort=effort)

    def _polished(self, estimates: Estimates) -> Estimates:
        if not doubts.has_vanishing_path(estimates):
            return estimates
        effort = self.effort._replace(tolerance=self.effort.tolerance * 1e-4)
        found = polish(estimates.objective, estimates.point, effort)
        return replace(estimates, point=found.point) if found.converged else estimates

    def _attempt(
        self, structure: Structure, start: Array | None = None, effort: Effort | None = None
    ) -> Estimates:
        objective = ModelObjective(structure, self.discrepancy)
        point = objective.start(np.zeros(structure.size) if start is None else start)
        found = minimise_within_constraints(objective, point, effort or self._brief)
        return _estimates(objective, found)

    def _rehearsal(self, structure: Structure) -> Array | None:
        """A rough two-stage fit, as a start for least squares or where the data are large."""
        worthwhile = self.table.variables.latent and (self._large or self.discrepancy.rehearsed)
        if not (worthwhile and self._stand_in):
            return None
        rough = self.effort.at_most(50)._replace(tolerance=_ROUGH * max(structure.size, 5))
        objective = ModelObjective(structure, self._stand_in)
        found = minimise_within_constraints(objective, np.zeros(structure.size), rough)
        return found.point if found.converged else None

    @cached_property
    def _stand_in(self) -> Discrepancy | None:
        return self.discrepancy.stand_in(self.starts.guide)

    @property
    def _large(self) -> bool:
        return self.discrepancy.cells > _CHEAP_CELLS

    @property
    def _brief(self) -> Effort:
        return self.effort.at_most(_BRIEF)


def _estimates(objective: ModelObjective, found: Optimum) -> Estimates:
    value = float(found.value) if np.isfinite(found.value) else np.inf
    return Estimates(objective, found.point, value, bool(found.converged), found.iterations)


def _promising(value: Array, converged: Array, tried: list[Estimates]) -> Iterator[int]:
    """The best few distinct runs that beat the known optima: optima, and then unfinished ones."""
    known = min((each.value for each in tried if each.converged), default=np.inf)
    order = np.argsort(value)
    order = order[value[order] < known - _SAME]
    optima, others = order[converged[order]], order[~converged[order]]
    others = others[value[others] < value[optima].min(initial=np.inf) - _SAME]
    for runs in (optima, others):
        yield from runs[np.diff(value[runs], prepend=-np.inf) > _SAME][:_FOLLOWED]


def oriented(estimates: Estimates, start: Structure) -> Estimates:
    """The estimates with each factor whose sign is arbitrary pointing as it did at the start."""
    table, structure = estimates.table, estimates.structure
    paths = table.free & (table.cells.kind == PATH)
    if not table.variables.latent or (estimates.values * start.origin >= 0)[paths].all():
        return estimates
    signs = aligned(table, estimates.values, start.origin, structure.units)
    if (signs > 0).all():
        return estimates
    origin = estimates.here.origin * signs
    return estimates.through(replace(structure, origin=origin))


def _best(tried: list[Estimates]) -> Estimates:
    """The first of the best converged attempts, or the lowest of all if none converged."""
    candidates = [each for each in tried if each.converged] or tried
    least = min(each.value for each in candidates)
    return next(each for each in candidates if each.value <= least + 1e-6)
