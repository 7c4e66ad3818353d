"""The criteria of simple structure (Browne, 2001), each with its gradient.

A criterion takes loadings (..., p, m), and gives its value (...) and gradient (..., p, m).
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from pumice.arrays import Array
from pumice.defaults.rotation import Rotation

Criterion = Callable[[Array], tuple[Array, Array]]


def criterion_of(rotation: Rotation, p: int, m: int, target: Array | None) -> Criterion:
    """For p indicators of m factors. Promax starts from varimax."""
    if target is not None:
        return partial(distance, target=target)
    kappas = {
        "cf": rotation.cf_gamma,
        "cf.quartimax": 0.0,
        "cf.varimax": 1 / p,
        "cf.equamax": m / (2 * p),
        "cf.parsimax": (m - 1) / max(p + m - 2, 1),
        "cf.facparsim": 1.0,
        "quartimin": 0.0,
        "biquartimin": 0.0,
        # Among orthogonal rotations, orthomax with γ is Crawford and Ferguson's with κ = γ / p.
        "quartimax": 0.0,
        "varimax": 1 / p,
        "promax": 1 / p,
        "orthomax": rotation.orthomax_gamma / p,
    }
    found: Criterion = partial(geomin, epsilon=rotation.geomin_epsilon)
    if rotation.name in kappas:
        found = partial(crawford_ferguson, kappa=kappas[rotation.name])
    elif rotation.name == "oblimin":
        found = partial(oblimin, gamma=rotation.oblimin_gamma)
    return partial(bifactor, of_groups=found) if rotation.is_bifactor else found


def geomin(loadings: Array, epsilon: float) -> tuple[Array, Array]:
    """The sum over the rows of the geometric mean of λ² + ε (Yates, 1987)."""
    squares, m = loadings**2 + epsilon, loadings.shape[-1]
    means = np.exp(np.log(squares) @ np.full((m, 1), 1 / m))
    return means.sum(axis=(-2, -1)), loadings / squares * (2 / m * means)


def crawford_ferguson(loadings: Array, kappa: float) -> tuple[Array, Array]:
    """The products of squared loadings within rows, and with the weight κ within columns."""
    squares = loadings**2
    rows, columns = squares.sum(axis=-1, keepdims=True), squares.sum(axis=-2, keepdims=True)
    return _quartic(loadings, (1 - kappa) * rows + kappa * columns - squares)


def oblimin(loadings: Array, gamma: float) -> tuple[Array, Array]:
    """The covariances between the columns of squared loadings; with γ = 0 their products."""
    squares = loadings**2
    others = squares.sum(axis=-1, keepdims=True) - squares
    return _quartic(loadings, others - gamma * others.mean(axis=-2, keepdims=True))


def distance(loadings: Array, target: Array) -> tuple[Array, Array]:
    """The sum of squared distances from the target, where that is not NaN."""
    gaps = np.where(np.isnan(target), 0, loadings - target)
    return (gaps**2).sum(axis=(-2, -1)), 2 * gaps


def bifactor(loadings: Array, of_groups: Criterion) -> tuple[Array, Array]:
    """A criterion of all factors but the first, general one (Jennrich and Bentler, 2011)."""
    value, gradient = of_groups(loadings[..., 1:])
    return value, np.concatenate([0 * loadings[..., :1], gradient], axis=-1)


def _quartic(loadings: Array, partners: Array) -> tuple[Array, Array]:
    """¼ Σ λ² · partner, where the partners are a symmetric linear function of the squares."""
    gradient = loadings * partners
    return (loadings * gradient).sum(axis=(-2, -1)) / 4, gradient
