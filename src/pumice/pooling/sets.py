"""One model fitted to each of the imputed sets."""

from contextlib import suppress

import numpy as np

from pumice.arrays import stacked
from pumice.errors import PumiceError
from pumice.estimators.choice import estimator_after
from pumice.estimators.estimator import Estimator
from pumice.inference.ingredients import Ingredients
from pumice.model.paths import Moments
from pumice.model.table import ParameterTable
from pumice.moments.averaged import stage_of_set
from pumice.moments.completed import CompletedSets
from pumice.optimise.climbing import climb
from pumice.optimise.doubts import has_vanishing_path
from pumice.optimise.estimates import Estimates
from pumice.optimise.minimiser import Effort
from pumice.optimise.objective import ModelObjective
from pumice.optimise.search import oriented
from pumice.options import Method
from pumice.rotation.solutions import rotated_like

_BRIEF = 60  # iterations of all sets together; one that needs more is fitted by itself


def set_estimators(sets: CompletedSets, table: ParameterTable, method: Method) -> list[Estimator]:
    return [estimator_after(stage_of_set(sets, k, table, method), method) for k in range(sets.m)]


def fit_sets(
    estimators: list[Estimator], guide: Estimates, effort: Effort
) -> list[Ingredients | None]:
    """All at once from the ``guide``, whose signs they keep; None for a set that has no fit."""
    first, *others = (each.discrepancy for each in estimators)
    by_group = zip(*(each.stage.own_moments for each in estimators), strict=True)
    structure = guide.here.with_predictors([Moments(*stacked(moments)) for moments in by_group])
    start = np.zeros((len(estimators), structure.size))
    batch = climb(ModelObjective(structure, first.stacked(others)), start, effort.at_most(_BRIEF))
    found: list[Ingredients | None] = [None] * len(estimators)
    for k, estimator in enumerate(estimators):
        objective = ModelObjective(structure.select(k), estimator.discrepancy)
        outcome = batch.point[k], float(batch.value[k]), bool(batch.converged[k]), batch.iterations
        estimates = Estimates(objective, *outcome)
        with suppress(PumiceError):
            if (
                guide.stationary is not None
                or not estimates.converged
                or has_vanishing_path(estimates)
            ):
                estimates = estimator.estimate(guide.table, effort)
            if rotated := rotated_like(oriented(estimates, guide.here), guide):
                found[k] = Ingredients(estimator, rotated)
    return found
