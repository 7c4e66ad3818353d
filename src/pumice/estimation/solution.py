"""Fitting one model to one sample."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

import numpy as np

from pumice.arrays import Array, NotComputable
from pumice.errors import DataError, ModelError
from pumice.estimation.admissibility import improper
from pumice.estimation.objectives import LeastSquares, Likelihood, ModelObjective
from pumice.estimation.optimiser import Effort
from pumice.estimation.penalties import check_consistent, minimise_within_constraints
from pumice.estimation.saturated import Saturated, SaturatedFit, fit_saturated
from pumice.estimation.starts import beyond_infinity, has_feedback, starting_structures
from pumice.estimation.target import (
    Target,
    fixed_moments,
    make_target,
    moment_precision,
    moment_target,
)
from pumice.likelihood.expansion import Expansion
from pumice.likelihood.rows import Rows
from pumice.model.paths import Implied, Moments
from pumice.model.structure import Structure
from pumice.model.table import ParameterTable
from pumice.options import Method

_ROUGH = 1e-2  # the decrement at which a two-stage fit is a good enough start for a direct one
_CHEAP_CELLS = 10_000
_BRIEF = 100  # iterations from each start; only the most promising one may take more


@dataclass(frozen=True)
class Solution:
    """A model at its estimates."""

    saturated: SaturatedFit
    method: Method
    target: Target
    objective: ModelObjective
    point: Array  # (k,) the free parameters, then the auxiliaries' regressions
    value: float  # of the objective
    converged: bool
    iterations: int
    local: bool = False  # whether a start that did not converge got further

    @property
    def structure(self) -> Structure:
        return self.objective.structure

    @property
    def table(self) -> ParameterTable:
        return self.structure.table

    @property
    def parameters(self) -> Array:
        return self.point[: self.structure.size]

    @cached_property
    def implied(self) -> list[Implied]:
        return self.structure.implied(self.parameters)

    @cached_property
    def moments(self) -> list[Moments]:
        """Each group's implied moments in standard units; under FIML, with the auxiliaries."""
        return self.objective.moments(self.point, self.implied)

    @cached_property
    def values(self) -> Array:
        """(rows,) the estimates in the data's units."""
        return self.structure.values(self.parameters, self.implied)

    @cached_property
    def improper(self) -> bool:
        return bool(improper(self.implied))

    @cached_property
    def points(self) -> list[Expansion]:
        """Each group's likelihood at the implied moments."""
        return self.expansions(self.moments)

    def expansions(self, moments: list[Moments]) -> list[Expansion]:
        groups = zip(self.target.rows, self.saturated.sample.groups, moments, strict=True)
        return [Expansion(self.target.space, rows, g.cases, *each) for rows, g, each in groups]

    @property
    def statistics(self) -> Array:
        """(G,) each group's share of the standard test statistic."""
        if isinstance(self.objective, LeastSquares):
            values = self.objective.group_values(self.moments)
        else:
            values = np.array([-point.completion.loglik for point in self.points])
        return (2 * (values - self.target.floor) * self.target.unit).clip(0)

    def gradient(self, deltas: list[Array]) -> Array:
        """The slope (q,) of minus half the statistic, along each group's Δ (own moments, q)."""
        space, p = self.target.space.of_model, self.saturated.sample.modelled
        if isinstance(self.objective, LeastSquares):
            groups = zip(self.objective.weights, self.objective.observed, self.moments, strict=True)
            slopes = [self.target.unit * w @ (o - space.vector(*m)) for w, o, m in groups]
        else:
            parts = (Moments(*point.gradients).leading(p) for point in self.points)
            slopes = [space.vector(by_mean, 2 * by_cov) * space.halves for by_mean, by_cov in parts]
        return np.sum([slope @ delta for slope, delta in zip(slopes, deltas, strict=True)], axis=0)

    def through(self, structure: Structure) -> "Solution":
        """The same moments as a solution of another structure, whose origin gives them."""
        point = np.append(np.zeros(structure.size), self.point[self.structure.size :])
        return replace(self, objective=self.target.objective(structure), point=point)


def target_of(table: ParameterTable, saturated: SaturatedFit, method: Method) -> Target:
    """What the method fits this table to; a DataError if the data do not give it."""
    sample, precisions = saturated.sample, None
    if method.two_stage:
        _check_first_stage(saturated)
    if method.estimator == "wls":
        information = saturated.information(method.omega.kind, fixed_moments(table, sample.space))
        try:
            precisions = [
                moment_precision(each, method.missing != "two.stage") for each in information
            ]
        except NotComputable as reason:
            raise DataError(f"WLS cannot be used: {reason}. Use estimator='ML' or 'GLS'.") from None
    rows = [group.rows for group in sample.groups]
    return make_target(sample, rows, saturated.groups, method, table.meanstructure, precisions)


def estimate(
    table: ParameterTable,
    saturated: SaturatedFit,
    method: Method,
    target: Target,
    effort: Effort,
    guide: list[Moments] | None = None,
) -> Solution:
    """Fit from the first start, and from further ones while the result is in doubt.

    The starts rest on the moments ``guide``, by default the saturated ones.
    """
    pairs = zip(target.moments, saturated.groups, strict=True)
    guide = guide or [moments if each.converged else _shrunk(moments) for moments, each in pairs]
    own = [moments.leading(saturated.sample.modelled) for moments in guide]

    brief = effort._replace(max_iter=min(effort.max_iter, _BRIEF))

    def run(objective: ModelObjective, start: Array, effort: Effort) -> Solution:
        found = minimise_within_constraints(objective, start[None], effort)
        value = float(found.value[0]) if np.isfinite(found.value[0]) else np.inf
        outcome = found.point[0], value, bool(found.converged[0]), found.iterations
        return Solution(saturated, method, target, objective, *outcome)

    def attempt(
        structure: Structure, start: Array | None = None, memory: int = effort.memory
    ) -> Solution:
        objective = target.objective(structure)
        start = np.zeros(structure.size) if start is None else start
        if isinstance(objective, Likelihood):
            start = objective.start(start, guide)
        return run(objective, start, brief._replace(memory=memory))

    fixed = [
        _predictor_moments(table, *each, effort)
        for each in zip(target.rows, own, saturated.groups, strict=True)
    ]
    structures = starting_structures(table, saturated.sample, own, fixed)
    structure = next(structures)
    tried = [first := attempt(structure, _rehearsal(structure, target, own, effort))]
    if not first.converged:
        check_consistent(structure)
        # Where the likelihood is flat, as in a model without a scale, plain scoring does better.
        tried.append(attempt(structure, memory=0))
        if table.variables.latent and np.isfinite(first.value):
            tried.append(attempt(beyond_infinity(structure, first.parameters)))
    if has_feedback(table) or first.improper or not first.converged:
        tried += map(attempt, islice(structures, 3))
    if not _best(tried).converged:
        tried += map(attempt, structures)
    lowest = min(tried, key=lambda each: each.value)
    if effort.max_iter > _BRIEF and (
        not _best(tried).converged or lowest.value < _best(tried).value - 1e-3
    ):
        further = run(
            lowest.objective, lowest.point, effort._replace(max_iter=effort.max_iter - _BRIEF)
        )
        tried.insert(
            0, lowest := replace(further, iterations=lowest.iterations + further.iterations)
        )
    best = _best(tried)
    if not np.isfinite(best.value):
        raise ModelError(
            "No start was found at which the model's covariance matrix is positive definite and "
            "its constraints are defined. Look for variances that are fixed at zero or left out, "
            "and for fixed values that do not suit the data's units; or give start() values."
        )
    return (
        replace(best, local=True)
        if lowest.value < best.value - 1e-2 and not structure.constraints
        else best
    )


def _rehearsal(
    structure: Structure, target: Target, moments: list[Moments], effort: Effort
) -> Array | None:
    """A rough two-stage fit, as a start for least squares or where a pass over the rows is dear."""
    dear = sum(rows.values.size for rows in target.rows) > _CHEAP_CELLS
    if not (structure.table.variables.latent and (dear or target.weights)):
        return None
    complete = moment_target(target.space.of_model, moments, [rows.size for rows in target.rows])
    rough = effort._replace(max_iter=min(effort.max_iter, 50), tolerance=_ROUGH)
    start = np.zeros((1, structure.size))
    found = minimise_within_constraints(complete.objective(structure), start, rough)
    return found.point[0] if found.converged[0] else None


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


def _check_first_stage(saturated: SaturatedFit) -> None:
    sample = saturated.sample
    for group in sample.groups:
        pairs = np.argwhere(np.triu(group.unobserved[: sample.modelled, : sample.modelled]))
        if len(pairs):
            first, second = (
                sample.names[i] for i in min(pairs.tolist(), key=lambda p: p[0] != p[1])
            )
            what = (
                f"{first} is never observed"
                if first == second
                else f"{first} and {second} are never observed together"
            )
            raise DataError(
                f"Two-stage estimation needs a saturated estimate of every covariance, but {what}"
                f"{group.where}. Use missing='fiml', which does not."
            )
    if not saturated.converged:
        raise DataError(
            f"Two-stage estimation has no first stage: {saturated.failure}. Use missing='fiml', "
            "or leave out the sparsest variables."
        )
