"""Testing nested models, and the ladder of measurement invariance."""

from dataclasses import replace
from itertools import pairwise
from typing import Any, Unpack

import numpy as np
import pandas as pd

from pumice.analysis import Study
from pumice.api.fitting import fit_quietly, lists_options
from pumice.arrays import NotComputable
from pumice.errors import ModelError, OptionError
from pumice.inference.assessment import Assessment
from pumice.inference.fit_measures import information_criteria
from pumice.inference.model_tests import NAN, chi_square_tail
from pumice.inference.nested import bootstrap_difference, check_comparable, scaled_difference
from pumice.options import FitOptions, as_list, choose, spell_out
from pumice.results.fit import Fit
from pumice.results.invariance import Invariance
from pumice.runtime import one_blas_thread, warn

_SCALED = ("satorra.bentler.2001", "satorra.bentler.2010")
_LEVELS = {
    "configural": (),
    "metric": ("loadings",),
    "scalar": ("loadings", "intercepts"),
    "strict": ("loadings", "intercepts", "residuals"),
}


def lr_test(
    *fits: Fit,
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
        Fits to the same data by the same method, in any order. That they are nested is for you to
        make sure.
    method
        ``"standard"``, ``"satorra.bentler.2001"`` (the default for fits with a scaled test),
        ``"satorra.bentler.2010"`` or ``"bollen.stine"``.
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
    if len(fits) < 2 or not all(isinstance(fit, Fit) for fit in fits):
        raise OptionError("lr_test takes two or more fits, such as lr_test(fit0, fit1).")
    resampling = spell_out(
        {"bootstrap": bootstrap, "seed": seed, "n_jobs": n_jobs, "progress": progress}
    )
    with one_blas_thread:
        table = _differences(
            {f"fit {i + 1}": fit._model for i, fit in enumerate(fits)}, method, resampling
        )
    warn(table.attrs["notes"])
    return table


def _differences(
    models: dict[str, Assessment], method: str | None, resampling: dict[str, Any]
) -> pd.DataFrame:
    first = next(iter(models.values()))
    for name, model in models.items():
        check_comparable(first.solution, model.solution)
        if not (model.sound and np.isfinite(model.tests["standard"].stat)):
            raise ModelError(
                f"There is no test statistic for {name}, so it cannot be compared. See its notes, "
                "and fit without test='none'."
            )
    method = _difference_method(first, method, resampling)
    names = sorted(models, key=lambda name: models[name].ingredients.df)
    rows, notes = [], []
    for name in names:
        criteria, test = information_criteria(models[name]), models[name].tests["standard"]
        rows.append(
            [test.df, criteria.get("aic", NAN), criteria.get("bic", NAN), test.stat, NAN, NAN, NAN]
        )
    for row, (wide, narrow) in zip(rows[1:], pairwise(names), strict=True):
        fuller, restricted = models[wide], models[narrow]
        stat = restricted.tests["standard"].stat - fuller.tests["standard"].stat
        row[5] = gap = restricted.ingredients.df - fuller.ingredients.df
        try:
            if not gap:
                raise NotComputable(
                    "they have the same degrees of freedom, so neither is nested in the other"
                )
            if stat < -1e-4:
                raise NotComputable(
                    "the model with fewer parameters fits better, so it is not nested in the "
                    "other or one fit is a local optimum"
                )
            row[4] = max(stat, 0) / (
                scaled_difference(restricted, fuller, method) if method in _SCALED else 1
            )
            row[6] = chi_square_tail(row[4], gap)
            if method == "bollen.stine":
                settings = replace(restricted.method, **resampling)
                row[6], account = bootstrap_difference(
                    restricted.solution, fuller.solution, settings
                )
                notes += account
        except NotComputable as reason:
            row[4] = row[6] = NAN
            notes.append(f"There is no test of {narrow} against {wide}: {reason}.")
    if first.method.two_stage and first.method.estimator != "wls":
        notes += ["The difference of two-stage statistics is uncorrected, and too large."] * (
            method == "standard"
        )
    table = pd.DataFrame(
        rows, names, ["df", "aic", "bic", "chisq", "chisq_diff", "df_diff", "pvalue"]
    )
    table.attrs = {"method": method, "notes": tuple(notes)}
    if first.method.two_stage and first.method.estimator != "wls":
        table.columns.name = "chisq is uncorrected"
    return table


def _difference_method(model: Assessment, method: str | None, resampling: dict[str, Any]) -> str:
    scaled = model.method.scaled_test is not None
    if method is None:
        method = _SCALED[0] if scaled else "standard"
    method = choose(
        "method", method, ("standard", *_SCALED, "bollen.stine"), bootstrap="bollen.stine"
    )
    if method in _SCALED and not scaled:
        raise OptionError(
            f"method='{method}' needs fits with a scaled test, such as estimator='MLR'."
        )
    if method == "standard" and model.method.estimator == "uls":
        raise OptionError(
            "A difference of ULS statistics is no χ². Fit with test='satorra.bentler'."
        )
    if resampling and method != "bollen.stine":
        raise OptionError(f"{next(iter(resampling))} applies to method='bollen.stine' only.")
    if method == "bollen.stine" and model.ingredients.sample.source is None:
        raise OptionError("method='bollen.stine' needs fits to rows of data.")
    return method


@lists_options
def invariance(
    model: str,
    data: Any = None,
    *,
    levels: Any = None,
    method: str | None = None,
    **options: Unpack[FitOptions],
) -> Invariance:
    """Fit the configural, metric, scalar and strict models, and test each against the one before.

    Parameters
    ----------
    model, data
        As for `cfa`.
    group
        The column that holds the groups.
    levels
        Some of the four levels; by default all.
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
    if options.get("group_equal") is not None:
        raise OptionError("invariance sets group_equal itself. Leave it out.")
    wanted = {
        choose("levels", level, list(_LEVELS), weak="metric", strong="scalar")
        for level in as_list(_LEVELS if levels is None else levels)
    }
    if len(wanted) < 2:
        raise OptionError("levels must name at least two of configural, metric, scalar and strict.")
    with one_blas_thread:
        study, fits = Study.of(model, data, options), {}
        if study.groups < 2:
            raise OptionError(
                "invariance needs at least two groups. Name their column with group=."
            )
        for level, equal in _LEVELS.items():
            if level in wanted:
                partial = options.get("group_partial") if equal else None
                fits[level] = fit_quietly(
                    study, "cfa", {**options, "group_equal": equal, "group_partial": partial}
                )
        tested = {
            level: fit._model
            for level, fit in fits.items()
            if fit._model.sound and np.isfinite(fit._model.tests["standard"].stat)
        }
        if len(tested) < 2:
            raise ModelError(
                "Fewer than two of the models have a test. "
                + " ".join(next(iter(fits.values())).notes)
            )
        result = Invariance(fits, _differences(tested, method, {}))
        warn(result.notes)
        return result
