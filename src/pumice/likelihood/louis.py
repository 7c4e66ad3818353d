"""Information and scores along a model's `Moves`, with no matrix over the moments.

The moves come multiplied by K. A complete row's score for a cell is then μ′r + (u′r)(v′r), less a
constant. Given the observed values, the m holes of r are their conditional means plus Lz, with
LL′ = C and z standard normal. So the score is linear plus quadratic in z, and its covariance, the
missing information of Louis (1982), is the product of m + m(m + 1)/2 rows for each row of data.
"""

from collections.abc import Callable
from itertools import chain
from typing import NamedTuple

import numpy as np

from pumice.arrays import Array, symmetric_power, total_of
from pumice.cores import ELEMENT, over_blocks, runs
from pumice.likelihood.moves import Moves
from pumice.likelihood.normal import Completion
from pumice.likelihood.rows import Rows

_BLOCK = 2**19  # numbers in the rows that are multiplied at once


class _Block(NamedTuple):
    """A run of rows that have equally many holes, m, in g patterns."""

    run: slice
    of_row: Array  # (n,) from 0
    holes: Array  # (g, m) their columns
    covs: Array  # (g, m, m) C

    def whitened(self, vectors: Array) -> Array:
        """L′ times the holes' rows of an array (p, c): (g, m, c)."""
        try:
            root = np.linalg.cholesky(self.covs).mT
        except np.linalg.LinAlgError:  # by rounding error, or where Σ is not positive definite
            root = symmetric_power(np.nan_to_num(self.covs), 0.5)
        return root @ vectors.take(self.holes, axis=0)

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
        return moves.along(complete - self._over_holes(linear=True))

    def expected(self) -> Array:
        """The information expected when the holes are MCAR."""
        moves, done, cov, size = self.moves, self.done, self.cov, self.rows.size
        lost = done.scatter - done.residuals.T @ done.residuals
        of_means = moves.mean.T @ (size * cov - lost) @ moves.mean
        of_covs = moves.traces(cov, size * cov / 2 - lost)
        return moves.along(of_covs + of_means + self._over_holes(linear=False))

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

    def _over_holes(self, linear: bool) -> Array:
        """(c, c) the covariance of the scores' quadratic part, and perhaps of the linear one.

        The cells that move Σ are taken first. The others, the intercepts, have no quadratic part.
        """
        moves, cells = self.moves, self.moves.cells
        order = np.argsort(~moves.v.any(axis=0), kind="stable")
        k = np.count_nonzero(moves.v.any(axis=0))
        shifting = np.flatnonzero(moves.mean.take(order, axis=1).any(axis=0))
        first = shifting[0] if len(shifting) else cells  # before it, no cell moves the means
        both = np.hstack([moves.u[:, order[:k]], moves.v[:, order[:k]]])
        vectors = np.hstack([both, moves.mean[:, order[first:]]]) if linear else both

        def gram(block: _Block) -> Array:
            white, ones = block.whitened(vectors), self.rows.ones[block.run]
            if linear:
                moved = self.done.residuals[block.run] @ both
                found = _gram(_linear(block.by_row(white), moved, ones, cells))
            else:
                found = np.zeros((cells, cells))
            sizes = np.bincount(block.of_row, ones**2)
            found[:k, :k] += _gram(_quadratic(white[..., :k], white[..., k : 2 * k], sizes))
            return found

        blocks = self._blocks(lambda m: m * (m + 1) // 2)
        grams = over_blocks(gram, blocks, self.operations(self.rows, cells))
        total, back = total_of(chain([np.zeros((cells, cells))], grams)), order.argsort()
        return total.take(back, axis=0).take(back, axis=1)

    def _blocks(self, products: Callable[[int], int]) -> list[_Block]:
        """The rows that have holes, in runs whose ``products`` for each row fit in memory."""
        patterns, cells, found, end = self.rows.patterns, self.moves.cells, [], 0
        for first, holes in patterns.by_count:
            count, m = holes.shape
            covs = self.done.hole_covs[end : (end := end + count * m * m)].reshape(count, m, m)
            start, stop = int(patterns.starts[first]), int(patterns.starts[first + count])
            for run in runs(stop - start, max(_BLOCK // cells, 2 * cells) // products(m)):
                of_row = patterns.of_row[run := slice(start + run.start, start + run.stop)] - first
                mine = slice(of_row[0], of_row[-1] + 1)
                found.append(_Block(run, of_row - mine.start, holes[mine], covs[mine]))
        return found


def _linear(white: Array, moved: Array, ones: Array, cells: int) -> Array:
    """(n, m, c) the scores' slopes in z, from L′ and r′ times u and v, and L′ times the means."""
    k, found = moved.shape[1] // 2, np.zeros((*white.shape[:2], cells))
    np.multiply(white[..., :k], moved[:, None, k:], out=found[..., :k])
    found[..., :k] += white[..., k : 2 * k] * moved[:, None, :k]
    of_means = white[..., 2 * k :]
    found[..., cells - of_means.shape[2] :] += of_means * ones[:, None, None]
    return found


def _quadratic(u: Array, v: Array, sizes: Array) -> Array:
    """(pairs of holes, g, k) from L′u and L′v (g, m, k). All rows of a pattern have the same."""
    a = np.multiply(u.swapaxes(0, 1), np.sqrt(sizes)[:, None], order="C")
    b = np.ascontiguousarray(v.swapaxes(0, 1))
    found, end = np.empty((len(a) * (len(a) + 1) // 2, *a.shape[1:])), 0
    for j in range(len(a)):
        pairs = found[end : (end := end + j + 1)]
        np.multiply(a[: j + 1], b[j], out=pairs)
        pairs[:j] += b[:j] * a[j]
        pairs[j] *= np.sqrt(2)
    return found


def _gram(rows: Array) -> Array:
    flat = rows.reshape(len(rows) * rows.shape[1], rows.shape[2])
    return flat.T @ flat
