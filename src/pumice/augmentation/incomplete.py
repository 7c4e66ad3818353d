"""The data as the sampler holds them: standardized, sorted by pattern, a variable to a row."""

from dataclasses import dataclass

import numpy as np

from pumice.arrays import Array
from pumice.augmentation.probit import Item
from pumice.cache import cached_property
from pumice.likelihood.patterns import Patterns


@dataclass(frozen=True)
class Incomplete:
    scores: Array  # (p, n) standard scores, of the ranks of the categories for an item
    centre: Array  # (p,)
    scale: Array  # (p,)
    continuous: Array  # (p,) bool
    items: tuple[Item, ...]
    patterns: Patterns
    order: Array  # (n,) where each row was

    @classmethod
    def of(cls, values: Array, continuous: Array) -> "Incomplete":
        """From values (n, p) that vary in every column, with NaN for the missing ones."""
        order, patterns = Patterns.sort(np.isnan(values))
        columns = values[order].T.copy()
        items = tuple(Item.of(int(j), columns[j]) for j in np.flatnonzero(~continuous))
        for item in items:
            columns[item.column, item.rows] = item.ends[0]
        centre, scale = np.nanmean(columns, axis=1), np.nanstd(columns, axis=1)
        scores = (columns - centre[:, None]) / scale[:, None]
        return cls(scores, centre, scale, continuous, items, patterns, order)

    @cached_property
    def missing(self) -> tuple[Array, Array]:
        """The row and the column of each missing value, row by row. These rows come first."""
        return np.divmod(self.patterns.row_pairs.holes, len(self.scores))

    @cached_property
    def incomplete_rows(self) -> int:
        return int(self.missing[0][-1]) + 1

    @cached_property
    def partners(self) -> Array:
        """For each of `Patterns.row_pairs`, the place of its second value among the missing."""
        pairs = self.patterns.row_pairs
        return pairs.holes.searchsorted(pairs.source)

    @cached_property
    def never_together(self) -> Array:
        """(p, p) bool: the pairs that no row has."""
        return self.patterns.coverage() == 0

    @cached_property
    def monitored(self) -> tuple[Array, Array]:
        """The sums and products that imputation changes, as places among 1 and the variables."""
        varies = np.concatenate([[False], self.patterns.missing.any(axis=0)])
        first, second = np.triu(varies | varies[:, None]).nonzero()
        return first, second
