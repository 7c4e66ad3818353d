"""What the text in a cell means: a number, a missing value or a word."""

import re
import unicodedata
import warnings
from collections.abc import Iterable
from itertools import takewhile

import numpy as np
import pandas as pd

from pumice.errors import DataError, PumiceWarning

_SPREADSHEET_ERRORS = {"#N/A", "#DIV/0!", "#NULL!", "#NUM!", "#VALUE!", "#REF!", "#NAME?"}
MISSING = {"", ".", "*", "NA", "N/A", "n/a", "NaN", "nan", "<NA>", "NULL"} | _SPREADSHEET_ERRORS

_TRUTH = {"true": True, "false": False}
_LOOK_ALIKES = str.maketrans("−–－．，’\u00a0\u202f\u2009", "---.,'   ")
_THOUSANDS = {".": ", '", ",": ". '"}
_TO_PYTHON = {mark: str.maketrans(mark, ".", others) for mark, others in _THOUSANDS.items()}
_NUMBER = {
    mark: re.compile(
        rf"""[+-]?( inf(inity)? |
                    ( ( \d+ | [1-9]\d?\d? ([{others}]\d\d\d)+ ) ([{mark}]\d*)? | [{mark}]\d+ )
                    (e[+-]?\d+)? )""",
        re.VERBOSE | re.IGNORECASE,
    )
    for mark, others in _THOUSANDS.items()
}


def to_number(text: str, decimal: str) -> float | None:
    """The number that `text` spells with the given decimal mark, if it spells one."""
    if not text.isascii():
        text = text.translate(_LOOK_ALIKES)
    return float(text.translate(_TO_PYTHON[decimal])) if _NUMBER[decimal].fullmatch(text) else None


def is_number(text: str) -> bool:
    """Whether `text` is a number under either decimal mark."""
    return to_number(text, ".") is not None or to_number(text, ",") is not None


def find_decimal_mark(cells: Iterable[str], delimiter: str | None = None) -> str:
    """Infer a file's decimal mark from numbers such as 2,5, which can be read in one way only."""
    proof: dict[str, str] = {}
    doubt: dict[str, str] = {}
    for cell in dict.fromkeys(cells):
        with_point, with_comma = to_number(cell, "."), to_number(cell, ",")
        if with_point != with_comma:
            if with_point is None or with_comma is None:
                proof.setdefault("," if with_point is None else ".", cell)
            else:
                doubt.setdefault("," if "," in cell else ".", cell)

    remedy = "Give the decimal mark with decimal=',' or decimal='.'."
    if len(proof) == 2 and delimiter != ",":
        raise DataError(
            f"The file has both decimal points ({proof['.']}) and decimal commas ({proof[',']}). "
            + remedy
        )
    if "." in proof:
        return "."
    if "," in proof:
        if delimiter == ",":  # Surveys write a choice of several answers in the same way.
            _warn(f"Cells such as {proof[',']!r} were read as having a decimal comma. {remedy}")
        return ","
    if unclear := doubt.get(",") or (delimiter == ";" and doubt.get(".")):
        raise DataError(f"In {unclear!r} the mark may set off decimals or thousands. {remedy}")
    return "."


def convert_column(column: pd.Series, decimal: str) -> pd.Series:
    """Trim a column of cells, and make it numeric or Boolean if all its values are."""
    if column.dtype.kind != "O":
        return column
    positions, distinct = pd.factorize(column)
    cells = [_trim(cell) for cell in distinct.tolist()]

    def spread(values: list, dtype: type) -> pd.Series:
        """From distinct cells back to rows. The position of a missing value is -1."""
        return pd.Series(np.array([*values, np.nan], dtype=dtype)[positions], index=column.index)

    numbers = list(takewhile(lambda x: x is not None, (_cell_number(c, decimal) for c in cells)))
    if len(numbers) == len(cells):
        return spread(numbers, float)
    if all(cell is None or str(cell).lower() in _TRUTH for cell in cells):
        return spread([_TRUTH.get(str(cell).lower()) for cell in cells], object).astype("boolean")

    values = spread([np.nan if cell is None else cell for cell in cells], object)
    if values.dropna().head(1000).astype(str).map(is_number).mean() >= 0.5:
        word = len(numbers)
        _warn(
            f"Column {column.name!r} was read as text, because {str(cells[word])!r} in data row "
            f"{np.argmax(positions == word) + 1} is not a number. Correct it, list it in "
            "na_values= if it marks a missing value, or check decimal=."
        )
    return values.infer_objects()


def _trim(cell: object) -> object:
    if not isinstance(cell, str):
        return cell
    text = unicodedata.normalize("NFC", cell.strip())
    return None if text in MISSING else text


def _cell_number(cell: object, decimal: str) -> float | None:
    """NaN for a missing cell, None for one that is not a number."""
    if cell is None:
        return np.nan
    if isinstance(cell, str):
        return to_number(cell, decimal)
    return cell if isinstance(cell, int | float) and not isinstance(cell, bool) else None


def _warn(message: str) -> None:
    warnings.warn(message, PumiceWarning, stacklevel=3)
