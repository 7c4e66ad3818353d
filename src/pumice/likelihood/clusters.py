"""Rows in clusters, reduced to the sums on which their two-level likelihood depends."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from pumice.arrays import Array, outer, symmetric_power
from pumice.cache import cached_property
from pumice.cores import runs
from pumice.likelihood.patterns import Patterns

_PART = 2**17  # numbers in a matrix for each cluster of a run


class Members(NamedTuple):
    """The rows that have a value in some within column, sorted by pattern."""

    deviations: Array  # (n, w) from their cluster's centre; zero where missing
    cluster: Array  # (n,)
    patterns: Patterns
    places: Array  # (n,) among the rows that were given


class Part(NamedTuple):
    """A run of `Clusters`, which can go to a core of its own."""

    run: slice
    centres: Array
    seen_pairs: Array  # (J, p, p) bool
    tally: sparse.csr_array
    sums: sparse.csr_array
    transposes: tuple[sparse.csc_array, sparse.csc_array]


@dataclass(frozen=True)
class Clusters:
    """J clusters of p columns, the first w of which vary within them, in G patterns."""

    centres: Array  # (J, p) the mean of each column's observed values; zero without any
    seen: Array  # (J, p) bool
    observed: Array  # (G, w) bool
    tally: sparse.csr_array  # (J, G) the rows of each pattern
    sums: sparse.csr_array  # (J, G · w) their deviations from the centre, summed
    scatter: Array  # (..., G, w, w) the deviations' products, summed over all clusters
    counts: Array  # (..., J) how often each cluster counts
    members: Members | None = None

    @classmethod
    def of(cls, values: Array, missing: Array, codes: Array, within: int) -> Self:
        """From rows (n, p) that are zero where missing, and their clusters' codes from 0."""
        n, count = len(codes), codes.max() + 1
        belongs = sparse.csc_array((np.ones(n), codes, np.arange(n + 1)), shape=(count, n))
        known = belongs @ ~missing
        centres = belongs @ values / known.clip(1)
        order, patterns = Patterns.sort(missing[:, :within])
        cluster, observed = codes[order], ~patterns.missing
        deviations = (values[order, :within] - centres[cluster, :within]) * observed[
            patterns.of_row
        ]
        cells, cell = np.unique(cluster * len(observed) + patterns.of_row, return_inverse=True)
        in_cell = sparse.csc_array((np.ones(n), cell, np.arange(n + 1)), shape=(len(cells), n))
        pattern, starts = (
            cells % len(observed),
            cells.searchsorted(len(observed) * np.arange(count + 1)),
        )
        tally = sparse.csr_array((np.bincount(cell) * 1.0, pattern, starts), (count, len(observed)))
        columns = (pattern[:, None] * within + np.arange(within)).ravel()
        entries = (in_cell @ deviations).ravel(), columns, starts * within
        sums = sparse.csr_array(entries, (count, observed.size))
        members, once = Members(deviations, cluster, patterns, order), np.ones(count)
        return cls(
            centres, known > 0, observed, tally, sums, _scatter(members, once), once, members
        )

    @classmethod
    def balanced(
        cls, mean: Array, within: Array, between: Array, count: float, size: float
    ) -> Self:
        """A few clusters that stand for ``count`` complete ones of ``size``, with these moments."""
        p, w = len(mean), len(within)
        root = symmetric_power(p * (between + np.pad(within / size, (0, p - w))), 0.5)
        return cls(
            mean + np.vstack([root, -root]),
            np.ones((2 * p, p), dtype=bool),
            np.ones((1, w), dtype=bool),
            sparse.csr_array(np.full((2 * p, 1), size)),
            sparse.csr_array((2 * p, w)),
            count * (size - 1) * within[None],
            np.full(2 * p, count / (2 * p)),
        )

    @cached_property
    def pattern_sizes(self) -> Array:
        """(..., G) the rows of each pattern."""
        return self.over_clusters(self.counts[..., None])[..., 0]

    @cached_property
    def sizes(self) -> Array:
        """(J,) the values that an average within column has in each cluster, but at least 1."""
        return (self.tally @ self.observed.sum(axis=1) / max(self.observed.shape[1], 1)).clip(1)

    @cached_property
    def seen_pairs(self) -> Array:
        """(G, w, w) bool: the pairs of columns in each pattern."""
        return outer(self.observed, self.observed)

    @cached_property
    def parts(self) -> list[Part]:
        found, (count, p) = [], self.seen.shape
        for run in runs(count, _PART // p**2):
            whole = run == slice(0, count)
            tally, sums = (each if whole else each[run] for each in (self.tally, self.sums))
            pairs = outer(self.seen[run], self.seen[run])
            found.append(Part(run, self.centres[run], pairs, tally, sums, (tally.T, sums.T)))
        return found

    def over_patterns(self, terms: Array) -> Array:
        """(..., J, k) each cluster's sum over its rows of terms (..., G, k)."""
        return product(self.tally, terms)

    def over_clusters(self, terms: Array) -> Array:
        """(..., G, k) each pattern's sum over its rows of terms (..., J, k)."""
        return product(self.tally.T, terms)

    def resampled(self, counts: Array) -> Self:
        """D draws at once, in which each cluster counts so often (D, J)."""
        assert self.members is not None
        return replace(self, scatter=_scatter(self.members, counts), counts=counts * 1.0)

    def select(self, draws: Array | int) -> Self:
        """Some draws. Without a leading axis the clusters serve them all."""
        shared = self.counts.ndim == 1
        return (
            self
            if shared
            else replace(self, scatter=self.scatter[draws], counts=self.counts[draws])
        )


def product(matrix: sparse.sparray, dense: Array) -> Array:
    """A sparse matrix (a, b) times dense ones (..., b, k)."""
    if dense.ndim == 2:
        return matrix @ dense
    moved = np.moveaxis(dense, -2, 0)
    found = matrix @ moved.reshape(len(moved), -1)
    return np.moveaxis(found.reshape(len(found), *moved.shape[1:]), 0, -2)


def _scatter(members: Members, counts: Array) -> Array:
    edges = members.patterns.starts[1:-1]
    parts = np.split(members.deviations, edges), np.split(counts[..., members.cluster], edges, -1)
    products = [(rows.T * times[..., None, :]) @ rows for rows, times in zip(*parts, strict=True)]
    return np.stack(products, axis=-3)
