"""Refitting a model under many sets of row weights at once: the bootstrap and the jackknife."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pumice import limits
from pumice.arrays import Array, NotComputable
from pumice.data.sample import Sample
from pumice.errors import ModelError
from pumice.estimation.admissibility import improper
from pumice.estimation.climbing import climb
from pumice.estimation.identification import unidentified
from pumice.estimation.objectives import ModelObjective
from pumice.estimation.optimiser import Effort
from pumice.estimation.saturated import Saturated, SaturatedFit, fit_saturated
from pumice.estimation.search import estimate
from pumice.estimation.solution import Solution
from pumice.estimation.target import Target, fixed_moments, make_target, moment_precision
from pumice.estimation.written_out import correlate_values
from pumice.likelihood.expansion import Cases, Expansion
from pumice.likelihood.information import Information
from pumice.likelihood.rows import Rows
from pumice.model.paths import Moments
from pumice.model.rescaling import Rescaling
from pumice.model.signs import aligned
from pumice.model.structure import Structure
from pumice.options import Method
from pumice.runtime import Progress, spread

_TOLERANCE = 1e-8  # puts a draw within 1e-4 standard errors of its optimum
_BRIEF = 60  # iterations of all draws together; one that needs more is fitted by itself
_BATCH_CELLS = 2_000_000
_JACKKNIFE_SETS = 1000


class Draws(NamedTuple):
    """The results of D refits; NaN for those that failed."""

    values: Array  # (D, rows), followed under FIML by the saturated correlates' parameters
    statistics: Array  # (D,) the standard test statistic, if it was asked for
    improper: Array  # (D,) bool

    @property
    def failed(self) -> Array:
        return np.isnan(self.values.sum(axis=1))


@dataclass(frozen=True)
class Units:
    """What is drawn: rows within their groups, or whole clusters."""

    of_rows: list[Array]  # for each group, (n,) the unit of each row
    strata: list[Array]  # the units that are drawn together

    @classmethod
    def of(cls, sample: Sample) -> "Units":
        assert sample.source is not None
        clusters = sample.source.clusters
        keys: list = [
            g.positions if clusters is None else clusters[g.positions] for g in sample.groups
        ]
        every = np.unique(np.concatenate(keys))
        of_rows = [np.searchsorted(every, key) for key in keys]
        strata = [np.unique(units) for units in of_rows]
        nested = sum(map(len, strata)) == len(every)
        return cls(of_rows, strata if nested else [np.arange(len(every))])

    @property
    def count(self) -> int:
        return sum(map(len, self.strata))

    def drawn(self, seed: np.random.SeedSequence, draws: int) -> Array:
        """(draws, units) how often each unit is drawn, with replacement."""
        random = np.random.default_rng(seed)
        picks = np.hstack([s[random.integers(len(s), size=(draws, len(s)))] for s in self.strata])
        picks += self.count * np.arange(draws)[:, None]
        return np.bincount(picks.ravel(), minlength=picks.size).reshape(draws, -1)

    def left_out(self, sets: Array, total: int) -> Array:
        """(sets, units) ones, but for the units of each of these sets out of ``total``."""
        membership = np.random.default_rng(0).permutation(self.count) % total
        return (membership != sets[:, None]).astype(int)


@dataclass(frozen=True)
class Refitter:
    """All that a worker needs to refit one model, starting from its estimates."""

    sample: Sample
    units: Units
    method: Method
    rescaling: Rescaling  # of the markers, so that a weak one can change its sign
    structure: Structure  # the relaxed model, with its origin at the start
    point: Array
    estimates: Array  # (rows,) which the draws' factors are aligned with
    saturated: list[Moments]
    with_statistic: bool

    @classmethod
    def of(cls, solution: Solution, with_statistic: bool = False) -> "Refitter":
        sample, start = solution.saturated.sample, solution.structure.moved(solution.parameters)
        estimates = solution.values
        if solution.stationary is not None:  # a path that started at zero would stay there
            steps = solution.stationary
            away = steps @ np.sign(steps[np.abs(steps).argmax(axis=0), range(steps.shape[1])])
            start, estimates = replace(start, origin=start.origin + away), estimates + away
        rescaling = Rescaling.of(start, markers_only=True)
        relaxed = rescaling.relaxed()
        return cls(
            replace(sample, source=None),
            Units.of(sample),
            solution.method,
            rescaling,
            relaxed,
            np.append(np.zeros(relaxed.size), solution.point[solution.structure.size :]),
            estimates,
            solution.saturated.moments,
            with_statistic,
        )

    @property
    def batch(self) -> int:
        """Draws to a batch. It depends on the problem alone, so a seed's draws always do too."""
        p, q = len(self.sample.names), self.structure.size
        cells = sum(
            (g.nobs + 8 * len(g.rows.ones) + 40 * p) * p + 4 * q * q for g in self.sample.groups
        )
        cells += 4 * self.sample.space.modelled**2 * self.method.least_squares
        return int(np.clip(_BATCH_CELLS // cells, 1, 500))

    @cached_property
    def _effort(self) -> Effort:
        return Effort(min(self.method.max_iter, 300), _TOLERANCE)

    @np.errstate(all="ignore")
    def refit(self, counts: Array) -> Draws:
        """Fit with each unit counted so often, (D, units)."""
        method, structure, p = self.method, self.structure, self.sample.modelled
        by_row = [counts[:, units] for units in self.units.of_rows]
        rows = [
            cases.rows.condensed(_weighted(cases, n))
            for cases, n in zip(self._cases, by_row, strict=True)
        ]
        saturated = [self._saturate(*each) for each in zip(rows, self.saturated, strict=True)]
        precisions = None
        if method.estimator == "wls":
            precisions = [
                self._precisions(*each)
                for each in zip(range(len(rows)), rows, by_row, saturated, strict=True)
            ]
        target = make_target(
            self.sample, rows, saturated, method, structure.table.meanstructure, precisions
        )
        structure = structure.with_predictors([moments.leading(p) for moments in target.moments])
        objective = target.objective(structure)
        brief = self._effort._replace(max_iter=min(method.max_iter, _BRIEF))
        found = climb(objective, np.tile(self.point, (len(counts), 1)), brief)
        usable = np.all([each.converged for each in saturated], axis=0)
        usable &= self._informative(rows, structure)
        values, inadmissible = self._values(objective, found.point)
        own = values[:, : len(self.estimates)]
        own *= self.rescaling.factors(own)
        good = usable & found.converged & np.isfinite(values).all(axis=1)
        for draw in np.flatnonzero(usable & ~good).tolist():
            solution = self._search(target.select(draw))
            if solution is not None:
                values[draw], inadmissible[draw] = self._values(solution.objective, solution.point)
                found.value[draw], good[draw] = solution.value, True
        own *= aligned(structure.table, own, self.estimates, structure.units)
        values[~good] = np.nan
        statistics = 2 * (found.value - target.floor.sum(axis=-1)) * target.unit
        wanted = good & self.with_statistic
        return Draws(values, np.where(wanted, statistics, np.nan), good & inadmissible)

    def _values(self, objective: ModelObjective, point: Array) -> tuple[Array, Array]:
        """The values (..., rows) at points of an objective, and whether they are improper."""
        structure = objective.structure
        implied = structure.implied(parameters := point[..., : structure.size])
        values = structure.values(parameters, implied)
        if self.method.direct and self.sample.auxiliaries:
            extra = correlate_values(self.sample, implied, objective.moments(point, implied))
            values = np.concatenate([values, extra], axis=-1)
        return values, improper(implied)

    def _search(self, target: Target) -> Solution | None:
        """The fit that one draw's rows would get by themselves, if it converges."""
        effort = Effort(self.method.max_iter, _TOLERANCE)
        groups = [
            Saturated(moments, -floor, np.array(True))
            for moments, floor in zip(target.moments, target.floor, strict=True)
        ]
        if self.method.direct:
            groups = [fit_saturated(rows, effort) for rows in target.rows]
            target = make_target(self.sample, target.rows, groups, self.method, True)
        try:
            saturated = SaturatedFit(self.sample, groups)
            found = estimate(self.structure.table, saturated, self.method, target, effort)
        except ModelError:
            return None
        return found if found.converged else None

    @property
    def _cases(self) -> list[Cases]:
        return [group.cases for group in self.sample.groups if group.cases is not None]

    def _saturate(self, rows: Rows, start: Moments) -> Saturated:
        """The saturated fit, or only the complete columns' moments where no more is needed."""
        if self.with_statistic or self.method.missing != "fiml":
            return fit_saturated(rows, self._effort, start)
        moments = Moments(*rows.rough_moments())
        return Saturated(moments, 0 * rows.size, rows.all_vary)

    def _precisions(self, group: int, rows: Rows, counts: Array, saturated: Saturated) -> Array:
        space, cases, unobserved = (
            self.sample.space,
            self._cases[group],
            self.sample.unobserved[group],
        )
        held = fixed_moments(self.structure.table, space) | unobserved
        found = np.full((len(counts), space.modelled, space.modelled), np.nan)
        for draw in np.flatnonzero(saturated.converged).tolist():
            drawn = replace(cases, weights=_weighted(cases, np.sqrt(counts[draw])))
            mean, cov = (array[draw] for array in saturated.moments)
            point = Expansion(space, rows.select(draw), drawn, mean, cov)
            information = Information(point, self.method.omega.kind, held, unobserved)
            try:
                found[draw] = moment_precision(information, self.method.robust_omega)
            except NotComputable:
                continue  # the weight stays NaN, and the draw fails
        return found

    def _informative(self, rows: list[Rows], structure: Structure) -> Array:
        """(D,) bool: false where a draw misses a pair of variables that the estimates need."""
        space, p = self.sample.space.of_model, self.sample.modelled
        seen = [r.patterns.coverage(r.pattern_sizes)[:, :p, :p] > 1e-9 for r in rows]
        lost = [
            ~pairs & ~g.unobserved[:p, :p]
            for pairs, g in zip(seen, self.sample.groups, strict=True)
        ]
        good = ~np.any(lost, axis=(0, 2, 3))
        for draw in (
            np.flatnonzero(~good).tolist() if self.method.direct and not self.with_statistic else ()
        ):
            known = [space.vector(pairs[draw].diagonal(), pairs[draw]) > 0 for pairs in seen]
            equalities = np.array([c.op == "==" for c in structure.constraints], dtype=bool)
            good[draw] = not unidentified(structure.select(draw), space, known, equalities).any()
        return good


def _weighted(cases: Cases, counts: Array) -> Array:
    return counts * (1.0 if cases.weights is None else cases.weights)


def bootstrap(refitters: list[Refitter], method: Method, seed: int) -> list[Draws]:
    """Each model refitted to the same bootstrap samples."""
    size = min(refitter.batch for refitter in refitters)
    sizes = [min(size, method.bootstrap - start) for start in range(0, method.bootstrap, size)]
    rows = len(refitters[0].structure.table.rows) + refitters[0].sample.space.size
    limits.check_memory(
        32.0 * method.bootstrap * rows, f"{method.bootstrap:,} draws", "Ask for fewer."
    )
    tasks = list(zip(np.random.SeedSequence(seed).spawn(len(sizes)), sizes, strict=True))
    return _run(refitters, Units.drawn, tasks, method, "Bootstrap", method.bootstrap)


def jackknife(refitter: Refitter) -> Draws:
    """Refits without one unit each; beyond a thousand units, without one of a thousand sets."""
    total = min(refitter.units.count, _JACKKNIFE_SETS)
    tasks = [
        (sets, total) for sets in np.array_split(np.arange(total), -(-total // refitter.batch))
    ]
    return _run([refitter], Units.left_out, tasks, refitter.method, "Jackknife", total)[0]


def _run(
    refitters: list[Refitter],
    counting: Callable,
    tasks: list,
    method: Method,
    title: str,
    total: int,
) -> list[Draws]:
    batches = []
    with Progress(method.progress, title, "draws", total) as progress:
        for batch in spread(
            _refit_all, [(refitters, counting, task) for task in tasks], method.n_jobs
        ):
            batches.append(batch)
            progress.advance(len(batch[0].values))
    by_model = zip(*batches, strict=True)
    return [Draws(*map(np.concatenate, zip(*parts, strict=True))) for parts in by_model]


def _refit_all(refitters: list[Refitter], counting: Callable, task: tuple) -> list[Draws]:
    counts = counting(refitters[0].units, *task)
    return [_refit_safely(refitter, counts) for refitter in refitters]


def _refit_safely(refitter: Refitter, counts: Array) -> Draws:
    """A draw that breaks LAPACK is found by halving the batch, so that it fails alone."""
    try:
        return refitter.refit(counts)
    except np.linalg.LinAlgError:
        if len(counts) == 1:
            width = refitter.refit(np.ones_like(counts)).values.shape
            return Draws(np.full(width, np.nan), np.full(1, np.nan), np.zeros(1, dtype=bool))
        halves = (_refit_safely(refitter, half) for half in np.array_split(counts, 2))
        return Draws(*map(np.concatenate, zip(*halves, strict=True)))
