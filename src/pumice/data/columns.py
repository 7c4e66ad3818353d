"""Columns of whatever the user passed as data, converted to numbers where that is unambiguous."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pumice import limits
from pumice.arrays import Array
from pumice.data.labels import Labels, find_labels
from pumice.data.sources import as_table
from pumice.errors import DataError, listing, suggestion
from pumice.readers.cells import TRUTH, comparable, is_number, trim
from pumice.readers.table import Note, Table
from pumice.runtime import warn

_TIMES = {"M": "dates, which enter as days since 1970", "m": "durations, which enter as seconds"}


def as_frame(data: Any, na_values: Any = None) -> pd.DataFrame:
    """The data for a public function whose result has no notes, so that a file's are warnings."""
    table = as_table(data, na_values)
    warn(table.notes_on(table.frame.columns))
    return table.frame


class Columns:
    """A frame's columns by name. Those that are not asked for are never looked at."""

    def __init__(self, frame: pd.DataFrame, notes: tuple[Note, ...] = ()) -> None:
        self.frame, self._notes = frame, notes
        self.notes_on = Table(frame, notes).notes_on
        self._labels = frame.columns.tolist()
        self._dtypes = frame.dtypes.tolist()
        self.names = [comparable(label) for label in self._labels]
        self._places: dict[str, list[int]] = {}
        for place, name in enumerate(self.names):
            self._places.setdefault(name, []).append(place)

    def __contains__(self, name: str) -> bool:
        return comparable(name) in self._places

    def beside(self, added: Mapping[str, Array]) -> "Columns":
        """These columns, followed by new ones."""
        return Columns(self.frame.assign(**added), self._notes)

    def require(self, names: list[str], role: str) -> None:
        """Each name must be exactly one column, which its file left in no doubt."""
        self.notes_on(names)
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
        repeated = [name for name in names if len(self._places[comparable(name)]) > 1]
        if repeated:
            raise DataError(
                f"The data have more than one column named {listing(repeated)}. Rename or drop the "
                "repeated columns."
            )

    def place(self, name: str) -> int:
        return self._places[comparable(name)][0]

    def series(self, name: str) -> pd.Series:
        return self.frame[self._labels[self.place(name)]]

    def plain(self, names: list[str]) -> dict[str, Array]:
        """Those of the columns that numpy holds as numbers. Together they come out faster."""
        places = {name: self.place(name) for name in names}
        places = {name: at for name, at in places.items() if _is_plain(self._dtypes[at])}
        wanted = list(places.values())
        frame = self.frame if wanted == list(range(len(self.names))) else self.frame.take(wanted, 1)
        return dict(zip(places, frame.to_numpy(float).T, strict=True))

    def numbers(self, name: str) -> Array:
        """A column as floats, with NaN for its missing values."""
        series = self.series(name)
        values = _as_measurements(series)
        if values is None:
            words = trimmed_text(series)
            odd = words[_parsed(words).isna() & words.notna()].unique()
            raise DataError(
                f"The column '{name}' is not numeric: it holds {listing(map(repr, odd), 4)}."
                f"{_likely_cause(series, odd[0])} If these mean missing, list them in na_values. "
                "Otherwise recode it as numbers, or for a categorical predictor as 0/1 dummies "
                "(pandas.get_dummies)."
            )
        return values

    def ordered(self, names: list[str]) -> list[str]:
        """Those of the columns that are ordered categoricals."""
        return [name for name in names if _is_ordered(self._dtypes[self.place(name)])]

    def ranks(self, name: str, labels: tuple | None = None) -> tuple[Array, tuple]:
        """An ordinal column's codes from 0, with NaN for missing values; and its categories.

        They are ``labels``, or those that occur: in the order of an ordered dtype, else by size.
        """
        series = self.series(name)
        marked, plain = _is_ordered(series.dtype), _is_plain(series.dtype)
        places, distinct = pd.factorize(series.to_numpy() if plain else series, sort=marked)
        cells = (
            distinct.tolist() if plain and not labels else _spelled(name, series, distinct, labels)
        )
        values = [_label(cell) for cell in cells]
        present = list(dict.fromkeys(value for value in values if value is not None))
        labels = labels or tuple(present if marked else sorted(present))
        code = {label: float(k) for k, label in enumerate(labels)}
        if unknown := [value for value in present if value not in code]:
            raise DataError(
                f"The ordinal variable '{name}' has the value {listing(unknown)}, which is none "
                f"of the fit's categories ({listing(labels)}). Recode it."
            )
        return np.array([*(code.get(value, np.nan) for value in values), np.nan])[places], labels

    def notes_on_units(self, names: list[str]) -> list[str]:
        """How the dates and durations among the columns became numbers."""
        kinds = {name: self.series(name).dtype.kind for name in names}
        return [f"'{name}' holds {_TIMES[kind]}." for name, kind in kinds.items() if kind in _TIMES]

    def numbers_or_dummies(self, name: str) -> dict[str, Array]:
        """A numeric column as it is, or a dummy for each level of any other but the first."""
        series = self.series(name)
        categorical = isinstance(series.dtype, pd.CategoricalDtype)
        values = None if categorical else _as_measurements(series)
        if values is not None:
            return {name: values}
        words = trimmed_text(series)
        if categorical:  # in the order of the categories
            order = trimmed_text(pd.Series(series.cat.categories)).dropna().unique()
            words = words.astype(pd.CategoricalDtype(order))
        codes, levels = pd.factorize(words, sort=True)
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

    def labels(self, name: str) -> Labels:
        return find_labels(name, self.series(name))

    def codes(self, name: str) -> tuple[Array, list]:
        """Each row's place among a column's labels, or −1; and the labels."""
        return self.labels(name)[:2]


def _likely_cause(series: pd.Series, word: str) -> str:
    if isinstance(series.dtype, pd.CategoricalDtype):
        return (
            " If they are the value labels of an SPSS or Stata file, read the file with "
            "pumice.read_data, which keeps the numbers."
        )
    return " For decimal commas, use pumice.read_data with decimal=','." * is_number(word, ",")


def _spelled(name: str, series: pd.Series, distinct: Any, labels: tuple | None) -> Any:
    """An ordinal column's distinct cells: as numbers, unless its categories are text."""
    cells = pd.Series(distinct)
    if _is_ordered(series.dtype):
        numeric = as_numbers(pd.Series(series.cat.categories)) is not None
    else:
        numeric = not (labels and isinstance(labels[0], str))
    numbers = as_numbers(cells) if numeric else trimmed_text(cells)
    if numbers is None:
        raise DataError(
            f"The ordinal variable '{name}' holds text that has no order "
            f"({listing(map(repr, trimmed_text(cells).dropna().unique()), 6)}). Code it as "
            "numbers, or make it a pandas.Categorical(values, categories=[...], ordered=True). "
            "If some of the text means missing, list it in na_values."
        )
    return numbers


def _label(cell: Any) -> Any:
    """A category as text or a Python number, or None for a missing value."""
    if isinstance(cell, str):
        return cell
    if pd.isna(cell):
        return None
    return int(cell) if float(cell).is_integer() else float(cell)


def _is_ordered(dtype: Any) -> bool:
    return isinstance(dtype, pd.CategoricalDtype) and bool(dtype.ordered)


def _is_plain(dtype: Any) -> bool:
    return isinstance(dtype, np.dtype) and dtype.kind in "biuf" and dtype.isnative


def _as_measurements(series: pd.Series) -> Array | None:
    if series.dtype.kind == "M":
        series = (series - pd.Timestamp("1970-01-01", tz=series.dt.tz)) / pd.Timedelta(days=1)
    elif series.dtype.kind == "m":
        series = series.dt.total_seconds()
    return as_numbers(series)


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
    return pd.Series([None if blank else trim(cell) for cell, blank in cells], dtype=object)


def _parsed(words: pd.Series) -> pd.Series:
    truths = words.map(lambda word: float(TRUTH[w]) if (w := str(word).lower()) in TRUTH else word)
    return pd.to_numeric(truths, errors="coerce")
