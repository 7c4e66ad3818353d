"""The values at which to probe a moderator, and where a conditional effect is significant."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pumice.arrays import Array
from pumice.inference.derived import Totals
from pumice.inference.ingredients import Ingredients
from pumice.inference.intervals import Inferred
from pumice.syntax.statements import Between, plain


class Moderator(NamedTuple):
    levels: list[float]
    low: float
    high: float


def describe_moderator(model: Ingredients, name: str) -> Moderator | None:
    """Its two values, or its mean and one standard deviation to each side; and its range.

    These are over all groups, so that groups are compared at the same values. Without rows the
    range is three standard deviations to each side. None if the fit does not tell its mean.
    """
    table, sample, source = model.table, model.sample, model.sample.source
    if name not in table.variables.observed:  # at level 1, a product may have a part from level 2
        name = Between(name)
    if name not in table.variables.observed or not (source or table.meanstructure):
        return None
    if plain(name) in table.variables.split:  # a product has its values, not a component's
        return None
    i, totals = (
        table.variables.observed.index(name),
        Totals(model.structure, model.estimates.values),
    )
    centres = np.array([group.centre[i] for group in sample.groups])
    means = totals.mean[:, i] if table.meanstructure else centres
    sizes = [group.nobs for group in sample.groups]
    mean = float(np.average(means, weights=sizes))
    sd = float(np.sqrt(np.average(totals.cov[:, i, i] + (means - mean) ** 2, weights=sizes)))
    levels = [mean - sd, mean, mean + sd]
    if source is None:
        return Moderator(levels, mean - 3 * sd, mean + 3 * sd)
    used = np.concatenate([source.values[group.positions, i].ravel() for group in sample.groups])
    seen = np.unique(used[~np.isnan(used)]).tolist()
    return Moderator(seen if len(seen) == 2 else levels, seen[0], seen[-1])


def significance_limits(infer: Callable[[Array], Inferred], grid: Array) -> list[float]:
    """Where an end of the interval crosses zero (Johnson and Neyman, 1936).

    They are searched for, so they hold for curved effects and for intervals of any kind.
    """
    from scipy.optimize import brentq

    def end(value: float, side: str) -> float:
        return getattr(infer(np.array([value])), side)[0]

    found, precision = infer(grid), 1e-9 * np.ptp(grid)
    return sorted(
        brentq(end, grid[i], grid[i + 1], args=(side,), xtol=precision)
        for side in ("ci_lower", "ci_upper")
        for i in np.flatnonzero(np.diff(getattr(found, side) > 0))
    )
