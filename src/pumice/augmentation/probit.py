"""The probit regression of one ordinal variable on all the others, latent or continuous.

Drawn given the latent values, thresholds hardly move and correlations move slowly. So the two move
together with the variable's own latent values integrated out, by a Metropolis-Hastings step that
proposes a Newton step plus noise. A point holds the coefficients and the log gaps between the
thresholds, for a residual variance of 1.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from pumice.arrays import Array, times
from pumice.augmentation.truncated import Intervals
from pumice.cache import cached_property


@dataclass(frozen=True)
class Item:
    """An ordinal variable, counting only the K categories that occur."""

    column: int
    rows: Array  # where it is observed, from the lowest category to the highest
    counts: Array  # (K,)
    places: Array  # (n,) where each row is among those and then the rest

    @classmethod
    def of(cls, column: int, codes: Array) -> "Item":
        order = codes.argsort(kind="stable")
        rows = order[: np.isfinite(codes).sum()]
        return cls(column, rows, np.unique(codes[rows], return_counts=True)[1], order.argsort())

    @cached_property
    def quantiles(self) -> Array:
        """(K − 1,) the thresholds of a standard normal variable with the observed shares."""
        return ndtri(self.counts.cumsum()[:-1] / len(self.rows))

    @cached_property
    def origin(self) -> int:
        """The threshold that is held at zero."""
        return int(np.abs(2 * self.counts.cumsum()[:-1] - len(self.rows)).argmin())

    @cached_property
    def ladder(self) -> Array:
        """(K − 2, K − 1) takes the gaps to the thresholds."""
        steps = np.triu(np.ones((len(self.counts) - 2, len(self.counts) - 1)), 1)
        return steps - steps[:, [self.origin]]

    @cached_property
    def ends(self) -> Array:
        """(2, rows) each row's bounds, as places among −∞, the thresholds and +∞."""
        return np.arange(len(self.counts)).repeat(self.counts) + np.arange(2)[:, None]

    @cached_property
    def by_gap(self) -> Array:
        """(2 · rows, K − 2) the derivatives of the finite bounds by the gaps."""
        return np.pad(self.ladder.T, ((1, 1), (0, 0)))[self.ends.ravel()]

    def in_all_rows(self, observed: Array, others: Array | float) -> Array:
        """(chains, n) from what belongs to the observed rows, and to the others."""
        joined = np.empty((len(observed), len(self.places)))
        joined[:, : len(self.rows)], joined[:, len(self.rows) :] = observed, others
        return joined.take(self.places, axis=1)

    def intervals(self, thresholds: Array, predicted: Array) -> Intervals:
        """Where the residuals lie, given thresholds (chains, K − 1) and predictions (chains, n)."""
        edges = np.empty((len(thresholds), len(self.counts) + 1))
        edges[:, 0], edges[:, 1:-1], edges[:, -1] = -np.inf, thresholds, np.inf
        bounds = edges.take(self.ends, axis=1)
        bounds -= predicted.take(self.rows, axis=1)[:, None]
        return Intervals.between(bounds, slice(self.counts[0], -self.counts[-1]))


class Position(NamedTuple):
    """A point of each chain, with what follows from it."""

    point: Array
    log_density: Array
    gradient: Array
    thresholds: Array
    predicted: Array
    intervals: Intervals

    def take_from(self, other: "Position", chains: Array) -> None:
        """Overwrite the chains (bool) that are to be where ``other`` has them."""
        mine, theirs = (*self[:-1], *self.intervals), (*other[:-1], *other.intervals)
        for chain in chains.nonzero()[0].tolist():
            for target, source in zip(mine, theirs, strict=True):
                target[chain] = source[chain]


@dataclass(frozen=True)
class Probit:
    """The posterior of an item's regression in each chain."""

    item: Item
    design: Array  # (chains, 1 + p, n) with zeros in the item's own place
    ridge: Array  # (chains, 1 + p) the prior precisions of the coefficients

    def at(self, point: Array) -> Position:
        item, size = self.item, self.ridge.shape[1]
        coefficients, gaps = point[:, :size], np.exp(point[:, size:])
        thresholds, predicted = gaps @ item.ladder, (coefficients[:, None] @ self.design)[:, 0]
        intervals = item.intervals(thresholds, predicted)
        slopes, shrinkage = intervals.slopes, self.ridge * coefficients
        by_shift = item.in_all_rows(slopes[:, 0] + slopes[:, 1], 0.0)
        by_coefficients = -times(self.design, by_shift) - shrinkage
        by_gaps = slopes.reshape(len(point), -1) @ item.by_gap
        log_density = intervals.log_mass.sum(axis=1) - np.vecdot(shrinkage, coefficients) / 2
        gradient = np.concatenate([by_coefficients, by_gaps * gaps], axis=1)
        return Position(point, log_density, gradient, thresholds, predicted, intervals)

    def information(self, position: Position) -> Array:
        """The chains' mean curvature, made positive definite by a unit for each log gap."""
        item, (chains, size) = self.item, self.ridge.shape
        bounds, slopes = position.intervals.bounds, position.intervals.slopes
        # Minus the second derivatives of a row's log probability, by its lower and upper bound.
        own = slopes * (slopes + np.where(np.isfinite(bounds), bounds, 0))
        mixed = slopes[:, 0] * slopes[:, 1]
        design, by_gap = self.design.take(item.rows, axis=2), item.by_gap.T
        lower, upper = np.split(np.exp(position.point[:, size:, None]) * by_gap, 2, axis=2)
        shift = (own + mixed[:, None])[:, :, None]
        across = -design @ (shift[:, 0] * lower + shift[:, 1] * upper).mT
        gaps = (own[:, :1] * lower + mixed[:, None] * upper) @ lower.mT
        gaps += (own[:, 1:] * upper + mixed[:, None] * lower) @ upper.mT
        total = np.block([[shift.sum(axis=1) * design @ design.mT, across], [across.mT, gaps]])
        prior = np.concatenate([self.ridge.mean(axis=0), np.ones(len(by_gap))])
        return total.sum(axis=0) / chains + np.diag(prior)


class Proposal(NamedTuple):
    """A share of the Newton step, with the noise that leaves a normal posterior unchanged."""

    root: Array  # RR′ is the inverse of the information
    length: float

    @classmethod
    def fitted(cls, probit: Probit, position: Position, length: float) -> "Proposal":
        root = np.linalg.inv(np.linalg.cholesky(probit.information(position))).T
        root[1 + probit.item.column] = 0  # the item does not predict itself
        return cls(root, length)

    def make(
        self, probit: Probit, here: Position, rng: np.random.Generator
    ) -> tuple[Position, Array]:
        """A candidate for each chain, and the log of its Metropolis-Hastings ratio."""
        noise, spread = rng.standard_normal(here.point.shape), np.sqrt(1 - (1 - self.length) ** 2)
        step = self.length * here.gradient @ self.root + spread * noise
        with np.errstate(all="ignore"):  # a wild candidate has no density, and is refused
            there = probit.at(here.point + step @ self.root.T)
            back = (step + self.length * there.gradient @ self.root) / spread
            ratio = there.log_density - here.log_density + np.vecdot(noise - back, noise + back) / 2
        return there, np.fmax(ratio, -np.inf)

    def tuned(self, ratio: Array) -> "Proposal":
        """Shorter if fewer than half the candidates pass, and else longer."""
        passing = np.exp(np.minimum(ratio, 0)).mean()
        return self._replace(length=float(np.clip(self.length * np.exp(2 * passing - 1), 1e-3, 1)))
