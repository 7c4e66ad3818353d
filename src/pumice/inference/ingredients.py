"""The ingredients of every standard error and test: Δ, A, B, U and Ω.

The notation is that of Savalei and Rosseel (2022), except that A and B are sums over a group's
rows and Ω is the covariance of its first-stage statistics, so that no formula needs N or weights
for the groups. All are in standard units. The estimator supplies A, B and Ω; no formula asks how.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pumice.arrays import Array, NotComputable, inverse_form, symmetric_inverse, trace_of_product
from pumice.cache import cached_method
from pumice.cores import product
from pumice.inference.eigenvalue_tests import of_residuals
from pumice.inference.jacobian import Jacobian
from pumice.likelihood.expansion import Expansion
from pumice.likelihood.weights import FixedWeight, Weight
from pumice.optimise.estimates import Estimates
from pumice.options import InformationChoice

if TYPE_CHECKING:
    from pumice.estimators.estimator import Estimator


class Bread(NamedTuple):
    """The information (q, q) of the parameters, with the auxiliaries' profiled out."""

    matrix: Array
    weights: list[Weight]  # each group's A
    directions: list[Array]  # each group's share of Δ, the auxiliaries' moments following


class Ingredients(Jacobian):
    """The matrices of a model at its estimates, each computed when first asked for."""

    def __init__(self, estimator: "Estimator", estimates: Estimates) -> None:
        super().__init__(estimator.stage, estimates)
        self.estimator, self.method = estimator, estimator.method

    @cached_method
    def points(self, at: str) -> list[Expansion]:
        """Each group's scores, whose product is B, at the ``structured`` estimates or not."""
        self._check(at)
        return self.estimator.points(self.estimates, at)

    @cached_method
    def weights(self, kind: str, at: str) -> list[Weight]:
        """Each group's A."""
        self._check(at)
        return self.estimator.weights(self, kind, at)

    @cached_method
    def omegas(self, choice: InformationChoice, robust: bool) -> list[Array]:
        """Each group's Ω; if robust, without assuming normality."""
        return self.estimator.omegas(self, choice, robust)

    def tested_omegas(self) -> list[Array]:
        """The Ω of the tests. U is zero for free means, but ULS's rounding error may not be."""
        omegas = self.omegas(self.method.omega, self.method.robust_omega)
        if not self.estimator.has_units:
            return omegas
        p, kept = self.sample.modelled, ~self.space.is_mean
        free = ((each.anchored[:p] | self.stage.held[:p]).all() for each in self.structure.groups)
        return [o * np.outer(kept, kept) if f else o for o, f in zip(omegas, free, strict=True)]

    @cached_method
    def eigenvalues(self, choice: InformationChoice) -> Array:
        """(df,) those of UΩ that are not zero, in falling order."""
        return of_residuals(self, choice)

    @cached_method
    def bread(self, choice: InformationChoice) -> Bread:
        """Δ′AΔ, or the exact Hessian (equation 15)."""
        weights = self.weights(choice.kind, choice.bread_at)
        directions = self._directions(choice)
        matrix = self.total(a.project(delta) for a, delta in zip(weights, directions, strict=True))
        return Bread(matrix - self._curvature() if choice.hessian else matrix, weights, directions)

    @cached_method
    def bread_inverse(self, choice: InformationChoice) -> Array:
        return symmetric_inverse(self.bread(choice).matrix, "the model's information matrix")

    @cached_method
    def score_meat(self, choice: InformationChoice) -> Array:
        """Δ′BΔ, from the rows' scores."""
        pairs = zip(self.points(choice.meat_at), self._directions(choice), strict=True)
        return self.total(point.score_product(delta) for point, delta in pairs)

    def score_trace(self, choice: InformationChoice) -> float:
        """tr(A⁻¹B) over the model's parameters and the auxiliaries'."""
        pairs = zip(self.bread(choice).weights, self.points(choice.meat_at), strict=True)
        nuisance = sum(weight.nuisance_trace(point) for weight, point in pairs)
        return nuisance + trace_of_product(self.bread_inverse(choice), self.score_meat(choice))

    def moment_meat(self, choice: InformationChoice, robust: bool) -> Array:
        """Δ′AΩAΔ, from the covariance of the first-stage statistics."""
        weights = self.weights(choice.kind, choice.at)
        pulls = [a.times(delta) for a, delta in zip(weights, self.shares, strict=True)]
        omegas = self.omegas(self.method.omega.saturated(), robust)
        pairs = zip(pulls, omegas, strict=True)
        return self.total(product(product(x.T, omega), x) for x, omega in pairs)

    def residual_weights(self, choice: InformationChoice) -> list[tuple[Weight, Array]]:
        """Each group's Ā and share of AΔ, for U = diag(Ā) − AΔ (bread)⁻¹ Δ′A (equation 39).

        Ā is A less the part that the auxiliaries' parameters take.
        """
        own, parts, (_, inner, directions) = self.space.modelled, [], self.bread(choice)
        for group, weight in enumerate(self.weights(choice.kind, choice.at)):
            left = weight
            if own < self.space.size:
                a, nuisance = weight.matrix, inner[group].matrix[own:, own:]
                left = FixedWeight(
                    a - inverse_form(nuisance, a[own:], "the auxiliaries' information")
                )
            parts.append((left, weight.times(directions[group])))
        return parts

    def residuals(self) -> list[Array]:
        """Each group's s − σ(θ), over the model's own moments."""
        pairs = zip(self.stage.statistics, self.stage.fitted(self.estimates), strict=True)
        return [observed - implied for observed, implied in pairs]

    @cached_method
    def _directions(self, choice: InformationChoice) -> list[Array]:
        pairs = zip(self.weights(choice.kind, choice.bread_at), self.shares, strict=True)
        return [weight.adjust(delta) for weight, delta in pairs]

    def _curvature(self) -> Array:
        """The second term of the Hessian, from the second derivatives of the moments."""
        total = self.structure.sharing.total(self._curvatures())
        return self.restricted(self.restricted(total).T)

    def _curvatures(self) -> list[Array]:
        p, parts = self.sample.modelled, []
        for implied, point in zip(self.estimates.implied, self.points("structured"), strict=True):
            by_mean, by_cov = point.gradients
            parts.append(implied.curvature(by_mean[:p], by_cov[:p, :p]))
        return parts

    def _check(self, at: str) -> None:
        if at == "unstructured" and self.stage.failure:
            raise NotComputable(self.stage.failure)
