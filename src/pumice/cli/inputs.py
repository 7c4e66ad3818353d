"""The model and the data that the arguments name."""

import os
import re
import sys
import tempfile
from argparse import Namespace
from pathlib import Path

import pandas as pd

from pumice.errors import DataError, ModelError, OptionError, suggestion
from pumice.readers.codes import blank_codes
from pumice.readers.encoding import decode_text
from pumice.readers.files import read_data

# Every formula has a tilde or a look-alike. A path may have one too, but then it has a folder.
_TILDE = re.compile("[~∼˜～⁓]")
_PATH_WITH_FOLDER = re.compile(r"~?[\w.:~-]*[/\\][^\n;=]*")


def read_model(arguments: Namespace) -> str:
    """MODEL is a file, ``-`` for the standard input, or else the text itself."""
    given = arguments.model
    if given == arguments.data == "-":
        raise OptionError("MODEL and DATA cannot both come from the standard input.")
    is_text = _TILDE.search(given) and not _PATH_WITH_FOLDER.fullmatch(given)
    if is_text and not os.path.exists(given):
        if arguments.model_encoding:
            raise OptionError("--model-encoding is for a model file. Leave it out.")
        return given
    try:
        return decode_text(_model_bytes(given), arguments.model_encoding)
    except DataError as error:
        reason = str(error).replace("encoding=", "--model-encoding=")
        raise ModelError(f"The model file '{given}' cannot be read. {reason}") from None


def _model_bytes(given: str) -> bytes:
    path = Path(os.path.expanduser(given))
    try:
        return sys.stdin.buffer.read() if given == "-" else path.read_bytes()
    except FileNotFoundError:
        nearby = suggestion(path.name, (other.name for other in path.parent.glob("*")))
        raise ModelError(
            f"There is no model file '{given}'.{nearby} MODEL is a file, or a text in quotes "
            'such as "f =~ x1 + x2 + x3".'
        ) from None
    except OSError as error:
        raise ModelError(f"Cannot read the model file '{given}': {error.strerror}.") from None


def read_table(arguments: Namespace) -> pd.DataFrame:
    """DATA is a file, a pipe, or ``-`` for the standard input."""
    given = arguments.data
    if given != "-" and not (os.path.exists(given) and Path(given).is_fifo()):
        return _read_file(given, arguments)
    # The reader opens its file more than once, which a pipe does not allow.
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "input")
        copy.write_bytes(sys.stdin.buffer.read() if given == "-" else Path(given).read_bytes())
        return _read_file(copy, arguments)


def _read_file(path: str | Path, arguments: Namespace) -> pd.DataFrame:
    everywhere, by_column = _codes(arguments.na_values or [])
    sheet = arguments.sheet
    table = read_data(
        path,
        names=arguments.names and " ".join(arguments.names),
        na_values=everywhere or by_column or None,
        encoding=arguments.encoding,
        delimiter=arguments.delimiter,
        decimal=arguments.decimal,
        sheet=int(sheet) if sheet and re.fullmatch(r"\d{1,2}", sheet) else sheet,
    )
    return blank_codes(table, by_column) if everywhere and by_column else table


def _codes(items: list[str]) -> tuple[list[str], dict[str, list[str]]]:
    """The codes for all columns, and those written ``column=code``."""
    by_column: dict[str, list[str]] = {}
    for item in items:
        column, _, code = item.rpartition("=")
        by_column.setdefault(column, []).append(code)
    return by_column.pop("", []), by_column
