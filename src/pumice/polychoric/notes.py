"""What the user should know about a first stage."""

from collections.abc import Iterator, Sequence

import numpy as np

from pumice.arrays import Array, diagonal
from pumice.errors import listing
from pumice.polychoric.correlations import Correlations
from pumice.polychoric.margins import Continuous


def pair_notes(fits: list[Correlations], names: Sequence[str]) -> Iterator[str]:
    def named(flags: list[Array]) -> str:
        pairs = sorted(
            sorted(pair)
            for fit, chosen in zip(fits, flags, strict=True)
            for pair in np.transpose(fit.pairs.variables)[chosen].tolist()
        )
        return listing(f"{names[i]} with {names[j]}" for i, j in pairs)

    if which := named([np.isnan(fit.rho) for fit in fits]):
        yield (
            f"The correlation of {which} is unknown, since too few rows or none have both "
            "variables. Remove one variable of such a pair, or add rows that have both."
        )
    if which := named([fit.at_bound for fit in fits]):
        yield (
            f"The correlation of {which} is at ±1 and is held just inside, where its standard "
            "error means little. Remove one variable of such a pair, or merge rare categories."
        )
    if which := named([fit.pairs.corrected for fit in fits]):
        yield (
            f"The 2 × 2 table of {which} has an empty cell. Half a row was moved into it, keeping "
            "the margins, and the correlation depends on that. Consider removing a rare item."
        )


def coarseness_notes(margin: Continuous) -> Iterator[str]:
    if which := listing(margin.degenerate):
        yield (
            f"There are too few distinct values of {which} for standard errors that assume "
            "normality, so they do not assume it of any continuous variable. Declare a binary "
            "variable as ordered."
        )


def normality_notes(margin: Continuous) -> Iterator[str]:
    """Name the variables whose kurtosis κ is far from 3, and beyond chance.

    The variance of a sample variance is (κ − 1) / 2 times that of normal data. Products of scores
    divide by this ratio where they should multiply.
    """
    sizes = margin.information[:, 0, 0]
    ratio = diagonal(margin.score_products)[:, -1] / margin.information[:, -1, -1]
    effective = sizes * margin.weights.sum() / (margin.weights**2).sum()
    far = np.abs(np.log(ratio)) > np.maximum(np.log(1.5), 4 * np.sqrt(6 / effective))
    if which := listing(np.compress(far, margin.names)):
        yield (
            f"The kurtosis of {which} is far from normal. Beside ordinal variables, the standard "
            "errors and tests assume that continuous ones are normal, so they can be far off. "
            "Use omega_information='observed', which allows for it, or the bootstrap."
        )
