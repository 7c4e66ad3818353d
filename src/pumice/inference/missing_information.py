"""The fraction of missing information of each parameter (Savalei and Rhemtulla, 2012)."""

from dataclasses import replace

import numpy as np

from pumice.arrays import Array, NotComputable
from pumice.estimation.target import moment_target
from pumice.inference.assessment import Assessment
from pumice.inference.ingredients import Ingredients
from pumice.inference.standard_errors import covariance
from pumice.options import InformationChoice


def missing_information(fit: Assessment) -> Array:
    """1 − SE_c² / SE² for the rows and the defined parameters; NaN for those that are fixed.

    SE_c is the complete-data error at the same estimates, with the saturated moments as the data.
    Both errors are of normal theory, so that the fraction shows the holes and not the kurtosis.
    """
    solution, method, sample = fit.solution, fit.method, fit.ingredients.sample
    if not solution.saturated.converged:
        raise NotComputable(solution.saturated.failure)
    _, slopes = solution.table.with_definitions(solution.values, fit.jacobian)
    choice = method.se_information
    if choice.kind == "first.order":
        choice = InformationChoice("observed", hessian=True)
    actual = covariance(fit.ingredients, "two.stage" if method.two_stage else "standard", choice)
    own = [moments.leading(sample.modelled) for moments in solution.target.moments]
    target = moment_target(sample.space.of_model, own, [rows.size for rows in solution.target.rows])
    as_moments = replace(method, missing="two.stage", estimator="ml")
    complete = replace(
        solution,
        method=as_moments,
        target=target,
        objective=target.objective(solution.structure),
        point=solution.parameters,
    )
    ideal = Ingredients(complete).bread_inverse(choice)
    with np.errstate(invalid="ignore"):
        return 1 - np.vecdot(slopes @ ideal, slopes) / np.vecdot(slopes @ actual, slopes)
