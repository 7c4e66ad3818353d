"""Weight matrices on the moments of one group: information, and the least-squares weights.

Auxiliaries bring moments that every model leaves free. A weight profiles them out, so that the
formulas of inference see the model's own parameters only.
"""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
from scipy.linalg import blas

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
)
from pumice.likelihood.expansion import Expansion
from pumice.likelihood.moment_space import MomentSpace
from pumice.memory import remembered


class Weight(ABC):
    """A symmetric matrix A (P, P) over a group's moments, summed over its rows."""

    @property
    @abstractmethod
    def matrix(self) -> Array:
        """A itself."""

    def project(self, directions: Array) -> Array:
        """Δ′AΔ (k, k) for directions Δ (P, k)."""
        return directions.T @ self.matrix @ directions

    def adjust(self, directions: Array) -> Array:
        """Directions in the model's moments, the auxiliaries' following at their best."""
        return directions

    def nuisance_trace(self, meat: Expansion) -> float:
        """tr(A⁻¹B) over the auxiliaries' moments."""
        return 0.0


class FixedWeight(Weight):
    """A weight that is given as a matrix."""

    def __init__(self, matrix: Array) -> None:
        self._matrix = matrix

    @property
    def matrix(self) -> Array:
        return self._matrix


class NormalWeight(Weight):
    """n W: the expected information of n complete rows."""

    def __init__(self, space: MomentSpace, precision: Array, size: float) -> None:
        self.space, self.precision, self.size = space, precision, size

    @cached_property
    def matrix(self) -> Array:
        return self.size * self.space.weight(self.precision)

    def project(self, directions: Array) -> Array:
        return self.size * directions.T @ self.space.weigh(self.precision, directions)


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
        else:
            core = (
                self.point.observed_core()
                if self.kind == "observed"
                else self.point.expected_core()
            )
        return self._pinned(core, self.unobserved & (np.arange(self.space.size) >= self.own))

    @cached_property
    def matrix(self) -> Array:
        return self._weigh(self._weigh(self.core).T)

    def project(self, directions: Array) -> Array:
        weighted = self._weigh(directions)
        return weighted.T @ self.core @ weighted

    def adjust(self, directions: Array) -> Array:
        if not self.has_nuisance:
            return directions
        own, (tilt, coupling, factor) = self.own, self._nuisance
        weighted = self.weigh_own(directions)
        following = -solve_from(factor, coupling.T @ weighted)
        whole = self.space.unweigh(
            self.point.cov, np.vstack([weighted + tilt @ following, following])
        )
        return np.vstack([directions, whole[own:]])

    def weigh_own(self, directions: Array) -> Array:
        """W of the model's variables alone, times directions (own, k)."""
        return self.space.of_model.weigh(self._own_precision, directions)

    def nuisance_trace(self, meat: Expansion) -> float:
        if not self.has_nuisance:
            return 0.0
        tilt, _, factor = self._nuisance
        trace = 0.0
        for t in meat.independent_deviations():
            t = t.T
            if meat is not self.point:
                t = self.space.transform(self.point.cov @ meat.precision, t)
            scores = tilt.T @ t[: self.own]
            scores += t[self.own :]
            trace += _squares(factor, scores)
        return trace

    @cached_property
    def core_inverse(self) -> Array:
        """The core (P, P) of A⁻¹ over the moments that are estimated: A⁻¹ = W⁻¹ (this) W⁻¹."""
        if self._factor is not None:
            return inverse_from(self._factor)
        core = self._pinned(self.core, self.unobserved & (np.arange(self.space.size) < self.own))
        inverse = symmetric_inverse(core, "the information matrix of the saturated model")
        if not self.held.any():
            return inverse
        columns = self.space.covariance(self.point.cov, self.held)
        moved = inverse @ columns
        return inverse - inverse_form(
            columns.T @ moved, moved.T, "the predictors' information matrix"
        )

    @cached_property
    def trace(self) -> float:
        """tr(A⁻¹B)."""
        # With many auxiliaries and few rows, the inverse would cost more than all its other uses.
        if 3 * self.point.rows.size * self.own > self.space.size**2 or self._factor is None:
            return float(np.vdot(self.point.score_core, self.core_inverse))
        return sum(_squares(self._factor, t.T) for t in self.point.independent_deviations())

    def covariance(self, meat: Expansion | None = None, count: int | None = None) -> Array:
        """A⁻¹, or with a meat Ω = A⁻¹BA⁻¹, over the first ``count`` moments."""
        if meat is None or meat is self.point:
            return self._own_covariance(meat is not None, count)
        return meat.score_product(self.space.unweigh(self.point.cov, self.influence(count)[1]))

    @remembered
    def influence(self, count: int | None) -> tuple[Array, Array]:
        """The first columns (P, count) of W⁻¹, and the core's inverse times them."""
        columns = self.space.covariance(self.point.cov, slice(count))
        factor = self._factor
        return columns, self.core_inverse @ columns if factor is None else solve_from(
            factor, columns
        )

    @remembered
    def _own_covariance(self, robust: bool, count: int | None) -> Array:
        if robust:
            return self.point.score_form(self.influence(count)[1])
        if self._factor is None:
            columns, influence = self.influence(count)
            return influence.T @ columns
        white = whitened(self._factor, self.space.covariance(self.point.cov, slice(count)))
        return white.T @ white

    @cached_property
    def _factor(self) -> Array | None:
        """The core's Cholesky factor, which stands in for its inverse unless moments are held."""
        return None if self.held.any() else cholesky_or_none(self.core)

    @cached_property
    def _own_precision(self) -> Array:
        p = self.space.modelled_variables
        return precision_and_logdet(self.point.cov[:p, :p])[0]

    @cached_property
    def _nuisance(self) -> tuple[Array, Array, Array]:
        """The auxiliaries' moments in the core's coordinates, where they span [tilt; I].

        Returns the tilt, the core's coupling of the model's moments with them, and the Cholesky
        factor of their own block.
        """
        own, core = self.own, self.core
        crossing = self.space.covariance(self.point.cov, slice(own))[own:].T
        tilt = -self.space.of_model.weight(self._own_precision) @ crossing
        coupling = core[:own, own:] + core[:own, :own] @ tilt
        halfway = (coupling + core[:own, own:]) / 2
        block = blas.dsyr2k(1.0, tilt.T, halfway.T, 1.0, core[own:, own:].T, lower=True)
        factor = cholesky_or_none(block.T)  # only this triangle is filled
        if factor is None:
            raise NotComputable(
                f"the {self.kind.replace('.', '-')} information of the auxiliaries' parameters is "
                "singular; use fewer auxiliaries, or observed or expected information"
            )
        return tilt, coupling, factor

    def _weigh(self, vectors: Array) -> Array:
        return self.space.weigh(self.point.precision, vectors)

    def _pinned(self, core: Array, moments: Array) -> Array:
        """The core with information added on single moments that have none."""
        if not moments.any():
            return core
        columns = self.space.covariance(self.point.cov, moments)
        return core + self.point.rows.size * columns @ columns.T


def _squares(factor: Array, vectors: Array) -> float:
    """tr(V′(LL′)⁻¹V)."""
    white = whitened(factor, vectors)
    return float(np.vdot(white, white))
