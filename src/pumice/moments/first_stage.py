"""What every estimator starts from: the unrestricted estimates s, and their covariance Ω."""

from abc import ABC, abstractmethod
from contextlib import suppress
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from pumice.arrays import Array, NotComputable, symmetric_inverse
from pumice.cache import cached_property
from pumice.data.sample import Sample
from pumice.model.paths import Moments
from pumice.model.table import ParameterTable
from pumice.optimise.estimates import Estimates
from pumice.optimise.layout import Layout
from pumice.optimise.minimiser import Effort
from pumice.optimise.starts import Starts


@dataclass(frozen=True)
class FirstStage(ABC):
    """A new one needs only `moments` and `omegas`, both in the sample's standard units."""

    sample: Sample
    table: ParameterTable  # which decides the moments that count as data
    name: str  # of the missing-data method, as the summary prints it

    adds_error: ClassVar[bool] = True  # whether s is less precise than complete rows' moments
    auxiliary_role: ClassVar[str] = "in stage one"

    @property
    @abstractmethod
    def moments(self) -> list[Moments]:
        """Each group's means and covariances."""

    @abstractmethod
    def omegas(self, kind: str, robust: bool) -> list[Array]:
        """Each group's Ω (P, P), by a kind of information; if robust, without normality."""

    @property
    def space(self) -> Layout:
        """Which entry of s is which."""
        return self.sample.space.of_model

    @property
    def sizes(self) -> list[Array]:
        """What each group's fit function is multiplied by."""
        return [group.rows.size for group in self.sample.groups]

    @property
    def failure(self) -> str:
        """Why there are no unrestricted estimates; empty if there are."""
        return ""

    @property
    def guide(self) -> list[Moments]:
        """Moments for start values to rest on, even after a failure."""
        return self.moments

    @cached_property
    def own_moments(self) -> list[Moments]:
        """Those of the model's variables."""
        return [each.leading(self.sample.modelled) for each in self.moments]

    @cached_property
    def statistics(self) -> list[Array]:
        """Each group's s (..., P), over the model's own entries."""
        return [self.sample.space.of_model.vector(*each) for each in self.own_moments]

    def fitted(self, estimates: Estimates) -> list[Array]:
        """What the estimates imply for those."""
        space = self.sample.space.of_model
        return [space.vector(*each.leading(space.variables)) for each in estimates.moments]

    @cached_property
    def unobserved(self) -> list[Array]:
        """For each group, (P,) bool: the entries of s that no row informs."""
        return [unseen[: self.space.size] for unseen in self.sample.unobserved]

    @cached_property
    def held(self) -> Array:
        """(P,) bool over all the sample's moments: those that the model takes as given."""
        space, table = self.sample.space, self.table
        given = np.zeros(space.variables + 1, dtype=bool)
        given[table.fixed_predictors] = given[-1] = True
        unmodelled = space.is_mean & (not table.meanstructure)
        return (given[space.first] & given[space.second]) | unmodelled

    @cached_property
    def informative(self) -> list[Array]:
        """For each group, (P,) bool: the entries of s that count as data."""
        return [~(self.held[: unseen.shape[-1]] | unseen) for unseen in self.unobserved]

    def starts(self, table: ParameterTable, effort: Effort) -> Starts:
        return Starts(table, self.sample, self.guide, self.predictor_moments(effort))

    def predictor_moments(self, effort: Effort) -> list[Moments]:
        """Moments whose entries for the fixed predictors are their estimates."""
        return self.own_moments

    def with_auxiliaries(self, moments: list[Moments]) -> list[Moments]:
        """A model's moments, joined with any auxiliaries that they lack."""
        return moments

    def precisions(self, kind: str, robust: bool) -> list[Array]:
        """Each group's Ω⁻¹, zero for the entries that are no data; NaN in a draw without one."""
        if self.sizes[0].ndim:
            drawn = np.full((len(self.sizes), len(self.usable), *[self.space.size] * 2), np.nan)
            for number in np.flatnonzero(self.usable).tolist():
                with suppress(NotComputable):
                    drawn[:, number] = self.draw(number).precisions(kind, robust)
            return list(drawn)
        if robust:
            self.check_enough_rows()
        found, what = [], "Ω, the covariance matrix of the moments (is a 0/1 variable modelled?),"
        for omega, known in zip(self.omegas(kind, robust), self.informative, strict=True):
            found.append(np.zeros_like(omega))
            found[-1][np.ix_(known, known)] = symmetric_inverse(omega[np.ix_(known, known)], what)
        return found

    def variances(self) -> list[Array]:
        """(..., P) the diagonal of each group's robust Ω, from which DWLS takes its weights."""
        return [omega.diagonal() for omega in self.omegas("observed", True)]

    def check_enough_rows(self) -> None:
        """A robust Ω has a rank below the number of rows, or of clusters."""
        for group, known in zip(self.sample.groups, self.informative, strict=True):
            moments, count = known[: self.space.modelled].sum(), group.clusters or group.nobs
            if count <= moments:
                units = "clusters" if group.clusters else "rows"
                raise NotComputable(
                    f"Ω, the covariance matrix of the {moments} moments, is singular with {count} "
                    f"{units}; it takes at least {moments + 1} {units}, and many more to be "
                    "accurate"
                )

    def resampled(self, counts: list[Array], effort: Effort, exact: bool = True) -> "FirstStage":
        """The stage of D draws at once, each group's rows counted so often (D, n).

        Unless ``exact``, only the moments of complete columns need be right.
        """
        raise NotComputable("the first stage cannot be resampled")

    def draw(self, number: int) -> "FirstStage":
        """One of the draws of a `resampled` stage."""
        raise NotImplementedError

    @property
    def usable(self) -> Array:
        """(D,) bool: the draws of a `resampled` stage that have their estimates."""
        raise NotImplementedError

    @property
    def faults(self) -> list[str]:
        """For each of those draws, why it has no estimates, if that is known; else empty."""
        return [""] * len(self.usable)

    @property
    def noise(self) -> list[Array]:
        """Where DD′ is the part of a group's Ω that varies with m imputations, each D (P, m)."""
        return []

    @property
    def seed(self) -> int | None:
        """That of any random numbers behind the statistics."""
        return None

    @property
    def notes(self) -> list[str]:
        return []

    def light(self) -> Self:
        """The stage without what a worker does not need."""
        return self

    def conforming(self, moments: list[Moments], effort: Effort) -> Self:
        """The stage of the rows, transformed so that these moments fit them perfectly."""
        raise NotComputable("the rows cannot be transformed to fit the model")
