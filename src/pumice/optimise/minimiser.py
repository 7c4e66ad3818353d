"""A quasi-Newton minimiser that works on one problem, or on many of one shape at once.

An objective supplies its own approximation to the inverse Hessian: the EM step, or Fisher scoring.
Limited-memory BFGS corrects that for the information that is missing, and a line search guards
every step. A leading axis of the arrays, if any, counts the problems, such as a bootstrap's draws.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np

from pumice.arrays import Array, times

TOLERANCE = 1e-10
"""For the Newton decrement g′H⁻¹g: the squared distance to the optimum in standard errors.

The step that meets it is still taken, which gains about another digit.
"""

STALLED = 1e-6  # the decrement that is accepted when rounding forbids further progress
_SMALLEST_STEP = 1e-10
_LONGEST_MOVE = 2.0  # in standard units, beyond the size of the point itself
_NEAR, _SHORT = 0.1, 0.05  # a decrement and a move so small that the curvature stays as it was
_USUAL = 50  # parameters, beyond which that decrement, a sum over them, grows in proportion

Solver = Callable[..., Array]
"""Multiplies vectors (..., k) by an approximate inverse Hessian."""


class Evaluation(NamedTuple):
    """An objective at points (..., k)."""

    value: Array  # (...) in units of log-likelihood; not finite where it is undefined
    gradient: Array  # (..., k)
    solver: Callable[[], Solver]  # prepared only when the last one no longer serves


class Objective(Protocol):
    def __call__(self, point: Array) -> Evaluation: ...

    def select(self, problems: Array) -> "Objective":
        """The objective for some of the problems."""
        ...


class Optimum(NamedTuple):
    point: Array  # (..., k)
    value: Array  # (...)
    converged: Array  # (...) bool
    iterations: int


def _nothing() -> None:
    pass


class Effort(NamedTuple):
    """How hard to try."""

    max_iter: int = 1000
    tolerance: float = TOLERANCE
    tick: Callable[[], None] = _nothing
    memory: int = 10  # steps that BFGS learns from
    starts: int = 0  # random ones that the user asks for
    seed: int = 0  # of those

    def at_most(self, iterations: int) -> "Effort":
        return self._replace(max_iter=min(self.max_iter, iterations))


class _Memory(NamedTuple):
    """Limited-memory BFGS in the compact form of Byrd, Nocedal and Schnabel (1994).

    The steps S and the changes of gradient Y are scaled so that each s′y is 1. With R the upper
    triangle of S Y′ and G = R⁻¹S, the inverse Hessian is (I − G′Y) H (I − Y′G) + G′G.
    """

    duals: Array  # (..., m, k) G
    changes: Array  # (..., m, k) Y

    def after(self, move: Array, change: Array, usable: Any, length: int) -> "_Memory":
        """With one more step, which counts as zeros where it tells nothing to be trusted."""
        if not length:
            return self
        curvature = np.vecdot(move, change)
        root = np.sqrt(curvature)[..., None]
        s, y = _chosen(usable & (curvature > 0), (move / root, change / root))
        s, y, (duals, changes) = s[..., None, :], y[..., None, :], self
        if duals.shape[-2] == length:
            duals, changes = duals[..., 1:, :], changes[..., 1:, :]
        duals = duals - (duals @ y.mT) * s
        return _Memory(np.concatenate([duals, s], axis=-2), np.concatenate([changes, y], axis=-2))

    def direction(self, gradient: Array, solve: Solver) -> Array:
        weights = times(self.duals, gradient)
        solved = solve(_combined(weights, self.changes) - gradient)
        return solved - _combined(weights + times(self.changes, solved), self.duals)


def _combined(weights: Array, rows: Array) -> Array:
    """(..., k) from weights (..., m) and rows (..., m, k)."""
    return weights.dot(rows) if rows.ndim == 2 else (weights[..., None, :] @ rows)[..., 0, :]


class _State(NamedTuple):
    """Where each problem stands, and the step that it will try next."""

    point: Array
    value: Array
    gradient: Array
    direction: Array
    step: Array  # the share of the direction

    @classmethod
    def at(cls, point: Array, there: Evaluation, memory: _Memory, solve: Solver) -> "_State":
        direction = memory.direction(there.gradient, solve)
        reach = np.abs(direction) / (_LONGEST_MOVE + np.abs(point))
        return cls(point, there.value, there.gradient, direction, 1 / reach.max(-1, initial=1.0))


@np.errstate(all="ignore")
def minimise(objective: Objective, start: Array, effort: Effort) -> Optimum:
    """Minimise from the points (..., k). A problem that is undefined there does not converge."""
    batch, first = start.shape[:-1], objective(start)
    points, values, converged = start.copy(), np.empty(batch), np.zeros(batch, dtype=bool)
    live: Any = np.arange(len(start)) if batch else ...
    memory = _Memory(*np.empty((2, *batch, 0, start.shape[-1])))
    kept: Solver | None
    state = _State.at(start, first, memory, kept := first.solver())
    for iteration in range(effort.max_iter + 1):
        point, value, gradient, direction, step = state
        decrement = -np.vecdot(gradient, direction)
        size = abs(decrement)
        going = (size > effort.tolerance) & (step > _SMALLEST_STEP) & (abs(value + size) < np.inf)
        remaining = np.count_nonzero(going) if iteration < effort.max_iter else 0
        if 2 * remaining <= going.size:  # record all, and go on with those that remain
            arrived = size <= effort.tolerance
            points[live] = np.where(arrived[..., None], point + direction, point)
            values[live] = np.where(arrived, value - decrement / 2, value)
            converged[live] = (arrived | (~going & (size <= STALLED))) & np.isfinite(value)
            if not remaining:
                break
            keep = np.flatnonzero(going)
            objective, state = objective.select(keep), _State(*(part[keep] for part in state))
            memory, kept = _Memory(*(part[keep] for part in memory)), None
            live, decrement, going = live[keep], decrement[keep], going[keep]
        effort.tick()
        state, memory, kept = _advance(objective, state, decrement, going, memory, kept, effort)
    return Optimum(points, values, converged, iteration)


def _advance(
    objective: Objective,
    state: _State,
    decrement: Array,
    going: Array,
    memory: _Memory,
    kept: Solver | None,
    effort: Effort,
) -> tuple[_State, _Memory, Solver | None]:
    """Try each problem's step: take it if the objective falls enough, and else shorten it.

    ``kept`` is a solver that is valid for all the problems; it serves again after a short step,
    provided that there is a memory to correct it.
    """
    (move,) = _chosen(going, (state.step[..., None] * state.direction,))
    trial = objective(ahead := state.point + move)
    allowed = 1e-11 * (1 + abs(state.value)) - 1e-4 * state.step * decrement  # with rounding
    better = going & (trial.value - state.value <= allowed)
    memory = memory.after(move, trial.gradient - state.gradient, better, effort.memory)
    small = _NEAR * max(1, move.shape[-1] / _USUAL)
    near = effort.memory and _every(decrement < small) and np.abs(move).max() < _SHORT
    if kept is None or not near:
        kept = trial.solver()
    advanced = _State.at(ahead, trial, memory, kept)
    if _every(better):
        return advanced, memory, kept
    shorter = state._replace(step=state.step / (1 + 2 * going))
    return _State(*_chosen(better, advanced, shorter)), memory, None


def _every(flags: Any) -> bool:
    return bool(flags.all() if flags.ndim else flags)


def _chosen(first: Any, these: tuple, those: tuple | None = None) -> tuple:
    """Each problem's part of these arrays if it is flagged in ``first``, else of those or zeros."""
    if _every(first):
        return these
    pairs = zip(these, those or [0] * len(these), strict=True)
    return tuple(
        np.where(first[..., None] if a.ndim > first.ndim else first, a, b) for a, b in pairs
    )
