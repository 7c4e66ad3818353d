"""Ω, the covariance of the statistics, as the cross-product of independent units' influences."""

from collections.abc import Callable, Iterator

import numpy as np

from pumice.arrays import Array
from pumice.cache import cached_property
from pumice.cores import cross_products
from pumice.errors import DataError
from pumice.limits import check_memory
from pumice.polychoric.rows import blocks

SMALL = 2**22
"""Influences with at most this many entries are kept for their second use."""


class Omega:
    """Ω (P, P): lavaan's Γ divided by N, with no small-sample factor for rows or clusters.

    Nothing is computed until it is asked for. Many units are taken in blocks.
    """

    def __init__(
        self,
        influences: Callable[[Array], Array],
        size: int,
        weights: Array,
        counts: Array,
        clusters: Array | None,
    ) -> None:
        self._influences, self.size = influences, size
        self._weights, self._counts, self._factors = weights, counts, weights * np.sqrt(counts)
        self._clustered = clusters is not None
        self._rows = self._starts = np.arange(len(weights))
        if clusters is not None:
            self._rows = np.argsort(clusters, kind="stable")
            _, self._starts, sizes = np.unique(clusters[self._rows], True, return_counts=True)
            if (counts[self._rows] != counts[self._rows[self._starts]].repeat(sizes)).any():
                raise DataError("The rows of a cluster must all have the same count.")
        self.units = round(counts[self._rows[self._starts]].sum())
        """The number of rows or clusters, counting repeats. The rank of Ω is less."""
        if self._clustered and len(self._starts) < 2:
            raise DataError("All rows are in one cluster. Leave out the cluster variable.")

    def unclustered(self) -> "Omega":
        """Ω as if the rows were independent, from which lavaan takes the weights of DWLS."""
        if not self._clustered:
            return self
        return Omega(self._influences, self.size, self._weights, self._counts, None)

    @cached_property
    def diagonal(self) -> Array:
        return sum((np.vecdot(part, part) for part in self._parts()), np.zeros(self.size))

    def matrix(self, factor: float = 1.0) -> Array:
        """Ω times a factor."""
        self._check_memory(2 * self.size)
        total = cross_products(part.T for part in self._parts())
        total *= factor
        return total

    def _parts(self) -> Iterator[Array]:
        """The influences (P, some units), until every unit has been given."""
        if len(self._starts) * self.size <= SMALL:
            return iter([self._held])
        return map(self._of_units, blocks(len(self._starts), self.size))

    @cached_property
    def _held(self) -> Array:
        self._check_memory(len(self._starts))
        held = np.empty((self.size, len(self._starts)))
        for units in blocks(len(self._starts), self.size, 2**18):
            held[:, units] = self._of_units(units)
        return held

    def _of_units(self, units: slice) -> Array:
        """The weighted influences (P, units), summed over the rows of each."""
        edges = np.append(self._starts, len(self._rows))[units.start : units.stop + 1]
        rows = self._rows[edges[0] : edges[-1]]
        if len(rows) == len(edges) - 1:
            return self._influences(rows) * self._factors[rows]
        owners = np.arange(len(edges) - 1).repeat(np.diff(edges))
        total = np.zeros((self.size, len(edges) - 1))
        for part in blocks(len(rows), self.size):
            present, firsts = np.unique(owners[part], return_index=True)
            weighted = self._influences(rows[part]) * self._factors[rows[part]]
            total[:, present] += np.add.reduceat(weighted, firsts, axis=1)
        return total

    def _check_memory(self, columns: int) -> None:
        cause = f"the covariance of {self.size:,} thresholds, correlations and other statistics"
        check_memory(8.0 * self.size * columns, cause, "Use fewer variables.")
