"""The information of a score test that is valid under MAR."""

import numpy as np

from pumice.arrays import Array
from pumice.inference.ingredients import Ingredients
from pumice.likelihood.information import Information


def carried_information(model: Ingredients, saturated: list[Information]) -> Array:
    """Δ′AΔ, with the saturated model's observed information A carried to the implied moments.

    A matrix M turns variables with the implied Σ into ones with the saturated S, and Δ with them.
    So complete data give the expected information, however badly the model fits. M tends to I if
    the model holds, and is I where S has entries that no row informs.
    """
    p, parts = model.sample.modelled, []
    groups = zip(model.sample.groups, model.estimates.moments, saturated, model.shares, strict=True)
    for group, implied, weight, delta in groups:
        if not group.unobserved[:p, :p].any():
            lacking = group.rows.pattern_sizes @ group.rows.patterns.missing[:, :p]
            carrier = _carrier(implied.cov[:p, :p], weight.point.cov[:p, :p], lacking)
            delta = model.sample.space.of_model.transform(carrier, delta)
        parts.append(weight.project(weight.adjust(delta)))
    return model.total(parts)


def _carrier(implied: Array, saturated: Array, lacking: Array) -> Array:
    """The M with MΣM′ = S that mixes into each variable only those with fewer missing values.

    That keeps the regressions of dropout apart. Ties go by R², which no order or unit affects.
    """
    inflation = np.linalg.inv(saturated).diagonal() * saturated.diagonal()
    order = np.lexsort([inflation, lacking.round(6)])
    block, carrier = np.ix_(order, order), np.empty_like(implied)
    start, end = np.linalg.cholesky([implied[block], saturated[block]])
    carrier[block] = end @ np.linalg.inv(start)
    return carrier
