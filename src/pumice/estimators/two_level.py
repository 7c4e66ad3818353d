"""Maximum likelihood for rows in clusters, with missing values at either level.

The model is one path diagram over the within and between components, and `likelihood.two_level`
has its likelihood. Clusters are the independent units, so B sums the products of their scores.
Auxiliaries are saturated correlates at each level where they vary.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, cast

import numpy as np

from pumice.arrays import Array, trace_of_product
from pumice.cache import cached_property
from pumice.defaults.information import chosen_likelihood_information
from pumice.errors import OptionError
from pumice.estimators.estimator import Estimator
from pumice.estimators.independence import baseline_table
from pumice.estimators.level_discrepancy import Correlates, LevelDiscrepancy
from pumice.inference.ingredients import Ingredients
from pumice.inference.level_residuals import level_srmr
from pumice.likelihood.boundary import PATH, Barrier, LevelLikelihood
from pumice.likelihood.weights import ProfiledWeight, Weight
from pumice.model.structure import Structure
from pumice.model.table import ParameterTable
from pumice.moments.level_moments import LevelMoments
from pumice.moments.saturated_levels import at_least_as_good
from pumice.optimise.climbing import climb
from pumice.optimise.estimates import Estimates
from pumice.optimise.minimiser import Effort
from pumice.optimise.objective import ModelObjective
from pumice.optimise.search import search
from pumice.optimise.starts import Starts
from pumice.options import InformationChoice
from pumice.rotation.solutions import rotated, search_and_rotate


@dataclass(frozen=True)
class TwoLevel(Estimator):
    stage: LevelMoments

    @cached_property
    def discrepancy(self) -> LevelDiscrepancy:
        stage, space = self.stage, self.stage.space
        floor = -np.array([each.loglik for each in stage.saturated])
        correlates = [Correlates.of(space, guide) for guide in stage.guide]
        return LevelDiscrepancy(
            space.of_model, stage.sizes, floor, space, stage.clusters, correlates
        )

    def fit(self, table: ParameterTable, effort: Effort) -> Ingredients:
        """The saturated model must contain the model, even at the boundary."""
        found = self.estimate(table, effort)
        if not found.converged or self.stage.failure:
            return Ingredients(self, found)
        pairs = zip(self.stage.saturated, likelihoods(found), strict=True)
        fits = [at_least_as_good(saturated, model, effort) for saturated, model in pairs]
        if all(new is old for new, old in zip(fits, self.stage.saturated, strict=True)):
            return Ingredients(self, found)
        widened = replace(self, stage=replace(self.stage, saturated=fits))
        return Ingredients(widened, widened._measured(found))

    def estimate(self, table: ParameterTable, effort: Effort) -> Estimates:
        return rotated(self.stage.starts(table, effort), partial(self._maximum, effort=effort))

    def _maximum(self, starts: Starts, effort: Effort) -> Estimates:
        """The regular one or, if the search runs past it to the edge, the bounded one."""
        regular = search(starts, self.discrepancy, effort)
        astray = not regular.converged and (self.stage.bounded or _below_zero(regular))
        if not (regular.at_edge or regular.local or astray):
            return regular
        bounded = self._bounded(starts, effort)
        better = not regular.converged or _loglik(bounded) > _loglik(regular) + 1e-3
        return self._measured(bounded) if bounded.converged and better else regular

    def _bounded(self, starts: Starts, effort: Effort) -> Estimates:
        found = search(starts, replace(self.discrepancy, barrier=Barrier(PATH[0])), effort)
        for weight in PATH[1:]:
            objective = ModelObjective(
                found.structure, replace(self.discrepancy, barrier=Barrier(weight))
            )
            rough = effort.at_most(200)._replace(tolerance=max(effort.tolerance, 1e-4 * weight))
            point, value, converged, steps = climb(objective, found.point, rough)
            found = Estimates(
                objective, point, float(value), bool(converged), found.iterations + steps
            )
        return found

    def _measured(self, found: Estimates) -> Estimates:
        """The estimates against this saturated fit, with no barrier in their statistic."""
        floor = self.discrepancy.floor - [each.penalty for each in likelihoods(found)]
        discrepancy = replace(found.discrepancy, floor=floor)
        return replace(found, objective=ModelObjective(found.structure, discrepancy))

    def baseline(self, model: Estimates, effort: Effort) -> Ingredients:
        return Ingredients(self, self.estimate(baseline_table(model.table, self.sample), effort))

    def reproducing(self, model: Estimates, table: ParameterTable) -> Estimates:
        space, own = self.stage.space.of_model, [each.moments for each in model.implied]
        exact = LevelDiscrepancy.of_moments(space, own, self.stage.clusters)
        starts = Starts(table, self.sample, self.stage.guide, own)
        return self._same_moments(model, search_and_rotate(starts, exact, Effort()))

    def written_out(self, model: Ingredients) -> Ingredients:
        if self.sample.auxiliaries:
            raise OptionError(
                "A two-level fit does not list its auxiliaries' parameters. Leave out "
                "auxiliary=True, or write their covariances into the model at each level."
            )
        return model

    # A and B

    def points(self, model: Estimates, at: str) -> list[Any]:
        return likelihoods(model) if at == "structured" else self.stage.points

    def weights(self, model: Ingredients, kind: str, at: str) -> list[Weight]:
        own, points = self.stage.space.modelled, cast(list[LevelLikelihood], model.points(at))
        pairs = zip(points, self.stage.informative, strict=True)
        return [ProfiledWeight(point.information(kind), own, known) for point, known in pairs]

    def saturated_trace(self, kind: str) -> float:
        pairs = zip(self.stage.points, self.stage.influences(kind), strict=True)
        return sum(trace_of_product(p.scores.T @ p.scores, inverse) for p, inverse in pairs)

    def information_choices(self, given: dict) -> tuple[InformationChoice, InformationChoice]:
        return chosen_likelihood_information(self.method, given)

    # Tests and indices

    def logliks(self, model: Ingredients) -> tuple[float, float]:
        """In the data's units, and without the fixed predictors' own."""
        stage, space = self.stage, self.stage.space
        left_out = sum(float(each.loglik) for each in stage.predictors)
        for group in stage.sample.groups:
            logs, sums = np.zeros(space.width), group.sums
            logs[space.columns] = np.log(group.scale)
            logs[space.columns[model.table.fixed_predictors]] = 0
            values = [sums.pattern_sizes @ sums.observed, sums.seen[:, space.within_width :].sum(0)]
            left_out += logs @ np.concatenate(values)
        own = _loglik(model.estimates)
        saturated = sum(float(each.loglik) for each in stage.saturated)
        both = np.where([model.estimates.converged, not stage.failure], [own, saturated], np.nan)
        return float(both[0] - left_out), float(both[1] - left_out)

    def residual_measures(self, model: Ingredients) -> dict[str, float]:
        return level_srmr(model)

    def further_measures(self, model: Ingredients, usual: dict[str, float]) -> dict[str, float]:
        return {}

    def score_choice(self, kind: str) -> InformationChoice:
        """Observed information is sure to be positive only at a regular saturated maximum."""
        if (
            kind == "expected"
            or not self.sample.incomplete.any()
            or self.stage.failure
            or self.stage.bounded
        ):
            return InformationChoice()
        return InformationChoice("observed", at="unstructured")

    def usable(self, structure: Structure, tested: bool) -> Array:
        return self.stage.usable


def likelihoods(model: Estimates) -> list[LevelLikelihood]:
    """Each group's, at the estimates."""
    discrepancy = model.discrepancy
    assert isinstance(discrepancy, LevelDiscrepancy)
    groups = enumerate(zip(model.implied, model.objective.nuisance(model.point), strict=True))
    return [discrepancy.likelihood(g, implied.moments, theirs) for g, (implied, theirs) in groups]


def _below_zero(model: Estimates) -> bool:
    """Whether some group's Σ_B is indefinite."""
    between = np.nan_to_num([each.point.between for each in likelihoods(model)])
    return bool(np.linalg.eigvalsh(between).min() < -1e-7)


def _loglik(model: Estimates) -> float:
    return sum(float(each.point.loglik) for each in likelihoods(model))
