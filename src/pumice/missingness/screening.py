"""What each column of a frame holds: measurements, categories, or nothing to analyse."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pumice import limits
from pumice.arrays import Array
from pumice.data.columns import Columns, as_numbers, trimmed_text
from pumice.data.sources import as_table
from pumice.errors import DataError, OptionError, listing
from pumice.options import Names, as_list

# id, ID2, school_id, id.pupil or PupilID, but not valid or COVID.
_ID_NAME = re.compile(r"(?<![^\W_])(?i:id)(?![^\W\d_])|(?<=[a-z])I[Dd]$")
_SCALE_POINTS = 11  # a column named ethnic_id with no more values than this is a rating
_SHORTEST_RUN = 20  # fewer distinct or sorted whole numbers could be scores
_DENSE = 1.5  # serial numbers span at most this many times their count


class Column(NamedTuple):
    """A column's kind, its holes and its numbers.

    The kinds are numeric, categorical, identifier, text, numbers and text, date, constant, empty
    and infinite.
    """

    kind: str
    holes: Array  # (n,) bool
    numbers: Array | None  # (n,) if every value is a number


def read_columns(data: Any, na_values: Any) -> tuple[Columns, list[str]]:
    """The columns of the data, and notes on what was guessed in reading a file."""
    frame, notes = as_table(data, na_values)
    if frame.empty:
        raise DataError(
            f"The data have {len(frame)} rows and {frame.shape[1]} columns, so there is nothing to "
            "analyse. Check how they were read or filtered."
        )
    return Columns(frame, notes), [note.text for note in notes]


def named(columns: Columns, names: Names, option: str) -> list[str]:
    """The columns that an option names, each once."""
    wanted = [str(name) for name in as_list(names)]
    columns.require(wanted, f"name in {option}=")
    return list(dict.fromkeys(columns.names[columns.place(name)] for name in wanted))


def chosen(columns: Columns, variables: Names | None) -> list[str]:
    """The columns that ``variables=`` names, or else all of them."""
    if variables is None:
        columns.require(columns.names, "column")
        return columns.names
    if not (names := named(columns, variables, "variables")):
        raise OptionError("variables= is empty. Name some columns, or leave it out.")
    return names


def screen(columns: Columns, name: str) -> Column:
    series = columns.series(name)
    numbers = as_numbers(series)
    values = trimmed_text(series) if numbers is None else pd.Series(numbers)
    holes, distinct = values.isna().to_numpy(), values.nunique()
    if distinct < 2:
        kind = "constant" if distinct else "empty"
    elif numbers is not None:
        kind = _kind_of_numbers(name, numbers[~holes], distinct)
    elif series.dtype.kind in "mM":
        kind = "date"
    else:
        kind = _kind_of_words(name, values[~holes], distinct)
    return Column(kind, holes, numbers)


def _kind_of_numbers(name: str, values: Array, distinct: int) -> str:
    if np.isinf(values).any():
        return "infinite"
    if (values != np.round(values)).any():
        return "numeric"
    named_so = _ID_NAME.search(name) and (distinct > _SCALE_POINTS or distinct == len(values))
    return "identifier" if named_so or _is_serial(values, distinct) else "numeric"


def _is_serial(values: Array, distinct: int) -> bool:
    """Whether whole numbers count the rows, or count many clusters in the order of the rows."""
    dense, ascending = np.ptp(values) < _DENSE * distinct, (np.diff(values) >= 0).all()
    if distinct == len(values):
        return bool(distinct >= _SHORTEST_RUN and (dense or ascending))
    return bool(distinct > limits.DUMMIES and dense and ascending and values[0] in (0, 1))


def _kind_of_words(name: str, words: pd.Series, distinct: int) -> str:
    few = distinct <= min(limits.DUMMIES + 1, max(len(words) / 2, 2))
    if _ID_NAME.search(name) and (distinct > _SCALE_POINTS or not few):
        return "identifier"
    numbers = pd.to_numeric(pd.Series(words.unique()), errors="coerce").notna().sum()
    if numbers > max(_SCALE_POINTS - 1, distinct / 2):
        return "numbers and text"
    return "categorical" if few else "text"


def measurements(
    columns: Columns,
    variables: Names | None,
    besides: Sequence[str] = (),
    ranked: Sequence[str] = (),
) -> tuple[list[str], list[str]]:
    """The named columns or else the numeric and ``ranked`` ones, and a note on the others."""
    names = chosen(columns, variables)
    if variables is not None:
        return names, []
    found = {name: screen(columns, name) for name in names if name not in besides}
    reasons = {n: c.kind for n, c in found.items() if c.kind != "numeric" and n not in ranked}
    counts = {name: (~column.holes).sum() for name, column in found.items() if name not in reasons}
    # A variable with no more values than there are variables is predicted without error.
    if max(counts.values(), default=0) > len(counts):
        reasons |= {name: f"only {n} values" for name, n in counts.items() if n <= len(counts)}
    kept = [name for name in found if name not in reasons]
    if not kept:
        raise DataError(
            f"There is no numeric column to analyse; the data have {with_reasons(reasons)}. List "
            "words that mean missing in na_values, or name the columns in variables=."
        )
    note = f"Left out: {with_reasons(reasons)}. Choose the columns with variables=."
    return kept, [note] if reasons else []


def with_reasons(reasons: dict[str, str]) -> str:
    return listing((f"{name} ({reason})" for name, reason in reasons.items()), 30) or "no others"
