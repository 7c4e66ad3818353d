"""A fit's method in the words of a paper."""

from pumice.analysis.fitted_model import FittedModel
from pumice.analysis.imputed_model import AveragedModel, PooledModel
from pumice.options import eigenvalue_rule
from pumice.report.journal import N, series
from pumice.results.paper.names import Names

_ESTIMATORS = {
    "ML": "maximum likelihood",
    "GLS": "generalized least squares",
    "ULS": "unweighted least squares",
    "WLS": "weighted least squares",
    "DWLS": "diagonally weighted least squares",
}
_ERRORS = {
    "robust.huber.white": "robust (Huber–White)",
    "robust.sem": "robust (sandwich)",
    "two.stage": "normal-theory sandwich estimates",
    "robust.two.stage": "robust (sandwich)",
}
_TESTS = {
    "satorra.bentler": "Satorra–Bentler scaled",
    "yuan.bentler": "Yuan–Bentler scaled",
    "yuan.bentler.mplus": "Yuan–Bentler scaled",
    "scaled.shifted": "scaled and shifted",
    "mean.var.adjusted": "mean- and variance-adjusted",
    "browne.residual.nt": "normal-theory residual-based",
    "browne.residual.adf": "distribution-free residual-based",
    "scaled.score": "scaled score",
    "bollen.stine": "Bollen–Stine bootstrap",
    "satorra.bentler.2001": "Satorra–Bentler (2001) scaled",
    "satorra.bentler.2010": "Satorra–Bentler (2010) scaled",
    "satorra.2000": "Satorra (2000) scaled and shifted",
}
_INTERVALS = {
    "perc": "percentile",
    "norm": "normal",
    "basic": "basic",
    "bca.simple": "bias-corrected",
    "bca": "bias-corrected and accelerated",
}


def estimator_name(model: FittedModel) -> str:
    return _ESTIMATORS.get(model.estimator.name, model.estimator.name)


def test_name(name: str) -> str:
    """What goes before "test" or "statistic"."""
    if eigenvalue_rule(name):
        return f"eigenvalue ({name.replace('eba', 'EBA').replace('ols', 'OLS')})"
    return _TESTS.get(name, name)


def interval_name(model: FittedModel, boot_ci_type: str | None) -> str:
    return f"{_INTERVALS[model.distribution.interval_kind(boot_ci_type)]} bootstrap"


def sample_size(model: FittedModel, names: Names) -> str:
    groups, column = model.sample.groups, model.sample.design.group
    sizes = [f"{names.group(group.label, column)}: {group.nobs:,}" for group in groups]
    total = f"{N} = {model.sample.nobs:,}" + f" ({'; '.join(sizes)})" * (len(groups) > 1)
    clusters = sum(group.clusters for group in groups)
    return total + f", in {clusters:,} clusters" * bool(clusters)


def prior_standardization(model: FittedModel, names: Names) -> str:
    """A sentence on what ``std_ov`` did to the data; empty without it."""
    source = model.sample.source
    if source is None or source.standardization is None:
        return ""
    means, deviations = source.standardization
    changed = ((means != 0) | (deviations != 1)).any(axis=0)[: source.modelled]
    rescaled = [names(name) for name, is_so in zip(source.names, changed, strict=False) if is_so]
    subject = "all observed variables" if changed.all() else series(rescaled)
    within = " within groups" * (len(model.sample.groups) > 1)
    return f"The scores of {subject} were standardized{within} before the fit." * bool(rescaled)


def standard_errors(model: FittedModel, two_level: bool) -> str:
    """A sentence on those that are not the plain ones of their estimator; else empty."""
    se, draws = model.method.se, model.distribution.draws
    clustered = bool(model.sample.design.cluster)
    if draws is not None:
        failed, total = int(draws.failed.sum()), len(draws.failed)
        source = f"{total - failed:,} bootstrap samples" + " of clusters" * clustered
        return f"Standard errors are from {source}{f' ({failed:,} more failed)' * bool(failed)}."
    if se == "none":
        return ""
    if clustered and not two_level:
        return "Standard errors are cluster-robust."
    return f"Standard errors are {_ERRORS[se]}." if se in _ERRORS else ""


def pooling(model: FittedModel) -> str:
    """A sentence on how imputed sets were combined; empty without any."""
    if not isinstance(model, AveragedModel):
        return ""
    m = model.completed.m
    if not isinstance(model, PooledModel):
        return f"The model was fitted to statistics averaged over {m:,} imputed data sets."
    failed = m - len(model.sets)
    return (
        f"Estimates from {m - failed:,} imputed data sets were pooled by Rubin's rules"
        f"{f' ({failed:,} more gave no estimates)' * bool(failed)}."
    )


def ordinal_variables(model: FittedModel, names: Names, most: int = 8) -> str:
    """Those of the model by name, or their number if they are many; empty without any."""
    sample = model.sample
    categories = sample.source.categories if sample.source else {}
    ordinal = [names(name) for name in sample.names[: sample.modelled] if name in categories]
    if len(ordinal) == sample.modelled:
        return "all observed variables"
    return series(ordinal) if len(ordinal) <= most else f"{len(ordinal)} variables"


def inadmissible(model: FittedModel, whose: str = "The solution") -> str:
    return f"{whose} is inadmissible, and should not be interpreted." * model.estimates.improper
