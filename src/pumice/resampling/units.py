"""What a bootstrap draws, and a jackknife leaves out."""

from dataclasses import dataclass

import numpy as np

from pumice.arrays import Array
from pumice.data.sample import Sample


@dataclass(frozen=True)
class Units:
    """What is drawn: rows within their groups, or whole clusters."""

    of_rows: list[Array]  # for each group, (n,) the unit of each row
    strata: list[Array]  # the units that are drawn together

    @classmethod
    def of(cls, sample: Sample) -> "Units":
        assert sample.source is not None
        clusters = sample.source.clusters
        positions: list = [group.positions for group in sample.groups]
        keys = positions if clusters is None else [clusters[rows] for rows in positions]
        every = np.unique(np.concatenate(keys))
        of_rows = [np.searchsorted(every, key) for key in keys]
        strata = [np.unique(units) for units in of_rows]
        nested = sum(map(len, strata)) == len(every)
        return cls(of_rows, strata if nested else [np.arange(len(every))])

    @property
    def count(self) -> int:
        return sum(map(len, self.strata))

    def drawn(self, seed: np.random.SeedSequence, draws: int) -> Array:
        """(draws, units) how often each unit is drawn, with replacement."""
        random = np.random.default_rng(seed)
        picks = np.hstack([s[random.integers(len(s), size=(draws, len(s)))] for s in self.strata])
        picks += self.count * np.arange(draws)[:, None]
        return np.bincount(picks.ravel(), minlength=picks.size).reshape(draws, -1)

    def left_out(self, sets: Array, total: int) -> Array:
        """(sets, units) ones, but for the units of each of these sets out of ``total``."""
        membership = np.random.default_rng(0).permutation(self.count) % total
        return (membership != sets[:, None]).astype(int)
