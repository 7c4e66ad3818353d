"""Missing-data patterns, laid out so that all of them are handled at once."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pumice.arrays import Array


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
        packed = np.packbits(missing, axis=1)
        words = np.zeros((len(packed), -(-packed.shape[1] // 8) * 8), dtype=np.uint8)
        words[:, : packed.shape[1]] = packed
        keys = words.view(np.uint64)
        order = np.lexsort((*keys.T, -np.bitwise_count(keys).sum(axis=1, dtype=np.int16)))
        keys = keys[order]
        starts = np.flatnonzero(np.append(True, (keys[1:] != keys[:-1]).any(axis=1)))
        return order, cls(missing[order[starts]], np.diff(starts, append=len(order)))

    @cached_property
    def starts(self) -> Array:
        """(patterns + 1,) the first row of each pattern, and the number of rows."""
        return np.append(0, self.counts.cumsum())

    @cached_property
    def of_row(self) -> Array:
        return np.repeat(np.arange(len(self.counts)), self.counts)

    @cached_property
    def sizes(self) -> Array:
        """(patterns,) the number of values that a row of each pattern has."""
        return (~self.missing).sum(axis=1)

    @property
    def complete(self) -> bool:
        return not self.holes[0]

    @cached_property
    def holes(self) -> Array:
        """(patterns,) the number of holes in a row of each pattern."""
        return self.missing.shape[1] - self.sizes

    @cached_property
    def borders(self) -> list[Array]:
        """For each k, the cells (k, patterns with k holes or more) that pair holes 1..k with k."""
        columns, first = np.nonzero(self.missing)[1], self.holes.cumsum() - self.holes
        reach = np.searchsorted(-self.holes, -np.arange(self.holes[0])).tolist()
        places = (columns[first[:end] + np.arange(k + 1)[:, None]] for k, end in enumerate(reach))
        return [each * self.missing.shape[1] + each[-1] for each in places]

    @cached_property
    def pairs(self) -> HolePairs:
        patterns, columns = np.nonzero(self.missing)
        partners, starts = self.holes[patterns], (self.holes.cumsum() - self.holes)[patterns]
        first, second = columns.repeat(partners), columns[_runs(starts, partners)]
        return HolePairs(
            patterns.repeat(partners), first, second, first * self.missing.shape[1] + second
        )

    @cached_property
    def row_pairs(self) -> RowPairs:
        p, areas, holes = self.missing.shape[1], self.holes**2, self.holes[self.of_row]
        pair = _runs((areas.cumsum() - areas)[self.of_row], holes**2)
        row, partners = np.arange(len(holes)).repeat(holes**2), holes.repeat(holes)
        source, places = row * p + self.pairs.second[pair], self.missing[self.of_row].ravel()
        return RowPairs(row, pair, source, partners.cumsum() - partners, places.nonzero()[0])

    @cached_property
    def upper_pairs(self) -> tuple[Array, Array]:
        """The row and the place among `pairs` of each row's pairs on or above the diagonal."""
        row, pair = self.row_pairs[:2]
        upper = (self.pairs.first <= self.pairs.second)[pair]
        return row[upper], pair[upper]

    def of_rows(self, rows: slice) -> "Patterns":
        """The patterns of a run of rows."""
        first, last = self.of_row[rows.start], self.of_row[rows.stop - 1]
        edges = self.starts[first : last + 2].clip(rows.start, rows.stop)
        return Patterns(self.missing[first : last + 1], np.diff(edges))

    def coverage(self, sizes: Array | None = None) -> Array:
        """(..., p, p) the rows in which each pair is observed, given each pattern's (..., G)."""
        seen = (~self.missing).astype(float)
        return (seen.T * (self.counts if sizes is None else sizes)[..., None, :]) @ seen
