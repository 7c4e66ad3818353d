"""The auxiliaries' moments, profiled out of the core of an information matrix."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import blas

from pumice.arrays import Array, cholesky_or_none, solve_from, whitened_squares


class Nuisance(NamedTuple):
    """In the core's coordinates, the auxiliaries' k moments span the columns of [tilt; I]."""

    tilt: Array  # (own, k)
    coupling: Array  # (own, k) the core between the model's moments and them
    factor: Array  # (k, k) the Cholesky factor of the core among them

    @classmethod
    def of(cls, core: Array, tilt: Array) -> "Nuisance | None":
        """None if their own information is singular."""
        own = len(tilt)
        coupling = core[:own, own:] + core[:own, :own] @ tilt
        halfway = (coupling + core[:own, own:]) / 2
        block = blas.dsyr2k(1.0, tilt.T, halfway.T, 1.0, core[own:, own:].T, lower=True)
        factor = cholesky_or_none(block.T)  # only this triangle is filled
        return None if factor is None else cls(tilt, coupling, factor)

    def following(self, vectors: Array) -> Array:
        """Vectors (own, q) over all moments (P, q), with the auxiliaries' at their best."""
        theirs = -solve_from(self.factor, self.coupling.T @ vectors)
        return np.vstack([vectors + self.tilt @ theirs, theirs])

    def trace(self, deviations: Array) -> float:
        """tr(A⁻¹B) over the auxiliaries' moments, for the rows that have these t (P, n)."""
        scores = self.tilt.T @ deviations[: len(self.tilt)]
        scores += deviations[len(self.tilt) :]
        return whitened_squares(self.factor, scores)
