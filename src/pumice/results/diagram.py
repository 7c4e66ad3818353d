"""The path diagram of a fit."""

import os
import re
import shutil
import subprocess
from collections.abc import Collection
from pathlib import Path
from typing import Any

from pumice.analysis.fitted_model import FittedModel
from pumice.errors import OptionError, PumiceError, listing
from pumice.inference.derived import standardizer
from pumice.model.table import Parameter
from pumice.report.diagram.dot import Drawing, render_dot
from pumice.report.diagram.routing import Arrow
from pumice.report.document import number

_SOURCES = (".dot", ".gv")
_PICTURES = {".svg": ["-Tsvg"], ".pdf": ["-Tpdf"], ".png": ["-Tpng", "-Gdpi=300"]}


class Diagram:
    """A path diagram, as `Fit.diagram` returns it.

    It prints as DOT text. A notebook shows it as a picture if Graphviz is installed.

    Examples
    --------
    >>> import pumice
    >>> diagram = pumice.sem("Ozone ~ Temp", pumice.datasets.load("airquality")).diagram()
    >>> print(diagram)
    digraph model {
    ...
      "Temp" -> "Ozone" [label=...2.43...];
    ...
    """

    def __init__(self, dot: str) -> None:
        self._dot = dot

    def __repr__(self) -> str:
        return self._dot.rstrip()

    def _repr_svg_(self) -> str | None:
        return self.to_svg() if shutil.which("dot") else None

    def to_dot(self) -> str:
        """The diagram in Graphviz's DOT language. This needs no Graphviz."""
        return self._dot

    def to_svg(self) -> str:
        """The diagram as SVG, drawn by Graphviz's ``dot`` program."""
        return self._drawn(".svg").decode()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a ``.dot`` or ``.gv`` file or, through Graphviz, ``.svg``, ``.pdf`` or ``.png``."""
        path = Path(os.path.expanduser(path))
        suffix = path.suffix.lower()
        if suffix not in (*_SOURCES, *_PICTURES):
            raise OptionError(
                f"The name '{path.name}' does not tell a format. "
                f"End it with one of {listing([*_PICTURES, *_SOURCES])}."
            )
        path.write_bytes(self._dot.encode() if suffix in _SOURCES else self._drawn(suffix))

    def _drawn(self, suffix: str) -> bytes:
        program = shutil.which("dot")
        if program is None:
            raise PumiceError(
                "Drawing needs Graphviz's dot program, which is not on the PATH. Install Graphviz "
                "(graphviz.org), or use to_dot() for the diagram as text."
            )
        command = [program, *_PICTURES[suffix]]
        done = subprocess.run(command, input=self._dot.encode(), capture_output=True)
        if done.returncode:
            reason = done.stderr.decode(errors="replace").strip()
            raise PumiceError(f"Graphviz could not draw the diagram: {reason}")
        return done.stdout


def draw(
    fit: FittedModel,
    standardized: bool,
    auxiliary: bool,
    hidden: Collection[str],
    group: Any,
    digits: int,
) -> Diagram:
    """``hidden`` holds some of ``variances``, ``covariances`` and ``intercepts``."""
    model = fit.with_auxiliaries.model if auxiliary else fit.ingredients
    estimates, sample = model.estimates, fit.sample
    values = estimates.values
    if standardized:
        values = standardizer(estimates.structure, "std.all")(values, None)[0]
    arrows = [
        Arrow(row, _text(row, value, digits))
        for row, value in zip(estimates.table.rows, values, strict=False)
        if _kind(row) not in (*hidden, "thresholds") and (row.fixed != 0 or row.op == "=~")
        if not row.placeholder
    ]
    labels = [each.label for each in sample.groups]
    panels = [
        ("" if labels[g] is None else str(labels[g]), [a for a in arrows if a.row.group == g])
        for g in _chosen_groups(labels, group)
    ]
    caption = ["Standardized estimates."] * standardized
    if not fit.ingredients.sound:
        fault = "is not identified" if estimates.converged else "did not converge"
        caption.append(f"The model {fault}: do not interpret these values.")
    drawing = Drawing(estimates.table.variables, sample.auxiliaries, panels, " ".join(caption))
    return Diagram(render_dot(drawing))


def _text(row: Parameter, value: float, digits: int) -> str:
    """The estimate, after the label if the model text gave one."""
    figure = number(value, digits).replace("-", "−")
    automatic = re.fullmatch(r"\.p\d+\.", row.label)
    return f"{row.label} = {figure}" if row.label and not automatic else figure


def _kind(row: Parameter) -> str:
    if row.op in ("|", "~*~"):
        return "thresholds"
    if row.op == "~~":
        return "variances" if row.lhs == row.rhs else "covariances"
    return "intercepts" if row.op == "~1" else "paths"


def _chosen_groups(labels: list[Any], group: Any) -> list[int]:
    if group is None:
        return list(range(len(labels)))
    if labels == [None]:
        raise OptionError("The fit has no groups. Leave out group=.")
    found = [g for g, label in enumerate(labels) if label == group or str(label) == str(group)]
    if not found:
        raise OptionError(f"The fit has no group {group!r}. Its groups are {listing(labels)}.")
    return found[:1]
