"""Where the table lies below a file's titles and units."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, zip_longest
from typing import NamedTuple

import pandas as pd

from pumice.errors import DataError, listing
from pumice.readers.cells import MISSING, comparable, is_number
from pumice.readers.table import Note

HEAD_ROWS = 200
"""How many rows at the top of a file its layout is inferred from."""

_NAME = re.compile(r"[\w.#-]+")
_YEAR = re.compile(r"(1[89]|20)\d\d")


class Row(NamedTuple):
    """A row's trimmed cells, and the line on which it ends, counted from 1."""

    line: int
    cells: list[str]


@dataclass(frozen=True)
class Layout:
    """The names of a table's columns, and the number of lines above its data."""

    names: list[str]
    lines_above: int
    notes: tuple[Note, ...] = ()


def usual_width(rows: Sequence[Row]) -> int:
    """The commonest number of cells in a row. A tie goes to the rows further down."""
    return Counter(len(row.cells) for row in reversed(rows)).most_common(1)[0][0]


def find_layout(head: Sequence[Row], names: list[str] | None, codes: set[str]) -> Layout:
    """Find the header in the first non-blank rows of a file.

    `names` stands in for a header that the file lacks, and `codes` are the user's words for a
    missing value.
    """
    if not head:
        raise DataError("The file is empty.")
    kinds = _kinds(head, codes)
    lower_half = kinds.iloc[len(head) // 2 :]
    numeric = kinds.columns[(lower_half == "number").sum() > (lower_half == "word").sum()]
    numbers = (kinds[numeric] == "number").sum(axis=1)
    words = (kinds[numeric] == "word").sum(axis=1)
    used = kinds.notna().any()
    is_full = kinds.notna().sum(axis=1) > used.iloc[: usual_width(head)].sum() / 2

    # Sparse rows are data too, once a full row above them could be the header.
    is_data = (words == 0) & ((numbers > len(numeric) / 2) | ((numbers > 0) & is_full.cummax()))
    first_data = is_data.idxmax() if is_data.any() else is_full.idxmax() + 1
    if names is not None:
        worded = [head[i] for i in range(first_data) if is_full[i] and words[i] > numbers[i]]
        return _given_layout(head, names, worded)

    above = range(first_data)
    candidates = [i for i in above if is_full[i]] or [i for i in above if _words(head[i]) > 1]
    if not candidates:
        return _numbered_layout(head[min(first_data, len(head) - 1) :])
    header = last = _choose_header({i: head[i] for i in candidates})
    while last + 1 < first_data and words[last + 1] and not numbers[last + 1]:
        last += 1
    notes = (
        Note(
            f"Line {head[i].line} ({listing(filter(None, head[i].cells), 4)}) was skipped as a "
            f"line of labels. The column names come from line {head[header].line}."
        )
        for i in [*candidates[: candidates.index(header)], *range(header + 1, last + 1)]
    )
    return Layout(head[header].cells, head[last].line, tuple(notes))


def _words(row: Row) -> int:
    return len({cell for cell in row.cells if cell and not is_number(cell)})


def _choose_header(rows: dict[int, Row]) -> int:
    """The row with the most distinct words, unless one above it names the columns with repeats."""
    richest = max(rows, key=lambda i: _words(rows[i]))
    texts = list(filter(None, rows[richest].cells))
    are_sentences = sum(not _NAME.fullmatch(text) for text in texts) >= len(texts) / 2
    are_questions = are_sentences and any("?" in text for text in texts)
    needed = 0 if are_questions else 0.51 if are_sentences else 0.75

    def names_the_columns(row: Row) -> bool:
        names = [cell for cell in row.cells if _NAME.fullmatch(cell)]
        is_full = sum(map(bool, row.cells)) >= len(texts) and len(names) > len(texts) / 2
        return is_full and _words(row) >= needed * len(texts)

    return next(i for i, row in rows.items() if i == richest or names_the_columns(row))


def _numbered_layout(rows: Sequence[Row]) -> Layout:
    """A first row of numbers is a header if they count years or items, unlike those below."""
    line, cells = rows[0]
    places = [j for j, cell in enumerate(cells) if is_number(cell)]
    below = [row.cells[j] for row in rows[1:] for j in places if j < len(row.cells)]
    below = list(filter(is_number, below))
    if below and all(cells[j].isdecimal() for j in places):
        steps = {int(cells[k]) - int(cells[j]) for j, k in pairwise(places)}
        in_order = all(step > 0 for step in steps) or all(step < 0 for step in steps)
        years = in_order and all(_YEAR.fullmatch(cells[j]) for j in places)
        items = len(places) > 2 and steps == {1} and cells[places[0]] in ("0", "1")
        alike = map(_YEAR.fullmatch if years else str.isdecimal, below)
        if (years or items) and sum(map(bool, alike)) < len(below) / 4:
            text = (
                f"Line {line} ({listing(cells, 4)}) was taken for the column names. If it is a "
                "case, give the names with names=."
            )
            return Layout(cells, line, (Note(text),))
    raise DataError(
        f"The file seems to have no header: line {line} holds data ({listing(cells, 4)}) and "
        "no line above it names the columns. Give the names with names=, or check delimiter=."
    )


def _kinds(head: Sequence[Row], codes: set[str]) -> pd.DataFrame:
    """Each cell as "number", "word" or, if it is missing, None."""
    missing = MISSING | codes
    kind = {
        cell: "number" if is_number(cell) else None if cell in missing else "word"
        for cell in {cell for row in head for cell in row.cells}
    }
    columns = zip_longest(*(row.cells for row in head), fillvalue="")
    return pd.DataFrame([[kind.get(cell) for cell in cells] for cells in columns], dtype=object).T


def _given_layout(head: Sequence[Row], names: list[str], worded: list[Row]) -> Layout:
    """The layout under the user's names, which must not contradict a header."""
    for row in [head[0], *worded]:
        if list(filter(None, row.cells)) == names:
            return Layout(names, row.line)
    if worded:
        raise DataError(
            f"names= is for a file with no header, but line {worded[0].line} names the columns "
            f"({listing(worded[0].cells, 4)}). Leave out names=, or remove that line."
        )
    return Layout(names, 0)


def name_columns(body: pd.DataFrame, names: list[str]) -> dict[int, str]:
    """The name at each position, but for the columns that have neither a name nor a value."""
    padded = enumerate([*map(comparable, names), *[""] * (body.shape[1] - len(names))])
    kept = ((j, name) for j, name in padded if name or is_value(body.iloc[:, j]).any())
    return {j: name or f"Unnamed: {j}" for j, name in kept}


def is_value(cells: pd.Series) -> pd.Series:
    if cells.dtype.kind != "O":
        return cells.notna()
    return cells.notna() & ~cells.astype(str).str.strip().isin(MISSING)
