"""A report as blocks of formatted text, which know nothing of the medium that shows them."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal, NamedTuple

_DIGITS = ContextVar("digits", default=3)


class Row(NamedTuple):
    """A line of a block. A row without cells is a heading or a remark."""

    label: str = ""
    cells: tuple[str, ...] = ()
    indent: int = 0
    tag: str = ""  # a parameter's label
    residual: bool = False  # lavaan's dot before a dependent variable


class Block(NamedTuple):
    """``figures`` and ``parameters`` follow lavaan's layout; a ``table`` is a plain table.

    A ``heading`` has only its title, and ``notes`` have a sentence as the label of each row.
    """

    kind: Literal["heading", "figures", "parameters", "table", "notes"]
    title: str = ""
    headers: tuple[str, ...] = ()  # of the cells; a table also has one for the labels, first
    rows: tuple[Row, ...] = ()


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


def count(value: float) -> str:
    """Degrees of freedom and the like: whole where they are whole."""
    return str(int(value)) if float(value).is_integer() else number(value)


def notes_block(notes: tuple[str, ...] | list[str]) -> list[Block]:
    return [Block("notes", "Notes", rows=tuple(map(Row, notes)))] if notes else []
