"""Testing nested models, and the ladder of measurement invariance."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, Unpack

import numpy as np
import pandas as pd

from pumice.analysis.fitted_model import FittedModel
from pumice.analysis.model_and_data import ModelAndData
from pumice.api.fitting import lists_options, sem
from pumice.api.ladder import AcrossGroups, choose_levels, distinct_levels
from pumice.api.over_time import OverTime
from pumice.api.shared_help import explained_as
from pumice.arrays import NotComputable
from pumice.errors import ModelError, OptionError
from pumice.follow_up.nested import check_comparable, likelihood_basis
from pumice.inference.fit_measures import information_criteria
from pumice.inference.model_tests import TestedModel
from pumice.options import (
    SMALL_SAMPLE_TESTS,
    FitOptions,
    choose,
    is_default,
    is_small_sample_test,
    spell_out,
)
from pumice.report.readable import ReadableFrame
from pumice.results.comparison import Comparison
from pumice.results.fit import Fit
from pumice.results.invariance import Invariance, Level
from pumice.runtime import one_blas_thread, warn

_SCALED = ("satorra.bentler.2001", "satorra.bentler.2010", "satorra.2000")
_METHODS = ("standard", *_SCALED, *SMALL_SAMPLE_TESTS, "bollen.stine")
_COLUMNS = ["df", "aic", "bic", "chisq", "chisq_diff", "df_diff", "pvalue"]
_RESAMPLING = ("bootstrap", "seed", "n_jobs", "progress")


def lr_test(
    *fits: Fit | Sequence[Fit] | Mapping[str, Fit],
    method: str | None = None,
    bootstrap: int | None = None,
    seed: int | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Test each of several nested models against the next fuller one.

    Parameters
    ----------
    *fits
        Fits to the same data by the same method, in any order, or one list or dict of them. That
        they are nested is for you to make sure.
    method
        ``"standard"``, ``"satorra.bentler.2001"`` (the default for fits with a scaled test),
        ``"satorra.bentler.2010"``, ``"satorra.2000"`` (scaled and shifted; the default for ordinal
        fits), ``"bollen.stine"``, or a test for small samples such as ``"scaled.score"`` or
        ``"peba4"`` (the default for fits that have one).
    bootstrap, seed, n_jobs, progress
        For ``"bollen.stine"``, as in `sem`.

    Returns
    -------
    pandas.DataFrame
        A row for each fit, most restricted last and numbered as passed. ``attrs`` holds the
        ``method`` and any ``notes``, which are also raised as warnings.

    Examples
    --------
    >>> import pumice
    >>> data = pumice.datasets.load("holzinger_swineford")
    >>> model = "visual =~ x1 + x2 + x3; speed =~ x7 + x8 + x9"
    >>> table = pumice.lr_test(pumice.cfa(model, data), pumice.cfa(model, data, orthogonal=True))
    >>> table["df_diff"].tolist()
    [nan, 1.0]
    """
    if len(fits) == 1 and isinstance(fits[0], list | tuple):
        fits = tuple(fits[0])
    named: dict[str, Any] = {f"fit {i + 1}": fit for i, fit in enumerate(fits)}
    if len(fits) == 1 and isinstance(fits[0], Mapping):
        named = dict(fits[0])
    if len(named) < 2 or not all(isinstance(fit, Fit) for fit in named.values()):
        raise OptionError("lr_test takes two or more fits, such as lr_test(fit0, fit1).")
    given = {"bootstrap": bootstrap, "seed": seed, "n_jobs": n_jobs, "progress": progress}
    resampling = spell_out(given)
    with one_blas_thread:
        table = _differences({name: fit._model for name, fit in named.items()}, method, resampling)
    warn(table.attrs["notes"])
    return table


def _testable(model: FittedModel) -> bool:
    return model.ingredients.sound and model.has_statistic


def _differences(
    models: Mapping[str, FittedModel], method: str | None, resampling: dict[str, Any]
) -> pd.DataFrame:
    first = next(iter(models.values()))
    for name, model in models.items():
        check_comparable(first, model)
        if not _testable(model):
            raise ModelError(
                f"There is no test statistic for {name}, so it cannot be compared. See its notes, "
                "and fit without test='none'."
            )
    method = _difference_method(first, method, resampling)
    fullest = min(models.values(), key=lambda model: model.ingredients.df)
    given, models = models, {name: fullest.alike(model) for name, model in models.items()}
    names = sorted(models, key=lambda name: models[name].ingredients.df)
    rows = [
        information_criteria(models[name]) | {"df": test.df, "chisq": test.stat}
        for name, test in ((name, models[name].tests["standard"]) for name in names)
    ]
    notes = [
        f"For this test {name} was fitted again, to the imputations of the fullest model."
        for name in names
        if models[name] is not given[name]
    ]
    for row, (wide, narrow) in zip(rows[1:], pairwise(names), strict=True):
        row["df_diff"] = models[narrow].ingredients.df - models[wide].ingredients.df
        try:
            found = models[narrow].difference(models[wide], method, resampling)
            row["chisq_diff"], row["pvalue"], account = found
            notes += account
        except NotComputable as reason:
            notes.append(f"There is no test of {narrow} against {wide}: {reason}.")
    table = ReadableFrame(rows, names, _COLUMNS)
    if len({likelihood_basis(model) for model in models.values()}) > 1:
        table[["aic", "bic"]] = np.nan
        notes.append("The fits fix different predictors, so their AIC and BIC are not comparable.")
    if first.estimator.uncorrected:
        table.columns.name = "chisq is uncorrected"
    if method == "standard":
        notes += _plain_difference_notes(first)
    table.attrs = {"method": method, "notes": tuple(notes)}
    return table


def _plain_difference_notes(model: TestedModel) -> list[str]:
    sample, remedy = model.sample, "Leave out method= for the scaled difference."
    if model.estimator.uncorrected and sample.incomplete[: sample.modelled].any():
        return [f"The difference of two-stage statistics is uncorrected, and too large. {remedy}"]
    unmodelled = sample.design.cluster and model.table.variables.levels == 1
    survey = unmodelled or sample.design.sampling_weights
    if survey and not model.estimator.efficient_weight:
        return [f"With clusters or weights the plain difference is no chi-square. {remedy}"]
    return []


def _check_small_sample_test(model: TestedModel, name: str) -> None:
    if model.sample.source is None:
        raise OptionError(f"method='{name}' needs the rows. Pass data in place of sample_cov.")
    if name == "scaled.score" and (model.estimator.fixed_weight or model.method.wishart):
        raise OptionError(
            "method='scaled.score' needs maximum likelihood, and not Wishart's. Use an eigenvalue "
            "test, such as method='peba4'."
        )


def _difference_method(model: TestedModel, method: str | None, resampling: dict[str, Any]) -> str:
    scaled = model.method.scaled_test is not None
    if is_default("method", method):
        usual = "satorra.2000" if model.method.ordinal else _SCALED[0]
        method = model.method.small_sample_test or (usual if scaled else "standard")
    method = choose("method", method, _METHODS, bootstrap="bollen.stine")
    if method in _SCALED and not scaled:
        raise OptionError(
            f"method='{method}' needs fits with a scaled test, such as estimator='MLR'."
        )
    if is_small_sample_test(method):
        _check_small_sample_test(model, method)
    if method == "standard" and not model.estimator.chi_square:
        raise OptionError(
            f"A difference of {model.estimator.name} statistics is no χ². Fit with a scaled test, "
            "such as test='satorra.bentler', and leave out method=."
        )
    if resampling and method != "bollen.stine":
        raise OptionError(f"{next(iter(resampling))} applies to method='bollen.stine' only.")
    if method == "bollen.stine" and model.table.is_ordinal:
        raise OptionError(
            "method='bollen.stine' is for continuous variables: categories cannot be transformed "
            "to fit a model. Leave out method=."
        )
    if method == "bollen.stine" and model.sample.source is None:
        raise OptionError("method='bollen.stine' needs fits to rows of data.")
    return method


@explained_as(sem, without=["group_equal"])
@lists_options
def invariance(
    model: str,
    data: Any = None,
    *,
    levels: Any = None,
    method: str | None = None,
    occasions: Mapping[str, Sequence[str]] | None = None,
    long_partial: str | Sequence[str] | None = None,
    **options: Unpack[FitOptions],
) -> Invariance:
    """Fit the configural, metric, scalar and strict models, and test each against the one before.

    Parameters
    ----------
    occasions
        For invariance over time, with or without groups, each factor's names in the model:
        ``{"mood": ["mood1", "mood2"]}``. Their indicators are matched by order, unless listed in
        the same way, and each item's residuals covary across occasions.
    long_partial
        Parameters that may differ from those of the other occasions, such as ``"sad2 ~ 1"``.
    levels
        Some of the four levels; by default all. With ordinal items they are ``"configural"``,
        ``"thresholds"``, ``"loadings"`` (or metric), ``"intercepts"`` (scalar) and ``"residuals"``
        (strict), and the parameterization is theta unless you give another.
    method
        As for `lr_test`.
    **options
        Options of `cfa`. ``group_partial`` frees parameters at every level.

    Examples
    --------
    >>> import pumice
    >>> model = "visual =~ x1 + x2 + x3; textual =~ x4 + x5 + x6"
    >>> data = pumice.datasets.load("holzinger_swineford")
    >>> result = pumice.invariance(model, data, group="school")
    >>> result.table["df"].tolist()
    [16, 20, 24, 30]
    """
    if not is_default("group_equal", options.get("group_equal")):
        raise OptionError("invariance sets group_equal itself. Leave it out.")
    if spell_out(options).get("std_ov"):
        raise OptionError(
            "std_ov would remove the differences that invariance tests. Leave it out."
        )
    shared, resampling = dict(options), {}
    if not is_default("method", method) and choose("method", method, _METHODS) == "bollen.stine":
        resampling = spell_out({name: shared.get(name) for name in _RESAMPLING})
        shared |= {} if shared.get("se") == "bootstrap" else {"bootstrap": None}
    with one_blas_thread:
        problem, fits, texts = ModelAndData.of(model, data, shared), {}, {}
        if occasions is None:
            design: AcrossGroups | OverTime = AcrossGroups.of(problem, shared, long_partial)
        elif problem.statements.two_level or problem.statements.blocks:
            raise OptionError(
                "occasions= is for a model without level: or group: blocks. Write the equalities "
                "with labels, and compare the fits with lr_test."
            )
        else:
            partial = {"group_partial": shared.get("group_partial"), "long_partial": long_partial}
            design = OverTime.of(problem, occasions, **partial)
        ladder, notes = choose_levels(problem, levels, shared)
        for level, own in ladder.items():
            fits[level], texts[level] = design.fit(
                shared | own, [*ladder.values()][-1]["group_equal"]
            )
        fits, skipped = distinct_levels(problem, fits)
        tested = {level: fit._model for level, fit in fits.items() if _testable(fit._model)}
        if len(tested) < 2:
            reasons = (*skipped, *Comparison(fits).notes) or ("Fit without test='none'.",)
            raise ModelError(" ".join(["Fewer than two of the models have a test.", *reasons]))
        for before, fitted in pairwise(tested.values()):
            fitted.share_baseline(before)
        differences = _differences(tested, method, resampling)
        differences.attrs["notes"] += (*notes, *skipped)
        added, earlier = {}, set[str]()
        for level, fit in fits.items():
            kinds = set(ladder[level]["group_equal"])
            twins = design.equalities(fit._model.table, kinds - earlier).twins
            added[level], earlier = Level(texts[level], twins), kinds
        result = Invariance(fits, differences, added, design.occasions.items)
        warn(result.notes)
        return result
