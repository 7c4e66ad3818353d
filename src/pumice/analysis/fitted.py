"""A fitted model with its standard errors, tests, baseline and notes."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pumice.arrays import Array, NotComputable
from pumice.errors import OptionError
from pumice.estimation.resampling import Draws, Refitter, bootstrap
from pumice.estimation.written_out import written_out
from pumice.inference.assessment import Assessment
from pumice.inference.baseline import baseline_of
from pumice.inference.bootstrap_tests import draw_notes, exceeding, null_draws
from pumice.inference.fit_measures import fit_measures
from pumice.inference.model_tests import ModelTest
from pumice.inference.uncertainty import Uncertainty
from pumice.options import Method
from pumice.runtime import given_or_new_seed


@dataclass
class Analysis:
    """A fitted model. The baseline and the fit measures are computed when first asked for."""

    model: Assessment
    notes: list[str]  # about the data and the model, before any inference

    @cached_property
    def seed(self) -> int:
        return given_or_new_seed(self.method.seed)

    @property
    def method(self) -> Method:
        return self.model.method

    @cached_property
    def uncertainty(self) -> Uncertainty:
        if self.method.se != "bootstrap" or not self.model.sound:
            return Uncertainty(self.model)
        refitter = Refitter.of(self.model.solution)
        return Uncertainty(self.model, bootstrap([refitter], self.method, self.seed)[0], refitter)

    @cached_property
    def with_auxiliaries(self) -> Uncertainty:
        """The uncertainty of the written-out saturated-correlates model."""
        if not self.model.ingredients.sample.auxiliaries:
            return self.uncertainty
        if self.method.two_stage:
            raise OptionError(
                "In a two-stage fit the auxiliaries have no parameters in the model. Leave out "
                "auxiliary=True, or see pumice.saturated for their moments."
            )
        return replace(self.uncertainty, assessment=Assessment(written_out(self.model.solution)))

    @property
    def unobserved_correlates(self) -> Array:
        """(rows,) bool over the written-out model: the covariances that no row informs."""
        structure = self.with_auxiliaries.assessment.solution.structure
        added = np.arange(len(structure.basis)) >= len(self.model.solution.table.rows)
        return added & ~structure.basis.any(axis=1)

    @cached_property
    def null_draws(self) -> Draws | None:
        """The draws of the Bollen-Stine test, if it was asked for and can be made."""
        if "bollen.stine" not in self.method.tests or not self.model.sound:
            return None
        try:
            if not self.model.ingredients.df:
                raise NotComputable("the model has no degrees of freedom")
            if np.isfinite(self.model.tests["standard"].stat):
                return null_draws([self.model.solution], self.method, self.seed)[0]
        except NotComputable as reason:
            self.model.failures.append(f"The test bollen.stine is not available: {reason}.")
        return None

    @cached_property
    def tests(self) -> dict[str, ModelTest]:
        found = dict(self.model.tests)
        if "bollen.stine" in self.method.tests:
            stat, df, *_ = found["standard"]
            drawn = np.empty(0) if self.null_draws is None else self.null_draws.statistics
            found["bollen.stine"] = ModelTest(stat, df, exceeding(stat, drawn))
        return found

    @cached_property
    def baseline(self) -> Assessment:
        return baseline_of(self.model.solution)

    @cached_property
    def measures(self) -> dict[str, float]:
        found, notes = fit_measures(self.model, self.baseline)
        self.model.failures += notes
        return found

    @np.errstate(all="ignore")
    def run(self) -> list[str]:
        """Compute the standard errors and tests, and return the notes so far."""
        _ = self.uncertainty.covariance, self.tests
        notes = self.notes + self._caveats + self.model.failures
        for what, draws in (
            ("bootstrap", self.uncertainty.draws),
            ("Bollen-Stine", self.null_draws),
        ):
            notes += [] if draws is None else draw_notes(what, draws.failed, draws.improper)
        return notes

    def all_notes(self) -> list[str]:
        """The notes, with those on the baseline model and the fit measures."""
        if not np.isfinite(self.model.tests["standard"].stat):
            return self.run()
        _ = self.measures
        notes = self.run() + [f"Baseline model: {failure}" for failure in self.baseline.failures]
        if not self.baseline.solution.converged:
            notes.append(
                "The baseline model did not converge, so there is no CFI or TLI. Raise max_iter."
            )
        return notes

    @cached_property
    def _caveats(self) -> list[str]:
        return self.model.caveats() + list(self._undefined())

    def _undefined(self) -> Iterator[str]:
        """Notes on defined parameters that have no value at the estimates, or in some draws."""
        table, draws = self.model.solution.table, self.uncertainty.draws
        expressions = [definition.expression for definition in table.definitions]
        if not expressions:
            return
        drawn = np.empty((0, len(table.rows))) if draws is None else draws.values[~draws.failed]
        estimates, _ = table.evaluate(expressions, self.model.solution.values)
        losses = (~np.isfinite(table.evaluate(expressions, drawn)[0])).sum(axis=0)
        for definition, est, lost in zip(table.definitions, estimates, losses, strict=True):
            if not np.isfinite(est):
                yield f"'{definition}' has no finite value at the estimates."
            elif lost:
                yield (
                    f"'{definition}' has no value in {lost:,} of the successful draws. Its error "
                    "and interval rest on the others, and may mislead."
                )
