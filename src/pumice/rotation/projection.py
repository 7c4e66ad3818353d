"""Gradient projection (Jennrich, 2001, 2002), for many starts or many samples at once.

Uncorrelated factors with the loadings A are replaced by T′η. With columns of unit length in T, they
have the loadings A T′⁻¹ and the correlations T′T. BFGS bends the projected gradient, which
by itself would crawl along geomin's narrow valleys.
"""

from typing import NamedTuple

import numpy as np

from pumice.arrays import Array, diagonal, solve_or_nan
from pumice.rotation.criteria import Criterion

_LONGEST = 0.5  # step, so that a start stays near its own minimum
_CELLS = 2**20  # of the inverse Hessians that are held at once


class Minima(NamedTuple):
    turns: Array  # (n, m, m) T
    values: Array  # (n,)
    converged: Array  # (n,) bool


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
    parts = np.array_split(np.arange(len(starts)), -(-len(starts) // _at_once(starts.shape[-1])))
    runs = (
        _descend(criterion, loadings[some], starts[some], orthogonal, tolerance, max_iter)
        for some in parts
    )
    return Minima(*map(np.concatenate, zip(*runs, strict=True)))


def _at_once(m: int) -> int:
    return max(_CELLS // m**4, 1)


@np.errstate(all="ignore")
def _descend(
    criterion: Criterion,
    loadings: Array,
    turns: Array,
    orthogonal: bool,
    tolerance: float,
    max_iter: int,
) -> Minima:
    """Every run tries one step in each round, and shortens its next if that one fails."""
    values, slopes = _evaluate(criterion, loadings, turns, orthogonal)
    found = Minima(turns.copy(), values.copy(), np.zeros(len(turns), dtype=bool))
    # A criterion can vanish at its minimum, so its size includes that of no structure at all.
    even = np.sqrt((loadings**2).mean(axis=-1, keepdims=True)) * np.ones(loadings.shape[-1])
    size = np.maximum(np.abs(values) + np.sqrt(np.vecdot(slopes, slopes)), criterion(even)[0])
    running, reach = np.arange(len(turns)), np.full(len(turns), _LONGEST)
    inverse = np.eye(slopes.shape[-1]) / size[:, None, None]
    for iteration in range(max_iter + 1):
        arrived = np.vecdot(slopes, slopes) <= (tolerance * size) ** 2
        going = ~arrived & (reach > 1e-17) & (iteration < max_iter)
        if not going.all():
            found.turns[running], found.values[running] = turns, values
            found.converged[running] = arrived
            if not going.any():
                break
            state = running, loadings, turns, values, slopes, inverse, reach, size
            running, loadings, turns, values, slopes, inverse, reach, size = (
                each[going] for each in state
            )
        steps = -(inverse @ slopes[..., None])[..., 0]
        whole = np.sqrt(np.vecdot(steps, steps))
        lengths = np.minimum(whole, reach)
        steps *= (lengths / whole)[:, None]
        ahead = _moved(turns, steps.reshape(turns.shape), orthogonal)
        there, new_slopes = _evaluate(criterion, loadings, ahead, orthogonal)
        better = there <= values + 1e-4 * np.vecdot(steps, slopes) + 1e-14 * size
        inverse += _correction(inverse, steps, new_slopes - slopes)
        reach = np.where(better, np.minimum(2 * reach, _LONGEST), lengths / 2)
        values = np.where(better, there, values)
        turns = np.where(better[:, None, None], ahead, turns)
        slopes = np.where(better[:, None], new_slopes, slopes)
    return found


def turned(loadings: Array, turns: Array) -> Array:
    """A T′⁻¹."""
    return loadings @ inverses(turns).mT


def inverses(matrices: Array) -> Array:
    try:
        return np.linalg.inv(matrices)
    except np.linalg.LinAlgError:
        return solve_or_nan(matrices, np.broadcast_to(np.eye(matrices.shape[-1]), matrices.shape))


def _evaluate(
    criterion: Criterion, loadings: Array, turns: Array, orthogonal: bool
) -> tuple[Array, Array]:
    """The criterion, and its gradient (n, m²) by T along the matrices that are allowed."""
    inverse = turns.mT if orthogonal else inverses(turns)
    rotated = loadings @ inverse.mT
    value, gradient = criterion(rotated)
    pull = rotated.mT @ gradient
    if orthogonal:
        slopes = turns @ (pull - pull.mT) / 2
    else:
        slopes = turns * diagonal(pull)[:, None] - (pull @ inverse).mT
    return value, slopes.reshape(len(turns), -1)


def _moved(turns: Array, step: Array, orthogonal: bool) -> Array:
    """The allowed matrix next to T + step: by Cayley's transform, or with unit columns."""
    if orthogonal:
        half, identity = turns.mT @ step / 2, np.eye(turns.shape[-1])
        half = (half - half.mT) / 2
        return turns @ solve_or_nan(identity - half, identity + half)
    ahead = turns + step
    return ahead / np.sqrt((ahead**2).sum(axis=-2, keepdims=True))


def _correction(inverse: Array, steps: Array, changes: Array) -> Array:
    """BFGS's, to the inverse Hessians; none where the criterion did not curve upwards."""
    curvature = np.vecdot(steps, changes)[:, None]
    bent = (inverse @ changes[..., None])[..., 0]
    other = (steps * (1 + np.vecdot(changes, bent)[:, None] / curvature) / 2 - bent) / curvature
    pair = np.stack([steps, np.where(curvature > 0, other, 0)], axis=1)
    return pair.mT @ pair[:, ::-1].copy()
