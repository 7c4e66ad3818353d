"""Blocks as plain text, aligned by the width that characters have on the screen."""

import textwrap
from collections.abc import Sequence

from pumice.report.document import DIGIT_SPACE, NO_BREAK, Block, Row, spans, upright
from pumice.widths import screen_width

PAGE = 100
_LONGEST_LABEL = 60
_FIGURES, _FURTHER = 54, 12  # where lavaan ends its first column of figures, and each further one
_NAMES, _NUMBERS = 18, 9  # lavaan's widths in the tables of parameters
_BULLET = textwrap.TextWrapper(
    78, "  - ", subsequent_indent="    ", break_long_words=False, break_on_hyphens=False
)


def render_text(blocks: Sequence[Block]) -> str:
    parameters = [row for block in blocks if block.kind == "parameters" for row in block.rows]
    names = max([_NAMES] + [screen_width(_name(row, 0)) for row in parameters])
    numbers = max([_NUMBERS] + [len(cell) + 1 for row in parameters for cell in row.cells])
    parts = []
    for block in blocks:
        if block.kind in ("paper", "paragraph"):
            parts.append(_paper(block) if block.kind == "paper" else upright(block.text))
            continue
        lines = [block.title + ":" * (block.kind != "heading")] if block.title else []
        if block.kind == "figures":
            lines += _figures(block)
        elif block.kind == "parameters":
            rows = (Row(cells=block.headers), *block.rows)
            lines += [_name(row, names) + _aligned(row.cells, numbers) for row in rows]
        elif block.kind == "table":
            lines.append(_table(block))
        else:
            lines += [_BULLET.fill(row.label) for row in block.rows]
        parts.append("\n".join(map(str.rstrip, lines)))
    return "\n\n".join(parts)


def _aligned(cells: tuple[str, ...], width: int) -> str:
    return f" %{width - 1}s" * len(cells) % cells


def _joined(left: str, right: str, width: int) -> str:
    return left + " " * max(width - screen_width(left + right), bool(right)) + right


def _figures(block: Block) -> list[str]:
    rows = [Row(cells=block.headers)] * bool(block.title) + list(block.rows)
    lines = []
    for row in rows:
        first, further = row.cells[0] if row.cells else "", row.cells[1:]
        label = "  " * (row.indent + 1) + row.label
        lines.append(
            _joined(label, first, _FIGURES) + (_aligned(further, _FURTHER) if further else "")
        )
    return lines


def _name(row: Row, width: int) -> str:
    name = "  " * row.indent + " " + ("." if row.residual else " ") + row.label
    if name.isascii() and not row.tag:
        return name.ljust(width)
    return _joined(name, f"({row.tag})" if row.tag else "", width)


def _table(block: Block) -> str:
    """The table, in as many panels as it takes to fit the page."""
    from tabulate import tabulate

    labels = [textwrap.fill(row.label, _LONGEST_LABEL) for row in block.rows]

    def panel(columns: range) -> str:
        cells = ([row.cells[c] if row.cells else "" for c in columns] for row in block.rows)
        rows = [[label, *own] for label, own in zip(labels, cells, strict=True)]
        headers = [block.headers[0], *(block.headers[c + 1] for c in columns)]
        alignment = ["left", *["right"] * len(columns)] if rows else None
        return tabulate(rows, headers, disable_numparse=True, colalign=alignment)

    panels: list[str] = []
    start, total = 0, len(block.headers) - 1
    while start < total or not panels:
        for end in range(total, start, -1) or [total]:
            text = panel(range(start, end))
            if max(map(screen_width, text.splitlines())) <= PAGE:
                break
        panels.append(text)
        start = end
    return "\n\n".join(panels)


def _paper(block: Block) -> str:
    """The table in one piece, between rules, with its caption and its note."""
    rows = [block.headers, *(("  " * row.indent + row.label, *row.cells) for row in block.rows)]
    cells = [[" ".join(upright(cell).splitlines()) for cell in row] for row in rows]
    widths = [max(map(screen_width, column)) + 2 for column in zip(*cells, strict=True)]
    widths[0] -= 2
    above = " " * widths[0]
    for text, first, size in spans(block.spanners):
        widths[first] += max(screen_width(text) + 2 - sum(widths[first : first + size]), 0)
        spare = sum(widths[first : first + size]) - 2 - screen_width(text)
        above += "  " + text.center(len(text) + spare)
    header, *body = (
        _joined(label, "", widths[0]) + "".join(map(_joined, [""] * len(own), own, widths[1:]))
        for label, *own in cells
    )
    rule = "-" * sum(widths)
    note = textwrap.wrap(upright(block.text), min(max(len(rule), 60), PAGE), break_on_hyphens=False)
    head = [block.title] * bool(block.title) + [rule] + [above] * bool(block.spanners)
    lines = [*head, header, rule, *body, rule, *note]
    return "\n".join(
        line.replace(DIGIT_SPACE, " ").replace(NO_BREAK, " ").rstrip() for line in lines
    )
