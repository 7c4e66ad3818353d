"""Blocks as HTML, Markdown and LaTeX."""

from collections.abc import Sequence

from pumice.report.document import Block


def _render(blocks: Sequence[Block], style: str) -> str:
    from tabulate import tabulate

    return "\n\n".join(
        tabulate([[r.label, *r.cells] for r in b.rows], tablefmt=style) for b in blocks
    )


def render_html(blocks: Sequence[Block]) -> str:
    return _render(blocks, "html")


def render_markdown(blocks: Sequence[Block]) -> str:
    return _render(blocks, "pipe")


def render_latex(blocks: Sequence[Block]) -> str:
    return _render(blocks, "latex_booktabs")
