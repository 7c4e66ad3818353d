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

_CACHED = 2**15  # numbers that stay in the processor's cache
_NARROWEST = 32  # moments in a panel, or the sparse product's inner loop gets too short


@dataclass(frozen=True)
class Cases:
    """The individual rows of a group, and how they were sampled."""

    rows: Rows  # plain rows
    weights: Array | None = None  # (n,)
    clusters: Array | None = None  # (n,) codes from 0

    def times(self, counts: Array) -> Array:
        """The weights (..., n) when the rows are counted so often."""
        return counts * (1.0 if self.weights is None else self.weights)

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
    """The two parts of E[(r, 1)(r, 1)′ | observed] for a block of rows, which run along axis 1."""

    space: MomentSpace
    residuals: Array  # (p + 1, n) completed, with the constant last
    holes: sparse.csr_array  # (P + 1, n) C, with k(k + 1)/2 entries a row however wide the data
    places: Array  # of those entries in the flattened matrix

    @classmethod
    def of(cls, space: MomentSpace, block: Rows, done: Completion) -> "_Terms":
        rows, pair, moments, starts = block.patterns.by_moment(space)
        shape = space.size + 1, len(block.ones)
        holes = sparse.csr_array((done.hole_covs.take(pair), rows, starts), shape=shape)
        residuals = np.concatenate([done.residuals.T, block.ones[None]])
        return cls(space, np.ascontiguousarray(residuals), holes, moments * shape[1] + rows)

    def products(self, entries: Array) -> Iterator[tuple[slice, Array]]:
        """The residuals' products plus these entries in C's places, a few moments at a time."""
        (first, second), n = self.space.pairs, self.residuals.shape[1]
        for start in range(0, len(first), step := max(_CACHED // n, _NARROWEST)):
            some = slice(start, min(start + step, len(first)))
            panel = self.residuals.take(first[some], axis=0)
            panel *= self.residuals.take(second[some], axis=0)
            mine = slice(self.holes.indptr[start], self.holes.indptr[some.stop])
            panel.reshape(-1)[self.places[mine] - start * n] += entries[mine]
            yield some, panel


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
            shares = (terms.residuals[-1] ** 2 / 2).take(terms.holes.indices)
            for some, panel in terms.products(terms.holes.data * shares):
                products[:, some] -= terms.holes @ panel.T
        return self.space.regroup(products)

    def expected_core(self) -> Array:
        """The core (P, P) of the information expected when the holes are MCAR."""
        products = self._complete_term(self.rows.size * self.cov / 2, 0.0)
        expected = self._vector(bordered(self.cov))
        for _, terms in () if self.rows.patterns.complete else self._terms(self.rows):
            weighted = terms.holes.multiply(terms.residuals[-1] ** 2)
            products -= np.outer(weighted.sum(axis=1), expected)
            products += (weighted @ terms.holes.T).toarray() / 2
        return self.space.regroup(products)

    @cached_property
    def score_core(self) -> Array:
        """The core (P, P) of B, the sum of the scores' outer products."""
        return _cross_products(self.independent_deviations())

    def score_product(self, directions: Array) -> Array:
        """Δ′BΔ (k, k) for directions Δ (P, k)."""
        return self.score_form(self.space.weigh(self.precision, directions))

    def score_form(self, vectors: Array) -> Array:
        """The core of B between vectors (P, k). For a few of them, the rows' own t are cheaper."""
        if "score_core" in vars(self) or 2 * vectors.shape[1] > len(vectors):
            return vectors.T @ self.score_core @ vectors
        return _cross_products(self.independent_deviations(vectors))

    def deviations(self, directions: Array | None = None) -> Iterator[tuple[slice, Array]]:
        """The t of each row, times directions (P, k) if given, block by block."""
        assert self.cases is not None
        centre = self._vector(bordered(self.cov))
        for run, terms in self._terms(self.cases.rows):
            t = np.empty(terms.holes.shape)
            for some, panel in terms.products(terms.holes.data):
                np.subtract(panel, centre[some, None], out=t[some])
            yield run, t[:-1].T if directions is None else t[:-1].T @ directions

    def independent_deviations(self, directions: Array | None = None) -> Iterator[Array]:
        """Weighted `deviations` of independent units: rows, or the sums over each cluster."""
        assert self.cases is not None
        return self.cases.by_unit(self.deviations(directions))

    def _terms(self, rows: Rows) -> Iterator[tuple[slice, _Terms]]:
        for run, block in rows.blocks():
            if block is self.rows:
                yield run, self._own_terms
            else:
                yield run, _Terms.of(self.space, block, complete(block, self.mean, self.cov))

    @cached_property
    def _own_terms(self) -> _Terms:
        return _Terms.of(self.space, self.rows, self.completion)

    def _vector(self, matrix: Array) -> Array:
        return matrix[self.space.pairs]

    def _complete_term(self, scatter: Array, total: Array | float) -> Array:
        partner = bordered(scatter, total, self.rows.size)
        return np.outer(self._vector(bordered(self.cov, 0, 0)), self._vector(partner))


def _cross_products(blocks: Iterator[Array]) -> Array:
    return reduce(iadd, (block.T @ block for block in blocks))
