"""Least squares for ordinal variables: WLSMV and its relatives (Muthén, du Toit and Spisic, 1997).

The third stage of Muthén (1984) fits the model to the thresholds and polychoric correlations. Its
weight is Ω⁻¹ (WLS), the inverse of Ω's diagonal (DWLS) or the identity (ULS). With the last two,
the standard errors are the sandwich, and the statistic is no χ² until it is scaled and shifted.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from pumice.arrays import Array, NotComputable, precision_and_logdet
from pumice.cache import cached_property
from pumice.cores import ELEMENT, over_blocks, runs
from pumice.data.categories import rare_category_notes
from pumice.errors import DataError, listing
from pumice.estimators.least_squares import LeastSquares, savalei_misfit
from pumice.estimators.normal_discrepancy import ml_statistic
from pumice.inference.ingredients import Ingredients
from pumice.inference.small_samples import too_few_for_omega
from pumice.likelihood.moment_space import MomentSpace, bordered
from pumice.likelihood.weights import DiagonalWeight, FixedWeight, Weight
from pumice.model.completion import build_table
from pumice.model.paths import Moments
from pumice.model.responses import Entries
from pumice.model.table import ParameterTable
from pumice.moments.ordinal_statistics import ResponseStatistics
from pumice.optimise.estimates import Estimates
from pumice.optimise.minimiser import Effort
from pumice.options import TableOptions
from pumice.rotation.solutions import search_and_rotate
from pumice.syntax.statements import Relation, Statements

_CACHED = 2**17  # elements of a weight that are formed at once


@dataclass(frozen=True)
class _Ordinal(LeastSquares):
    stage: ResponseStatistics

    chi_square = False
    corrects_indices = True

    def _weights(self) -> list[Array]:
        groups = zip(self._per_sample(), self.stage.sizes, strict=True)
        return [(v.T * (n / (n + 1))).T for v, n in groups]

    def _per_sample(self) -> list[Array]:
        """Each group's weight for N rows. The fit function has N − 1."""
        raise NotImplementedError

    def weights(self, model: Ingredients, kind: str, at: str) -> list[Weight]:
        """As in lavaan, inference takes (N − G) / N for every group."""
        each = [v / self.stage.inflation for v in self._per_sample()]
        return [(DiagonalWeight if v.ndim == 1 else FixedWeight)(v) for v in each]

    def baseline(self, model: Estimates, effort: Effort) -> Ingredients:
        table = self._independence(model.table)
        return Ingredients(self, self.estimate(table, effort))

    def reproducing(self, model: Estimates, table: ParameterTable) -> Estimates:
        exact = replace(self.discrepancy, observed=self.stage.fitted(model))
        found = search_and_rotate(self.stage.starts(table, Effort()), exact, Effort())
        return self._same_moments(model, found)

    def ml_misfit(self, model: Ingredients) -> tuple[float, float]:
        stage, space = self.stage, self.stage.space
        if len(space.given):
            raise NotComputable("they would leave out the misfit of the slopes on the predictors")
        if np.any(stage.unobserved):
            raise NotComputable("they need an estimate of every correlation")
        observed, implied = (
            [Moments(np.zeros(space.variables), space.covariances(vector)) for vector in vectors]
            for vectors in (stage.statistics, stage.fitted(model.estimates))
        )
        stat = ml_statistic(observed, implied, [n + 1 for n in stage.sizes])
        pairs = zip(implied, stage.sizes, strict=True)
        normal = [_NormalWeight(space.entries, m.cov, (n + 1) / stage.inflation) for m, n in pairs]
        return savalei_misfit(model, stat, normal)

    def notes(self, model: Ingredients) -> Iterator[str]:
        if self.method.se == "bootstrap":
            yield from rare_category_notes(self.sample)
        if self.method.tested and not (self.chi_square or self.method.scaled_test):
            yield (
                f"The {self.name} statistic is no chi-square, so it has no p-value. For a test use "
                f"estimator='{'WLSMV' if self.name == 'DWLS' else 'ULSMV'}'."
            )

    def _independence(self, model: ParameterTable) -> ParameterTable:
        """Free thresholds, intercepts, variances and slopes, and covariances among predictors."""
        observed, predictors = model.variables.observed, model.variables.predictors
        given = [observed[i] for i in model.fixed_predictors]
        others = [name for name in observed if name not in given]
        terms = [(name, "~", x) for name in others for x in given]
        terms += [(name, "~~", name) for name in others if name not in self._counts(model)]
        terms += [(name, "|", "t1") for name in self._counts(model)]
        terms += [(a, "~~", b) for a, b in combinations(predictors, 2) if not given]
        options = TableOptions(meanstructure=True, auto_cov_y=False)
        relations = Statements(tuple(Relation(*term) for term in terms))
        table = build_table(relations, options, model.groups, self._counts(model))
        return replace(table, variables=replace(table.variables, observed=observed))

    @staticmethod
    def _counts(table: ParameterTable) -> dict[str, int]:
        pairs = zip(table.variables.observed, table.categories.tolist(), strict=True)
        return {name: count for name, count in pairs if count}


class Dwls(_Ordinal):
    name = "DWLS"

    def _per_sample(self) -> list[Array]:
        return self._inverse_variances

    @cached_property
    def _inverse_variances(self) -> list[Array]:
        stage, found = self.stage, []
        for group, variances, known in zip(
            self.sample.groups, stage.variances(), stage.informative, strict=True
        ):
            exact = known & (variances * group.nobs < 1e-10)
            if exact.ndim == 1 and exact.any():
                names = np.array(stage.space.names(self.sample.names))[exact]
                raise DataError(
                    f"The estimate of {listing(names)} has no sampling variance{group.where}, so "
                    "it cannot be weighted. There are too few rows: merge rare categories, drop "
                    "an item, or use estimator='ULSMV'."
                )
            found.append(known / np.where(known, variances, 1))
        return found


class OrdinalUls(_Ordinal):
    name = "ULS"

    def _per_sample(self) -> list[Array]:
        space, groups = (
            self.stage.space,
            zip(self.sample.groups, self.stage.informative, strict=True),
        )
        return [known * space.units(g.scale) ** 2 * g.rows.size[..., None] for g, known in groups]

    @property
    def corrects_scores(self) -> bool:
        return True


class OrdinalWls(_Ordinal):
    name = "WLS"
    chi_square = efficient_weight = True
    corrects_indices = False

    def _per_sample(self) -> list[Array]:
        return self._precisions

    @cached_property
    def _precisions(self) -> list[Array]:
        try:
            return [v * self.stage.inflation for v in self.stage.precisions("observed", True)]
        except NotComputable as reason:
            raise DataError(f"WLS cannot be used: {reason}. Use estimator='WLSMV'.") from None

    def notes(self, model: Ingredients) -> Iterator[str]:
        yield from super().notes(model)
        if few := too_few_for_omega(model):
            yield (
                f"WLS rejects true models too often {few}, and its standard errors are too small. "
                "Use estimator='WLSMV'."
            )


class _NormalWeight(Weight):
    """nW over the covariances among the entries, formed a few rows at a time."""

    def __init__(self, entries: Entries, cov: Array, size: Array) -> None:
        self.entries, self.size = entries, float(size)
        self.precision = bordered(precision_and_logdet(cov)[0], 0, 0)
        self._halves = np.where(entries.first == entries.second, 0.5, 1.0)

    @property
    def matrix(self) -> Array:
        return self._rows(slice(None), None) * np.outer(self.size * self._halves, self._halves)

    def times(self, directions: Array) -> Array:
        space = MomentSpace(len(self.precision) - 1)
        places = space.position[self.entries.first, self.entries.second]
        covariances = (places < space.size) & (places >= space.variables)
        moves, found = np.zeros((space.size, directions.shape[1])), np.zeros(directions.shape)
        moves[places[covariances]] = directions[covariances]
        found[covariances] = space.weigh(self.precision[:-1, :-1], moves)[places[covariances]]
        return self.size * found

    def traces(self, omega: Array, squared: bool) -> tuple[float, float]:
        if squared:
            return super().traces(omega, squared)

        def below(some: slice) -> float:
            """Both matrices are symmetric, so what lies left of the diagonal counts twice."""
            terms = self._rows(some, some.stop) * omega[some, : some.stop]
            by_column = self._halves[some] @ terms * self._halves[: some.stop]
            return float(by_column.sum() + by_column[: some.start].sum())

        blocks = runs(len(omega), _CACHED // len(omega))
        return self.size * sum(over_blocks(below, blocks, 4 * ELEMENT * omega.size)), 0.0

    def _rows(self, some: slice, count: int | None) -> Array:
        """Some rows of K ⊗ K, folded, in its first columns."""
        first, second = self.entries[:2]
        a, b = self.precision[first[some]], self.precision[second[some]]
        first, second = first[:count], second[:count]
        return a.take(first, 1) * b.take(second, 1) + a.take(second, 1) * b.take(first, 1)
