"""What the rest of the package asks of an estimator."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from pumice.arrays import Array, NotComputable
from pumice.data.sample import Sample
from pumice.defaults.information import chosen_moment_information
from pumice.errors import OptionError
from pumice.estimators.independence import LinearIngredients, baseline_table
from pumice.estimators.normal_discrepancy import NormalDiscrepancy
from pumice.inference.fit_measures import residual_measures
from pumice.inference.further_measures import further_measures
from pumice.inference.ingredients import Ingredients
from pumice.inference.model_tests import omega_traces
from pumice.inference.score_statistic import EXPECTED, reweighted_least_squares
from pumice.likelihood.expansion import Expansion
from pumice.likelihood.weights import Weight
from pumice.model.paths import Implied
from pumice.model.structure import Structure
from pumice.model.table import ParameterTable
from pumice.moments.first_stage import FirstStage
from pumice.optimise.estimates import Estimates
from pumice.optimise.minimiser import Effort
from pumice.optimise.objective import Discrepancy, ModelObjective
from pumice.optimise.starts import Starts
from pumice.options import InformationChoice, Method
from pumice.rotation.solutions import search_and_rotate


@dataclass(frozen=True)
class Estimator(ABC):
    """A first stage, and a discrepancy to minimise. A new one needs `discrepancy` and `weights`."""

    stage: FirstStage
    method: Method  # the standard errors and tests that were asked for

    name: ClassVar[str] = "ML"
    chi_square: ClassVar[bool] = True  # whether its own statistic is referred to χ²
    has_units: ClassVar[bool] = False  # whether that statistic has the data's units
    efficient_weight: ClassVar[bool] = False  # whether A is Ω⁻¹, so that nothing needs correcting
    corrects_indices: ClassVar[bool] = False  # whether the robust indices rest on `ml_misfit`
    fixed_weight: ClassVar[bool] = False  # whether A is a matrix that the data alone decide
    normal_errors: ClassVar[str | None] = None  # their kind, if missing information has a meaning

    @property
    def sample(self) -> Sample:
        return self.stage.sample

    # Estimation

    @property
    @abstractmethod
    def discrepancy(self) -> Discrepancy:
        """What is minimised."""

    def fit(self, table: ParameterTable, effort: Effort) -> Ingredients:
        return Ingredients(self, self.estimate(table, effort))

    def estimate(self, table: ParameterTable, effort: Effort) -> Estimates:
        return search_and_rotate(self.stage.starts(table, effort), self.discrepancy, effort)

    def for_model(self, table: ParameterTable) -> Self:
        """The estimator of another model of the same variables."""
        return replace(self, stage=replace(self.stage, table=table))

    def baseline(self, model: Estimates, effort: Effort) -> Ingredients:
        """The independence model."""
        return LinearIngredients(
            self, self.estimate(baseline_table(model.table, self.sample), effort)
        )

    def reproducing(self, model: Estimates, table: ParameterTable) -> Estimates:
        """Another model at the parameters that give this one's moments."""
        own = [each.moments for each in model.implied]
        exact = NormalDiscrepancy.of_moments(self.discrepancy.space, own, self.stage.sizes)
        return self._same_moments(
            model, search_and_rotate(Starts(table, self.sample, own, own), exact, Effort())
        )

    def _same_moments(self, model: Estimates, found: Estimates) -> Estimates:
        if not found.converged or found.statistic > 2e-5:
            raise NotComputable(
                "the fuller model cannot reproduce the restricted one's moments, so they are not "
                "nested"
            )
        return model.through(found.here)

    def written_out(self, model: Ingredients) -> Ingredients:
        """The model with the auxiliaries' parameters in its table."""
        if self.sample.auxiliaries:
            raise OptionError(
                "In a two-stage or imputed fit the auxiliaries have no parameters in the model. "
                "Leave out auxiliary=True, or see pumice.saturated for their moments."
            )
        return model

    # A, B and Ω

    @abstractmethod
    def weights(self, model: Ingredients, kind: str, at: str) -> list[Weight]:
        """Each group's A, at the ``structured`` or the ``unstructured`` estimates."""

    @property
    def has_scores(self) -> bool:
        """Whether each row has a log-likelihood, whose derivatives give B."""
        return False

    def points(self, model: Estimates, at: str) -> list[Expansion]:
        """Each group's likelihood at the structured or the unstructured estimates."""
        raise NotComputable("the estimator has no likelihood")

    def saturated_trace(self, kind: str) -> float:
        """tr(A⁻¹B) of the saturated model."""
        raise NotComputable("the estimator has no likelihood")

    def omegas(self, model: Ingredients, choice: InformationChoice, robust: bool) -> list[Array]:
        return self.stage.omegas(choice.kind, robust)

    @property
    def distribution_free(self) -> bool:
        """Whether the standard errors do without normality."""
        weighted = self.efficient_weight and self.method.robust_omega
        return weighted or self.method.formula.startswith("robust")

    def information_choices(self, given: dict) -> tuple[InformationChoice, InformationChoice]:
        """The choices for A and B and for Ω: the method's, changed by any options given."""
        return chosen_moment_information(self.method, given)

    # Tests and indices

    @property
    def uncorrected(self) -> bool:
        """Whether the standard statistic takes no account of the error of the first stage."""
        return self.stage.adds_error and not self.efficient_weight

    @property
    def reference_test(self) -> str:
        """The test behind the plain fit indices."""
        return "standard"

    def ml_misfit(self, model: Ingredients) -> tuple[float, float]:
        """The statistic that ML would give on complete data, and its expected value."""
        raise NotImplementedError

    def rls(self, model: Ingredients) -> float:
        """The statistic of reweighted least squares, whose weight is the model's own."""
        return reweighted_least_squares(model)

    def scaled_score(self, model: Ingredients) -> tuple[float, float]:
        """The score statistic against the saturated model, and its expected value."""
        return self.rls(model), omega_traces(model, EXPECTED, squared=False)[0]

    def logliks(self, model: Ingredients) -> tuple[float, float] | None:
        """Those of the model and of the saturated model, if there is a likelihood."""
        return None

    def residual_measures(self, model: Ingredients) -> dict[str, float]:
        """SRMR and its kin."""
        return residual_measures(model)

    def further_measures(self, model: Ingredients, usual: dict[str, float]) -> dict[str, float]:
        """Those that no summary prints."""
        return further_measures(model, usual)

    @property
    def corrects_scores(self) -> bool:
        """Whether a plain score test is no χ² at all, so that only the corrected one is shown."""
        return self.stage.adds_error or self.has_units

    def score_choice(self, kind: str) -> InformationChoice:
        """The A of a score test with ``expected`` or ``observed`` information."""
        return self.method.se_information

    def total_score(self, model: Ingredients) -> Array:
        """(q,) the gradient of the log-likelihood, or of what takes its place."""
        at = model.estimates
        return -at.discrepancy.unit * at.objective(at.point).gradient[: model.structure.size]

    def score_information(self, model: Ingredients, choice: InformationChoice) -> Array:
        """Δ′AΔ for a score test."""
        return model.bread(choice).matrix

    # Resampling

    def resampled(self, counts: list[Array], effort: Effort, tested: bool) -> Self:
        """The estimator of D draws at once; ``tested`` if their statistics are wanted."""
        return replace(self, stage=self.stage.resampled(counts, effort))

    def usable(self, structure: Structure, tested: bool) -> Array:
        """(D,) bool: the draws that have what the estimates need."""
        p = self.sample.modelled
        groups = zip(self.sample.seen_pairs, self.sample.groups, strict=True)
        lost = [(~seen & ~group.unobserved[:p, :p]).any(axis=(1, 2)) for seen, group in groups]
        return self.stage.usable & ~np.any(lost, axis=0)

    def drawn_values(self, objective: ModelObjective, point: Array, at: list[Implied]) -> Array:
        """(..., k) what is kept of a draw: the rows' values, and any after them."""
        return objective.structure.values(point[..., : objective.structure.size], at)

    # Words

    def notes(self, model: Ingredients) -> Iterator[str]:
        """On figures of this estimator that are known to mislead in such data."""
        return iter(())

    def information_words(self) -> tuple[str, str]:
        """What the standard errors take their information from, and its kind."""
        if self.stage.adds_error:
            return "Information in stage one", self.method.omega.kind
        bread = " bread" * (self.method.se == "robust.huber.white")
        return f"Information{bread}", self.method.se_information.kind
