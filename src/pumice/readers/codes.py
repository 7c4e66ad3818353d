"""Missing-value codes, such as -99, turned into missing values."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from pandas.api import types

from pumice.errors import DataError, suggestion
from pumice.readers.cells import comparable

Codes: TypeAlias = str | float | Iterable[str | float]
NaValues: TypeAlias = Codes | Mapping[Any, Codes] | None


def blank_codes(frame: pd.DataFrame, na_values: NaValues) -> pd.DataFrame:
    """Replace missing-value codes with missing values, leaving `frame` as it is.

    Parameters
    ----------
    frame : DataFrame
    na_values : scalar, list, mapping or None
        Codes for every column, or a mapping from a column to its codes. Numbers match by value,
        so -99 also matches the text ``"-99.0"`` and a category -99.

    Returns
    -------
    DataFrame
        With the index and the columns of `frame`.

    Examples
    --------
    >>> blank_codes(pd.DataFrame({"age": [99, 31], "item": [4, 99]}), {"item": 99})
       age  item
    0   99   4.0
    1   31   NaN
    """
    if na_values is None:
        return frame
    names = [comparable(name) for name in frame.columns]
    if isinstance(na_values, Mapping):
        for name in na_values:
            if comparable(name) not in names:
                raise DataError(
                    f"na_values names {name!r}, which is not a column of the data."
                    + suggestion(str(name), frame.columns)
                )
        codes_of = {comparable(name): list_codes(codes) for name, codes in na_values.items()}
    else:
        codes_of = dict.fromkeys(names, list_codes(na_values))

    blanked = frame.copy(deep=False)
    for position, name in enumerate(names):
        if codes_of.get(name):
            blanked.isetitem(position, _blank(frame.iloc[:, position], codes_of[name]).array)
    return blanked


def list_codes(na_values: object) -> list[Any]:
    """Every code in `na_values`, whichever column it is for."""
    if na_values is None:
        return []
    if isinstance(na_values, Mapping):
        return list_codes(list(na_values.values()))
    if isinstance(na_values, Iterable) and not isinstance(na_values, str):
        return [code for codes in na_values for code in list_codes(codes)]
    return [na_values]


def _blank(column: pd.Series, codes: list[Any]) -> pd.Series:
    if isinstance(column.dtype, pd.CategoricalDtype):
        categories = column.cat.categories
        return column.cat.remove_categories(categories[_is_code(pd.Series(categories), codes)])
    if isinstance(column.dtype, pd.SparseDtype):
        column = column.sparse.to_dense()
    found = _is_code(column, codes)
    return column.mask(found) if found.any() else column


def _is_code(column: pd.Series, codes: list[Any]) -> np.ndarray:
    if types.is_bool_dtype(column) or column.dtype.kind in "mM":
        return np.zeros(len(column), dtype=bool)
    words = [str(code).strip() for code in codes]
    numbers = _numbers(pd.Series(words, dtype=object))
    if types.is_numeric_dtype(column):
        # In a single-precision column -99.9 is another number than in double precision.
        single = types.is_float_dtype(column) and column.dtype.itemsize == 4
        precision = np.float32 if single else np.float64
        values = column.to_numpy(dtype=precision, na_value=np.nan)
        return np.isin(values, numbers.astype(precision))
    text = column.astype(str).str.strip()
    return text.isin(words).to_numpy(dtype=bool) | np.isin(_numbers(text), numbers)


def _numbers(text: pd.Series) -> np.ndarray:
    return pd.to_numeric(text, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
