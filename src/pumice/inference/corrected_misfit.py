"""The misfit that a FIML model would show on complete data (Zhang and Savalei, 2023).

Holes hide misfit, so plain RMSEA and CFI flatter a model. The corrected indices use T, N times the
complete-data discrepancy between the saturated and the implied moments, and k, its expected value
when the model is right. With Q = A⁻¹ − Δ(Δ′AΔ)⁻¹Δ′ at the saturated estimates, k = tr(WQ) for
normal data and tr(WQBQ) otherwise.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pumice.arrays import (
    Array,
    NotComputable,
    precision_and_logdet,
    symmetric_inverse,
    trace_of_product,
)
from pumice.inference.ingredients import Ingredients
from pumice.likelihood.expansion import Expansion
from pumice.likelihood.information import Information
from pumice.model.paths import Moments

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
        return self.saturated.point.score_core

    def projections(self, delta: Array, robust: bool) -> list[Array]:
        """Δ′AΔ and Δ′WΔ, and if robust also Δ′BΔ and Δ′BA⁻¹WΔ."""
        weighted = self.saturated.weigh_own(delta)
        complete = self._complete(delta, weighted)
        found = [weighted.T @ self.information @ weighted, weighted.T @ complete]
        if robust:
            scores = weighted.T @ self.scores
            found += [scores @ weighted, scores @ self.inverse @ complete]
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
        return self.saturated.point.rows.size * delta

    def _complete_form(self, vectors: Array) -> Array:
        """V′(nW⁻¹)V for vectors (P, k), through a root of W, which halves the product's work."""
        point = self.saturated.point
        halves = point.space.halves[:, None]
        root = point.space.transform(np.linalg.cholesky(point.cov).T, vectors / halves)
        root *= np.sqrt(point.rows.size * halves)
        return root.T @ root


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


def profiles(ingredients: Ingredients) -> list[Profile]:
    """What a model and its baseline share."""
    if np.any(ingredients.sample.unobserved):
        raise NotComputable("they need a saturated estimate of every covariance")
    kind = _AuxiliaryProfile if ingredients.sample.auxiliaries else Profile
    return [kind(each) for each in ingredients.saturated_information("observed")]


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


def unweighted_misfit(ingredients: Ingredients) -> tuple[float, float]:
    """T and k at ULS estimates, whose own statistic has the units of the data.

    With ULS's weight V, the residuals are R = I − Δ(Δ′VΔ)⁻¹Δ′V times the errors of the saturated
    estimates, and k = tr(WRΩR′).
    """
    method, points = ingredients.method, ingredients.points("unstructured")
    stat = sum(map(_discrepancy, points, ingredients.solution.moments))
    if not np.isfinite(stat):
        raise NotComputable("the implied covariance matrix is not positive definite")
    omegas = ingredients.omegas(method.omega, method.robust_omega)
    pulls = [pull for _, pull in ingredients.residual_weights(method.se_information)]
    trace, terms = 0.0, []
    for point, omega, delta, pull in zip(points, omegas, ingredients.shares, pulls, strict=True):
        weight = point.rows.size * point.space.weight(point.precision)
        spread, weighted = omega @ pull, weight @ delta
        trace += trace_of_product(weight, omega)
        terms.append((spread.T @ weighted, spread.T @ pull, delta.T @ weighted))
    inverse = ingredients.bread_inverse(method.se_information)
    mixed, meat, normal = (inverse @ ingredients.total(each) for each in zip(*terms, strict=True))
    return stat, trace - 2 * float(mixed.trace()) + trace_of_product(meat, normal)


def _discrepancy(saturated: Expansion, implied: Moments) -> float:
    """n times the ML fit function."""
    gap, (precision, logdet) = saturated.mean - implied.mean, precision_and_logdet(implied.cov)
    distance = np.vdot(precision, saturated.cov) + gap @ precision @ gap
    return float(saturated.rows.size * (distance + logdet - saturated.completion.logdet - len(gap)))
