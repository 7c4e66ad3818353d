"""Checks and notes that need the model, the data and the method together."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pumice import limits
from pumice.data.extraction import Extract
from pumice.data.sample import Sample
from pumice.defaults import Situation
from pumice.errors import DataError, OptionError, listing
from pumice.inference.assessment import Assessment
from pumice.model.groups import equality_kind
from pumice.model.table import ParameterTable
from pumice.options import Method
from pumice.syntax.statements import Statements, parameter_key


def check_memory(source: Extract | Sample, table: ParameterTable, method: Method) -> None:
    """Inference holds about a dozen matrices over the moments, and over the parameters."""
    p, rows = len(source.names), len(table.rows)
    moments = p * (p + 3) / 2
    cells = 12 * rows**2 + (4 * table.groups + 8) * moments * rows
    usual = (
        method.se in ("standard", "bootstrap", "none") and method.se_information.kind == "expected"
    )
    if method.direct or not method.has_likelihood or method.tests or not usual:
        cells += (6 + 6 * table.groups) * moments**2
    if isinstance(source, Extract):  # its copies, and the pairs of holes in each row
        holes = np.isnan(source.values[:: len(source.values) // 10_000 + 1]).sum(axis=1) % p
        cells += 3 * source.values.size + 8 * np.mean(holes**2) * min(len(source.values), 2**p)
    remedy = "Use fewer variables or auxiliaries, or item parcels."
    limits.check_memory(8 * cells, f"{p} variables and {rows:,} parameters", remedy)


def model_notes(
    statements: Statements,
    table: ParameterTable,
    method: Method,
    situation: Situation,
    given: Mapping[str, Any],
) -> list[str]:
    """What the defaults did that a user might not expect."""
    notes, variables = [], table.variables
    if method.missing == "fiml" and situation.holes_in_predictors and "fixed_x" not in given:
        notes.append(
            f"There are missing values among the predictors ({listing(variables.predictors)}), so "
            "they are modelled (fixed_x=False) and their rows are kept."
        )
    regressors = variables.detached + variables.predictors
    apart = [
        f"{a}~~{b}"
        for i, a in enumerate(variables.detached)
        for b in regressors[i + 1 :]
        if (parameter_key(a, "~~", b), 0) not in table.row_of
    ]
    if apart:
        notes.append(
            f"The model states moments of the predictor {listing(variables.detached)}, so as in "
            f"lavaan its other covariances are zero. To free them add {listing(apart)}."
        )
    if _is_growth_without_means(table):
        notes.append(
            "This looks like a growth model, but its factors have no means. For those use "
            "growth(), or function='growth' in compare()."
        )
    if method.estimator == "uls" and method.tested:
        notes.append(
            "The ULS statistic is no chi-square, so chisq and the plain fit indices use the "
            "residual-based test."
        )
    return notes + _idle_options(table, method, given) + _label_notes(statements, table, given)


def _is_growth_without_means(table: ParameterTable) -> bool:
    """Several factors with fixed loadings on the same variables, and no intercept asked for."""
    loadings = [row for row in table.rows if row.op == "=~" and row.group == 0]
    factors = table.variables.latent
    means = (row for row in table.rows if row.op == "~1" and (row.user or row.lhs in factors))
    shared = len(loadings) >= 2 * len(table.variables.indicators) - 1 > 3
    return (
        shared
        and not any(row.free for row in loadings)
        and not any(row.user or row.free for row in means)
    )


def _idle_options(table: ParameterTable, method: Method, given: Mapping[str, Any]) -> list[str]:
    """Notes on options that are valid but find nothing to act on."""
    uses_h1 = (
        not method.se_information.hessian or method.se.startswith("robust") or method.scaled_test
    )
    kinds = {equality_kind(row, table.variables) for row in table.rows}
    no_means = "the model has no mean structure"
    idle = [
        (
            "h1_information='unstructured'",
            "the errors use the Hessian; add observed_information='h1'",
        )
    ] * ("unstructured" in given.get("h1_information", ()) and not uses_h1)
    idle += [
        (f"group_equal='{kind}'", "the model has no such parameter")
        for kind in given.get("group_equal", ())
        if kind not in kinds
    ]
    if not table.meanstructure:
        idle += [(name, no_means) for name in ("int_ov_free", "int_lv_free") if name in given]
        idle += [("effect_coding='intercepts'", no_means)] * (
            given.get("effect_coding") == ("intercepts",)
        )
    return [f"The option {option} has no effect: {reason}." for option, reason in idle]


def _label_notes(
    statements: Statements, table: ParameterTable, given: Mapping[str, Any]
) -> list[str]:
    """Notes on the user's labels where they and ``group_equal`` differ about the groups."""
    labelled = (r for r in statements.relations if len(r.modifiers.get("label", ())) == 1)
    once = {parameter_key(r.lhs, r.op, r.rhs) for r in labelled}
    tied, apart = [], []
    for row in table.rows if table.groups > 1 else ():
        if row.group == 0 and row.user and row.free and row.label and row.label[0] != ".":
            equal = all(
                table.rows[table.row_of[row.key, g]].label == row.label for g in range(table.groups)
            )
            covered = equality_kind(row, table.variables) in given.get("group_equal", ())
            tied += [row.label] * (equal and not covered and row.key in once)
            apart += [row.name] * (covered and not equal)
    notes = [
        f"The label {listing(tied)} holds its parameter equal in all groups. For one label a "
        "group write c(a1, a2)*x."
    ] * bool(tied)
    return notes + [
        f"{listing(apart)} has labels that differ by group, so group_equal leaves it free."
    ] * bool(apart)


def check_input(data: Any, given: Mapping[str, Any]) -> None:
    if (data is None) == ("sample_cov" not in given):
        raise OptionError("Give either data, or sample_cov with sample_nobs in its place.")
    if data is None and "group" in given:
        raise OptionError("group does not go with sample_cov. Give that as a list or a dict.")
    for name in ("cluster", "sampling_weights", "na_values") if data is None else ():
        if name in given:
            raise OptionError(f"{name} needs the rows. Pass data in place of sample_cov.")
    for name in () if data is None else ("sample_mean", "sample_nobs"):
        if name in given:
            raise OptionError(f"{name} goes with sample_cov, not with data. Leave it out.")


def check_absent_variables(model: Assessment) -> None:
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
