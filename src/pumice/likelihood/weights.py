"""Weight matrices on the moments of one group, as the formulas of inference see them.

Auxiliaries bring moments that every model leaves free. A weight profiles them out, so that the
formulas see the model's own parameters only.
"""

from abc import ABC, abstractmethod

import numpy as np

from pumice.arrays import Array, root_of, symmetric_inverse, trace_of_product
from pumice.cache import cached_property
from pumice.cores import product
from pumice.likelihood.expansion import Expansion
from pumice.likelihood.moment_space import MomentSpace
from pumice.likelihood.moves import Moves


class Weight(ABC):
    """A symmetric matrix A (P, P) over a group's moments, summed over its rows."""

    @property
    @abstractmethod
    def matrix(self) -> Array:
        """A itself."""

    def times(self, directions: Array) -> Array:
        """AΔ (P, k) for directions Δ (P, k)."""
        return self.matrix @ directions

    def project(self, directions: Array) -> Array:
        """Δ′AΔ (k, k)."""
        return product(directions.T, self.times(directions))

    def traces(self, omega: Array, squared: bool) -> tuple[float, float]:
        """tr(AΩ) and, if asked for, tr(AΩAΩ)."""
        both = product(self.matrix, omega) if squared else np.zeros((1, 1))
        return trace_of_product(self.matrix, omega), trace_of_product(both, both)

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


class DiagonalWeight(Weight):
    """A weight that is given by its diagonal."""

    def __init__(self, diagonal: Array) -> None:
        self.diagonal = diagonal

    @property
    def matrix(self) -> Array:
        return np.diag(self.diagonal)

    def times(self, directions: Array) -> Array:
        return self.diagonal[:, None] * directions

    def traces(self, omega: Array, squared: bool) -> tuple[float, float]:
        w = self.diagonal
        second = np.einsum("ij,ij,j->i", omega, omega, w) @ w if squared else 0.0
        return float(w @ omega.diagonal()), float(second)


class NormalWeight(Weight):
    """n W: the expected information of n complete rows."""

    def __init__(self, space: MomentSpace, precision: Array, size: float) -> None:
        self.space, self.precision, self.size = space, precision, size

    @cached_property
    def matrix(self) -> Array:
        return self.size * self.space.weight(self.precision)

    def project(self, directions: Array) -> Array:
        """Through a root of W, which keeps twice the digits where variables are collinear."""
        root = self.space.transform(root_of(self.precision), directions)
        if isinstance(root, Moves):
            return self.size * root.normal_form()
        root *= np.sqrt(self.size * self.space.halves)[:, None]
        return root.T @ root


class ProfiledWeight(FixedWeight):
    """Information as a matrix, over the model's ``own`` moments and the auxiliaries'."""

    def __init__(self, matrix: Array, own: int, informative: Array) -> None:
        """An auxiliary's moments that are not ``informative`` are pinned, without effect."""
        super().__init__(matrix + np.diag(~informative & (np.arange(len(matrix)) >= own)))
        self.own = own

    def adjust(self, directions: Array) -> Array:
        theirs = -self._inverse @ self.matrix[self.own :, : self.own] @ directions
        return np.vstack([directions, theirs])

    def nuisance_trace(self, meat: Expansion) -> float:
        products = meat.score_product(np.eye(len(self.matrix))[:, self.own :])
        return trace_of_product(self._inverse, products)

    @cached_property
    def _inverse(self) -> Array:
        block = self.matrix[self.own :, self.own :]
        return symmetric_inverse(block, "the information of the auxiliaries' parameters")
