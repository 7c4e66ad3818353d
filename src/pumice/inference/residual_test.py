"""Browne's (1984) residual-based statistic, e′(Ω⁻¹ − Ω⁻¹Δ(Δ′Ω⁻¹Δ)⁻¹Δ′Ω⁻¹)e for the residuals e.

This is equation 14 of Savalei and Bentler (2007), and T4 and T5 of Yuan and Bentler (2000). Adding
dd′ to Ω, for a column d of Δ, changes nothing. But it fills the gap that a 0/1 variable and its
square leave in Ω.
"""

import numpy as np
from scipy.linalg import block_diag

from pumice.arrays import Array, NotComputable, inverse_form
from pumice.inference.ingredients import Ingredients
from pumice.likelihood.moment_space import check_room


def residual_statistic(model: Ingredients, robust: bool) -> float:
    """The groups are joined in one matrix only if it takes a shared parameter to fill a gap."""
    if robust:
        model.stage.check_enough_rows()
    omegas, known = model.omegas(model.method.omega.saturated(), robust), model.own_informative
    omegas = [omega.compress(k, 0).compress(k, 1) for omega, k in zip(omegas, known, strict=True)]
    residuals = [each[k] for each, k in zip(model.residuals(), known, strict=True)]
    try:
        forms = []
        for g, columns in enumerate(model.columns):
            delta, own = np.asarray(model.shares[g])[known[g]], ~model.sharing.is_shared[columns]
            forms.append(_form(omegas[g], delta, residuals[g], delta[:, own], model.sample.nobs))
    except NotComputable:
        if model.sharing.is_disjoint:
            raise
        check_room(sum(map(len, omegas)))
        delta = np.vstack(model.deltas)[np.concatenate(known)]
        form = _form(block_diag(*omegas), delta, np.hstack(residuals), delta, model.sample.nobs)
        return _unexplained(form[-1, -1], form[:-1, -1], form[:-1, :-1])
    pulls = np.concatenate([form[:-1, -1] for form in forms])
    return _unexplained(
        sum(form[-1, -1] for form in forms),
        np.bincount(np.concatenate(model.columns), pulls, model.sharing.size),
        model.total(form[:-1, :-1] for form in forms),
    )


def _form(omega: Array, delta: Array, residual: Array, filling: Array, rows: int) -> Array:
    """[Δ | e]′Ω⁻¹[Δ | e], once Ω has been filled along some columns of Δ."""
    check_room(len(omega))
    omega, both = omega + filling @ filling.T / rows, np.column_stack([delta, residual])
    return inverse_form(omega, both, "Ω, the covariance matrix of the moments,")


def _unexplained(total: float, pull: Array, information: Array) -> float:
    return float(total - inverse_form(information, pull[:, None], "Δ′Ω⁻¹Δ")[0, 0])
