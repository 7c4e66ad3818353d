"""Blocks gathered into the rectangular tables that a typeset page shows."""

import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from pumice.report.document import Block, Row

_LEGEND = "A dot marks a dependent variable, whose variance and covariances are its residual's."
_HYPOTHESIS = re.compile(r"(?<=^P-value )H_0(: .*)([<>])=")
_CONTROLS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")


class Line(NamedTuple):
    """A row of a grid, with a cell for every column."""

    label: str
    cells: tuple[str, ...]
    indent: int = 0
    section: bool = False  # the title of the lines that follow
    apart: bool = False  # with space above it


class Grid(NamedTuple):
    """A table. ``headers`` is empty, or has one for the labels and one for each column."""

    title: str
    headers: tuple[str, ...]
    lines: tuple[Line, ...]
    legend: str = ""
    spanners: tuple[str, ...] = ()  # empty, or one for each column

    @property
    def columns(self) -> int:
        """The number of columns, not counting the labels."""
        return len(self.lines[0].cells) if self.lines else max(len(self.headers) - 1, 0)


def without_spanners(grid: Grid) -> Grid:
    """The grid with each spanner in the headers of its columns."""
    if not grid.spanners:
        return grid
    headers = map("{}: {}".format, grid.spanners, grid.headers[1:])
    return grid._replace(headers=(grid.headers[0], *headers), spanners=())


def arrange(blocks: Sequence[Block]) -> list[Grid | Block]:
    """Grids, and the headings and notes between them.

    A run of figures, or of parameters, becomes one grid so that its columns line up, and the
    heading before the run becomes its title.
    """
    parts: list[Grid | Block] = []
    for run in _runs(blocks):
        first = run[0]
        if first.kind in ("heading", "notes", "paragraph"):
            parts.append(first._replace(title=first.title.removesuffix(":")))
        elif first.kind in ("table", "paper"):
            grid = _grid(first.title, first.headers, list(_lines(first.rows)))
            parts.append(grid._replace(legend=first.text, spanners=first.spanners))
        else:
            headed = parts and isinstance(parts[-1], Block) and parts[-1].kind == "heading"
            parts.append(_in_sections(parts.pop().title if headed else "", run))
    return parts


def tabulated(rows: Sequence[Sequence[str]], headers: Sequence[str], style: Any) -> str:
    """Escaped cells in one of tabulate's formats: labels to the left, figures to the right."""
    from tabulate import tabulate

    rows = rows or [[""] * max(len(headers), 1)]
    alignment = ["left", *["right"] * (len(rows[0]) - 1)]
    return tabulate(rows, headers, style, disable_numparse=True, colalign=alignment)


def text_lines(text: str) -> list[str]:
    """The lines of a text, with a space for each character that no format can show."""
    return _CONTROLS.sub(" ", text.replace("\r\n", "\n")).split("\n")


def _runs(blocks: Sequence[Block]) -> list[list[Block]]:
    runs: list[list[Block]] = []
    for block in blocks:
        if runs and _continues(runs[-1][0], block):
            runs[-1].append(block)
        else:
            runs.append([block])
    return runs


def _continues(first: Block, block: Block) -> bool:
    if first.kind == block.kind == "parameters":
        return block.headers == first.headers[: len(block.headers)]
    return first.kind == block.kind == "figures"


def _in_sections(title: str, run: Sequence[Block]) -> Grid:
    """Parameters share one row of headers; a section of figures has its own beside its title."""
    shared = run[0].kind == "parameters"
    lines: list[Line] = []
    for block in run:
        headers = () if shared else block.headers
        mine = [Line(block.title, headers, section=True)] if block.title or headers else []
        mine += _lines(block.rows)
        lines += [line._replace(apart=bool(lines)) for line in mine[:1]] + mine[1:]
    if not shared:
        return _grid(title, (), lines)
    dotted = any(row.residual for block in run for row in block.rows)
    grid = _grid(title or "Parameters", ("Parameter", *run[0].headers), lines)
    return grid._replace(legend=_LEGEND if dotted else "")


def _lines(rows: Sequence[Row]) -> Iterator[Line]:
    """An empty row becomes space above the next."""
    apart = False
    for row in rows:
        empty = not (row.label or any(row.cells))
        if not empty:
            yield Line(_label(row), row.cells, row.indent, apart=apart)
        apart = empty


def _label(row: Row) -> str:
    label = _HYPOTHESIS.sub(lambda m: f"H₀{m[1]}{'≤' if m[2] == '<' else '≥'}", row.label)
    return "." * row.residual + label + (f" ({row.tag})" if row.tag else "")


def _grid(title: str, headers: tuple[str, ...], lines: Sequence[Line]) -> Grid:
    def filled(cells: tuple[str, ...], size: int) -> tuple[str, ...]:
        return cells + ("",) * (size - len(cells))

    columns = max([0, len(headers) - 1, *(len(line.cells) for line in lines)])
    full = tuple(line._replace(cells=filled(line.cells, columns)) for line in lines)
    return Grid(title, headers and filled(headers, columns + 1), full)
