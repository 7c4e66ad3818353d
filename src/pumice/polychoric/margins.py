"""Each variable alone: thresholds and probit slopes, or a linear regression.

A margin holds q variables of one kind, each with m parameters. Scores are by the working
parameters, which belong to white covariates and residuals of unit variance; `jacobian` leads from
those to the statistics, which are in the data's units.
"""

from abc import ABC, abstractmethod
from itertools import compress

import numpy as np
from scipy.special import ndtri

from pumice.arrays import Array, times, total_of
from pumice.cache import cached_property
from pumice.cores import ELEMENT, over_blocks
from pumice.errors import DataError, listing
from pumice.polychoric.layout import Layout
from pumice.polychoric.normal import FAR, interval_scores
from pumice.polychoric.probit import fit_probit
from pumice.polychoric.rows import Rows, blocks

ALL = slice(None)


def of_rows(values: Array, rows: Array | slice) -> Array:
    """Some of the last axis, which `take` finds faster than an index does."""
    return values[..., rows] if isinstance(rows, slice) else values.take(rows, axis=-1)


class Margin(ABC):
    places: Array
    """(q, m): where each parameter is among the statistics; −1 where it only pads the array."""
    estimates: Array
    """(q, m)"""
    jacobian: Array
    """(q, m, m)"""
    sd: Array
    """(q,): the residuals' standard deviations."""
    log_sd_gradient: Array
    """(m,)"""
    positions: Array
    """The residuals (q, n) if continuous, or else the cuts (2, q, n) that they lie between."""
    residuals: Array
    """(q, n): the expected standardized residuals, and 0 where a value is missing."""
    own_scores: Array
    """(..., q, n): the scores of each variable's own likelihood by its positions."""

    def __init__(self, rows: Rows, variables: Array) -> None:
        self.variables, self.seen, self.weights = variables, rows.seen[variables], rows.weights
        self.names, self.x = [rows.names[j] for j in variables], rows.x.white

    @abstractmethod
    def by_parameters(
        self, by_positions: Array, which: Array | slice, rows: Array | slice
    ) -> Array:
        """Scores (m, variables, rows) by the parameters, from scores by the positions."""

    def scores(self, rows: Array | slice) -> Array:
        """Each variable's own scores (m, q, rows)."""
        found = self.by_parameters(of_rows(self.own_scores, rows), ALL, rows)
        return found * of_rows(self.seen, rows)

    @cached_property
    def score_products(self) -> Array:
        """The weighted sums (q, m, m) of the scores' products, with ones for the padding."""

        def products(rows: slice) -> Array:
            scores = self.scores(rows).swapaxes(0, 1)
            return scores * self.weights[rows] @ scores.mT

        padding = np.eye(self.places.shape[1]) * (self.places < 0)[:, None]
        runs = list(blocks(len(self.weights), self.places.size, 2**18))
        return padding + total_of(over_blocks(products, runs, 20 * ELEMENT * self.seen.size))

    @cached_property
    def degenerate(self) -> list[str]:
        """The variables whose scores are collinear: too few rows, or continuous with two values."""
        roots = np.linalg.eigvalsh(self.score_products)
        return list(compress(self.names, roots[:, 0] < 1e-12 * roots[:, -1]))


class Ordinal(Margin):
    """The parameters are the thresholds and the slopes."""

    def __init__(self, rows: Rows, variables: Array, layout: Layout) -> None:
        super().__init__(rows, variables)
        self.categories = layout.categories[variables]
        self.codes = self._checked_codes(rows.values[variables])
        self.cuts = self._marginal_cuts()
        q, k, count = len(variables), self.x.shape[1], self.cuts.shape[1] - 2
        slopes = np.zeros((q, k))
        for j in range(q if k else 0):
            thresholds = self.cuts[j, 1 : self.categories[j]]
            thresholds[:], slopes[j] = fit_probit(
                self.codes[j], self.weights * self.seen[j], rows.x, thresholds, self.names[j]
            )
        self.sd, self.log_sd_gradient = np.ones(q), np.zeros(count + k)
        self.places = np.hstack([layout.thresholds[variables, :count], layout.slopes[variables]])
        jacobian = np.eye(count + k)
        jacobian[:count, count:] = rows.x.mean @ rows.x.basis
        jacobian[count:, count:] = rows.x.basis
        self.jacobian = np.broadcast_to(jacobian, (q, *jacobian.shape))
        self.estimates = times(jacobian, np.hstack([self.cuts[:, 1:-1], slopes]))

        intervals = np.stack([self.cuts[:, :-1], self.cuts[:, 1:]])
        intervals[0, intervals[0] == FAR] = -FAR  # so that the padding has a probability
        cells = self.codes + np.arange(q)[:, None] * (count + 1)
        self.positions = intervals.reshape(2, -1).take(cells, 1)
        if k:
            self.positions -= slopes @ self.x.T
            self.own_scores = interval_scores(self.positions)
        else:
            self.own_scores = interval_scores(intervals).reshape(2, -1).take(cells, 1)
        self.residuals = -self.own_scores.sum(0) * self.seen
        if k and self.degenerate:
            raise DataError(
                f"Too few rows have {listing(self.degenerate)} for the thresholds and slopes. "
                "Merge categories, or remove covariates."
            )

    def _checked_codes(self, values: Array) -> Array:
        codes = values.clip(0, self.categories[:, None] - 1).astype(np.int16)
        if (wrong := (codes != values).any(1)).any():
            j = wrong.argmax()
            raise DataError(f"Code {self.names[j]} as 0 to {self.categories[j] - 1}.")
        return codes

    def _marginal_cuts(self) -> Array:
        """The thresholds (q, K + 1) of the cumulative shares, between −FAR and FAR."""
        cuts = np.full((len(self.codes), self.categories.max() + 1), FAR)
        for j, size in enumerate(self.categories):
            counts = np.bincount(self.codes[j], self.weights * self.seen[j], size)
            if not counts.all():
                empty = listing(np.flatnonzero(counts == 0) + 1)
                raise DataError(
                    f"No row is in category {empty} of the {size} of {self.names[j]}. "
                    "Merge an empty category with its neighbour."
                )
            cuts[j, 0], cuts[j, 1:size] = -FAR, ndtri(counts[:-1].cumsum() / counts.sum())
        return cuts

    def by_parameters(
        self, by_positions: Array, which: Array | slice, rows: Array | slice
    ) -> Array:
        codes = of_rows(self.codes[which], rows)
        by_cuts = np.zeros((self.cuts.shape[1], *codes.shape))
        places = codes.ravel() * np.intp(codes.size) + np.arange(codes.size)
        for shifted, values in zip((by_cuts, by_cuts[1:]), by_positions, strict=True):
            shifted.reshape(-1)[places] = values.ravel()
        if not self.x.size:
            return by_cuts[1:-1]
        return np.concatenate([by_cuts[1:-1], -by_positions.sum(0) * self.x[rows].T[:, None]])


class Continuous(Margin):
    """The parameters are the intercept, the slopes and the residual variance (divided by n)."""

    def __init__(self, rows: Rows, variables: Array, layout: Layout) -> None:
        super().__init__(rows, variables)
        weights, k = self.weights * self.seen, self.x.shape[1]
        self._design = design = np.vstack([np.ones(len(self.x)), self.x.T])
        sizes = weights.sum(1)
        self.information = np.zeros((len(variables), k + 2, k + 2))
        """Minus the Hessian (q, m, m)."""
        self.information[:, :-1, :-1] = [design * row @ design.T for row in weights]
        self.information[:, -1, -1] = sizes / 2

        mean = np.vecdot(weights, rows.values[variables]) / sizes
        centred = rows.values[variables] - mean[:, None]
        fitted = times(np.linalg.inv(self.information[:, :-1, :-1]), weights * centred @ design.T)
        residuals = (centred - fitted @ design) * self.seen
        variance = np.vecdot(weights, residuals**2) / sizes
        if (exact := variance < 1e-14 * np.vecdot(weights, centred**2) / sizes).any():
            name = self.names[exact.argmax()]
            raise DataError(f"The covariates predict {name} exactly. Remove it or one of them.")
        self.sd, self.log_sd_gradient = np.sqrt(variance), np.r_[np.zeros(k + 1), 0.5]
        self.positions = self.residuals = residuals / self.sd[:, None]
        self.own_scores = -self.positions

        self.places = np.c_[layout.intercepts, layout.slopes[variables], layout.variances]
        to_units = np.eye(k + 2)
        to_units[:-1, 1:-1] = np.vstack([-rows.x.mean @ rows.x.basis, rows.x.basis])
        self.estimates = times(to_units, np.c_[fitted, variance])
        self.estimates[:, 0] += mean
        self.jacobian = to_units * self.sd[:, None, None] ** np.r_[np.ones(k + 1), 2]

    def by_parameters(
        self, by_positions: Array, which: Array | slice, rows: Array | slice
    ) -> Array:
        by_variance = -(by_positions * self.positions[which][:, rows] + 1) / 2
        return np.concatenate([-by_positions * self._design[:, None, rows], by_variance[None]])


def fit_margins(rows: Rows, layout: Layout) -> list[Margin]:
    """The ordinal variables, in sets with similar numbers of categories; then the continuous."""
    categories = layout.categories
    widths = np.ceil(np.log2(categories.clip(8))) * (categories > 0)
    margins: list[Margin] = [
        Ordinal(rows, np.flatnonzero(widths == width), layout)
        for width in np.unique(widths[categories > 0])
    ]
    if not categories.all():
        margins.append(Continuous(rows, np.flatnonzero(categories == 0), layout))
    return margins
