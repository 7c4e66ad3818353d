"""Blocks as Markdown with pipe tables, as GitHub, Jupyter, Quarto and pandoc read it."""

import re
from collections.abc import Sequence

from pumice.report.document import ITALICS, Block
from pumice.report.markup.grid import Grid, Line, arrange, tabulated, text_lines, without_spanners

_ESCAPES = str.maketrans(
    {"&": "&amp;", "<": "&lt;", ">": "&gt;"} | {mark: "\\" + mark for mark in "\\`*_[]{}|~$#^@"}
)
_LIST_MARK = re.compile(r"^(\d+(?=[.)](?: |$))|(?=[-+]))")


def render_markdown(blocks: Sequence[Block]) -> str:
    """A title is a heading of the third level."""
    paragraphs = []
    for part in arrange(blocks):
        paragraphs.append(part.title and f"### {_text(part.title)}")
        if isinstance(part, Grid):
            paragraphs += [_table(without_spanners(part)), _text(part.legend)]
        elif part.kind == "paragraph":
            paragraphs.append(_text(part.text))
        else:
            paragraphs.append("\n".join(_bullet(row.label) for row in part.rows))
    return "\n\n".join(filter(None, paragraphs))


def _text(text: str) -> str:
    escaped = "<br>".join(line.strip().translate(_ESCAPES) for line in text_lines(text))
    return ITALICS.sub(r"*\1*", escaped)


def _bullet(note: str) -> str:
    """A note that begins like a list must not start one."""
    return "- " + _LIST_MARK.sub(r"\1\\", _text(note))


def _table(grid: Grid) -> str:
    headers = grid.headers or [""] * (grid.columns + 1)  # a pipe table cannot go without
    return tabulated(list(map(_row, grid.lines)), list(map(_text, headers)), "pipe")


def _row(line: Line) -> list[str]:
    cells = ["&emsp;" * line.indent + _text(line.label), *map(_text, line.cells)]
    return [cell and f"**{cell}**" for cell in cells] if line.section else cells
