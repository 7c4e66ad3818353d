"""The ordered probit regression of one variable, by Newton's method."""

import numpy as np

from pumice.arrays import Array
from pumice.errors import DataError
from pumice.polychoric.normal import FAR, interval_scores, log_interval
from pumice.polychoric.rows import Covariates


def fit_probit(
    codes: Array, weights: Array, x: Covariates, thresholds: Array, name: str
) -> tuple[Array, Array]:
    """The thresholds and the slopes on the white covariates, from thresholds to start with."""
    count, seen = len(thresholds), weights > 0
    codes, weights, white = codes[seen], weights[seen], x.white[seen]
    # A row's lower and upper cut are linear in the parameters: design · θ + outer.
    sides = np.stack([codes, codes + 1])
    design = np.dstack([np.eye(count + 2)[sides, 1:-1], np.stack([-white, -white])])
    outer = np.r_[-FAR, np.zeros(count), FAR][sides]

    def loglik(theta: Array) -> float:
        in_order = (np.diff(theta[:count]) > 0).all()
        return float(weights @ log_interval(*(design @ theta + outer))) if in_order else -np.inf

    theta = np.r_[thresholds, np.zeros(white.shape[1])]
    value = loglik(theta)
    for _ in range(200):
        cuts = design @ theta + outer
        by_cuts = interval_scores(cuts)
        scores = np.einsum("sn,snm->nm", by_cuts, design)
        bend = (design.mT * (weights * cuts * by_cuts)[:, None] @ design).sum(0)
        roots, vectors = np.linalg.eigh(scores.T * weights @ scores + bend)
        if roots[0] < 1e-7:  # the likelihood flattens as the slopes run off to infinity
            break
        gradient = weights @ scores
        step = vectors @ (gradient @ vectors / roots)
        if gradient @ step < 1e-12:
            return (theta + step)[:count], (theta + step)[count:]
        while (trial := loglik(theta + step)) < value - 1e-10 * (1 + abs(value)):
            step /= 2
        theta, value = theta + step, trial
    raise DataError(
        f"The covariates {x.along(vectors[count:, 0])} separate the categories of {name} "
        f"perfectly, so its slopes are infinite. Remove a covariate, or merge categories of {name} "
        "or of the covariate."
    )
