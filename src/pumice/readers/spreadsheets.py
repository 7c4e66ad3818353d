"""Excel and OpenDocument workbooks."""

import io
from itertools import islice

import pandas as pd

from pumice.errors import DataError
from pumice.readers.cells import is_number
from pumice.readers.conversion import convert
from pumice.readers.footer import drop_footer
from pumice.readers.foreign import choose_table, reading, require
from pumice.readers.layout import HEAD_ROWS, Row, find_layout, name_columns
from pumice.readers.table import Request, Table


def read_workbook(raw: bytes, request: Request) -> Table:
    grid = _read_sheet(raw, request.sheet)
    rows = (
        Row(line, ["" if pd.isna(cell) else str(cell).strip() for cell in cells])
        for line, cells in enumerate(grid.itertuples(index=False), start=1)
    )
    head = list(islice((row for row in rows if any(row.cells)), HEAD_ROWS))
    layout = find_layout(head, request.names, request.codes)
    body = grid.iloc[layout.lines_above :].reset_index(drop=True)
    if request.names is not None:
        body = body.loc[:, (body != "").any().cummax()]
        if body.shape[1] != len(request.names):
            raise DataError(f"names= has {len(request.names)} names for {body.shape[1]} columns.")
    names = name_columns(body, layout.names)
    table, notes = drop_footer(body.iloc[:, list(names)].set_axis(list(names.values()), axis=1))
    return convert(table, request, [*layout.notes, *notes])


def _read_sheet(raw: bytes, sheet: str | int | None) -> pd.DataFrame:
    is_xlsx = raw.startswith(b"PK") and b"xl/workbook.xml" in raw
    require("openpyxl" if is_xlsx else "python_calamine", "spreadsheet")
    engine = "openpyxl" if is_xlsx else "calamine"
    as_they_are = {"header": None, "dtype": object, "na_filter": False}
    with reading("Excel or OpenDocument"):
        sheets = pd.read_excel(io.BytesIO(raw), sheet_name=None, engine=engine, **as_they_are)
    titles = list(sheets)
    filled = [title for title in titles if not sheets[title].empty] or titles[:1]
    likely = [title for title in filled if _holds_numbers(sheets[title])] or filled
    return sheets[choose_table(titles, likely, sheet)]


def _holds_numbers(grid: pd.DataFrame) -> bool:
    """Whether a sheet could be data rather than notes: it has numbers in several rows."""
    numbers = grid.head(HEAD_ROWS).map(lambda cell: is_number(str(cell).strip()))
    return bool(numbers.any(axis=1).sum() > 1)
