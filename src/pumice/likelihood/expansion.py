"""The scores and second derivatives of one group's likelihood at one point of moment space.

A row's score is W t, with t = (r, vech(r r′ + C − Σ)). Information and score products therefore
have the form W N W. Only the *core* N is computed, which needs no product with W: by Louis'
identity it is the complete-data term less the covariance of t given the observed values.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from pumice.arrays import Array, total_of
from pumice.cache import cached_property
from pumice.cores import ELEMENT, NARROW, SPARSE, over_blocks, product, runs, symmetric_form
from pumice.likelihood.cases import Cases
from pumice.likelihood.louis import Louis
from pumice.likelihood.moment_space import MomentSpace, bordered, check_room
from pumice.likelihood.moves import Moves
from pumice.likelihood.normal import Completion, complete, completed_residuals, gradients
from pumice.likelihood.rows import Rows

_CACHED = 2**15  # numbers that stay in the processor's cache
_NARROWEST = 32  # moments in a panel, or the sparse product's inner loop gets too short
_WIDE = 1000  # moments, beyond which the score core is most of a scaled test's time
_ROUNDING = 1e-7  # the error that single precision may give a trace, for each moment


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

    def products(self, entries: Array, use: Callable[[slice, Array], Any], cost: float) -> None:
        """Hand on the residuals' products plus these entries in C's places, by runs of moments.

        ``cost`` counts the operations of using them all. Making them gains nothing from threads.
        """
        (first, second), n = self.space.pairs, self.residuals.shape[1]

        def make(some: slice) -> None:
            panel = self.residuals.take(first[some], axis=0)
            panel *= self.residuals.take(second[some], axis=0)
            mine = slice(self.holes.indptr[some.start], self.holes.indptr[some.stop])
            panel.reshape(-1)[self.places[mine] - some.start * n] += entries[mine]
            use(some, panel)

        panels = runs(len(first), max(_CACHED // n, _NARROWEST))
        list(over_blocks(make, panels, cost))

    def deviations(self, centre: Array, dtype: type) -> Array:
        """(P, n) the t of plain rows."""
        t: Array = np.empty(self.holes.shape, dtype)

        def store(some: slice, panel: Array) -> None:
            np.subtract(panel, centre[some, None], out=t[some])

        self.products(self.holes.data, store, 0)
        return t[:-1]

    def subtract_missing(self, products: Array) -> None:
        """Take the holes' share from the products (P + 1, P + 1) of the observed core."""

        def subtract(some: slice, panel: Array) -> None:
            products[some] -= (self.holes @ panel.T).T

        shares = (self.residuals[-1] ** 2 / 2).take(self.holes.indices)
        self.products(self.holes.data * shares, subtract, SPARSE * self.holes.nnz * len(products))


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
        whole = self._complete_term(done.scatter - size * self.cov / 2, done.total)

        def share(run: slice) -> Array:
            """The first run takes its share from the whole, which spares a matrix."""
            products = np.zeros(whole.shape) if run.start else whole
            self._terms(self.rows, run).subtract_missing(products)
            return products

        operations = self.core_operations if len(whole) <= NARROW else 0
        shares = over_blocks(share, self._hole_runs, operations)
        return self.space.regroup(whole if self.rows.patterns.complete else total_of(shares))

    def expected_core(self) -> Array:
        """The core (P, P) of the information expected when the holes are MCAR."""
        products = self._complete_term(self.rows.size * self.cov / 2, 0.0)
        expected = self._vector(bordered(self.cov))
        for terms in (self._terms(self.rows, run) for run in self._hole_runs):
            weighted = terms.holes.multiply(terms.residuals[-1] ** 2)
            products -= np.outer(weighted.sum(axis=1), expected)
            products += (weighted @ terms.holes.T).toarray() / 2
        return self.space.regroup(products)

    @cached_property
    def score_core(self) -> Array:
        """The core (P, P) of B, the sum of the scores' outer products."""
        check_room(self.space.size)
        return self._deviation_products()

    def score_core_for(self, form: Array) -> Array:
        """`score_core`, for no more than its trace with a form (P, P).

        Single precision halves the time. An element's rounding error is then about ε times the
        root of its two diagonal ones. These errors average out, unless the variables are highly
        correlated or have outliers.
        """

        def is_harmless(squares: float) -> bool:
            return bool(np.finfo(np.float32).eps * squares**0.5 < _ROUNDING * len(form))

        worthwhile = len(form) > _WIDE and "score_core" not in vars(self)
        if worthwhile and is_harmless(self.rows.size**2 * np.vdot(form, form)):  # for normal data
            own = (rounded := self._deviation_products(dtype=np.float32)).diagonal().copy()
            if is_harmless(own @ form**2 @ own):
                return rounded
        return self.score_core

    def along(self, moves: Moves) -> Louis:
        """The information along a model's moves, without a core."""
        return Louis(self.rows, self.completion, self.cov, moves)

    @property
    def core_operations(self) -> float:
        """Roughly those of `observed_core`."""
        patterns, size = self.rows.patterns, self.space.size
        pairs = patterns.counts @ (patterns.holes * (patterns.holes + 1)) / 2
        return size * (ELEMENT * (4 * len(self.rows.ones) + 8 * size) + SPARSE * pairs)

    def score_product(self, directions: Array) -> Array:
        """Δ′BΔ (k, k) for directions Δ (P, k)."""
        if isinstance(directions, Moves) and self._cheaper_by_rows(directions.cells):
            known = vars(self).get("_known")  # freeing an equality changes only the slopes
            if not (known and directions.has_cells_of(known[0])):
                known = vars(self)["_known"] = directions, self._cell_product(directions)
            return directions.along(known[1])
        return self.score_form(self.space.weigh(self.precision, directions))

    def score_form(self, vectors: Array) -> Array:
        """The core of B between vectors (P, k). For a few of them, the rows' own t are cheaper."""
        if "score_core" in vars(self) or 2 * vectors.shape[1] > len(vectors):
            return symmetric_form(self.score_core, vectors)
        return self._deviation_products(vectors)

    def deviations(self, directions: Array | None = None) -> Iterator[tuple[slice, Array]]:
        """The t of each row, times directions (P, k) if given, block by block."""
        assert self.cases is not None
        return ((run, self._deviations(run, directions)) for run in self.cases.rows.blocks())

    def independent_deviations(self) -> Iterator[Array]:
        """Weighted `deviations` of independent units: rows, or the sums over each cluster."""
        assert self.cases is not None
        return self.cases.by_unit(self.deviations())

    def _deviations(self, run: slice, directions: Array | None, dtype: type = float) -> Array:
        assert self.cases is not None
        t = self._terms(self.cases.rows, run).deviations(self._vector(bordered(self.cov)), dtype).T
        return t if directions is None else product(t, directions)

    def _deviation_products(self, directions: Array | None = None, dtype: type = float) -> Array:
        assert self.cases is not None
        rows, size = self.cases.rows, self.space.size
        width = size if directions is None else directions.shape[1]
        scores = partial(self._deviations, directions=directions, dtype=dtype)
        operations = len(rows.ones) * size * (width + 4 * ELEMENT)
        return self.cases.products(scores, rows.blocks(), width, operations)

    def _cheaper_by_rows(self, cells: int) -> bool:
        if "score_core" in vars(self) and self.cases:
            return len(self.cases.rows.ones) * (cells + 8 * ELEMENT) < 2 * self.space.size**2
        return 2 * cells < self.space.size

    def _cell_product(self, moves: Moves) -> Array:
        """B (c, c) between the cells."""
        cases = self.cases
        assert cases is not None

        def scores(run: slice) -> Array:
            return Louis(*self._completed(cases.rows, run), self.cov, moves).scores()

        operations = cases.rows.values.size * 8 * moves.cells
        return cases.products(scores, cases.rows.runs, moves.cells, operations)

    @property
    def _hole_runs(self) -> list[slice]:
        """Each adds to a whole core, so they are long."""
        return [] if self.rows.patterns.complete else self.rows.blocks(3 * self.space.size)

    def _terms(self, rows: Rows, run: slice) -> _Terms:
        if rows is self.rows and run == slice(0, len(rows.ones)):
            return self._own_terms
        return _Terms.of(self.space, *self._completed(rows, run))

    @cached_property
    def _own_terms(self) -> _Terms:
        return _Terms.of(self.space, self.rows, self.completion)

    def _completed(self, rows: Rows, run: slice) -> tuple[Rows, Completion]:
        """A run of the condensed or of the plain rows. If their patterns are the same, so is C."""
        block, patterns = rows.run(run), rows.patterns
        if patterns.missing is not self.rows.patterns.missing:
            return block, complete(block, self.mean, self.cov)
        done, first, last = self.completion, *patterns.of_row[[run.start, run.stop - 1]]
        starts = self.rows.patterns.pair_starts
        covs = done.hole_covs[starts[first] : starts[last + 1]]
        if rows is self.rows:
            return block, done._replace(residuals=done.residuals[run], hole_covs=covs)
        residuals = completed_residuals(block, self.mean, done.precision, covs)
        return block, done._replace(residuals=residuals, hole_covs=covs)

    def _vector(self, matrix: Array) -> Array:
        return matrix[self.space.pairs]

    def _complete_term(self, scatter: Array, total: Array | float) -> Array:
        check_room(self.space.size)
        partner = bordered(scatter, total, self.rows.size)
        return np.outer(self._vector(bordered(self.cov, 0, 0)), self._vector(partner))
