"""Least squares after any first stage: (s − σ(θ))′V(s − σ(θ)), whose A is the weight V itself."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from pumice.arrays import (
    Array,
    NotComputable,
    precision_and_logdet,
    stacked,
    times,
    trace_of_product,
)
from pumice.cache import cached_property
from pumice.cores import product
from pumice.errors import DataError, Remark
from pumice.estimators.estimator import Estimator
from pumice.estimators.normal_discrepancy import NormalDiscrepancy, ml_statistic
from pumice.inference.ingredients import Ingredients
from pumice.inference.small_samples import too_few_for_omega
from pumice.likelihood.weights import DiagonalWeight, FixedWeight, Weight
from pumice.model.paths import Implied, Moments
from pumice.optimise.objective import Discrepancy, Term
from pumice.options import RESIDUAL_TESTS


@dataclass(frozen=True)
class _Squares(Discrepancy):
    """Half the weighted sum of squared residuals."""

    observed: list[Array]  # (..., P) for each group
    weights: list[Array]  # (..., P, P), or (..., P) if they are diagonal
    unit: float = 1.0

    rehearsed = True

    def term(self, group: int, implied: Implied, nuisance: Array) -> Term:
        weight = self.weights[group]
        residuals = self.observed[group] - self.space.implied(implied)
        delta, diagonal = self.space.delta(implied, own=True), weight.ndim == self.floor.ndim
        pull = weight * residuals if diagonal else times(weight, residuals)

        def information() -> Array:
            return product(delta.mT, weight[..., None] * delta if diagonal else weight @ delta)

        curvature = partial(self.space.curvature, implied, pull)
        return Term(np.vecdot(residuals, pull) / 2, -times(delta.mT, pull), information, curvature)

    def stand_in(self, moments: list[Moments]) -> Discrepancy | None:
        if self.space.unit_variances:
            return None
        return NormalDiscrepancy.of_moments(self.space, moments, self.sizes)

    def of_group(self, group: int) -> Self:
        one, each = slice(group, group + 1), (self.sizes, self.observed, self.weights)
        sizes, observed, weights = (arrays[one] for arrays in each)
        return replace(
            self, sizes=sizes, floor=self.floor[..., one], observed=observed, weights=weights
        )

    def select(self, problems: Array) -> Self:
        if self.floor.ndim == 1:
            return self
        each = self.sizes, self.observed, self.weights
        sizes, observed, weights = ([array[problems] for array in arrays] for arrays in each)
        return replace(self, sizes=sizes, observed=observed, weights=weights)

    def stacked(self, others: Sequence[Self]) -> Self:
        each = [(one.sizes, one.observed, one.weights) for one in (self, *others)]
        sizes, observed, weights = map(stacked, zip(*each, strict=True))
        return replace(
            self, sizes=sizes, floor=0 * np.transpose(sizes), observed=observed, weights=weights
        )


class LeastSquares(Estimator):
    fixed_weight = True

    @abstractmethod
    def _weights(self) -> list[Array]:
        """Each group's V."""

    @property
    def _unit(self) -> float:
        return 1.0

    @cached_property
    def discrepancy(self) -> _Squares:
        stage, unit = self.stage, self._unit
        floor, weights = 0 * np.stack(stage.sizes, axis=-1), [v / unit for v in self._weights()]
        return _Squares(stage.space, stage.sizes, floor, stage.statistics, weights, unit)

    def weights(self, model: Ingredients, kind: str, at: str) -> list[Weight]:
        used = model.estimates.discrepancy
        assert isinstance(used, _Squares)
        form = DiagonalWeight if used.weights[0].ndim == 1 else FixedWeight
        return [form(weight * used.unit) for weight in used.weights]


class Gls(LeastSquares):
    """V is the normal weight at s."""

    name = "GLS"

    def _weights(self) -> list[Array]:
        space, pairs = (
            self.sample.space.of_model,
            zip(self.stage.moments, self.stage.sizes, strict=True),
        )
        return [space.weight(precision_and_logdet(m.cov)[0]) * n[..., None, None] for m, n in pairs]


class Wls(LeastSquares):
    """V is Ω⁻¹ (Browne, 1984), so the statistic needs no correction."""

    name = "WLS"
    efficient_weight = True

    def _weights(self) -> list[Array]:
        """With N − 1 for N, as in lavaan and in Yuan and Bentler's (2000) Table 1."""
        try:
            precisions = self.stage.precisions(self.method.omega.kind, self.method.robust_omega)
        except NotComputable as reason:
            raise DataError(f"WLS cannot be used: {reason}. Use estimator='ML' or 'GLS'.") from None
        groups = zip(precisions, self.sample.rows, self.stage.sizes, strict=True)
        return [v * ((rows.size - 1) / n)[..., None, None] for v, rows, n in groups]

    def notes(self, model: Ingredients) -> Iterator[str]:
        if self.method.robust_omega and (few := too_few_for_omega(model)):
            yield (
                f"WLS rejects true models too often {few}, and its standard errors are too small. "
                "Use estimator='MLR'."
            )


class Uls(LeastSquares):
    """V is the identity in the data's units, which the statistic then has too."""

    name = "ULS"
    chi_square = False
    has_units = True
    corrects_indices = True

    def _weights(self) -> list[Array]:
        pairs = zip(self._squares, self.stage.sizes, strict=True)
        return [squares * n[..., None] for squares, n in pairs]

    @cached_property
    def _squares(self) -> Array:
        space, p = self.stage.space, self.sample.modelled
        return np.array([space.units(group.scale[:p]) ** 2 for group in self.sample.groups])

    @property
    def _unit(self) -> float:
        return float(np.median(self._squares[:, ~self.stage.space.is_mean]))

    @property
    def reference_test(self) -> str:
        return next((name for name in self.method.tests if name in RESIDUAL_TESTS), "standard")

    def ml_misfit(self, model: Ingredients) -> tuple[float, float]:
        stage = self.stage
        normal = [FixedWeight(weight) for weight in Gls(stage, self.method)._weights()]
        stat = ml_statistic(stage.moments, model.estimates.moments, stage.sizes)
        return savalei_misfit(model, stat, normal)

    def notes(self, model: Ingredients) -> Iterator[str]:
        if self.method.tested:
            yield Remark(
                "The ULS statistic is no chi-square, so chisq and the plain fit indices use the "
                "residual-based test."
            )
        scales = np.array([group.scale[: self.sample.modelled] for group in self.sample.groups])
        if scales.max() > 5 * scales.min():
            yield (
                f"ULS weighs each moment in the data's units, and the standard deviations run from "
                f"{scales.min():.3g} to {scales.max():.3g}, so the fit neglects the small ones. "
                "ML and GLS do not depend on the units."
            )


def savalei_misfit(
    model: Ingredients, stat: float, normal: Sequence[Weight]
) -> tuple[float, float]:
    """The ML statistic at least-squares estimates, and its expectation tr(WRΩR′) (Savalei, 2021).

    The residuals are R = I − Δ(Δ′VΔ)⁻¹Δ′V times the errors of s, and W is the ``normal`` weight.
    """
    if not np.isfinite(stat):
        raise NotComputable(
            "the observed or the implied covariance matrix is not positive definite"
        )
    method, trace, terms = model.method, 0.0, []
    omegas = model.omegas(method.omega, method.robust_omega)
    pulls = [pull for _, pull in model.residual_weights(method.se_information)]
    for weight, omega, delta, pull in zip(normal, omegas, model.shares, pulls, strict=True):
        spread, weighted = product(pull.T, omega), weight.times(delta)
        trace += weight.traces(omega, False)[0]
        terms.append((product(spread, weighted), product(spread, pull), product(delta.T, weighted)))
    inverse = model.bread_inverse(method.se_information)
    mixed, meat, plain = (inverse @ model.total(each) for each in zip(*terms, strict=True))
    return stat, trace - 2 * float(mixed.trace()) + trace_of_product(meat, plain)
