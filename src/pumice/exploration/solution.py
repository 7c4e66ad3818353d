"""One group's standardized solution of an exploratory model, as matrices."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pumice.analysis.fitted_model import FittedModel
from pumice.arrays import Array
from pumice.errors import listing
from pumice.inference.derived import standardizer
from pumice.model.text import quoted
from pumice.rotation.families import families

_AT_ZERO = 1e-6  # a standardized residual variance


@dataclass(frozen=True)
class Solution:
    items: tuple[str, ...]
    factors: tuple[str, ...]
    loadings: Array  # (p, m)
    se: Array  # (p, m)
    pvalues: Array  # (p, m)
    correlations: Array  # (m, m)
    correlation_pvalues: Array  # (m, m)
    uniquenesses: Array  # (p,)

    @property
    def communalities(self) -> Array:
        return 1 - self.uniquenesses

    @property
    def explained(self) -> Array:
        """(m,) each factor's part of the sum of the communalities: the diagonal of ΦΛ′Λ."""
        return (self.correlations @ self.loadings.T @ self.loadings).diagonal()

    def heywood_notes(self, where: str) -> Iterator[str]:
        """A negative variance has a note of the fit's own."""
        if bound := listing(np.array(self.items)[np.abs(self.uniquenesses) < _AT_ZERO]):
            yield (
                f"The residual variance of {bound} is held at zero{where}, and would otherwise be "
                "negative (a Heywood case). There may be too many factors, or too few rows."
            )

    def formulas(self, cutoff: float, uncorrelated: bool) -> Iterator[str]:
        """The confirmatory model of large loadings, with each factor's largest as its marker."""
        large, kept = np.abs(self.loadings) >= cutoff, []
        for factor, sizes, mine in zip(self.factors, np.abs(self.loadings.T), large.T, strict=True):
            if mine.sum() < 2:
                yield f"# {factor} is left out: fewer than two of its loadings reach {cutoff:g}"
                mine[:] = False
                continue
            order = dict.fromkeys([sizes.argmax(), *np.flatnonzero(mine)])
            yield f"{factor} =~ {' + '.join(quoted(self.items[i]) for i in order)}"
            kept.append(factor)
        for place, factor in enumerate(kept[:-1] if uncorrelated else ()):
            yield f"{factor} ~~ {' + '.join(f'0*{other}' for other in kept[place + 1 :])}"
        if left_out := listing(np.array(self.items)[~large.any(axis=1)], len(self.items)):
            yield f"# Items left out: {left_out}"


@np.errstate(all="ignore")
def solutions(model: FittedModel) -> list[Solution]:
    """Each group's."""
    table, found = model.table, {}
    est, se, _, pvalue, *_ = model.distribution.infer(
        standardizer(model.estimates.structure, "std.all")
    )
    for family in families(table):
        for block in family.blocks:
            rows, pairs = family.loadings_of(block), family.covariances_of(block)
            residuals = [table.row_of[(x, "~~", x), block.group] for x in block.indicators]
            figures = est[rows], se[rows], pvalue[rows], est[pairs], pvalue[pairs], est[residuals]
            found[block.group] = Solution(block.indicators, block.factors, *figures)
    return [found[group] for group in sorted(found)]
