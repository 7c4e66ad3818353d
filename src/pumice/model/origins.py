"""Time scores and predictors of any origin.

With time in calendar years the loadings 1, t and t² are all but collinear, and the variance of the
intercept is 10¹³ times that of anything observed. A predictor far from zero ties an intercept to
its slope in the same way. Neither is a fault of the model, so it is evaluated with its factors
sheared to orthogonal loadings, and its free parameters are chosen to be orthonormal there.
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import solve_triangular

from pumice.arrays import Array
from pumice.model.structure import Structure, row_units, sheared_variables
from pumice.model.table import COVARIANCE, INTERCEPT, PATH, ParameterTable

_COLLINEAR = 0.05  # the sine of the angle between a factor's loadings and the earlier factors'
_DEPENDENT = 1e-13
_FAR = 100.0  # standard deviations from zero
_VARIANCE = 0.3  # of a sheared factor at the start


def start_at(table: ParameterTable, values: Array, scales: Array, centres: Array) -> Structure:
    """The structure around start values (rows,), sheared if its time scores are collinear."""
    kind, target, source, group = table.cells
    timed = _time_scores(table, values)
    shear = None if timed is None else _shear(table, timed / row_units(table, scales))
    if timed is None or shear is None:
        return Structure.around(table, values, scales, centres)
    # Start values that treat these factors as distinct would be far off: give them a variance only.
    mixed = sheared_variables(shear, scales.shape[1])
    touching = (mixed[group, target] | mixed[group, source]) & table.free & (kind < INTERCEPT)
    values = np.where(timed != 0, timed, np.where(touching, 0, values))
    structure = conditioned(Structure.around(table, values, scales, centres, shear))
    gaps = [
        _VARIANCE * (m.kind == COVARIANCE) * mine[m.target] * (m.column == m.target + len(mine))
        for m, mine in zip(structure.groups, mixed, strict=True)
    ]
    slopes = np.vstack([model.slopes for model in structure.groups])
    return structure.moved(np.linalg.lstsq(slopes, np.concatenate(gaps), rcond=None)[0])


def _time_scores(table: ParameterTable, values: Array) -> Array | None:
    """(rows,) the loadings of the factors that have several fixed ones; None unless two do.

    Free loadings among them are put on the line through the fixed ones.
    """
    factors: dict[tuple[str, int], list[int]] = {}
    for i, row in enumerate(table.rows):
        if row.op == "=~":
            factors.setdefault((row.lhs, row.group), []).append(i)
    timed = [rows for rows in factors.values() if sum(not table.rows[i].free for i in rows) > 1]
    if len(timed) < 2:
        return None
    scores = np.zeros(len(values))
    for rows in timed:
        steps, free = np.arange(len(rows)), table.free[rows]
        scores[rows] = values[rows]
        if free.any() and values[rows][~free].any():
            line = np.polyfit(steps[~free], values[rows][~free], 1)
            scores[rows] = np.where(free, np.polyval(line, steps), values[rows])
    return scores


def _shear(table: ParameterTable, scores: Array) -> Array | None:
    """(G, k, k) the R of each group's Λ = QR, over the factors that are nearly collinear."""
    _, target, source, group = table.cells
    p, k = len(table.variables.observed), len(table.variables.latent)
    loadings, rows = np.zeros((table.groups, p + k, k)), np.flatnonzero(scores)
    loadings[group[rows], target[rows], source[rows] - p] = scores[rows]
    shear = np.tile(np.eye(k), (table.groups, 1, 1))
    for mine, matrix in zip(shear, loadings, strict=True):
        factors = np.flatnonzero(matrix.any(axis=0) & ~matrix[p:].any(axis=1))
        columns = matrix[:, factors]
        upper = np.linalg.qr(columns).R
        sines = np.abs(upper.diagonal()) / np.linalg.norm(columns, axis=0)
        if len(factors) and _DEPENDENT < sines.min() < _COLLINEAR:
            upper *= (np.sign(upper.diagonal()) / np.sqrt((columns != 0).sum(axis=0)))[:, None]
            mine[np.ix_(factors, factors)] = upper
    return shear if (shear != np.eye(k)).any() else None


def distance_from_zero(structure: Structure) -> float:
    """The largest mean, in standard deviations, that a free path carries to an observed one."""
    p = structure.centres.shape[1]
    if (
        not structure.table.meanstructure
        or structure.table.is_ordinal  # its statistics are intercepts, which no path moves
        or not (np.abs(structure.centres) > _FAR * structure.scales[:, :p]).any()
    ):
        return 0.0
    implied = structure.implied(np.zeros(structure.size))
    return max(np.abs(i.directions().mean[:, i.model.kind == PATH]).max(initial=0) for i in implied)


def is_remote(structure: Structure) -> bool:
    """Whether the structure needs to be `conditioned`."""
    return structure.shear is not None or distance_from_zero(structure) > _FAR


def conditioned(structure: Structure) -> Structure:
    """The same model, in parameters that each move the paths, covariances or means by one unit."""
    if not is_remote(structure):
        return structure
    damping, moves = 1 / max(distance_from_zero(structure), 1.0), []
    for implied in structure.implied(np.zeros(structure.size)):
        slopes = implied.model.slopes
        weights = np.where(implied.model.kind == INTERCEPT, damping, 1)
        means = structure.table.variables.totals(implied.directions().mean @ slopes)
        moves += [slopes * weights[:, None], means]
        moves.append(implied.model.moves[len(slopes) :])
    stacked = np.vstack(moves)
    if not np.isfinite(stacked).all():
        return structure
    order = np.argsort(~structure.of_intercepts, kind="stable")  # so that these stay apart
    upper = np.linalg.qr(stacked[:, order], mode="r")
    basis = solve_triangular(upper, structure.basis[:, order].T, trans="T").T
    return replace(structure, basis=basis)


def centred(structure: Structure) -> Structure | None:
    """The model for data whose remote predictors are moved to zero; None if it has none."""
    table, p = structure.table, structure.centres.shape[1]
    kind, target, _, _ = table.cells
    regressors = np.isin(table.variables.observed, list(table.variables.regressors))
    far = np.abs(structure.centres[0]) > _FAR * structure.scales[0, :p]
    shift = np.zeros(structure.scales.shape[1])
    shift[:p] = structure.centres[0] * (regressors & far)
    if not shift.any():
        return None
    means = (kind == INTERCEPT) & (table.exogenous | structure.anchored)
    origin = structure.origin - means * shift[target]
    return Structure.around(
        table, origin, structure.scales, structure.centres - shift[:p], structure.shear
    )
