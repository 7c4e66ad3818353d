"""Blocks as a Word document, whose tables have horizontal rules only."""

import io
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.table import WD_CELL_VERTICAL_ALIGNMENT
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Inches, Pt, RGBColor

from pumice.report.document import ITALICS, Block, spans
from pumice.report.markup.grid import Grid, Line, arrange, text_lines
from pumice.report.markup.page import GAP, UNBROKEN, Panel, height, is_heading, panels

_FONT = "Times New Roman"
_PAGE = 450  # points between margins of an inch, on A4 as well as Letter
_POINTS = {"Table Text": 11, "Table Text Small": 10, "Table Text Tiny": 9}  # by style
_LINES = {style: (_PAGE / points) - GAP for style, points in _POINTS.items()}
_MOST_SPARE = 4  # ems that a column may gain when its table is narrower than the page


def render_docx(blocks: Sequence[Block]) -> bytes:
    document = _blank_document()
    for part in arrange(blocks):
        if isinstance(part, Grid):
            for number, panel in enumerate(panels(part, _LINES)):
                _add_panel(document, panel, continued=bool(number))
        else:
            _add_prose(document, part)
    document.save(file := io.BytesIO())
    return file.getvalue()


def _blank_document() -> Any:
    document = docx.Document()
    about, page = document.core_properties, document.sections[0]
    about.author = about.comments = ""
    about.created = about.modified = datetime.now(UTC)
    page.left_margin = page.right_margin = Inches(1)
    _set_style(document, "Normal", 12, before=0, after=8)
    _set_style(document, "Caption", 12, before=14, after=6).paragraph_format.keep_with_next = True
    _set_style(document, "Table Note", 10, before=4, after=8)
    for name, points in _POINTS.items():
        _set_style(document, name, points, before=1.5, after=1.5)
    return document


def _set_style(document: Any, name: str, points: float, before: float, after: float) -> Any:
    styles = document.styles
    style = styles[name] if name in styles else styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH)
    style.font.name, style.font.size, style.font.color.rgb = _FONT, Pt(points), RGBColor(0, 0, 0)
    form = style.paragraph_format
    form.space_before, form.space_after, form.line_spacing = Pt(before), Pt(after), 1.0
    return style


def _write(paragraph: Any, text: str, bold: bool = False) -> None:
    for i, piece in enumerate(ITALICS.split("\n".join(text_lines(text)))):
        if piece:
            run = paragraph.add_run(piece)
            if bold or i % 2:
                run.bold, run.italic = bold or None, bool(i % 2) or None


def _add_prose(document: Any, block: Block) -> None:
    texts = [(block.title, "Caption"), (block.text, "Normal")]
    for text, style in texts + [(row.label, "List Bullet") for row in block.rows]:
        if text:
            _write(document.add_paragraph(style=style), text)


def _add_panel(document: Any, panel: Panel, continued: bool) -> None:
    grid = panel.grid
    if grid.title:
        _write(document.add_paragraph(style="Caption"), grid.title + " (continued)" * continued)
    elif document.tables and document.element.body[-2] is document.tables[-1]._tbl:
        document.add_paragraph()  # Word joins two tables that touch
    table, style = _empty_table(document, panel), document.styles[panel.size]
    if grid.spanners:
        _add_spanners(table, grid.spanners, style)
    if grid.headers:
        cells = _add_row(table, Line(grid.headers[0], grid.headers[1:]), style, head=True)
        for cell in cells:
            _rule(cell._tc.get_or_add_tcPr(), "tcBorders", "bottom")
            cell.vertical_alignment = WD_CELL_VERTICAL_ALIGNMENT.BOTTOM
    short = height(grid) <= UNBROKEN
    for number, line in enumerate(grid.lines, 1):
        keep = (short or is_heading(line)) if number < len(grid.lines) else bool(grid.legend)
        _add_row(table, line, style, keep=keep)
    if grid.legend:
        _write(document.add_paragraph(style="Table Note"), grid.legend)


def _empty_table(document: Any, panel: Panel) -> Any:
    """Its columns have what they need, and a share of the rest of the line."""
    em, widths = _POINTS[panel.size], panel.widths
    spare = max(_LINES[panel.size] - sum(widths), 0)
    share = min(spare / len(widths), _MOST_SPARE)
    widths = [widths[0] + GAP + spare - share * len(widths), *widths[1:]]
    table = document.add_table(0, len(widths))
    table.autofit = False
    for column, width in zip(table.columns, widths, strict=True):
        column.width = Pt(em * (width + share))
    # The schema fixes the order of a table's properties.
    properties = table._tbl.tblPr
    layout = properties.find(qn("w:tblLayout"))
    layout.addprevious(_rule(properties, "tblBorders", "top", "bottom"))
    layout.addnext(margins := OxmlElement("w:tblCellMar"))
    for side in ("left", "right"):
        _child(margins, side, w=round(Pt(em * GAP / 2).twips), type="dxa")
    return table


def _add_spanners(table: Any, spanners: Sequence[str], style: Any) -> None:
    cells = _add_row(table, Line("", ("",) * len(spanners)), style, head=True)
    for text, first, size in spans(spanners):
        (paragraph,) = cells[first].merge(cells[first + size - 1]).paragraphs
        _write(paragraph, text)
        paragraph.alignment = WD_ALIGN_PARAGRAPH.CENTER
        # The paragraph's rule, unlike the cell's, leaves a gap between neighbours.
        properties = paragraph._p.get_or_add_pPr()
        properties.find(qn("w:keepNext")).addnext(_rule(properties, "pBdr", "bottom"))


def _add_row(table: Any, line: Line, style: Any, head: bool = False, keep: bool = True) -> Any:
    """A ``head`` row is repeated on every page, and ``keep`` holds it to what follows."""
    row = table.add_row()
    for name in ["cantSplit"] + ["tblHeader"] * head:
        _child(row._tr.get_or_add_trPr(), name)
    cells, style_id = row.cells, style.style_id
    for column, (cell, text) in enumerate(zip(cells, (line.label, *line.cells), strict=True)):
        (paragraph,) = cell.paragraphs
        paragraph._p.style = style_id  # the public setter searches all styles for every cell
        form = paragraph.paragraph_format
        if keep:
            form.keep_with_next = True
        if line.apart:
            form.space_before = Pt(8)
        if column:
            form.alignment = WD_ALIGN_PARAGRAPH.RIGHT
        elif line.indent:
            form.left_indent = style.font.size * line.indent
        _write(paragraph, text, line.section)
    return cells


def _rule(properties: Any, name: str, *sides: str) -> Any:
    borders = _child(properties, name)
    for side in sides:
        _child(borders, side, val="single", sz=6, space=0, color="000000")
    return borders


def _child(parent: Any, name: str, **attributes: object) -> Any:
    """A new last element of WordprocessingML, for what python-docx has no method."""
    element = OxmlElement(f"w:{name}", {qn(f"w:{key}"): str(v) for key, v in attributes.items()})
    parent.append(element)
    return element
