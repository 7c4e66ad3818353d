"""The paragraph for a methods section. Each sentence says only what the fit itself records."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from pumice.analysis.fitted_model import FittedModel
from pumice.analysis.imputed_model import AveragedModel
from pumice.report import journal
from pumice.report.document import Block
from pumice.report.journal import degrees, figure, fraction, series
from pumice.report.rotation_block import rotation_sentence
from pumice.results.paper import wording
from pumice.results.paper.estimates import has_two_levels
from pumice.results.paper.model_fit import ModelFit, srmr_names
from pumice.results.paper.names import Names
from pumice.syntax.statements import Product, as_written, plain
from pumice.version import __version__

if TYPE_CHECKING:
    from pumice.results.fit import Fit

_AT_RANDOM = "which assumes that they are missing at random"
_FIML = f"full information maximum likelihood, {_AT_RANDOM}"
_TWO_STAGE = (
    f"two-stage estimation, {_AT_RANDOM}: the model was fitted to the maximum likelihood "
    "estimates of the means and covariances"
)
_MISSING = {
    "fiml": _FIML,
    "ml.x": _FIML,
    "two.stage": _TWO_STAGE,
    "robust.two.stage": _TWO_STAGE,
    "mi": f"multiple imputation from a joint normal model, {_AT_RANDOM}",
    "pairwise": "pairwise deletion, which assumes that they are missing completely at random",
}
_DROPPED = {
    "listwise deletion": "by listwise deletion",
    "not in group_label": "in other groups",
}
_ROLES = {
    "saturated correlates": "in a saturated-correlates model",
    "in stage one": "in the first stage",
}
_INFORMATION = {"first.order": "first-order"}


def methods_paragraph(fit: "Fit", names: Names) -> Block:
    model, two_level = fit._model, has_two_levels(fit)
    sentences = [
        *_estimation(model, names),
        rotation_sentence(model.table.exploratory, names),
        *_sample(model, names, two_level),
        *_missing_values(model, names),
        wording.standard_errors(model, two_level) or _information(model),
        f"The random seed was {fit.seed}." * (fit.seed is not None),
        *(_model_fit(ModelFit.of(fit)) if model.has_statistic else ()),
        wording.inadmissible(model),
    ]
    return Block("paragraph", text=" ".join(filter(None, sentences)))


def _estimation(model: FittedModel, names: Names) -> Iterator[str]:
    method = model.method
    wishart = ", with the Wishart likelihood" * (method.wishart and model.estimator.name == "ML")
    yield (
        f"The model was estimated by {wording.estimator_name(model)} ({method.estimator.upper()}"
        f"{wishart}) in pumice {__version__}."
    )
    if ordinal := wording.ordinal_variables(model, names):
        theta = not any(row.derived and row.op == "~~" for row in model.table.rows)
        yield (
            f"It treated {ordinal} as ordinal, with a probit link and the "
            f"{'theta' if theta else 'delta'} parameterization."
        )


def _sample(model: FittedModel, names: Names, two_level: bool) -> Iterator[str]:
    sample, size = model.sample, wording.sample_size(model, names)
    if sample.source is None:
        yield f"The data were summary statistics, with {size}."
        return
    yield f"The sample size was {size}{', modelled at two levels' * two_level}."
    if dropped := sum(count for _, count in sample.dropped):
        reasons = [f"{n:,} {_DROPPED.get(why, f'with {why}')}" for why, n in sample.dropped]
        yield f"Of {sample.nobs + dropped:,} cases, the analysis left out {series(reasons)}."
    if weights := sample.design.sampling_weights:
        yield f"Cases were weighted by {names(weights)}."
    yield wording.prior_standardization(model, names)


def _missing_values(model: FittedModel, names: Names) -> Iterator[str]:
    sample, source = model.sample, model.sample.source
    if source is None:
        return
    used = np.concatenate([group.positions for group in sample.groups])
    modelled = source.names[: source.modelled]
    measured = {plain(name): j for j, name in enumerate(modelled) if not isinstance(name, Product)}
    missing = source.lacking[used][:, [*measured.values()]]
    own = (
        np.ones(source.missing.shape) if source.omitted is None else ~source.omitted[source.groups]
    )
    share = missing.sum() / own[used][:, [*measured.values()]].sum()
    if missing.any():
        kind = "mi" if isinstance(model, AveragedModel) else model.method.missing
        cases = int(missing.any(axis=1).sum())
        yield (
            f"In the model's variables {_percent(share)} of the values were missing, in "
            f"{cases:,} {'case' if cases == 1 else 'cases'} ({_percent(cases / len(used))})."
        )
        yield f"Missing values were handled by {_MISSING.get(kind, model.ingredients.stage.name)}."
    elif not (source.imputed or sample.dropped):
        yield "The model's variables had no missing values."
    if auxiliaries := [names(name) for name in as_written(sample.auxiliaries)]:
        role = model.ingredients.stage.auxiliary_role
        subject = "variables {} were" if auxiliaries[1:] else "variable {} was"
        subject = subject.format(series(auxiliaries))
        yield f"The auxiliary {subject} included {_ROLES.get(role, role)}."
    yield wording.pooling(model)


def _percent(share: float) -> str:
    return f"{100 * share:.1f}%" if share >= 0.0005 else "under 0.1%"


def _information(model: FittedModel) -> str:
    if model.method.se == "none" or model.estimator.fixed_weight:
        return ""
    kind = model.estimator.information_words()[1]
    return f"Standard errors are based on the {_INFORMATION.get(kind, kind)} information."


def _model_fit(reported: ModelFit) -> Iterator[str]:
    test, measures = reported.test, reported.measures
    if not reported.model.ingredients.df:
        yield "The model has no degrees of freedom, so its fit cannot be tested."
        return
    if math.isfinite(test.pvalue):
        yield (
            f"The {reported.statistic + ' ' if reported.statistic else ''}test of model fit gave "
            f"χ²({degrees(test.df)}) = {figure(test.stat, 2)}, {journal.p_statement(test.pvalue)}."
        )
    else:
        yield "No χ² test of model fit was available."
    for name, (further, least) in reported.further_tests.items():
        if math.isfinite(further.pvalue):
            yield f"The {name} test gave {journal.p_statement(further.pvalue, least)}."
    ends = (fraction(measures[f"rmsea_ci_{end}"], 3) for end in ("lower", "upper"))
    after = {"rmsea": f" (90% CI {journal.interval(*ends)})"}
    form = reported.form or "uncorrected" * (reported.statistic == "uncorrected")
    labels = {name: f"{form} {name.upper()}".strip() for name in ("cfi", "tli", "rmsea")}
    indices = [
        f"{label} = {fraction(measures[name], 3)}{after.get(name, '')}"
        for name, label in (labels | srmr_names([reported])).items()
        if math.isfinite(measures[name])
    ]
    yield f"The fit indices were {series(indices)}." * bool(indices)
