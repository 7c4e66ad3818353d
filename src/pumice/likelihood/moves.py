"""Δ in factors, so that wide data need no array with a row for each moment.

Cell k of a model moves Σ by X = u v′ + v u′ and the means by a vector of its own. With p variables
and c cells, that takes 3pc numbers where Δ takes p²c/2.
"""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from pumice import arrays
from pumice.arrays import Array, total_of
from pumice.cores import ELEMENT, over_blocks, product, runs
from pumice.matrices.implicit import Implicit

if TYPE_CHECKING:
    from pumice.likelihood.moment_space import MomentSpace

_CACHED = 2**16  # numbers in a run of Δ's rows


@dataclass(frozen=True, eq=False)
class Moves(Implicit):
    """Δ (P, k). Its forms are worked out between the cells, and then taken `along` the slopes."""

    space: "MomentSpace"  # without auxiliaries
    u: Array  # (p, c)
    v: Array  # (p, c)
    mean: Array  # (p, c)
    slopes: Array  # (c, k) of the cells

    @property
    def shape(self) -> tuple[int, int]:
        return self.space.size, self.slopes.shape[1]

    @property
    def cells(self) -> int:
        return len(self.slopes)

    def has_cells_of(self, other: "Moves") -> bool:
        """Whether they differ only by their slopes, and by rounding error."""
        pairs = zip((self.u, self.v, self.mean), (other.u, other.v, other.mean), strict=True)
        return self.u.shape == other.u.shape and all(abs(a - b).max() < 1e-13 for a, b in pairs)

    def transformed(self, matrix: Array) -> "Moves":
        """Those of the variables multiplied by a matrix (p, p)."""
        return replace(self, u=matrix @ self.u, v=matrix @ self.v, mean=matrix @ self.mean)

    def along(self, form: Array) -> Array:
        """A form (c, c) between the cells as that (k, k) between the parameters."""
        return product(product(self.slopes.T, form), self.slopes)

    def traces(self, left: Array, right: Array) -> Array:
        """(c, c) tr(X_k · left · X_l · right), for symmetric matrices (p, p)."""
        u, v = self.u, self.v
        crossed = (u.T @ left @ v) * (v.T @ right @ u)
        straight = (u.T @ left @ u) * (v.T @ right @ v) + (v.T @ left @ v) * (u.T @ right @ u)
        return straight + crossed + crossed.T

    def half_traces(self) -> Array:
        """(c, c) ½ tr(X_k X_l)."""
        mixed = self.u.T @ self.v
        return (self.u.T @ self.u) * (self.v.T @ self.v) + mixed * mixed.T

    def normal_form(self) -> Array:
        """Δ′WΔ (k, k) where Σ is the identity."""
        return self.along(self.half_traces() + self.mean.T @ self.mean)

    def of_moments(self, moments: Array) -> Array:
        """(n, c) these rows of Δ, by the cells."""
        a, b = self.space.first[moments], self.space.second[moments]
        found = self.u.take(a, axis=0) * self.v.take(b, axis=0, mode="clip")
        found += self.v.take(a, axis=0) * self.u.take(b, axis=0, mode="clip")
        is_mean = b == len(self.u)
        found[is_mean] = self.mean[a[is_mean]]
        return found

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **keywords: Any) -> Any:
        if ufunc is np.matmul and inputs[0] is self and np.ndim(inputs[1]) == 2 and not keywords:
            return replace(self, slopes=self.slopes @ inputs[1])
        if ufunc is np.multiply and inputs[0] is self and np.ndim(inputs[1]) == 0 and not keywords:
            return replace(self, slopes=self.slopes * inputs[1])
        return super().__array_ufunc__(ufunc, method, *inputs, **keywords)

    def _written_out(self) -> Array:
        whole, every = np.empty(self.shape), np.arange(len(self))

        def fill(run: slice) -> None:
            np.matmul(self.of_moments(every[run]), self.slopes, out=whole[run])

        list(over_blocks(fill, runs(len(self), _CACHED // self.cells), self._operations))
        return whole

    @property
    def _operations(self) -> float:
        return len(self) * self.cells * (self.cells + 5 * ELEMENT)


@arrays.gram_of_rows.register
def _gram_of_rows(moves: Moves, rows: Array) -> Array:
    if rows[~moves.space.is_mean].all():  # half of tr(X X), and half of the diagonal's share
        means, diagonal = moves.mean[rows[moves.space.is_mean]], moves.u * moves.v
        return moves.along(moves.half_traces() + 2 * diagonal.T @ diagonal + means.T @ means)
    chosen = np.flatnonzero(rows)

    def gram(run: slice) -> Array:
        block = moves.of_moments(chosen[run])
        return block.T @ block

    blocks = runs(len(chosen), max(_CACHED // moves.cells, moves.cells)) or [slice(0)]
    return moves.along(total_of(over_blocks(gram, blocks, moves._operations)))
