"""The scores and second derivatives of one group's likelihood at one point of moment space.

A row's score is W t, with t = (r, vech(r r′ + C − Σ)). Information and score products therefore
have the form W N W. Only the *core* N is computed, which needs no product with W: by Louis'
identity it is the complete-data term less the covariance of t given the observed values.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from pumice.arrays import Array
from pumice.likelihood.moment_space import MomentSpace, bordered
from pumice.likelihood.normal import Completion, complete, gradients
from pumice.likelihood.rows import Rows


@dataclass(frozen=True)
class Cases:
    """The individual rows of a group, and how they were sampled."""

    rows: Rows  # plain rows
    weights: Array | None = None  # (n,)
    clusters: Array | None = None  # (n,) codes from 0


@dataclass(frozen=True)
class Expansion:
    """The likelihood around one mean (p,) and covariance matrix (p, p), summed over rows."""

    space: MomentSpace
    rows: Rows  # condensed
    cases: Cases | None  # None for summary statistics
    mean: Array
    cov: Array

    @cached_property
    def completion(self) -> Completion:
        return complete(self.rows, self.mean, self.cov)

    @property
    def precision(self) -> Array:
        return self.completion.precision

    @property
    def gradients(self) -> tuple[Array, Array]:
        """∂l/∂μ (p,) and ∂l/∂Σ (p, p)."""
        done = self.completion
        return gradients(done.precision, done.total, done.scatter, self.rows.size)

    def observed_core(self) -> Array:
        """The core (P, P) of the negative Hessian."""
        done, size = self.completion, self.rows.size
        products = self._complete_term(
            bordered(done.scatter - size * self.cov / 2, done.total, size)
        )
        for _, block, part in self._blocks(self.rows) if done.hole_covs else ():
            if part.hole_covs:
                holes = self._hole_covs(block, part)
                partner = self._products(block, part)
                weights = np.repeat(block.ones**2 / 2, np.diff(holes.indptr))
                _add(partner, holes, weights)
                products -= holes.T @ partner
        return self.space.regroup(products + products.T)

    def expected_core(self) -> Array:
        """The core (P, P) of the information expected when values are missing completely at random."""
        size = self.rows.size
        products = self._complete_term(bordered(size * self.cov / 2, 0, size))
        expected = self._vector(bordered(self.cov))
        for _, block, part in self._blocks(self.rows) if self.completion.hole_covs else ():
            if part.hole_covs:
                holes = self._hole_covs(block, part)
                weighted = holes.T.multiply(block.ones**2)
                products -= (
                    np.outer(weighted.sum(axis=1), expected) - (weighted @ holes).toarray() / 2
                )
        return self.space.regroup(products + products.T)

    @cached_property
    def score_core(self) -> Array:
        """The core (P, P) of B, the sum of the scores' outer products."""
        return sum(block.T @ block for block in self.independent_deviations())

    def score_product(self, directions: Array) -> Array:
        """Δ′BΔ (k, k) for directions Δ (P, k)."""
        weighted = self.space.weigh(self.precision, directions)
        return sum(block.T @ block for block in self.independent_deviations(weighted))

    def deviations(self, directions: Array | None = None) -> Iterator[tuple[slice, Array]]:
        """The weighted t of each row, times directions (P, k) if given, block by block."""
        assert self.cases is not None
        centre = self._vector(bordered(self.cov))
        for run, block, part in self._blocks(self.cases.rows):
            t = self._products(block, part)
            t -= centre
            if part.hole_covs:
                _add(t, self._hole_covs(block, part))
            t = t[:, :-1] if directions is None else t[:, :-1] @ directions
            yield run, t if self.cases.weights is None else t * self.cases.weights[run, None]

    def independent_deviations(self, directions: Array | None = None) -> Iterator[Array]:
        """`deviations` of independent units: rows, or the sums over each cluster."""
        assert self.cases is not None
        clusters = self.cases.clusters
        if clusters is None:
            yield from (t for _, t in self.deviations(directions))
            return
        count, n = clusters.max() + 1, len(clusters)
        members = sparse.csc_array((np.ones(n), clusters, np.arange(n + 1)), shape=(count, n))
        sums = sum(members[:, run] @ t for run, t in self.deviations(directions))
        yield sums * np.sqrt(count / (count - 1))

    def _blocks(self, rows: Rows) -> Iterator[tuple[slice, Rows, Completion]]:
        for run, block in rows.blocks:
            done = self.completion if block is self.rows else complete(block, self.mean, self.cov)
            yield run, block, done

    @cached_property
    def _pairs(self) -> tuple[Array, Array]:
        """The pairs of the moments, and last the constant with itself."""
        space = self.space
        return np.append(space.first, space.variables), np.append(space.second, space.variables)

    def _vector(self, matrix: Array) -> Array:
        return matrix[self._pairs]

    def _complete_term(self, partner: Array) -> Array:
        return np.outer(self._vector(bordered(self.cov, 0, 0)), self._vector(partner))

    def _products(self, block: Rows, done: Completion) -> Array:
        """(n, P + 1) the products of each row's completed residuals and its constant."""
        residuals = np.column_stack([done.residuals, block.ones])
        products = residuals.take(self._pairs[0], axis=1)
        products *= residuals.take(self._pairs[1], axis=1)
        return products

    def _hole_covs(self, block: Rows, done: Completion) -> sparse.csr_array:
        """(n, P + 1) each row's C, with k(k + 1)/2 entries however wide the data."""
        p, patterns = self.space.variables, block.patterns
        position = self.space.position[:p, :p].ravel()
        values, columns = [], []
        for level, hole_cov in zip(patterns.levels[::-1], done.hole_covs[::-1], strict=True):
            lower = np.tri(len(hole_cov), dtype=bool)
            values.append(hole_cov[lower].T[level.pattern].ravel())
            columns.append(position[level.cells[lower]].T[level.pattern].ravel())
        holes = (p - patterns.sizes)[patterns.of_row]
        starts = np.append(0, (holes * (holes + 1) // 2).cumsum())
        entries = np.concatenate(values), np.concatenate(columns), starts
        return sparse.csr_array(entries, shape=(len(holes), self.space.size + 1))


def _add(dense: Array, entries: sparse.csr_array, weights: Array | float = 1.0) -> None:
    """Add a sparse matrix, with weights for its entries, to a dense one in place."""
    row_starts = np.arange(0, dense.size, dense.shape[1])
    places = np.repeat(row_starts, np.diff(entries.indptr)) + entries.indices
    dense.reshape(-1)[places] += entries.data * weights
