"""A diagram in Graphviz's DOT language, with every position given."""

import re
import textwrap
from collections.abc import Mapping, Sequence
from html import escape
from typing import NamedTuple

from pumice.report.diagram.graph import Arrow, Graph, Panel
from pumice.report.diagram.layout import Layout
from pumice.report.diagram.routing import Route
from pumice.report.diagram.shapes import (
    DOWN,
    LABEL_SIZE,
    NAME_SIZE,
    UP,
    Curve,
    Shape,
    bounds,
    span,
    text_box,
)

_DEFAULTS = (
    "// nop2 draws the positions given. Remove it to let Graphviz choose its own.",
    "graph [layout=nop2, rankdir=LR, pad=0.1];",
    f'node [shape=box, fixedsize=true, fontname="Helvetica", fontsize={NAME_SIZE}];',
    f'edge [arrowsize=0.55, penwidth=0.8, fontname="Helvetica", fontsize={LABEL_SIZE}];',
)
_ARROWHEAD = 5.5
_PANEL_GAP, _TEXT_GAP = 36, 12
_PAGE = 760  # the width up to which panels stand side by side
_GREY = {"color": "gray60", "fontcolor": "gray35"}
# Graphviz's own dashes are so long that they would leave nothing of a variance's loop.
_SHORT_DASHES = "{0};0.16:transparent;0.12:" * 3 + "{0}"
# What XML, and so SVG, cannot hold.
_UNPRINTABLE = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class Drawing(NamedTuple):
    """Panels with their layout, the auxiliaries to name in a box, and a caption."""

    graph: Graph
    layout: Layout
    panels: Sequence[Panel]
    boxed: Sequence[str]
    caption: Sequence[str]


def render_dot(*drawings: Drawing) -> str:
    """Panels fill rows as wide as a page, and each drawing goes under the one before.

    The box and the caption come last.
    """
    lines, frames = list(_DEFAULTS), list[Shape]()
    several, boxed = sum(len(each.panels) for each in drawings) > 1, drawings[0].boxed
    for graph, (shapes, routed), panels, *_ in drawings:
        parts = (shape for routes in routed for route in routes for shape in _parts(route))
        frame = bounds([*shapes.values(), *parts])
        pitch = complex(frame.width + _PANEL_GAP, frame.height + _PANEL_GAP + 2 * _TEXT_GAP)
        abreast, first = min(max(int(_PAGE // pitch.real), 1), len(panels)), 0j
        if frames:
            first = frames[0].centre.real + 1j * bounds(frames).rim(DOWN).imag - frame.rim(UP)
            first += (pitch.imag - frame.height) * DOWN
        for i, ((title, own, _), routes) in enumerate(zip(panels, routed, strict=True)):
            shift = first + complex(i % abreast * pitch.real, -(i // abreast) * pitch.imag)
            pen = _Pen(shift, f"{len(frames) + 1}/" * several, graph)
            lines += [pen.variable(name, shape) for name, shape in shapes.items() if name in own]
            lines += [line for each in routes for line in pen.arrow(each)]
            lines += pen.text("`title`", title, frame.rim(UP) + 18j, NAME_SIZE)
            frames.append(frame.at(frame.centre + shift))
    whole, pen = bounds(frames), _Pen(0j, "", drawings[0].graph)
    top, letters = whole.rim(DOWN) + _TEXT_GAP * DOWN, max(int(whole.width / 5.2), 44)
    if boxed:
        text = "Auxiliary variables\n" + _filled([f"{name}," for name in boxed], letters - 8)[:-1]
        _, width, height, _ = text_box(text, LABEL_SIZE)
        box = Shape(top + (height / 2 + 5) * DOWN, width + 12, height + 10)
        lines.append(pen.box("`auxiliaries`", text, box))
        top = box.rim(DOWN) + _TEXT_GAP * DOWN
    caption = dict.fromkeys(sentence for each in drawings for sentence in each.caption)
    phrases = [line for sentence in caption for line in textwrap.wrap(sentence, letters)]
    text = _filled([*phrases, *_listed_estimates(drawings)], letters)
    centre = top + text_box(text, LABEL_SIZE).height / 2 * DOWN
    lines += pen.text("`caption`", text, centre, LABEL_SIZE)
    return "\n".join(["digraph model {", *("  " + line for line in lines), "}\n"])


def _parts(route: Route) -> list[Shape]:
    return [span(route.curve.points()), *filter(None, (route.label, route.triangle))]


def _listed_estimates(drawings: Sequence[Drawing]) -> list[str]:
    """The estimates that have no clear place on their arrows."""
    entries = [
        _described(route.arrow, drawing.graph)
        + f" [{title}]" * bool(title)
        + f": {route.arrow.text};"
        for drawing in drawings
        for (title, _, _), routes in zip(drawing.panels, drawing.layout.panels, strict=True)
        for route in routes
        if not route.label
    ]
    if not entries:
        return []
    entries[-1] = entries[-1][:-1] + "."
    return ["On the unlabelled arrows:", *(" ".join(entry.splitlines()) for entry in entries)]


def _described(arrow: Arrow, graph: Graph) -> str:
    start, end = (graph.shown_as[name] for name in arrow.ends)
    if arrow.row.op == "~1":
        return f"intercept of {end}"
    if arrow.row.op == "~~" and not arrow.is_covariance:
        return f"variance of {end}"
    return f"{start} {'→' if arrow.is_path else '↔'} {end}"


def _filled(phrases: Sequence[str], letters: int) -> str:
    """Lines of about so many letters, which break only between phrases."""
    lines: list[str] = []
    for phrase in phrases:
        if lines and len(lines[-1]) + len(phrase) < letters:
            lines[-1] += " " + phrase
        else:
            lines.append(phrase)
    return "\n".join(lines)


class _Pen(NamedTuple):
    """Writes the statements of one panel. No variable has a back quote in its name."""

    shift: complex
    prefix: str
    graph: Graph

    def variable(self, name: str, shape: Shape) -> str:
        grey = name in self.graph.auxiliaries
        look = {"shape": "ellipse"} if shape.round else _GREY if grey else {}
        return self._shape(name, shape, {"label": self.graph.shown_as[name], **look})

    def box(self, node: str, text: str, shape: Shape) -> str:
        return self._shape(node, shape, {"label": text, "fontsize": str(LABEL_SIZE), **_GREY})

    def text(self, node: str, text: str, centre: complex, size: int) -> list[str]:
        look = {"label": text, "shape": "plain", "fixedsize": "false", "fontsize": str(size)}
        look["pos"] = self._point(centre)
        return [f"{self._node(node)} [{_listed(look)}];"] if text else []

    def arrow(self, route: Route) -> list[str]:
        arrow, lines = route.arrow, []
        (source, target), both = arrow.ends, arrow.row.op == "~~"
        if route.triangle:
            source = f"`intercept` {target}"
            one = {"label": "1", "shape": "triangle", "fontsize": "8"}
            lines.append(self._shape(source, route.triangle, one))
        look = {"dir": "both"} if both else {}
        look |= {} if arrow.row.free else {"style": "dashed"}
        look |= _GREY if any(name in self.graph.auxiliaries for name in arrow.ends) else {}
        if source == target and not arrow.row.free:
            look["color"] = _SHORT_DASHES.format(look.get("color", "black"))
        look |= {"pos": self._spline(route.curve, both)}
        look |= {"lp": self._point(route.label.centre)} if route.label else {}
        label = f"label={_on_white(arrow.text)}, " if route.label else ""
        return [*lines, f"{self._node(source)} -> {self._node(target)} [{label}{_listed(look)}];"]

    def _shape(self, node: str, shape: Shape, look: Mapping[str, str]) -> str:
        inches = {"width": f"{shape.width / 72:.3f}", "height": f"{shape.height / 72:.3f}"}
        attributes = _listed({**look, **inches, "pos": self._point(shape.centre)})
        return f"{self._node(node)} [{attributes}];"

    def _spline(self, curve: Curve, both: bool) -> str:
        """The tips of the arrowheads, and then the curve that stops short of them."""

        def short_of(tip: complex, guide: complex) -> complex:
            return tip + _ARROWHEAD * (guide - tip) / abs(guide - tip)

        start, *guides, end = curve.controls
        points = [short_of(start, guides[0]) if both else start, *guides, short_of(end, guides[-1])]
        tips = [f"s,{self._point(start)}"] * both + [f"e,{self._point(end)}"]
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
    cell = "&nbsp;<br/>&nbsp;".join(cell.splitlines())
    table = 'border="0" cellspacing="0" cellpadding="0" color="white" bgcolor="white"'
    return f"<<table {table}><tr><td>&nbsp;{cell}&nbsp;</td></tr></table>>"
