"""The saturated means, covariances and correlations as one vector, and their sampling errors."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pumice import limits
from pumice.arrays import Array, NotComputable, cholesky_or_none, diagonal
from pumice.cache import cached_property
from pumice.data.sample import Sample
from pumice.likelihood.moment_space import MomentSpace
from pumice.model.paths import Moments
from pumice.moments.saturated import SaturatedFit, fit_saturated
from pumice.optimise.minimiser import Effort
from pumice.resampling.bootstrap import seeded_batches
from pumice.resampling.units import Units
from pumice.runtime import Progress, spread

_TOLERANCE = 1e-8  # puts a draw within 1e-4 standard errors of its optimum
_BATCH_CELLS = 2_000_000
_NO_VARIANCE = 1e-12  # in standard units


@dataclass(frozen=True)
class Layout:
    """K figures of p variables: the means, the covariances by column, then the correlations."""

    space: MomentSpace
    centre: Array  # (p,)
    scale: Array  # (p,)
    unobserved: Array  # (p, p) bool

    @classmethod
    def of(cls, sample: Sample) -> Self:
        p, group = sample.modelled, sample.groups[0]
        return cls(MomentSpace(p), group.centre[:p], group.scale[:p], group.unobserved[:p, :p])

    @cached_property
    def pairs(self) -> tuple[Array, Array]:
        """The variables of each correlation."""
        return np.triu_indices(self.space.variables, 1)

    @cached_property
    def units(self) -> Array:
        """(K,) from standard units to the data's; NaN for a pair that is never observed."""
        apart = self.space.vector(self.unobserved.diagonal(), self.unobserved) > 0
        units = np.where(apart, np.nan, self.space.units(self.scale))
        return np.append(units, np.where(self.unobserved[self.pairs], np.nan, 1.0))

    def figures(self, moments: Moments) -> Array:
        """(..., K) in the data's units, from standardized moments of all variables."""
        p, (a, b) = self.space.variables, self.pairs
        mean, cov = moments.leading(p)
        cor = cov[..., a, b] / np.sqrt(cov[..., a, a] * cov[..., b, b])
        figures = np.concatenate([self.space.vector(mean, cov), cor], axis=-1) * self.units
        figures[..., :p] += self.centre
        return figures

    def errors(self, cov: Array, covariance: Array) -> Array:
        """(K,) standard errors from the moments' covariance (P, P), by the delta method."""
        (a, b), position = self.pairs, self.space.position
        places = np.column_stack([position[a, b], position[a, a], position[b, b]])
        root = np.sqrt(cov[a, a] * cov[b, b])
        half = -cov[a, b] / root / 2
        slopes = np.column_stack([1 / root, half / cov[a, a], half / cov[b, b]])
        blocks = covariance[places[:, :, None], places[:, None, :]]
        of_cor = np.einsum("ki,kij,kj->k", slopes, blocks, slopes)
        return np.sqrt(np.append(covariance.diagonal(), of_cor).clip(0)) * self.units


def analytic_errors(fit: SaturatedFit, layout: Layout, robust: bool) -> Array:
    """(K,) from the observed information, or from its sandwich."""
    space = fit.sample.space
    limits.check_memory(
        8.0 * 8 * space.size**2,
        f"the standard errors of {space.size:,} moments",
        "Use fewer variables, se='bootstrap' or se='none'.",
    )
    (information,) = fit.information("observed", np.zeros(space.size, dtype=bool))
    covariance = information.covariance(None, space.modelled)
    estimated = ~information.held[: space.modelled]
    if cholesky_or_none(covariance[np.ix_(estimated, estimated)]) is None:
        raise NotComputable("the information matrix is not positive definite")
    if robust:
        covariance = information.covariance(information.point, space.modelled)
    return layout.errors(fit.moments[0].cov, covariance)


@dataclass(frozen=True)
class Resampler(ABC):
    """All that a worker needs to estimate the figures from resampled rows."""

    units: Units
    layout: Layout

    @property
    @abstractmethod
    def cells(self) -> int:
        """The numbers that a draw holds at once."""

    @abstractmethod
    def refit(self, counts: Array) -> Array:
        """(D, K) with each row counted so often, (D, n); NaN for a draw that fails."""

    def bootstrap(self, draws: int, seed: int, n_jobs: int | None, progress: bool | None) -> Array:
        """(draws, K), NaN for those that failed."""
        size = int(np.clip(_BATCH_CELLS // self.cells, 1, 500))
        tasks, batches = seeded_batches(draws, size, seed, len(self.layout.units)), []
        with Progress(progress, "Bootstrap", "draws", draws) as bar:
            for batch in spread(self._batch, tasks, n_jobs):
                batches.append(batch)
                bar.advance(len(batch))
        return np.concatenate(batches)

    def _batch(self, seed: np.random.SeedSequence, draws: int) -> Array:
        return self.refit(self.units.drawn(seed, draws))


@dataclass(frozen=True)
class EmResampler(Resampler):
    sample: Sample
    start: Moments
    effort: Effort

    @classmethod
    def of(cls, fit: SaturatedFit, layout: Layout, effort: Effort) -> Self:
        sample, effort = replace(fit.sample, source=None), Effort(effort.max_iter, _TOLERANCE)
        return cls(Units.of(fit.sample), layout, sample, fit.moments[0], effort)

    @property
    def cells(self) -> int:
        group, p = self.sample.groups[0], len(self.sample.names)
        return (group.nobs + 8 * len(group.rows.ones) + 40 * p) * p

    @np.errstate(all="ignore")
    def refit(self, counts: Array) -> Array:
        """A draw that loses a pair fails."""
        drawn = self.sample.resampled([counts[:, self.units.of_rows[0]]])
        found = fit_saturated(drawn.rows[0], self.effort, self.start)
        good = found.converged & (drawn.seen_pairs[0] | self.layout.unobserved).all(axis=(1, 2))
        good &= (diagonal(found.moments.cov) > _NO_VARIANCE).all(axis=1)
        return np.where(good[:, None], self.layout.figures(found.moments), np.nan)
