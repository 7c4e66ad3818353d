"""Matrices that are block diagonal by group, but for a part of low rank.

The information of several groups is such a matrix, because only the shared parameters join them.
So are its inverse, the derivatives of the estimates, and all sums and products of these. The work
on them grows as the number of groups, where that on arrays would grow as its cube.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from pumice.arrays import Array, outer, plus_diagonal
from pumice.cache import cached_property
from pumice.matrices.implicit import Implicit

NOWHERE = -1
"""The index that fills up a smaller group's rows or columns. Its block is zero there."""


@dataclass(frozen=True, eq=False)
class BlockMatrix(Implicit):
    """Each group's block in its rows and columns, plus left · right′."""

    blocks: Array  # (G, a, b)
    rows: Array  # (G, a) no two groups have a row in common
    columns: Array  # (G, b) nor a column
    left: Array  # (n, r)
    right: Array  # (m, r)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.left), len(self.right)

    @property
    def T(self) -> "BlockMatrix":
        return BlockMatrix(self.blocks.mT, self.columns, self.rows, self.right, self.left)

    def diagonal(self, *_: int) -> Array:
        on_it = self.rows[:, :, None] == self.columns[:, None, :]
        return self.placed(self.blocks.sum(axis=2, where=on_it)) + np.vecdot(self.left, self.right)

    def trace(self) -> float:
        return float(self.diagonal().sum())

    def plus_diagonal(self, values: Array) -> "BlockMatrix":
        """The sum with a diagonal matrix, if the rows are laid out as the columns."""
        units = unit_columns(len(self), self.shared)
        blocks = plus_diagonal(self.blocks, with_spare(values)[self.rows])
        lefts, rights = [self.left, units * values[self.shared]], [self.right, units]
        return _of(blocks, self.rows, self.columns, lefts, rights)

    def mapped(self, function: Callable[[Array], Array]) -> "BlockMatrix":
        """A linear function of the columns that combines only rows of the same group."""
        found, width = function(np.hstack([self._by_row, self.left])), self.blocks.shape[2]
        return replace(self, blocks=with_spare(found[:, :width])[self.rows], left=found[:, width:])

    def over(self, rows: Array) -> "BlockMatrix":
        """With some more rows (k, m) below."""
        added = np.flatnonzero(rows.any(axis=1))
        left = block_diag(self.left, unit_columns(len(rows), added))
        return replace(self, left=left, right=np.hstack([self.right, rows[added].T]))

    def part(self, rows: Array) -> tuple[Array, Array]:
        """The columns that may not be zero in some rows of one group, and those rows there."""
        own = self.columns[self._group_of_row[rows].max(initial=0)]
        own, (reached, right) = own[there := own != NOWHERE], self._reached
        columns = np.union1d(own, reached)
        part = np.zeros((len(columns), len(rows)))
        part[columns.searchsorted(reached)] = right @ self.left.take(rows, axis=0).T
        part[columns.searchsorted(own)] += self._by_row.take(rows, axis=0).T[there]
        return columns, part.T

    @cached_property
    def shared(self) -> Array:
        """(s,) the columns that are in no block."""
        return np.flatnonzero(self.T._group_of_row == NOWHERE)

    @property
    def border(self) -> Array:
        """(n, s) the matrix in those columns."""
        return self.left @ self.right[self.shared].T

    def has_layout_of(self, other: "BlockMatrix") -> bool:
        return np.array_equal(self.rows, other.rows) and np.array_equal(self.columns, other.columns)

    def blocks_times(self, vectors: Array) -> Array:
        """The block diagonal part times vectors (m, k)."""
        return self.placed(self.blocks @ _by_group(vectors, self.columns))

    def placed(self, by_group: Array, fill: Any = 0.0) -> Array:
        """(n, ...) from the groups' rows (G, a, ...)."""
        placed = np.full((len(self) + 1, *by_group.shape[2:]), fill)
        placed[self.rows] = by_group
        return placed[:-1]

    def without_zeros(self) -> "BlockMatrix":
        """Without the columns of ``left`` that are zero, which would add to every product."""
        kept = self.left.any(axis=0)
        if kept.all():
            return self
        return replace(self, left=self.left.compress(kept, 1), right=self.right.compress(kept, 1))

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, int | np.integer):
            row = np.append(self.right @ self.left[index], 0)
            row[self.columns[self._group_of_row[index]]] += self._by_row[index]
            return row[:-1]
        match index:
            case slice():
                return self._rows(index)
            case (slice() as rows, slice() as columns):
                return self._rows(rows).T._rows(columns).T
        return super().__getitem__(index)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **keywords: Any) -> Any:
        shortcut = _SHORTCUTS.get(ufunc) if method == "__call__" and not keywords else None
        found = None if shortcut is None else shortcut(*inputs)
        return (
            super().__array_ufunc__(ufunc, method, *inputs, **keywords) if found is None else found
        )

    def _written_out(self) -> Array:
        whole = self.left @ self.right.T
        group, a, b = np.nonzero(outer(self.rows != NOWHERE, self.columns != NOWHERE))
        whole[self.rows[group, a], self.columns[group, b]] += self.blocks[group, a, b]
        return whole

    def _rows(self, some: slice) -> "BlockMatrix":
        left, places = self.left[some], np.full(len(self) + 1, NOWHERE)
        places[:-1][some] = np.arange(len(left))
        rows = places[self.rows]
        used = (rows != NOWHERE).any(axis=0)
        rows, blocks = rows.compress(used, axis=1), self.blocks.compress(used, axis=1)
        blocks[rows == NOWHERE] = 0
        return BlockMatrix(blocks, rows, self.columns, left, self.right).without_zeros()

    @cached_property
    def _by_row(self) -> Array:
        return self.placed(self.blocks)

    @cached_property
    def _group_of_row(self) -> Array:
        return self.placed(np.arange(len(self.rows))[:, None], NOWHERE)

    @cached_property
    def _reached(self) -> tuple[Array, Array]:
        """The columns that the part of low rank has, and their rows of ``right``."""
        return (columns := np.flatnonzero(self.right.any(axis=1))), self.right[columns]


def with_spare(rows: Array, fill: float = 0) -> Array:
    """An array with one more row, for `NOWHERE` to find."""
    return np.concatenate([rows, np.full((1, *rows.shape[1:]), fill, rows.dtype)])


def unit_columns(size: int, places: Array) -> Array:
    """(size, k) these columns of the identity."""
    units = np.zeros((size, len(places)))
    units[places, np.arange(len(places))] = 1
    return units


def _by_group(vectors: Array, places: Array) -> Array:
    """(G, b, k) the rows (m, k) in each group's places (G, b), and zeros for `NOWHERE`."""
    found = (vectors if len(vectors) else with_spare(vectors)).take(places, axis=0)
    found[places == NOWHERE] = 0
    return found


def _product(x: Any, y: Any) -> Any:
    if isinstance(x, BlockMatrix) and isinstance(y, BlockMatrix):
        groups = with_spare(y._group_of_row, NOWHERE)[x.columns]
        alike = (groups == np.arange(len(groups))[:, None]) | (groups == NOWHERE)
        if len(x.rows) != len(y.rows) or not alike.all():
            return x @ np.asarray(y)
        blocks = x.blocks @ _by_group(y._by_row, x.columns)
        moved = x.blocks_times(y.left)
        kept = moved.any(axis=0)  # the shared parameters' unit vectors meet no block
        lefts, rights = (
            [moved.compress(kept, 1), x.left],
            [y.right.compress(kept, 1), y.T @ x.right],
        )
        return _of(blocks, x.rows, y.columns, lefts, rights)
    if isinstance(x, BlockMatrix) and np.ndim(y) <= 2:
        vectors = np.reshape(y, (len(y), *(np.shape(y)[1:] or [1])))
        found = x.blocks_times(vectors)
        found += x.left @ (x.right.T @ vectors)
        return found if np.ndim(y) == 2 else found[:, 0]
    return (y.T @ np.asarray(x).T).T if isinstance(y, BlockMatrix) and np.ndim(x) <= 2 else None


def _sum(x: Any, y: Any) -> BlockMatrix | None:
    if not (isinstance(x, BlockMatrix) and isinstance(y, BlockMatrix) and x.has_layout_of(y)):
        return None
    return _of(x.blocks + y.blocks, x.rows, x.columns, [x.left, y.left], [x.right, y.right])


def _scaled(x: Any, y: Any) -> BlockMatrix | None:
    """By a number, or row by row (n, 1), or column by column (m,)."""
    matrix, by = (x, y) if isinstance(x, BlockMatrix) else (y, x)
    if np.shape(by) == matrix.shape[1:]:
        return (matrix.T * by[:, None]).T
    if np.shape(by) not in ((), (len(matrix), 1)):
        return None
    of_blocks = with_spare(np.broadcast_to(by, (len(matrix), 1)))[matrix.rows]
    blocks = np.where(matrix.columns[:, None, :] == NOWHERE, 0, matrix.blocks * of_blocks)
    return replace(matrix, blocks=blocks, left=matrix.left * by)


def _of(
    blocks: Array, rows: Array, columns: Array, lefts: list[Array], rights: list[Array]
) -> BlockMatrix:
    return BlockMatrix(blocks, rows, columns, np.hstack(lefts), np.hstack(rights))


_SHORTCUTS: dict[np.ufunc, Callable[..., Any]] = {
    np.matmul: _product,
    np.add: _sum,
    np.subtract: lambda x, y: _sum(x, y * -1.0) if isinstance(y, BlockMatrix) else None,
    np.multiply: _scaled,
}
