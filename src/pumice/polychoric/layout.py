"""Which statistic is where."""

import numpy as np

from pumice.arrays import Array


class Layout:
    """The places of the statistics in their vector, for p variables and k covariates.

    They are, in order: `thresholds` (p, most), with −1 past a variable's last; the continuous
    variables' `intercepts`; `slopes` (p, k); the continuous variables' `variances`; and the
    `covariances` (p, p) by rows of the upper triangle, with −1 on the diagonal.
    """

    def __init__(self, categories: Array, covariates: int) -> None:
        self.categories, self.size = categories, 0
        p, continuous = len(categories), np.count_nonzero(categories == 0)
        self.thresholds = self._next(np.arange(1, categories.max()) < categories[:, None])
        self.intercepts = self._next(np.ones(continuous, bool))
        self.slopes = self._next(np.ones((p, covariates), bool))
        self.variances = self._next(np.ones(continuous, bool))
        upper = self._next(~np.tri(p, dtype=bool))
        self.covariances = np.maximum(upper, upper.T)

    def _next(self, present: Array) -> Array:
        places = np.where(present, self.size + present.cumsum().reshape(present.shape) - 1, -1)
        self.size += int(present.sum())
        return places
