"""Saturated correlates, as a free regression of the auxiliaries on the model's variables.

Free covariances between the auxiliaries z and all residuals leave Σ_yz, Σ_zz and μ_z unrestricted.
So does z = Γ (y, 1) + e with Cov(e) = Ψ, which keeps the joint Σ positive definite whatever Θ does,
and whose complete-data estimates have a closed form.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pumice.arrays import Array, inverse_or_nan, outer, times
from pumice.likelihood.moment_space import bordered
from pumice.likelihood.normal import Completion
from pumice.model.paths import Moments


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
        both = np.concatenate(self, axis=-1)
        return both.reshape(*both.shape[:-2], -1)

    def joint(self, own: Moments) -> Moments:
        """The moments of (y, z), given those of y."""
        slopes = self.coefficients[..., :-1]
        mean = self.coefficients[..., -1] + times(slopes, own.mean)
        across = slopes @ own.cov
        upper = np.concatenate([own.cov, across.mT], axis=-1)
        lower = np.concatenate([across, self.residual_cov + across @ slopes.mT], axis=-1)
        return Moments(
            np.concatenate([own.mean, mean], axis=-1), np.concatenate([upper, lower], axis=-2)
        )

    def derivatives(
        self, own: Moments, done: Completion, size: Array
    ) -> tuple[Array, Callable[[Array], Array]]:
        """The gradient of the negative log-likelihood as a vector, and its M-step solver."""
        k, p = self.residual_cov.shape[-1], own.mean.shape[-1]
        # The joint precision's last rows are Ψ⁻¹ (−Γ, I), which turn residuals into Ψ⁻¹ e.
        to_errors, n = done.precision[..., p:, :], size[..., None, None]
        total, spread = times(to_errors, done.total), to_errors @ done.scatter
        by_slopes = spread[..., :p] + outer(total, own.mean)
        by_cov = 0.5 * (spread @ to_errors.mT - n * to_errors[..., p:])
        gradient = Regression(np.concatenate([by_slopes, total[..., None]], axis=-1), by_cov)
        shift = done.total[..., :p] / size[..., None]
        centre = own.mean + shift
        second = done.scatter[..., :p, :p] / n - outer(shift, shift) + outer(centre, centre)
        design = inverse_or_nan(bordered(second, centre)) / n

        def solve(vector: Array) -> Array:
            coefficients, cov = Regression.of_vector(vector, p, k)
            psi = self.residual_cov
            return Regression(psi @ coefficients @ design, 2 * psi @ cov @ psi / n).vector()

        return -gradient.vector(), solve
