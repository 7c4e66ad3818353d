"""Several completed versions of a sample: given by the user, or drawn here."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from pumice import augmentation
from pumice.arrays import Array
from pumice.data.sample import Sample
from pumice.errors import DataError
from pumice.options import Method
from pumice.runtime import Progress, given_or_new_seed

FIRST_SETS = 20


@dataclass(frozen=True)
class CompletedSets(ABC):
    sample: Sample  # whose units and rows the sets have
    m: int
    sums: dict = field(default_factory=dict, kw_only=True)  # what has been computed from them
    polychorics: dict = field(default_factory=dict, kw_only=True)  # until each set is fitted

    seed = None

    @abstractmethod
    def values(self, number: int) -> list[Array]:
        """Each group's rows (n, p) in one set."""

    @property
    def notes(self) -> list[str]:
        return []


@dataclass(frozen=True)
class GivenSets(CompletedSets):
    every: Array  # (m, n, p) over all rows of the data

    def values(self, number: int) -> list[Array]:
        return [self.every[number, group.positions] for group in self.sample.groups]


@dataclass(frozen=True)
class DrawnSets(CompletedSets):
    """Each group is imputed by itself, from the saturated model with the auxiliaries."""

    groups: list[augmentation.Imputed]
    method: Method
    shift: Array | None = None  # (p,) standard deviations that are added to the imputed values

    @classmethod
    def of(cls, sample: Sample, method: Method) -> Self:
        source, m = sample.source, method.imputations or FIRST_SETS
        assert source is not None
        method = replace(method, seed=given_or_new_seed(method.seed))
        categories = np.array([len(source.categories.get(name, ())) for name in sample.names])
        seeds, groups = np.random.SeedSequence(method.seed).spawn(len(sample.groups)), []
        with Progress(method.progress, "Imputing", "sweeps") as bar:
            running = {"names": sample.names, "n_jobs": method.n_jobs or 1, "progress": bar.advance}
            for group, seed in zip(sample.groups, seeds, strict=True):
                values = source.values[group.positions]
                try:
                    groups.append(augmentation.impute(values, categories, m, seed, **running))  # type: ignore[arg-type]
                except DataError as error:
                    raise DataError(group.about(str(error))) from None
        return cls(sample, m, groups, method)

    @property
    def seed(self) -> int | None:  # type: ignore[override]
        return self.method.seed

    def values(self, number: int) -> list[Array]:
        return [each.completed(number, self.shift) for each in self.groups]

    @property
    def notes(self) -> list[str]:
        pairs = zip(self.sample.groups, self.groups, strict=True)
        return [group.about(note) for group, each in pairs for note in each.notes]

    def extended(self, m: int) -> Self:
        """With further sets after the same first ones."""
        with Progress(self.method.progress, "Imputing", "sweeps") as bar:
            n_jobs = self.method.n_jobs or 1
            groups = [each.extended(m, n_jobs=n_jobs, progress=bar.advance) for each in self.groups]
        return replace(self, m=m, groups=groups)

    def shifted(self, shifts: Mapping[str, float]) -> Self:
        """The same draws, with so many standard deviations added to the named variables' own."""
        shift = np.array([shifts.get(name, 0.0) for name in self.sample.names])
        return replace(self, shift=shift, sums={}, polychorics={})
