"""Writing a report to a file. python-docx is optional, and imported only when it is needed."""

import importlib
import os
from collections.abc import Sequence
from pathlib import Path
from types import ModuleType

from pumice.errors import OptionError, PumiceError
from pumice.report.document import Block

PathLike = str | os.PathLike[str]


def writable(path: PathLike) -> Path:
    """The path of a file in a folder that exists."""
    if not isinstance(path, str | os.PathLike):
        raise OptionError(f"path must be the name of a file, not {type(path).__name__}.")
    found = Path(os.path.expanduser(path))
    if found.is_dir():
        raise OptionError(f"'{found}' is a folder. Add the name of the file to write.")
    if not found.parent.is_dir():
        raise OptionError(f"There is no folder '{found.parent}' for '{found.name}'. Make it first.")
    return found


def write_text(text: str, path: PathLike) -> None:
    writable(path).write_text(text + "\n", encoding="utf-8", errors="backslashreplace")


def write_docx(blocks: Sequence[Block], path: PathLike) -> None:
    writable(path).write_bytes(word_writer().render_docx(blocks))


def word_writer() -> ModuleType:
    try:
        importlib.import_module("docx.document")
    except ImportError as error:
        raise PumiceError(
            "Word files need python-docx, which cannot be imported. "
            "Install the docx extra: pip install 'pumice[docx]'."
        ) from error
    return importlib.import_module("pumice.report.markup.word")
