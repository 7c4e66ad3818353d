"""The discrepancy of maximum likelihood: minus the normal log-likelihood of some rows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from pumice.arrays import Array, precision_and_logdet, stacked
from pumice.likelihood.normal import Completion, complete, gradients
from pumice.likelihood.rows import Rows
from pumice.model.paths import Implied, Moments, chain_gradient, complete_information
from pumice.optimise.layout import Layout
from pumice.optimise.objective import Discrepancy, Term


@dataclass(frozen=True)
class NormalDiscrepancy(Discrepancy):
    rows: list[Rows]

    @classmethod
    def of_moments(
        cls,
        space: Layout,
        moments: list[Moments],
        sizes: list[Array],
        rows: list[Rows] | None = None,
    ) -> "NormalDiscrepancy":
        """That of complete rows with these moments, which is n/2 times F_ML and a constant."""
        pairs, constant = list(zip(moments, sizes, strict=True)), 1 + np.log(2 * np.pi)
        floor = [
            n * (space.variables * constant + precision_and_logdet(m.cov)[1]) for m, n in pairs
        ]
        rows = rows or [Rows.of_moments(*each, n) for each, n in pairs]
        return NormalDiscrepancy(space, sizes, np.stack(floor, axis=-1) / 2, rows)

    @property
    def cells(self) -> int:
        return sum(rows.values.size for rows in self.rows)

    def term(self, group: int, implied: Implied, nuisance: Array) -> Term:
        done = complete(self.rows[group], *implied.moments, sums_only=True)
        return self._term(self.rows[group], implied, done, done.precision)

    def stand_in(self, moments: list[Moments]) -> Discrepancy:
        return self.of_moments(self.space, moments, self.sizes)

    def of_group(self, group: int) -> Self:
        one = slice(group, group + 1)
        return replace(self, sizes=self.sizes[one], floor=self.floor[..., one], rows=self.rows[one])

    def select(self, problems: Array) -> Self:
        rows = [each.select(problems) for each in self.rows]
        return replace(self, sizes=[each.size for each in rows], rows=rows)

    def stacked(self, others: Sequence[Self]) -> Self:
        every = [self, *others]
        by_group = zip(*(each.rows for each in every), strict=True)
        rows = [Rows(g[0].patterns, *stacked((r.ones, r.values) for r in g)) for g in by_group]
        floor = np.array([each.floor for each in every])
        return replace(self, sizes=[each.size for each in rows], floor=floor, rows=rows)

    def _term(self, rows: Rows, implied: Implied, done: Completion, precision: Array) -> Term:
        """From the completed rows, and the inverse covariance matrix of the model's variables."""
        p, directions, model = self.space.variables, implied.directions(), implied.model
        by_moments = gradients(precision, done.total[..., :p], done.scatter[..., :p, :p], rows.size)
        return Term(
            -done.loglik,
            -chain_gradient(directions, *by_moments) @ model.own_slopes,
            partial(
                complete_information, directions, model.own_slopes, precision, rows.effective_size
            ),
            partial(implied.curvature, *by_moments),
        )


def ml_statistic(observed: list[Moments], implied: list[Moments], sizes: list[Array]) -> float:
    """Σ n F_ML over the groups, with F_ML = tr(SΣ⁻¹) + e′Σ⁻¹e − log|SΣ⁻¹| − p."""
    total = 0.0
    for (mean, cov), model, n in zip(observed, implied, sizes, strict=True):
        gap, (precision, logdet) = mean - model.mean, precision_and_logdet(model.cov)
        distance = np.vdot(precision, cov) + gap @ precision @ gap
        total += n * (distance + logdet - precision_and_logdet(cov)[1] - len(gap))
    return float(total)
