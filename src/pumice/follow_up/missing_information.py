"""The fraction of missing information of each parameter (Savalei and Rhemtulla, 2012)."""

from dataclasses import replace

import numpy as np

from pumice.arrays import Array, NotComputable
from pumice.estimators.maximum_likelihood import MaximumLikelihood
from pumice.inference.ingredients import Ingredients
from pumice.inference.standard_errors import covariance
from pumice.likelihood.rows import Rows
from pumice.moments.normal_moments import NormalMoments
from pumice.moments.saturated import SaturatedFit
from pumice.optimise.minimiser import Effort
from pumice.optimise.objective import ModelObjective
from pumice.options import InformationChoice


def missing_information(model: Ingredients, normal_errors: str) -> Array:
    """1 − SE_c² / SE² for the rows and the defined parameters; NaN for those that are fixed.

    SE_c is the complete-data error at the same estimates, with the saturated moments as the data.
    Both standard errors are of normal theory, so that kurtosis does not enter the fraction.
    """
    if model.stage.failure:
        raise NotComputable(model.stage.failure)
    estimates, sample, choice = model.estimates, model.sample, model.method.se_information
    _, slopes = model.table.with_definitions(estimates.values, model.value_slopes)
    if choice.kind == "first.order":
        choice = InformationChoice("observed", hessian=True)
    actual = covariance(model, normal_errors, choice)
    groups = tuple(
        replace(group, rows=Rows.of_moments(*own, group.rows.size))
        for group, own in zip(sample.groups, model.stage.own_moments, strict=True)
    )
    filled = SaturatedFit.of(
        replace(sample, names=sample.names[: sample.modelled], groups=groups), Effort()
    )
    complete = MaximumLikelihood(
        NormalMoments(filled.sample, model.table, "", filled), model.method
    )
    objective = ModelObjective(model.structure, complete.discrepancy)
    there = replace(estimates, objective=objective, point=estimates.parameters)
    ideal = Ingredients(complete, there).bread_inverse(choice)
    with np.errstate(invalid="ignore"):
        return 1 - np.vecdot(slopes @ ideal, slopes) / np.vecdot(slopes @ actual, slopes)
