"""The vector of a two-level model's moments: the means, and the covariances at each level."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pumice.arrays import Array
from pumice.cache import cached_property
from pumice.likelihood.moment_space import MomentSpace, bordered


class Pairs(NamedTuple):
    """The covariances of one level: their places in the vector, and their columns in the data."""

    places: Array
    first: Array
    second: Array
    halves: Array


class LevelSpace(MomentSpace):
    """The moments of m components, each the within or the between part of a column of the data.

    Components of different levels are unrelated, and a column that has both has only one mean,
    which counts as that of its between part.
    """

    has_all_pairs = False

    def __init__(self, columns: Array, between: Array, modelled: int) -> None:
        """``columns`` (m,) numbers the data's columns, first those that have a within part."""
        super().__init__(len(columns), modelled)
        self.columns, self.between = columns, between
        self.width, self.within_width = columns.max() + 1, int((~between).sum())
        carries = between | ~np.isin(columns, columns[between])
        self.totals = (carries[:, None] & (columns[:, None] == columns)).astype(float)
        same = bordered(between[:, None] == between, carries)[self.first, self.second] > 0
        self.modelled, self.size = int(same[: self.modelled].sum()), int(same.sum())
        self.first, self.second, self.halves = (
            self.first[same],
            self.second[same],
            self.halves[same],
        )
        self.position = np.append(np.where(same, same.cumsum() - 1, self.size), self.size)[
            self.position
        ]

    @classmethod
    def of(cls, names: Sequence[str], between: Array, modelled: int) -> "LevelSpace":
        """From the name of each component's column."""
        within = [name for name, upper in zip(names, between, strict=True) if not upper]
        numbers = {name: i for i, name in enumerate(dict.fromkeys([*within, *names]))}
        return cls(np.array([numbers[name] for name in names]), between, modelled)

    def only(self, components: Array) -> "LevelSpace":
        return self.of(self.columns[components].tolist(), self.between[components], len(components))

    @cached_property
    def of_model(self) -> "LevelSpace":
        return self if self.modelled == self.size else self.only(np.arange(self.modelled_variables))

    @cached_property
    def means(self) -> tuple[Array, Array]:
        """Their places in the vector, and their columns."""
        return np.flatnonzero(self.is_mean), self.columns[self.first[self.is_mean]]

    @cached_property
    def levels(self) -> list[Pairs]:
        """The covariances within, and those between."""
        places = (np.flatnonzero(~self.is_mean & (self.between[self.first] == b)) for b in (0, 1))
        of, first, second = self.columns, self.first, self.second
        return [Pairs(at, of[first[at]], of[second[at]], self.halves[at]) for at in places]

    def vector(self, mean: Array, cov: Array) -> Array:
        return super().vector(mean @ self.totals.T, cov)

    def moments(self, vector: Array) -> tuple[Array, Array]:
        """The components' means (..., m) and covariances (..., m, m)."""
        whole = np.concatenate([vector, np.zeros((*vector.shape[:-1], 1))], -1)[..., self.position]
        return whole[..., :-1, -1], whole[..., :-1, :-1]

    def by_column(self, vector: Array) -> tuple[Array, Array, Array]:
        """μ (..., p), Σ_W (..., w, w) and Σ_B (..., p, p), zero for within-only columns."""
        padded = np.concatenate([vector, np.zeros((*vector.shape[:-1], 1))], axis=-1)
        mean, within, between = (padded.take(places, axis=-1) for places in self._places)
        return mean, within, between

    def gradient(self, by_mean: Array, by_within: Array, by_between: Array) -> Array:
        """(..., P) from the derivatives by those three."""
        found = np.empty((*by_mean.shape[:-1], self.size))
        found[..., self.means[0]] = by_mean[..., self.means[1]]
        for (places, a, b, halves), matrix in zip(
            self.levels, (by_within, by_between), strict=True
        ):
            found[..., places] = 2 * halves * matrix[..., a, b]
        return found

    def by_component(self, gradient: Array) -> tuple[Array, Array]:
        """The derivatives by the components' means and covariance matrix."""
        by_mean, by_cov = self.moments(gradient / np.where(self.is_mean, 1, 2 * self.halves))
        return by_mean @ self.totals, by_cov

    def parts(self, vector: Array, names: Sequence[str], centre: Array | None) -> dict[str, tuple]:
        mean, cov = self.moments(vector)
        return {
            "cov": (cov, names, names),
            "mean": (mean + (0 if centre is None else centre), names),
        }

    def jacobian(self, u: Array, v: Array, mean: Array) -> Array:
        a, b, is_mean = self.first, self.second % self.variables, self.is_mean[:, None]
        of_cov = u[..., a, :] * v[..., b, :] + v[..., a, :] * u[..., b, :]
        return np.where(is_mean, (self.totals @ mean)[..., a, :], of_cov)

    @cached_property
    def _places(self) -> list[Array]:
        found = [np.full((size, size), self.size) for size in (self.within_width, self.width)]
        for matrix, (places, a, b, _) in zip(found, self.levels, strict=True):
            matrix[a, b] = matrix[b, a] = places
        return [self.means[0][self.means[1].argsort()], *found]
