"""The Bollen-Stine bootstrap, for one model and for a nested pair (Enders, 2010, section 5.11)."""

from dataclasses import replace

import numpy as np

from pumice.arrays import Array
from pumice.estimation.bollen_stine import conforming
from pumice.estimation.resampling import Draws, Refitter, bootstrap
from pumice.estimation.solution import Solution
from pumice.options import Method

_HARMLESS = 0.02  # a share of failed draws


def null_draws(solutions: list[Solution], method: Method, seed: int) -> list[Draws]:
    """Each model refitted to draws from the data transformed to fit the first.

    The others must have the first one's variables in the same order, and start at its moments or
    their own estimates.
    """
    transformed = conforming(solutions[0])
    refitters = [
        Refitter.of(replace(each, saturated=transformed), with_statistic=True) for each in solutions
    ]
    return bootstrap(refitters, method, seed)


def exceeding(statistic: float, drawn: Array) -> float:
    """The share of the successful draws that are at least as large."""
    drawn = drawn[np.isfinite(drawn)]
    return float(np.mean(drawn >= statistic)) if len(drawn) else float("nan")


def draw_notes(what: str, failed: Array, improper: Array) -> list[str]:
    """An account of the draws that failed or were inadmissible, from flags (D,)."""
    notes = []
    if failed.any():
        bias = " Draws do not fail at random, so intervals and p-values may be biased."
        notes.append(
            f"{failed.sum():,} of {len(failed):,} {what} draws failed and were left out."
            + bias * bool(failed.mean() > _HARMLESS)
        )
    if improper.any():
        notes.append(
            f"{improper.sum():,} of {len(failed):,} {what} draws were inadmissible (a negative "
            "variance, or correlations beyond 1). They were kept, as lavaan keeps them."
        )
    return notes
