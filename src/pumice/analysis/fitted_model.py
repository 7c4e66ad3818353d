"""A fitted model with its standard errors, tests, baseline and notes."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pumice.analysis.estimate_notes import estimate_notes
from pumice.analysis.method_notes import method_notes
from pumice.analysis.ordered import ordinal_advice
from pumice.analysis.rotation_notes import rotation_notes
from pumice.analysis.specification import Specification
from pumice.arrays import Array, NotComputable
from pumice.cache import cached_property
from pumice.errors import Noted, Remark
from pumice.estimators.independence import have_one_baseline
from pumice.follow_up.nested import difference_test
from pumice.inference.fit_measures import fit_measures
from pumice.inference.ingredients import Ingredients
from pumice.inference.model_tests import ModelTest, TestedModel
from pumice.optimise.minimiser import Effort
from pumice.resampling.bollen_stine import exceeding, null_draws
from pumice.resampling.bootstrap import draw_notes
from pumice.resampling.refitting import Draws
from pumice.resampling.sampling_distribution import SamplingDistribution
from pumice.runtime import Progress, given_or_new_seed


class FittedModel(TestedModel):
    """Each result is computed when first asked for, and comes with its own notes."""

    specification: Specification | None = None  # set by whoever knows what the user asked for

    def __init__(self, ingredients: Ingredients, input_notes: list[str]) -> None:
        super().__init__(ingredients)
        self.input_notes = input_notes  # about the data, the model and the options

    @cached_property
    def seed(self) -> int:
        drawn = self.ingredients.stage.seed
        return given_or_new_seed(self.method.seed if drawn is None else drawn)

    @property
    def is_random(self) -> bool:
        """Whether the results depend on the `seed`."""
        return self.method.resamples or self.ingredients.stage.seed is not None

    @cached_property
    def distribution(self) -> SamplingDistribution:
        return SamplingDistribution.of(self.ingredients, self.seed)

    @cached_property
    def with_auxiliaries(self) -> SamplingDistribution:
        """That of the written-out saturated-correlates model."""
        return self.distribution.through(self.ingredients.estimator.written_out(self.ingredients))

    @property
    def unobserved_correlates(self) -> Array:
        """(rows,) bool over the written-out model: the covariances that no row informs."""
        basis = self.with_auxiliaries.structure.basis
        return (np.arange(len(basis)) >= len(self.table.rows)) & ~basis.any(axis=1)

    @cached_property
    def null_draws(self) -> Noted[Draws | None]:
        """The draws of the Bollen-Stine test, if it was asked for and can be made."""
        if "bollen.stine" not in self.method.tests or not self.ingredients.sound:
            return Noted(None)
        try:
            if not self.ingredients.df:
                raise NotComputable("the model has no degrees of freedom")
            if not self.has_statistic:
                return Noted(None)
            (draws,) = null_draws(self.estimator, [self.estimates], self.method, self.seed)
        except NotComputable as reason:
            return Noted(None, [f"The test bollen.stine is not available: {reason}."])
        return Noted(draws, draw_notes("Bollen-Stine", draws.failed, draws.improper))

    @cached_property
    def all_tests(self) -> dict[str, ModelTest]:
        """The `tests`, with that of Bollen and Stine."""
        if "bollen.stine" not in self.method.tests:
            return self.tests
        (stat, df, *_), draws = self.tests["standard"], self.null_draws.value
        pvalue = exceeding(stat, np.empty(0) if draws is None else draws.statistics)
        return self.tests | {"bollen.stine": ModelTest(stat, df, pvalue)}

    @cached_property
    def baseline(self) -> TestedModel:
        """The independence model, with those of the tests that the fit indices use."""
        with Progress(self.method.progress, "Fitting the baseline", "iterations") as progress:
            effort = Effort(self.method.max_iter, tick=progress.advance)
            baseline = self.estimator.baseline(self.estimates, effort)
        return TestedModel(baseline, (self.estimator.reference_test, self.method.scaled_test))

    def share_baseline(self, other: "FittedModel") -> None:
        """Take that of a fit of the same variables by the same method, if it is the same model."""
        same = self.sample is other.sample and type(self) is type(other) is FittedModel
        if same and not self.table.is_ordinal and have_one_baseline(self.table, other.table):
            self.baseline = other.baseline

    @cached_property
    def measures(self) -> Noted[dict[str, float]]:
        return fit_measures(self, self.baseline)

    @cached_property
    @np.errstate(all="ignore")
    def notes(self) -> list[str]:
        """Those on the input, the estimates, their standard errors and the tests."""
        return [
            *self.input_notes,
            *method_notes(self),
            *estimate_notes(self.ingredients),
            *rotation_notes(self.ingredients),
            *self._undefined(),
            *self.distribution.notes,
            *self.test_notes,
            *self.null_draws.notes,
            *self.cautions(),
        ]

    def alike(self, other: "FittedModel") -> "FittedModel":
        """A comparable model, resting on the same random numbers as this one."""
        return other

    def difference(
        self, fuller: "FittedModel", method: str, resampling: dict[str, Any]
    ) -> tuple[float, float, list[str]]:
        """The test against a fuller model: its statistic, its p-value and any notes."""
        return difference_test(self, fuller, method, resampling)

    def cautions(self) -> Iterator[str]:
        """Further `notes`, of a special kind of fit."""
        return iter(())

    def advice(self) -> Iterator[str]:
        """Notes that raise no warning."""
        return ordinal_advice(self.ingredients)

    def all_notes(self, on_measures: bool = True) -> list[str]:
        """The `notes`, with advice and those on the fit measures, which raise no warning."""
        notes = [*self.notes, *map(Remark, self.advice())]
        if not (on_measures and self.has_statistic):
            return notes
        notes += self.measures.notes
        notes += [f"Baseline model: {note}" for note in self.baseline.test_notes]
        if not self.baseline.estimates.converged:
            notes.append(
                "The baseline model did not converge, so there is no CFI or TLI. Raise max_iter."
            )
        return notes

    def _undefined(self) -> Iterator[str]:
        """Notes on defined parameters that have no value at the estimates, or in some draws."""
        table, draws = self.table, self.distribution.draws
        expressions = [definition.expression for definition in table.definitions]
        if not expressions:
            return
        drawn = np.empty((0, len(table.rows))) if draws is None else draws.values[~draws.failed]
        estimates, _ = table.evaluate(expressions, self.estimates.values)
        losses = (~np.isfinite(table.evaluate(expressions, drawn)[0])).sum(axis=0)
        for definition, est, lost in zip(table.definitions, estimates, losses, strict=True):
            if not np.isfinite(est):
                yield f"'{definition}' has no finite value at the estimates."
            elif lost:
                yield (
                    f"'{definition}' has no value in {lost:,} of the successful draws. Its "
                    "standard error and interval rest on the others, and may mislead."
                )
