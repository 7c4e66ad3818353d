"""Rotating one matrix of loadings, and the conditions that hold once it is rotated.

A *rotator* takes the loadings A (..., p, m) of uncorrelated factors to the T of `projection`.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pumice.arrays import Array, diagonal, symmetric_power
from pumice.defaults.rotation import Rotation
from pumice.rotation.criteria import Criterion, criterion_of
from pumice.rotation.projection import Minima, descend, inverses, turned

_ROUGH, _FINE = 1e-5, 1e-12  # the tolerances of all starts, and of the best one
_SAME = 1e-6  # a relative difference of the criterion
_BRIEF = 500  # iterations from each start; only the best one may take more
_COLLAPSED = 1e-6  # an eigenvalue of the factors' correlations


class Survey(NamedTuple):
    """What the starts of one rotation found."""

    converged: bool = True
    starts: int = 1
    hits: int = 1  # the starts that reached the lowest minimum
    minima: tuple[float, ...] = ()  # the distinct ones, from the lowest


@dataclass(frozen=True)
class Rotator:
    """The minimum of a criterion."""

    rotation: Rotation
    criterion: Criterion

    @staticmethod
    def of(rotation: Rotation, p: int, m: int, target: Array | None = None) -> "Rotator":
        kind = {"promax": _Promax, "none": _Triangular}.get(rotation.name, Rotator)
        return (kind if m > 1 else _Triangular)(rotation, criterion_of(rotation, p, m, target))

    @property
    def orthogonal(self) -> bool:
        """Whether the criterion is minimised over uncorrelated factors."""
        return self.rotation.orthogonal

    def best(self, loadings: Array) -> tuple[Array, Survey]:
        """The lowest minimum from the principal axes and from random starts, always the same."""
        weighted, m, most = self._weighted(loadings), loadings.shape[-1], self.rotation.max_iter
        drawn = np.random.default_rng(0).standard_normal((self.rotation.rstarts, m, m))
        starts = _principal_axes(weighted) @ np.concatenate([np.eye(m)[None], _polar(drawn)])
        runs = self._descend(weighted, starts, _ROUGH, min(most, _BRIEF))
        proper = _is_proper(runs.turns)
        first = np.lexsort((np.nan_to_num(runs.values, nan=np.inf), ~proper))[:1]
        (turn,), (value,), (arrived,) = self._descend(weighted, runs.turns[first], _FINE, most)
        margin = _SAME * abs(value) + 1e-9 * (weighted**2).sum()
        others = np.sort(runs.values[runs.converged & proper & (runs.values > value + margin)])
        minima = (value, *others[np.diff(others, prepend=-np.inf) > margin])
        hits = max(int((runs.values[proper] <= value + margin).sum()), 1)
        return turn, Survey(bool(arrived and _is_proper(turn)), len(starts), hits, minima)

    def nearest(self, loadings: Array, wanted: Array) -> Array:
        """For loadings (n, p, m), the minima next to the ``wanted`` ones; NaN where none is."""
        if self.orthogonal:
            starts = _polar(loadings.mT @ wanted)
        else:
            starts = (np.linalg.pinv(wanted) @ loadings).mT
            starts /= np.linalg.norm(starts, axis=-2, keepdims=True)
        runs = self._descend(self._weighted(loadings), starts, _FINE, self.rotation.max_iter)
        return np.where(
            (runs.converged & _is_proper(runs.turns))[:, None, None], runs.turns, np.nan
        )

    def conditions(self, loadings: Array, correlations: Array) -> Array:
        """(n, c) what is zero at a minimum (Jennrich, 1973), for rotated loadings (n, p, m)."""
        weights = self._weights(loadings @ symmetric_power(correlations, 0.5))
        weighted = loadings * weights
        pull = weighted.mT @ self.criterion(weighted)[1]
        if self.orthogonal:
            return _above_diagonal(pull - pull.mT)
        return _off_diagonal(pull - diagonal(pull)[..., None] * correlations)

    def _descend(self, weighted: Array, starts: Array, tolerance: float, most: int) -> Minima:
        return descend(self.criterion, weighted, starts, self.orthogonal, tolerance, most)

    def _weighted(self, loadings: Array) -> Array:
        return loadings * self._weights(loadings)

    def _weights(self, loadings: Array) -> Array | float:
        """(..., p, 1) Kaiser's give rows of unit length, which Cureton and Mulaik reweight."""
        if self.rotation.row_weights == "none":
            return 1.0
        kaiser = 1 / np.linalg.norm(loadings, axis=-1, keepdims=True).clip(1e-100)
        if self.rotation.row_weights == "kaiser":
            return kaiser
        first = np.abs(loadings * kaiser @ _principal_axes(loadings)[..., :1])
        angle, ideal = np.arccos(first.clip(max=1)), np.arccos(loadings.shape[-1] ** -0.5)
        share = (ideal - angle) / np.where(angle > ideal, ideal - np.pi / 2, ideal)
        return kaiser * (np.cos(share * np.pi / 2) ** 2 + 0.001)


class _Promax(Rotator):
    """Varimax, and then the least-squares fit to a power of it (Hendrickson and White, 1964)."""

    @property
    def orthogonal(self) -> bool:
        return True

    def best(self, loadings: Array) -> tuple[Array, Survey]:
        varimax, survey = super().best(loadings)
        return self._oblique(loadings, varimax), survey

    def nearest(self, loadings: Array, wanted: Array) -> Array:
        return self._oblique(loadings, super().nearest(loadings, wanted))

    def conditions(self, loadings: Array, correlations: Array) -> Array:
        """Rotating the loadings once more would not mix them."""
        root = symmetric_power(correlations, 0.5)
        return _off_diagonal(inverses(root) @ self.nearest(loadings @ root, loadings))

    def _oblique(self, loadings: Array, varimax: Array) -> Array:
        simple = turned(loadings, varimax)
        wanted = simple * np.abs(simple) ** (self.rotation.promax_kappa - 1)
        turn = varimax @ inverses(inverses(simple.mT @ simple) @ simple.mT @ wanted).mT
        return turn / np.linalg.norm(turn, axis=-2, keepdims=True)


class _Triangular(Rotator):
    """No rotation: the first indicator loads on one factor, the second on two, and so on."""

    def best(self, loadings: Array) -> tuple[Array, Survey]:
        return triangular(loadings), Survey()

    def nearest(self, loadings: Array, wanted: Array) -> Array:
        return triangular(loadings)

    def conditions(self, loadings: Array, correlations: Array) -> Array:
        return _above_diagonal(loadings[..., : loadings.shape[-1], :])


def triangular(loadings: Array) -> Array:
    """The orthogonal T that makes the first rows lower triangular, with a positive diagonal."""
    turn, upper = np.linalg.qr(loadings[..., : loadings.shape[-1], :].mT)
    return turn * np.where(diagonal(upper) < 0, -1, 1)[..., None, :]


def _principal_axes(loadings: Array) -> Array:
    """The orthogonal T that gives them, each pointing along its largest loading."""
    axes = np.linalg.eigh(loadings.mT @ loadings)[1][..., ::-1]
    on_axes = loadings @ axes
    return axes * np.where(on_axes.max(axis=-2) < -on_axes.min(axis=-2), -1, 1)[..., None, :]


def _polar(matrices: Array) -> Array:
    """The nearest orthogonal matrices."""
    left, _, right = np.linalg.svd(matrices)
    return left @ right


def _is_proper(turns: Array) -> Array:
    """Whether no factor has collapsed into the others."""
    return np.linalg.eigvalsh(np.nan_to_num(turns.mT @ turns))[..., 0] > _COLLAPSED


def _above_diagonal(matrices: Array) -> Array:
    return matrices[..., *np.triu_indices(matrices.shape[-1], 1)]


def _off_diagonal(matrices: Array) -> Array:
    return matrices[..., ~np.eye(matrices.shape[-1], dtype=bool)]
