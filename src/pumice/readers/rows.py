"""Delimited text row by row, for inferring its form and for naming a faulty line."""

import importlib.util
import re
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import islice
from typing import Any

from pumice.errors import DataError
from pumice.readers.cells import is_number
from pumice.readers.layout import Layout, Row, usual_width

SPACES = " "
"""The delimiter that stands for any run of spaces and tabs."""

_LINE = re.compile(rb"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")
_SAMPLED_LINES = 500


@cache
def _csv() -> Any:
    """A copy of Python's CSV parser, so that lifting its limit on cells affects nobody else."""
    spec: Any = importlib.util.find_spec("_csv")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    module.field_size_limit(2**31 - 1)
    return module


def lines(utf8: bytes, start: int = 0) -> Iterator[str]:
    return (match[0].decode() for match in _LINE.finditer(utf8, start))


def rows(text: Iterable[str], delimiter: str) -> Iterator[Row]:
    """The rows that hold anything, each with its line number."""
    if delimiter == SPACES:
        text = (line.replace("\t", " ").strip() + "\n" for line in text)
    reader = _csv().reader(text, delimiter=delimiter, skipinitialspace=True)
    for cells in reader:
        if any(cells := [cell.strip() for cell in cells]):
            yield Row(reader.line_num, cells)


def join_cells(cells: Iterable[str], delimiter: str) -> str:
    """A line that reads as these cells."""
    return delimiter.join('"' + cell.replace('"', '""') + '"' for cell in cells) + "\n"


def scattered_rows(utf8: bytes, start: int, delimiter: str) -> Iterator[Row]:
    """Rows from all along the text, about evenly spaced."""
    step = (len(utf8) - start) // _SAMPLED_LINES
    while start < len(utf8):
        yield from rows(islice(lines(utf8, start), 1), delimiter)
        # The uneven step keeps labels that take turns from hiding between the rows taken.
        start = utf8.find(b"\n", start + step * (start % 7) // 3) + 1 or len(utf8)


def find_delimiter(utf8: bytes) -> str | None:
    """The delimiter that cuts the first lines into the most regular table of numbers."""
    first = list(islice((line for line in lines(utf8) if line.strip(",; \t\r\n")), 60))
    regularity, numeric, score = {}, {}, {}
    for delimiter in ("\t", ";", ",", "|", SPACES):
        table = list(rows(first, delimiter))
        if table and (width := usual_width(table)) > 1:
            regular = [row for row in table if len(row.cells) == width]
            cells = [cell for row in regular[-10:] for cell in row.cells if cell] or [""]
            regularity[delimiter] = len(regular) / len(table)
            numeric[delimiter] = sum(map(is_number, cells)) / len(cells)
            has_header = numeric[delimiter] > 0 and not any(map(is_number, regular[0].cells))
            score[delimiter] = regularity[delimiter] + numeric[delimiter] + has_header / 2

    def is_outdone(mark: str) -> bool:
        """As a mark is that only sets apart the items of a list in one column."""
        more_regular = (other for other in regularity if regularity[other] > regularity[mark])
        return any(numeric[other] >= numeric[mark] for other in more_regular)

    # Commas and spaces also occur inside cells, so tabs and semicolons have the first claim.
    rare = [mark for mark in "\t;|" if regularity.get(mark, 0) > 0.9 and not is_outdone(mark)]
    return max(rare or regularity, key=score.__getitem__, default=None)


def check_widths(table: Iterable[Row], layout: Layout, delimiter: str) -> None:
    """Refuse a row whose cells cannot be matched with the names, as pandas would pad or cut it."""
    named = max(j for j, name in enumerate(layout.names) if name) + 1
    previous = layout.lines_above
    for line, cells in table:
        if line > previous + 1 and any(swallows_rows(cell, named, delimiter) for cell in cells):
            raise DataError(
                f"A quotation mark joins the rows from line {previous + 1} to line {line} into "
                "one cell. Remove or close it."
            )
        if len(cells) < named or any(cells[len(layout.names) :]):
            between = "spaces" if delimiter == SPACES else repr(delimiter)
            quote = " A quotation mark may be astray." * any("\n" in cell for cell in cells)
            raise DataError(
                f"Line {line} has {len(cells)} cell{'s' * (len(cells) != 1)} separated by "
                f"{between}, but there are {named} column names.{quote} Each row needs one cell "
                "for each name, even where the value is missing. Correct the line, or check "
                "delimiter= and names=."
            )
        previous = line


def swallows_rows(cell: str, width: int, delimiter: str) -> bool:
    """Whether a cell has taken in numbers, and a row's delimiters for each of its line breaks."""
    split = None if delimiter == SPACES else delimiter
    parts = [part.split(split) for part in cell.splitlines() if part.strip()]
    numbers = [is_number(piece) for part in parts for piece in part]
    is_aligned = len(parts) > 1 and len(numbers) == (len(parts) - 1) * width + 1
    return is_aligned and sum(numbers) > (0 if split else len(numbers) / 2)
