"""One type for each column of text: numbers, truth values or words."""

import re
from collections.abc import Collection, Iterable, Sequence
from itertools import takewhile

import numpy as np
import pandas as pd

from pumice.errors import DataError
from pumice.readers.cells import TRUTH, is_number, label_text, to_number, trim
from pumice.readers.codes import blank_codes
from pumice.readers.decimals import Evidence, Spelling, find_spelling
from pumice.readers.table import Note, Request, Table

_CODE = re.compile(r"\d+")
_OUTLINE = re.compile(r"\d+\.(0|[1-9]\d*)")


def convert(
    table: pd.DataFrame,
    request: Request,
    notes: Iterable[Note],
    delimiter: str | None = None,
    parsed: Sequence[Spelling | None] = (),
) -> Table:
    """Give each column its type. ``parsed`` has the spellings of those that are numbers already.

    Missing-value codes that are words go before that, and those that are numbers after.
    """
    if table.empty:
        raise DataError("The file has a header but no rows of data.")
    table, notes = blank_codes(table, request.na_values).copy(deep=False), list(notes)
    texts = {j: Text(table.iloc[:, j]) for j, dtype in enumerate(table.dtypes) if dtype.kind == "O"}
    spellings = {j: text.spelling() for j, text in texts.items()}
    evidence = Evidence([*parsed, *spellings.values()], delimiter)
    for j, text in texts.items():
        if request.is_label(text.name):
            table.isetitem(j, text.as_labels(request.decimal or evidence.mark))
            continue
        mark, on_mark = evidence.read(spellings[j], request.decimal)
        column, on_type = text.typed(mark)
        table.isetitem(j, column)
        notes += filter(None, [on_mark, on_type])
    return Table(blank_codes(table, request.na_values) if texts else table, tuple(notes))


def look_alike_codes(cells: Collection[str]) -> tuple[str, str] | None:
    """Two codes that would be one as numbers, such as 01 and 1, or 1.1 and 1.10."""
    if all(map(_CODE.fullmatch, cells)) or all(map(_OUTLINE.fullmatch, cells)):
        first: dict[float, str] = {}
        for cell in cells:
            if first.setdefault(float(cell), cell) != cell:
                return first[float(cell)], cell
    return None


class Text:
    """A column of cells, as its distinct texts and each row's place among them."""

    def __init__(self, column: pd.Series) -> None:
        self._column, self.name = column, str(column.name)
        if column.dtype == object:  # a sheet's cells, among which True would equal 1
            column = column.map(str, na_action="ignore")
        self._places, distinct = pd.factorize(column)
        self._cells = [trim(cell) for cell in distinct.tolist()]
        self._values = list(filter(None, self._cells))

    def spelling(self) -> Spelling | None:
        """How the numbers are written. Those that a sheet stores as numbers do not count."""
        if self._column.dtype != object:
            return find_spelling(self.name, self._values)
        if not all(map(is_number, self._values)):
            return None
        typed = dict.fromkeys(cell for cell in self._column if isinstance(cell, str))
        return find_spelling(self.name, list(filter(None, map(trim, typed))))

    def typed(self, decimal: str) -> tuple[pd.Series, Note | None]:
        """Numbers or truth values if all the values are, and otherwise trimmed text."""
        numbers = self._numbers(decimal)
        if len(numbers) < len(self._cells):
            return self._truths_or_words(), self._stray_word(len(numbers))
        alike = look_alike_codes(self._values)
        if alike and ("." not in alike[0] or len(self._values) <= len(self._column) / 2):
            text = f"{alike[0]!r} and {alike[1]!r} would be the same number."
            return self._truths_or_words(), self._as_text(text)
        return self._spread(numbers, float), None

    def as_labels(self, decimal: str) -> pd.Series:
        """Numbers if they print as the file has them. Other labels stay as a frame holds them."""
        numbers = self._numbers(decimal)
        if len(numbers) == len(self._cells) and all(
            cell is None or label_text(cell.replace(decimal, ".")) == label_text(number)
            for cell, number in zip(self._cells, numbers, strict=True)
        ):
            return self._spread(numbers, float)
        return self._truths_or_words() if self._are_truths() else self._column

    def _numbers(self, decimal: str) -> list:
        """The distinct cells as numbers, up to the first that is none."""
        stored = {}
        if self._column.dtype == object:
            stored = {str(cell): cell for cell in self._column if isinstance(cell, float)}
        numbers = (
            np.nan if cell is None else stored[cell] if cell in stored else to_number(cell, decimal)
            for cell in self._cells
        )
        return list(takewhile(lambda number: number is not None, numbers))

    def _are_truths(self) -> bool:
        return all(cell.lower() in TRUTH for cell in self._values)

    def _truths_or_words(self) -> pd.Series:
        if self._are_truths():
            truths = [cell and TRUTH[cell.lower()] for cell in self._cells]
            column = self._spread(truths, object).astype("boolean")
            return column if column.hasnans else column.astype(bool)
        return self._spread([cell or np.nan for cell in self._cells], object).infer_objects()

    def _stray_word(self, place: int) -> Note | None:
        first = [self._cells[at] for at in self._places[self._places >= 0][:1000]]
        numeric = [is_number(cell) for cell in first if cell]
        if not numeric or np.mean(numeric) < 0.5:
            return None
        return self._as_text(
            f"{self._cells[place]!r} in data row {np.argmax(self._places == place) + 1} is not a "
            "number. Correct it, list it in na_values= if it marks a missing value, or check "
            "decimal=."
        )

    def _as_text(self, reason: str) -> Note:
        return Note(f"Column {self.name!r} was read as text, because {reason}", (self.name,))

    def _spread(self, values: list, dtype: type) -> pd.Series:
        """From distinct cells back to rows. The place of a missing value is -1."""
        rows = np.array([*values, np.nan], dtype=dtype)[self._places]
        return pd.Series(rows, index=self._column.index)
