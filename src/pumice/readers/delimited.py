"""Delimited text: CSV, TSV and columns set apart by spaces."""

import csv
import io
import re
import warnings
from collections.abc import Iterable, Iterator
from itertools import islice

import pandas as pd

from pumice.errors import DataError
from pumice.readers.cells import MISSING, find_decimal_mark, is_number
from pumice.readers.layout import HEAD_ROWS, Layout, Row, find_layout, name_columns, usual_width

SPACES = " "
"""The delimiter that stands for any run of spaces and tabs."""

_EXCEL_HINT = re.compile(r'"?sep=(.)"?[,;\t]*(?=\n)', re.IGNORECASE)
_LINE = re.compile(r".*\n|.+")


def read_delimited(
    text: str, names: list[str] | None, codes: set[str], delimiter: str | None, decimal: str | None
) -> tuple[pd.DataFrame, str]:
    """Read delimited text into named columns, and say which decimal mark it uses.

    The layout is inferred from the first rows. pandas then reads the body in one pass.
    """
    if hint := _EXCEL_HINT.match(text):
        delimiter, text = delimiter or hint[1], text[hint.end() :]
    text = text.replace("\0", " ")
    delimiter = delimiter or _find_delimiter(text)
    head = _head(text, delimiter)
    layout = find_layout(head, names, codes)
    sample = [row for row in head if row.line > layout.lines_above]
    if not sample:
        raise DataError("The file has a header but no rows of data.")
    if names is None and _has_r_row_names(text, layout, sample):
        layout = Layout(["", *layout.names], layout.lines_above)
    _check_widths(sample, layout, delimiter)

    start = sum(map(len, islice(_lines(text), layout.lines_above)))
    width = max(usual_width(sample), len(layout.names))
    if decimal is None:
        rows = sample + _rows_with_marks(text, start, delimiter)
        decimal = find_decimal_mark((cell for row in rows for cell in row.cells), delimiter)
    body = _read_body(text, start, layout, width, delimiter, decimal)
    return name_columns(body, layout.names), decimal


def _lines(text: str) -> Iterator[str]:
    return (match[0] for match in _LINE.finditer(text))


def _rows(lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    """The rows that hold anything, each with its line number."""
    if delimiter == SPACES:
        lines = (line.replace("\t", " ").strip() for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 0
    try:
        for cells in reader:
            line = reader.line_num
            if any(cells := [cell.strip() for cell in cells]):
                yield Row(line, cells)
    except csv.Error:
        raise DataError(
            f"A cell on line {line + 1} does not end. Look for a stray quotation mark."
        ) from None


def _head(text: str, delimiter: str) -> list[Row]:
    return list(islice(_rows(_lines(text), delimiter), HEAD_ROWS))


def _find_delimiter(text: str) -> str:
    """The delimiter that cuts the first lines into the most regular table of numbers."""
    lines = list(islice((line for line in _lines(text) if line.strip(",; \t\n")), 60))
    regularity, numeric_share = {}, {}
    for delimiter in ("\t", ";", ",", "|", SPACES):
        try:
            rows = list(_rows(lines, delimiter))
        except DataError:
            continue
        if rows and (width := usual_width(rows)) > 1:
            regular = [row for row in rows if len(row.cells) == width]
            cells = [cell for row in regular[-10:] for cell in row.cells if cell] or [""]
            regularity[delimiter] = len(regular) / len(rows)
            numeric_share[delimiter] = sum(map(is_number, cells)) / len(cells)

    def score(delimiter: str) -> float:
        return regularity[delimiter] + numeric_share[delimiter]

    # Commas and spaces also occur inside cells, so tabs and semicolons have the first claim.
    rare = [delimiter for delimiter in "\t;|" if regularity.get(delimiter, 0) > 0.9]
    return max(rare or regularity, key=score, default=",")


def _rows_with_marks(text: str, start: int, delimiter: str) -> list[Row]:
    """Rows with decimals, however far down the first of them is."""
    lines = []
    for mark in sorted({".", ","} - {delimiter}):
        found = re.compile(rf"{re.escape(mark)}\d.*").finditer(text, start)
        for match in islice(found, HEAD_ROWS):
            lines.append(text[text.rfind("\n", 0, match.start()) + 1 : match.end()])
    return [row for line in lines for row in _rows([line], delimiter)]


def _has_r_row_names(text: str, layout: Layout, sample: list[Row]) -> bool:
    """R's ``write.table`` starts each row with a quoted name that the header leaves out."""
    first_line = next(islice(_lines(text), sample[0].line - 1, None))
    return (
        first_line.startswith('"')
        and all(len(row.cells) == len(layout.names) + 1 for row in sample)
        and len({row.cells[0] for row in sample}) == len(sample)
        and any(row.cells[-1] for row in sample)
    )


def _check_widths(rows: Iterable[Row], layout: Layout, delimiter: str) -> None:
    """Refuse a row whose cells cannot be matched with the names, as pandas would pad or cut it."""
    named = max(j for j, name in enumerate(layout.names) if name) + 1
    previous = layout.lines_above
    for line, cells in rows:
        if line > previous + 1 and _swallows_rows(cells, named, delimiter):
            raise DataError(
                f"A quotation mark joins the rows from line {previous + 1} to line {line} into "
                "one cell. Remove or close it."
            )
        if len(cells) < named or any(cells[len(layout.names) :]):
            between = "spaces" if delimiter == SPACES else repr(delimiter)
            raise DataError(
                f"Line {line} has {len(cells)} cell{'s' * (len(cells) != 1)} separated by "
                f"{between}, but there are {named} column names. Each row needs one cell for each "
                "name, even where the value is missing. Correct the line, or check delimiter= "
                "and names=."
            )
        previous = line


def _swallows_rows(cells: list[str], width: int, delimiter: str) -> bool:
    """Whether a cell that runs over several lines has taken in a whole row's delimiters."""
    return any(
        "\n" in cell
        and cell.count(delimiter) >= width - 1
        and any(map(is_number, cell.split(delimiter)))
        for cell in cells
    )


def _read_body(
    text: str, start: int, layout: Layout, width: int, delimiter: str, decimal: str
) -> pd.DataFrame:
    """Let pandas read the rows, and go through them one by one only if they may be ragged."""
    raw = text[start:].encode()

    def read(usecols: range | None = None) -> pd.DataFrame:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            warnings.simplefilter("ignore", pd.errors.ParserWarning)
            return pd.read_csv(
                io.BytesIO(raw),
                sep=r"\s+" if delimiter == SPACES else delimiter,
                decimal=decimal,
                names=range(width),
                usecols=usecols,
                index_col=False,
                skipinitialspace=True,
                keep_default_na=False,
                na_values=MISSING,
            )

    def check_every_row() -> None:
        rows = _rows(_lines(text), delimiter)
        _check_widths((row for row in rows if row.line > layout.lines_above), layout, delimiter)

    try:
        body = read()
    except pd.errors.ParserError:
        check_every_row()
        try:
            return read(usecols=range(width))  # The surplus cells are all empty.
        except pd.errors.ParserError as error:
            raise DataError(f"Look for a stray quotation mark in the file: {error}") from None
    if delimiter == SPACES:
        may_be_ragged = body[width - 1].hasnans
    else:
        may_be_ragged = raw.count(delimiter.encode()) != len(body) * (width - 1)
    if may_be_ragged:
        check_every_row()
    return body
