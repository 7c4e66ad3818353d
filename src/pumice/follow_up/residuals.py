"""Observed less implied moments, raw and in several standardized forms."""

import numpy as np

from pumice.arrays import Array, outer
from pumice.inference.ingredients import Ingredients
from pumice.model.paths import Moments, rescaled

RESIDUAL_TYPES = ("raw", "cor", "cor.bentler", "normalized", "standardized")


@np.errstate(all="ignore")
def residuals(fit: Ingredients, kind: str) -> list[Moments]:
    """Each group's residuals; NaN for a moment that has no saturated estimate."""
    sample = fit.sample
    space, p, found = sample.space.of_model, sample.modelled, []
    errors = _standard_errors(fit, kind == "standardized") if kind.endswith("ized") else []
    for g, group in enumerate(sample.groups):
        observed, implied = fit.stage.own_moments[g], fit.estimates.moments[g].leading(p)
        sd = np.sqrt(observed.cov.diagonal())
        if kind == "cor":  # Bollen's: each matrix becomes a correlation matrix
            own = np.sqrt(implied.cov.diagonal())
            implied = Moments(implied.mean, implied.cov * outer(sd / own, sd / own))
        gap = Moments(observed.mean - implied.mean, observed.cov - implied.cov)
        vector = space.vector(
            *rescaled(gap, np.zeros(p), group.scale[:p] if kind == "raw" else 1 / sd)
        )
        if errors:
            vector = np.where(errors[g] == 0, 0, space.vector(*gap) / errors[g])
        vector[sample.unobserved[g][: space.size] | bool(fit.stage.failure)] = np.nan
        found.append(Moments(vector[:p], vector[space.position[:p, :p]]))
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
