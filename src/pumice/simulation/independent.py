"""Non-normal data as linear mixtures of independent generators (Foldnes and Olsson, 2016).

Unlike cubics of normal variables, these have a copula that is not Gaussian.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pumice.arrays import Array, symmetric_power
from pumice.errors import OptionError

_NORMAL = 1e-6  # a skewness and a kurtosis below this count as zero


class Normal(NamedTuple):
    def draw(self, n: int, random: np.random.Generator) -> Array:
        return random.standard_normal(n)


class Beta(NamedTuple):
    """A standardized beta distribution, for an excess kurtosis below 1.5 × skewness²."""

    a: float
    b: float

    @classmethod
    def of(cls, skewness: float, kurtosis: float) -> "Beta":
        total = 3 * (kurtosis - skewness**2 + 2) / (1.5 * skewness**2 - kurtosis)
        lean = (total + 2) * skewness
        lean /= np.sqrt(lean**2 + 16 * (total + 1))
        return cls(total * (1 - lean) / 2, total * (1 + lean) / 2)

    def draw(self, n: int, random: np.random.Generator) -> Array:
        total = self.a + self.b
        deviation = np.sqrt(self.a * self.b / (total + 1)) / total
        return (random.beta(self.a, self.b, n) - self.a / total) / deviation


class GammaDifference(NamedTuple):
    """up · G₁ − down · G₂ for gamma variables of one shape, centred: the variance-gamma family.

    It reaches every excess kurtosis from 1.5 × skewness² upwards, with all its moments finite.
    """

    shape: float
    up: float
    down: float

    @classmethod
    def of(cls, skewness: float, kurtosis: float) -> "GammaDifference":
        from scipy.optimize import brentq

        wanted = min(1.5 * skewness**2 / kurtosis, 1.0)
        ratio = brentq(lambda r: (1 - r**3) ** 2 / (1 + r**2) / (1 + r**4) - wanted, 0, 1)
        shape = 6 * (1 + ratio**4) / (1 + ratio**2) ** 2 / kurtosis
        major = 1 / np.sqrt(shape * (1 + ratio**2))
        scales = major, ratio * major
        return cls(shape, *(scales if skewness >= 0 else scales[::-1]))

    def draw(self, n: int, random: np.random.Generator) -> Array:
        first, second = random.standard_gamma(self.shape, (2, n)) - self.shape
        return self.up * first - self.down * second


@dataclass(frozen=True)
class IndependentGenerators:
    """The variables are R^½ x, for independent x with the shapes that give them theirs."""

    root: Array  # (p, p) the symmetric root of the correlations
    generators: tuple[Normal | Beta | GammaDifference, ...]

    @classmethod
    def of(
        cls, target: Array, skewness: Array, kurtosis: Array, names: Sequence[str]
    ) -> "IndependentGenerators":
        """For correlations (p, p), and each variable's skewness and excess kurtosis (p,)."""
        root = symmetric_power(target, 0.5)
        # Cumulants of independent variables add up, each times a power of its weight.
        third, fourth = np.linalg.lstsq(root**3, skewness)[0], np.linalg.lstsq(root**4, kurtosis)[0]
        missed = np.abs(root**3 @ third - skewness) + np.abs(root**4 @ fourth - kurtosis) > 1e-8
        for i in np.flatnonzero(missed | (fourth <= third**2 - 2)).tolist():
            raise OptionError(
                f"No mixture of independent generators gives '{names[i]}' skewness "
                f"{skewness[i]:g} with excess kurtosis {kurtosis[i]:g} at the population's "
                "correlations. Raise the kurtosis, make the shapes more alike, or try "
                "generator='vale.maurelli'."
            )
        return cls(root, tuple(map(generator_for, third, fourth)))

    def draw(self, n: int, random: np.random.Generator) -> Array:
        """(n, p) with means 0 and variances 1."""
        return np.column_stack([each.draw(n, random) for each in self.generators]) @ self.root


def generator_for(skewness: float, kurtosis: float) -> Normal | Beta | GammaDifference:
    """A distribution of mean 0 and variance 1 with this skewness and excess kurtosis."""
    if max(abs(skewness), abs(kurtosis)) < _NORMAL:
        return Normal()
    if kurtosis < 1.5 * skewness**2 * (1 - 1e-9):
        return Beta.of(skewness, kurtosis)
    return GammaDifference.of(skewness, kurtosis)
