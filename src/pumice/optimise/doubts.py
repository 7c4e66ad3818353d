"""Signs that an optimum may not be the best one, or is no regular one."""

from dataclasses import replace

import numpy as np
from scipy import linalg

from pumice.arrays import Array, correlations, null_space, precision_and_logdet, roots_exceed
from pumice.model.paths import Moments
from pumice.model.table import COVARIANCE, INTERCEPT, PATH
from pumice.optimise.estimates import Estimates

_LEFT_IN_ALL, _LEFT_IN_ONE = 0.35, 0.15  # shares of the dependence among the variables
_CLEAR = 0.25  # a standardized loading
_EXTREME = 20.0  # a parameter in standard units
_FLAT = 1e-12  # an eigenvalue of the information, scaled to a unit diagonal
_VANISHING = 1e-3  # a loading in standard units
_UNSEEN = 1e-4  # the share of a direction's second derivative that is expected information


def in_doubt(estimates: Estimates, guide: list[Moments]) -> bool:
    """Whether other starts might do better. ``guide`` has the moments that are to be fitted."""
    table = estimates.table
    if not (estimates.converged and (table.free & (table.cells.kind == PATH)).any()):
        return (
            not estimates.converged
        )  # without free paths the moments are linear in the parameters
    return (
        estimates.improper
        or table.longest_chain is None
        or has_vanishing_path(estimates)
        or _has_weak_factor(estimates)
        or _fits_poorly(estimates, guide)
    )


def _fits_poorly(estimates: Estimates, guide: list[Moments]) -> bool:
    """Whether enough is unexplained, in all or within a factor, for another maximum to exist."""
    table, p = estimates.table, len(guide[0].mean)
    kind, head, tail, _ = table.cells
    dependent = np.bincount(head[kind == PATH], minlength=len(table.variables.all)) > 0
    correlated = table.free & (kind == COVARIANCE) & (head != tail) & dependent[head]
    if not (table.variables.latent or correlated.any()):  # separate regressions have one maximum
        return False
    rows = float(estimates.objective.size) / table.groups
    for implied, (_, cov) in zip(estimates.implied, guide, strict=True):
        if _unexplained(cov, implied.cov[:p, :p], rows) > _LEFT_IN_ALL:
            return True
        for mine in map(np.flatnonzero, implied.matrix[:p, p : len(dependent)].T):
            block = mine[:, None], mine
            if len(mine) > 3 and _unexplained(cov[block], implied.cov[block], rows) > _LEFT_IN_ONE:
                return True
    return False


def _unexplained(observed: Array, implied: Array, rows: float) -> float:
    """The ML discrepancy of some variables, less chance, as a share of that of independence."""
    (precision, logdet), (_, own) = precision_and_logdet(implied), precision_and_logdet(observed)
    p = len(observed)
    misfit = np.vdot(precision, observed) + logdet - own - p - p * (p - 1) / 2 / rows
    return misfit / (np.log(observed.diagonal()).sum() - own)


def _has_weak_factor(estimates: Estimates) -> bool:
    """Whether a factor with free loadings has too few clear indicators to hold it in place."""
    table, p = estimates.table, estimates.structure.centres.shape[1]
    _, _, tail, group = table.cells
    matrices = np.array([implied.matrix for implied in estimates.implied])
    spread = np.sqrt(np.abs([implied.cov.diagonal() for implied in estimates.implied]))
    loadings = np.abs(matrices[..., p : spread.shape[1]]) * spread[:, None, p:] / spread[..., None]
    weak = (loadings > _CLEAR).sum(axis=1) < np.minimum((loadings > 0).sum(axis=1), 3)
    free = table.free & table.loadings
    return bool(weak[group[free], tail[free] - p].any())


def crawls(estimates: Estimates) -> bool:
    """Whether a fit only seems to have arrived, because the likelihood is flat near infinity."""
    if not (estimates.converged and extreme_rows(estimates).any()):
        return False
    information, _ = _second_derivatives(estimates)
    return not roots_exceed(correlations(information), _FLAT)


def extreme_rows(estimates: Estimates) -> Array:
    """(rows,) bool: the paths and covariances that are far larger than the data's moments."""
    kind, head, tail, group = estimates.table.cells
    matrices = np.array([implied.matrix for implied in estimates.implied])
    sizes = matrices[group, head, np.minimum(kind, COVARIANCE) * matrices.shape[1] + tail]
    return (np.abs(sizes) > _EXTREME) & (kind < INTERCEPT) & estimates.table.free


def has_vanishing_path(estimates: Estimates) -> bool:
    """Whether a free path from a factor is zero, where symmetry alone makes the gradient zero."""
    structure, (kind, _, tail, _) = estimates.structure, estimates.table.cells
    loadings = estimates.table.free & (kind == PATH) & (tail >= structure.centres.shape[1])
    loadings &= [not row.exploratory for row in estimates.table.rows]  # many are near zero
    return bool((np.abs(estimates.values / structure.units)[loadings] < _VANISHING).any())


def with_stationary_directions(estimates: Estimates) -> Estimates:
    """The solution, with the directions in which Δ vanishes there set apart from its parameters.

    A path whose square alone matters has one if it is estimated at zero. The formulas of inference
    need Δ to have full rank, so they take such a path as fixed, like one at a bound.
    """
    information, hessian = _second_derivatives(estimates)
    structure = estimates.structure
    ridge = 1e-9 * np.abs(hessian).max(initial=0) * np.eye(len(hessian))
    try:
        shares, directions = linalg.eigh(information + ridge, hessian + ridge)
    except (linalg.LinAlgError, ValueError):
        return estimates
    stationary: Array = directions[:, shares < _UNSEEN]
    if not stationary.size:
        return estimates
    stationary[np.abs(stationary) < 1e-3 * np.abs(stationary).max(axis=0)] = 0
    held = replace(estimates.here, basis=structure.basis @ null_space(stationary.T))
    steps = structure.basis @ stationary * structure.units[:, None]
    return replace(estimates.through(held), stationary=steps)


def _second_derivatives(estimates: Estimates) -> tuple[Array, Array]:
    """The expected information (q, q), and that less the curvature of the moments."""
    objective, terms = estimates.objective, estimates.objective.terms(estimates.point)
    information = objective.total([term.information() for term in terms])
    return information, information - objective.total([term.curvature() for term in terms])
