"""Missing-data patterns, laid out so that all of them are handled at once."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pumice.arrays import Array
from pumice.cache import cached_method, cached_property
from pumice.likelihood.moment_space import MomentSpace


class HolePairs(NamedTuple):
    """Every ordered pair of holes of every pattern: pattern by pattern, and row-major within."""

    pattern: Array
    first: Array  # a column of the data
    second: Array
    cell: Array  # the pair's flat position in a p × p matrix


class RowPairs(NamedTuple):
    """The pairs of holes of every row, in the same order."""

    row: Array
    pair: Array  # its place among the patterns' pairs
    source: Array  # the flat position in the data of its second hole
    starts: Array  # for each hole, where the pairs that have it first begin
    holes: Array  # for each hole, its flat position in the data


class MomentPairs(NamedTuple):
    """The rows' pairs of holes on or above the diagonal, sorted by the moment of each."""

    row: Array
    pair: Array  # its place among the patterns' pairs
    moment: Array
    starts: Array  # (P + 2,) where each moment begins, and the end


class Band(NamedTuple):
    """The patterns' h holes, at most k in each, as the columns of one block-diagonal matrix."""

    cells: Array  # (h, k) each column from its diagonal down, as flat positions in a p × p matrix
    inside: Array  # (h, k) bool: whether that is still in the pattern's block
    identities: Array  # (h, k) an identity matrix for each block
    starts: Array  # the first column of each block
    places: Array  # the position of each of the `HolePairs` in a (k, h) matrix of solutions


def _runs(starts: Array, lengths: Array) -> Array:
    """The ranges from each start, of each length, end to end."""
    return np.arange(lengths.sum()) + (starts + lengths - lengths.cumsum()).repeat(lengths)


@dataclass(frozen=True)
class Patterns:
    """The patterns of rows that are sorted by pattern, from most holes to fewest."""

    missing: Array  # (patterns, p) bool
    counts: Array  # (patterns,) rows in each

    @classmethod
    def sort(cls, missing: Array) -> tuple[Array, "Patterns"]:
        """The order (n,) that sorts the rows of ``missing`` (n, p), and their patterns."""
        if not missing.any():
            return np.arange(len(missing)), cls(missing[:1], np.array([len(missing)]))
        packed = np.packbits(missing, axis=1)
        words = np.zeros((len(packed), -(-packed.shape[1] // 8) * 8), dtype=np.uint8)
        words[:, : packed.shape[1]] = packed
        keys = words.view(np.uint64)
        order = np.lexsort((*keys.T, -np.bitwise_count(keys).sum(axis=1, dtype=np.int16)))
        keys = keys[order]
        edges = np.concatenate([[True], (keys[1:] != keys[:-1]).any(axis=1), [True]]).nonzero()[0]
        return order, cls(missing[order[edges[:-1]]], edges[1:] - edges[:-1])

    @cached_property
    def starts(self) -> Array:
        """(patterns + 1,) the first row of each pattern, and the number of rows."""
        return np.concatenate([[0], self.counts.cumsum()])

    @cached_property
    def of_row(self) -> Array:
        return np.repeat(np.arange(len(self.counts)), self.counts)

    @cached_property
    def sizes(self) -> Array:
        """(patterns,) the number of values that a row of each pattern has."""
        return (~self.missing).sum(axis=1)

    @cached_property
    def complete(self) -> bool:
        return not self.holes[0]

    @cached_property
    def holes(self) -> Array:
        """(patterns,) the number of holes in a row of each pattern."""
        return self.missing.shape[1] - self.sizes

    @cached_property
    def _each_hole(self) -> tuple[Array, Array, Array]:
        """For each hole of each pattern: the pattern, its column, and the pattern's first hole."""
        patterns, columns = self.missing.nonzero()
        return patterns, columns, patterns.searchsorted(patterns)

    @cached_property
    def by_count(self) -> list[tuple[int, Array]]:
        """For each number m of holes, its first pattern and its patterns' holes (g, m)."""
        columns, end, found = self._each_hole[1], 0, []
        firsts = np.flatnonzero(np.diff(self.holes, prepend=-1, append=0)).tolist()
        for first, last in pairwise(firsts):
            m = self.holes[first]
            found.append((first, columns[end : (end := end + (last - first) * m)].reshape(-1, m)))
        return found

    @cached_property
    def band_size(self) -> int:
        return int(self.holes.sum() * self.holes[0])

    @cached_property
    def band(self) -> Band:
        patterns, columns, first = self._each_hole
        hole, steps, sizes = np.arange(len(columns)), np.arange(self.holes[0]), self.holes[patterns]
        below, rank = columns.take(hole[:, None] + steps, mode="clip"), hole - first
        return Band(
            below + self.missing.shape[1] * columns[:, None],
            steps < (sizes - rank)[:, None],
            (steps[:, None] == rank).astype(float).T,
            hole[rank == 0],
            _runs(rank * len(hole) + first, sizes),
        )

    @cached_property
    def borders(self) -> list[Array]:
        """For each k, the cells (k, patterns with k holes or more) that pair holes 1..k with k."""
        columns, first = self._each_hole[1], self.holes.cumsum() - self.holes
        reach = np.searchsorted(-self.holes, -np.arange(self.holes[0])).tolist()
        places = (columns[first[:end] + np.arange(k + 1)[:, None]] for k, end in enumerate(reach))
        return [each * self.missing.shape[1] + each[-1] for each in places]

    @cached_property
    def pairs(self) -> HolePairs:
        patterns, columns, starts = self._each_hole
        partners = self.holes[patterns]
        first, second = columns.repeat(partners), columns[_runs(starts, partners)]
        cells = first * self.missing.shape[1] + second
        return HolePairs(patterns.repeat(partners), first, second, cells)

    @cached_property
    def pair_starts(self) -> Array:
        """(patterns + 1,) where each pattern's `pairs` begin, and their number."""
        return np.concatenate([[0], (self.holes**2).cumsum()])

    @cached_property
    def row_pairs(self) -> RowPairs:
        p, holes = self.missing.shape[1], self.holes[self.of_row]
        pair = _runs(self.pair_starts[self.of_row], holes**2)
        row, partners = np.arange(len(holes)).repeat(holes**2), holes.repeat(holes)
        source, places = row * p + self.pairs.second[pair], self.missing[self.of_row].ravel()
        return RowPairs(row, pair, source, partners.cumsum() - partners, places.nonzero()[0])

    @cached_method
    def by_moment(self, space: MomentSpace) -> MomentPairs:
        row, pair = self.row_pairs[:2]
        upper = (self.pairs.first <= self.pairs.second).take(pair).nonzero()[0]
        moments = space.position[self.pairs.first, self.pairs.second].take(pair.take(upper))
        order = moments.astype(np.min_scalar_type(space.size)).argsort(kind="stable")
        upper, moments = upper.take(order), moments.take(order)
        starts = moments.searchsorted(np.arange(space.size + 2))
        return MomentPairs(row.take(upper), pair.take(upper), moments, starts)

    def of_rows(self, rows: slice) -> "Patterns":
        """The patterns of a run of rows."""
        first, last = self.of_row[rows.start], self.of_row[rows.stop - 1]
        edges = self.starts[first : last + 2].clip(rows.start, rows.stop)
        return Patterns(self.missing[first : last + 1], np.diff(edges))

    def coverage(self, sizes: Array | None = None) -> Array:
        """(..., p, p) the rows in which each pair is observed, given each pattern's (..., G)."""
        seen = (~self.missing).astype(float)
        return (seen.T * (self.counts if sizes is None else sizes)[..., None, :]) @ seen
