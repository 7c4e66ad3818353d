"""A report as blocks of formatted text, which know nothing of the medium that shows them."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import groupby
from typing import Literal, NamedTuple

_DIGITS = ContextVar("digits", default=3)
# Unicode reserves these two for a program's own use, so no name can be taken for italics.
ITALICS = re.compile("\ufdd0([^\ufdd1]*)\ufdd1")
DIGIT_SPACE = "\u2007"  # as wide as a digit or a star
NO_BREAK = "\u00a0"


class Row(NamedTuple):
    """A line of a block. A row without cells is a heading or a remark."""

    label: str = ""
    cells: tuple[str, ...] = ()
    indent: int = 0
    tag: str = ""  # a parameter's label
    residual: bool = False  # lavaan's dot before a dependent variable


class Block(NamedTuple):
    """``figures`` and ``parameters`` follow lavaan's layout; a ``table`` is a plain table.

    A ``heading`` has only its title, and ``notes`` have a sentence as the label of each row. A
    ``paper`` table is ruled as journals rule it, and a ``paragraph`` has nothing but its ``text``.
    """

    kind: Literal["heading", "figures", "parameters", "table", "notes", "paper", "paragraph"]
    title: str = ""
    headers: tuple[str, ...] = ()  # of the cells; a table also has one for the labels, first
    rows: tuple[Row, ...] = ()
    spanners: tuple[str, ...] = ()  # above each cell's header; equal neighbours are joined
    text: str = ""  # under a table, its note


def italic(word: str) -> str:
    """A symbol such as p, for the formats that have italics."""
    return f"\ufdd0{word}\ufdd1"


def upright(text: str) -> str:
    """The text for a medium without italics."""
    return ITALICS.sub(r"\1", text)


def spans(spanners: Sequence[str]) -> Iterator[tuple[str, int, int]]:
    """Each spanner with its first column and its number of columns. The labels are column 0."""
    first = 1
    for text, members in groupby(spanners):
        yield text, first, (size := len(list(members)))
        first += size


@contextmanager
def decimals(digits: int) -> Iterator[None]:
    """Within it, a `number` has so many."""
    token = _DIGITS.set(digits)
    try:
        yield
    finally:
        _DIGITS.reset(token)


def number(value: float, digits: int | None = None) -> str:
    """A figure as lavaan prints it, with NA for NaN; a huge one in powers of ten."""
    digits = _DIGITS.get() if digits is None else digits
    if abs(value) < 1e9:
        return f"{value:z.{digits}f}"
    return "NA" if math.isnan(value) else f"{value:.{digits}e}"


def numbers(values: Iterable[float]) -> list[str]:
    """Each as a `number`."""
    usual = f"z.{_DIGITS.get()}f"
    return [format(value, usual) if -1e9 < value < 1e9 else number(value) for value in values]


def count(value: float) -> str:
    """Degrees of freedom and the like: whole where they are whole."""
    return str(int(value)) if float(value).is_integer() else number(value)


def notes_block(notes: tuple[str, ...] | list[str]) -> list[Block]:
    return [Block("notes", "Notes", rows=tuple(map(Row, notes)))] if notes else []
