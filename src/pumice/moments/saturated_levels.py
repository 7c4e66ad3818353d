"""The saturated two-level model: free means, and free covariances at each level."""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from pumice.arrays import Array, outer, solver_of, symmetric_power
from pumice.data.clustered_sample import rough_moments
from pumice.likelihood.boundary import PATH, Barrier, LevelLikelihood
from pumice.likelihood.clusters import Clusters
from pumice.likelihood.level_space import LevelSpace
from pumice.optimise.minimiser import Effort, Evaluation, Solver, minimise


class SaturatedLevels(NamedTuple):
    """One group's estimates."""

    likelihood: LevelLikelihood  # at the estimates; it has a barrier if they needed one
    converged: Array  # (...) bool

    @property
    def loglik(self) -> Array:
        return self.likelihood.point.loglik


@dataclass(frozen=True)
class _Unrestricted:
    """The negative log-likelihood of the moments, which takes the steps of Fisher scoring."""

    space: LevelSpace
    clusters: Clusters
    barrier: Barrier | None = None

    def at(self, moments: Array) -> LevelLikelihood:
        return LevelLikelihood(self.space, self.clusters, moments, self.barrier)

    def __call__(self, point: Array) -> Evaluation:
        here = self.at(point)
        return Evaluation(-here.value, -here.gradient, partial(scoring_solver, here))

    def select(self, problems: Array) -> "_Unrestricted":
        return replace(self, clusters=self.clusters.select(problems))


def scoring_solver(here: LevelLikelihood, first: int = 0) -> Solver:
    """That of the moments from the ``first``. One that nothing informs stays where it is."""
    block = here.scoring[..., first:, first:]
    idle = block.diagonal(0, -2, -1) == 0
    return solver_of(block + idle[..., None] * np.eye(block.shape[-1]))


def fit_levels(
    space: LevelSpace, clusters: Clusters, effort: Effort, start: Array | None = None
) -> SaturatedLevels:
    """The regular maximum, in which Σ_B may be indefinite. The clusters may have draws."""
    start = rough_start(space, clusters) if start is None else start
    objective = _Unrestricted(space, clusters)
    found = minimise(
        objective, np.broadcast_to(start, (*clusters.counts.shape[:-1], space.size)), effort
    )
    return SaturatedLevels(objective.at(found.point), found.converged)


def fit_bounded(
    space: LevelSpace,
    clusters: Clusters,
    effort: Effort,
    start: Array,
    allowance: Array | float = 0.0,
) -> SaturatedLevels:
    """The maximum over the Σ_B that are no lower than minus the ``allowance``."""
    for weight in PATH:
        objective = _Unrestricted(space, clusters, Barrier(weight, allowance))
        found = minimise(
            objective, start, effort._replace(tolerance=max(effort.tolerance, 1e-4 * weight))
        )
        start = found.point
    return SaturatedLevels(objective.at(start), found.converged)


def saturated_levels(space: LevelSpace, clusters: Clusters, effort: Effort) -> SaturatedLevels:
    regular = fit_levels(space, clusters, effort, start := rough_start(space, clusters))
    if regular.converged or not regular.likelihood.point.at_edge:
        return regular
    return fit_bounded(space, clusters, effort, start)


def at_least_as_good(
    saturated: SaturatedLevels, model: LevelLikelihood, effort: Effort
) -> SaturatedLevels:
    """The saturated fit, with room for a model whose Σ_B is more negative than it allowed."""
    space, point, bounded = model.space, model.point, saturated.likelihood.barrier is not None
    if point.loglik < saturated.loglik + 1e-6 and not (bounded and model.barrier is None):
        return saturated
    w, p = space.within_width, space.width
    metric = np.eye(p)
    metric[:w, :w] = point.within
    root, inverse = (symmetric_power(metric, power) for power in (0.5, -0.5))
    below = root @ symmetric_power(-inverse @ point.between @ inverse, 1.0) @ root
    if point.loglik < saturated.loglik + 1e-6 and np.abs(below).max() < 1e-9:
        return saturated
    found = fit_levels(space, model.clusters, effort, model.moments)
    if not found.converged:
        inside = 0.9 * model.moments + 0.1 * rough_start(space, model.clusters)
        found = fit_bounded(space, model.clusters, effort, inside, below)
    itself = SaturatedLevels(replace(model, barrier=Barrier(PATH[-1], below)), np.array(True))
    return max(
        (each for each in (saturated, found, itself) if each.converged),
        key=lambda each: float(each.loglik),
    )


def rough_start(space: LevelSpace, clusters: Clusters) -> Array:
    """(P,) moments that are safely positive definite at both levels."""
    mean, within, between = rough_moments(space, clusters)
    columns, upper = space.columns, space.between
    cov = np.zeros((space.variables,) * 2)
    for members, matrix in ((~upper, within), (upper, between)):
        cov[outer(members, members)] = matrix[np.ix_(columns[members], columns[members])].ravel()
    cov = 0.98 * cov + np.diag(np.where(cov.diagonal() > 0, 0.02 * cov.diagonal(), 1))
    return space.vector(mean[columns] * space.totals.any(axis=1), cov)
