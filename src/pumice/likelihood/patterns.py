"""Missing-data patterns, laid out so that all of them are handled at once."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pumice.arrays import Array


class Level(NamedTuple):
    """Index arrays for the k-th hole of every pattern. Flat indices count along rows."""

    border: Array  # (k, patterns with k holes or more) cells that pair holes 1..k with hole k
    finished: slice  # the patterns with exactly k holes
    cells: Array  # (k, k, finished patterns) cells that pair their holes
    holes: Array  # (k, their rows) flat positions in the data
    pattern: Array  # (their rows,) each row's place among the finished patterns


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

    @cached_property
    def levels(self) -> list[Level]:
        p = self.missing.shape[1]
        holes = p - self.sizes
        columns = np.nonzero(self.missing)[1]
        first = holes.cumsum() - holes
        reach = np.searchsorted(-holes, -np.arange(holes[0] + 1)).tolist()
        levels = []
        for k in range(1, holes[0] + 1):
            done, end = reach[k], reach[k - 1]
            places = columns[first[:end] + np.arange(k)[:, None]]
            own = places[:, done:]
            rows = np.arange(self.starts[done], self.starts[end])
            pattern = self.of_row[rows] - done
            border, cells = places * p + places[-1], own[:, None] * p + own
            levels.append(
                Level(border, slice(done, end), cells, rows * p + own[:, pattern], pattern)
            )
        return levels

    @cached_property
    def cells(self) -> Array:
        """The cells of all levels, end to end."""
        return np.concatenate([level.cells.ravel() for level in self.levels])

    def of_rows(self, rows: slice) -> "Patterns":
        """The patterns of a run of rows."""
        first, last = self.of_row[rows.start], self.of_row[rows.stop - 1]
        edges = self.starts[first : last + 2].clip(rows.start, rows.stop)
        return Patterns(self.missing[first : last + 1], np.diff(edges))

    def coverage(self, sizes: Array | None = None) -> Array:
        """(..., p, p) the rows in which each pair is observed, given each pattern's (..., G)."""
        seen = (~self.missing).astype(float)
        return (seen.T * (self.counts if sizes is None else sizes)[..., None, :]) @ seen
