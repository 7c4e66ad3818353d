"""The score test of a model against the saturated one, which needs no saturated estimates.

With g the gradient of the saturated model's log-likelihood at the model's estimates, and A its
expected information there, the statistic is g′Qg, where Q = A⁻¹ − Δ(Δ′AΔ)⁻¹Δ′. For a fit to
moments with the residuals e, that is the reweighted least squares statistic e′Ae (RLS). In
small samples it stays near χ² where the likelihood ratio runs high.

The scaled score test divides it by tr(QB) / df, with B the covariance of the rows' scores at the
same estimates. Both parts come from one point, so heavy tails inflate them together.
"""

import numpy as np

from pumice.arrays import Array
from pumice.inference.ingredients import Ingredients
from pumice.likelihood.information import Information
from pumice.options import InformationChoice

EXPECTED = InformationChoice("expected", False, "structured", "structured")


def reweighted_least_squares(model: Ingredients) -> float:
    pairs = [*zip(model.weights(EXPECTED.kind, EXPECTED.at), model.residuals(), strict=True)]
    whole = sum(weight.project(residual[:, None]).item() for weight, residual in pairs)
    pulls = _pulls(model, [weight.times(residual[:, None])[:, 0] for weight, residual in pairs])
    return whole - _explained(model, pulls.sum(axis=0))


def score_statistic(model: Ingredients, information: list[Information]) -> tuple[float, Array]:
    """g′Qg, and (groups,) what each group's own g would give."""
    gradients, wholes = [], []
    for each in information:
        by_mean, by_cov = each.point.gradients
        gradients.append(each.space.vector(by_mean, 2 * by_cov) * each.space.halves)
        core = each.space.unweigh(each.point.cov, gradients[-1][:, None])[:, 0]
        wholes.append(core @ each.core_inverse @ core)
    pulls = _pulls(model, gradients)
    alone = np.array(wholes) - [_explained(model, pull) for pull in pulls]
    return sum(wholes) - _explained(model, pulls.sum(axis=0)), alone


def scaled_score_parts(model: Ingredients, information: list[Information]) -> tuple[float, float]:
    """g′Qg and tr(QB). The scores are centred, so that misfit does not count as their spread."""
    stat, alone = score_statistic(model, information)
    units = [group.clusters or group.nobs for group in model.sample.groups]
    uncentred = sum(each.trace for each in information) - model.score_trace(EXPECTED)
    return stat, float(uncentred - (alone / units).sum())


def _pulls(model: Ingredients, gradients: list[Array]) -> Array:
    """(groups, q) each group's Δ′g."""
    found = np.zeros((len(gradients), len(model.bread_inverse(EXPECTED))))
    groups = zip(found, model.columns, model.bread(EXPECTED).directions, gradients, strict=True)
    for row, used, delta, gradient in groups:
        row[used] = gradient @ delta
    return found


def _explained(model: Ingredients, pull: Array) -> float:
    """The part that the model's own parameters could remove: none at its maximum."""
    return float(pull @ model.bread_inverse(EXPECTED) @ pull)
