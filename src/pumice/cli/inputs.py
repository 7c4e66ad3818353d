"""The model and the data that the arguments name."""

import os
import re
import sys
from argparse import Namespace
from collections import Counter
from contextlib import suppress
from pathlib import Path

from pumice.errors import (
    DataError,
    ModelError,
    ModelSyntaxError,
    OptionError,
    PumiceError,
    suggestion,
)
from pumice.limits import MODEL_CHARACTERS
from pumice.readers.codes import blank_codes
from pumice.readers.encoding import decode_text
from pumice.readers.files import read_bytes, read_file
from pumice.readers.table import Table
from pumice.runtime import warn
from pumice.syntax.parser import parse_statements
from pumice.syntax.runs import ends_only

# Every formula has a tilde or a look-alike. A path may have one too, but then it has a folder.
_TILDE = re.compile("[~∼˜～⁓]")
_PATH_WITH_FOLDER = re.compile(r"~?[\w.:~-]*[/\\][^\n;=]*")
_FORMULA = re.compile(r"^[^,;\t\n~]+~", re.MULTILINE)


def read_model(arguments: Namespace) -> str:
    """MODEL is a file, ``-`` for the standard input, or else the text itself."""
    given = arguments.model
    if given == "-" and "-" in arguments.data:
        raise OptionError("MODEL and DATA cannot both come from the standard input.")
    if _is_model_text(given):
        if arguments.model_encoding:
            raise OptionError("--model-encoding is for a model file. Leave it out.")
        return given
    try:
        text, notes = decode_text(_model_bytes(given), arguments.model_encoding)
    except DataError as error:
        raise ModelError(f"The model file '{given}' cannot be read. {_of_model(error)}") from None
    warn([f"In the model file '{given}': {_of_model(note.text)}" for note in notes])
    return text


def _is_model_text(given: str) -> bool:
    has_tilde = _TILDE.search(given) and not _PATH_WITH_FOLDER.fullmatch(given)
    return bool(has_tilde) and not os.path.exists(given)


def _of_model(message: object) -> str:
    return str(message).replace("encoding=", "--model-encoding=")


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


def read_tables(arguments: Namespace) -> Table | list[Table]:
    """DATA is one table, or several that are imputed sets."""
    files = arguments.data
    if repeated := [file for file, count in Counter(files).items() if count > 1]:
        raise OptionError(
            f"DATA names '{repeated[0]}' more than once. Several files are imputed sets, so give "
            "each once."
        )
    if files[1:] and arguments.imputation:
        raise OptionError("--imputation is for one stacked file. With several, leave it out.")
    tables = [_read_table(file, arguments) for file in files]
    return tables if files[1:] else tables[0]


def _read_table(file: str, arguments: Namespace) -> Table:
    """A file, a pipe, or ``-`` for the standard input.

    The reader's guesses are warnings. Its doubts stay with the table, as they may not matter.
    """
    everywhere, by_column = _codes(arguments.na_values or [])
    sheet = arguments.sheet
    options = {
        "names": arguments.names and " ".join(arguments.names),
        "na_values": everywhere or by_column or None,
        "encoding": arguments.encoding,
        "delimiter": arguments.delimiter,
        "decimal": arguments.decimal,
        "sheet": int(sheet) if sheet and re.fullmatch(r"\d{1,2}", sheet) else sheet,
        "labels": [getattr(arguments, role, None) for role in ("group", "cluster")],
    }
    if file == "-":
        frame, notes = read_bytes(sys.stdin.buffer.read, "the standard input", **options)
    else:
        frame, notes = read_file(file, **options)
    warn([note.text for note in notes if not note.doubt])
    frame = blank_codes(frame, by_column) if everywhere and by_column else frame
    return Table(frame, tuple(note for note in notes if note.doubt))


def explain(error: PumiceError, arguments: Namespace) -> str:
    """The error's message, with the file that it is about."""
    model, (data, *further) = getattr(arguments, "model", None), getattr(arguments, "data", [""])
    if model is not None and _holds_a_model(data) and not _holds_a_model(model):
        return f"MODEL and DATA seem to be swapped: '{data}' is a model. Put it before '{model}'."
    is_of_model = isinstance(error, ModelError | ModelSyntaxError)
    file = model if is_of_model else data if isinstance(error, DataError) and not further else None
    if file and os.path.isfile(file) and f"{Path(file).name}'" not in str(error):
        return f"In '{file}': {error}"
    return str(error)


def _holds_a_model(given: str) -> bool:
    with suppress(PumiceError, OSError):
        if os.path.isfile(given) and os.path.getsize(given) <= MODEL_CHARACTERS:
            given = Path(given).read_bytes().decode("latin-1").replace("\0", "")
            return bool(_FORMULA.search(given))
        return _is_model_text(given) and bool(parse_statements(given, ends_only).relations)
    return False


def _codes(items: list[str]) -> tuple[list[str], dict[str, list[str]]]:
    """The codes for all columns, and those written ``column=code``."""
    by_column: dict[str, list[str]] = {}
    for item in items:
        column, _, code = item.rpartition("=")
        by_column.setdefault(column, []).append(code)
    return by_column.pop("", []), by_column
