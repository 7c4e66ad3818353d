"""Observed less implied moments, raw and in several standardized forms."""

import numpy as np

from pumice.arrays import Array
from pumice.inference.ingredients import Ingredients

RESIDUAL_TYPES = ("raw", "cor", "cor.bentler", "normalized", "standardized")


@np.errstate(all="ignore")
def residuals(fit: Ingredients, kind: str) -> list[Array]:
    """Each group's residuals (P,); NaN for a statistic that has no estimate."""
    space, stage, found = fit.space.of_model, fit.stage, []
    errors = _standard_errors(fit, kind == "standardized") if kind.endswith("ized") else []
    for g, (group, implied) in enumerate(
        zip(fit.sample.groups, stage.fitted(fit.estimates), strict=True)
    ):
        units = space.units(space.deviations(observed := stage.statistics[g]))
        if kind == "cor":  # Bollen's: each matrix becomes a correlation matrix
            implied = np.where(
                space.is_mean, implied, implied * units / space.units(space.deviations(implied))
            )
        gaps = observed - implied
        if errors:
            gaps = np.where(errors[g] == 0, 0, gaps / errors[g])
        else:
            gaps *= space.units(group.scale[: space.variables]) if kind == "raw" else 1 / units
        found.append(
            np.where(stage.unobserved[g][: space.size] | bool(stage.failure), np.nan, gaps)
        )
    return found


def _standard_errors(fit: Ingredients, of_residuals: bool) -> list[Array]:
    """Those of the saturated moments, or of the residuals (I − Δ(Δ′AΔ)⁻¹Δ′A)(moments)."""
    own, method, saturated = fit.space.modelled, fit.method, fit.method.omega.saturated()
    omegas = fit.omegas(saturated, fit.estimator.distribution_free)
    variances = [omega.diagonal()[:own] for omega in omegas]
    if not of_residuals:
        return [np.sqrt(np.where(v > 1e-12 * v.max(), v, 0)) for v in variances]
    choice = method.se_information._replace(hessian=False)
    choice = choice._replace(kind=saturated.kind) if choice.kind == "first.order" else choice
    inverse = fit.bread_inverse(choice)
    pulls = [pull for _, pull in fit.residual_weights(choice)]
    meat = fit.total(x.T @ omega @ x for x, omega in zip(pulls, omegas, strict=True))
    estimates, found = inverse @ meat @ inverse, []
    for g, (delta, used) in enumerate(zip(fit.shares, fit.columns, strict=True)):
        block = np.ix_(used, used)
        absorbed = 2 * omegas[g][:own] @ pulls[g] @ inverse[block] - delta @ estimates[block]
        left = variances[g] - np.vecdot(absorbed, delta)
        found.append(np.sqrt(np.where(left > 1e-8 * variances[g].max(), left, 0)))
    return found
