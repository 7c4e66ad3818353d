"""Maximum likelihood for complete rows, or for their means and covariances."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import cast

from pumice.arrays import Array
from pumice.cache import cached_property
from pumice.defaults.information import chosen_likelihood_information
from pumice.estimators.estimator import Estimator
from pumice.estimators.independence import closed_form_baseline
from pumice.estimators.loglikelihood import logliks
from pumice.estimators.normal_discrepancy import NormalDiscrepancy
from pumice.inference.ingredients import Ingredients
from pumice.inference.score_statistic import scaled_score_parts
from pumice.inference.small_samples import small_sample_note
from pumice.likelihood.expansion import Expansion
from pumice.likelihood.information import Information
from pumice.likelihood.weights import NormalWeight, Weight
from pumice.model.table import ParameterTable
from pumice.moments.normal_moments import NormalMoments
from pumice.moments.observations import Observations
from pumice.optimise.estimates import Estimates
from pumice.optimise.minimiser import Effort
from pumice.optimise.objective import Discrepancy
from pumice.options import InformationChoice, Method


def sample_moments(
    data: Observations, table: ParameterTable, method: Method, effort: Effort
) -> NormalMoments:
    """The moments of the rows that have all the model's variables."""
    listwise = method.missing == "listwise"
    required = tuple(range(len(table.variables.observed) * listwise))
    fit = data.saturated(effort, required, "listwise deletion")
    name = "Listwise" if listwise else "None (complete)"
    return NormalMoments(fit.sample, table, name, fit, method.wishart)


@dataclass(frozen=True)
class MaximumLikelihood(Estimator):
    """A and B are the information and the scores' product, at either estimates of the moments."""

    stage: NormalMoments

    @cached_property
    def discrepancy(self) -> Discrepancy:
        stage = self.stage
        return NormalDiscrepancy.of_moments(stage.space, stage.moments, stage.sizes, stage.rows)

    def baseline(self, model: Estimates, effort: Effort) -> Ingredients:
        closed = closed_form_baseline(self, model, self.stage.rows)
        return closed or super().baseline(model, effort)

    @property
    def has_scores(self) -> bool:
        return self.sample.source is not None and not self.stage.wishart

    def points(self, model: Estimates, at: str) -> list[Expansion]:
        if at == "structured":
            return self.stage.points(model.moments)
        stage = self.stage
        return stage.points(stage.moments) if stage.wishart else stage.saturated.points

    def weights(self, model: Ingredients, kind: str, at: str) -> list[Weight]:
        points, space = model.points(at), self.stage.space
        complete = all(rows.patterns.complete for rows in self.stage.rows)
        if kind == "expected" and complete and space is space.of_model:
            return [NormalWeight(space, p.precision, float(p.rows.size)) for p in points]
        return list(self.stage.information(kind, points))

    def omegas(self, model: Ingredients, choice: InformationChoice, robust: bool) -> list[Array]:
        if choice == choice.saturated():
            return self.stage.omegas(choice.kind, robust)
        structured, saturated = model.points("structured"), self.stage.saturated.points
        meats = structured if choice.meat_at == "structured" else saturated
        breads = self.stage.information(
            choice.kind, structured if choice.at == "structured" else None
        )
        return self.stage.sandwiches(breads, meats if robust else None)

    def information_choices(self, given: dict) -> tuple[InformationChoice, InformationChoice]:
        return chosen_likelihood_information(self.method, given)

    def logliks(self, model: Ingredients) -> tuple[float, float]:
        return logliks(model)

    def scaled_score(self, model: Ingredients) -> tuple[float, float]:
        return scaled_score_parts(model, self._expected(model))

    def _expected(self, model: Ingredients) -> list[Information]:
        """The saturated model's expected information, at the model's estimates."""
        weights = model.weights("expected", "structured")
        if isinstance(weights[0], Information):
            return cast(list[Information], weights)
        return self.stage.information("expected", model.points("structured"))

    def saturated_trace(self, kind: str) -> float:
        return sum(each.trace for each in self.stage.information(kind))

    def notes(self, model: Ingredients) -> Iterator[str]:
        remedy = "test='scaled.score'" if self.has_scores else "scaled_test='rls'"
        return small_sample_note(model, remedy)

    def score_choice(self, kind: str) -> InformationChoice:
        return InformationChoice()
