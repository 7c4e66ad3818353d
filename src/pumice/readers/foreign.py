"""Calling the libraries that read binary formats."""

import importlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from types import ModuleType

from pumice.errors import DataError, PumiceError, listing


def require(package: str, kind: str) -> ModuleType:
    try:
        return importlib.import_module(package)
    except ImportError:
        raise DataError(
            f"Reading {kind} files needs {package}, from the io extra: pip install 'pumice[io]'."
        ) from None


@contextmanager
def reading(kind: str) -> Iterator[None]:
    """Report a damaged file, for which each library has errors of its own."""
    try:
        yield
    except (MemoryError, PumiceError):
        raise
    except Exception as error:
        raise DataError(
            f"The file is damaged, is protected by a password or is not in {kind} format: {error}"
        ) from error


def choose_table(titles: Sequence[str], likely: Sequence[str], sheet: str | int | None) -> str:
    """The table that ``sheet=`` names or counts, or else the only likely one."""
    if sheet is None and len(likely) > 1:
        raise DataError(f"The file has several tables ({listing(likely)}). Choose one with sheet=.")
    if sheet is None:
        return likely[0]
    if sheet in titles:
        return str(sheet)
    if isinstance(sheet, int) and 0 <= sheet < len(titles):
        return titles[sheet]
    raise DataError(f"sheet={sheet!r} is not among the file's tables: {listing(titles)}.")
