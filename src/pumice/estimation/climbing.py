"""Reaching the optimum that is nearest to a start, for one problem or a batch of them."""

from dataclasses import replace

import numpy as np

from pumice.arrays import Array
from pumice.estimation.objectives import MANY, ModelObjective
from pumice.estimation.optimiser import Effort, Optimum
from pumice.estimation.penalties import minimise_within_constraints

_NEWTON_STEPS = 40


def climb(objective: ModelObjective, start: Array, effort: Effort) -> Optimum:
    """Scoring, and then Newton's steps for the problems that it leaves unfinished."""
    found = minimise_within_constraints(objective, start, effort)
    unfinished = ~found.converged & np.isfinite(found.value)
    if not unfinished.any() or objective.structure.size > MANY or effort.max_iter < _NEWTON_STEPS:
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
    brief = effort._replace(max_iter=min(effort.max_iter, _NEWTON_STEPS), memory=0)
    return minimise_within_constraints(replace(objective, newton=True), start, brief)
