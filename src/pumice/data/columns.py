"""Columns of whatever the user passed as data, converted to numbers where that is unambiguous."""

import os
import unicodedata
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pumice import limits
from pumice.arrays import Array
from pumice.errors import DataError, listing, suggestion
from pumice.readers.codes import blank_codes

_BLANKS = ("", ".", "NA", "NaN", "nan")
_TRUTHS = {"TRUE": 1.0, "FALSE": 0.0, "True": 1.0, "False": 0.0}


def as_frame(data: Any, na_values: Any = None) -> pd.DataFrame:
    """A pandas frame from a frame, a path, a polars frame or a dict of arrays."""
    if isinstance(data, str | os.PathLike):
        from pumice.readers.files import read_data

        return read_data(data, na_values=na_values)
    if type(data).__module__.startswith("polars") and hasattr(data, "columns"):
        data = {column.name: _from_polars(column) for column in data.get_columns()}
    if isinstance(data, Mapping):
        try:
            data = pd.DataFrame(dict(data))
        except (ValueError, TypeError) as error:
            raise DataError(
                f"The dict does not form a table ({error}). Give each name a flat array, all of "
                "one length."
            ) from None
    if not isinstance(data, pd.DataFrame):
        raise DataError(
            f"data must be a DataFrame, a dict of arrays or a file's path, not "
            f"{type(data).__name__}. Wrap an array in pandas.DataFrame(array, columns=names)."
        )
    return data if na_values is None else blank_codes(data, na_values)


def _from_polars(column: Any) -> Any:
    if column.dtype.is_numeric():
        return column.to_numpy()
    values = pd.Series(column.to_list(), dtype=object)
    return values.astype("category") if str(column.dtype).startswith(("Cat", "Enum")) else values


def _comparable(name: object) -> str:
    return unicodedata.normalize("NFC", str(name))


class Columns:
    """A frame's columns by name. Those that are not asked for are never looked at."""

    def __init__(self, frame: pd.DataFrame) -> None:
        self.frame = frame
        self._labels = frame.columns.tolist()
        self.names = [_comparable(label) for label in self._labels]
        self._places: dict[str, list[int]] = {}
        for place, name in enumerate(self.names):
            self._places.setdefault(name, []).append(place)

    def __contains__(self, name: str) -> bool:
        return _comparable(name) in self._places

    def require(self, names: list[str], role: str) -> None:
        """Each name must be exactly one column."""
        absent = [name for name in names if name not in self]
        if absent:
            offers = [
                f"'{name}' is not in the data.{suggestion(name, self.names)}" for name in absent
            ]
            more = f" Nor are {listing(absent[5:])}." if absent[5:] else ""
            raise DataError(
                f"The {role} {' '.join(offers[:5])}{more} The columns are "
                f"{listing(self.names, 20)}."
            )
        repeated = [name for name in names if len(self._places[_comparable(name)]) > 1]
        if repeated:
            raise DataError(
                f"The data have more than one column named {listing(repeated)}. Rename or drop the "
                "repeated columns."
            )

    def place(self, name: str) -> int:
        return self._places[_comparable(name)][0]

    def series(self, name: str) -> pd.Series:
        return self.frame[self._labels[self.place(name)]]

    def plain(self, names: list[str]) -> dict[str, Array]:
        """Those of the columns that numpy holds as numbers. Together they come out faster."""
        dtypes = self.frame.dtypes.tolist()
        places = {name: self.place(name) for name in names}
        places = {name: at for name, at in places.items() if _is_plain(dtypes[at])}
        values = self.frame.take(list(places.values()), axis=1).to_numpy(float)
        return dict(zip(places, values.T, strict=True))

    def numbers(self, name: str) -> Array:
        """A column as floats, with NaN in its holes."""
        values = as_numbers(self.series(name))
        if values is None:
            words = trimmed_text(self.series(name))
            odd = words[_parsed(words).isna() & words.notna()].unique()
            raise DataError(
                f"The column '{name}' is not numeric: it holds {listing(map(repr, odd), 4)}. If "
                "these mean missing, list them in na_values. Otherwise recode it as numbers, or "
                "for a categorical predictor as 0/1 dummies (pandas.get_dummies)."
            )
        return values

    def numbers_or_dummies(self, name: str) -> dict[str, Array]:
        """A numeric column as it is, or a dummy for each level of any other but the first."""
        series = self.series(name)
        categorical = isinstance(series.dtype, pd.CategoricalDtype)
        values = None if categorical else as_numbers(series)
        if values is not None:
            return {name: values}
        codes, levels = pd.factorize(series if categorical else trimmed_text(series), sort=True)
        numeric = 0 if categorical else _parsed(pd.Series(levels)).notna().sum()
        if numeric > max(10, len(levels) / 2):
            self.numbers(name)  # numbers with stray text: say which
        if len(levels) > min(limits.DUMMIES + 1, max(len(series) / 2, 2)):
            raise DataError(
                f"The auxiliary '{name}' has {len(levels):,} categories in {len(series):,} rows, "
                f"too many for dummies (the limit is {limits.DUMMIES}). Merge rare categories, or "
                "leave it out if it is an identifier or free text."
            )
        known = np.where(codes < 0, np.nan, 1.0)
        dummies = {f"{name}[{level}]": known * (codes == i) for i, level in enumerate(levels) if i}
        return dummies or {name: known}

    def codes(self, name: str) -> tuple[Array, list]:
        """A column's labels in order of appearance, and each row's place among them, or −1."""
        series = self.series(name)
        if series.dtype.kind not in "biuf":
            blanks = ("",) if isinstance(series.dtype, pd.CategoricalDtype) else _BLANKS
            series = series.astype(object)
            series = series.mask(series.map(lambda v: isinstance(v, str) and v.strip() in blanks))
        codes, labels = pd.factorize(series)
        return codes, [
            int(v) if isinstance(v, float) and v.is_integer() else v for v in labels.tolist()
        ]


def _is_plain(dtype: Any) -> bool:
    return isinstance(dtype, np.dtype) and dtype.kind in "biuf" and dtype.isnative


def as_numbers(series: pd.Series) -> Array | None:
    """Floats from numbers, booleans, or text or categories that spell them; else None."""
    if series.dtype.kind in "biuf":
        return series.to_numpy(float, na_value=np.nan)
    words = trimmed_text(series)
    parsed = _parsed(words)
    return (
        None if (parsed.isna() & words.notna()).any() else parsed.to_numpy(float, na_value=np.nan)
    )


def trimmed_text(series: pd.Series) -> pd.Series:
    """The cells as trimmed text, with blanks missing."""
    cells = zip(series.astype(object), series.isna(), strict=True)
    words = pd.Series([None if blank else str(cell).strip() for cell, blank in cells], dtype=object)
    return words.mask(words.isin(_BLANKS))


def _parsed(words: pd.Series) -> pd.Series:
    return pd.to_numeric(words.map(lambda word: _TRUTHS.get(word, word)), errors="coerce")
