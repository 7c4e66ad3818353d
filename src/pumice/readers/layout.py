"""Where the table lies among a file's titles, units and totals."""

import re
import unicodedata
import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import NamedTuple

import pandas as pd

from pumice.errors import DataError, PumiceWarning, listing
from pumice.readers.cells import MISSING, is_number

HEAD_ROWS = 200
"""How many rows at the top of a file its layout is inferred from."""

_SUMMARY_LABEL = re.compile(r"(grand )?(totals?|sum|mean|average|median|sd):?", re.IGNORECASE)


class Row(NamedTuple):
    """A row's trimmed cells, and the line on which it ends, counted from 1."""

    line: int
    cells: list[str]


@dataclass(frozen=True)
class Layout:
    """The names of a table's columns, and the number of lines above its data."""

    names: list[str]
    lines_above: int


def usual_width(rows: Sequence[Row]) -> int:
    """The commonest number of cells in a row. A tie goes to the rows further down."""
    return Counter(len(row.cells) for row in reversed(rows)).most_common(1)[0][0]


def find_layout(head: Sequence[Row], names: list[str] | None, codes: set[str]) -> Layout:
    """Find the header in the first non-blank rows of a file.

    The header is the row above the numbers that has the most distinct words. `names` stands in
    for a header that the file lacks, and `codes` are the user's words for a missing value.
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

    def header_score(i: int) -> int:
        return len({cell for cell in head[i].cells if cell and not is_number(cell)})

    above = range(first_data)
    candidates = [i for i in above if is_full[i]] or [i for i in above if header_score(i) > 1]
    if not candidates:
        line, cells = head[min(first_data, len(head) - 1)]
        raise DataError(
            f"The file seems to have no header: line {line} holds data ({listing(cells, 4)}) and "
            "no line above it names the columns. Give the names with names=."
        )
    header = last = max(candidates, key=header_score)
    while last + 1 < first_data and words[last + 1] and not numbers[last + 1]:
        last += 1
    for i in [*candidates[: candidates.index(header)], *range(header + 1, last + 1)]:
        warnings.warn(
            f"Line {head[i].line} ({listing(filter(None, head[i].cells), 4)}) was skipped as a "
            f"line of labels. The column names come from line {head[header].line}.",
            PumiceWarning,
            stacklevel=2,
        )
    return Layout(head[header].cells, head[last].line)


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


def name_columns(body: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """Put names on a table, dropping the columns that have neither a name nor a value."""
    names = [unicodedata.normalize("NFC", name) for name in names]
    names += [""] * (body.shape[1] - len(names))
    kept = [j for j, name in enumerate(names) if name or _has_values(body.iloc[:, j])]
    if len(kept) < len(names):
        body = body.iloc[:, kept]
    body.columns = [names[j] or f"Unnamed: {j}" for j in kept]
    return body


def drop_footer(table: pd.DataFrame) -> pd.DataFrame:
    """Drop the blank rows and the totals below the last case."""
    end = _last_filled(table)
    while end > 1:
        cells = table.iloc[end - 1]
        label = str(cells[_is_value(cells)].iloc[0])
        if not _SUMMARY_LABEL.fullmatch(label.strip()) or table.isin([label]).sum().sum() > 1:
            break
        warnings.warn(
            f"The row labelled {label!r} below the data was skipped as a summary of them.",
            PumiceWarning,
            stacklevel=2,
        )
        end = _last_filled(table.iloc[: end - 1])
    return table if end == len(table) else table.iloc[:end]


def _last_filled(table: pd.DataFrame) -> int:
    """The number of rows up to the last one with a value."""
    if table.empty or _has_values(table.iloc[-1]):
        return len(table)
    filled = table.apply(_is_value).any(axis=1).to_numpy().nonzero()[0]
    return int(filled[-1]) + 1 if len(filled) else 0


def _is_value(cells: pd.Series) -> pd.Series:
    if cells.dtype.kind != "O":
        return cells.notna()
    return cells.notna() & ~cells.astype(str).str.strip().isin(MISSING)


def _has_values(cells: pd.Series) -> bool:
    return bool(_is_value(cells).any())
