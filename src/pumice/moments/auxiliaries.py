"""Auxiliary variables, as a free regression on the model's variables.

Free covariances between the auxiliaries z and all residuals leave Σ_yz, Σ_zz and μ_z unrestricted.
So does z = Γ (y, 1) + e with Cov(e) = Ψ, which keeps the joint Σ positive definite whatever Θ does,
and whose complete-data estimates have a closed form.
"""

from typing import NamedTuple

import numpy as np

from pumice.arrays import Array, inverse_or_nan, outer, times
from pumice.likelihood.moment_space import bordered
from pumice.likelihood.normal import Completion
from pumice.likelihood.rows import Rows
from pumice.model.paths import Moments
from pumice.optimise.minimiser import Solver


class Regression(NamedTuple):
    coefficients: Array  # (..., k, p + 1) Γ, with the intercepts last
    residual_cov: Array  # (..., k, k) Ψ

    @classmethod
    def of_moments(cls, joint: Moments, p: int) -> "Regression":
        mean, cov = joint
        slopes = np.linalg.solve(cov[..., :p, :p], cov[..., :p, p:]).mT
        intercepts = mean[..., p:] - times(slopes, mean[..., :p])
        residual_cov = cov[..., p:, p:] - slopes @ cov[..., :p, p:]
        return cls(np.concatenate([slopes, intercepts[..., None]], axis=-1), residual_cov)

    @classmethod
    def of_vector(cls, vector: Array, p: int, k: int) -> "Regression":
        both = vector.reshape(*vector.shape[:-1], k, p + 1 + k)
        return cls(both[..., : p + 1], (both[..., p + 1 :] + both[..., p + 1 :].mT) / 2)

    def vector(self) -> Array:
        return _vector(*self)

    def joint(self, own: Moments) -> Moments:
        """The moments of (y, z), given those of y."""
        slopes = self.coefficients[..., :-1]
        mean = self.coefficients[..., -1] + times(slopes, own.mean)
        across = slopes @ own.cov
        upper = np.concatenate([own.cov, across.mT], axis=-1)
        lower = np.concatenate([across, self.residual_cov + across @ slopes.mT], axis=-1)
        cov = np.concatenate([upper, lower], axis=-2)
        return Moments(np.concatenate([own.mean, mean], axis=-1), cov)

    def own_precision(self, joint: Array) -> Array:
        """The inverse covariance matrix of y, from that of (y, z)."""
        p = self.coefficients.shape[-1] - 1
        return joint[..., :p, :p] + joint[..., :p, p:] @ self.coefficients[..., :-1]

    def gradient(self, own: Moments, done: Completion, size: Array) -> Array:
        """That of the negative log-likelihood, as a vector."""
        p = own.mean.shape[-1]
        # The joint precision's last rows are Ψ⁻¹ (−Γ, I), which turn residuals into Ψ⁻¹ e.
        to_errors = done.precision[..., p:, :]
        total, spread = to_errors @ done.total[..., None], to_errors @ done.scatter
        by_slopes = spread[..., :p] + total * own.mean[..., None, :]
        by_cov = 0.5 * (spread @ to_errors.mT - size[..., None, None] * to_errors[..., p:])
        return -_vector(by_slopes, total, by_cov)

    def solver(self, own: Moments, done: Completion, rows: Rows) -> Solver:
        """What turns the gradient into a lengthened M-step."""
        size, effective = rows.size, rows.effective_size[..., None, None]
        psi, p, n = self.residual_cov, own.mean.shape[-1], size[..., None, None]
        shift = done.total[..., :p] / size[..., None]
        centre = own.mean + shift
        second = done.scatter[..., :p, :p] / n - outer(shift, shift) + outer(centre, centre)
        design, spread = inverse_or_nan(bordered(second, centre)) / effective, 2 * psi / effective

        def solve(vector: Array) -> Array:
            pulled = psi @ vector.reshape(*psi.shape[:-1], -1)
            return _vector(pulled[..., : p + 1] @ design, pulled[..., p + 1 :] @ spread)

        return solve


def _vector(*blocks: Array) -> Array:
    side_by_side = np.concatenate(blocks, axis=-1)
    return side_by_side.reshape(*side_by_side.shape[:-2], -1)
