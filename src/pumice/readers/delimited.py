"""Delimited text: CSV, TSV and columns set apart by spaces."""

import re
from dataclasses import replace
from itertools import islice

from pumice import limits
from pumice.errors import DataError
from pumice.readers.blocks import Body
from pumice.readers.cells import MISSING, comparable, is_number
from pumice.readers.conversion import Text, convert, look_alike_codes
from pumice.readers.decimals import Evidence, find_spelling
from pumice.readers.encoding import to_utf8
from pumice.readers.footer import drop_footer
from pumice.readers.layout import HEAD_ROWS, Layout, Row, find_layout, name_columns, usual_width
from pumice.readers.mplus import is_wrapped, unwrap
from pumice.readers.rows import SPACES, check_widths, find_delimiter, lines, rows, scattered_rows
from pumice.readers.table import Note, Request, Table

_EXCEL_HINT = re.compile(rb'"?sep=([ -~\t])"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
_EXAMPLES = 30  # of a column's distinct cells, to guess the decimal mark from


def read_delimited(raw: bytes, request: Request) -> Table:
    """The layout is inferred from the first rows, and pandas then reads the body."""
    utf8, delimiter, notes = _one_case_a_line(raw, request)
    head = _head(utf8, delimiter)
    layout = find_layout(head, request.names, request.codes)
    sample = [row for row in head if row.line > layout.lines_above]
    if not sample:
        raise DataError("The file has a header but no rows of data.")
    if request.names is None and _has_r_row_names(utf8, layout, sample):
        layout = replace(layout, names=["", *layout.names])
    check_widths(sample, layout, delimiter)

    def check_rows() -> None:
        below = (row for row in rows(lines(utf8), delimiter) if row.line > layout.lines_above)
        check_widths(below, layout, delimiter)

    start = sum(len(line.encode()) for line in islice(lines(utf8), layout.lines_above))
    width = max(usual_width(sample), len(layout.names))
    body = Body(utf8, start, sample[0].cells, width, delimiter, check_rows)
    if len(head) == HEAD_ROWS:
        sample += scattered_rows(utf8, start, delimiter)
    row_bytes = sum(len(" ".join(row.cells)) + 1 for row in sample) / len(sample)
    cells = width * len(utf8) / row_bytes
    limits.check_memory(16 * cells, f"about {cells:,.0f} cells", limits.SMALLER_FILE)
    return _read_body(body, layout, sample, request, [*notes, *layout.notes])


def _one_case_a_line(raw: bytes, request: Request) -> tuple[bytes, str, list[Note]]:
    """The text as UTF-8, and its delimiter."""
    utf8, notes = to_utf8(raw, request.encoding)
    delimiter = request.delimiter
    if hint := _EXCEL_HINT.match(utf8):
        delimiter, utf8 = delimiter or hint[1].decode(), utf8[hint.end() :]
    if b"\0" in utf8:
        utf8 = utf8.replace(b"\0", b" ")
    delimiter = delimiter or find_delimiter(utf8)
    if request.names and (width := len(request.names)) > 1:
        for mark in [delimiter] if delimiter else [SPACES, ",", ";"]:
            if is_wrapped(_head(utf8, mark), width, request.codes):
                utf8, on_lines = unwrap(rows(lines(utf8), mark), width, mark)
                return utf8, mark, notes + on_lines
    return utf8, delimiter or ",", notes


def _head(utf8: bytes, delimiter: str) -> list[Row]:
    return list(islice(rows(lines(utf8), delimiter), HEAD_ROWS))


def _has_r_row_names(utf8: bytes, layout: Layout, sample: list[Row]) -> bool:
    """R's ``write.table`` starts each row with a quoted name that the header leaves out."""
    first_line = next(islice(lines(utf8), sample[0].line - 1, None))
    return (
        first_line.startswith('"')
        and all(len(row.cells) == len(layout.names) + 1 for row in sample)
        and len({row.cells[0] for row in sample}) == len(sample)
        and any(row.cells[-1] for row in sample)
    )


def _read_body(
    body: Body, layout: Layout, sample: list[Row], request: Request, notes: list[Note]
) -> Table:
    """Parse with the likeliest decimal mark, and read again as text what that may have spoiled."""
    full = [row.cells for row in sample if len(row.cells) == body.width]
    missing = MISSING | request.codes
    columns = zip([""] * body.width, *full, strict=True)
    seen = [[cell for cell in dict.fromkeys(cells) if cell not in missing] for cells in columns]
    titles = [*map(comparable, layout.names), *[""] * body.width]
    spellings = [find_spelling(titles[j], cells[:_EXAMPLES]) for j, cells in enumerate(seen)]
    guess = request.decimal or Evidence(spellings, body.delimiter).mark
    guess = "." if guess == body.delimiter and not request.decimal else guess

    table, again = body.parse(guess)
    names = name_columns(table, layout.names)
    table, on_footer = drop_footer(table)
    kinds = [dtype.kind for dtype in table.dtypes]
    numeric = [j for j in names if kinds[j] != "O"]
    again += [j for j in names if request.is_label(names[j])]
    again += [j for j in numeric if look_alike_codes(seen[j])]
    if not request.decimal:
        suspects = [j for j in names if kinds[j] == "O" and all(map(is_number, seen[j]))]
        found = [spellings[j] for j in numeric] + [Text(table[j]).spelling() for j in suspects]
        if not Evidence(found, body.delimiter).settles(guess):
            again += [j for j in numeric if kinds[j] == "f"]
    if again:
        table = table.copy(deep=False)
        for j, column in body.text(sorted(set(again))).items():
            table.isetitem(j, column.iloc[: len(table)])
    table = table if len(names) == body.width else table.iloc[:, list(names)]
    table.columns = list(names.values())
    parsed = [spellings[j] for j in numeric if j not in again]
    return convert(table, request, notes + on_footer, body.delimiter, parsed)
