"""A diagram in Graphviz's DOT language, with every position given."""

import re
from collections.abc import Collection, Mapping, Sequence
from html import escape
from typing import NamedTuple

import numpy as np

from pumice.model.variables import Variables
from pumice.report.diagram.placement import NAME_SIZE, place
from pumice.report.diagram.routing import LABEL_SIZE, Arrow, Route, route
from pumice.report.diagram.shapes import Curve, Shape

_DEFAULTS = (
    "// nop2 draws the positions given. Remove it to let Graphviz choose its own.",
    "graph [layout=nop2, rankdir=LR, pad=0.1];",
    f'node [shape=box, fixedsize=true, fontname="Helvetica", fontsize={NAME_SIZE}];',
    f'edge [arrowsize=0.55, penwidth=0.8, fontname="Helvetica", fontsize={LABEL_SIZE}];',
)
_ARROWHEAD = 5.5
_PANEL_GAP = 40
_GREY = {"color": "gray60", "fontcolor": "gray35"}
# What XML, and so SVG, cannot hold.
_UNPRINTABLE = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class Drawing(NamedTuple):
    """What a diagram shows. ``panels`` has the arrows of each group under its title."""

    variables: Variables
    auxiliaries: Collection[str]
    panels: Sequence[tuple[str, Sequence[Arrow]]]
    caption: str


def render_dot(drawing: Drawing) -> str:
    """Groups stand side by side, with their variables in the same places."""
    every = [arrow for _, arrows in drawing.panels for arrow in arrows]
    paths = list(dict.fromkeys(arrow.ends for arrow in every if arrow.row.op in ("=~", "~")))
    roomy = _crowded(every, drawing.variables)
    shapes = place(drawing.variables, drawing.auxiliaries, paths, roomy)
    routed = [route(arrows, shapes, roomy) for _, arrows in drawing.panels]
    low, high = _corners(shapes, [each for routes in routed for each in routes])
    size, lines = high - low, list(_DEFAULTS)
    for i, ((title, arrows), routes) in enumerate(zip(drawing.panels, routed, strict=True)):
        pen = _Pen(i * (size.real + _PANEL_GAP) - low, f"{i + 1}/" if len(routed) > 1 else "")
        lines += [pen.variable(n, shape, n in drawing.auxiliaries) for n, shape in shapes.items()]
        for arrow, course in zip(arrows, routes, strict=True):
            lines += pen.arrow(arrow, course, any(n in drawing.auxiliaries for n in arrow.ends))
        lines += pen.text("`title`", title, high - size.real / 2 + 18j)
    middle = (len(routed) * (size.real + _PANEL_GAP) - _PANEL_GAP) / 2
    lines += _Pen(0, "").text("`caption`", drawing.caption, middle - 20j)
    return "\n".join(["digraph model {", *("  " + line for line in lines), "}\n"])


def _crowded(arrows: Sequence[Arrow], variables: Variables) -> bool:
    """Whether indicators have more than one loading and a variance to find room for."""
    loaded = [(arrow.row.rhs, arrow.row.group) for arrow in arrows if arrow.row.op == "=~"]
    return len(set(loaded)) < len(loaded) or any(
        arrow.row.op == "~1" or (arrow.row.op == "~~" and arrow.row.lhs != arrow.row.rhs)
        for arrow in arrows
        if variables.indicators.intersection(arrow.ends).difference(variables.latent)
    )


def _corners(shapes: Mapping[str, Shape], routes: Sequence[Route]) -> tuple[complex, complex]:
    parts = [shape.outline() for shape in shapes.values()]
    points = np.concatenate([*parts, *(p for r in routes for p in (r.solids(), r.curve.points()))])
    x, y = points.real, points.imag
    return complex(x.min(), y.min()), complex(x.max(), y.max())


class _Pen(NamedTuple):
    """Writes the statements of one panel. No variable has a back quote in its name."""

    shift: complex
    prefix: str

    def variable(self, name: str, shape: Shape, grey: bool) -> str:
        look = {"shape": "ellipse"} if shape.round else _GREY if grey else {}
        return self._shape(name, shape, {"label": name, **look})

    def text(self, node: str, text: str, centre: complex) -> list[str]:
        look = {"label": text, "shape": "plain", "fixedsize": "false", "pos": self._point(centre)}
        return [f"{self._node(node)} [{_listed(look)}];"] if text else []

    def arrow(self, arrow: Arrow, course: Route, grey: bool) -> list[str]:
        (source, target), both, lines = arrow.ends, arrow.row.op == "~~", []
        if course.triangle:
            source = f"`intercept` {target}"
            one = {"label": "1", "shape": "triangle", "fontsize": "8"}
            lines.append(self._shape(source, course.triangle, one))
        look = {"dir": "both"} if both else {}
        look |= {} if arrow.row.free else {"style": "dashed"}
        look |= _GREY if grey else {}
        look |= {"pos": self._spline(course.curve, both), "lp": self._point(course.label.centre)}
        edge = f"{self._node(source)} -> {self._node(target)}"
        return [*lines, f"{edge} [label={_on_white(arrow.text)}, {_listed(look)}];"]

    def _shape(self, node: str, shape: Shape, look: Mapping[str, str]) -> str:
        inches = {"width": f"{shape.width / 72:.3f}", "height": f"{shape.height / 72:.3f}"}
        attributes = _listed({**look, **inches, "pos": self._point(shape.centre)})
        return f"{self._node(node)} [{attributes}];"

    def _spline(self, curve: Curve, both: bool) -> str:
        """The tips of the arrowheads, and then the curve that stops short of them."""

        def short_of(tip: complex, guide: complex) -> complex:
            return tip + _ARROWHEAD * (guide - tip) / abs(guide - tip)

        start = short_of(curve.start, curve.first) if both else curve.start
        points = (start, curve.first, curve.second, short_of(curve.end, curve.second))
        tips = [f"s,{self._point(curve.start)}"] * both + [f"e,{self._point(curve.end)}"]
        return " ".join([*tips, *map(self._point, points)])

    def _node(self, name: str) -> str:
        return _quoted(self.prefix + name)

    def _point(self, point: complex) -> str:
        return f"{(point + self.shift).real:.1f},{(point + self.shift).imag:.1f}"


def _listed(attributes: Mapping[str, str]) -> str:
    return ", ".join(f"{name}={_quoted(value)}" for name, value in attributes.items())


def _printable(text: str) -> str:
    """A control character as its escape, which keeps apart names that differ in nothing else."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def _quoted(text: str) -> str:
    """Graphviz gives a meaning to backslashes and to HTML entities, even between quotes."""
    escaped = _printable(text).replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;")
    return '"' + "\\n".join(escaped.splitlines()) + '"'


def _on_white(text: str) -> str:
    """A label that hides its line, with a margin so that no stub of it reads as a minus."""
    cell = escape(_printable(text).replace("\\", "\\\\"), quote=False)
    table = 'border="0" cellspacing="0" cellpadding="0" bgcolor="white"'
    return f"<<table {table}><tr><td>&nbsp;{cell}&nbsp;</td></tr></table>>"
