"""The scores and second derivatives of one group's likelihood at one point of moment space.

A row's score is W t, with t = (r, vech(r r′ + C − Σ)). Information and score products therefore
have the form W N W. Only the *core* N is computed, which needs no product with W: by Louis'
identity it is the complete-data term less the covariance of t given the observed values.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import iadd
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pumice.arrays import Array
from pumice.likelihood.moment_space import MomentSpace, bordered
from pumice.likelihood.normal import Completion, complete, gradients
from pumice.likelihood.rows import Rows

_CACHED = 2**14  # numbers that stay in the processor's cache


@dataclass(frozen=True)
class Cases:
    """The individual rows of a group, and how they were sampled."""

    rows: Rows  # plain rows
    weights: Array | None = None  # (n,)
    clusters: Array | None = None  # (n,) codes from 0

    def weighted(self, run: slice, scores: Array) -> Array:
        """The scores (rows, k) of a run of rows, times their weights."""
        return scores if self.weights is None else scores * self.weights[run, None]

    def by_unit(self, blocks: Iterator[tuple[slice, Array]]) -> Iterator[Array]:
        """From runs of rows with their scores, the weighted scores of rows or of whole clusters."""
        if self.clusters is None:
            yield from (self.weighted(*block) for block in blocks)
            return
        count, n = self.clusters.max() + 1, len(self.clusters)
        members = sparse.csc_array((np.ones(n), self.clusters, np.arange(n + 1)), shape=(count, n))
        sums = sum(members[:, run] @ self.weighted(run, scores) for run, scores in blocks)
        yield sums * np.sqrt(count / (count - 1))


class _Terms(NamedTuple):
    """The two parts of E[(r, 1)(r, 1)′ | observed] for a block of rows."""

    residuals: Array  # (n, p + 1) completed, with the constant last
    holes: sparse.csr_array  # (n, P + 1) C, with k(k + 1)/2 entries a row however wide the data
    rows: Array  # of those entries

    def products(
        self, space: MomentSpace, shares: Array | float, less: Array | None = None
    ) -> Array:
        """(n, P + 1) the residuals' products plus C, each entry of which counts by its share."""
        first, second = space.pairs
        products = np.empty(self.holes.shape)
        for start in range(0, len(products), step := _CACHED // len(first) + 1):
            some, part = self.residuals[start : start + step], products[start : start + step]
            np.multiply(some.take(first, axis=1), some.take(second, axis=1), out=part)
            if less is not None:
                part -= less
        products.reshape(-1)[self.rows * len(first) + self.holes.indices] += (
            self.holes.data * shares
        )
        return products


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
        products = self._complete_term(done.scatter - size * self.cov / 2, done.total)
        for _, terms in () if self.rows.patterns.complete else self._terms(self.rows):
            shares = terms.residuals[terms.rows, -1] ** 2 / 2
            products -= terms.holes.T @ terms.products(self.space, shares)
        return self.space.regroup(products)

    def expected_core(self) -> Array:
        """The core (P, P) of the information expected when the holes are MCAR."""
        products = self._complete_term(self.rows.size * self.cov / 2, 0.0)
        expected = self._vector(bordered(self.cov))
        for _, terms in () if self.rows.patterns.complete else self._terms(self.rows):
            weighted = terms.holes.T.multiply(terms.residuals[:, -1] ** 2)
            products -= np.outer(weighted.sum(axis=1), expected)
            products += (weighted @ terms.holes).toarray() / 2
        return self.space.regroup(products)

    @cached_property
    def score_core(self) -> Array:
        """The core (P, P) of B, the sum of the scores' outer products."""
        return _cross_products(self.independent_deviations())

    def score_product(self, directions: Array) -> Array:
        """Δ′BΔ (k, k) for directions Δ (P, k)."""
        weighted = self.space.weigh(self.precision, directions)
        return _cross_products(self.independent_deviations(weighted))

    def deviations(self, directions: Array | None = None) -> Iterator[tuple[slice, Array]]:
        """The t of each row, times directions (P, k) if given, block by block."""
        assert self.cases is not None
        centre = self._vector(bordered(self.cov))
        for run, terms in self._terms(self.cases.rows):
            t = terms.products(self.space, 1.0, centre)[:, :-1]
            yield run, t if directions is None else t @ directions

    def independent_deviations(self, directions: Array | None = None) -> Iterator[Array]:
        """Weighted `deviations` of independent units: rows, or the sums over each cluster."""
        assert self.cases is not None
        return self.cases.by_unit(self.deviations(directions))

    def _terms(self, rows: Rows) -> Iterator[tuple[slice, _Terms]]:
        for run, block in rows.blocks():
            if block is self.rows:
                yield run, self._own_terms
            else:
                yield run, self._terms_of(block, complete(block, self.mean, self.cov))

    @cached_property
    def _own_terms(self) -> _Terms:
        return self._terms_of(self.rows, self.completion)

    def _terms_of(self, block: Rows, done: Completion) -> _Terms:
        pairs, (rows, pair) = block.patterns.pairs, block.patterns.upper_pairs
        nonzero = done.hole_covs[pair] != 0  # under the baseline model, most are zero
        rows, pair = rows[nonzero], pair[nonzero]
        columns = self.space.position[pairs.first, pairs.second][pair]
        starts = np.searchsorted(rows, np.arange(len(block.ones) + 1))
        shape = len(block.ones), self.space.size + 1
        holes = sparse.csr_array((done.hole_covs[pair], columns, starts), shape=shape)
        return _Terms(np.column_stack([done.residuals, block.ones]), holes, rows)

    def _vector(self, matrix: Array) -> Array:
        return matrix[self.space.pairs]

    def _complete_term(self, scatter: Array, total: Array | float) -> Array:
        partner = bordered(scatter, total, self.rows.size)
        return np.outer(self._vector(bordered(self.cov, 0, 0)), self._vector(partner))


def _cross_products(blocks: Iterator[Array]) -> Array:
    return reduce(iadd, (block.T @ block for block in blocks))
