"""The Bollen-Stine transformation for incomplete data (Enders, 2010, equation 5.18)."""

from dataclasses import replace

import numpy as np

from pumice.arrays import Array, NotComputable, outer, symmetric_power
from pumice.data.sample import Group
from pumice.likelihood.normal import complete
from pumice.likelihood.rows import Rows
from pumice.model.paths import Moments
from pumice.moments.saturated import Saturated, SaturatedFit, fit_saturated
from pumice.optimise.minimiser import Effort

_PASSES = 100
_NIL = 1e-9  # for the χ² of the model's moments on the transformed data


def conforming(fit: SaturatedFit, null: list[Moments], effort: Effort) -> SaturatedFit:
    """The sample transformed so that these moments fit it perfectly, with the same holes.

    With holes one pass leaves a small misfit, so it is repeated until none is left.
    """
    pairs = zip(fit.sample.groups, fit.groups, null, strict=True)
    groups, saturated = zip(*(_transform(*each, effort) for each in pairs), strict=True)
    return SaturatedFit(replace(fit.sample, groups=groups), list(saturated))


def _transform(
    group: Group, saturated: Saturated, null: Moments, effort: Effort
) -> tuple[Group, Saturated]:
    assert group.cases is not None
    cases = group.cases
    weights = cases.times(cases.rows.ones)
    for _ in range(_PASSES):
        blocks = map(cases.rows.run, cases.rows.blocks())
        moved = [_moved(block, saturated.moments, null) for block in blocks]
        cases = replace(cases, rows=replace(cases.rows, values=np.vstack(moved)))
        rows = cases.rows.condensed(weights)
        saturated = fit_saturated(rows, effort, null)
        if 2 * (saturated.loglik - complete(rows, *null).loglik) < _NIL * (1 + group.nobs / 100):
            return replace(group, rows=rows, cases=cases), saturated
    raise NotComputable(f"the Bollen-Stine transformation did not settle{group.where}")


def _moved(rows: Rows, current: Moments, null: Moments) -> Array:
    """Each row's observed values, taken from the current moments to the model's."""
    seen, of_row = ~rows.patterns.missing, rows.patterns.of_row

    def power(cov: Array, exponent: float) -> Array:
        return symmetric_power(np.where(outer(seen, seen), cov, np.eye(len(cov))), exponent)

    turn = power(current.cov, -0.5) @ power(null.cov, 0.5)
    centred = (rows.values - current.mean) * seen[of_row]
    return (np.einsum("ni,nij->nj", centred, turn[of_row]) + null.mean) * seen[of_row]
