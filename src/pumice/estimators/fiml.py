"""Full information maximum likelihood: each row contributes the density of the values that it has.

    l(θ) = Σᵢ −½ [pᵢ log 2π + log|Σᵢ| + (yᵢ − μᵢ)′Σᵢ⁻¹(yᵢ − μᵢ)],

where μᵢ and Σᵢ are the implied moments of row i's observed variables. The package
`likelihood` evaluates it without a loop over rows. The test is twice its distance from the
saturated model's l. Under MAR only the observed information is right, so that is the default A.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Self

import numpy as np

from pumice.arrays import Array
from pumice.cache import cached_property
from pumice.errors import listing
from pumice.estimators.carried_information import carried_information
from pumice.estimators.corrected_misfit import expected_misfit
from pumice.estimators.maximum_likelihood import MaximumLikelihood
from pumice.estimators.normal_discrepancy import NormalDiscrepancy, ml_statistic
from pumice.inference.ingredients import Ingredients
from pumice.inference.score_statistic import score_statistic
from pumice.likelihood.moment_space import MomentSpace
from pumice.likelihood.rows import Rows
from pumice.model.paths import chain_gradient
from pumice.model.structure import Structure
from pumice.model.table import ParameterTable
from pumice.moments.normal_moments import NormalMoments
from pumice.moments.observations import Observations
from pumice.optimise.identification import unidentified
from pumice.optimise.minimiser import Effort
from pumice.optimise.objective import Discrepancy
from pumice.options import InformationChoice, Method


class IncompleteRows(NormalMoments):
    """The rows themselves, auxiliaries and all, beside their saturated estimates."""

    auxiliary_role = "saturated correlates"

    @classmethod
    def of(cls, data: Observations, table: ParameterTable, method: Method, effort: Effort) -> Self:
        """Only ``ml.x`` keeps a row that lacks a fixed predictor."""
        fixed, keeps = tuple(table.fixed_predictors.tolist()), method.missing == "ml.x"
        required = () if keeps or not fixed or data.incomplete().isdisjoint(fixed) else fixed
        fit = data.saturated(effort, required, "a missing fixed predictor")
        return cls(fit.sample, table, "FIML (ml.x)" if keeps else "FIML", fit)

    @property
    def space(self) -> MomentSpace:
        return self.sample.space

    @cached_property
    def rows(self) -> list[Rows]:
        return self.sample.rows


class Fiml(MaximumLikelihood):
    normal_errors = "standard"
    corrects_indices = True

    @cached_property
    def discrepancy(self) -> Discrepancy:
        stage = self.stage
        return NormalDiscrepancy(stage.space.of_model, stage.sizes, self._floor, stage.rows)

    def ml_misfit(self, model: Ingredients) -> tuple[float, float]:
        expected = expected_misfit(model, self.stage.profiles, bool(self.method.scaled_test))
        return ml_statistic(self.stage.moments, model.estimates.moments, self.stage.sizes), expected

    def rls(self, model: Ingredients) -> float:
        """Incomplete rows have no residual moments, and the score statistic takes their place."""
        return score_statistic(model, self._expected(model))[0]

    def score_choice(self, kind: str) -> InformationChoice:
        """Observed information is sure to be positive only at a maximum; first-order always is."""
        if kind == "expected" or not self.sample.incomplete.any():
            return InformationChoice()
        if self.stage.failure:
            return InformationChoice("first.order")
        return InformationChoice("observed", at="unstructured")

    def total_score(self, model: Ingredients) -> Array:
        """The standard errors have completed the rows already."""
        p, total = self.sample.modelled, np.zeros(model.structure.size)
        for implied, point in zip(model.estimates.implied, model.points("structured"), strict=True):
            by_mean, by_cov = point.gradients
            by_cell = chain_gradient(implied.directions(), by_mean[:p], by_cov[:p, :p])
            total[implied.model.used] += by_cell @ implied.model.own_slopes
        return total

    def score_information(self, model: Ingredients, choice: InformationChoice) -> Array:
        if choice.kind == "observed":
            return carried_information(model, self.stage.information("observed"))
        return super().score_information(model, choice)

    def notes(self, model: Ingredients) -> Iterator[str]:
        sample, predictors = self.sample, model.table.fixed_predictors
        incomplete = [sample.names[i] for i in predictors if sample.incomplete[i]]
        if incomplete and self.method.se not in ("bootstrap", "none"):
            yield (
                f"missing='ml.x' takes the moments of {listing(incomplete)} as known despite the "
                "missing values, so the standard errors can be too small. missing='fiml' keeps the "
                "same rows, and allows for that."
            )
        yield from super().notes(model)

    def resampled(self, counts: list[Array], effort: Effort, tested: bool) -> Self:
        """The estimates need no saturated fit, unless it gives the fixed predictors' moments."""
        exact = tested or self.method.missing == "ml.x"
        return replace(self, stage=self.stage.resampled(counts, effort, exact))

    def usable(self, structure: Structure, tested: bool) -> Array:
        """A draw may lose a pair of variables, if the model is identified without it."""
        good, space = super().usable(structure, tested), self.stage.space.of_model
        equalities = np.array([c.op == "==" for c in structure.constraints], dtype=bool)
        for draw in () if tested else np.flatnonzero(self.stage.usable & ~good).tolist():
            seen = [pairs[draw] for pairs in self.sample.seen_pairs]
            known = [space.vector(pairs.diagonal(), pairs) > 0 for pairs in seen]
            good[draw] = not unidentified(structure.select(draw), space, known, equalities).any()
        return good

    @property
    def _floor(self) -> Array:
        return np.stack([-each.loglik for each in self.stage.saturated.groups], axis=-1)
