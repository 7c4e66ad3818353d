"""The difference test of nested models that were fitted to each of the same sets."""

from collections.abc import Callable

import numpy as np

from pumice.arrays import NotComputable
from pumice.inference.model_tests import TestedModel
from pumice.pooling.tests import PooledTests


def pooled_difference(
    restricted: PooledTests,
    fuller: PooledTests,
    of_set: Callable[[TestedModel, TestedModel], float],
) -> tuple[float, float]:
    """The statistic and its p-value. ``of_set`` gives one set's difference, scaled or not."""
    pairs = [(restricted.sets[k], fuller.sets[k]) for k in restricted.sets if k in fuller.sets]
    if len(pairs) < max(len(restricted.sets), len(fuller.sets)) and restricted.pool != "d2":
        raise NotComputable("some sets have estimates for only one of them; use pool='D2'")
    df = restricted.ingredients.df - fuller.ingredients.df
    statistics = np.array([of_set(*pair) for pair in pairs])
    plain = np.mean([a.tests["standard"].stat - b.tests["standard"].stat for a, b in pairs])
    correction = statistics.mean() / plain if plain > 0 else 1.0
    common = max(restricted.common - fuller.common, 0) * correction
    test = restricted.combined(statistics, df, common)
    return test.stat, test.pvalue
