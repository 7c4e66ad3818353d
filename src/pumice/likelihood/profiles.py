"""A group's saturated model as the corrected fit indices see it, whatever model is fitted."""

from dataclasses import dataclass

import numpy as np

from pumice.arrays import Array, symmetric_inverse, trace_of_product
from pumice.cache import cached_property
from pumice.cores import cross_products, product, symmetric_form
from pumice.likelihood.information import Information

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
        information = self.information  # first, since there may be no room for it
        weighted = np.asarray(self.saturated.weigh_own(delta))
        complete = self._complete(delta, weighted)
        found = [symmetric_form(information, weighted), product(weighted.T, complete)]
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


class AuxiliaryProfile(Profile):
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
