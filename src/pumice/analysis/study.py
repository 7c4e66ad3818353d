"""A model text with its data, ready to be fitted by any method."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from pumice.analysis.checks import check_absent_variables, check_input, check_memory
from pumice.analysis.fitted import Analysis
from pumice.analysis.model_notes import model_notes
from pumice.data.columns import Columns
from pumice.data.extraction import Design, Extract, auxiliary_names, extract
from pumice.data.sample import Sample
from pumice.data.sources import as_table
from pumice.data.summary_statistics import is_grouped, sample_from_statistics
from pumice.defaults import Situation, resolve_method, resolve_missing, resolve_table
from pumice.errors import ModelSyntaxError, listing
from pumice.estimation.collinearity import fit_without_redundancy
from pumice.estimation.optimiser import Effort
from pumice.estimation.saturated import SaturatedFit
from pumice.estimation.search import estimate
from pumice.estimation.target import target_of
from pumice.inference.assessment import Assessment
from pumice.model.completion import build_table
from pumice.model.table import ParameterTable
from pumice.model.variables import Variables, find_variables
from pumice.options import Method, spell_out
from pumice.runtime import Progress
from pumice.syntax.parser import parse_statements
from pumice.syntax.statements import Auxiliary, Statements


@dataclass
class Study:
    """A model text with its data. Methods that use the same rows share one saturated fit."""

    statements: Statements
    variables: Variables
    source: Extract | Sample
    _saturated: dict[tuple, SaturatedFit] = field(default_factory=dict)

    @classmethod
    def of(
        cls, model: str, data: Any, options: Mapping[str, Any], auxiliaries: bool = True
    ) -> "Study":
        given = spell_out(options)
        statements = parse_statements(model).with_auxiliaries(given.get("auxiliary", ()))
        statements = statements if auxiliaries else replace(statements, auxiliaries=())
        variables = find_variables(statements.relations)
        check_input(data, given)
        if data is None:
            return cls(statements, variables, sample_from_statistics(variables.observed, given))
        design = Design(**{f.name: given.get(f.name) for f in fields(Design)})
        columns = Columns(*as_table(data, design.na_values, design.labels))
        members = [each for member in statements.auxiliaries for each in _members(member, columns)]
        names = auxiliary_names(members, columns, variables.observed, variables.latent)
        source = extract(columns, variables.observed, names, design)
        notes = columns.notes_on([*variables.observed, *names, design.sampling_weights])
        if shadowed := [name for name in variables.latent if name in columns]:
            notes.append(
                f"The factor {listing(shadowed)} has the name of a column, which the model does "
                "not use."
            )
        return cls(statements, variables, replace(source, notes=(*notes, *source.notes)))

    @property
    def groups(self) -> int:
        return len(self.source.groups if isinstance(self.source, Sample) else self.source.labels)

    @np.errstate(all="ignore")
    def analyse(self, preset: str, options: Mapping[str, Any]) -> Analysis:
        given = spell_out(options)
        if is_grouped(given.get("sample_cov")):
            given.setdefault("group", "")
        missing = resolve_missing(given, self._situation)
        table_options = resolve_table(preset, given, missing, self._situation)
        method = resolve_method(given, missing)
        table = build_table(self.statements, table_options, self.groups)
        check_memory(self.source, table, method)
        with Progress(method.progress, "Fitting", "iterations") as progress:
            effort = Effort(method.max_iter, tick=progress.advance, starts=method.rstarts)
            saturated = self._fit_saturated(table, method, effort)
            solution = estimate(
                table, saturated, method, target_of(table, saturated, method), effort
            )
        model = Assessment(solution)
        check_absent_variables(model)
        notes = [*saturated.sample.notes, *model_notes(self.statements, model, given)]
        return Analysis(model, notes)

    @cached_property
    def _predictors(self) -> tuple[int, ...]:
        return tuple(self.variables.observed.index(name) for name in self.variables.predictors)

    @cached_property
    def _situation(self) -> Situation:
        holes: Any = np.zeros(len(self.variables.observed), dtype=bool)
        if isinstance(self.source, Extract):
            used, _ = self.source.usable
            holes = (self.source.missing[:, : len(holes)] & used[:, None]).any(axis=0)
        in_predictors = any(holes[i] for i in self._predictors)
        return Situation(
            bool(holes.any()),
            in_predictors,
            bool(self.statements.auxiliaries),
            self.statements.has_intercepts,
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


def _members(member: Auxiliary, columns: Columns) -> tuple[Auxiliary, ...]:
    """An auxiliary given as text such as ``"age + gender"`` is read as a clause."""
    if member.last is None and member.first not in columns:
        with suppress(ModelSyntaxError):
            return parse_statements(f"auxiliary = {member.first}").auxiliaries
    return (member,)
