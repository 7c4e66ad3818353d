"""Which groups have which parameters, and matrices that are put together from the groups' parts."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np

from pumice.arrays import Array, block_index
from pumice.cache import cached_property
from pumice.matrices.blocks import NOWHERE, BlockMatrix, unit_columns

FEW = 300
"""Parameters for which arrays are quicker than blocks."""


class Part(NamedTuple):
    """Some rows of a matrix, in the columns where they are not all zero."""

    columns: Array
    values: Array

    @classmethod
    def of(cls, matrix: Array, rows: Array) -> "Part":
        """The rows are those of one group."""
        if isinstance(matrix, BlockMatrix):
            columns, values = matrix.part(rows)
            return cls(columns[used := values.any(axis=0)], values[:, used])
        values = matrix.take(rows, axis=0)
        return cls(columns := np.flatnonzero(values.any(axis=0)), values.take(columns, axis=1))


def widened(values: Array, columns: Array, size: int) -> Array:
    """(..., size) with the values (..., k) in these sorted columns, and zeros in the others."""
    if len(columns) == size:
        return values
    whole = np.zeros((*values.shape[:-1], size))
    whole[..., columns] = values
    return whole


@dataclass(frozen=True)
class Sharing:
    """What it puts together is a `BlockMatrix` if that pays, and else an array."""

    members: Sequence[Array]  # for each group, its parameters in rising order
    size: int

    @cached_property
    def by_blocks(self) -> bool:
        """Whether the parameters are many, and few of them are shared."""
        if len(self.members) == 1 or self.size <= FEW:
            return False
        return bool(8 * self.is_shared.sum() < self.size)

    @property
    def is_disjoint(self) -> bool:
        return not self.is_shared.any()

    def total(self, parts: Iterable[Array]) -> Array:
        """The sum (..., q, q) of each group's matrix (..., k, k) over its own members."""
        first, *_ = parts = list(parts)
        if len(parts) == 1 and first.shape[-1] == self.size:
            return first
        if not self.by_blocks or first.ndim > 2:
            total = np.zeros((*first.shape[:-2], self.size, self.size))
            for members, part in zip(self.members, parts, strict=True):
                total[block_index(members, self.size)] += part
            return total
        blocks = np.zeros((*self._own.shape, self._own.shape[1]))
        count = self._units.shape[1]
        left, right = np.zeros((2, self.size, 2 * count))
        left[:, count:] = right[:, :count] = self._units
        groups = zip(blocks, self.members, self._places, parts, strict=True)
        for block, members, (own, shared, among_shared), part in groups:
            columns = part.take(own, axis=1)
            block[: len(own), : len(own)] = columns.take(own, axis=0)
            if len(shared):
                left[members, :count] += widened(part.take(shared, axis=1), among_shared, count)
                below = columns.take(shared, axis=0).T
                right[members[own], count:] = widened(below, among_shared, count)
        return cast(Array, BlockMatrix(blocks, self._own, self._own, left, right))

    def stacked(self, rows: Sequence[Array], parts: Iterable[Array]) -> Array:
        """The matrix (n, q) that has each group's part in its rows, and in its members' columns."""
        count = sum(map(len, rows))
        if not self.by_blocks:
            whole = np.zeros((count, self.size))
            for mine, members, part in zip(rows, self.members, parts, strict=True):
                whole[mine if len(members) == self.size else (mine[:, None], members)] = part
            return whole
        places = _filled_up(rows)
        blocks = np.zeros((*places.shape, self._own.shape[1]))
        left = np.zeros((count, self._units.shape[1]))
        groups = zip(blocks, rows, self._places, parts, strict=True)
        for block, mine, (own, shared, among_shared), part in groups:
            block[: len(mine), : len(own)] = part.take(own, axis=1)
            left[mine] = widened(part.take(shared, axis=1), among_shared, left.shape[1])
        return cast(Array, BlockMatrix(blocks, places, self._own, left, self._units))

    def least_squares(self, parts: Iterable[Array], targets: Sequence[Part], width: int) -> Array:
        """The H (q, width) for which the `stacked` parts times H are nearest to the targets.

        Each group's own parameters are regressed out, and the shared ones fit what is left.
        """
        following, found, left = self._units.copy(), np.zeros((self.size, width)), []
        count = following.shape[1]
        groups = zip(self.members, self._places, parts, targets, strict=True)
        for members, (own, shared, among_shared), part, (columns, target) in groups:
            both = np.hstack([widened(part[:, shared], among_shared, count), target])
            slopes = np.linalg.lstsq(part[:, own], both)[0]
            following[members[own]] = -slopes[:, :count]
            found[members[own, None], columns] = slopes[:, count:]
            left.append(both - part[:, own] @ slopes)
        inverse = np.linalg.pinv(np.vstack([each[:, :count] for each in left]))
        of_shared, end = np.zeros((count, width)), 0
        for each, (columns, _) in zip(left, targets, strict=True):
            of_shared[:, columns] += inverse[:, end : (end := end + len(each))] @ each[:, count:]
        return found + following @ of_shared

    @cached_property
    def is_shared(self) -> Array:
        """(q,) bool. A parameter of no group is in no block either."""
        return np.bincount(np.concatenate(self.members), minlength=self.size) != 1

    @cached_property
    def _units(self) -> Array:
        return unit_columns(self.size, np.flatnonzero(self.is_shared))

    @cached_property
    def _own(self) -> Array:
        return _filled_up([each[~self.is_shared[each]] for each in self.members])

    @cached_property
    def _places(self) -> list[tuple[Array, Array, Array]]:
        """Where a group's own and shared members are among its members, and among all shared."""
        rank, flags = self.is_shared.cumsum() - 1, (self.is_shared[each] for each in self.members)
        return [
            ((~shared).nonzero()[0], shared.nonzero()[0], rank[members[shared]])
            for members, shared in zip(self.members, flags, strict=True)
        ]


def of_entries(groups: Sequence[Array], rows: Array, columns: Array, values: Array) -> Array:
    """The matrix with at most one value in each row, and one in every column.

    ``groups`` has the rows of each.
    """
    count, size = sum(map(len, groups)), int(columns.max(initial=-1)) + 1
    if size <= FEW:
        whole = np.zeros((count, size))
        whole[rows, columns] = values
        return whole
    column, value = np.full(count, NOWHERE), np.zeros(count)
    column[rows], value[rows] = columns, values
    members = [np.unique(mine[mine != NOWHERE]) for mine in map(column.take, groups)]
    pairs = zip(groups, members, strict=True)
    parts = ((column[mine, None] == own) * value[mine, None] for mine, own in pairs)
    return Sharing(members, size).stacked(groups, parts)


def side_by_side(groups: Sequence[Array], left: Array, right: Array) -> Array:
    """Two matrices as one. ``groups`` has the rows of each."""
    if not left.shape[1]:
        return right
    if not (isinstance(left, BlockMatrix) or isinstance(right, BlockMatrix)):
        return np.hstack([left, right])
    pairs, start = [(Part.of(left, rows), Part.of(right, rows)) for rows in groups], left.shape[1]
    members = [np.append(a.columns, start + b.columns) for a, b in pairs]
    parts = (np.hstack([a.values, b.values]) for a, b in pairs)
    return Sharing(members, start + right.shape[1]).stacked(groups, parts)


def _filled_up(lists: Sequence[Array]) -> Array:
    filled = np.full((len(lists), max(map(len, lists))), NOWHERE)
    for row, each in zip(filled, lists, strict=True):
        row[: len(each)] = each
    return filled
