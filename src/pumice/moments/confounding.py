"""Variables that vary only where another is missing, as a dropout flag does.

The data then say nothing about how the two are related, and the likelihood is flat.
"""

import numpy as np

from pumice.arrays import Array
from pumice.data.sample import Group, Sample
from pumice.likelihood.rows import Rows

_FLAT = 1e-11  # a variance in standard units


def confounded_pairs(sample: Sample) -> list[tuple[int, int, str]]:
    """Each (variable, the one in whose rows it has no variation of its own, where)."""
    pairs = []
    for group in sample.groups:
        if not group.rows.patterns.complete:
            flat = _without_variation(group.rows, _discrete_auxiliaries(group, sample.modelled))
            pairs += [(idle, other, group.where) for idle, other in np.argwhere(flat).tolist()]
    return pairs


def _discrete_auxiliaries(group: Group, modelled: int) -> Array:
    """The complete auxiliaries that repeat a value within a hundred rows, as every dummy does."""
    assert group.cases is not None
    rows = group.cases.rows
    if modelled == rows.values.shape[1]:
        return np.empty(0, dtype=int)
    repeats = (np.diff(np.sort(rows.values[:100], axis=0), axis=0) == 0).any(axis=0)
    return modelled + np.flatnonzero((repeats & ~rows.patterns.missing.any(axis=0))[modelled:])


def _without_variation(rows: Rows, whole: Array) -> Array:
    """(p, p) bool: whether the first variable is constant in the rows that have the second.

    One of the columns ``whole`` also counts if earlier ones determine it there, as with dummies
    whose reference category never has the second variable.
    """
    patterns, values = rows.patterns, rows.values
    seen = (~patterns.missing).astype(float)[patterns.of_row]
    weights = patterns.coverage(rows.pattern_sizes).clip(1e-300)
    means, squares = (values.T * rows.ones) @ seen / weights, (values**2).T @ seen / weights
    flat = squares - means**2 < _FLAT
    has_holes = patterns.missing.sum(axis=0) > 0
    if len(whole) > 1:
        columns = np.column_stack([rows.ones, values[:, whole]])
        for incomplete in np.flatnonzero(has_holes & (patterns.coverage().diagonal() > len(flat))):
            gram = (columns.T * seen[:, incomplete]) @ columns / weights[incomplete, incomplete]
            pivots = np.linalg.cholesky(gram + _FLAT / 10 * np.eye(len(gram))).diagonal()
            flat[whole, incomplete] |= pivots[1:] ** 2 < 100 * _FLAT
    return flat & (patterns.coverage() > 2)
