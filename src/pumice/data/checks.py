"""Checks on the values of the variables, each naming the column, the cause and the remedy."""

from collections.abc import Sequence

import numpy as np

from pumice.arrays import Array
from pumice.errors import DataError, listing

_USUAL_CODES = frozenset(
    {-9, -98, -998} | {sign * int(d * k) for sign in (1, -1) for d in "987" for k in range(2, 8)}
) | {998, 997}
_LARGEST = 1e100


def extremes(values: Array) -> tuple[Array, Array]:
    """Each column's least and greatest value; NaN for a column without values."""
    return np.fmin.reduce(values, axis=0, initial=np.nan), np.fmax.reduce(values, 0, initial=np.nan)


def check_finite(names: Sequence[str], low: Array, high: Array) -> None:
    reach = np.fmax(-low, high)
    if (reach > _LARGEST).any():
        raise DataError(
            f"There are infinite (or absurdly large) values in {_named(names, reach > _LARGEST)}. "
            "Correct them, or set them to NaN if they are missing."
        )


def check_varying(names: Sequence[str], counts: Array, flat: Array, where: str) -> None:
    """A variable needs two different values. Columns without any are judged by the caller."""
    for faulty, cause in ((counts == 1, "only a single value"), (flat, "a constant value")):
        if faulty.any():
            raise DataError(
                f"There is {cause} in {_named(names, faulty)}{where}, so there is no variance to "
                "model. Remove the variable from the model, or check the data."
            )


def suspected_codes(names: Sequence[str], values: Array, low: Array, high: Array) -> list[str]:
    """Notes on values such as −99 that lie far from the rest of their column."""
    holders: dict[float, list[str]] = {}
    for name, column, *ends in zip(names, values.T, low.tolist(), high.tolist(), strict=True):
        for code in _USUAL_CODES.intersection(ends):
            rest = column[~np.isin(column, list(_USUAL_CODES)) & ~np.isnan(column)]
            if rest.size and _is_apart(code, rest):
                holders.setdefault(code, []).append(f"'{name}'")
    return [
        f"{'Each of the columns' if found[1:] else 'The column'} {listing(found, 100)} holds "
        f"{code:.0f}, far from its other values, and it was used as data. If it is a code for "
        f"missing, pass na_values={code:.0f}, or a dict of codes by column."
        for code, found in holders.items()
    ]


def _is_apart(code: float, rest: Array) -> bool:
    gap = max(rest.min() - code, code - rest.max())
    return bool(gap > 3 * rest.std() or code < 0 <= rest.min())


def _named(names: Sequence[str], chosen: Array) -> str:
    return listing(f"'{name}'" for name, flag in zip(names, chosen, strict=True) if flag)
