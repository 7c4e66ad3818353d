"""The scores of a pair's log-likelihood: by its correlation, and by the position of each variable.

A continuous variable's position is its standardized residual z. An ordinal variable's is the
lower and the upper cut (2, ...) between which its latent residual lies.
"""

from typing import Protocol

import numpy as np

from pumice.arrays import Array
from pumice.polychoric.normal import interval_scores, log_cells, log_density, log_interval


class Scores(Protocol):
    by_rho: Array

    def by_positions(self) -> tuple[Array, Array]: ...


class Pearson:
    """Two continuous variables: the bivariate normal density."""

    def __init__(self, first: Array, second: Array, rho: Array) -> None:
        self._by_first = (rho * second - first) / (1 - rho**2)
        self._by_second = (rho * first - second) / (1 - rho**2)
        self.by_rho = rho / (1 - rho**2) + self._by_first * self._by_second

    def by_positions(self) -> tuple[Array, Array]:
        return self._by_first, self._by_second


class Polyserial:
    """An ordinal and a continuous variable: φ(z) times the probability of the cuts given z."""

    def __init__(self, cuts: Array, z: Array, rho: Array) -> None:
        spread = np.sqrt(1 - rho**2)
        self._z, self._rho = z, rho
        self._by_cuts = interval_scores((cuts - rho * z) / spread) / spread
        self.by_rho = (self._by_cuts * (rho * cuts - z)).sum(0) / spread**2

    def by_positions(self) -> tuple[Array, Array]:
        return self._by_cuts, -self._z - self._rho * self._by_cuts.sum(0)


class Cells:
    """The cells (a, b, ...) of a table between cuts h (a + 1, ...) and k (b + 1, ...).

    Cells that are not wanted have scores of zero.
    """

    def __init__(self, h: Array, k: Array, rho: Array, wanted: Array) -> None:
        self._logs = logs = log_cells(h, k, rho, wanted)
        self._h, self._k, self._rho, self._spread = h, k, rho, np.sqrt(1 - rho**2)
        corners = log_density(h[:, None]) + log_density(self._given(h, k)) - np.log(self._spread)
        self.by_rho = (
            np.exp(corners[1:, 1:] - logs)
            - np.exp(corners[1:, :-1] - logs)
            - np.exp(corners[:-1, 1:] - logs)
            + np.exp(corners[:-1, :-1] - logs)
        )

    def by_positions(self) -> tuple[Array, Array]:
        """By the lower and upper cut: (2, a, b, ...) for h, and (2, b, a, ...) for k."""
        return (
            self._by_cuts(self._h, self._k, self._logs),
            self._by_cuts(self._k, self._h, self._logs.swapaxes(0, 1)),
        )

    def _given(self, own: Array, other: Array) -> Array:
        """The other variable's cuts, standardized given that this one is at each of its own."""
        return (other - self._rho * own[:, None]) / self._spread

    def _by_cuts(self, own: Array, other: Array, logs: Array) -> Array:
        given = self._given(own, other)
        with np.errstate(divide="ignore"):  # the cells that pad a table have no width
            edges = log_density(own[:, None]) + log_interval(given[:, :-1], given[:, 1:])
        return np.stack([-np.exp(edges[:-1] - logs), np.exp(edges[1:] - logs)])


class Polychoric:
    """Two ordinal variables with covariates: each row is a table of one cell."""

    def __init__(self, first: Array, second: Array, rho: Array) -> None:
        self._cells = Cells(first, second, rho, np.array(True))
        self.by_rho = self._cells.by_rho[0, 0]

    def by_positions(self) -> tuple[Array, Array]:
        first, second = self._cells.by_positions()
        return first[:, 0, 0], second[:, 0, 0]
