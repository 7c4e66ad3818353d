"""What a reader is asked for, and what it hands back."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from pumice.errors import DataError
from pumice.readers.cells import comparable
from pumice.readers.codes import NaValues, list_codes


@dataclass(frozen=True)
class Request:
    """The arguments of `read_data`, and the columns that hold the labels of groups or clusters."""

    names: list[str] | None = None
    na_values: NaValues = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    sheet: str | int | None = None
    labels: Collection[str | None] = ()

    @property
    def codes(self) -> set[str]:
        return {str(code).strip() for code in list_codes(self.na_values)}

    def is_label(self, name: str) -> bool:
        return any(label is not None and comparable(label) == name for label in self.labels)


class Note(NamedTuple):
    """A guess about the whole file, or else about the first of ``columns``.

    A doubt is an error for whoever uses all of its columns.
    """

    text: str
    columns: tuple[str, ...] = ()
    doubt: bool = False


class Table(NamedTuple):
    """The data, with notes on whatever their reader had to guess."""

    frame: pd.DataFrame
    notes: tuple[Note, ...] = ()

    def notes_on(self, used: Iterable[object]) -> list[str]:
        """The notes that concern someone who uses these columns and no others."""
        names = set(map(comparable, used)) if self.notes else set()
        for note in self.notes:
            if note.doubt and names.issuperset(note.columns):
                raise DataError(note.text)
        return [note.text for note in self.notes if names.issuperset(note.columns[:1])]
