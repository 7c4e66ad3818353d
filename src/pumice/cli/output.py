"""Where a command's results go: the standard output or a file, in the format that it names."""

import os
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from pumice.cli.outcome import Outcome, render
from pumice.errors import OptionError, listing
from pumice.report.document import Block
from pumice.report.markup.html import as_page
from pumice.report.saving import word_writer, writable, write_docx, write_text

_SUFFIXES = {
    ".docx": "docx",
    ".tex": "latex",
    ".html": "html",
    ".htm": "html",
    ".md": "markdown",
    ".json": "json",
    ".txt": "text",
}


def settle_output(arguments: Namespace) -> None:
    """Fill in the format, and refuse what could not be written before any time is spent."""
    output, diagram = (getattr(arguments, name, None) for name in ("output", "diagram"))
    output = arguments.output = None if output == "-" else output
    inputs = [getattr(arguments, "model", ""), *getattr(arguments, "data", [])]
    targets = [writable(name) for name in (output, diagram) if name is not None]
    for target in targets:
        if any(_is_same_file(target, os.path.expanduser(name)) for name in inputs):
            raise OptionError(f"'{target}' is an input of this command. Write to another file.")
    if len({target.resolve() for target in targets}) < len(targets):
        raise OptionError("-o and --diagram name the same file. Give each its own.")
    arguments.format = _format(output, arguments.format)
    if arguments.format == "docx":
        word_writer()


def write_file(outcome: Outcome, form: str, warnings: Sequence[str], path: str) -> None:
    if form == "docx":
        parts = (
            [Block("paragraph", text=report)] if isinstance(report, str) else report._blocks()
            for report in outcome.reports
        )
        write_docx([block for part in parts for block in part], path)
    else:
        text = render(outcome, form, warnings)
        write_text(as_page(text) if form == "html" else text, path)


def _is_same_file(target: Path, name: str) -> bool:
    return os.path.isfile(target) and os.path.isfile(name) and target.samefile(name)


def _format(output: str | None, given: str | None) -> str:
    if output is None:
        if given == "docx":
            raise OptionError("A Word document needs a file. Add -o results.docx.")
        return given or "text"
    named = _SUFFIXES.get(Path(output).suffix.lower())
    if named and given and named not in (given, "text"):
        raise OptionError(f"'{output}' is a name for {named}, not {given}. Leave out the format.")
    if not (form := given or named):
        raise OptionError(
            f"The name '{output}' does not tell a format. End it with one of {listing(_SUFFIXES)}, "
            "or add --format."
        )
    return form
