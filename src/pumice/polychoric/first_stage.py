"""From the rows of one group to their statistics and Ω."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pumice.arrays import Array
from pumice.errors import DataError
from pumice.polychoric.correlations import fit_correlations
from pumice.polychoric.influences import Influences
from pumice.polychoric.layout import Layout
from pumice.polychoric.margins import Continuous, fit_margins
from pumice.polychoric.notes import coarseness_notes, normality_notes, pair_notes
from pumice.polychoric.omega import Omega
from pumice.polychoric.pairs import pair_up
from pumice.polychoric.rows import Rows


@dataclass(frozen=True)
class Polychorics:
    """The `statistics` (P,) in the order of the `layout`, and their covariance `omega`.

    An ordinal variable has a latent residual of variance 1 and an intercept of 0.
    """

    statistics: Array
    omega: Omega
    layout: Layout
    notes: tuple[str, ...]

    @property
    def unknown(self) -> Array:
        """(P,): the covariances of pairs that no rows inform. They are NaN, with zeros in Ω."""
        return np.isnan(self.statistics)

    @property
    def thresholds(self) -> Array:
        """All thresholds, variable by variable."""
        return self.statistics[self.layout.thresholds[self.layout.thresholds >= 0]]

    @property
    def intercepts(self) -> Array:
        """(p,)"""
        intercepts = np.zeros(len(self.layout.categories))
        intercepts[self.layout.categories == 0] = self.statistics[self.layout.intercepts]
        return intercepts

    @property
    def slopes(self) -> Array:
        """(p, k)"""
        return self.statistics[self.layout.slopes]

    @property
    def cov(self) -> Array:
        """(p, p): the covariances of the residuals."""
        variances = np.ones(len(self.layout.categories))
        variances[self.layout.categories == 0] = self.statistics[self.layout.variances]
        cov = self.statistics[self.layout.covariances]
        np.fill_diagonal(cov, variances)
        return cov


def estimate(
    y: Array,
    categories: Array | Sequence[int],
    x: Array | None = None,
    *,
    weights: Array | None = None,
    counts: Array | None = None,
    clusters: Array | None = None,
    names: Sequence[str] | None = None,
    robust: bool = False,
) -> Polychorics:
    """Estimate each variable from the rows that have it, and each pair from those that have both.

    Args:
        y: (n, p), with NaN for missing values. A variable with K categories is coded 0 to K − 1.
        categories: (p,): K for an ordinal variable, and 0 for a continuous one.
        x: (n, k) complete covariates.
        weights: (n,) sampling weights, on any scale.
        counts: (n,) how often each row occurs, as in a bootstrap draw. With clusters it is how
            often the row's cluster occurs, and each occurrence is a cluster of its own.
        clusters: (n,) labels.
        names: of the p variables and then the k covariates, for messages.
        robust: whether Ω allows for continuous variables that are not normal. lavaan's does not.

    >>> y = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])
    >>> found = estimate(y, [2, 2], counts=np.array([40, 20, 20, 40]))
    >>> found.statistics.round(3), np.sqrt(found.omega.diagonal).round(3)
    (array([0. , 0. , 0.5]), array([0.114, 0.114, 0.117]))
    """
    y = np.asarray(y, float)
    x = np.empty((len(y), 0)) if x is None else np.asarray(x, float)
    if names is None:
        names = [f"{v}{j + 1}" for v, data in (("y", y), ("x", x)) for j in range(data.shape[1])]
    weights, counts = _checked(weights, len(y), "weights"), _checked(counts, len(y), "counts")
    used = weights * counts > 0
    if not used.any():
        raise DataError("There are no rows with a positive weight.")
    counts = counts[used]
    weights = weights[used] / np.average(weights[used], weights=counts)

    rows = Rows.of(y[used], x[used], weights * counts, names)
    layout = Layout(np.asarray(categories), x.shape[1])
    margins = fit_margins(rows, layout)
    fits = [fit_correlations(pairs) for pairs in pair_up(margins)]

    statistics = np.empty(layout.size)
    for margin in margins:
        statistics[margin.places[margin.places >= 0]] = margin.estimates[margin.places >= 0]
    for fit in fits:
        statistics[layout.covariances[fit.pairs.variables]] = fit.covariances

    notes = list(pair_notes(fits, names))
    if not robust and isinstance(continuous := margins[-1], Continuous):
        robust = bool(continuous.degenerate)
        notes += coarseness_notes(continuous) if robust else normality_notes(continuous)
    influences = Influences(margins, fits, layout.covariances, layout.size, robust)
    labels = None if clusters is None else np.asarray(clusters)[used]
    omega = Omega(influences, layout.size, weights, counts, labels)
    return Polychorics(statistics, omega, layout, tuple(notes))


def _checked(weights: Array | None, size: int, what: str) -> Array:
    weights = np.ones(size) if weights is None else np.asarray(weights, float)
    if not (np.isfinite(weights) & (weights >= 0)).all():
        raise DataError(
            f"Some {what} are negative, infinite or missing. Correct or drop those rows."
        )
    return weights
