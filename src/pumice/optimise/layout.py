"""Which entry of a group's statistics is which, and how a model implies them."""

from collections.abc import Sequence
from typing import Protocol, Self

from pumice.arrays import Array
from pumice.model.paths import Implied


class Layout(Protocol):
    """`MomentSpace` has means and covariances; `ResponseSpace` has thresholds and correlations."""

    size: int  # P
    modelled: int  # how many of the entries, the first, are the model's own
    variables: int  # the observed ones
    unit_variances: int  # how many variances are 1 by construction, and so are no entries

    @property
    def of_model(self) -> Self:
        """The layout without any auxiliaries."""

    @property
    def is_mean(self) -> Array:
        """(P,) bool: the entries that are no variance or covariance."""

    def names(self, variables: Sequence[str]) -> list[str]: ...

    def units(self, scale: Array) -> Array:
        """(P,) the unit of each entry when the variables have these scales."""

    def deviations(self, vector: Array) -> Array:
        """The variables' standard deviations according to some statistics."""

    def parts(self, vector: Array, names: Sequence[str], centre: Array | None) -> dict[str, tuple]:
        """Named arrays with their labels: of statistics about a centre, or without one of gaps."""

    def implied(self, implied: Implied) -> Array:
        """σ (..., P)."""

    def delta(self, implied: Implied, own: bool = False) -> Array:
        """Δ (..., P, q), or only its columns for the group's ``own`` parameters."""

    def curvature(self, implied: Implied, pull: Array) -> Array:
        """The Hessian of pull′σ by the group's own parameters."""
