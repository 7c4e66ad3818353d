"""Notes on what the defaults and options did that a user might not expect."""

from collections.abc import Iterator, Mapping
from typing import Any

from pumice.defaults import Situation
from pumice.errors import listing
from pumice.model.groups import equality_kind
from pumice.model.table import ParameterTable
from pumice.options import Method
from pumice.syntax.statements import Statements, parameter_key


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
    return [*notes, *_idle_options(table, method, given), *_label_notes(statements, table, given)]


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


def _idle_options(table: ParameterTable, method: Method, given: Mapping[str, Any]) -> Iterator[str]:
    """Notes on options that are valid but find nothing to act on."""
    note = "The option {} has no effect: {}.".format
    by_hessian = method.se_information.hessian and not method.se.startswith("robust")
    if "unstructured" in given.get("h1_information", ()) and by_hessian and not method.scaled_test:
        yield note("h1_information", "the errors use the Hessian; add observed_information='h1'")
    for kind in given.get("group_equal", ()):
        if all(equality_kind(row, table.variables) != kind for row in table.rows):
            yield note(f"group_equal='{kind}'", "the model has no such parameter")
    of_means = [name for name in ("int_ov_free", "int_lv_free") if name in given]
    if given.get("effect_coding") == ("intercepts",):
        of_means.append("effect_coding")
    if of_means and not table.meanstructure:
        yield note(listing(of_means), "the model has no mean structure")


def _label_notes(
    statements: Statements, table: ParameterTable, given: Mapping[str, Any]
) -> Iterator[str]:
    """Notes on the user's labels where they and ``group_equal`` differ about the groups."""
    tied, apart = [], []
    for relation in statements.relations if table.groups > 1 else ():
        row = table.rows[table.row_of[parameter_key(relation.lhs, relation.op, relation.rhs), 0]]
        labels = relation.modifiers.get("label", ())
        covered = equality_kind(row, table.variables) in given.get("group_equal", ())
        if row.free and len(labels) == 1 and not covered:
            tied.append(row.label)
        elif row.free and len(set(labels) - {None}) > 1 and covered:
            apart.append(row.name)
    if tied:
        yield (
            f"The label {listing(tied)} holds its parameter equal in all groups. For one label a "
            "group write c(a1, a2)*x."
        )
    if apart:
        yield f"{listing(apart)} has labels that differ by group, so group_equal leaves it free."
