"""Gradient projection (Jennrich, 2001, 2002), for many starts or many samples at once.

Uncorrelated factors with the loadings A are replaced by T′η. With columns of unit length in T, they
have the loadings A T′⁻¹ and the correlations T′T. The step lengths are Barzilai and Borwein's.
"""

from typing import NamedTuple

import numpy as np

from pumice.arrays import Array, solve_or_nan
from pumice.rotation.criteria import Criterion

_LONGEST = 0.5  # step, so that a start stays near its own minimum
_MEMORY = 0.85  # a step must beat a running mean of the values, which forgets at this rate


class Minima(NamedTuple):
    turns: Array  # (n, m, m) T
    values: Array  # (n,)
    converged: Array  # (n,) bool


@np.errstate(all="ignore")
def descend(
    criterion: Criterion,
    loadings: Array,
    starts: Array,
    orthogonal: bool,
    tolerance: float,
    max_iter: int,
) -> Minima:
    """From starts (n, m, m), for one matrix of loadings (p, m) or one each (n, p, m).

    A run ends once its gradient is as short as the ``tolerance``, relative to the criterion's size.
    """
    loadings = np.broadcast_to(loadings, (len(starts), *loadings.shape[-2:]))
    turns, (values, slopes) = starts, _evaluate(criterion, loadings, starts, orthogonal)
    found = Minima(turns.copy(), values.copy(), np.zeros(len(starts), dtype=bool))
    size = np.abs(values) + np.sqrt(_inner(slopes, slopes))
    running, steps, bar = np.arange(len(starts)), 1 / size, values
    for iteration in range(max_iter + 1):
        lengths = np.sqrt(_inner(slopes, slopes))
        arrived = lengths <= tolerance * size
        going = ~arrived & (steps * lengths > 1e-17) & (iteration < max_iter)
        if not going.all():
            found.turns[running], found.values[running] = turns, values
            found.converged[running] = arrived
            if not going.any():
                break
            state = running, loadings, turns, values, slopes, steps, bar, size, lengths
            running, loadings, turns, values, slopes, steps, bar, size, lengths = (
                each[going] for each in state
            )
        steps = np.minimum(steps, _LONGEST / lengths)
        ahead = _moved(turns, -steps[:, None, None] * slopes, orthogonal)
        there, new_slopes = _evaluate(criterion, loadings, ahead, orthogonal)
        better = there <= bar - 1e-4 * steps * lengths**2 + 1e-14 * size
        secant = _secant_steps(ahead - turns, new_slopes - slopes, long=iteration % 2 == 0)
        steps = np.where(better, np.where(secant > 0, secant, 4 * steps), steps / 4)
        values = np.where(better, there, values)
        bar = np.where(better, _MEMORY * bar + (1 - _MEMORY) * there, bar)
        turns = np.where(better[:, None, None], ahead, turns)
        slopes = np.where(better[:, None, None], new_slopes, slopes)
    return found


def turned(loadings: Array, turns: Array) -> Array:
    """A T′⁻¹."""
    return loadings @ inverses(turns).mT


def inverses(matrices: Array) -> Array:
    return solve_or_nan(matrices, np.broadcast_to(np.eye(matrices.shape[-1]), matrices.shape))


def _evaluate(
    criterion: Criterion, loadings: Array, turns: Array, orthogonal: bool
) -> tuple[Array, Array]:
    """The criterion, and its gradient by T along the matrices that are allowed."""
    inverse = turns.mT if orthogonal else inverses(turns)
    rotated = loadings @ inverse.mT
    value, gradient = criterion(rotated)
    pull = rotated.mT @ gradient
    if orthogonal:
        return value, turns @ (pull - pull.mT) / 2
    slopes = -(pull @ inverse).mT
    return value, slopes - turns * (turns * slopes).sum(axis=-2, keepdims=True)


def _moved(turns: Array, step: Array, orthogonal: bool) -> Array:
    """The allowed matrix next to T + step: by Cayley's transform, or with unit columns."""
    if orthogonal:
        half, identity = turns.mT @ step / 2, np.eye(turns.shape[-1])
        half = (half - half.mT) / 2
        return turns @ solve_or_nan(identity - half, identity + half)
    ahead = turns + step
    return ahead / np.sqrt((ahead**2).sum(axis=-2, keepdims=True))


def _secant_steps(moves: Array, changes: Array, long: bool) -> Array:
    both = _inner(moves, changes)
    return _inner(moves, moves) / both if long else both / _inner(changes, changes)


def _inner(left: Array, right: Array) -> Array:
    return np.einsum("nij,nij->n", left, right)
