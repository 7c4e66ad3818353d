"""A group's individual rows, whose scores add up to those of the independent units."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pumice.arrays import Array
from pumice.cores import cross_products, over_blocks, summed_products
from pumice.likelihood.rows import Rows


@dataclass(frozen=True)
class Cases:
    """The individual rows of a group, and how they were sampled."""

    rows: Rows  # plain rows
    weights: Array | None = None  # (n,)
    clusters: Array | None = None  # (n,) codes from 0

    def times(self, counts: Array) -> Array:
        """The weights (..., n) when the rows are counted so often."""
        return counts * (1.0 if self.weights is None else self.weights)

    def by_unit(self, blocks: Iterable[tuple[slice, Array]]) -> Iterator[Array]:
        """From runs of rows with their scores, the weighted scores of rows or of whole clusters."""
        if self.clusters is None:
            yield from (self.weighted(*block) for block in blocks)
            return
        count, n = self.clusters.max() + 1, len(self.clusters)
        members = sparse.csc_array((np.ones(n), self.clusters, np.arange(n + 1)), shape=(count, n))
        sums = sum(members[:, run] @ self.weighted(run, scores) for run, scores in blocks)
        yield sums * np.sqrt(count / (count - 1))

    def products(
        self, scores: Callable[[slice], Array], runs: list[slice], width: int, operations: float
    ) -> Array:
        """The units' products (width, width) of the ``scores`` of these runs of rows."""
        if self.clusters is None:
            return summed_products(
                lambda run: self.weighted(run, scores(run)), runs, width, operations
            )
        each = over_blocks(scores, runs, operations)
        return cross_products(self.by_unit(zip(runs, each, strict=True)))

    def weighted(self, run: slice, scores: Array) -> Array:
        if self.weights is None:
            return scores
        return scores * self.weights[run, None].astype(scores.dtype)
