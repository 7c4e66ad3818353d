"""The vector of all means and covariances, and its complete-data weight matrix W.

A constant joins the p variables as variable p, so that a mean is the moment of a pair like any
other and one formula serves means and covariances alike. No Kronecker product is ever formed.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, cast

import numpy as np

from pumice import limits
from pumice.arrays import Array, NotComputable
from pumice.cache import cached_property
from pumice.cores import ELEMENT, over_blocks, plus_transpose, runs
from pumice.likelihood.moves import Moves

if TYPE_CHECKING:
    from pumice.model.paths import Implied

_AT_ONCE = 64  # vectors to transform, so that they stay in the cache
_SMALL = 10_000  # entries of a Δ that is quicker as an array than in factors
_FAR = 100.0  # a move of a mean that the slopes must cancel before any form is taken
_SQUARES = 6  # matrices (P, P) that a formula may hold at once


def bordered(matrix: Array, edge: Array | float = 0.0, corner: Array | float = 1.0) -> Array:
    """A matrix (..., p, p) with a last row and column for the constant."""
    p = matrix.shape[-1]
    out = np.empty((*matrix.shape[:-2], p + 1, p + 1))
    out[..., :p, :p] = matrix
    out[..., :p, p] = out[..., p, :p] = edge
    out[..., p, p] = corner
    return out


def check_room(moments: int) -> None:
    """Before a square matrix over so many moments is made."""
    if shortage := limits.memory_shortage(8 * _SQUARES * int(moments) ** 2):
        raise NotComputable(
            f"matrices over all {moments:,} means and covariances would need about "
            f"{shortage.needed / 2**30:.1f} GiB of memory, more than is free"
        )


class MomentSpace:
    """The P moments of p variables, of which the first are the model's and the rest auxiliary.

    The model's moments come first, in lavaan's order: means, then covariances column by column.
    """

    unit_variances = 0
    has_all_pairs = True  # as `Moves` take for granted

    def __init__(self, variables: int, modelled: int | None = None) -> None:
        p = self.variables = variables
        own = self.modelled_variables = variables if modelled is None else modelled
        every = np.arange(p)
        first, second = np.nonzero(every[:, None] <= every)
        first, second = np.append(every, first), np.append(np.full(p, p), second)
        order = np.argsort(np.where(second == p, first, second) >= own, kind="stable")
        self.first, self.second = first[order], second[order]
        self.size = len(order)
        self.modelled = own * (own + 3) // 2
        self.halves = np.where(self.first == self.second, 0.5, 1.0)
        # The pair of the constant with itself is no moment; it gets the spare position P.
        self.position = np.full((p + 1, p + 1), self.size)
        self.position[self.first, self.second] = np.arange(self.size)
        self.position[self.second, self.first] = np.arange(self.size)
        self.pairs = np.append(self.first, p), np.append(self.second, p)

    @cached_property
    def of_model(self) -> "MomentSpace":
        """The space of the model's variables alone."""
        return self if self.modelled == self.size else MomentSpace(self.modelled_variables)

    @property
    def is_mean(self) -> Array:
        return self.second == self.variables

    def names(self, variables: Sequence[str]) -> list[str]:
        pairs = zip(self.first, self.second, strict=True)
        p = self.variables
        return [
            f"{variables[a]}~1" if b == p else f"{variables[a]}~~{variables[b]}" for a, b in pairs
        ]

    def units(self, scale: Array) -> Array:
        """(P,) the unit of each moment when the variables have these scales."""
        scale = np.append(scale, 1.0)
        return scale[self.first] * scale[self.second]

    def vector(self, mean: Array, cov: Array) -> Array:
        """(..., P) from (..., p) and (..., p, p)."""
        return bordered(cov, mean)[..., self.first, self.second]

    def deviations(self, vector: Array) -> Array:
        return np.sqrt(vector[self.position.diagonal()[:-1]])

    def parts(self, vector: Array, names: Sequence[str], centre: Array | None) -> dict[str, tuple]:
        p, mean = self.variables, vector[: self.variables] + (0 if centre is None else centre)
        return {"cov": (vector[self.position[:p, :p]], names, names), "mean": (mean, names)}

    def implied(self, implied: "Implied") -> Array:
        return self.vector(*implied.moments)

    def delta(self, implied: "Implied", own: bool = False) -> Array:
        slopes = implied.model.own_slopes if own else implied.model.slopes
        directions = implied.directions()
        large = own and implied.mean.ndim == 1 and self.size * len(slopes) > _SMALL
        if large and self.has_all_pairs and np.abs(directions.mean).max() < _FAR:
            return cast(Array, Moves(self, *directions, slopes))
        return self.jacobian(*directions) @ slopes

    def curvature(self, implied: "Implied", pull: Array) -> Array:
        p = self.variables
        return implied.curvature(
            pull[..., :p], (pull / (2 * self.halves))[..., self.position[:p, :p]]
        )

    def jacobian(self, u: Array, v: Array, mean: Array) -> Array:
        """Δ (..., P, c) for directions that move Σ by u v′ + v u′; each is (..., p, c)."""
        p = self.variables
        a, b = self.first[p:], self.second[p:]
        of_cov = u[..., a, :] * v[..., b, :] + v[..., a, :] * u[..., b, :]
        return np.concatenate([mean, of_cov], axis=-2)

    def transform(self, matrix: Array, vectors: Array) -> Array:
        """What the moments (P, k) become when the variables are multiplied by a matrix (p, p)."""
        if isinstance(vectors, Moves):
            return vectors.transformed(matrix)
        both, size, out = bordered(matrix), self.variables + 1, np.empty(vectors.shape)

        def fill(some: slice) -> None:
            full = vectors[:, some].take(self.position, axis=0, mode="clip")
            full[-1, -1] = 0
            full = both @ (both @ full.reshape(size, -1)).reshape(full.shape)
            out[:, some] = full.reshape(size * size, -1).take(self.first * size + self.second, 0)

        list(over_blocks(fill, runs(len(out.T), _AT_ONCE), out.size * 8 * (size + ELEMENT)))
        return out

    def weigh(self, precision: Array, vectors: Array) -> Array:
        """W times vectors (P, k), with W = diag(K, ½ D′(K ⊗ K) D)."""
        return self.transform(precision, vectors) * self.halves[:, None]

    def unweigh(self, cov: Array, vectors: Array) -> Array:
        """W⁻¹ times vectors (P, k)."""
        return self.transform(cov, vectors / self.halves[:, None])

    def covariance(self, cov: Array, columns: Array | slice = slice(None)) -> Array:
        """Columns of W⁻¹ (..., P, k), whose elements are σ_ac σ_bd + σ_ad σ_bc."""
        both = bordered(cov)
        c, d = both[..., self.first[columns]], both[..., self.second[columns]]
        a, b = self.first, self.second
        return c.take(a, axis=-2) * d.take(b, axis=-2) + d.take(a, axis=-2) * c.take(b, axis=-2)

    def weight(self, precision: Array) -> Array:
        """W itself, (..., P, P)."""
        check_room(self.size)
        return self.covariance(precision) * self.halves * self.halves[:, None]

    def regroup(self, products: Array) -> Array:
        """(P, P) with the elements F[ac, bd] + F[ad, bc], F being this plus its transpose.

        The products may be overwritten.
        """
        out, (straight, crossed) = np.empty((self.size, self.size)), self._regrouping
        both = plus_transpose(products)

        def fill(a: int) -> None:
            rows = both.take(with_a := self.position[a], axis=0)
            out[with_a[a:]] = rows.take(straight[a:]) + rows.take(crossed[a:])

        list(over_blocks(fill, range(self.variables), 5 * ELEMENT * out.size))
        return out

    @cached_property
    def _regrouping(self) -> tuple[Array, Array]:
        """(p + 1, P) for each b and cd, the places of both terms in the rows of F that have a."""
        c, d, row = self.first, self.second, self.size + 1
        return c * row + self.position.take(d, axis=1), d * row + self.position.take(c, axis=1)
