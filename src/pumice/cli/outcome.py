"""What a command found, and how it is written out."""

import json
import math
from collections.abc import Callable, Mapping, Sequence
from enum import IntEnum
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from pumice.report.printable import Printable
from pumice.version import __version__

if TYPE_CHECKING:
    from pumice.results.diagram import Diagram

_RENDERERS: dict[str, Callable[[Any], str]] = {
    "text": str,
    "markdown": lambda report: report.to_markdown(),
    "latex": lambda report: report.to_latex(),
    "html": lambda report: report.to_html(),
}
FORMATS = (*_RENDERERS, "json", "docx")


class Exit(IntEnum):
    """The exit codes. The last two are those that a shell gives for SIGINT and SIGPIPE."""

    OK = 0
    FAILED = 1
    BAD_INPUT = 2
    NOT_CONVERGED = 3
    NOT_IDENTIFIED = 4
    INTERRUPTED = 130
    CLOSED_PIPE = 141


class Outcome(NamedTuple):
    """``reports`` are for people and ``record`` is for programs; a command fills in one."""

    reports: Sequence[Printable | str] = ()
    record: Mapping[str, Any] = {}
    notes: Sequence[str] = ()  # the warnings that the output already holds
    code: Exit = Exit.OK
    complaint: str = ""
    draw: "Callable[[], Diagram] | None" = None


def render(outcome: Outcome, form: str, warnings: Sequence[str]) -> str:
    if form != "json":
        return "\n\n".join(map(_RENDERERS[form], outcome.reports))
    record = {"version": __version__, **outcome.record, "warnings": warnings}
    return json.dumps(_plain(record), indent=2, allow_nan=False)


def _plain(value: Any) -> Any:
    """A table becomes a list of rows, and what is not a finite number becomes null."""
    if isinstance(value, pd.DataFrame):
        return _plain(value.to_dict("records"))
    if isinstance(value, Mapping | pd.Series):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, str | int) else str(value)
