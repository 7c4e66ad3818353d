"""The files of SPSS, Stata and SAS: values rather than their labels, with missing codes missing.

Dates are converted here, because the libraries stop at an odd one and wrap durations at 24 hours.
"""

import io
import re
from collections.abc import Mapping

import pandas as pd

from pumice.readers.dates import DAY, Calendar
from pumice.readers.foreign import reading, require
from pumice.readers.table import Note, Request, Table

_DAYS_SINCE_1960 = Calendar(DAY, "1960-01-01")
# The display formats of dates. Durations, years, quarters, months and weeks stay numbers.
_CALENDARS = {
    "SPSS": {r"[AEJS]?DATE|YMDHMS|MOYR|QYR|WKYR": Calendar(1, "1582-10-14")},
    "Stata": {r"%-?t?d": _DAYS_SINCE_1960, r"%-?tc": Calendar(0.001, "1960-01-01")},
    "SAS": {
        r"DATETIME|DATEAMPM|[BE]8601DT|IS8601DT": Calendar(1, "1960-01-01"),
        r"DATE|DDMMYY|MMDDYY|YYMMDD|WEEKDAT|WORDDAT|MONYY|[BE]8601DA|IS8601DA": _DAYS_SINCE_1960,
    },
}


def read_with_readstat(function: str, package: str, raw: bytes, request: Request) -> Table:
    read = getattr(require("pyreadstat", package), function)
    encoding = {"encoding": request.encoding} if request.encoding else {}
    with reading(package):
        frame, about = read(io.BytesIO(raw), disable_datetime_conversion=True, **encoding)
    return _tidy(frame, about.original_variable_types, package)


def read_stata(raw: bytes, _: Request) -> Table:
    settings = {"convert_categoricals": False, "convert_dates": False, "iterator": True}
    with reading("Stata"), pd.read_stata(io.BytesIO(raw), **settings) as reader:
        frame = reader.read()
        formats = dict(zip(frame.columns, reader._fmtlist, strict=True))  # no public name
    return _tidy(frame, formats, "Stata")


def _tidy(frame: pd.DataFrame, formats: Mapping[str, str | None], package: str) -> Table:
    notes = []
    for name, column in frame.items():
        shown = formats.get(name) or ""
        calendars = [each for form, each in _CALENDARS[package].items() if re.match(form, shown)]
        if column.dtype.kind == "O":
            frame[name] = column.mask(column == "")  # how missing text is stored
        elif calendars and (dates := calendars[0].dates(column.to_numpy(float))) is not None:
            frame[name] = dates
        elif calendars:
            text = (
                f"Column {name!r} has a date outside the years 1 to 9999, so it holds the numbers "
                f"that {package} stores, counted from {calendars[0].since}."
            )
            notes.append(Note(text, (name,)))
    return Table(frame, tuple(notes))
