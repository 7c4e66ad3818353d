"""The rows of one group, checked and laid out for the margins."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from pumice.arrays import Array
from pumice.errors import DataError, listing

COLLINEAR = 1e-11
"""A combination of standardized variables is constant if its variance is below this."""


def blocks(count: int, width: int, entries: int = 2**20) -> Iterator[slice]:
    """Slices of `count` things with `width` entries each, about `entries` at a time."""
    step = max(1, entries // max(1, width))
    return (slice(start, min(start + step, count)) for start in range(0, count, step))


@dataclass(frozen=True)
class Covariates:
    """Covariates x as `white` = (x − mean) · `basis` (n, k), whose covariance is the identity."""

    white: Array
    mean: Array
    sd: Array
    basis: Array
    names: Sequence[str]

    @classmethod
    def of(cls, x: Array, weights: Array, names: Sequence[str]) -> "Covariates":
        if (incomplete := np.count_nonzero(~np.isfinite(x), axis=0)).any():
            raise DataError(
                f"The covariates {_named(names, incomplete)} have missing or infinite values. "
                "Impute them, or leave out those rows."
            )
        if (constant := np.ptp(x, axis=0) == 0).any():
            raise DataError(f"The covariates {_named(names, constant)} are constant. Remove them.")
        mean, cov = _moments(x, weights)
        sd = np.sqrt(cov.diagonal())
        roots, vectors = np.linalg.eigh(cov / np.outer(sd, sd))
        if (roots < COLLINEAR).any():
            involved = _named(names, np.abs(vectors[:, 0]) > 1e-3)
            raise DataError(f"The covariates {involved} are collinear. Remove one of them.")
        basis = vectors / np.sqrt(roots) / sd[:, None]
        return cls((x - mean) @ basis, mean, sd, basis, names)

    def along(self, direction: Array) -> str:
        """The names of the covariates that make up a combination (k,) of the white ones."""
        sizes = np.abs(self.basis @ direction) * self.sd
        return _named(self.names, sizes > 0.05 * sizes.max())

    def check_vary(self, weights: Array, outcome: str) -> None:
        """Refuse covariates that are collinear in the rows that have this outcome."""
        roots, vectors = np.linalg.eigh(_moments(self.white, weights)[1])
        if roots[0] < COLLINEAR:
            raise DataError(
                f"The covariates {self.along(vectors[:, 0])} are constant or collinear in the rows "
                f"that have {outcome}. Remove a covariate or {outcome}, or impute {outcome}."
            )


@dataclass(frozen=True)
class Rows:
    """Values (p, n) with 0 where they are missing, and weights (n,) that sum to the sample size."""

    values: Array
    seen: Array
    weights: Array
    names: Sequence[str]
    x: Covariates

    @classmethod
    def of(cls, y: Array, x: Array, weights: Array, names: Sequence[str]) -> "Rows":
        """From y (n, p), x (n, k) and the names of both."""
        values, p = np.ascontiguousarray(y.T), y.shape[1]
        seen = ~np.isnan(values)
        if (empty := ~seen.any(1)).any():
            raise DataError(f"There are no values of {_named(names, empty)}. Remove them.")
        if (infinite := np.isinf(values).any(1)).any():
            raise DataError(f"There are infinite values in {_named(names, infinite)}. Recode them.")
        if (constant := np.fmin.reduce(values, 1) == np.fmax.reduce(values, 1)).any():
            raise DataError(f"There is only one value of {_named(names, constant)}. Remove them.")
        covariates = Covariates.of(x, weights, names[p:])
        if x.size:
            for j in np.flatnonzero(~seen.all(1)).tolist():
                covariates.check_vary(weights * seen[j], names[j])
        return cls(np.where(seen, values, 0), seen, weights, names[:p], covariates)


def _moments(x: Array, weights: Array) -> tuple[Array, Array]:
    shares = weights / weights.sum()
    mean = shares @ x
    return mean, (x - mean).T * shares @ (x - mean)


def _named(names: Sequence[str], chosen: Array) -> str:
    return listing(compress(names, chosen))
