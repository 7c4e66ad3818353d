"""Two-stage maximum likelihood (Yuan and Bentler, 2000; Savalei and Bentler, 2007).

Stage one estimates the saturated moments s by EM, with the auxiliaries, and their covariance Ω.
Stage two fits the model to s as if complete rows had given them, so A is their normal weight. Then

    Cov(θ) = (Δ′AΔ)⁻¹ Δ′AΩAΔ (Δ′AΔ)⁻¹      (Savalei and Bentler, equation 13),

and the statistic needs the scaling tr(UΩ) / df, or gives way to the residual-based one (their
equation 14). The robust form takes Ω as a sandwich (Yuan and Bentler, equation 6).
"""

from collections.abc import Iterator
from typing import Self

import numpy as np

from pumice.arrays import precision_and_logdet
from pumice.cache import cached_property
from pumice.errors import DataError
from pumice.estimators.estimator import Estimator
from pumice.estimators.independence import closed_form_baseline
from pumice.estimators.normal_discrepancy import NormalDiscrepancy
from pumice.inference.ingredients import Ingredients
from pumice.inference.small_samples import small_sample_note
from pumice.likelihood.weights import NormalWeight, Weight
from pumice.model.table import ParameterTable
from pumice.moments.normal_moments import NormalMoments
from pumice.moments.observations import Observations
from pumice.optimise.estimates import Estimates
from pumice.optimise.minimiser import Effort
from pumice.options import Method


class EmEstimates(NormalMoments):
    """Stage one."""

    adds_error = True

    @classmethod
    def of(cls, data: Observations, table: ParameterTable, method: Method, effort: Effort) -> Self:
        fit = data.saturated(effort)
        sample = fit.sample
        for group in sample.groups:
            unobserved = group.unobserved[: sample.modelled, : sample.modelled]
            if unobserved.any():
                first, second = (sample.names[i] for i in np.argwhere(unobserved)[0])
                gap = f"{first} and {second} are never observed together"
                if unobserved.diagonal().any():
                    gap = f"{sample.names[unobserved.diagonal().argmax()]} is never observed"
                raise DataError(
                    "Two-stage estimation needs a saturated estimate of every covariance, but "
                    f"{gap}{group.where}. Use missing='fiml', which does not."
                )
        if not fit.converged:
            raise DataError(
                f"Two-stage estimation has no first stage: {fit.failure}. Use missing='fiml', "
                "or leave out the sparsest variables."
            )
        return cls(sample, table, "Robust two-stage" if method.robust_omega else "Two-stage", fit)


class TwoStage(Estimator):
    """Stage two, after any first stage."""

    normal_errors = "two.stage"

    @cached_property
    def discrepancy(self) -> NormalDiscrepancy:
        return NormalDiscrepancy.of_moments(self.stage.space, self.stage.moments, self.stage.sizes)

    def weights(self, model: Ingredients, kind: str, at: str) -> list[Weight]:
        stage = self.stage
        moments = model.estimates.moments if at == "structured" else stage.moments
        pairs = zip((precision_and_logdet(m.cov)[0] for m in moments), stage.sizes, strict=True)
        space = self.sample.space.of_model
        return [NormalWeight(space, precision, float(n)) for precision, n in pairs]

    def baseline(self, model: Estimates, effort: Effort) -> Ingredients:
        closed = closed_form_baseline(self, model, self.discrepancy.rows)
        return closed or super().baseline(model, effort)

    def notes(self, model: Ingredients) -> Iterator[str]:
        return small_sample_note(model, "scaled_test='rls' with test='scaled.shifted'")
