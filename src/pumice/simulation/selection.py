"""Choosing the rows that lose a value."""

from dataclasses import dataclass
from numbers import Real

import numpy as np

from pumice.arrays import Array
from pumice.errors import OptionError
from pumice.options import choose


@dataclass(frozen=True)
class Selection:
    """A logistic model of missingness with an exact count.

    A row's propensity is ``strength`` times its standardized score, plus logistic noise. The rows
    with the highest propensities are chosen, so the log-odds of a missing value rise by
    ``strength`` for each standard deviation of the score.
    """

    tail: str = "upper"
    strength: float = 1.0

    @classmethod
    def of(cls, tail: str | None, strength: float | None) -> "Selection":
        strength = cls.strength if strength is None else strength
        if isinstance(strength, bool) or not isinstance(strength, Real) or not strength >= 0:
            raise OptionError(
                f"strength must be a number from 0 to math.inf, not {strength!r}. For the other "
                "direction use tail='lower'."
            )
        tail = cls.tail if tail is None else tail
        return cls(choose("tail", tail, ("upper", "lower", "both")), float(strength))

    def choose(
        self, count: int, among: Array, score: Array | None, random: np.random.Generator
    ) -> Array:
        """The positions of so many rows among those marked (n,); by chance if there is no score."""
        rows = np.flatnonzero(among)
        noise = random.logistic(size=len(rows))
        if score is None or not len(rows):
            return rows[np.argsort(-noise)[:count]]
        pull = standard_scores(score[rows])
        pull = {"upper": pull, "lower": -pull, "both": np.abs(pull)}[self.tail]
        propensity = pull if np.isinf(self.strength) else self.strength * pull + noise
        return rows[np.lexsort((-noise, -propensity))[:count]]


def standard_scores(values: Array) -> Array:
    """(n,) with mean 0 and variance 1 over the values that are there."""
    known = values[~np.isnan(values)]
    return (values - known.mean()) / (known.std() or 1.0) if len(known) else values


def share_of(rate: float, rows: int) -> int:
    """The nearest whole number of rows, rounding halves up."""
    return int(rate * rows + 0.5)
