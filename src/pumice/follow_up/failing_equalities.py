"""Which of a model's equalities fail: a score test for freeing each parameter from its twins."""

from collections.abc import Sequence

import numpy as np

from pumice.arrays import Array
from pumice.follow_up.score_tests import free_rows
from pumice.inference.ingredients import Ingredients
from pumice.model.table import Parameter


def twin_tests(
    fit: Ingredients, twins: Sequence[Sequence[int]]
) -> list[tuple[Parameter, float, float]]:
    """Each row with its statistic on 1 df and its expected change. Of a pair, the second.

    The tests are valid under MAR, and robust if the standard errors are.
    """
    rows: list[Parameter] = []
    for members in ([fit.table.rows[i] for i in each] for each in twins):
        if _held_equal(fit, members):
            rows += members[len(members) == 2 :]
    if not rows:
        return []
    scores = (freed := free_rows(fit, rows, "observed")).scores
    found = zip(rows, scores.each(scores.variance), freed.change, strict=True)
    return [each for each, known in zip(found, scores.identified, strict=True) if known]


def holm(pvalues: Array) -> Array:
    """P-values adjusted for their number (Holm, 1979)."""
    order, adjusted = np.argsort(pvalues), np.empty(len(pvalues))
    adjusted[order] = np.maximum.accumulate(pvalues[order] * np.arange(len(order), 0, -1))
    return adjusted.clip(max=1)


def _held_equal(fit: Ingredients, rows: Sequence[Parameter]) -> bool:
    """The user's labels or values may have kept them apart."""
    places = [fit.table.row_of[row.key, row.group] for row in rows]
    spread = np.ptp(fit.estimates.values[places])
    return bool(spread <= 1e-10 * fit.structure.units[places[0]])
