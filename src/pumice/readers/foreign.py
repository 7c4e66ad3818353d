"""The binary formats: Excel, SPSS, Stata and Parquet."""

import importlib
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from types import ModuleType

import pandas as pd

from pumice.errors import DataError, listing
from pumice.readers.cells import find_decimal_mark, is_number
from pumice.readers.layout import HEAD_ROWS, Row, find_layout, name_columns


def read_excel(
    path: Path,
    names: list[str] | None,
    codes: set[str],
    sheet: str | int | None,
    decimal: str | None,
) -> tuple[pd.DataFrame, str]:
    """Read a sheet into named columns, and say which decimal mark its text cells use."""
    _require("openpyxl", "Excel")
    with _reading("Excel"), path.open("rb") as file:
        sheets = pd.read_excel(
            file, sheet_name=None, header=None, dtype=object, na_filter=False, engine="openpyxl"
        )
    grid = _choose_sheet(sheets, sheet)
    rows = (
        Row(line, ["" if pd.isna(cell) else str(cell).strip() for cell in cells])
        for line, cells in enumerate(grid.itertuples(index=False), start=1)
    )
    layout = find_layout(list(islice((r for r in rows if any(r.cells)), HEAD_ROWS)), names, codes)
    body = grid.iloc[layout.lines_above :].reset_index(drop=True)
    if names is not None:
        body = body.loc[:, (body != "").any().cummax()]
        if body.shape[1] != len(names):
            raise DataError(f"names= has {len(names)} names for {body.shape[1]} columns.")
    text = (cell.strip() for cell in body.to_numpy().flat if isinstance(cell, str))
    return name_columns(body, layout.names), decimal or find_decimal_mark(text)


def _choose_sheet(sheets: dict[str, pd.DataFrame], sheet: str | int | None) -> pd.DataFrame:
    titles = list(sheets)
    if sheet is None:
        filled = [title for title in titles if not sheets[title].empty] or titles[:1]
        filled = [title for title in filled if _holds_numbers(sheets[title])] or filled
        if len(filled) > 1:
            raise DataError(
                f"The workbook has several sheets ({listing(filled)}). Choose one with sheet=."
            )
        return sheets[filled[0]]
    if sheet in titles:
        return sheets[str(sheet)]
    if isinstance(sheet, int) and 0 <= sheet < len(titles):
        return sheets[titles[sheet]]
    raise DataError(f"sheet={sheet!r} is not among the workbook's sheets: {listing(titles)}.")


def _holds_numbers(grid: pd.DataFrame) -> bool:
    """Whether a sheet could be data rather than notes: it has numbers in several rows."""
    numbers = grid.head(HEAD_ROWS).map(lambda cell: is_number(str(cell).strip()))
    return bool(numbers.any(axis=1).sum() > 1)


def read_spss(path: Path, encoding: str | None) -> pd.DataFrame:
    """Read values rather than their labels, with user-missing codes as missing."""
    pyreadstat = _require("pyreadstat", "SPSS")
    with _reading("SPSS"):
        frame, _ = pyreadstat.read_sav(str(path), user_missing=False, encoding=encoding)
    return _blank_empty_text(frame)


def read_stata(path: Path) -> pd.DataFrame:
    """Read values rather than their labels, with ``.a`` to ``.z`` as missing."""
    with _reading("Stata"):
        return _blank_empty_text(pd.read_stata(path, convert_categoricals=False))


def read_parquet(path: Path) -> pd.DataFrame:
    """Read every stored column, a named pandas index among them."""
    _require("pyarrow", "Parquet")
    with _reading("Parquet"):
        frame = pd.read_parquet(path, engine="pyarrow")
    stored = [name for name in frame.index.names if name is not None and name not in frame.columns]
    return frame.reset_index(stored) if stored else frame


def _blank_empty_text(frame: pd.DataFrame) -> pd.DataFrame:
    """SPSS and Stata store missing text as an empty string."""
    return frame.apply(
        lambda column: column.mask(column == "") if column.dtype.kind == "O" else column
    )


def _require(package: str, kind: str) -> ModuleType:
    try:
        return importlib.import_module(package)
    except ImportError:
        raise DataError(
            f"Reading {kind} files needs {package}, from the io extra: pip install 'pumice[io]'."
        ) from None


@contextmanager
def _reading(kind: str) -> Iterator[None]:
    """Report a damaged file, for which each library has errors of its own."""
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        raise DataError(f"The file is damaged or is not in {kind} format: {error}") from error
