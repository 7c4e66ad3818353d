"""One analysis from start to end: text and data to a table, a sample, estimates and inference."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from pumice import limits
from pumice.arrays import NotComputable
from pumice.data.columns import Columns, as_frame
from pumice.data.extraction import Design, Extract, auxiliary_names, extract
from pumice.data.sample import Sample, usable_rows
from pumice.data.summary_statistics import is_grouped, sample_from_statistics
from pumice.defaults import Situation, resolve_method, resolve_missing, resolve_table
from pumice.errors import DataError, OptionError, PumiceWarning, listing
from pumice.estimation.collinearity import fit_without_redundancy
from pumice.estimation.optimiser import Effort
from pumice.estimation.resampling import Draws, Refitter, bootstrap
from pumice.estimation.saturated import SaturatedFit
from pumice.estimation.solution import estimate, target_of
from pumice.estimation.written_out import written_out
from pumice.inference.assessment import Assessment
from pumice.inference.bootstrap_tests import draw_notes, exceeding, null_draws
from pumice.inference.fit_measures import fit_measures
from pumice.inference.model_tests import ModelTest
from pumice.inference.uncertainty import Uncertainty
from pumice.model.completion import baseline_table, build_table
from pumice.model.paths import Moments
from pumice.model.table import ParameterTable
from pumice.model.variables import Variables, find_variables
from pumice.options import Method, spell_out
from pumice.runtime import Progress, given_or_new_seed
from pumice.syntax.parser import parse_statements
from pumice.syntax.statements import Auxiliary, Statements

_BASELINE_TOLERANCE = 1e-7  # only its statistics are reported, and they settle long before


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
        solution = self.model.solution
        method = self.method
        if method.estimator != "uls":
            scaled = method.scaled_test
            method = replace(method, tests={scaled: method.tests[scaled]} if scaled else {})
        groups = solution.saturated.sample.groups
        table = baseline_table(solution.table, [group.unobserved for group in groups])
        guide = None
        if method.direct and not (
            table.variables.predictors or self.model.ingredients.sample.auxiliaries
        ):
            guide = [Moments(*group.rows.rough_moments()) for group in groups]  # the solution
        with Progress(method.progress, "Fitting the baseline", "iterations") as progress:
            effort = Effort(method.max_iter, _BASELINE_TOLERANCE, progress.advance)
            return Assessment(
                estimate(table, solution.saturated, method, solution.target, effort, guide)
            )

    @cached_property
    def measures(self) -> dict[str, float]:
        found, notes = fit_measures(self.model, self.baseline)
        self.model.failures += notes
        return found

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
        return self.model.caveats()


@dataclass
class Study:
    """A model text with its data. Methods that use the same rows share one saturated fit."""

    statements: Statements
    variables: Variables
    source: Extract | Sample
    _saturated: dict[tuple, SaturatedFit] = field(default_factory=dict)

    @classmethod
    def of(cls, model: str, data: Any, options: Mapping[str, Any]) -> "Study":
        given, statements = spell_out(options), parse_statements(model)
        clause = statements.auxiliaries + tuple(map(Auxiliary, given.get("auxiliary", ())))
        statements = replace(statements, auxiliaries=clause)
        variables = find_variables(statements.relations)
        _check_input(data, given)
        if data is None:
            return cls(statements, variables, sample_from_statistics(variables.observed, given))
        with warnings.catch_warnings(record=True) as guesses:
            warnings.simplefilter("always", PumiceWarning)
            columns = Columns(as_frame(data, given.get("na_values")))
        notes = [str(guess.message) for guess in guesses]
        names = auxiliary_names(clause, columns, variables.observed, variables.latent)
        design = Design(**{f.name: given.get(f.name) for f in fields(Design)})
        source = extract(columns, variables.observed, names, design)
        if shadowed := [name for name in variables.latent if name in columns]:
            notes.append(
                f"The factor {listing(shadowed)} has the name of a column, which the model does "
                "not use."
            )
        return cls(statements, variables, replace(source, notes=(*notes, *source.notes)))

    @property
    def groups(self) -> int:
        return len(self.source.groups if isinstance(self.source, Sample) else self.source.labels)

    def without_auxiliaries(self) -> "Study":
        source = self.source
        if isinstance(source, Extract):
            source = source.without(source.names[source.modelled :])
        return Study(replace(self.statements, auxiliaries=()), self.variables, source)

    def analyse(self, preset: str, options: Mapping[str, Any]) -> Analysis:
        given = spell_out(options)
        if is_grouped(given.get("sample_cov")):
            given.setdefault("group", "")
        missing = resolve_missing(given, self._situation)
        table_options = resolve_table(preset, given, missing, self._situation)
        method = resolve_method(given, missing)
        table = build_table(self.statements, table_options, self.groups)
        self._check_memory(table, method)
        with Progress(method.progress, "Fitting", "iterations") as progress:
            effort = Effort(method.max_iter, tick=progress.advance)
            saturated = self._fit_saturated(table, method, effort)
            solution = estimate(
                table, saturated, method, target_of(table, saturated, method), effort
            )
        model = Assessment(solution)
        _check_absent_variables(model)
        notes = [*saturated.sample.notes, *self._model_notes(table, method, given)]
        return Analysis(model, notes)

    @cached_property
    def _predictors(self) -> tuple[int, ...]:
        return tuple(self.variables.observed.index(name) for name in self.variables.predictors)

    @cached_property
    def _situation(self) -> Situation:
        holes: Any = np.zeros(len(self.variables.observed), dtype=bool)
        if isinstance(self.source, Extract):
            used, _ = usable_rows(self.source)
            holes = (np.isnan(self.source.values[:, : len(holes)]) & used[:, None]).any(axis=0)
        intercepts = any(relation.op == "~1" for relation in self.statements.relations)
        in_predictors = bool(holes[list(self._predictors)].any())
        return Situation(
            bool(holes.any()), in_predictors, bool(self.statements.auxiliaries), intercepts
        )

    def _fit_saturated(self, table: ParameterTable, method: Method, effort: Effort) -> SaturatedFit:
        if isinstance(self.source, Sample):
            return SaturatedFit.of(self.source, effort)
        required: tuple[int, ...] = ()
        reason = "listwise deletion"
        if method.missing == "listwise":
            required = tuple(range(self.source.modelled))
        elif (
            method.missing == "fiml"
            and table.exogenous.any()
            and self._situation.holes_in_predictors
        ):
            required, reason = self._predictors, "a missing fixed predictor"
        key = required, effort.max_iter
        if key not in self._saturated:
            self._saturated[key] = fit_without_redundancy(self.source, required, reason, effort)
        return self._saturated[key]

    def _check_memory(self, table: ParameterTable, method: Method) -> None:
        """Inference holds about a dozen matrices over the moments, and over the parameters."""
        p = len(self.source.names)
        moments, rows = p * (p + 3) / 2, len(table.rows)
        plain = method.missing in ("complete", "listwise") and method.estimator == "ml"
        plain &= (
            not method.tests
            and method.se_information.kind == "expected"
            and not method.se.startswith("robust")
        )
        squares = 0 if plain else (6 + 6 * table.groups) * moments**2
        cells = squares + 12 * rows**2 + (4 * table.groups + 8) * moments * rows
        cells += 3 * self.source.values.size if isinstance(self.source, Extract) else 0
        cause = f"{p} variables and {rows:,} parameters"
        limits.check_memory(
            8 * cells, cause, "Use fewer variables or auxiliaries, or item parcels."
        )

    def _model_notes(
        self, table: ParameterTable, method: Method, given: Mapping[str, Any]
    ) -> list[str]:
        notes, variables = [], self.variables
        if (
            method.missing == "fiml"
            and self._situation.holes_in_predictors
            and "fixed_x" not in given
        ):
            notes.append(
                f"The predictors ({listing(variables.predictors)}) have missing values, so they "
                "are modelled (fixed_x=False) and their rows are kept."
            )
        regressors = variables.detached + variables.predictors
        apart = [
            f"{a}~~{b}"
            for i, a in enumerate(variables.detached)
            for b in regressors[i + 1 :]
            if ((min(a, b), "~~", max(a, b)), 0) not in table.row_of
        ]
        if apart:
            notes.append(
                f"The model states moments of the predictor {listing(variables.detached)}, so as "
                f"in lavaan its other covariances are zero. To free them add {listing(apart)}."
            )
        if method.estimator == "uls" and method.tested:
            notes.append(
                "The ULS statistic is no χ², so chisq and the plain fit indices use the "
                "residual-based test."
            )
        return notes


def _check_input(data: Any, given: Mapping[str, Any]) -> None:
    if (data is None) == ("sample_cov" not in given):
        raise OptionError("Give either data, or sample_cov with sample_nobs in its place.")
    others = (
        ("group", "cluster", "sampling_weights", "na_values")
        if data is None
        else ("sample_mean", "sample_nobs")
    )
    for name in others:
        if name in given:
            remedy = (
                "For groups, give sample_cov as a list or dict."
                if name == "group"
                else "Leave it out."
            )
            raise OptionError(
                f"{name} does not go with {'sample_cov' if data is None else 'data'}. {remedy}"
            )


def _check_absent_variables(model: Assessment) -> None:
    """A variable that a group never observes needs its parameters tied to another group's."""
    table, sample = model.solution.table, model.ingredients.sample
    _, target, _, groups = table.cells
    for g, group in enumerate(sample.groups):
        for i in np.flatnonzero(group.unobserved.diagonal()):
            loose = np.flatnonzero(model.ingredients.undetermined & (groups == g) & (target == i))
            if len(loose):
                raise DataError(
                    f"The variable '{sample.names[i]}' has no value{group.where}, so "
                    f"{listing(table.rows[j].name for j in loose)} cannot be estimated there. Hold "
                    "them equal across groups (group_equal), or remove the variable."
                )
