"""The one place where the options become an estimator."""

from collections.abc import Callable
from typing import Any

from pumice.estimators.estimator import Estimator
from pumice.estimators.fiml import Fiml, IncompleteRows
from pumice.estimators.least_squares import Gls, Uls, Wls
from pumice.estimators.maximum_likelihood import MaximumLikelihood, sample_moments
from pumice.estimators.saturated_correlates import SaturatedCorrelates
from pumice.estimators.two_level import TwoLevel
from pumice.estimators.two_stage import EmEstimates, TwoStage
from pumice.estimators.wlsmv import Dwls, OrdinalUls, OrdinalWls
from pumice.model.table import ParameterTable
from pumice.moments.averaged import NAME, Averaged, AveragedResponses
from pumice.moments.first_stage import FirstStage
from pumice.moments.level_moments import LevelMoments
from pumice.moments.observations import Observations
from pumice.moments.ordinal_statistics import PairwiseStatistics
from pumice.optimise.minimiser import Effort
from pumice.options import ORDINAL_ESTIMATORS, Method


def _direct(stage: IncompleteRows, method: Method) -> Estimator:
    return (SaturatedCorrelates if stage.sample.auxiliaries else Fiml)(stage, method)


def _averaged(
    data: Observations, table: ParameterTable, method: Method, effort: Effort
) -> Averaged:
    sets, kind = data.completed(method), AveragedResponses if method.ordinal else Averaged
    return kind(sets.sample, table, NAME, sets, method)


Second = Callable[[Any, Method], Estimator]
METHODS: dict[str, tuple[Callable[..., FirstStage], Second]] = {
    "complete": (sample_moments, MaximumLikelihood),
    "listwise": (sample_moments, MaximumLikelihood),
    "fiml": (IncompleteRows.of, _direct),
    "ml.x": (IncompleteRows.of, _direct),
    "two.stage": (EmEstimates.of, TwoStage),
    "robust.two.stage": (EmEstimates.of, TwoStage),
    "mi": (_averaged, TwoStage),
}
"""For each missing-data method, its first stage and its kind of maximum likelihood."""

_LEAST_SQUARES: dict[str, Second] = {"gls": Gls, "uls": Uls, "wls": Wls}
_ORDINAL: dict[str, Second] = {"dwls": Dwls, "uls": OrdinalUls, "wls": OrdinalWls}


def choose_estimator(
    data: Observations, table: ParameterTable, method: Method, effort: Effort
) -> Estimator:
    if table.variables.levels == 2:
        return TwoLevel(LevelMoments.of(data, table, method, effort), method)
    return estimator_after(first_stage(data, table, method, effort), method)


def first_stage(
    data: Observations, table: ParameterTable, method: Method, effort: Effort
) -> FirstStage:
    pairwise = method.ordinal and method.missing != "mi"
    first = PairwiseStatistics.of if pairwise else METHODS[method.missing][0]
    return first(data, table, method, effort)


def estimator_after(stage: FirstStage, method: Method) -> Estimator:
    if method.ordinal:
        return _ORDINAL[ORDINAL_ESTIMATORS[method.estimator][0]](stage, method)
    return _LEAST_SQUARES.get(method.estimator, METHODS[method.missing][1])(stage, method)
