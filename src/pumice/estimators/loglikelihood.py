"""Log-likelihoods in the data's units. Fixed predictors' own likelihood is left out."""

import numpy as np

from pumice.arrays import Array
from pumice.inference.ingredients import Ingredients
from pumice.likelihood.normal import complete, row_logliks
from pumice.likelihood.rows import Rows
from pumice.model.paths import Moments


def logliks(model: Ingredients) -> tuple[float, float]:
    """Those of the model and of the saturated model; NaN for one that did not converge.

    As in lavaan, the Wishart likelihood is that of N rows with the N − 1 covariances.
    """
    fixed, found, estimates = model.table.fixed_predictors, np.zeros(2), model.estimates
    points, floors = model.points("structured"), estimates.discrepancy.floor
    for group, point, floor in zip(model.sample.groups, points, floors, strict=True):
        rows = point.rows
        left_out = rows.pattern_sizes @ _log_units(rows, group.scale, fixed)
        if len(fixed):
            moments = _part(Moments(point.mean, point.cov), fixed)
            left_out += complete(rows.only(fixed)[1], *moments).loglik
        both = np.array([point.completion.loglik, -floor])
        found += (both - left_out) * group.rows.size / rows.size
    own, saturated = np.where([estimates.converged, not model.stage.failure], found, np.nan)
    return float(own), float(saturated)


def casewise_logliks(model: Ingredients, at: str) -> list[Array]:
    """Each group's weighted log-likelihoods by case, at the structured estimates or the others."""
    fixed, found = model.table.fixed_predictors, []
    groups = zip(model.sample.groups, model.points(at), model.estimates.moments, strict=True)
    for group, point, implied in groups:
        assert group.cases is not None
        rows, weights = group.cases.rows, group.cases.weights
        values = row_logliks(rows, point.mean, point.cov)
        values -= _log_units(rows, group.scale, fixed)[rows.patterns.of_row]
        if len(fixed):
            order, predictors = rows.only(fixed)
            values[order] -= row_logliks(predictors, *_part(implied, fixed))
        found.append(values if weights is None else values * weights)
    return found


def _log_units(rows: Rows, scale: Array, fixed: Array) -> Array:
    """(patterns,) what standardizing added to the log-likelihood of a row."""
    logs = np.log(scale)
    logs[fixed] = 0
    return ~rows.patterns.missing @ logs


def _part(moments: Moments, columns: Array) -> Moments:
    return Moments(moments.mean[columns], moments.cov[np.ix_(columns, columns)])
