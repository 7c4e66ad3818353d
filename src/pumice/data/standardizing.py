"""The option ``std_ov``: variables with a mean of 0 and a standard deviation of 1 in each group."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from pumice.arrays import Array
from pumice.data.extraction import Extract


def standardized(
    source: Extract, sets: Array | None, names: Collection[str], required: Sequence[int]
) -> Extract:
    """By the values in the rows that are used, which have the ``required`` columns.

    Imputed ``sets`` (m, n, p) share one unit, from their averaged means and variances.
    """
    every = source.values[None] if sets is None else sets
    used = source.usable[0] & ~source.missing[:, list(required)].any(axis=1)
    shape = len(source.labels), source.modelled
    centres, scales = np.zeros(shape), np.ones(shape)
    for g in range(len(source.labels)):
        for j in map(source.names.index, names):
            values = every[:, used & (source.groups == g) & ~source.missing[:, j], j]
            if values.shape[1] > 1 and np.ptp(values) > 0:
                centres[g, j] = values.mean()
                scales[g, j] = np.sqrt(values.var(axis=1, ddof=1).mean())
    found = replace(source, standardization=(centres, scales))
    return replace(found, values=found.in_units(source.values, source.groups))
