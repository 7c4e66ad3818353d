"""The base of every result that prints."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import overload

from pumice.report.document import Block
from pumice.report.markup import render_html, render_latex, render_markdown
from pumice.report.markup.html import as_page
from pumice.report.saving import PathLike, write_docx, write_text
from pumice.report.text import render_text


class Printable(ABC):
    """Text in a terminal, HTML in a notebook, and Word, Markdown or LaTeX on request."""

    @abstractmethod
    def _blocks(self) -> Sequence[Block]: ...

    def __repr__(self) -> str:
        return render_text(self._blocks())

    def _repr_html_(self) -> str:
        return self.to_html()

    @overload
    def to_html(self, path: None = None) -> str: ...
    @overload
    def to_html(self, path: PathLike) -> None: ...
    def to_html(self, path: PathLike | None = None) -> str | None:
        """The report as an HTML fragment; or, written to a ``path``, as a whole page."""
        fragment = render_html(self._blocks())
        return _returned_or_written(fragment if path is None else as_page(fragment), path)

    @overload
    def to_markdown(self, path: None = None) -> str: ...
    @overload
    def to_markdown(self, path: PathLike) -> None: ...
    def to_markdown(self, path: PathLike | None = None) -> str | None:
        """The report as Markdown with pipe tables, returned or written to a ``path``."""
        return _returned_or_written(render_markdown(self._blocks()), path)

    @overload
    def to_latex(self, path: None = None) -> str: ...
    @overload
    def to_latex(self, path: PathLike) -> None: ...
    def to_latex(self, path: PathLike | None = None) -> str | None:
        """The report as LaTeX, returned or written to a ``path``.

        It is a fragment, for a document that loads booktabs and longtable.
        """
        return _returned_or_written(render_latex(self._blocks()), path)

    def to_docx(self, path: PathLike) -> None:
        """Write the report as a Word file. It needs python-docx, from the ``docx`` extra."""
        write_docx(self._blocks(), path)


def _returned_or_written(text: str, path: PathLike | None) -> str | None:
    if path is None:
        return text
    write_text(text, path)
    return None
