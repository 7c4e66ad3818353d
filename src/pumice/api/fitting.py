"""Fitting a model, and reading one without data."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import Any, TypeVar, Unpack

from pumice.analysis.blocks import unfixable_predictors
from pumice.analysis.model_and_data import ModelAndData
from pumice.analysis.model_text import read_model
from pumice.api.shared_help import explained_as
from pumice.defaults import PRESETS, Situation, resolve_missing, resolve_table
from pumice.errors import ModelError, OptionError, listing
from pumice.model.completion import build_table
from pumice.model.variables import find_variables
from pumice.options import FitOptions, TableOptions, choose, spell_out
from pumice.results.fit import Fit
from pumice.results.parsed import Model
from pumice.runtime import one_blas_thread, warn

_Function = TypeVar("_Function", bound=Callable[..., Any])


def lists_options(function: _Function) -> _Function:
    """Spell out ``**options`` in the signature, so that `help` and notebooks show each one."""
    signature = inspect.signature(function)
    named = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
    options = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None)
        for name in FitOptions.__annotations__
        if name not in signature.parameters
    ]
    function.__signature__ = signature.replace(parameters=named + options)  # type: ignore[attr-defined]
    return function


def fit_quietly(problem: ModelAndData, function: str, options: Mapping[str, Any]) -> Fit:
    """A fit whose caveats stay in its notes."""
    fitted = problem.fit(function, options)
    _ = fitted.notes  # which computes the standard errors and tests
    return Fit(fitted)


@one_blas_thread
def _fit(function: str, model: str, data: Any, options: Mapping[str, Any]) -> Fit:
    fitted = ModelAndData.of(model, data, options).fit(function, options)
    warn(fitted.notes)
    return Fit(fitted)


@lists_options
def sem(model: str, data: Any = None, **options: Unpack[FitOptions]) -> Fit:
    """Fit a structural equation model, with the defaults of lavaan's ``sem``.

    Parameters
    ----------
    model
        lavaan's model syntax: ``f =~ x1 + x2`` for a factor, ``y ~ x`` for a regression, ``x ~~ y``
        for a covariance and ``ab := a*b`` for a defined parameter; and ``auxiliary = z1 + z2``.
    data
        A pandas or polars DataFrame, a dict of arrays, or the path of a file; or a list of
        imputed sets.
    missing
        ``"auto"`` (FIML if there are missing values or auxiliaries), ``"fiml"``, ``"ml.x"``,
        ``"two.stage"``, ``"robust.two.stage"``, ``"mi"`` (multiple imputation) or ``"listwise"``.
        With ordinal variables ``"mi"`` (the default with auxiliaries or incomplete predictors),
        ``"pairwise"`` or ``"listwise"``.
    imputations, imputation, pool
        The number of sets to draw; the column that numbers stacked sets; and how sets are combined:
        ``"D4"``, ``"D3"``, ``"D2"`` or ``"moments"``.
    estimator
        ``"ML"``, ``"MLR"``, ``"MLM"``, ``"MLMV"``, ``"MLMVS"``, ``"MLF"``, ``"GLS"``, ``"ULS"`` or
        ``"WLS"``. With ordinal variables, ``"WLSMV"`` (the default), ``"WLSM"``, ``"WLSMVS"``,
        ``"DWLS"``, ``"ULSMV"``, ``"ULSM"``, ``"ULS"`` or ``"WLS"``. For continuous variables the
        default is ML, and MLR makes its standard errors and test robust to non-normality.
    ordered
        The names of the binary and ordinal variables, or ``True`` for all observed outcomes and
        indicators.
    parameterization, conditional_x
        For ordinal variables: ``"delta"`` or ``"theta"``, and whether to fit given the predictors
        (the default) or to model them.
    auxiliary
        Columns outside the model that help to predict its missing values. They are added to those
        of the model's clause.
    se, test
        The kind of standard error, such as ``"bootstrap"``, and one or several tests. In small
        samples add ``test="scaled.score"``, or an eigenvalue test such as ``"peba4"``.
    scaled_test
        ``"rls"`` has the scaled and eigenvalue tests correct the RLS statistic.
    bootstrap, seed
        The number of bootstrap draws (1,000), and the seed of the draws or imputations.
    group, group_label, group_partial
        The column that holds the groups; the groups to use, in order; and the parameters that
        stay free to differ, such as ``"x3 ~ 1"``.
    group_equal
        What is equal across groups, such as ``["loadings", "intercepts"]``.
    cluster, sampling_weights
        The columns that hold the clusters, for cluster-robust inference, and the rows' weights.
    std_lv, orthogonal
        Fix the factors' variances at 1, and not their first loadings; fix their covariances at 0.
    meanstructure, fixed_x
        Whether to model the means; whether to take the observed predictors' moments as given.
    na_values
        The codes that stand for a missing value, such as ``-99``.
    sample_cov, sample_mean, sample_nobs
        A covariance matrix, the means and the number of cases, in place of ``data``.
    rotation, rotation_args, rotation_se
        For ``efa()`` blocks: ``"geomin"`` (the default) or another of ``docs/exploratory.md``; a
        dict of its settings; and ``"delta"`` standard errors, not lavaan's approximate
        ``"bordered"`` ones.
    mimic
        ``"Mplus"`` or ``"EQS"`` fills in that program's defaults, and a note says which.
    rstarts
        A number of random starts to add. A note says how many reached the best optimum.
    **options
        The rest of lavaan's options in snake case; the manual's API page lists them all.

    Returns
    -------
    Fit
        Also when it did not converge: see its ``converged`` and ``notes``.

    Raises
    ------
    PumiceError
        If the model, the data or the options are at fault. The message gives the remedy.

    Examples
    --------
    >>> import pumice
    >>> model = '''
    ...     Ozone ~ b*Temp + Solar.R
    ...     Temp ~ a*Solar.R
    ...     indirect := a*b
    ...     auxiliary = Wind
    ... '''
    >>> fit = pumice.sem(model, pumice.datasets.load("airquality"))
    >>> fit.nobs, fit.converged
    (153, True)
    """
    return _fit("sem", model, data, options)


@explained_as(sem, "Returns", "Raises")
@lists_options
def cfa(model: str, data: Any = None, **options: Unpack[FitOptions]) -> Fit:
    """Fit a confirmatory factor model. Each first loading is 1, and the factors covary.

    Examples
    --------
    >>> import pumice
    >>> model = "visual =~ x1 + x2 + x3; textual =~ x4 + x5 + x6; speed =~ x7 + x8 + x9"
    >>> pumice.cfa(model, pumice.datasets.load("holzinger_swineford"))
    <Fit: ML, complete data, 301 rows, 21 parameters, chi-square 85.306 on 24 df>
    """
    return _fit("cfa", model, data, options)


@explained_as(sem, "Returns", "Raises")
@lists_options
def growth(model: str, data: Any = None, **options: Unpack[FitOptions]) -> Fit:
    """Fit a latent growth model: as `sem`, with free factor means and intercepts of zero.

    Examples
    --------
    >>> import pumice
    >>> model = "i =~ 1*t1 + 1*t2 + 1*t3 + 1*t4; s =~ 0*t1 + 1*t2 + 2*t3 + 3*t4"
    >>> round(float(pumice.growth(model, pumice.datasets.load("growth")).coef()["s~1"]), 3)
    1.006
    """
    return _fit("growth", model, data, options)


@explained_as(sem, "Returns", "Raises")
@lists_options
def lavaan(model: str, data: Any = None, **options: Unpack[FitOptions]) -> Fit:
    """Fit a model as it is written: as `sem`, with every ``auto_*`` option off.

    Examples
    --------
    >>> import pumice
    >>> data = pumice.datasets.load("holzinger_swineford")
    >>> list(pumice.lavaan("x1 ~ x2; x1 ~~ x1", data).coef().index)
    ['x1~x2', 'x1~~x1']
    """
    return _fit("lavaan", model, data, options)


def parse(model: str, *, function: str = "sem", **options: Unpack[FitOptions]) -> Model:
    """Read a model without data, and fill in its defaults.

    Parameters
    ----------
    model
        The model text.
    function
        Whose defaults to use: ``"cfa"``, ``"sem"``, ``"growth"`` or ``"lavaan"``.
    **options
        ``auxiliary``, ``constraints``, and options that shape the parameters, such as ``std_lv``.

    Examples
    --------
    >>> import pumice
    >>> model = pumice.parse("f =~ x1 + x2 + x3; auxiliary = age")
    >>> model.observed, model.auxiliary
    (('x1', 'x2', 'x3'), ('age',))
    """
    given = spell_out(options)
    statements = read_model(model, given)
    shaping = {f.name for f in fields(TableOptions)} - {"group_equal", "group_partial"}
    if needing_data := set(given) - shaping - {"auxiliary", "constraints"}:
        raise OptionError(
            f"{listing(sorted(needing_data))} needs data. Leave it out, or fit the model."
        )
    clause = statements.auxiliaries
    unfixable = unfixable_predictors(statements, find_variables(statements.relations))
    situation = Situation(
        auxiliaries=bool(clause), intercepts=statements.has_intercepts, unfixable=unfixable
    )
    groups = statements.groups
    given |= ({"group": ""} if groups > 1 else {}) | (
        {"cluster": ""} if statements.two_level else {}
    )
    function = choose("function", function, list(PRESETS))
    chosen = resolve_table(function, given, resolve_missing(given, situation), situation)
    table = build_table(statements, chosen, groups)
    if both := [member.first for member in clause if member.first in table.variables.all]:
        raise ModelError(
            f"The auxiliary {listing(both)} is also in the model, as an observed or latent "
            "variable. Remove it from the auxiliaries."
        )
    return Model(statements, table)
