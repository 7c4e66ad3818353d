"""A data file of any supported format, as a DataFrame."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from pumice.errors import DataError, OptionError, suggestion
from pumice.readers import foreign
from pumice.readers.cells import convert_column
from pumice.readers.codes import NaValues, blank_codes, list_codes
from pumice.readers.delimited import SPACES, read_delimited
from pumice.readers.encoding import decode_text
from pumice.readers.layout import drop_footer

# A file's first bytes tell its format more reliably than its extension.
_SIGNATURES = {
    "Excel": rb"PK\x03\x04",
    "SPSS": rb"\$FL[23]",
    "Stata": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01",
    "Parquet": rb"PAR1\x15",
}
_UNSUPPORTED = {
    "an old (.xls) or password-protected Excel workbook": rb"\xd0\xcf\x11\xe0",
    "compressed, or an R data file": rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|RD[AX]\d\n",
    "a SAS data set": rb"\x00{12}\xc2\xea\x81\x60",
    "JSON, HTML or XML": rb'\s*(\[\s*[\[{]|\{\s*"|<\?xml|<!(?i:doctype)|<(?i:html|table))',
    "not a table": rb"%PDF|\x89PNG|\xff\xd8\xff|ARROW1|SQLite format|\x80[\x02-\x05]",
}
_OPTIONS = {
    "text": {"names", "encoding", "delimiter", "decimal"},
    "Excel": {"names", "decimal", "sheet"},
    "SPSS": {"encoding"},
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
    r"""Read a CSV, TSV, Mplus, Excel, SPSS, Stata or Parquet file.

    The format, encoding, delimiter, decimal mark and header are inferred. Where a file can be
    read in two ways, the error names the argument that settles it.

    Parameters
    ----------
    path : str or path
    names : list of str, or str, optional
        Column names for a file with no header. A string is split at spaces and commas.
    na_values : scalar, list or mapping, optional
        Missing-value codes for all columns, or a mapping from a column to its codes. Empty
        cells, ``NA``, ``.`` and ``*`` are always missing in text and Excel files.
    encoding : str, optional
        The code page of a text or SPSS file, such as ``"cp1250"``.
    delimiter : str, optional
        One character. ``" "`` means any run of spaces and tabs.
    decimal : {".", ","}, optional
        The decimal mark. The other mark may then set off thousands.
    sheet : str or int, optional
        The name of an Excel sheet, or its position counted from 0.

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
    path = Path(os.path.expanduser(path))
    kind = _find_format(_read_bytes(path, 64))
    options = {"encoding": encoding, "delimiter": delimiter, "decimal": decimal, "sheet": sheet}
    for option, value in {"names": names, **options}.items():
        if value is not None and option not in _OPTIONS.get(kind, ()):
            raise OptionError(f"{option}= has no meaning for {kind} files such as {path.name}.")
    if decimal not in (None, ".", ","):
        raise OptionError(f"decimal= must be '.' or ',', not {decimal!r}.")

    if kind == "SPSS":
        return blank_codes(foreign.read_spss(path, encoding), na_values)
    if kind == "Stata":
        return blank_codes(foreign.read_stata(path), na_values)
    if kind == "Parquet":
        return blank_codes(foreign.read_parquet(path), na_values)

    names = _list_names(names)
    codes = {str(code).strip() for code in list_codes(na_values)}
    if kind == "Excel":
        table, decimal = foreign.read_excel(path, names, codes, sheet, decimal)
    else:
        text = decode_text(_read_bytes(path), encoding)
        table, decimal = read_delimited(text, names, codes, _one_character(delimiter), decimal)
    return _convert(drop_footer(table), na_values, decimal)


def _read_bytes(path: Path, size: int = -1) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(size)
    except FileNotFoundError:
        nearby = (other.name for other in path.parent.glob("*"))
        raise DataError(f"There is no file '{path}'.{suggestion(path.name, nearby)}") from None
    except OSError as error:
        raise DataError(f"Cannot read '{path}': {error.strerror}.") from None


def _find_format(start: bytes) -> str:
    for description, signature in _UNSUPPORTED.items():
        if re.match(signature, start):
            raise DataError(f"The file is {description}. Save the data as CSV or .xlsx.")
    return next((kind for kind, mark in _SIGNATURES.items() if re.match(mark, start)), "text")


def _list_names(names: str | Sequence[str] | None) -> list[str] | None:
    if names is None:
        return None
    words = names.replace(",", " ").split() if isinstance(names, str) else names
    listed = [str(name).strip() for name in words]
    if not listed or not all(listed):
        raise OptionError("names= must give a name to every column.")
    return listed


def _one_character(delimiter: str | None) -> str | None:
    delimiter = {r"\t": "\t", "tab": "\t", r"\s+": SPACES}.get(delimiter or "", delimiter)
    if delimiter is not None and not re.fullmatch(r"[\t -!#-~]", delimiter):
        raise OptionError(f"delimiter= must be one character such as ';', not {delimiter!r}.")
    return delimiter


def _convert(table: pd.DataFrame, na_values: NaValues, decimal: str) -> pd.DataFrame:
    """Give each column its type. Words that are codes go before that, and numbers after."""
    if table.empty:
        raise DataError("The file has a header but no rows of data.")
    table = blank_codes(table, na_values).copy(deep=False)
    text = [j for j, dtype in enumerate(table.dtypes) if dtype.kind == "O"]
    for j in text:
        table.isetitem(j, convert_column(table.iloc[:, j], decimal))
    return blank_codes(table, na_values) if text else table
