"""A covariance or correlation matrix, as an article prints it."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pumice.arrays import Array, outer
from pumice.errors import DataError, listing
from pumice.options import as_list

_DASHES = str.maketrans("\u2010\u2011\u2012\u2013\u2014\u2212", "------")
_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)[*†]*")


def read_cov(
    text_or_path: str | os.PathLike, names: str | Sequence[str], *, sd: Any = None
) -> pd.DataFrame:
    """Read a printed covariance or correlation matrix, for a fit's ``sample_cov``.

    Parameters
    ----------
    text_or_path
        The numbers, or a file of them: a full matrix or a triangle, row by row. Correlations may
        lack their diagonal, or have dashes there. An upper triangle needs a line for each row.
        The variables' names above or before the rows, and stars after numbers, are passed over.
    names
        The variables, in the order of the rows.
    sd
        Standard deviations, in that order or by name, which turn correlations into covariances.

    Examples
    --------
    >>> import pumice
    >>> pumice.read_cov('''1
    ...                    .50 1''', ["x", "y"], sd=[2, 3])
         x    y
    x  4.0  3.0
    y  3.0  9.0
    """
    words = names.replace(",", " ").split() if isinstance(names, str) else as_list(names)
    labels = [str(word) for word in words]
    if not labels or len(set(labels)) < len(labels):
        raise DataError("names must name each variable once, in the order of the rows.")
    matrix = _matrix(_rows(_text(text_or_path), labels), len(labels))
    _check(matrix, labels)
    if sd is not None:
        if (matrix.diagonal() != 1).any():
            raise DataError("sd is for correlations, but the diagonal is not 1. Leave sd out.")
        deviations = _deviations(sd, labels)
        matrix = matrix * outer(deviations, deviations)
    return pd.DataFrame(matrix, labels, labels)


def _text(given: Any) -> str:
    if not isinstance(given, str | os.PathLike):
        raise DataError(f"read_cov takes text or a file's path, not {type(given).__name__}.")
    if os.path.isfile(given):
        return Path(given).read_text(encoding="utf-8-sig", errors="replace")
    if not isinstance(given, str) or re.fullmatch(r".*\.[A-Za-z]+", given):
        raise DataError(f"There is no file '{given}'. Check the path, or pass the numbers as text.")
    return given


def _rows(text: str, names: list[str]) -> list[list[float]]:
    """The numbers of each line that has any, with NaN for a dash."""
    rows, labelled = [], []
    for line in text.splitlines():
        words = re.sub(r"^\s*\d+\.\s+(?=[^\W\d])", "", line).replace(",", " ").replace(";", " ")
        cells = words.split()
        if len(cells) > 1 and sorted(cells) == sorted(names):
            _check_order(cells, names)
            continue
        if cells and cells[0] in names and not _NUMBER.fullmatch(cells[0]):
            labelled.append(cells.pop(0))
        rows.append([_number(cell) for cell in cells])
    _check_order(labelled, names)
    return [row for row in rows if row]


def _check_order(printed: list[str], names: list[str]) -> None:
    if printed != [name for name in names if name in printed]:
        raise DataError(f"The matrix has the order {listing(printed)}. Give names in that order.")


def _number(cell: str) -> float:
    plain = cell.translate(_DASHES)
    if not plain.strip("-"):
        return np.nan
    if not (found := _NUMBER.fullmatch(plain)):
        raise DataError(f"'{cell}' in the matrix is neither a number nor one of names. Remove it.")
    return float(found[1])


def _matrix(rows: list[list[float]], p: int) -> Array:
    """The count of the numbers tells the shape, and the lines' lengths which triangle it is."""
    numbers, lengths = [x for row in rows for x in row], [len(row) for row in rows]
    triangle, matrix = p * (p + 1) // 2, np.eye(p)
    if len(numbers) == p * p:
        matrix = np.reshape(numbers, (p, p))
    elif len(numbers) in (triangle, triangle - p):
        offset = int(len(numbers) < triangle)
        upper = lengths == list(range(p - offset, 0, -1))
        a, b = np.triu_indices(p, offset) if upper else np.tril_indices(p, -offset)
        matrix[a, b] = matrix[b, a] = numbers
        if offset and np.abs(numbers).max(initial=0) >= 1:
            raise DataError(
                f"The matrix has {len(numbers)} numbers, a whole triangle of {p - 1} variables, "
                f"and there are {p} names. Give one name for each row."
            )
    else:
        raise DataError(
            f"The matrix has {len(numbers)} numbers, but {p} variables need {triangle} (a "
            f"triangle), {triangle - p} (without its diagonal) or {p * p}. Check names, and remove "
            "any means or standard deviations."
        )
    np.fill_diagonal(matrix, np.nan_to_num(matrix.diagonal(), nan=1))
    return np.where(np.isnan(matrix), matrix.T, matrix)


def _check(matrix: Array, names: list[str]) -> None:
    variances = matrix.diagonal()
    faults = {
        "is missing": ~np.isfinite(matrix),
        "differs between the triangles": matrix != matrix.T,
        "is not a positive variance": np.diag(variances <= 0),
        "gives a correlation of 1 or more": np.triu(matrix**2 >= outer(variances, variances), 1),
    }
    for fault, cells in faults.items():
        if cells.any():
            a, b = np.argwhere(cells)[0]
            raise DataError(
                f"The entry of {names[a]} and {names[b]} {fault}. Check the numbers, and give an "
                "upper triangle a line for each row."
            )


def _deviations(sd: Any, names: list[str]) -> Array:
    if isinstance(sd, Mapping | pd.Series):
        sd = [sd.get(name) for name in names]
    items = sd.replace(",", " ").split() if isinstance(sd, str) else as_list(sd)
    values = pd.to_numeric(pd.Series(items), errors="coerce").to_numpy(float)
    if len(values) != len(names) or not (np.isfinite(values) & (values > 0)).all():
        raise DataError(f"sd needs a positive number for each of {listing(names)}.")
    return values
