"""The base of every result that prints."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from pumice.report.document import Block
from pumice.report.markup import render_html, render_latex, render_markdown
from pumice.report.text import render_text


class Printable(ABC):
    """Text in a terminal, HTML in a notebook, and Markdown or LaTeX on request."""

    @abstractmethod
    def _blocks(self) -> Sequence[Block]: ...

    def __repr__(self) -> str:
        return render_text(self._blocks())

    def _repr_html_(self) -> str:
        return self.to_html()

    def to_html(self) -> str:
        """The report as an HTML fragment."""
        return render_html(self._blocks())

    def to_markdown(self) -> str:
        """The report as Markdown with pipe tables."""
        return render_markdown(self._blocks())

    def to_latex(self) -> str:
        """The report as a LaTeX fragment, for a document that loads booktabs and longtable."""
        return render_latex(self._blocks())
