"""A quasi-Newton minimiser that works on many problems of one shape at once.

An objective supplies its own approximation to the inverse Hessian: the EM step, or Fisher scoring.
Limited-memory BFGS corrects that for the information that is missing, and a line search guards
every step. The first axis of every array counts the problems, such as the draws of a bootstrap.
"""

from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np

from pumice.arrays import Array

TOLERANCE = 1e-10
"""For the Newton decrement g′H⁻¹g: the squared distance to the optimum in standard errors.

The step that meets it is still taken, which gains about another digit.
"""

_STALLED = 1e-6  # the decrement that is accepted when rounding forbids further progress
_SMALLEST_STEP = 1e-10
_LONGEST_MOVE = 2.0  # in standard units, beyond the size of the point itself


class Evaluation(NamedTuple):
    """An objective at points (D, k)."""

    value: Array  # (D,) in units of log-likelihood; not finite where it is undefined
    gradient: Array  # (D, k)
    solve: Callable[[Array], Array]  # (D, k) times the approximate inverse Hessian


class Objective(Protocol):
    def __call__(self, point: Array) -> Evaluation: ...

    def select(self, problems: Array) -> "Objective":
        """The objective for some of the problems."""
        ...


class Optimum(NamedTuple):
    point: Array  # (D, k)
    value: Array  # (D,)
    converged: Array  # (D,) bool
    iterations: int


def _nothing() -> None:
    pass


class Effort(NamedTuple):
    """How hard to try."""

    max_iter: int = 1000
    tolerance: float = TOLERANCE
    tick: Callable[[], None] = _nothing
    memory: int = 10  # steps that BFGS learns from


_Secant = tuple[Array, Array, Array]  # step, change of gradient, and step / (step · change)


class _State(NamedTuple):
    """Where each problem stands, and the step that it will try next."""

    point: Array
    value: Array
    gradient: Array
    direction: Array
    step: Array  # the share of the direction


@np.errstate(all="ignore")
def minimise(objective: Objective, start: Array, effort: Effort) -> Optimum:
    """Minimise from the points (D, k). A problem that is undefined there does not converge."""
    points, values = start.copy(), np.empty(len(start))
    converged, live = np.zeros(len(start), dtype=bool), np.arange(len(start))
    history: deque[_Secant] = deque(maxlen=effort.memory)
    state = _state_at(start, objective(start), history)
    for iteration in range(effort.max_iter + 1):
        point, value, gradient, direction, step = state
        decrement = -np.vecdot(gradient, direction)
        arrived = np.abs(decrement) <= effort.tolerance
        going = ~arrived & (step > _SMALLEST_STEP) & np.isfinite(value + decrement)
        remaining = np.count_nonzero(going) if iteration < effort.max_iter else 0
        if 2 * remaining <= len(live):  # record all, and go on with those that remain
            points[live] = np.where(arrived[:, None], point + direction, point)
            values[live] = np.where(arrived, value - decrement / 2, value)
            stalled = ~going & (np.abs(decrement) <= _STALLED)
            converged[live] = (arrived | stalled) & np.isfinite(value)
            if not remaining:
                break
            keep = np.flatnonzero(going)
            objective, state = objective.select(keep), _State(*(part[keep] for part in state))
            history = deque(((s[keep], y[keep], r[keep]) for s, y, r in history), effort.memory)
            live, decrement, going = live[keep], decrement[keep], going[keep]
        effort.tick()
        state = _advance(objective, state, decrement, going, history)
    return Optimum(points, values, converged, iteration)


def _advance(
    objective: Objective, state: _State, decrement: Array, going: Array, history: deque[_Secant]
) -> _State:
    """Try each problem's step: take it if the objective falls enough, and else shorten it."""
    (move,) = _chosen(going, (state.step[:, None] * state.direction,), (0,))
    trial = objective(ahead := state.point + move)
    rounding = 1e-11 * (1 + np.abs(state.value))
    better = going & (trial.value <= state.value - 1e-4 * state.step * decrement + rounding)
    history.append(_secant(move, trial.gradient - state.gradient, better))
    shorter = *state[:-1], state.step / (1 + 2 * going)
    return _State(*_chosen(better, _state_at(ahead, trial, history), shorter))


def _state_at(point: Array, at: Evaluation, history: deque[_Secant]) -> _State:
    direction = _direction(at, history)
    return _State(point, at.value, at.gradient, direction, _first_step(point, direction))


def _first_step(point: Array, direction: Array) -> Array:
    reach = np.abs(direction) / (_LONGEST_MOVE + np.abs(point))
    return 1 / reach.max(axis=1, initial=1.0)


def _secant(move: Array, change: Array, usable: Array) -> _Secant:
    """What a step tells about the curvature; zeros where it tells nothing to be trusted."""
    curvature = np.vecdot(move, change)
    secant = move, change, move / curvature[:, None]
    return _chosen(usable & (curvature > 0), secant, (0, 0, 0))


def _chosen(first: Array, these: tuple, those: tuple) -> Any:
    """For each problem, its part of these arrays if it is flagged in ``first``, else of those."""
    if first.all():
        return these
    pairs = zip(these, those, strict=True)
    return tuple(np.where(first[:, None] if a.ndim > 1 else first, a, b) for a, b in pairs)


def _direction(at: Evaluation, history: deque[_Secant]) -> Array:
    """The two-loop recursion of limited-memory BFGS, around the objective's own solver."""
    vector, weights = -at.gradient, []
    for _, change, scaled in reversed(history):
        weights.append(np.vecdot(scaled, vector)[:, None])
        vector = vector - weights[-1] * change
    vector = at.solve(vector)
    for move, change, scaled in history:
        vector = vector + weights.pop() * move - np.vecdot(change, vector)[:, None] * scaled
    return vector
