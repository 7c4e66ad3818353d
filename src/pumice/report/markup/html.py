"""Blocks as HTML that takes its colours from the page, so that it suits light and dark themes."""

from collections.abc import Sequence
from html import escape

from pumice.report.document import DIGIT_SPACE, ITALICS, Block, spans
from pumice.report.markup.grid import Grid, Line, arrange, tabulated, text_lines

# The class is doubled to outrank a notebook's own rules for tables.
_STYLE = """<style>
.pumice { overflow-x: auto; }
.pumice.pumice table { border-collapse: collapse; table-layout: auto; width: auto;
  margin: 0 0 1.4em; border: solid currentColor; border-width: 2px 0; color: inherit;
  font-size: inherit; font-variant-numeric: tabular-nums; }
.pumice.pumice caption, .pumice.pumice .pumice-title { caption-side: top; margin: 0;
  padding: 0 0 .4em; color: inherit; font-weight: bold; text-align: left; }
.pumice.pumice thead { border-bottom: 1px solid currentColor; }
.pumice.pumice tbody tr { background: none; }
.pumice.pumice tbody tr:hover { background: rgba(128, 128, 128, .15); }
.pumice.pumice th, .pumice.pumice td { padding: .15em .6em; border: 0; text-align: left;
  vertical-align: top; white-space: nowrap; }
.pumice.pumice th { vertical-align: bottom; }
.pumice.pumice th[colspan] { text-align: center; }
.pumice.pumice th[colspan] div { border-bottom: 1px solid currentColor; }
.pumice .pumice-apart { display: inline-block; margin-top: .7em; }
.pumice.pumice .pumice-legend { max-width: 55em; margin: -1em 0 1.4em; font-size: .9em; }
.pumice.pumice ul, .pumice.pumice .pumice-text { max-width: 50em; margin: 0 0 1.4em; }
</style>"""
_PAGE = """<!DOCTYPE html>
<html lang="en">
<head><meta charset="utf-8"><title>Results</title></head>
<body>
{}
</body>
</html>"""


def render_html(blocks: Sequence[Block]) -> str:
    """A fragment. Its classes keep MathJax from reading dollar signs in names as formulas."""
    parts = [_table(p) if isinstance(p, Grid) else _prose(p) for p in arrange(blocks)]
    opening = '<div class="pumice tex2jax_ignore mathjax_ignore">'
    return "\n".join([opening, _STYLE, *parts, "</div>"])


def as_page(fragment: str) -> str:
    """A whole page, without which a browser would have to guess the encoding."""
    return _PAGE.format(fragment)


def _text(text: str) -> str:
    escaped = "<br>".join(map(escape, text_lines(text))).replace(DIGIT_SPACE, "&numsp;")
    return ITALICS.sub(r"<i>\1</i>", escaped)


def _prose(block: Block) -> str:
    if block.kind == "paragraph":
        return f'<p class="pumice-text">{_text(block.text)}</p>'
    title = [f'<p class="pumice-title">{_text(block.title)}</p>'] if block.title else []
    items = [f"<li>{_text(row.label)}</li>" for row in block.rows]
    return "\n".join(title + (["<ul>", *items, "</ul>"] if items else []))


def _table(grid: Grid) -> str:
    table = tabulated(list(map(_row, grid.lines)), list(map(_text, grid.headers)), "unsafehtml")
    if grid.spanners:
        above = "".join(
            f'<th colspan="{size}"><div>{_text(text)}</div></th>'
            for text, _, size in spans(grid.spanners)
        )
        table = table.replace("<thead>", f"<thead>\n<tr><th></th>{above}</tr>", 1)
    if grid.title:
        table = table.replace("<table>", f"<table>\n<caption>{_text(grid.title)}</caption>", 1)
    return table + (f'\n<p class="pumice-legend">{_text(grid.legend)}</p>' if grid.legend else "")


def _row(line: Line) -> list[str]:
    cells = ["&emsp;" * line.indent + _text(line.label), *map(_text, line.cells)]
    if line.section:
        cells = [cell and f"<strong>{cell}</strong>" for cell in cells]
    if line.apart:
        cells = [cell and f'<span class="pumice-apart">{cell}</span>' for cell in cells]
    return cells
