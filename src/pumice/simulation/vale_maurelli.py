"""Non-normal data as cubics of correlated normal variables (Vale and Maurelli, 1983)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from pumice.arrays import Array, outer, symmetric_power
from pumice.errors import OptionError

_REMEDY = "or try generator='independent'"


@dataclass(frozen=True)
class ValeMaurelli:
    """Each variable is −c + bZ + cZ² + dZ³ of its own standard normal Z."""

    root: Array  # (p, p) of the correlations of the Z
    cubics: Array  # (3, p) b, c and d

    @classmethod
    def of(
        cls, target: Array, skewness: Array, kurtosis: Array, names: Sequence[str]
    ) -> "ValeMaurelli":
        """For correlations (p, p), and each variable's skewness and excess kurtosis (p,)."""
        cubics = np.array([fleishman(*each) for each in zip(skewness, kurtosis, strict=True)]).T
        for i in np.flatnonzero(np.isnan(cubics[0])).tolist():
            raise OptionError(
                f"No cubic of a normal variable gives '{names[i]}' skewness {skewness[i]:g} with "
                f"excess kurtosis {kurtosis[i]:g}. It needs a kurtosis from about 1.6 × skewness² "
                f"− 1.15 up to about 100. Change the kurtosis, {_REMEDY}."
            )
        intermediate = _intermediate_correlations(target, cubics)
        for i, j in np.argwhere(np.isnan(intermediate)):
            raise OptionError(
                f"With these shapes '{names[i]}' and '{names[j]}' cannot correlate at "
                f"{target[i, j]:.3g}. Make the shapes milder or more alike, {_REMEDY}."
            )
        if np.linalg.eigvalsh(intermediate)[0] < -1e-10:
            raise OptionError(
                "No normal variables lead to the population's correlations under this skewness "
                f"and kurtosis. Make the shapes milder, {_REMEDY}."
            )
        return cls(symmetric_power(intermediate, 0.5), cubics)

    def draw(self, n: int, random: np.random.Generator) -> Array:
        """(n, p) with means 0 and variances 1."""
        z = random.standard_normal((n, len(self.root))) @ self.root
        b, c, d = self.cubics
        return z * (b + z * (c + z * d)) - c


@lru_cache(maxsize=1024)
def fleishman(skewness: float, kurtosis: float) -> tuple[float, float, float]:
    """Fleishman's (1978) b, c and d nearest to the normal's 1, 0 and 0; NaN if there are none."""
    from scipy.optimize import root

    def gaps(cubic: Array) -> list[float]:
        b, c, d = cubic
        fourth = (
            b * d
            + c**2 * (1 + b**2 + 28 * b * d)
            + d**2 * (12 + 48 * b * d + 141 * c**2 + 225 * d**2)
        )
        return [
            b**2 + 6 * b * d + 2 * c**2 + 15 * d**2 - 1,
            2 * c * (b**2 + 24 * b * d + 105 * d**2 + 2) - skewness,
            24 * fourth - kurtosis,
        ]

    starts = [(1 - 3.5 * d, skewness / 8, d) for d in (0, 0.05, 0.1, 0.2, 0.3)]
    ends = [root(gaps, start, tol=1e-13).x for start in starts]
    solutions = [tuple(end) for end in ends if np.abs(gaps(end)).max() < 1e-9]
    # b + 3d is the correlation of the cubic with its Z.
    return max(solutions, key=lambda cubic: cubic[0] + 3 * cubic[2], default=(np.nan,) * 3)


@np.errstate(all="ignore")
def _intermediate_correlations(target: Array, cubics: Array) -> Array:
    """The correlations of the Z that give the cubics the target ones; NaN where none does."""
    b, c, d = cubics
    linear, square, cube = outer(b + 3 * d, b + 3 * d), 2 * outer(c, c), 6 * outer(d, d)
    found = target
    for _ in range(60):  # Newton's method
        gap = found * (linear + found * (square + found * cube)) - target
        found = found - gap / (linear + found * (2 * square + 3 * found * cube))
    return np.where((np.abs(gap) < 1e-9) & (np.abs(found) <= 1 + 1e-8), found, np.nan)
