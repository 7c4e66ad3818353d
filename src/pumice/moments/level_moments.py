"""The first stage of a two-level model: the clusters, beside their saturated estimates."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pumice.arrays import Array, NotComputable, outer, symmetric_inverse
from pumice.cache import cached_property
from pumice.data.clustered_sample import ClusteredSample, clustered_sample
from pumice.data.extraction import Extract
from pumice.likelihood.boundary import LevelLikelihood
from pumice.likelihood.clusters import Clusters
from pumice.likelihood.level_space import LevelSpace
from pumice.model.paths import Moments
from pumice.model.table import ParameterTable
from pumice.moments.auxiliaries import Regression
from pumice.moments.first_stage import FirstStage
from pumice.moments.observations import Observations
from pumice.moments.saturated_levels import (
    SaturatedLevels,
    fit_levels,
    rough_start,
    saturated_levels,
)
from pumice.optimise.minimiser import Effort
from pumice.options import Method

_NAMES = {"complete": "None (complete)", "listwise": "Listwise", "fiml": "FIML"}
_FLOOR = 0.02  # of the spread of the clusters' means, below which start values do not go


@dataclass(frozen=True)
class LevelMoments(FirstStage):
    """In draws, ``saturated`` stays that of the whole sample: only the model is fitted again."""

    sample: ClusteredSample
    saturated: list[SaturatedLevels]
    counts: list[Array] | None = None  # (..., J) of each group's clusters in the draws

    adds_error = False
    auxiliary_role = "saturated correlates"

    @classmethod
    def of(cls, data: Observations, table: ParameterTable, method: Method, effort: Effort) -> Self:
        assert isinstance(data.source, Extract)
        if method.missing == "listwise":
            sample = clustered_sample(data.source, range(data.source.modelled), "listwise deletion")
        else:
            fixed = table.fixed_predictors.tolist()
            sample = clustered_sample(data.source, fixed, "a missing fixed predictor")
        fits = [saturated_levels(sample.space, group.sums, effort) for group in sample.groups]
        return cls(sample, table, _NAMES[method.missing], fits)

    @property
    def space(self) -> LevelSpace:
        return self.sample.space

    @cached_property
    def clusters(self) -> list[Clusters]:
        return self._counted([group.sums for group in self.sample.groups])

    @property
    def sizes(self) -> list[Array]:
        return [each.pattern_sizes.sum(axis=-1) for each in self.clusters]

    @cached_property
    def moments(self) -> list[Moments]:
        return [Moments(*self.space.moments(each.likelihood.moments)) for each in self.saturated]

    @property
    def bounded(self) -> bool:
        return any(each.likelihood.barrier for each in self.saturated)

    @property
    def failure(self) -> str:
        pairs = zip(self.sample.groups, self.saturated, strict=True)
        failed = [group.where for group, each in pairs if not each.converged]
        remedy = "try a larger max_iter, or remove a variable that others nearly determine"
        return f"the saturated model did not converge{failed[0]} ({remedy})" if failed else ""

    @cached_property
    def guide(self) -> list[Moments]:
        """The estimates, with Σ_B raised where it is nearly singular or indefinite."""
        found, upper = [], outer(self.space.between, self.space.between)
        for group, fit in zip(self.sample.groups, self.saturated, strict=True):
            rough = rough_start(self.space, group.sums)
            mean, cov = self.space.moments(fit.likelihood.moments if fit.converged else rough)
            root = np.linalg.cholesky(self.space.moments(rough)[1])
            roots, vectors = np.linalg.eigh(np.linalg.solve(root, np.linalg.solve(root, cov).T))
            raised = (root @ vectors * roots.clip(_FLOOR)) @ (root @ vectors).T
            found.append(Moments(mean, np.where(upper, raised, cov)))
        return found

    @cached_property
    def own_moments(self) -> list[Moments]:
        """In draws, only the entries of the fixed predictors are each draw's own."""
        own, fixed = (
            [each.leading(self.sample.modelled) for each in self.moments],
            self.table.fixed_predictors,
        )
        for g, fit in enumerate(self.predictors if self.counts is not None else ()):
            lead = fit.converged.shape
            mean, cov = own[g] = Moments(
                *(np.broadcast_to(m, (*lead, *m.shape)).copy() for m in own[g])
            )
            mean[..., fixed], cov[..., fixed[:, None], fixed] = fit.likelihood.space.moments(
                fit.likelihood.moments
            )
        return own

    @cached_property
    def predictors(self) -> list[SaturatedLevels]:
        """Each group's fit to the fixed predictors alone; none without any."""
        fixed = self.table.fixed_predictors
        if not len(fixed):
            return []
        space, sums = self.space.only(fixed), [group.sums_of(fixed) for group in self.sample.groups]
        starts = [space.vector(m.mean[fixed], m.cov[np.ix_(fixed, fixed)]) for m in self.guide]
        pairs = zip(self._counted(sums), starts, strict=True)
        return [fit_levels(space, clusters, Effort(), start) for clusters, start in pairs]

    @property
    def points(self) -> list[LevelLikelihood]:
        if self.failure:
            raise NotComputable(self.failure)
        return [each.likelihood for each in self.saturated]

    def influences(self, kind: str) -> list[Array]:
        """Each group's A⁻¹ (P, P) of the saturated model, zero for the moments that are held."""
        found = []
        for point, known in zip(self.points, self.informative, strict=True):
            found.append(np.zeros((len(known),) * 2))
            block = point.information(kind)[np.ix_(known, known)]
            found[-1][np.ix_(known, known)] = symmetric_inverse(
                block, "the information matrix of the saturated model"
            )
        return found

    def omegas(self, kind: str, robust: bool) -> list[Array]:
        pairs = zip(self.points, self.influences(kind), strict=True)
        return [point.score_product(inverse) if robust else inverse for point, inverse in pairs]

    def with_auxiliaries(self, moments: list[Moments]) -> list[Moments]:
        """The auxiliaries keep their regression on the model's variables at each level."""
        if not self.sample.auxiliaries:
            return moments
        totals, count = self.space.of_model.totals, self.sample.modelled
        return [
            Regression.of_moments(joint, count).joint(Moments(totals @ mean, cov))
            for joint, (mean, cov) in zip(self.guide, moments, strict=True)
        ]

    def resampled(self, counts: list[Array], effort: Effort, exact: bool = True) -> Self:
        by_cluster = []
        for group, of_rows in zip(self.sample.groups, counts, strict=True):
            assert group.cases is not None and group.cases.clusters is not None
            by_cluster.append(of_rows[:, np.unique(group.cases.clusters, return_index=True)[1]])
        return replace(self, counts=by_cluster)

    def draw(self, number: int) -> Self:
        assert self.counts is not None
        return replace(self, counts=[each[number] for each in self.counts])

    @cached_property
    def usable(self) -> Array:
        """A draw needs every column to vary over its clusters or rows, as it does in the sample."""
        good = True
        for each in self.clusters:
            drawn = each.counts[..., None] * each.seen > 0
            high, low = (
                np.where(drawn, sign * each.centres, -np.inf).max(axis=-2) for sign in (1, -1)
            )
            spread, w = (high + low).clip(0), self.space.within_width
            spread[..., :w] += each.scatter.sum(axis=-3).diagonal(0, -2, -1)
            good = good & ((spread > 1e-9) | ~each.seen.any(axis=0)).all(axis=-1)
        return np.asarray(good)

    def conforming(self, moments: list[Moments], effort: Effort) -> Self:
        raise NotComputable("two-level data cannot be transformed to fit the model")

    def _counted(self, sums: list[Clusters]) -> list[Clusters]:
        if self.counts is None:
            return sums
        return [each.resampled(counts) for each, counts in zip(sums, self.counts, strict=True)]
