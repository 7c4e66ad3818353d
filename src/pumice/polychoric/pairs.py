"""The likelihood of each pair of variables from two margins, summed over its rows or cells."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from itertools import combinations_with_replacement

import numpy as np

from pumice.arrays import Array, total_of
from pumice.cores import ELEMENT, over_blocks
from pumice.polychoric.margins import ALL, Continuous, Margin, Ordinal
from pumice.polychoric.rows import blocks
from pumice.polychoric.scores import Cells, Pearson, Polychoric, Polyserial, Scores

CACHED = 2**13
"""The rows or cells that are scored at a time: few enough to stay in the processor's cache."""


class Pairs(ABC):
    """Pair number t is variable `i[t]` of the first margin with variable `j[t]` of the second.

    Methods take the numbers of some pairs, and a correlation for each of those.
    """

    terms: int
    """The number of rows or cells in a pair's likelihood."""

    def __init__(self, first: Margin, second: Margin) -> None:
        self.first, self.second = first, second
        every = np.ones((len(first.variables), len(second.variables)), bool)
        self.i, self.j = np.nonzero(np.triu(every, 1) if first is second else every)
        self.variables = first.variables[self.i], second.variables[self.j]
        self.corrected = np.zeros(len(self.i), bool)
        """Which pairs have a 2 × 2 table whose empty cell was filled."""
        self.bound = 1 - 1e-8 if isinstance(first, Continuous) else 0.999

    def gradient(self, chosen: Array, rho: Array) -> Array:
        """The sums (2, pairs) of the scores by ρ and of their squares."""
        return self._by_blocks(lambda b: self._gradient(chosen[b], rho[b]), chosen)

    def products(self, chosen: Array, rho: Array, with_score: bool = True) -> Array:
        """The sums (1 + m + m, pairs) of the scores by ρ and by the two margins' parameters.

        Each is multiplied by the score by ρ, unless `with_score` is off.
        """
        return self._by_blocks(lambda b: self._products(chosen[b], rho[b], with_score), chosen)

    def _by_blocks(self, work: Callable[[slice], Array], chosen: Array) -> Array:
        operations = 100 * ELEMENT * len(chosen) * self.terms
        return np.hstack(list(over_blocks(work, list(self._blocks(chosen)), operations)))

    def _blocks(self, chosen: Array) -> Iterator[slice]:
        return blocks(len(chosen), self.terms, CACHED)

    @abstractmethod
    def _gradient(self, chosen: Array, rho: Array) -> Array: ...

    @abstractmethod
    def _products(self, chosen: Array, rho: Array, with_score: bool) -> Array: ...

    @abstractmethod
    def scorer(self, rho: Array) -> Callable[[Array], Array]:
        """A function from the numbers of rows to their scores (all pairs, rows) by ρ."""


class RowPairs(Pairs):
    """Pairs with a continuous variable or with covariates, in which every row is different."""

    def __init__(self, first: Margin, second: Margin, kind: Callable[..., Scores]) -> None:
        super().__init__(first, second)
        self.terms, self._kind = len(first.weights), kind

    def _score(self, chosen: Array, rho: Array, rows: Array | slice) -> tuple[Array, Scores]:
        """Which rows have both variables, and the scores."""
        i, j = self.i[chosen], self.j[chosen]
        first = self.first.positions.take(i, -2)[..., rows]
        second = self.second.positions.take(j, -2)[..., rows]
        seen = self.first.seen[i][:, rows] & self.second.seen[j][:, rows]
        return seen, self._kind(first, second, rho[:, None])

    def _gradient(self, chosen: Array, rho: Array) -> Array:
        seen, scores = self._score(chosen, rho, ALL)
        by_rho = scores.by_rho * seen
        return np.stack([by_rho @ self.first.weights, by_rho**2 @ self.first.weights])

    def _products(self, chosen: Array, rho: Array, with_score: bool) -> Array:
        seen, scores = self._score(chosen, rho, ALL)
        weights = seen * self.first.weights * (scores.by_rho if with_score else 1)
        by_first, by_second = scores.by_positions()
        parts = (
            scores.by_rho,
            self.first.by_parameters(by_first, self.i[chosen], ALL),
            self.second.by_parameters(by_second, self.j[chosen], ALL),
        )
        return np.vstack([np.vecdot(part, weights) for part in parts])

    def scorer(self, rho: Array) -> Callable[[Array], Array]:
        def scores(rows: Array) -> Array:
            first, second = self.first.positions[..., rows], self.second.positions[..., rows]
            found = self.first.seen[:, rows][self.i] * self.second.seen[:, rows][self.j] * 1.0
            for b in blocks(len(rho), len(rows), CACHED):
                i, j = self.i[b], self.j[b]
                found[b] *= self._kind(first.take(i, -2), second.take(j, -2), rho[b, None]).by_rho
            return found

        return scores


class Tables(Pairs):
    """Ordinal pairs without covariates, which need only their tables (a, b, pairs)."""

    first: Ordinal
    second: Ordinal

    def __init__(self, first: Ordinal, second: Ordinal) -> None:
        super().__init__(first, second)
        self._counts = self._tabulate()
        self.terms = self._counts[..., 0].size
        binary = (first.categories[self.i] == 2) & (second.categories[self.j] == 2)
        self.corrected = binary & ((self._counts[:2, :2] == 0).sum((0, 1)) == 1)
        self._filled = self._counts.copy()
        self._filled[:2, :2, self.corrected] = _fill_empty_cell(
            self._counts[:2, :2, self.corrected]
        )

    def _tabulate(self) -> Array:
        """All the tables, from one product of the two margins' indicator matrices."""
        first, second = self.first, self.second
        shape = (*first.cuts[:, 1:].shape, *second.cuts[:, 1:].shape)

        def counts(rows: slice) -> Array:
            own = _indicators(first, rows)
            other = own if first is second else _indicators(second, rows)
            return own * first.weights[rows] @ other.T

        runs = list(blocks(len(first.weights), max(first.cuts.size, second.cuts.size), 2**19))
        operations = len(first.weights) * first.cuts.size * (2 * second.cuts.size + 3 * ELEMENT)
        total = total_of(over_blocks(counts, runs, operations))
        return np.reshape(total, shape).transpose(1, 3, 0, 2)[..., self.i, self.j].copy()

    def _cells(self, chosen: Array, rho: Array, counts: Array) -> Cells:
        h, k = self.first.cuts.T.take(self.i[chosen], 1), self.second.cuts.T.take(self.j[chosen], 1)
        return Cells(h, k, rho, counts > 0)

    def _gradient(self, chosen: Array, rho: Array) -> Array:
        counts = self._filled.take(chosen, -1)
        by_rho = self._cells(chosen, rho, counts).by_rho
        return np.stack([(counts * by_rho).sum((0, 1)), (counts * by_rho**2).sum((0, 1))])

    def _products(self, chosen: Array, rho: Array, with_score: bool) -> Array:
        counts = self._counts.take(chosen, -1)
        cells = self._cells(chosen, rho, counts)
        weights = counts * (cells.by_rho if with_score else 1)
        by_first, by_second = cells.by_positions()
        sums = (by_first * weights).sum(2), (by_second * weights.swapaxes(0, 1)).sum(2)
        by_thresholds = [upper[:-1] + lower[1:] for lower, upper in sums]
        return np.vstack([(weights * cells.by_rho).sum((0, 1)), *by_thresholds])

    def scorer(self, rho: Array) -> Callable[[Array], Array]:
        every, (a, b, _) = np.arange(len(rho)), self._counts.shape
        table = np.zeros((len(rho), a + 1, b + 1))  # the last row and column are for missing values
        for part in self._blocks(every):
            cells = self._cells(every[part], rho[part], self._counts[..., part])
            table[part, :a, :b] = cells.by_rho.transpose(2, 0, 1)
        down = np.where(self.first.seen, self.first.codes, a) * np.int32(b + 1)
        across = np.where(self.second.seen, self.second.codes, b)
        starts = every[:, None] * table[0].size
        return lambda rows: table.take(
            starts + (down.take(rows, 1)[self.i] + across.take(rows, 1)[self.j])
        )


def _indicators(margin: Ordinal, rows: slice) -> Array:
    """Whether each row is in each category of each variable: (q K, rows)."""
    codes = np.where(margin.seen[:, rows], margin.codes[:, rows], -1)
    inside = codes[:, None] == np.arange(margin.categories.max())[:, None]
    return inside.reshape(-1, codes.shape[1]).astype(float)


def _fill_empty_cell(tables: Array) -> Array:
    """Move half a row into the one empty cell of each table (2, 2, pairs), keeping its margins.

    A cell that gives it up loses at most half of its weight.
    """
    checkers = np.array([[1, -1], [-1, 1]])[..., None]
    signs = checkers * (checkers * (tables == 0)).sum((0, 1))
    return tables + signs * np.where(signs < 0, tables, 1).min((0, 1)).clip(max=1) / 2


def pair_up(margins: list[Margin]) -> Iterator[Pairs]:
    """Every pair of variables, by kind. The continuous margin comes last."""
    for first, second in combinations_with_replacement(margins, 2):
        if first is second and len(first.variables) == 1:
            continue
        if isinstance(first, Ordinal) and isinstance(second, Ordinal):
            yield RowPairs(first, second, Polychoric) if first.x.size else Tables(first, second)
        else:
            yield RowPairs(first, second, Polyserial if isinstance(first, Ordinal) else Pearson)
