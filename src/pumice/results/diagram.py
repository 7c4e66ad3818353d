"""The path diagram of a fit."""

import os
import shutil
import subprocess

import numpy as np
import pandas as pd

from pumice.analysis.fitted_model import FittedModel
from pumice.arrays import NotComputable
from pumice.errors import ModelError, OptionError, PumiceError, listing
from pumice.options import check_count
from pumice.report.diagram.dot import Drawing, render_dot
from pumice.report.diagram.grid import given_plan
from pumice.report.diagram.layers import layered_plan
from pumice.report.diagram.layout import lay_out
from pumice.report.diagram.timeline import timeline_plan
from pumice.report.saving import writable
from pumice.results.diagram_content import Content
from pumice.results.diagram_options import DiagramOptions
from pumice.results.diagram_rows import Setting, parameter_rows
from pumice.results.levels import chosen_level
from pumice.results.paper.display import group_number
from pumice.results.paper.names import LEVELS

_SOURCES = (".dot", ".gv")
_PICTURES = (".svg", ".pdf", ".png")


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

    def save(self, path: str | os.PathLike[str], *, dpi: int | None = None) -> None:
        """Write a ``.dot`` or ``.gv`` file or, through Graphviz, ``.svg``, ``.pdf`` or ``.png``.

        ``dpi`` is the resolution of a PNG in dots per inch, by default 300.
        """
        path = writable(path)
        suffix = path.suffix.lower()
        if suffix not in (*_SOURCES, *_PICTURES):
            raise OptionError(
                f"The name '{path.name}' does not tell a format. "
                f"End it with one of {listing([*_PICTURES, *_SOURCES])}."
            )
        if suffix == ".png":
            dots = check_count("dpi", 300 if dpi is None else dpi, 10, 2400)
            path.write_bytes(self._drawn(suffix, f"-Gdpi={dots}"))
        elif dpi is not None:
            raise OptionError(f"A {suffix} file is sharp at any size. Leave out dpi=, or use .png.")
        else:
            path.write_bytes(self._dot.encode() if suffix in _SOURCES else self._drawn(suffix))

    def _drawn(self, suffix: str, *flags: str) -> bytes:
        program = shutil.which("dot")
        if program is None:
            raise PumiceError(
                "Drawing needs Graphviz's dot program, which is not on the PATH. Install Graphviz "
                "(graphviz.org), or use to_dot() for the diagram as text."
            )
        command = [program, f"-T{suffix[1:]}", *flags]
        done = subprocess.run(command, input=self._dot.encode(), capture_output=True)
        if done.returncode:
            reason = done.stderr.decode(errors="replace").strip()
            raise PumiceError(f"Graphviz could not draw the diagram: {reason}")
        return done.stdout


def draw(fit: FittedModel, options: DiagramOptions) -> Diagram:
    """The diagram that the options ask for."""
    try:
        with np.errstate(all="ignore"):
            rows, setting = parameter_rows(fit, options), Setting.of(fit, options)
    except NotComputable as reason:
        raise ModelError(f"diagram() is not available: {reason}.") from None
    if options.group is not None:
        rows = rows[rows["group"] == group_number(fit, options.group)]
    if options.level is not None:
        rows = rows[rows["level"] == chosen_level(fit.table, options.level)]
    if options.positions is not None and rows["level"].nunique() > 1:
        raise OptionError("positions lays out one level. Add level=1 or level=2.")
    two_levels, drawings = fit.table.variables.levels > 1, []
    for level, own in reversed([*rows.groupby("level")]):
        titles = [f"{title}: " * bool(title) + LEVELS[level] for title in setting.titles]
        drawings.append(
            _drawing(own, setting._replace(titles=titles) if two_levels else setting, options)
        )
    return Diagram(render_dot(*drawings))


def _drawing(rows: pd.DataFrame, setting: Setting, options: DiagramOptions) -> Drawing:
    graph, waves, panels, boxed, caption = Content.of(rows, setting, options)
    if options.positions is not None:
        plan = given_plan(graph, options.positions, setting.names)
        plan = plan._replace(over_time=bool(waves.processes))
    else:
        plan = timeline_plan(graph, waves) if waves.processes else layered_plan(graph)
        plan = plan.turned(options.direction or "right")
    layout = lay_out(graph, plan, [panel.arrows for panel in panels])
    return Drawing(graph, layout, panels, boxed, caption)
