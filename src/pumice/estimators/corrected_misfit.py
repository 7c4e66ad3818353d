"""The misfit that a FIML model would show on complete data (Zhang and Savalei, 2023).

Missing values hide misfit, so plain RMSEA and CFI flatter a model.
The corrected indices use T, N times the
complete-data discrepancy between the saturated and the implied moments, and k, its expected value
when the model is right. With Q = A⁻¹ − Δ(Δ′AΔ)⁻¹Δ′ at the saturated estimates, k = tr(WQ) for
normal data and tr(WQBQ) otherwise.
"""

from dataclasses import dataclass

import numpy as np

from pumice.arrays import Array, NotComputable, symmetric_inverse, trace_of_product
from pumice.cache import cached_property
from pumice.cores import cross_products, product
from pumice.inference.ingredients import Ingredients
from pumice.likelihood.information import Information
from pumice.moments.normal_moments import NormalMoments

_WHAT = "the information of the saturated model"


@dataclass(frozen=True)
class Profile:
    """The cores of A, A⁻¹, B and nW over the model's moments."""

    saturated: Information

    @property
    def information(self) -> Array:
        return self.saturated.core

    @property
    def inverse(self) -> Array:
        return self.saturated.core_inverse

    @property
    def scores(self) -> Array:
        return self.saturated.traced_scores

    def projections(self, delta: Array, robust: bool) -> list[Array]:
        """Δ′AΔ and Δ′WΔ, and if robust also Δ′BΔ and Δ′BA⁻¹WΔ."""
        information, weighted = self.information, self.saturated.weigh_own(delta)
        complete = self._complete(delta, weighted)
        found = [product(product(weighted.T, information), weighted), product(weighted.T, complete)]
        if robust:
            scores = product(weighted.T, self.scores)
            solved = product(complete.T, self.inverse)  # first, since Δ is mostly zeros
            found += [product(scores, weighted), product(scores, solved.T)]
        return found

    @cached_property
    def normal_trace(self) -> float:
        """tr(W A⁻¹)."""
        point = self.saturated.point
        return float(point.rows.size * np.vdot(point.space.covariance(point.cov), self.inverse))

    @cached_property
    def robust_trace(self) -> float:
        """tr(W A⁻¹BA⁻¹)."""
        return float(np.vdot(self._complete_form(self.inverse), self.scores))

    def _complete(self, delta: Array, weighted: Array) -> Array:
        """The core of nW times WΔ (``weighted``). Without auxiliaries the two W cancel."""
        return delta * self.saturated.point.rows.size

    def _complete_form(self, vectors: Array) -> Array:
        """V′(nW⁻¹)V for vectors (P, k), through a root of W, which halves the product's work."""
        point = self.saturated.point
        halves = point.space.halves[:, None]
        root = point.space.transform(np.linalg.cholesky(point.cov).T, vectors / halves)
        root *= np.sqrt(point.rows.size * halves)
        return cross_products([root])


class _AuxiliaryProfile(Profile):
    """The same, with the auxiliaries' moments profiled out."""

    @cached_property
    def _pull(self) -> Array:
        """(own, own) the model's block of W⁻¹, divided by its block of A⁻¹."""
        columns, influence = self.saturated.influence(self.saturated.own)
        return symmetric_inverse(influence.T @ columns, _WHAT) @ columns[: self.saturated.own]

    @cached_property
    def _following(self) -> Array:
        """(P, own) how all moments move with each of the model's."""
        return self.saturated.influence(self.saturated.own)[1] @ self._pull

    @cached_property
    def information(self) -> Array:
        return self.saturated.influence(self.saturated.own)[0][: self.saturated.own] @ self._pull

    @cached_property
    def inverse(self) -> Array:
        return symmetric_inverse(self.information, _WHAT)

    @cached_property
    def scores(self) -> Array:
        return self.saturated.point.score_form(self._following)

    @cached_property
    def _complete_core(self) -> Array:
        return self._complete_form(self._following)

    @cached_property
    def normal_trace(self) -> float:
        return float(np.vdot(self._complete_core, self.inverse))

    @cached_property
    def robust_trace(self) -> float:
        return trace_of_product(self._complete_core @ self.inverse, self.scores @ self.inverse)

    def _complete(self, delta: Array, weighted: Array) -> Array:
        return self._complete_core @ weighted


def profiles(stage: NormalMoments) -> list[Profile]:
    """What a model and its baseline share."""
    if np.any(stage.sample.unobserved):
        raise NotComputable("they need a saturated estimate of every covariance")
    kind = _AuxiliaryProfile if stage.sample.auxiliaries else Profile
    return [kind(each) for each in stage.information("observed")]


def expected_misfit(ingredients: Ingredients, shared: list[Profile], robust: bool) -> float:
    """k."""
    terms = (p.projections(d, robust) for p, d in zip(shared, ingredients.shares, strict=True))
    information, weight, *sandwich = map(ingredients.total, zip(*terms, strict=True))
    inverse = symmetric_inverse(information, "the model's information at the saturated estimates")
    if not robust:
        return sum(p.normal_trace for p in shared) - trace_of_product(weight, inverse)
    meat, mixed = sandwich
    trace = sum(p.robust_trace for p in shared) - 2 * trace_of_product(mixed, inverse)
    return trace + trace_of_product(meat @ inverse, weight @ inverse)
