"""The factors of a two-level model, given all the data of a row's cluster.

In the terms of `likelihood.two_level`, a factor with the covariances c to its level's components
has the mean α + c′s and the variance ψ − c′(W − WVW)c within, and α + c′g and ψ − c′Mc between.
"""

import numpy as np

from pumice.arrays import Array
from pumice.likelihood.clusters import Clusters
from pumice.likelihood.level_space import LevelSpace
from pumice.likelihood.two_level import TwoLevelPoint
from pumice.optimise.estimates import Estimates

_BLOCK_CELLS = 2**22


def level_scores(
    estimates: Estimates, group: int, values: Array, clusters: Array
) -> tuple[Array, Array]:
    """Scores and their standard errors (n, factors), from each component's column (n, p)."""
    space, implied, p = (
        estimates.discrepancy.space,
        estimates.implied[group].as_written,
        values.shape[1],
    )
    assert isinstance(space, LevelSpace)
    scales, centre = estimates.structure.scales[group], estimates.structure.centres[group]
    own = np.unique(space.columns, return_index=True)[1]
    rows = (values[:, own] - np.bincount(space.columns, centre)) / scales[own]
    codes, w = np.unique(clusters, return_inverse=True)[1], space.within_width
    data = Clusters.of(np.nan_to_num(rows), np.isnan(rows), codes, w)
    point = TwoLevelPoint(data, *space.by_column(space.vector(*implied.moments)))
    links = np.zeros((2, space.width, len(scales) - p))
    links[space.between * 1, space.columns] = implied.cov[:p, p:]
    within, between = links[0, :w], links[1]
    scores = (implied.mean[p:] + point.pulls @ between)[codes]
    variances = (implied.cov.diagonal()[p:] - _squares(between, point.weights))[codes]
    members = data.members
    assert members is not None
    for run in np.array_split(np.arange(len(rows)), 1 + len(rows) * w * w // _BLOCK_CELLS):
        weighted = point.precisions[members.patterns.of_row[run]] @ within
        unsure = _squares(weighted, point.uncertainty[members.cluster[run]])
        scores[members.places[run]] += point.row_pulls(run) @ within
        variances[members.places[run]] += unsure - (weighted * within).sum(axis=-2)
    lower = within.any(axis=0)
    empty = np.isnan(rows[:, :w]).all(1, keepdims=True), ~data.seen[codes].any(1, keepdims=True)
    blank = np.where(lower, *empty)
    scores[blank] = variances[blank] = np.nan
    errors = np.sqrt(np.where(variances > -1e-9, variances.clip(0), np.nan))
    return scores * scales[p:], errors * scales[p:]


def _squares(columns: Array, matrices: Array) -> Array:
    """(..., k) c′Xc for each column c."""
    return (columns * (matrices @ columns)).sum(axis=-2)
