"""The first stage of imputed data: the statistics of the sets, averaged (Lee and Cai, 2012).

By Rubin's rules, Ω is the sets' mean Ω plus (1 + 1/m) times the covariance of their statistics. A
model is then fitted once, as to any other first stage.
"""

from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np

from pumice.arrays import Array
from pumice.cache import cached_method, cached_property
from pumice.errors import DataError
from pumice.model.paths import Moments
from pumice.model.table import ParameterTable
from pumice.moments.completed import CompletedSets
from pumice.moments.first_stage import FirstStage
from pumice.moments.normal_moments import NormalMoments
from pumice.moments.ordinal_statistics import PairwiseStatistics, ResponseStatistics
from pumice.moments.saturated import SaturatedFit
from pumice.optimise.minimiser import Effort
from pumice.options import Method
from pumice.runtime import Progress

NAME = "Multiple imputation"


def stage_of_set(
    sets: CompletedSets, number: int, table: ParameterTable, method: Method
) -> FirstStage:
    """The first stage of one completed set."""
    sample = sets.sample.completed(values := sets.values(number), table.meanstructure)
    if method.ordinal:
        known = sets.polychorics.pop(number, {})
        if method.by_set:  # what the set gives for the average then serves its own fit
            sets.polychorics[number] = known
        return PairwiseStatistics.sharing(known, sample, table, NAME, values, method)
    fit = SaturatedFit.of(sample, Effort())
    if not fit.converged:
        raise DataError(f"Its covariance matrix is singular: {fit.failure}.")
    return NormalMoments(sample, table, NAME, fit, method.wishart)


class _Sums(NamedTuple):
    """What the first sets gave: for each a list over the groups, and the groups' sums of Ω."""

    statistics: tuple[list[Array], ...] = ()
    moments: tuple[list[Moments], ...] = ()
    omegas: list[Array] | None = None
    notes: tuple[str, ...] = ()

    def plus(self, stage: FirstStage, robust: bool) -> "_Sums":
        omegas = stage.omegas("expected", robust)
        if self.omegas is not None:
            omegas = [a + b for a, b in zip(self.omegas, omegas, strict=True)]
        statistics, moments = (*self.statistics, stage.statistics), (*self.moments, stage.moments)
        return _Sums(statistics, moments, omegas, (*self.notes, *stage.notes))


@dataclass(frozen=True)
class Averaged(FirstStage):
    """Means and covariances. Each of the sets must have its first stage."""

    sets: CompletedSets
    method: Method

    auxiliary_role = "in the imputation"

    @cached_property
    def moments(self) -> list[Moments]:
        by_group = zip(*self._sums(self.method.robust_omega).moments, strict=True)
        return [
            Moments(*(np.mean(part, axis=0) for part in zip(*g, strict=True))) for g in by_group
        ]

    @cached_property
    def by_set(self) -> list[Array]:
        """Each group's statistics (m, P)."""
        return list(np.swapaxes(self._sums(self.method.robust_omega).statistics, 0, 1))

    @cached_property
    def noise(self) -> list[Array]:
        m = self.sets.m
        return [
            (each - each.mean(axis=0)).T * np.sqrt((1 + 1 / m) / (m - 1)) for each in self.by_set
        ]

    @cached_property
    def unobserved(self) -> list[Array]:
        """A pair that no row has together is imputed, but is no more informed for that."""
        return [unseen[: self.space.size] for unseen in self.sample.unobserved]

    @cached_method
    def omegas(self, kind: str, robust: bool) -> list[Array]:
        pairs = zip(self._sums(robust).omegas or [], self.noise, strict=True)
        return [within / self.sets.m + between @ between.T for within, between in pairs]

    @property
    def seed(self) -> int | None:
        return self.sets.seed

    @property
    def notes(self) -> list[str]:
        found = self._sums(self.method.robust_omega).notes
        first = {note.partition(" of ")[0]: note for note in reversed(found)}
        return [*self.sets.notes, *(f"In some imputed sets: {note}" for note in first.values())]

    def _sums(self, robust: bool) -> _Sums:
        """They are kept with the sets, so that further sets and further models add to them."""
        table, m = self.table, self.sets.m
        key = robust, self.method.omega.kind, table.meanstructure, table.fixed_predictors.tobytes()
        sums = self.sets.sums.get((*key, m))
        if sums is None:
            fewer = (each for at, each in self.sets.sums.items() if at[:-1] == key and at[-1] < m)
            sums = max(fewer, key=lambda each: len(each.statistics), default=_Sums())
            with Progress(self.method.progress, "Averaging", "sets", m) as bar:
                for number in range(len(sums.statistics), m):
                    try:
                        sums = sums.plus(
                            stage_of_set(self.sets, number, table, self.method), robust
                        )
                    except DataError as error:
                        raise DataError(
                            f"The imputed set {number + 1} cannot be used. {error}"
                        ) from None
                    bar.advance()
            self.sets.sums[(*key, m)] = sums
        return sums


class AveragedResponses(Averaged, ResponseStatistics):
    """Thresholds, slopes and polychoric correlations."""

    adds_error = False

    @cached_property
    def estimates(self) -> list[Array]:
        return [each.mean(axis=0) for each in self.by_set]

    @cached_property
    def unobserved(self) -> list[Array]:
        others = np.append(self.space.others, 0)
        first, second = (others[each] for each in self.space.entries[:2])
        return [g.unobserved[first, second] & ~self.space.is_mean for g in self.sample.groups]

    def variances(self) -> list[Array]:
        if self.sample.design.cluster:
            return self._unclustered_variances
        return [omega.diagonal() / self.inflation for omega in self.omegas("expected", True)]

    @cached_property
    def _unclustered_variances(self) -> list[Array]:
        """The weights take no account of clusters, like those of a single set."""
        stages = (stage_of_set(self.sets, k, self.table, self.method) for k in range(self.sets.m))
        within = np.mean([cast(PairwiseStatistics, each).variances() for each in stages], axis=0)
        return list(within + np.square(self.noise).sum(axis=-1) / self.inflation)
