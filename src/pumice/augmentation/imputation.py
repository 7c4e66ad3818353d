"""From an array with missing values to completed sets, in the data's own units and codes."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from pumice.arrays import Array, cholesky_or_none, outer
from pumice.augmentation.chains import categorized
from pumice.augmentation.incomplete import Incomplete
from pumice.augmentation.mixing import TRIAL, Mixing
from pumice.augmentation.sampler import CHAINS, Sampler, Workers
from pumice.cache import cached_property
from pumice.errors import DataError, OptionError, listing
from pumice.limits import check_memory
from pumice.runtime import one_blas_thread


class Sets(NamedTuple):
    """The draws of m sets. A latent variable has mean 0 and variance 1 in each."""

    missing: Array  # (m, missing values) row by row; latent in an ordinal column
    thresholds: Array  # (m, p, most categories − 1) equal around an empty category, or infinite
    deviations: Array  # (m, p) standard deviations in the model that each set was drawn from


@dataclass(frozen=True)
class Imputed:
    """m imputations of one group's data."""

    values: Array  # (n, p) as given
    categories: Array  # (p,)
    m: int
    notes: tuple[str, ...]
    _sampler: Sampler | None = field(repr=False)  # None if nothing is left to chance

    @property
    def mixing(self) -> Mixing | None:
        """Burn-in, spacing and traces; None if no chains were needed."""
        return self._sampler.mixing if self._sampler else None

    def completed(self, k: int, shift: Array | None = None) -> Array:
        """Set k (n, p), with ``shift`` (p,) standard deviations added to the imputed values.

        In an ordinal column the latent values are shifted, and then cut.
        """
        (rows, columns), (drawn, thresholds, deviations) = self._cells, (x[k] for x in self.sets)
        if shift is not None:
            drawn = drawn + (shift * deviations)[columns]
        codes, completed = categorized(drawn, thresholds, columns), self.values.copy()
        completed[rows, columns] = np.where(self.categories[columns] > 0, codes, drawn)
        return completed

    def extended(
        self, m: int, *, n_jobs: int | None = 1, progress: Callable[[int], object] | None = None
    ) -> "Imputed":
        """The sets that asking for m at first would have given. The chains go on where they are."""
        _check_size(self.values, m)
        sampler = self._sampler and self._sampler.with_at_least(m, Workers(n_jobs, progress))
        return replace(self, m=m, _sampler=sampler)

    @cached_property
    def sets(self) -> Sets:
        (rows, columns), p = self._cells, len(self.categories)
        lowest, varies = np.nanmin(self.values, axis=0), _varies(self.values)
        missing = np.tile(np.where(self.categories > 0, 0, lowest)[columns], (self.m, 1))
        deviations = np.tile((self.categories > 0).astype(float), (self.m, 1))
        most = max(self.categories.max() - 1, 0)
        edges = np.full((self.m, p, most + 2), np.inf)
        edges[..., 0] = -np.inf
        if self._sampler:
            data, draws = self._sampler.data, self._sampler.first(self.m)
            origin = np.where(data.continuous, data.centre, 0)
            unit, (row, column) = np.where(data.continuous, data.scale, 1), data.missing
            cells = data.order[row] * p + np.flatnonzero(varies)[column]
            places = (rows * p + columns).searchsorted(cells)
            missing[:, places] = origin[column] + unit[column] * draws.missing
            deviations[:, varies] = unit * draws.deviations
            edges[:, varies, 1 : 1 + draws.thresholds.shape[-1]] = draws.thresholds
        occurring = (self.values[..., None] == np.arange(most)).any(axis=0).cumsum(axis=1)
        thresholds = np.take_along_axis(edges, occurring[None], axis=-1)
        thresholds[:, self.categories == 0] = np.inf
        return Sets(missing, thresholds, deviations)

    @cached_property
    def _cells(self) -> tuple[Array, ...]:
        return np.isnan(self.values).nonzero()


@one_blas_thread
def impute(
    values: Array,
    categories: Array,
    m: int,
    seed: np.random.SeedSequence,
    *,
    names: Sequence[str],
    start: tuple[Array, Array] | None = None,
    n_jobs: int | None = 1,
    progress: Callable[[int], object] | None = None,
) -> Imputed:
    """Draw m sets of the values that are NaN in ``values`` (n, p).

    ``categories`` (p,) is 0 for a continuous column, and K for an ordinal one coded 0 to K − 1.
    ``start`` is a mean and a covariance matrix of the values, such as the EM estimates.
    ``progress`` is told each further number of sweeps; their total is not known beforehand.
    """
    values, categories = np.array(values, dtype=float), np.array(categories, dtype=int)
    _check_values(values, categories, names)
    _check_size(values, m)
    notes, varies, sampler = list(_notes_on(values, categories, names)), _varies(values), None
    if np.isnan(values[:, varies]).any():
        data = Incomplete.of(values[:, varies], categories[varies] == 0)
        kept = list(compress(names, varies))
        moments = _standardized(start, values, varies)
        sampler = Sampler.burnt_in(data, moments, kept, seed, Workers(n_jobs, progress))
        notes += _notes_on_chains(sampler, kept)
    imputed = Imputed(values, categories, m, tuple(notes), sampler)
    return imputed.extended(m, n_jobs=n_jobs, progress=progress)


def _varies(values: Array) -> Array:
    return np.nanmin(values, axis=0) < np.nanmax(values, axis=0)


def _standardized(
    start: tuple[Array, Array] | None, values: Array, varies: Array
) -> tuple[Array, Array]:
    """A start for the standard scores: the given one if it is usable, and else independence."""
    identity = np.eye(varies.sum())
    if start is not None:
        centre, scale = np.nanmean(values[:, varies], axis=0), np.nanstd(values[:, varies], axis=0)
        mean = (start[0][varies] - centre) / scale
        cov = start[1][np.ix_(varies, varies)] / outer(scale, scale) + 1e-4 * identity
        if np.isfinite(mean).all() and cholesky_or_none(cov) is not None:
            return mean, cov
    return np.zeros(len(identity)), identity


def _check_values(values: Array, categories: Array, names: Sequence[str]) -> None:
    for name, column, count in zip(names, values.T, categories, strict=True):
        observed = column[~np.isnan(column)]
        if not len(observed):
            raise DataError(f"{name} has no observed value to impute from. Leave it out.")
        if np.isinf(observed).any():
            raise DataError(f"{name} has infinite values. Correct them, or make them missing.")
        if count and not np.isin(observed, np.arange(count)).all():
            raise DataError(f"{name} has {count} categories, so code it from 0 to {count - 1}.")


def _check_size(values: Array, m: int) -> None:
    if m < 1:
        raise OptionError(f"The number of imputations must be at least 1, not {m}.")
    missing, p = np.isnan(values).sum(axis=1).astype(float), values.shape[1]
    draws = 3 * (m + CHAINS * TRIAL) * (missing.sum() + p * p / 2)
    needed = 8 * (draws + CHAINS * 5 * (missing @ missing + values.size))
    check_memory(needed, f"{m} imputations", "Impute fewer variables, or ask for fewer sets.")


def _notes_on(values: Array, categories: Array, names: Sequence[str]) -> Iterator[str]:
    varies = _varies(values)
    for j in np.flatnonzero(np.isnan(values).any(axis=0)).tolist():
        observed = values[~np.isnan(values[:, j]), j]
        if not varies[j]:
            yield f"All observed values of {names[j]} are equal, so every imputed one is too."
        elif (occurring := len(np.unique(observed))) < categories[j]:
            yield (
                f"Only {occurring} of the {categories[j]} categories of {names[j]} are observed, "
                "and the others are never imputed."
            )
    counts = np.isfinite(values).sum(axis=0)
    few = varies & (counts < len(values)) & (counts < 2 * varies.sum())
    if few.any():
        yield (
            f"There are fewer than two observed values of {listing(compress(names, few))} for "
            "each variable of the imputation model, so the prior draws their correlations "
            "noticeably towards zero. Fewer variables would lessen that."
        )


def _notes_on_chains(sampler: Sampler, names: Sequence[str]) -> Iterator[str]:
    mixing, apart = sampler.mixing, np.argwhere(np.triu(sampler.data.never_together))
    if len(apart):
        yield (
            "Some variables are never observed together "
            f"({listing(f'{names[i]} with {names[j]}' for i, j in apart)}). Beyond what other "
            "variables imply, their correlations in the imputed data come from the prior alone."
        )
    if not mixing.mixed:
        worst = mixing.slowest[0]
        yield (
            f"The imputation chains have not mixed after {mixing.sweeps[-1]} sweeps: the mean of "
            f"{mixing.labels[worst]} has an autocorrelation of "
            f"{mixing.autocorrelations[worst]:.2f} between distant draws (R-hat "
            f"{mixing.rhat[worst]:.2f}), so estimates may be biased and standard errors too "
            "small. Leave out variables that are mostly missing or nearly collinear, or merge "
            "rare categories."
        )
