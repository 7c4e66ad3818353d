"""The saturated model: free means and covariances, by accelerated EM."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pumice.arrays import Array, correlations, precision_and_logdet, times
from pumice.cache import cached_property
from pumice.data.sample import Sample
from pumice.errors import listing
from pumice.likelihood.expansion import Expansion
from pumice.likelihood.information import Information
from pumice.likelihood.normal import complete, gradients
from pumice.likelihood.profiles import AuxiliaryProfile, Profile
from pumice.likelihood.rows import Rows
from pumice.model.paths import Moments
from pumice.optimise.minimiser import Effort, Evaluation, minimise

_DEGENERATE = 1e9
"""A variance inflation factor beyond which the likelihood is taken to have no maximum."""


class Saturated(NamedTuple):
    """One group's saturated estimates."""

    moments: Moments
    loglik: Array  # (...)
    converged: Array  # (...) bool


@dataclass(frozen=True)
class _Unrestricted:
    """The negative log-likelihood of points [Σ | μ]; its solver gives a lengthened EM step."""

    rows: Rows

    def __call__(self, point: Array) -> Evaluation:
        mean, cov = _unpack(point, self.rows)
        cov, n = (cov + cov.mT) / 2, self.rows.size
        done = complete(self.rows, mean, cov, sums_only=True)
        gradient = -_pack(*gradients(done.precision, done.total, done.scatter, n))
        gradient[_degenerate(done.precision, cov)] = np.nan

        def solve(vector: Array) -> Array:
            by_mean, by_cov = _unpack(vector, self.rows)
            step = _pack(times(cov, by_mean), 2 * cov @ by_cov @ cov)
            return step / self.rows.effective_size[..., None]

        return Evaluation(-done.loglik, gradient, lambda: solve)

    def select(self, problems: Array) -> "_Unrestricted":
        return _Unrestricted(self.rows.select(problems))


def _degenerate(precision: Array, cov: Array) -> Array:
    return (precision * cov).max(axis=(-2, -1)) > _DEGENERATE


def _pack(mean: Array, cov: Array) -> Array:
    return np.concatenate([cov.reshape(*mean.shape[:-1], -1), mean], axis=-1)


def _unpack(point: Array, rows: Rows) -> Moments:
    p = rows.values.shape[-1]
    return Moments(point[..., -p:], point[..., :-p].reshape(*point.shape[:-1], p, p))


def fit_saturated(rows: Rows, effort: Effort, start: Moments | None = None) -> Saturated:
    """The saturated estimates for rows with or without a leading axis of draws."""
    if rows.patterns.complete:
        return _of_complete(rows)
    point = _pack(*(start or rows.rough_moments()))
    points = np.broadcast_to(point, (*rows.size.shape, point.shape[-1]))
    found = minimise(_Unrestricted(rows), points, effort)
    (mean, cov), regular = _unpack(found.point, rows), found.converged & rows.all_vary
    return Saturated(Moments(mean, (cov + cov.mT) / 2), -found.value, regular)


def _of_complete(rows: Rows) -> Saturated:
    """Complete rows' own moments are the estimates."""
    mean, cov = rows.rough_moments()
    precision, logdet = precision_and_logdet(cov)
    loglik = -0.5 * (rows.constant + rows.size * (logdet + mean.shape[-1]))
    regular = rows.all_vary & np.isfinite(loglik) & ~_degenerate(precision, cov)
    return Saturated(Moments(mean, cov), loglik, regular)


@dataclass(frozen=True)
class SaturatedFit:
    """A sample with its saturated estimates, shared by every model and method fitted to it."""

    sample: Sample
    groups: list[Saturated]
    _information: dict = field(default_factory=dict)
    _profiles: dict = field(default_factory=dict)

    @classmethod
    def of(cls, sample: Sample, effort: Effort) -> "SaturatedFit":
        return cls(sample, [fit_saturated(group.rows, effort) for group in sample.groups])

    @property
    def converged(self) -> bool:
        return all(group.converged for group in self.groups)

    @property
    def moments(self) -> list[Moments]:
        return [group.moments for group in self.groups]

    @cached_property
    def points(self) -> list[Expansion]:
        space, pairs = self.sample.space, zip(self.sample.groups, self.moments, strict=True)
        return [Expansion(space, group.rows, group.cases, *moments) for group, moments in pairs]

    def information(self, kind: str, fixed: Array) -> list[Information]:
        """Each group's information when the moments ``fixed`` (P,) are not estimated."""
        key = kind, fixed.tobytes()
        if key not in self._information:
            self._information[key] = [
                Information(point, kind, fixed | unobserved, unobserved)
                for point, unobserved in zip(self.points, self.sample.unobserved, strict=True)
            ]
        return self._information[key]

    def profiles(self, fixed: Array) -> list[Profile]:
        """Those of the observed `information`, which all models of the sample share."""
        key, kind = fixed.tobytes(), AuxiliaryProfile if self.sample.auxiliaries else Profile
        if key not in self._profiles:
            self._profiles[key] = [kind(each) for each in self.information("observed", fixed)]
        return self._profiles[key]

    @property
    def failure(self) -> str:
        """Why the saturated model did not converge, as far as its last iterate shows."""
        pairs = zip(self.sample.groups, self.groups, strict=True)
        group, found = next((group, found) for group, found in pairs if not found.converged)
        roots, vectors = np.linalg.eigh(correlations(found.moments.cov))
        if roots[0] > 1e-4:
            return f"the saturated model did not converge{group.where} (try a larger max_iter)"
        involved = np.flatnonzero(np.abs(vectors[:, 0]) > 0.05)
        together = group.rows.patterns.missing[:, involved].any(axis=1)
        return (
            f"the saturated model did not converge{group.where}: its covariance matrix becomes "
            f"singular in {listing(self.sample.names[i] for i in involved)}, of which only "
            f"{group.rows.pattern_sizes[~together].sum():.0f} rows are complete"
        )
