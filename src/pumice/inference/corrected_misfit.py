"""The misfit that a FIML model would show on complete data (Zhang and Savalei, 2023).

Holes hide misfit, so plain RMSEA and CFI flatter a model. The corrected indices use T, N times the
complete-data discrepancy between the saturated and the implied moments, and k, its expected value
when the model is right. With Q = A⁻¹ − Δ(Δ′AΔ)⁻¹Δ′ at the saturated estimates, k = tr(WQ) for
normal data and tr(WQBQ) otherwise.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pumice.arrays import Array, NotComputable, symmetric_inverse, trace_of_product
from pumice.inference.ingredients import Ingredients
from pumice.likelihood.expansion import Expansion
from pumice.likelihood.information import Information
from pumice.model.paths import Moments


@dataclass(frozen=True)
class Profile:
    """The cores of A, A⁻¹, B and nW over the model's moments, the auxiliaries' profiled out."""

    saturated: Information

    @cached_property
    def _following(self) -> Array | None:
        """(P, own) how all moments move with each of the model's; None without auxiliaries."""
        saturated = self.saturated
        if not saturated.has_nuisance:
            return None
        columns, influence = saturated.influence(saturated.own)
        return influence @ np.linalg.solve(
            saturated.covariance(None, saturated.own), columns[: saturated.own]
        )

    @cached_property
    def information(self) -> Array:
        saturated, own = self.saturated, self.saturated.own
        if self._following is None:
            return saturated.core
        block = saturated.influence(own)[0][:own]
        return block @ np.linalg.solve(saturated.covariance(None, own), block)

    @cached_property
    def inverse(self) -> Array:
        if self._following is None:
            return self.saturated.core_inverse
        return symmetric_inverse(self.information, "the information of the saturated model")

    @cached_property
    def scores(self) -> Array:
        core, following = self.saturated.point.score_core, self._following
        return core if following is None else following.T @ core @ following

    def complete(self, vectors: Array) -> Array:
        """The core of nW times vectors (own, k)."""
        point, following = self.saturated.point, self._following
        whole = vectors if following is None else following @ vectors
        product = point.rows.size * point.space.unweigh(point.cov, whole)
        return product if following is None else following.T @ product

    def projections(self, delta: Array, robust: bool) -> list[Array]:
        """Δ′AΔ and Δ′WΔ, and if robust also Δ′BΔ and Δ′BA⁻¹WΔ."""
        point = self.saturated.point
        p = point.space.modelled_variables
        delta = point.space.of_model.weigh(np.linalg.inv(point.cov[:p, :p]), delta)
        complete = self.complete(delta)
        found = [delta.T @ self.information @ delta, delta.T @ complete]
        if robust:
            scores = delta.T @ self.scores
            found += [scores @ delta, scores @ self.inverse @ complete]
        return found

    @cached_property
    def normal_trace(self) -> float:
        """tr(W A⁻¹)."""
        return float(self.complete(self.inverse).trace())

    @cached_property
    def robust_trace(self) -> float:
        """tr(W A⁻¹BA⁻¹), through a root of W, which halves the work of the product."""
        point, following = self.saturated.point, self._following
        whole = self.inverse if following is None else following @ self.inverse
        halves = point.space.halves[:, None]
        root = point.space.transform(np.linalg.cholesky(point.cov).T, whole / halves)
        root *= np.sqrt(halves)
        return float(point.rows.size * np.vdot(root.T @ root, self.scores))


def profiles(ingredients: Ingredients) -> list[Profile]:
    """What a model and its baseline share."""
    if np.any(ingredients.sample.unobserved):
        raise NotComputable("they need a saturated estimate of every covariance")
    return [Profile(each) for each in ingredients.saturated_information("observed")]


def complete_data_misfit(
    ingredients: Ingredients, shared: list[Profile], robust: bool
) -> tuple[float, float]:
    """T and k."""
    pairs = zip(shared, ingredients.solution.moments, strict=True)
    stat = sum(_discrepancy(profile.saturated.point, moments) for profile, moments in pairs)
    terms = (p.projections(d, robust) for p, d in zip(shared, ingredients.shares, strict=True))
    information, weight, *sandwich = map(ingredients.total, zip(*terms, strict=True))
    inverse = symmetric_inverse(information, "the model's information at the saturated estimates")
    if not robust:
        return stat, sum(p.normal_trace for p in shared) - trace_of_product(weight, inverse)
    meat, mixed = sandwich
    trace = sum(p.robust_trace for p in shared) - 2 * trace_of_product(mixed, inverse)
    return stat, trace + trace_of_product(meat @ inverse, weight @ inverse)


def _discrepancy(saturated: Expansion, implied: Moments) -> float:
    """n times the ML fit function."""
    gap = saturated.mean - implied.mean
    ratio = np.linalg.solve(implied.cov, saturated.cov)
    distance = gap @ np.linalg.solve(implied.cov, gap)
    function = ratio.trace() - np.linalg.slogdet(ratio)[1] - len(gap) + distance
    return float(saturated.rows.size * function)
