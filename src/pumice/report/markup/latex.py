"""Blocks as LaTeX: ruled by booktabs, and broken over pages by longtable."""

import math
from collections.abc import Sequence

from pumice.report.document import Block, spans
from pumice.report.markup.grid import Grid, Line, arrange, tabulated, text_lines
from pumice.report.markup.page import GAP, UNBROKEN, Panel, height, is_heading, label_width, panels
from pumice.report.markup.tex import escape, needs_unicode_engine

_PACKAGES = r"% Needs \usepackage{booktabs,longtable}"
_ENGINE = "% Some characters need LuaLaTeX or XeLaTeX, with a font that has them."
# The line of LaTeX's article class, the narrowest in common use, at any of its three type sizes.
_LINES = {"small": 35.5, "footnotesize": 38.8, "scriptsize": 42.2}
_LEAST_LEGEND = 26.0
_AROUND = 6  # lines for a table's caption, rules and margins


def render_latex(blocks: Sequence[Block]) -> str:
    """A fragment whose first line names the packages that it needs."""
    parts = []
    for part in arrange(blocks):
        if isinstance(part, Grid):
            parts += [_table(panel, bool(i)) for i, panel in enumerate(panels(part, _LINES))]
        else:
            parts.append(_prose(part))
    body = "\n\n".join(parts)
    return "\n".join([_PACKAGES, *[_ENGINE] * needs_unicode_engine(body), body])


def _prose(block: Block) -> str:
    if block.kind == "paragraph":
        return escape(block.text, breakable=True)
    lines = [rf"\noindent\textbf{{{escape(block.title)}}}\par\nopagebreak"] * bool(block.title)
    if block.rows:
        items = (rf"\item {escape(row.label, breakable=True)}" for row in block.rows)
        lines += [r"\begin{itemize}\small\raggedright", *items, r"\end{itemize}"]
    return "\n".join(lines)


def _table(panel: Panel, continued: bool) -> str:
    """Only a table with a title and headers takes a number, and only in its first panel."""
    grid = panel.grid
    numbered = bool(grid.title and grid.headers) and not continued
    head, body = _head_and_body(panel)
    title = escape(grid.title, breakable=True)
    again = [rf"\caption*{{{title} (continued)}} \\"] * bool(title)
    caption = [rf"\caption{'' if numbered else '*'}{{{title}}} \\"] * bool(title)
    lines = [
        rf"\begingroup\{panel.size}\setlength{{\tabcolsep}}{{{GAP / 2}em}}",
        *_new_page_if_needed(grid),
        rf"\begin{{longtable}}{{@{{}}l{'r' * grid.columns}@{{}}}}",
        *(again if continued else caption),
        *head,
        r"\endfirsthead",
        *again,
        *head,
        r"\endhead",
        r"\bottomrule",
        r"\endfoot",
        *body,
        r"\end{longtable}",
    ]
    if not numbered:
        lines.append(r"\addtocounter{table}{-1}")  # longtable counts every table
    if grid.legend:
        legend, room = escape(grid.legend, breakable=True), max(sum(panel.widths), _LEAST_LEGEND)
        box = rf"\parbox{{{room:.1f}em}}{{\footnotesize\raggedright {legend}}}"
        lines += [rf"\vspace{{-\LTpost}}\smallskip{{\centering{box}\par}}", r"\bigskip"]
    return "\n".join([*lines, r"\endgroup"])


def _new_page_if_needed(grid: Grid) -> list[str]:
    """To keep a short table whole. Forbidding breaks between its rows can overfill the page."""
    if height(grid) > UNBROKEN:
        return []
    needed = rf"{height(grid) + _AROUND + math.ceil(len(grid.legend) / 60)}\baselineskip"
    return [rf"\par\penalty0\ifdim\dimexpr\pagegoal-\pagetotal<{needed}\newpage\fi"]


def _head_and_body(panel: Panel) -> tuple[list[str], list[str]]:
    """The rows as tabulate aligns them, without its rules."""
    grid = panel.grid
    headers = [_cell(text, "r" if i else "l", "b") for i, text in enumerate(grid.headers)]
    rows = [_row(line, panel.label_room) for line in grid.lines]
    typeset = tabulated(rows, headers, "latex_raw").split("\n")
    typeset = [row for row in typeset if row.endswith(r"\\")]
    head = [r"\toprule", *_spanners(grid), *([typeset.pop(0), r"\midrule"] if headers else [])]
    body = []
    for line, row in zip(grid.lines, typeset, strict=False):
        body += [r"\addlinespace"] * line.apart + [row + "*" * is_heading(line)]
    return head, body


def _spanners(grid: Grid) -> list[str]:
    cells, rules = "", ""
    for text, first, size in spans(grid.spanners):
        cells += rf" & \multicolumn{{{size}}}{{c}}{{{_cell(text, 'c', 'b')}}}"
        rules += rf"\cmidrule(l){{{first + 1}-{first + size}}}"
    return [cells + r" \\", rules] if cells else []


def _row(line: Line, room: float) -> list[str]:
    wraps = label_width(line) > room
    label = escape(line.label, breakable=True) if wraps else _cell(line.label, "l")
    if line.section:
        label = rf"\textbf{{{label}}}"
    if wraps:
        label = rf"\parbox[t]{{{room - line.indent:.1f}em}}{{\raggedright {label}\strut}}"
    return [r"\quad " * line.indent + label, *(_cell(cell, "r") for cell in line.cells)]


def _cell(text: str, side: str, anchor: str = "t") -> str:
    lines = list(map(escape, text_lines(text)))
    if len(lines) == 1:
        return lines[0]
    stack = r"\\".join(lines)
    return rf"\begin{{tabular}}[{anchor}]{{@{{}}{side}@{{}}}}{stack}\end{{tabular}}"
