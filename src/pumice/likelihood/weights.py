"""Weight matrices on the moments of one group, as the formulas of inference see them.

Auxiliaries bring moments that every model leaves free. A weight profiles them out, so that the
formulas see the model's own parameters only.
"""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from pumice.arrays import Array, symmetric_power
from pumice.likelihood.expansion import Expansion
from pumice.likelihood.moment_space import MomentSpace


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
        """Through a root of W, which keeps twice the digits where variables are collinear."""
        root = self.space.transform(symmetric_power(self.precision, 0.5), directions)
        root *= np.sqrt(self.size * self.space.halves)[:, None]
        return root.T @ root
