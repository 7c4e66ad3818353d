"""Markov chains that advance side by side."""

from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from pumice.arrays import Array, diagonal, outer
from pumice.augmentation import normal, prior
from pumice.augmentation.incomplete import Incomplete
from pumice.augmentation.probit import Item, Probit, Proposal


class Phase(Enum):
    CLIMBING = auto()  # refit the proposals, and take any step uphill: far out, few would pass
    TUNING = auto()  # adjust their lengths
    SAMPLING = auto()  # hold them, so that each step leaves the posterior unchanged


class Draw(NamedTuple):
    """What is kept of a sweep. Leading axes are chains, or sweeps and chains, or sets."""

    missing: Array  # (..., missing values) in standard scores, or latent
    thresholds: Array  # (..., p, most categories − 1) filled up with +∞
    deviations: Array  # (..., p)
    statistics: Array  # (..., monitored) means and mean products of the completed standard scores


@dataclass
class Chains:
    completed: Array  # (chains, 1 + p, n) see `normal`
    form: Array  # (chains, 1 + p, 1 + p)
    thresholds: Array  # (chains, p, most categories − 1)
    rng: np.random.Generator
    proposals: dict[int, Proposal] = field(default_factory=dict)

    @classmethod
    def started(
        cls, data: Incomplete, mean: Array, cov: Array, count: int, seed: np.random.SeedSequence
    ) -> "Chains":
        """Chains whose missing values are drawn from these moments of the standard scores."""
        (p, n), rng = data.scores.shape, np.random.default_rng(seed)
        completed = np.ones((count, 1 + p, n))
        completed[:, 1:] = np.nan_to_num(data.scores)
        most = max((len(item.quantiles) for item in data.items), default=0)
        thresholds, mean = np.full((count, p, most), np.inf), np.tile(mean, (count, 1))
        for item in data.items:
            cuts, origin = np.tile(item.quantiles, (count, 1)), item.quantiles[item.origin]
            intervals = item.intervals(cuts, np.zeros((count, n)))
            latent = intervals.quantiles(rng.random(intervals.mass.shape))
            completed[:, 1 + item.column, item.rows] = latent - origin
            thresholds[:, item.column, : cuts.shape[1]] = cuts - origin
            mean[:, item.column] -= origin
        form = normal.form_of(mean, np.tile(cov, (count, 1, 1)))
        normal.draw_missing(completed, form, data, rng)
        return cls(completed, form, thresholds, rng)

    def sweep(self, data: Incomplete, phase: Phase = Phase.SAMPLING) -> None:
        ridge = prior.draw_ridge(self.form, data.continuous, self.rng)
        self.form = normal.draw_form(self.completed, ridge, self.rng)
        for item in data.items:
            self._draw_item(item, data, phase)
        if data.never_together.any():
            self.form = normal.move_unobserved_covariances(self.form, data, self.rng)
        normal.draw_missing(self.completed, self.form, data, self.rng)

    def draw(self, data: Incomplete) -> Draw:
        """The present state, with each latent variable standardized."""
        (rows, columns), (first, second) = data.missing, data.monitored
        mean, cov = normal.moments_of(self.form)
        deviations = np.sqrt(diagonal(cov))
        origin, unit = np.where(data.continuous, 0, mean), np.where(data.continuous, 1, deviations)
        missing = (self.completed[:, 1 + columns, rows] - origin[:, columns]) / unit[:, columns]
        thresholds = (self.thresholds - origin[..., None]) / unit[..., None]

        ranks = categorized(missing, thresholds, columns)
        cut = (ranks - data.centre[columns]) / data.scale[columns]
        scores = np.ones(self.completed.shape)
        scores[:, 1:] = data.scores
        scores[:, 1 + columns, rows] = np.where(data.continuous[columns], missing, cut)
        statistics = (scores @ scores.mT)[:, first, second] / len(data.order)
        return Draw(missing, thresholds, deviations / unit, statistics)

    def _draw_item(self, item: Item, data: Incomplete, phase: Phase) -> None:
        """Move an item's regression on the other variables, and then draw its latent values."""
        j, rng = 1 + item.column, self.rng
        thresholds = self.thresholds[:, item.column, : len(item.quantiles)]
        before = self.form[:, j] / np.sqrt(self.form[:, j, j, None])
        gaps = (thresholds[:, 1:] - thresholds[:, :-1]) * before[:, j, None]
        point = np.concatenate([-before, np.log(gaps)], axis=1)
        point[:, j] = self.completed[:, j] = 0

        probit = Probit(item, self.completed, prior.draw_ridge(self.form, data.continuous, rng))
        here = probit.at(point)
        if phase is Phase.CLIMBING:
            length = self.proposals[j].length if j in self.proposals else 1.0
            self.proposals[j] = Proposal.fitted(probit, here, length)
        there, ratio = self.proposals[j].make(probit, here, rng)
        if phase is Phase.CLIMBING:
            ratio[there.log_density > here.log_density] = 0
        if phase is not Phase.SAMPLING:
            self.proposals[j] = self.proposals[j].tuned(ratio)
        there.take_from(here, ratio < -rng.standard_exponential(len(ratio)))

        (chains, n), seen = there.predicted.shape, len(item.rows)
        truncated = there.intervals.quantiles(rng.random((chains, seen)))
        free = rng.standard_normal((chains, n - seen))
        latent = there.predicted + item.in_all_rows(truncated, free)

        # Any scale will do. No other step changes this one, so the proposals stay apt and valid.
        observed = latent.take(item.rows, axis=1)
        scale = np.sqrt(np.vecdot(observed, observed) / seen)[:, None]
        self.completed[:, j], thresholds[:] = latent / scale, there.thresholds / scale
        after = -there.point[:, : before.shape[1]]
        after[:, j] = scale[:, 0]
        self.form += outer(after, after) - outer(before, before)


def categorized(latent: Array, thresholds: Array, columns: Array) -> Array:
    """How many thresholds (..., p, K − 1) of its column lie below each value (..., values)."""
    passed = np.zeros(latent.shape)
    for each in np.moveaxis(thresholds, -1, 0):
        passed += latent > each.take(columns, axis=-1)
    return passed
