"""Blocks as HTML, Markdown, LaTeX and Word. Whatever a block holds is text, and never markup."""

from pumice.report.markup.html import render_html
from pumice.report.markup.latex import render_latex
from pumice.report.markup.markdown import render_markdown

__all__ = ["render_html", "render_latex", "render_markdown"]
