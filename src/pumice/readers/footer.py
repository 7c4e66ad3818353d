"""The rows of totals and other statistics below the last case."""

import re

import numpy as np
import pandas as pd

from pumice.errors import listing
from pumice.readers.cells import is_number
from pumice.readers.layout import is_value
from pumice.readers.table import Note

_LAST_ROWS = 25
_STATISTIC = re.compile(
    r"(grand |column |overall )?(totals?|sums?|means?|averages?|avg|medians?)|variance|skew(ness)?"
    r"|kurtosis|(minim|maxim)um|(standard|std?) ?(dev(iation)?|err(or)?)|valid n|n valid|\d\d?%"
    r"|mittelwert|summe|gesamt|moyenne|promedio|gemiddelde|totaal|totale|standardabweichung"
)
# These could also be a case's name, initial or state, so the row's values must bear them out.
_SHORT = {"n": "count", "count": "count", "valid": "count", "m": "mean", "mw": "mean"}
_SHORT |= {"sd": "std", "std": "std", "se": "sem", "sem": "sem", "var": "var", "mdn": "median"}
_SHORT |= {"min": "min", "max": "max"}
_LESSER = {"missing", "range", "mode", "iqr", "alpha"}


def drop_footer(table: pd.DataFrame) -> tuple[pd.DataFrame, list[Note]]:
    """Drop the blank rows and the statistics below the last case."""
    end = _last_filled(table)
    labels: dict[int, tuple[int, str]] = {}
    for row in reversed(range(max(end - _LAST_ROWS, 1), end)):
        cells = table.iloc[row]
        if len(filled := np.flatnonzero(is_value(cells))):
            if is_number(label := str(cells.iloc[filled[0]]).strip()):
                break
            labels = {row: (filled[0], label), **labels}
    for row, (column, _) in labels.items():
        words = [label for below, (_, label) in labels.items() if below >= row]
        if _starts_footer(table, row, column, words):
            rows = "rows labelled {} were" if words[1:] else "row labelled {} was"
            text = f"Below the data, the {rows.format(listing(map(repr, words)))} skipped"
            cases = table.iloc[:row]
            return cases.iloc[: _last_filled(cases)], [Note(f"{text} as a summary of them.")]
    return table if end == len(table) else table.iloc[:end], []


def _starts_footer(table: pd.DataFrame, row: int, column: int, labels: list[str]) -> bool:
    """Whether a row is a statistic. ``labels`` are its own and those of the rows below it."""
    keys = [re.sub(r"\(.*\)|[.:]", "", label).strip().lower() for label in labels]
    known = [key in _SHORT or key in _LESSER or _STATISTIC.fullmatch(key) for key in keys]
    if not known[0]:
        return False
    above = table.iloc[:row, column]
    above = above[is_value(above)].astype(str).str.strip()
    if all(map(is_number, above)) and (len(above) or len(set(labels)) == len(labels) > 1):
        return True
    if not all(known) or above.isin(labels[:1]).any() or labels[0] in labels[1:]:
        return False
    if keys[0] in _SHORT:
        return _bears_out(table, row, _SHORT[keys[0]])
    return keys[0] not in _LESSER and not keys[0].endswith("%")


def _bears_out(table: pd.DataFrame, row: int, statistic: str) -> bool:
    """Whether the row's first numbers are, to rounding, this statistic of the numbers above."""
    places = [j for j, cell in enumerate(table.iloc[row]) if is_number(str(cell))][:10]
    if not places:
        return False
    text = table.iloc[: row + 1, places].astype(str)
    numbers = text.apply(lambda cells: pd.to_numeric(cells.str.replace(",", "."), errors="coerce"))
    expected = numbers.iloc[:-1].agg(statistic).to_numpy(float)
    return bool(np.isclose(numbers.iloc[-1], expected, rtol=0.01, atol=0.051).mean() > 0.75)


def _last_filled(table: pd.DataFrame) -> int:
    """The number of rows up to the last one with a value."""
    for rows in (1, _LAST_ROWS, len(table)):
        tail = table.iloc[-rows:]
        cells = pd.Series(tail.to_numpy(object).ravel(), dtype=object)
        if len(filled := np.flatnonzero(is_value(cells))):
            return len(table) - len(tail) + int(filled[-1]) // table.shape[1] + 1
    return 0
