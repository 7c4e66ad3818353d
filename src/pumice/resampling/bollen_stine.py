"""The Bollen-Stine bootstrap, for one model and for a nested pair (Enders, 2010, section 5.11)."""

from dataclasses import replace

import numpy as np

from pumice.arrays import Array
from pumice.estimators.estimator import Estimator
from pumice.optimise.estimates import Estimates
from pumice.optimise.minimiser import Effort
from pumice.options import Method
from pumice.resampling.bootstrap import bootstrap
from pumice.resampling.refitting import Draws, Refitter


def null_draws(
    estimator: Estimator, models: list[Estimates], method: Method, seed: int
) -> list[Draws]:
    """Each model refitted to draws from the data transformed to fit the first.

    The others must have the first one's variables in the same order.
    """
    stage = estimator.stage.conforming(models[0].moments, Effort(method.max_iter))
    null = replace(estimator, stage=stage)
    return bootstrap([Refitter.of(null.for_model(m.table), m, True) for m in models], method, seed)


def exceeding(statistic: float, drawn: Array) -> float:
    """The share of the successful draws that are at least as large."""
    drawn = drawn[np.isfinite(drawn)]
    return float(np.mean(drawn >= statistic)) if len(drawn) else float("nan")
