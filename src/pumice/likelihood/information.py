"""The information in one group's rows about its moments, and the covariance of their estimates."""

import numpy as np
from scipy.linalg import solve_triangular

from pumice.arrays import (
    Array,
    NotComputable,
    cholesky_or_none,
    inverse_form,
    inverse_from,
    precision_and_logdet,
    solve_from,
    symmetric_inverse,
    whitened,
    whitened_squares,
)
from pumice.cache import cached_method, cached_property
from pumice.cores import blas_on_cores, symmetric_form
from pumice.likelihood.expansion import Expansion
from pumice.likelihood.louis import Louis
from pumice.likelihood.moment_space import check_room
from pumice.likelihood.moves import Moves
from pumice.likelihood.nuisance import Nuisance
from pumice.likelihood.weights import Weight


class Information(Weight):
    """The ``observed``, ``expected`` or ``first.order`` information W N W at a point.

    ``held`` (P,) marks the moments that are not estimated: those of fixed predictors, the means
    of a model without a mean structure, and the ``unobserved`` ones, which no row informs.
    """

    def __init__(self, point: Expansion, kind: str, held: Array, unobserved: Array) -> None:
        self.point, self.space, self.kind = point, point.space, kind
        self.held, self.unobserved = held, unobserved
        self.own = self.space.modelled
        self.has_nuisance = self.own < self.space.size

    @cached_property
    def core(self) -> Array:
        """N (P, P). An auxiliary's unobserved moments are pinned, which affects nothing else."""
        if self.kind == "first.order":
            core = self.point.score_core
        elif self.kind == "observed":
            core = self.point.observed_core()
        else:
            core = self.point.expected_core()
        return self._pinned(core, self.unobserved & (np.arange(self.space.size) >= self.own))

    @cached_property
    def matrix(self) -> Array:
        return self._weigh(self._weigh(self.core).T)

    def project(self, directions: Array) -> Array:
        if isinstance(directions, Moves) and self._cheaper_without_core(directions.cells):
            if self.kind == "first.order":
                return self.point.score_product(directions)
            along = self.point.along(directions)
            return along.observed() if self.kind == "observed" else along.expected()
        return symmetric_form(self.core, self._weigh(directions))

    def adjust(self, directions: Array) -> Array:
        if not self.has_nuisance:
            return directions
        whole = self._nuisance.following(self.weigh_own(directions))
        return np.vstack([directions, self.space.unweigh(self.point.cov, whole)[self.own :]])

    def weigh_own(self, directions: Array) -> Array:
        """W of the model's variables alone, times directions (own, k)."""
        return self.space.of_model.weigh(self._own_precision, directions)

    def nuisance_trace(self, meat: Expansion) -> float:
        if not self.has_nuisance:
            return 0.0
        blocks = (t.T for t in meat.independent_deviations())
        if meat is not self.point:
            blocks = (self.space.transform(self.point.cov @ meat.precision, t) for t in blocks)
        return sum(map(self._nuisance.trace, blocks))

    @cached_property
    def core_inverse(self) -> Array:
        """The core (P, P) of A⁻¹ over the moments that are estimated: A⁻¹ = W⁻¹ (this) W⁻¹."""
        if self._factor is not None:
            with blas_on_cores(self.space.size**3):
                return inverse_from(self._factor)
        core = self._pinned(self.core, self.unobserved & (np.arange(self.space.size) < self.own))
        columns = self.space.covariance(self.point.cov, self.held)
        with blas_on_cores(self.space.size**3):
            if self.held.any() and (factor := cholesky_or_none(core)) is not None:
                return _inverse_without(factor, columns)
            inverse = symmetric_inverse(core, "the information matrix of the saturated model")
        if not self.held.any():
            return inverse
        moved = inverse @ columns
        among_held = columns.T @ moved
        return inverse - inverse_form(among_held, moved.T, "the predictors' information matrix")

    @cached_property
    def traced_scores(self) -> Array:
        """The core (P, P) of B, as exact as its traces with A⁻¹ need."""
        return self.point.score_core_for(self.core_inverse)

    @cached_property
    def trace(self) -> float:
        """tr(A⁻¹B)."""
        # The inverse takes ⅔P³ operations. Without it the model's moments need a pass of their
        # own over the rows, 2nP for each, which is less only with many auxiliaries and few rows.
        if 3 * self.point.rows.size * self.own > self.space.size**2 or self._factor is None:
            return float(np.vdot(self.traced_scores, self.core_inverse))
        return sum(whitened_squares(self._factor, t.T) for t in self.point.independent_deviations())

    def covariance(self, meat: Expansion | None = None, count: int | None = None) -> Array:
        """A⁻¹, or with a meat Ω = A⁻¹BA⁻¹, over the first ``count`` moments."""
        if meat is None or meat is self.point:
            return self._own_covariance(meat is not None, count)
        return meat.score_product(self.space.unweigh(self.point.cov, self.influence(count)[1]))

    @cached_method
    def influence(self, count: int | None) -> tuple[Array, Array]:
        """The first columns (P, count) of W⁻¹, and the core's inverse times them."""
        columns = self.space.covariance(self.point.cov, slice(count))
        if self._factor is None:
            return columns, self.core_inverse @ columns
        with blas_on_cores(2 * self.space.size * columns.size):
            return columns, solve_from(self._factor, columns)

    @cached_method
    def _own_covariance(self, robust: bool, count: int | None) -> Array:
        if robust:
            return self.point.score_form(self.influence(count)[1])
        if self.kind == "expected" and self.point.rows.patterns.complete:
            return self._normal_covariance(count)
        if self._factor is None:
            columns, influence = self.influence(count)
            return influence.T @ columns
        columns = self.space.covariance(self.point.cov, slice(count))
        with blas_on_cores(2 * self.space.size * columns.size):
            white = whitened(self._factor, columns)
            return white.T @ white

    def _normal_covariance(self, count: int | None) -> Array:
        """W⁻¹/n for complete rows, less what the held moments would explain."""
        check_room(self.space.size)
        found = self.space.covariance(self.point.cov, slice(count))[:count]
        if self.held.any():
            held = self.space.covariance(self.point.cov, self.held)
            what = "the predictors' information matrix"
            found -= inverse_form(held[self.held], held[:count].T, what)
        return found / self.point.rows.size

    @cached_property
    def _factor(self) -> Array | None:
        """The core's Cholesky factor, which stands in for its inverse unless moments are held."""
        if self.held.any():
            return None
        core = self.core
        with blas_on_cores(self.space.size**3 / 3):
            return cholesky_or_none(core)

    @cached_property
    def _own_precision(self) -> Array:
        p = self.space.modelled_variables
        return precision_and_logdet(self.point.cov[:p, :p])[0]

    @cached_property
    def _nuisance(self) -> Nuisance:
        crossing = self.space.covariance(self.point.cov, slice(self.own))[self.own :].T
        found = Nuisance.of(self.core, -self.space.of_model.weight(self._own_precision) @ crossing)
        if found is None:
            raise NotComputable(
                f"the {self.kind.replace('.', '-')} information of the auxiliaries' parameters is "
                "singular; use fewer auxiliaries, or observed or expected information"
            )
        return found

    def _cheaper_without_core(self, cells: int) -> bool:
        by_core = 2.0 * cells * self.space.size**2
        by_core += 0 if "core" in vars(self) else self.point.core_operations
        return Louis.operations(self.point.rows, cells) < by_core

    def _weigh(self, vectors: Array) -> Array:
        return self.space.weigh(self.point.precision, vectors)

    def _pinned(self, core: Array, moments: Array) -> Array:
        """The core with information added on single moments that have none."""
        if not moments.any():
            return core
        columns = self.space.covariance(self.point.cov, moments)
        return core + self.point.rows.size * columns @ columns.T


def _inverse_without(factor: Array, columns: Array) -> Array:
    """N⁻¹ − N⁻¹C(C′N⁻¹C)⁻¹C′N⁻¹ for N = LL′ and columns C.

    Collinear predictors leave no digits in C′N⁻¹C, so an orthogonal basis of L⁻¹C stands in for it.
    """
    basis = np.linalg.qr(whitened(factor, columns))[0]
    moved = solve_triangular(factor, basis, trans="T", lower=True)
    return inverse_from(factor) - moved @ moved.T
