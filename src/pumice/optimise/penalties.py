"""Nonlinear equalities and inequalities, by the method of multipliers."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import compress

import numpy as np

from pumice.arrays import Array, times
from pumice.model.constraints import contradiction
from pumice.model.structure import Structure
from pumice.optimise.minimiser import Effort, Evaluation, Objective, Optimum, minimise
from pumice.optimise.objective import ModelObjective

_ROUNDS = 25
_MET = 1e-9  # a constraint's distance from being met, in standard units


@dataclass(frozen=True)
class _Penalised:
    """An objective's augmented Lagrangian."""

    objective: ModelObjective
    multipliers: Array  # (..., k)
    stiffness: Array  # (..., k)

    def __call__(self, point: Array) -> Evaluation:
        structure = self.objective.structure
        slack, slopes = structure.slack(point[..., : structure.size])
        force = self.force(slack)
        acting = self.stiffness * ((force != 0) | _equalities(structure))
        value, gradient, solver = self.objective(point, _stiffening(slopes, acting))
        gradient[..., : structure.size] -= times(slopes.mT, force)
        penalty = ((force**2 - self.multipliers**2) / (2 * self.stiffness)).sum(axis=-1)
        return Evaluation(value + penalty, gradient, solver)

    def force(self, slack: Array) -> Array:
        """The next multipliers. An inequality pushes, but never pulls."""
        force = self.multipliers - self.stiffness * slack
        return np.where(_equalities(self.objective.structure), force, force.clip(0))

    def select(self, problems: Array) -> "_Penalised":
        multipliers, stiffness = self.multipliers[problems], self.stiffness[problems]
        return _Penalised(self.objective.select(problems), multipliers, stiffness)


@np.errstate(all="ignore")
def minimise_within_constraints(
    objective: ModelObjective,
    start: Array,
    effort: Effort,
    minimise: Callable[[Objective, Array, Effort], Optimum] = minimise,
) -> Optimum:
    """`minimise`, subject to the constraints that the structure's basis leaves open."""
    structure = objective.structure
    if not structure.constraints:
        return minimise(objective, start, effort)
    lengths = _lengths(structure.slack(start[..., : structure.size])[1])
    stiffness = objective.size[..., None] / lengths**2
    penalised, iterations = _Penalised(objective, np.zeros_like(stiffness), stiffness), 0
    for round_ in range(_ROUNDS):
        found = minimise(penalised, start, effort._replace(tolerance=effort.tolerance * 1e-5))
        start, iterations = found.point, iterations + found.iterations
        slack, slopes = structure.slack(start[..., : structure.size])
        force = penalised.force(slack)
        unmet = np.abs(force - penalised.multipliers) / penalised.stiffness / _lengths(slopes)
        met = (unmet < _MET).all(axis=-1)
        if (met | ~found.converged).all():
            break
        penalised = _Penalised(objective, force, stiffness * 5.0 ** min(round_ + 1, 8))
    return Optimum(start, objective(start).value, found.converged & met, iterations)


def binding(structure: Structure, parameters: Array) -> Array:
    """(k,) bool: the equalities, and the inequalities that hold as equalities."""
    if not structure.constraints:
        return np.zeros(0, dtype=bool)
    slack, slopes = structure.slack(parameters)
    reached = np.abs(slack) < 100 * _MET * _lengths(slopes)
    return _equalities(structure) | (reached & slopes.any(axis=-1))


def check_consistent(structure: Structure) -> None:
    """Raise a ModelError if no parameters near the origin meet all the constraints."""
    if not structure.constraints:
        return
    from scipy.optimize import least_squares

    origin = np.zeros(structure.size)
    lengths = _lengths(structure.slack(origin)[1])

    def violation(parameters: Array) -> Array:
        slack = structure.slack(parameters)[0] / lengths
        slack = np.nan_to_num(slack, nan=1e6, posinf=1e6, neginf=-1e6)
        return np.where(_equalities(structure), slack, np.minimum(slack, 0))

    starts = np.random.default_rng(0).normal(size=(4, structure.size)) * np.arange(4)[:, None]
    best = min((least_squares(violation, x, max_nfev=100) for x in starts), key=lambda r: r.cost)
    if unmet := list(compress(structure.constraints, np.abs(best.fun) > 1e-4)):
        raise contradiction(unmet)


def _stiffening(slopes: Array, acting: Array) -> Array | None:
    """(..., q, q) what the penalties add to the information. Most bounds add nothing."""
    used = acting.reshape(-1, acting.shape[-1]).any(axis=0)
    slopes = slopes[..., used, :]
    return slopes.mT @ (acting[..., used, None] * slopes) if used.any() else None


def _equalities(structure: Structure) -> Array:
    return np.array([constraint.op == "==" for constraint in structure.constraints], dtype=bool)


def _lengths(slopes: Array) -> Array:
    lengths = np.linalg.norm(slopes, axis=-1)
    return np.where(lengths > 0, lengths, 1.0)
