"""The first stage of ordinal models: thresholds, probit slopes and polychoric correlations."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pumice import polychoric
from pumice.arrays import Array, correlations, outer, roots_exceed, stacked
from pumice.cache import cached_property
from pumice.data.categories import ordinal_sample
from pumice.data.extraction import Extract
from pumice.data.sample import Group, Sample
from pumice.errors import DataError, listing
from pumice.model.paths import Moments
from pumice.model.table import SCALE, THRESHOLD, ParameterTable
from pumice.moments.first_stage import FirstStage
from pumice.moments.observations import Observations
from pumice.moments.response_space import ResponseSpace
from pumice.optimise.estimates import Estimates
from pumice.optimise.minimiser import Effort
from pumice.optimise.starts import Starts
from pumice.options import Method


@dataclass(frozen=True)
class ResponseStatistics(FirstStage):
    """Statistics in the `ResponseSpace`, wherever they come from.

    As in lavaan, the fit function is multiplied by N − 1, and Ω by N / (N − G).
    """

    adds_error = False

    @cached_property
    def space(self) -> ResponseSpace:
        return ResponseSpace(self.table)

    @cached_property
    def sizes(self) -> list[Array]:
        return [rows.size - 1 for rows in self.sample.rows]

    @property
    def inflation(self) -> float:
        return self.sample.nobs / (self.sample.nobs - len(self.sample.groups))

    @property
    @abstractmethod
    def estimates(self) -> list[Array]:
        """Each group's statistics (..., P), with NaN for those that no row informs."""

    @cached_property
    def statistics(self) -> list[Array]:
        return [np.nan_to_num(each) for each in self.estimates]

    @cached_property
    def unobserved(self) -> list[Array]:
        return [np.isnan(each) for each in self.estimates]

    @cached_property
    def held(self) -> Array:
        return np.zeros(self.space.size, dtype=bool)

    def fitted(self, estimates: Estimates) -> list[Array]:
        return [self.space.implied(each) for each in estimates.implied]

    @cached_property
    def moments(self) -> list[Moments]:
        """Those of the responses and the continuous variables, if the intercepts are zero."""
        pairs = zip(self.sample.groups, self.statistics, strict=True)
        return [self._joint(group, statistics) for group, statistics in pairs]

    def starts(self, table: ParameterTable, effort: Effort) -> Starts:
        """With theta, a response is stretched until its residual variance is about 1."""
        space, kind, guide = self.space, table.cells.kind, []
        theta, cuts = table.derived[kind == SCALE].any(), np.full(len(kind), np.nan)
        for g, (statistics, (mean, cov)) in enumerate(
            zip(self.statistics, self.moments, strict=True)
        ):
            related = np.abs(
                correlations(space.covariances(statistics)) - np.eye(len(space.others))
            )
            stretch = np.ones(space.variables)
            stretch[space.others] = (1 - related.max(axis=1).clip(0, 0.9)) ** -0.5
            stretch = np.where(
                theta & (table.categories > 0) & bool(table.loadings.any()), stretch, 1
            )
            guide.append(Moments(mean * stretch, cov * outer(stretch, stretch)))
            rows = table.ordered_rows(THRESHOLD, g)
            cuts[rows] = statistics[space.entries.thresholds] * stretch[table.cells.target[rows]]
        cuts[kind == SCALE] = 1
        return Starts(table, self.sample, guide, guide, cuts)

    def _joint(self, group: Group, statistics: Array) -> Moments:
        space, y, x = self.space, self.space.others, self.space.given
        mean_x, cov_x = group.rows.rough_moments()
        mean_x, cov_x = mean_x[x], cov_x[np.ix_(x, x)] * group.rows.size / (group.rows.size - 1)
        parts = space.parts(statistics, self.sample.names, np.zeros(space.variables))
        effects = np.eye(space.variables)
        effects[np.ix_(y, x)] = statistics[space.entries.slopes].reshape(len(y), len(x))
        mean, cov, origin = np.zeros(len(effects)), np.zeros(effects.shape), np.zeros(len(effects))
        origin[x] = group.centre[x] / group.scale[x]
        mean[y], mean[x] = parts["mean"][0], mean_x + origin[x]
        cov[np.ix_(y, y)], cov[np.ix_(x, x)] = parts["cov"][0], cov_x
        return Moments(effects @ mean - origin, effects @ cov @ effects.T)

    def _definiteness_notes(self) -> Iterator[str]:
        for group, statistics in zip(self.sample.groups, self.estimates, strict=True):
            matrix = correlations(self.space.covariances(statistics))
            if np.isfinite(matrix).all() and not roots_exceed(matrix, 0):
                weights = np.abs(np.linalg.eigh(matrix)[1][:, 0])
                involved = np.array(self.sample.names)[
                    self.space.others[weights > 0.3 * weights.max()]
                ]
                yield (
                    f"The polychoric correlations of {listing(involved)} are not positive definite"
                    f"{group.where}. Least squares does not need them to be, but it is a sign of "
                    "too few rows: merge rare categories, or drop an item."
                )


@dataclass(frozen=True)
class PairwiseStatistics(ResponseStatistics):
    """Each statistic from the rows that have its variables (Muthén, 1984)."""

    values: list[Array]  # (n, p) each group's rows, with categories counted from 0
    robust: bool  # whether Ω allows for continuous variables that are not normal
    counts: list[Array] | None = None  # (n,) of each group's rows in a draw
    needs_omega: bool = False  # whether the standard errors or tests will

    @classmethod
    def of(cls, data: Observations, table: ParameterTable, method: Method, effort: Effort) -> Self:
        assert isinstance(data.source, Extract)
        required, reason = tuple(table.fixed_predictors.tolist()), "a missing fixed predictor"
        if method.missing == "listwise":
            required, reason = tuple(range(len(table.categories))), "listwise deletion"
        sample, values = ordinal_sample(data.source, required, reason)
        name = {"complete": "None (complete)"}.get(method.missing, method.missing.capitalize())
        known = data.polychorics.setdefault(required, {})
        return cls.sharing(known, sample, table, name, values, method)

    @classmethod
    def sharing(
        cls,
        known: dict,
        sample: Sample,
        table: ParameterTable,
        name: str,
        values: list[Array],
        method: Method,
    ) -> Self:
        """A stage that draws on what is ``known`` of these rows, and adds to it."""
        robust = method.omega.kind == "observed"
        stage = cls(sample, table, name, values, robust, needs_omega=method.se.startswith("robust"))
        key = robust, table.meanstructure, table.fixed_predictors.tobytes()
        vars(stage)["_known"] = known.setdefault(key, {})
        return stage

    @cached_property
    def _known(self) -> dict[str, list]:
        """The statistics and Ω once they are computed, shared by the models of the same data."""
        return {}

    @property
    def groups(self) -> list[polychoric.Polychorics]:
        if "groups" not in self._known:
            counts: Sequence[Array | None] = self.counts or [None] * len(self.values)
            each, names = (
                zip(self.sample.groups, self.values, counts, strict=True),
                self.sample.names,
            )
            self._known["groups"] = [polychorics(self.space, names, *x, self.robust) for x in each]
        return self._known["groups"]

    @property
    def estimates(self) -> list[Array]:
        return [each.statistics for each in self.groups]

    def omegas(self, kind: str, robust: bool) -> list[Array]:
        if "omegas" not in self._known:
            self._known["omegas"] = self._omegas()
        return self._known["omegas"]

    def variances(self) -> list[Array]:
        """As in lavaan, the weights take no account of clusters."""
        if self.needs_omega and self.counts is None and not self.sample.groups[0].clusters:
            return [each.diagonal() / self.inflation for each in self.omegas("expected", True)]
        return [each.omega.unclustered().diagonal for each in self.groups]

    @property
    def notes(self) -> list[str]:
        pairs = zip(self.sample.groups, self.groups, strict=True)
        notes = [group.about(note) for group, each in pairs for note in each.notes]
        return [*notes, *self._definiteness_notes()]

    def resampled(self, counts: list[Array], effort: Effort, exact: bool = True) -> "Drawn":
        sample, draws = self.sample.resampled(counts), []
        for number in range(len(counts[0])):
            pairs = zip(self.sample.groups, sample.rows, strict=True)
            groups = tuple(replace(group, rows=rows.select(number)) for group, rows in pairs)
            own = [n[number] for n in counts]
            draws.append(replace(self, sample=replace(sample, groups=groups), counts=own))
        return Drawn(sample, self.table, self.name, self, draws)

    def light(self) -> Self:
        return replace(self, sample=replace(self.sample, source=None))

    def _omegas(self) -> list[Array]:
        pairs = zip(self.sample.groups, self.groups, strict=True)
        factors = ((each.omega, g.clusters and each.omega.units) for g, each in pairs)
        return [omega.matrix(self.inflation * (c / (c - 1) if c else 1)) for omega, c in factors]


@dataclass(frozen=True)
class Drawn(ResponseStatistics):
    """The stages of D draws along a leading axis. One that fails has the sample's own numbers."""

    whole: PairwiseStatistics
    draws: list[PairwiseStatistics]

    @cached_property
    def usable(self) -> Array:
        return np.array(self.faults) == ""

    @cached_property
    def faults(self) -> list[str]:
        """A draw needs every category, and every pair of variables that the sample has."""
        found, lost = [], "No row has both variables of a pair. Drop one of a rarely seen pair."
        for draw in self.draws:
            try:
                found.append("" if np.array_equal(draw.unobserved, self.whole.unobserved) else lost)
            except DataError as error:
                found.append(str(error))
        return found

    def draw(self, number: int) -> PairwiseStatistics:
        return self.draws[number] if self.usable[number] else self.whole

    @property
    def estimates(self) -> list[Array]:
        return stacked(each.estimates for each in self._each)

    @cached_property
    def moments(self) -> list[Moments]:
        by_group = zip(*(each.moments for each in self._each), strict=True)
        return [Moments(*stacked(moments)) for moments in by_group]

    def omegas(self, kind: str, robust: bool) -> list[Array]:
        return stacked(each.omegas(kind, robust) for each in self._each)

    def variances(self) -> list[Array]:
        return stacked(each.variances() for each in self._each)

    @property
    def _each(self) -> Iterator[PairwiseStatistics]:
        return map(self.draw, range(len(self.draws)))


def polychorics(
    space: ResponseSpace,
    names: tuple[str, ...],
    group: Group,
    values: Array,
    counts: Array | None,
    robust: bool,
) -> polychoric.Polychorics:
    """One group's statistics in standard units. The predictors keep their origin, as in lavaan."""
    y, x, cases = space.others, space.given, group.cases
    assert cases is not None
    try:
        return polychoric.estimate(
            (values[:, y] - group.centre[y]) / group.scale[y],
            space.categories,
            values[:, x] / group.scale[x],
            weights=cases.weights,
            counts=counts,
            clusters=cases.clusters,
            names=[names[i] for i in (*y, *x)],
            robust=robust,
        )
    except DataError as error:
        raise DataError(group.about(str(error))) from None
