"""Weighted rows of data, condensed to no more than the likelihood needs."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pumice.arrays import Array, diagonal, outer, root_of, symmetric_power, times
from pumice.cache import cached_property
from pumice.cores import runs
from pumice.likelihood.patterns import Patterns

_BLOCK = 2**19  # products of two variables, over all rows of a block
_FEWEST = 1024  # rows in a block, or BLAS slows down
_PART = 2**17  # values
_FLAT = 1e-12  # a variance, in standard units, that is only rounding error


class Margins(NamedTuple):
    """What each variable's observed values say by themselves: arrays of shape (..., p)."""

    size: Array
    mean: Array
    variance: Array

    @property
    def deviance(self) -> Array:
        """(...) −2 times the log-likelihood of independent variables with these moments."""
        return np.vecdot(self.size, np.log(2 * np.pi * np.e * self.variance))


@dataclass(frozen=True)
class Rows:
    """Rows (u, u·y), each of which counts u² times.

    The likelihood depends on a pattern's rows only through their cross-products, so weights,
    bootstrap draws, summary statistics and condensed data are all rows of this one kind.
    """

    patterns: Patterns
    ones: Array  # (..., n) u, which is 1 for a plain row
    values: Array  # (..., n, p) zero in the holes

    @classmethod
    def of_moments(cls, mean: Array, cov: Array, size: Array | float) -> "Rows":
        """p + 1 complete rows that stand for ``size`` (...) rows with these moments."""
        p = mean.shape[-1]
        values = np.concatenate([mean[..., None, :], root_of(cov)], axis=-2)
        root = np.sqrt(size)[..., None]
        patterns = Patterns(np.zeros((1, p), dtype=bool), np.array([p + 1]))
        return cls(patterns, root * np.eye(p + 1)[0], values * root[..., None])

    @cached_property
    def pattern_sizes(self) -> Array:
        """(..., patterns) the total weight of each pattern."""
        return np.add.reduceat(self.ones**2, self.patterns.starts[:-1], axis=-1)

    @cached_property
    def pair_sizes(self) -> Array:
        """(..., pairs) the same for each of the patterns' pairs of holes."""
        return self.pattern_sizes.take(self.patterns.pairs.pattern, axis=-1)

    @cached_property
    def size(self) -> Array:
        """(...) the total weight."""
        return self.pattern_sizes.sum(axis=-1)

    @cached_property
    def effective_size(self) -> Array:
        """(...) the weight behind an average covariance, but at least half the total.

        Steps that take the rows as complete fall short. Dividing by this lengthens them.
        """
        shares = (self.patterns.sizes / self.values.shape[-1]) ** 2
        return np.maximum(self.pattern_sizes @ shares, self.size / 2)

    @cached_property
    def constant(self) -> Array:
        """(...) log 2π for every observed value."""
        return self.pattern_sizes @ self.patterns.sizes * np.log(2 * np.pi)

    @cached_property
    def margins(self) -> Margins:
        """A variable without any value gets zeros."""
        size = self.pattern_sizes @ ~self.patterns.missing
        divisor = np.maximum(size, 1e-300)
        mean = times(self.values.mT, self.ones) / divisor
        squares = np.einsum("...ij,...ij->...j", self.values, self.values)
        return Margins(size, mean, squares / divisor - mean**2)

    @cached_property
    def kurtosis(self) -> Array:
        """(p,) the excess kurtosis of plain, centred rows; NaN for a variable that is all zero."""
        squares = self.values**2
        second, fourth = squares.sum(axis=0), np.einsum("ij,ij->j", squares, squares)
        return self.margins.size * fourth / np.where(second > 0, second, np.nan) ** 2 - 3

    @property
    def all_vary(self) -> Array:
        """(...) bool: false if a variable is constant, as a rare dummy may be in a draw."""
        return ((self.margins.variance > _FLAT) | (self.margins.size == 0)).all(axis=-1)

    def rough_moments(self) -> tuple[Array, Array]:
        """Means and a positive semidefinite covariance matrix, exact where data are complete."""
        size, mean, _ = self.margins
        centred = self.values - outer(self.ones, mean)
        if not self.patterns.complete:
            centred *= (~self.patterns.missing)[self.patterns.of_row]
        root = np.sqrt(np.maximum(size, 1e-300))
        cov = centred.mT @ centred / outer(root, root)
        return mean, cov + np.eye(mean.shape[-1]) * (diagonal(cov) == 0)[..., None]

    @property
    def worth_condensing(self) -> bool:
        """Whether the rows saved outweigh keeping two sets of rows."""
        p, counts = self.values.shape[-1], self.patterns.counts
        saved = (counts[counts > 2 * (p + 1)] - (p + 1)).sum()
        return bool(saved * p > 4000 and saved > counts.sum() / 4)

    def condensed(self, weights: Array) -> "Rows":
        """These plain rows with weights (..., n); a large pattern shrinks to p + 1 rows."""
        patterns, p = self.patterns, self.values.shape[-1]
        large = patterns.counts > 2 * (p + 1)
        short = Patterns(patterns.missing, np.where(large, p + 1, patterns.counts))
        rows = np.empty((*weights.shape[:-1], short.starts[-1], p + 1))
        kept, places = ~large[patterns.of_row], ~large[short.of_row]
        rows[..., places, :] = np.sqrt(weights[..., kept, None]) * self._with_ones(kept)
        for g in np.flatnonzero(large):
            mine = slice(patterns.starts[g], patterns.starts[g + 1])
            block = self._with_ones(mine)
            root = symmetric_power((block.T * weights[..., None, mine]) @ block, 0.5)
            root[..., 1:] *= ~patterns.missing[g]
            rows[..., short.starts[g] : short.starts[g + 1], :] = root
        return Rows(short, rows[..., 0].copy(), rows[..., 1:].copy())

    def blocks(self, least: int = _FEWEST) -> list[slice]:
        """Runs of rows that are short enough for all their products to be held at once."""
        n, p = self.values.shape
        return runs(n, max(_BLOCK // ((p + 1) * (p + 2) // 2), least))

    @property
    def is_large(self) -> bool:
        return self.values.size > _PART and self.values.ndim == 2

    @property
    def runs(self) -> list[slice]:
        """Those of rows that stay in the cache, and can go to different cores."""
        n, p = self.values.shape
        return runs(n, max(_PART // p, 4 * p) if self.is_large else n)

    @cached_property
    def parts(self) -> list["Rows"]:
        """The rows of those `runs`, kept for pass after pass."""
        return [self.run(run) for run in self.runs]

    def run(self, rows: slice) -> "Rows":
        if rows.stop - rows.start == len(self.ones):
            return self
        return Rows(self.patterns.of_rows(rows), self.ones[rows], self.values[rows])

    def only(self, columns: Array) -> tuple[Array, "Rows"]:
        """The order (n,) that sorts the rows by their holes in some columns, and those rows."""
        order, patterns = Patterns.sort(self.patterns.missing[:, columns][self.patterns.of_row])
        values = np.ascontiguousarray(self.values[np.ix_(order, columns)])
        return order, Rows(patterns, self.ones[order], values)

    def select(self, draws: Array | int) -> "Rows":
        """The rows of some draws. Without a leading axis they serve every draw."""
        shared = self.ones.ndim == 1
        return self if shared else Rows(self.patterns, self.ones[draws], self.values[draws])

    def _with_ones(self, rows: Array | slice) -> Array:
        return np.column_stack([self.ones[rows], self.values[rows]])
