"""Fitting a grid to the width of a printed page. Widths are in ems."""

import re
import textwrap
from collections.abc import Callable, Mapping
from typing import NamedTuple

from pumice.report.document import DIGIT_SPACE, spans
from pumice.report.markup.grid import Grid, Line, text_lines
from pumice.report.markup.tex import width

GAP = 0.8  # between columns
_BOLD = 1.16
UNBROKEN = 25  # a table of up to so many lines stays on one page
_LEAST_LABEL = 9.0
_HEADER_CHARACTERS, _CELL_CHARACTERS = 14, 26
_ESTIMATE_AND_ERROR = re.compile(rf"^(\S*\d[*{DIGIT_SPACE}]*) (\(\S+\)|\[\S+, \S+\])$")


class Panel(NamedTuple):
    """Some columns of a grid, with the type size and the room that is left for the labels."""

    grid: Grid
    size: str
    label_room: float

    @property
    def widths(self) -> list[float]:
        """What the labels and each column need."""
        return [min(_labels_width(self.grid), self.label_room), *_column_widths(self.grid)]


def panels(grid: Grid, lines: Mapping[str, float]) -> list[Panel]:
    """The grid as it is if it fits; else smaller, with errors under estimates, or in parts.

    ``lines`` has the page's width at each type size, from the largest. The smallest is the last
    resort before a table is split.
    """
    *usual, (tiny, tiny_line) = lines.items()
    grid = _with_cells(grid, lambda cell: _wrapped(cell, _CELL_CHARACTERS))
    grid = grid._replace(
        headers=tuple(_wrapped(text, _HEADER_CHARACTERS) for text in grid.headers),
        spanners=tuple(_wrapped(text, _CELL_CHARACTERS) for text in grid.spanners),
    )
    stacked = _with_cells(grid, lambda cell: _ESTIMATE_AND_ERROR.sub("\\1\n\\2", cell))
    stacked = stacked._replace(headers=tuple(text.replace(" [", "\n[") for text in grid.headers))
    labels = _labels_width(grid)
    for needed in (labels, min(labels, 2 * _LEAST_LABEL)):
        for candidate in (grid, stacked):
            for size, line in usual:
                if (room := line - sum(_column_widths(candidate))) >= needed:
                    return [Panel(candidate, size, room)]
    if (room := tiny_line - sum(_column_widths(stacked))) >= min(labels, _LEAST_LABEL):
        return [Panel(stacked, tiny, room)]
    return _split(stacked, min(labels, _LEAST_LABEL), *usual[-1])


def is_heading(line: Line) -> bool:
    """No page may end with one."""
    return line.section or not any(line.cells)


def height(grid: Grid) -> int:
    """The lines of text in the head and the body."""
    rows = [grid.spanners, grid.headers, *((line.label, *line.cells) for line in grid.lines)]
    return sum(max(len(text_lines(cell)) for cell in row) for row in rows if row)


def label_width(line: Line) -> float:
    return line.indent + width(line.label) * (_BOLD if line.section else 1)


def _labels_width(grid: Grid) -> float:
    return max([0.0, *map(label_width, grid.lines), *map(width, grid.headers[:1])])


def _wrapped(text: str, characters: int) -> str:
    return "\n".join(textwrap.fill(line, characters) for line in text_lines(text))


def _with_cells(grid: Grid, change: Callable[[str], str]) -> Grid:
    lines = (line._replace(cells=tuple(map(change, line.cells))) for line in grid.lines)
    return grid._replace(lines=tuple(lines))


def _column_widths(grid: Grid) -> list[float]:
    rows = [line.cells for line in grid.lines] + [grid.headers[1:]] * bool(grid.headers)
    widths = [GAP + max(map(width, set(column))) for column in zip(*rows, strict=True)]
    for text, first, size in spans(grid.spanners):
        last = first + size - 2
        widths[last] += max(GAP + width(text) - sum(widths[first - 1 : last + 1]), 0)
    return widths


def _split(grid: Grid, labels: float, size: str, line: float) -> list[Panel]:
    """Panels of as many columns as fit, each with the labels again."""
    widths, found, start = _column_widths(grid), [], 0
    for end in range(1, len(widths) + 1):
        if end == len(widths) or labels + sum(widths[start : end + 1]) > line:
            room = max(line - sum(widths[start:end]), labels)
            found.append(Panel(_columns(grid, start, end), size, room))
            start = end
    return found


def _columns(grid: Grid, start: int, end: int) -> Grid:
    """A later panel leaves off the lines at the end that have nothing in its columns."""
    lines = [line._replace(cells=line.cells[start:end]) for line in grid.lines]
    while start and lines and not any(lines[-1].cells):
        lines.pop()
    headers = grid.headers[:1] + grid.headers[start + 1 : end + 1]
    legend = grid.legend if end == grid.columns else ""
    return Grid(grid.title, headers, tuple(lines), legend, grid.spanners[start:end])
