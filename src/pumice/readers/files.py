"""A data file of any supported format, as a DataFrame."""

import os
import re
from collections.abc import Callable, Collection, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from pumice.errors import DataError, OptionError, suggestion
from pumice.limits import SMALLER_FILE
from pumice.readers.arrow import read_arrow
from pumice.readers.codes import NaValues, blank_codes
from pumice.readers.delimited import read_delimited
from pumice.readers.mplus import list_names
from pumice.readers.packed import check_size, unpack
from pumice.readers.r_data import read_r
from pumice.readers.rows import SPACES
from pumice.readers.spreadsheets import read_workbook
from pumice.readers.statistical import read_stata, read_with_readstat
from pumice.readers.table import Request, Table
from pumice.runtime import warn


class _Format(NamedTuple):
    """A file's first bytes tell its format more reliably than its extension."""

    name: str
    signature: bytes
    read: Callable[[bytes, Request], Table]
    options: Collection[str] = ()


def _readstat(name: str, signature: bytes, function: str, *options: str) -> _Format:
    return _Format(name, signature, partial(read_with_readstat, function, name), options)


_WORKBOOK = rb"PK\x03\x04|\xd0\xcf\x11\xe0"
_R_DATA = rb"RD[ABX]\d\r?\n|X\n\0\0\0[\2\3]|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n"
_FORMATS = (
    _Format("spreadsheet", _WORKBOOK, read_workbook, ("names", "decimal", "sheet")),
    _readstat("SPSS", rb"\$FL[23]", "read_sav", "encoding"),
    _readstat("SPSS", rb"(?s).{400,500}SPSSPORT", "read_por"),
    _readstat("SAS", rb"\x00{12}\xc2\xea\x81\x60", "read_sas7bdat", "encoding"),
    _readstat("SAS", rb"HEADER RECORD\*{7}LIB", "read_xport", "encoding"),
    _Format("Stata", rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01", read_stata),
    _Format("R", _R_DATA, read_r, ("encoding", "sheet")),
    _Format("Parquet", rb"PAR1\x15", partial(read_arrow, "Parquet")),
    _Format("Feather", rb"ARROW1\0", partial(read_arrow, "Feather")),
    _Format("text", rb"", read_delimited, ("names", "encoding", "delimiter", "decimal")),
)
_UNSUPPORTED = {
    "JSON, HTML or XML": rb'\s*(\[\s*[\[{]|\{\s*"|<\?xml|<!(?i:doctype)|<(?i:html|table))',
    "a tar archive": rb"(?s).{257}ustar[\0 ][0 ]",
    "a 7z, RAR or Zstandard archive": rb"7z\xbc\xaf|Rar!\x1a|\(\xb5/\xfd",
    "a PDF or a picture": rb"%PDF|\x89PNG|\xff\xd8\xff",
    "an SQLite database": rb"SQLite format",
    "a Python pickle": rb"\x80[\x02-\x05]",
    "a SAS catalogue or CPORT file": rb"\x00{12}\xc2\xea\x81\x63|\*\*COMPRESSED\*\*",
}


def read_data(
    path: str | os.PathLike[str],
    *,
    names: str | Sequence[str] | None = None,
    na_values: NaValues = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    sheet: str | int | None = None,
) -> pd.DataFrame:
    r"""Read a text, spreadsheet, SPSS, Stata, SAS, R, Parquet or Feather file, compressed or not.

    The format, encoding, delimiter, decimal mark and header are inferred. Where a file can be
    read in two ways, the error names the argument that settles it.

    Parameters
    ----------
    path : str or path
    names : list of str, or str, optional
        Column names for a file with no header. A string is split at spaces and commas, and
        may have ranges such as ``y1 - y5``.
    na_values : scalar, list or mapping, optional
        Missing-value codes for all columns, or a mapping from a column to its codes. Empty
        cells, ``NA``, ``.`` and ``*`` are always missing in text and Excel files.
    encoding : str, optional
        The code page of a text, SPSS, SAS or R file, such as ``"cp1250"``.
    delimiter : str, optional
        One character. ``" "`` means any run of spaces and tabs.
    decimal : {".", ","}, optional
        The decimal mark. The other mark may then set off thousands.
    sheet : str or int, optional
        The name of a sheet or of a data frame in an R file, or its position counted from 0.

    Returns
    -------
    DataFrame
        One row for each case. A column name that the file repeats stays repeated.

    Raises
    ------
    DataError
        If the file cannot be read, or is ambiguous.
    OptionError
        If an argument has no meaning for the file's format.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "survey.csv")
    ...     _ = path.write_text("Wave 1\n\nage;score\n31;2,5\n-99;4,0\n")
    ...     read_data(path, na_values=-99)
        age  score
    0  31.0    2.5
    1   NaN    4.0
    """
    options = {"encoding": encoding, "delimiter": delimiter, "decimal": decimal, "sheet": sheet}
    table = read_file(path, names=names, na_values=na_values, **options)
    warn(table.notes_on(table.frame.columns))
    return table.frame


def read_file(path: str | os.PathLike[str], **options: Any) -> Table:
    """As `read_data`, with the notes handed back. The options are the fields of `Request`."""
    file = Path(os.path.expanduser(path))

    def load() -> bytes:
        check_size(file.stat().st_size)
        return file.read_bytes()

    try:
        return read_bytes(load, f"'{file}'", **options)
    except FileNotFoundError:
        nearby = (other.name for other in file.parent.glob("*"))
        raise DataError(f"There is no file '{file}'.{suggestion(file.name, nearby)}") from None
    except OSError as error:
        raise DataError(f"Cannot read '{file}': {error.strerror}.") from None


def read_bytes(load: Callable[[], bytes], source: str, **options: Any) -> Table:
    """Read what ``load`` returns. Errors say that it came from ``source``."""
    options["names"] = list_names(options.get("names"))
    options["delimiter"] = _one_character(options.get("delimiter"))
    request = Request(**options)
    if request.decimal not in (None, ".", ","):
        raise OptionError(f"decimal= must be '.' or ',', not {request.decimal!r}.")
    try:
        raw = unpack(load())
        form = _find_format(raw[:1024])
        for option in ("names", "encoding", "delimiter", "decimal", "sheet"):
            if getattr(request, option) is not None and option not in form.options:
                raise OptionError(
                    f"{option}= has no meaning for {form.name} files such as {source}."
                )
        frame, notes = form.read(raw, request)
        has_cells = "decimal" in form.options  # then the codes went before the types were found
        return Table(frame if has_cells else blank_codes(frame, request.na_values), notes)
    except DataError as error:
        raise DataError(f"Cannot read {source}. {error}") from error.__cause__
    except MemoryError:
        raise DataError(f"There is too little memory to read {source}. {SMALLER_FILE}") from None


def _find_format(start: bytes) -> _Format:
    for description, signature in _UNSUPPORTED.items():
        if re.match(signature, start):
            raise DataError(f"The file is {description}. Save the data as CSV or .xlsx.")
    return next(form for form in _FORMATS if re.match(form.signature, start))


def _one_character(delimiter: str | None) -> str | None:
    delimiter = {r"\t": "\t", "tab": "\t", r"\s+": SPACES}.get(delimiter or "", delimiter)
    if delimiter is not None and not re.fullmatch(r"[\t -!#-~]", delimiter):
        raise OptionError(f"delimiter= must be one character such as ';', not {delimiter!r}.")
    return delimiter
