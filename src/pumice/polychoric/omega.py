"""Ω, the covariance of the statistics, as the cross-product of independent units' influences."""

from collections.abc import Callable

import numpy as np

from pumice.arrays import Array, total_of
from pumice.cache import cached_property
from pumice.cores import ELEMENT, over_blocks, runs, summed_products
from pumice.errors import DataError
from pumice.limits import check_memory
from pumice.polychoric.rows import blocks

SMALL = 2**22
"""Influences with at most this many entries are kept for their second use."""

_CACHED = 2**19  # influences that are worked out at once
_FEWEST = 1024  # units in a product, or BLAS slows down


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
        def squares(units: slice) -> Array:
            return np.vecdot(part := self._part(units), part)

        return total_of(over_blocks(squares, self._runs, self._operations(len(self._starts))))

    def matrix(self, factor: float = 1.0) -> Array:
        """Ω times a factor."""
        self._check_memory(2 * self.size)
        operations = self._operations(len(self._starts))
        total = summed_products(lambda run: self._part(run).T, self._runs, self.size, operations)
        vars(self).pop("_held", None)  # nothing needs them after the matrix
        total *= factor
        return total

    @cached_property
    def _runs(self) -> list[slice]:
        if (count := len(self._starts)) * self.size <= SMALL:
            return [slice(0, count)]
        self._influences(self._rows[:1])  # which makes what the cores then share
        return runs(count, max(_CACHED // self.size, _FEWEST))

    def _part(self, units: slice) -> Array:
        """The influences (P, units) of one of the `_runs`."""
        return self._held if len(self._runs) == 1 else self._gathered(units)

    @cached_property
    def _held(self) -> Array:
        self._check_memory(len(self._starts))
        return self._gathered(slice(0, len(self._starts)))

    def _gathered(self, units: slice) -> Array:
        count = units.stop - units.start
        if len(pieces := runs(count, _CACHED // self.size)) == 1:
            return self._of_units(units)
        found = np.empty((self.size, count))

        def fill(run: slice) -> None:
            found[:, run] = self._of_units(slice(units.start + run.start, units.start + run.stop))

        list(over_blocks(fill, pieces, self._operations(count)))
        return found

    def _operations(self, units: int) -> float:
        return 10 * ELEMENT * self.size * len(self._rows) * units / len(self._starts)

    def _of_units(self, units: slice) -> Array:
        """The weighted influences (P, units), summed over the rows of each."""
        edges = self._starts[units.start : units.stop + 1]
        edges = np.append(edges, len(self._rows)) if units.stop == len(self._starts) else edges
        rows = self._rows[edges[0] : edges[-1]]
        if len(rows) == len(edges) - 1:
            return self._influences(rows) * self._factors.take(rows)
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
