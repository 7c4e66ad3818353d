"""SRMR at each level of a two-level model."""

import numpy as np

from pumice.arrays import correlations
from pumice.inference.ingredients import Ingredients
from pumice.syntax.statements import level_of


@np.errstate(all="ignore")
def level_srmr(model: Ingredients) -> dict[str, float]:
    """As in lavaan: from the differences of correlations, without means, and ``srmr`` their sum."""
    levels, found = np.array([*map(level_of, model.table.variables.observed)]), np.zeros(2)
    groups = zip(model.sample.groups, model.stage.own_moments, model.estimates.implied, strict=True)
    for group, saturated, implied in groups:
        gaps = correlations(saturated.cov) - correlations(implied.moments.cov)
        seen = np.triu(~group.unobserved[: len(levels), : len(levels)])
        for level in (1, 2):
            terms = gaps[seen & np.outer(levels == level, levels == level)]
            found[level - 1] += np.sqrt(np.mean(terms**2)) * group.nobs / model.sample.nobs
    within, between = (
        found * np.nan if model.stage.failure or not model.estimates.converged else found
    ).tolist()
    return {"srmr": within + between, "srmr_within": within, "srmr_between": between}
