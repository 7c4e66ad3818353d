"""A model text with its data, ready to be fitted by any method."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from functools import cache
from typing import Any

import numpy as np

from pumice.analysis.blocks import (
    by_block,
    differ_in_variables,
    matched_blocks,
    unfixable_predictors,
    unfixed_note,
)
from pumice.analysis.checks import check_absent_variables, check_input, check_memory
from pumice.analysis.fitted_model import FittedModel
from pumice.analysis.imputed_model import AveragedModel, PooledModel, with_enough_sets
from pumice.analysis.model_notes import model_notes
from pumice.analysis.model_text import label_notes, read_model, run_notes
from pumice.analysis.ordered import ordinal_variables
from pumice.analysis.specification import Specification, snapshot
from pumice.analysis.standardized_data import standardized_data
from pumice.analysis.two_level_model import TwoLevelModel
from pumice.cache import cached_property
from pumice.data.columns import Columns
from pumice.data.extraction import Design, auxiliary_names, extract
from pumice.data.imputed_sets import is_imputed, split_sets, stacked_sets, unpooled_notes
from pumice.data.products import with_products
from pumice.data.sample import Sample
from pumice.data.sources import as_table
from pumice.data.summary_statistics import is_grouped, sample_from_statistics, statistics_columns
from pumice.defaults import Situation, resolve_method, resolve_missing, resolve_table
from pumice.defaults.blocks import check_two_level, omitting_method, two_level_method
from pumice.defaults.imputation import averaged_method, beside_the_sets, resolve_pool, would_impute
from pumice.defaults.mimicry import with_implied_options
from pumice.errors import ModelSyntaxError, Remark, listing
from pumice.estimators.choice import choose_estimator
from pumice.model.completion import build_table
from pumice.model.table import ParameterTable
from pumice.model.variables import Variables, find_variables
from pumice.moments.observations import Observations
from pumice.optimise.minimiser import Effort
from pumice.options import as_list, spell_out
from pumice.runtime import Progress
from pumice.syntax.parser import parse_statements
from pumice.syntax.statements import Auxiliary, Statements, as_written


@dataclass
class ModelAndData:
    """A model text with its data. Methods that use the same rows share one saturated fit."""

    statements: Statements
    variables: Variables
    data: Observations
    given_data: Any = field(default=None, kw_only=True)  # as the user passed them

    @classmethod
    def of(
        cls,
        model: str | Statements,
        data: Any,
        options: Mapping[str, Any],
        auxiliaries: bool = True,
    ) -> "ModelAndData":
        given = spell_out(options)
        design = Design(**{f.name: given.get(f.name) for f in fields(Design)})
        read = cache(lambda: read_columns(data, given, design))
        statements = read_model(model, given, lambda: read()[0])
        statements = statements if auxiliaries else replace(statements, auxiliaries=())
        variables = find_variables(statements.relations)
        ordinal = bool(given.get("ordered") or statements.thresholds)
        if statements.two_level:
            check_two_level(given, ordinal, is_imputed(data, given))
        check_input(data, given, ordinal)
        if data is None:
            sample = sample_from_statistics(variables.observed, given)
            statements, notes = matched_blocks(statements, [g.label for g in sample.groups])
            notes = (*label_notes(statements, read()[0]), *notes)
            return cls(statements, variables, Observations(replace(sample, notes=notes)))
        columns, sets = read()
        observed, latent = as_written(variables.observed), as_written(variables.latent)
        columns, on_products = with_products(columns, observed, latent)
        clause = [each for member in statements.auxiliaries for each in members(member, columns)]
        names = auxiliary_names(clause, columns, observed, latent)
        ordered, on_order = ordinal_variables(statements, variables, columns, given)
        ordered += [name for name in names if ordered and name in as_list(given.get("ordered"))]
        source = extract(columns, observed, names, design, ordered)
        statements, on_blocks = matched_blocks(statements, source.labels)
        source = by_block(source, statements, variables)
        notes = columns.notes_on([*observed, *names, design.sampling_weights])
        notes += label_notes(statements, columns)
        notes += [] if sets else unpooled_notes(columns, design)
        if shadowed := [name for name in latent if name in columns]:
            notes.append(
                f"The factor {listing(shadowed)} has the name of a column, which the model does "
                "not use."
            )
        source = replace(source, notes=(*notes, *on_products, *on_order, *on_blocks, *source.notes))
        return cls(
            statements,
            variables,
            Observations(*split_sets(source, *sets[1:])) if sets else Observations(source),
            given_data=snapshot(data),
        )

    @property
    def groups(self) -> int:
        source = self.data.source
        return len(source.groups if isinstance(source, Sample) else source.labels)

    def table(self, preset: str, options: Mapping[str, Any]) -> ParameterTable:
        given, _ = with_implied_options(preset, spell_out(options), self._situation)
        missing = resolve_missing(given, self._situation)
        table_options = resolve_table(preset, given, missing, self._situation)
        return build_table(self.statements, table_options, self.groups, self.data.categories)

    def imputes(self, options: Mapping[str, Any]) -> bool:
        return would_impute(spell_out(options), self._situation)

    @np.errstate(all="ignore")
    def fit(self, preset: str, options: Mapping[str, Any]) -> FittedModel:
        given = spell_out(options)
        if is_grouped(given.get("sample_cov")):
            given.setdefault("group", "")
        given, on_options = with_implied_options(preset, given, situation := self._situation)
        missing = resolve_missing(given, situation)
        pool, ordinal, data = resolve_pool(given, missing, situation), situation.ordinal, self.data
        by_set = pool not in (None, "moments")
        table_options = resolve_table(preset, given, "complete" if by_set else missing, situation)
        if self.statements.two_level:
            method = two_level_method(given, missing)
        elif pool is None:
            method = resolve_method(given, missing, ordinal)
        else:
            method = (beside_the_sets if by_set else averaged_method)(given, ordinal)
        of_sets = resolve_method(given, "complete", ordinal) if by_set else None
        table = build_table(self.statements, table_options, self.groups, data.categories)
        if differ_in_variables(table):
            method = omitting_method(method, isinstance(data.source, Sample))
        check_memory(data.source, table, method)
        data, on_units = standardized_data(data, table, missing, given)
        with Progress(method.progress, "Fitting", "iterations") as progress:
            effort = Effort(
                method.max_iter, tick=progress.advance, starts=method.rstarts, seed=method.seed or 0
            )
            data = data.without_auxiliaries() if missing == "complete" else data
            model = choose_estimator(data, table, method, effort).fit(table, effort)
            model = with_enough_sets(model, effort) if pool else model
        check_absent_variables(model)
        notes = [
            *model.sample.notes,
            *model.stage.notes,
            *model_notes(self.statements, model, given),
            *unfixed_note(situation, given),
            *map(Remark, [*run_notes(self.statements), *on_options, *on_units]),
        ]
        if pool and of_sets and model.sound:
            fitted: FittedModel = PooledModel(model, of_sets, pool, notes)
        else:
            single = TwoLevelModel if self.statements.two_level else FittedModel
            fitted = (AveragedModel if pool else single)(model, notes)
        fitted.specification = Specification(
            preset,
            self.statements,
            self.given_data,
            snapshot(dict(options)),
            as_written(data.source.names),
        )
        return fitted

    @cached_property
    def _situation(self) -> Situation:
        incomplete = {self.variables.observed[i] for i in self.data.incomplete()}
        return Situation(
            bool(incomplete),
            not incomplete.isdisjoint(self.variables.predictors),
            bool(self.statements.auxiliaries),
            self.statements.has_intercepts,
            bool(self.data.categories),
            self.data.given is not None,
            unfixable_predictors(self.statements, self.variables),
        )


def read_columns(
    data: Any, given: Mapping[str, Any], design: Design
) -> tuple[Columns, tuple | None]:
    """The columns of the data or of ``sample_cov``, and the `stacked_sets` of imputed data."""
    if data is None:
        check_input(data, given, ordinal=False)
        return statistics_columns(given["sample_cov"]), None
    if is_imputed(data, given):
        sets = stacked_sets(data, given.get("imputation"), design)
        return sets[0], sets
    return Columns(*as_table(data, design.na_values, design.labels)), None


def members(member: Auxiliary, columns: Columns) -> tuple[Auxiliary, ...]:
    """An auxiliary given as text such as ``"age + gender"`` is read as a clause."""
    if member.last is None and member.first not in columns:
        with suppress(ModelSyntaxError):
            return parse_statements(f"auxiliary = {member.first}").auxiliaries
    return (member,)
