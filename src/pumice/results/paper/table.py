"""The results that are made for a manuscript."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import pandas as pd

from pumice.errors import OptionError
from pumice.report.document import DIGIT_SPACE, NO_BREAK, Block, Row, italic, upright
from pumice.report.journal import UNKNOWN, aligned
from pumice.report.printable import Printable


class Entry(NamedTuple):
    """A line of a table, under its headings from the outermost. An empty heading is none."""

    headings: tuple[str, ...]
    label: str
    cells: tuple[str, ...]


class Content(NamedTuple):
    """What a table shows, with its usual caption and the sentences of its note."""

    caption: str
    headers: tuple[str, ...]  # the first is that of the labels
    entries: Sequence[Entry]
    notes: Sequence[str]
    spanners: tuple[str, ...] = ()


class Table(Printable):
    """A table for a paper, as `Fit.table` returns it.

    Examples
    --------
    >>> import pumice
    >>> table = pumice.sem("Ozone ~ Temp", pumice.datasets.load("airquality")).table()
    >>> table.to_frame().loc["Temp → Ozone"].tolist()
    ['2.43', '0.23', '< .001']
    """

    def __init__(self, content: Content, caption: str | None, note: str | bool) -> None:
        if not isinstance(caption, str | None):
            raise OptionError(f"caption must be a text, not {caption!r}.")
        if not isinstance(note, str | bool | None):
            raise OptionError(f"note must be a text to add, or False for no note, not {note!r}.")
        rows = tuple(aligned(list(_rows(content.entries, len(content.headers) - 1))))
        has_dash = any(UNKNOWN in cell for row in rows for cell in row.cells)
        sentences = [note] * isinstance(note, str)
        sentences += ["A dash marks a figure that is not available."] * has_dash
        text = " ".join(map(str, filter(None, [*sentences, *content.notes])))
        self._block = Block(
            "paper",
            content.caption if caption is None else caption,
            content.headers,
            rows,
            content.spanners,
            f"{italic('Note.')} {text}" if text and note is not False else "",
        )

    def to_frame(self) -> pd.DataFrame:
        """The cells as text, to rearrange or to write to a spreadsheet. A heading's are empty."""
        block = self._block
        corner, *headers = (upright(text).replace(NO_BREAK, " ") for text in block.headers)
        return pd.DataFrame(
            [[cell.replace(DIGIT_SPACE, "") for cell in row.cells] for row in block.rows],
            pd.Index([upright(row.label) for row in block.rows], name=corner),
            pd.MultiIndex.from_arrays([block.spanners, headers]) if block.spanners else headers,
        )

    def _blocks(self) -> Sequence[Block]:
        return [self._block]


def _rows(entries: Sequence[Entry], columns: int, depth: int = 0) -> Iterable[Row]:
    """Entries gathered under their headings, each of which indents them further."""
    sections: dict[str, list[Entry]] = {}
    for entry in entries:
        heading, *inner = [*filter(None, entry.headings)] or [""]
        sections.setdefault(heading, []).append(entry._replace(headings=tuple(inner)))
    for heading, members in sections.items():
        if heading:
            yield Row(heading, ("",) * columns, depth)
            yield from _rows(members, columns, depth + 1)
        else:
            yield from (Row(entry.label, entry.cells, depth) for entry in members)
