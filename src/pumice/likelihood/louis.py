"""Information and scores along a model's `Moves`, with no matrix over the moments.

The moves come multiplied by K. A complete row's score for a cell is then μ′r + (u′r)(v′r), less a
constant. Given the observed values, the m holes of r are their conditional means plus Lz, with
LL′ = C and z standard normal. So the score is linear plus quadratic in z, and its covariance, the
missing information of Louis (1982), is the product of m + m(m + 1)/2 rows for each row of data.
"""

from collections.abc import Callable, Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from pumice.arrays import Array, symmetric_power, total_of
from pumice.cores import ELEMENT, over_blocks, runs
from pumice.likelihood.moves import Moves
from pumice.likelihood.normal import Completion
from pumice.likelihood.rows import Rows

_BLOCK = 2**18  # numbers in the rows that are multiplied at once


class _Block(NamedTuple):
    """A run of rows that have equally many holes, m, in g patterns."""

    run: slice
    of_row: Array  # (n,) from 0
    holes: Array  # (g, m) their columns
    covs: Array  # (g, m, m) C

    def whitened(self, *vectors: Array) -> Iterator[Array]:
        """L′ times the holes' rows of each array (p, c): (g, m, c)."""
        try:
            root = np.linalg.cholesky(self.covs).mT
        except np.linalg.LinAlgError:  # by rounding error, or where Σ is not positive definite
            root = symmetric_power(np.nan_to_num(self.covs), 0.5)
        return (root @ each.take(self.holes, axis=0) for each in vectors)

    def by_row(self, of_patterns: Array) -> Array:
        distinct = len(of_patterns) == len(self.of_row)
        return of_patterns if distinct else of_patterns.take(self.of_row, axis=0)


class Louis:
    """The forms (k, k) of some rows, completed at a point whose covariance matrix is ``cov``."""

    def __init__(self, rows: Rows, done: Completion, cov: Array, moves: Moves) -> None:
        self.rows, self.done, self.cov = rows, done, cov
        self.moves = moves.transformed(done.precision)

    @staticmethod
    def operations(rows: Rows, cells: int) -> float:
        """Roughly those of `observed`."""
        patterns, m = rows.patterns, rows.patterns.holes
        products = patterns.counts @ m + m @ (m + 1) / 4
        return float(products * cells * (cells + 4 * ELEMENT))

    def observed(self) -> Array:
        """The negative Hessian, but for the curvature of the moments."""
        moves, done, cov, size = self.moves, self.done, self.cov, self.rows.size
        shifts = moves.u * (done.total @ moves.v) + moves.v * (done.total @ moves.u)
        weighted = moves.mean.T @ cov
        crossed = weighted @ (shifts + size / 2 * moves.mean)
        complete = moves.traces(cov, done.scatter - size * cov / 2) + crossed + crossed.T
        return moves.along(complete - self._linear() - self._quadratic())

    def expected(self) -> Array:
        """The information expected when the holes are MCAR."""
        moves, done, cov, size = self.moves, self.done, self.cov, self.rows.size
        lost = done.scatter - done.residuals.T @ done.residuals
        of_means = moves.mean.T @ (size * cov - lost) @ moves.mean
        return moves.along(moves.traces(cov, size * cov / 2 - lost) + of_means + self._quadratic())

    def scores(self) -> Array:
        """(n, c) those of plain rows, by the cells."""
        residuals, u, v = self.done.residuals, self.moves.u, self.moves.v
        found = residuals @ u
        found *= residuals @ v
        found += residuals @ self.moves.mean
        found -= np.vecdot(u.T, (self.cov @ v).T)
        for block in self._blocks(lambda m: m):
            own = block.covs @ u.take(block.holes, axis=0), v.take(block.holes, axis=0)
            found[block.run] += block.by_row(np.einsum("gmc,gmc->gc", *own))
        return found

    def _linear(self) -> Array:
        """(c, c) the covariance of the part of the scores that is linear in z."""
        u, v, mean = self.moves.u, self.moves.v, self.moves.mean

        def gram(block: _Block) -> Array:
            residuals, ones = self.done.residuals[block.run], self.rows.ones[block.run, None, None]
            a, b, found = map(block.by_row, block.whitened(u, v, mean))
            a *= (residuals @ v)[:, None]
            b *= (residuals @ u)[:, None]
            found *= ones
            found += a
            found += b
            return _gram(found)

        return self._total(gram, self._blocks(lambda m: m), self.moves.cells)

    def _quadratic(self) -> Array:
        """(c, c) that of the quadratic part, which is the same for all rows of a pattern."""
        cells = np.flatnonzero(self.moves.v.any(axis=0))  # without the intercepts, half the work
        u, v = self.moves.u.take(cells, axis=1), self.moves.v.take(cells, axis=1)

        def gram(block: _Block) -> Array:
            a, b = (each.swapaxes(0, 1) for each in block.whitened(u, v))
            starts = np.flatnonzero(np.diff(block.of_row, prepend=-1))
            a = a * np.sqrt(np.add.reduceat(self.rows.ones[block.run] ** 2, starts))[:, None]
            found, end = np.empty((len(a) * (len(a) + 1) // 2, *a.shape[1:])), 0
            for j in range(len(a)):
                pairs = found[end : (end := end + j + 1)]
                np.multiply(a[: j + 1], b[j], out=pairs)
                pairs[:j] += b[:j] * a[j]
                pairs[j] *= np.sqrt(2)
            return _gram(found)

        whole = np.zeros((self.moves.cells,) * 2)
        blocks = self._blocks(lambda m: m * (m + 1) // 2)
        whole[np.ix_(cells, cells)] = self._total(gram, blocks, len(cells))
        return whole

    def _total(self, gram: Callable[[_Block], Array], blocks: list[_Block], cells: int) -> Array:
        operations = self.operations(self.rows, cells)
        return total_of(chain([np.zeros((cells, cells))], over_blocks(gram, blocks, operations)))

    def _blocks(self, products: Callable[[int], int]) -> list[_Block]:
        """The rows that have holes, in runs whose ``products`` for each row fit in memory."""
        patterns, cells, found, end = self.rows.patterns, self.moves.cells, [], 0
        for first, holes in patterns.by_count:
            count, m = holes.shape
            covs = self.done.hole_covs[end : (end := end + count * m * m)].reshape(count, m, m)
            start, stop = patterns.starts[first], patterns.starts[first + count]
            for run in runs(stop - start, max(_BLOCK // cells, 2 * cells) // products(m)):
                of_row = patterns.of_row[run := slice(start + run.start, start + run.stop)] - first
                mine = slice(of_row[0], of_row[-1] + 1)
                found.append(_Block(run, of_row - mine.start, holes[mine], covs[mine]))
        return found


def _gram(rows: Array) -> Array:
    flat = rows.reshape(len(rows) * rows.shape[1], rows.shape[2])
    return flat.T @ flat
