"""Notes on what the defaults and options did that a user might not expect."""

from collections.abc import Iterator, Mapping
from typing import Any

from pumice.analysis.group_notes import group_notes
from pumice.analysis.model_text import reading_notes
from pumice.analysis.product_notes import product_notes
from pumice.errors import Remark, listing
from pumice.inference.ingredients import Ingredients
from pumice.model.table import ParameterTable
from pumice.options import Method, eigenvalue_rule
from pumice.syntax.statements import Statements, as_written, level_of, parameter_key


def model_notes(statements: Statements, model: Ingredients, given: Mapping[str, Any]) -> list[str]:
    """What the defaults did that a user might not expect."""
    table = model.table
    return [
        *reading_notes(statements, table, given.get("std_lv", False)),
        *_predictor_notes(model, given),
        *_missing_notes(model, given, bool(statements.auxiliaries)),
        *product_notes(model),
        *_growth_notes(table, given),
        *_idle_options(table, model.method, given),
        *group_notes(statements, table, given),
    ]


def _predictor_notes(model: Ingredients, given: Mapping[str, Any]) -> Iterator[str]:
    table, method, sample = model.table, model.method, model.sample
    variables = table.variables
    incomplete = [x for x in variables.predictors if sample.incomplete[sample.names.index(x)]]
    if incomplete and method.missing == "fiml" and "fixed_x" not in given:
        yield Remark(
            f"There are missing values in {listing(as_written(incomplete))}, so the predictors are "
            "modelled (fixed_x=False) and those rows are kept."
        )
    regressors = variables.detached + variables.predictors
    apart = [
        (a, b)
        for i, a in enumerate(variables.detached)
        for b in regressors[i + 1 :]
        if level_of(a) == level_of(b) and (parameter_key(a, "~~", b), 0) not in table.row_of
    ]
    if apart:
        involved = [x for x in variables.detached if any(x in pair for pair in apart)]
        yield (
            f"The model states moments of the predictor {listing(involved)}, so as in lavaan its "
            f"other covariances are zero. To free them add {listing(map('~~'.join, apart))}."
        )


def _missing_notes(
    model: Ingredients, given: Mapping[str, Any], auxiliaries: bool
) -> Iterator[str]:
    if model.method.missing == "complete" and (auxiliaries or given.get("missing") == "mi"):
        yield (
            "The model's variables have no missing values, so nothing was imputed"
            f"{', and the auxiliaries play no part' * auxiliaries}."
        )
    if model.method.missing == "pairwise" and given.get("missing", "auto") == "auto":
        beyond = ", given the predictors" * bool(len(model.table.fixed_predictors))
        yield Remark(
            "Missing values are handled by pairwise deletion, which is biased unless they are "
            f"missing completely at random{beyond}. missing='mi' assumes less. To accept deletion, "
            "give missing='pairwise'."
        )


def _growth_notes(table: ParameterTable, given: Mapping[str, Any]) -> Iterator[str]:
    """A growth model has a level, with equal loadings, and a slope, with time scores beside it."""
    means = (r for r in table.rows if r.op == "~1" and (r.user or r.lhs in table.variables.latent))
    no_means = "sample_cov" in given and "sample_mean" not in given
    chosen = "int_lv_free" in given or given.get("meanstructure") is False
    if no_means or chosen or any(row.user or row.free for row in means):
        return
    loadings: dict[str, dict[str, float | None]] = {}
    for row in table.rows:
        if row.op == "=~" and row.group == 0:
            loadings.setdefault(row.lhs, {})[row.rhs] = row.fixed
    fixed = [mine for mine in loadings.values() if None not in mine.values()]
    levels = [mine for mine in fixed if len(set(mine.values())) == 1]
    if any(len({slope.get(x, 0) for x in level}) > 2 for level in levels for slope in fixed):
        yield (
            "This looks like a growth model, but its factors have no means. For those use "
            "growth(), or function='growth' in compare() and monte_carlo()."
        )


def _all_ordinal(table: ParameterTable) -> bool:
    return bool((table.categories == 0).sum() == len(table.fixed_predictors))


def _idle_options(table: ParameterTable, method: Method, given: Mapping[str, Any]) -> Iterator[str]:
    """Notes on options that are valid but find nothing to act on."""
    corrected = method.scaled_test or any(map(eigenvalue_rule, method.tests))
    if "unstructured" in given.get("h1_information", ()) and not corrected:
        idle = "The option h1_information has no effect on the standard errors or tests"
        if method.se in ("bootstrap", "none"):
            yield f"{idle}: with se='{method.se}' none of them uses it."
        elif method.se == "standard" and method.se_information.hessian:
            yield f"{idle}: the standard errors use the Hessian; add observed_information='h1'."
    if method.ordinal and "omega_information" in given and _all_ordinal(table):
        yield "The option omega_information has no effect: no outcome is continuous."
    derived = dict.fromkeys(row.lhs for row in table.rows if row.derived and row.op == "~~")
    if derived and given.get("bounds") in ("pos.var", "pos.ov.var"):
        yield (
            f"The option bounds has no effect on the residual variance of {listing(derived)}, "
            "which follows from the other parameters. To bound it use parameterization='theta'."
        )
    of_means = [name for name in ("int_ov_free", "int_lv_free") if name in given]
    if given.get("effect_coding") == ("intercepts",):
        of_means.append("effect_coding")
    if of_means and not table.meanstructure:
        yield f"The option {listing(of_means)} has no effect: the model has no mean structure."
