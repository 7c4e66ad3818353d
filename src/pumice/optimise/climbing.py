"""Reaching the optimum that is nearest to a start, for one problem or a batch of them."""

from dataclasses import replace
from typing import Any

import numpy as np

from pumice.arrays import Array
from pumice.optimise.minimiser import STALLED, Effort, Objective, Optimum
from pumice.optimise.objective import MANY, ModelObjective
from pumice.optimise.penalties import minimise_within_constraints

_COST = 2  # of a Newton step, in iterations


def climb(objective: ModelObjective, start: Array, effort: Effort) -> Optimum:
    """Scoring, and then Newton's steps for the problems that it leaves unfinished."""
    found = minimise_within_constraints(objective, start, effort)
    unfinished = ~found.converged & np.isfinite(found.value)
    if not unfinished.any() or objective.structure.size > MANY:
        return found
    if not unfinished.ndim:
        more = polish(objective, found.point, effort)
        return more._replace(iterations=found.iterations + more.iterations)
    rest = np.flatnonzero(unfinished)
    more = polish(objective.select(rest), found.point[rest], effort)
    found.point[rest], found.value[rest], found.converged[rest] = more[:3]
    return found


def polish(objective: ModelObjective, start: Array, effort: Effort) -> Optimum:
    """Newton's steps, which also converge where a path ends at zero."""
    brief = effort._replace(max_iter=-(-effort.max_iter // _COST))
    return minimise_within_constraints(replace(objective, newton=True), start, brief, _damped)


@np.errstate(all="ignore")
def _damped(objective: Objective, start: Array, effort: Effort) -> Optimum:
    """Levenberg and Marquardt's method, for an objective whose solver takes a damping.

    A straight step leaves a curved valley, so a second, well damped one returns to its floor
    before the two are judged.
    """
    point, damping = start, np.full((*start.shape[:-1], 1), 1e-3)
    for iteration in range(effort.max_iter + 1):
        value, gradient, solver = objective(point)
        solve: Any = solver()
        decrement = np.vecdot(gradient, solve(gradient, 0.0))
        arrived = (decrement <= max(effort.tolerance, 1e-15)) & np.isfinite(value)
        if (arrived | ~np.isfinite(value) | (damping[..., 0] > 1e6)).all():
            break
        if iteration < effort.max_iter:
            effort.tick()
            ahead = point - solve(gradient, damping)
            ahead -= solve(objective(ahead).gradient, damping + 1e-2)
            better = (objective(ahead).value <= value + 1e-13 * abs(value))[..., None]
            point = np.where(better & ~arrived[..., None], ahead, point)
            damping = np.where(better, damping / 5, damping * 8)
    return Optimum(point, value, np.asarray((decrement <= STALLED) & np.isfinite(value)), iteration)
