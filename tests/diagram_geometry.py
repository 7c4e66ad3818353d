"""A diagram's coordinates, read back from its DOT text with no help from the layout's own code."""

import html
import re
from functools import cache
from typing import NamedTuple

import numpy as np
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

T = np.linspace(0, 1, 500)[:, None]
BEZIER = np.hstack([(1 - T) ** 3, 3 * T * (1 - T) ** 2, 3 * T**2 * (1 - T), T**3])


class Box(NamedTuple):
    centre: complex
    half: complex
    round: bool = False

    def distance(self, points):
        """From the nearest of the points to the rectangle."""
        offset = np.atleast_1d(points) - self.centre
        x, y = abs(offset.real) - self.half.real, abs(offset.imag) - self.half.imag
        return np.hypot(x.clip(0), y.clip(0)).min()

    def holds(self, points):
        offset = points - self.centre
        x, y = abs(offset.real) / self.half.real, abs(offset.imag) / self.half.imag
        return ((np.hypot(x, y) if self.round else np.maximum(x, y)) < 1).any()

    def filling(self):
        steps = np.linspace(-1, 1, 15)
        return self.centre + (steps[:, None] * self.half.real + 1j * steps * self.half.imag).ravel()


class Edge(NamedTuple):
    ends: tuple[str, str]
    line: np.ndarray
    text: str
    label: Box | None
    look: dict


class Picture(NamedTuple):
    nodes: dict[str, Box]
    texts: dict[str, str]
    edges: list[Edge]

    def edge(self, *ends):
        (found,) = (edge for edge in self.edges if edge.ends == ends)
        return found

    def at(self, *names):
        return np.array([self.nodes[name].centre for name in names])


def point(text):
    return complex(*map(float, text.split(",")[-2:]))


@cache
def letter_width(letter):
    """At 10 points in DejaVu Sans, the widest font that commonly stands in for Helvetica."""
    font = FontProperties(family="DejaVu Sans", size=10)
    one, none = (
        text_to_path.get_text_width_height_descent(t, font, False) for t in (f"|{letter}|", "||")
    )
    return one[0] - none[0]


def read(diagram):
    nodes, texts, edges = {}, {}, []
    statements = re.findall(
        r'^  "(.+?)"(?: -> "(.+?)")? \[(.*)\];$', diagram.to_dot(), re.MULTILINE
    )
    for name, target, rest in statements:
        look = dict(re.findall(r'(\w+)="(.*?)"', rest.rpartition(">>, ")[2]))
        if target:
            edges.append(_edge((name, target), rest, look))
            continue
        texts[name] = look["label"].replace("\\n", "\n")
        if "width" in look:
            half = 36 * complex(float(look["width"]), float(look["height"]))
            nodes[name] = Box(point(look["pos"]), half, look.get("shape") == "ellipse")
    return Picture(nodes, texts, edges)


def _edge(ends, statement, look):
    tips = [point(word) for word in look["pos"].split() if word[0] in "se"]
    controls = [point(word) for word in look["pos"].split() if word[0] not in "se"]
    pieces = [BEZIER @ controls[i : i + 4] for i in range(0, len(controls) - 1, 3)]
    line = np.concatenate([*pieces, tips])
    if "lp" not in look:
        return Edge(ends, line, "", None, look)
    cell = html.unescape(re.search("<td>(.*)</td>", statement)[1]).replace("\xa0", "")
    rows = cell.split("<br/>")
    size = complex(max(sum(map(letter_width, row)) for row in rows), 12 * len(rows) - 3)
    return Edge(
        ends, line, " ".join(rows).replace("−", "-"), Box(point(look["lp"]), size / 2), look
    )


def confusions(picture):
    """Every way in which an estimate could be misread."""
    for edge in (edge for edge in picture.edges if edge.label):
        label, loop = edge.label, edge.ends[0] == edge.ends[1]
        own = label.distance(edge.line)
        if own > 6 if loop else abs(edge.line - label.centre).min() > 2:
            yield f"The label of {edge.ends} is off its line"
        for other in (other for other in picture.edges if other is not edge):
            if label.distance(other.line) < max(own, 3):
                yield f"The label of {edge.ends} is at the line of {other.ends}"
            if other.label and label.holds(other.label.filling()):
                yield f"The label of {edge.ends} is on that of {other.ends}"
        for name, node in picture.nodes.items():
            if node.holds(label.filling()):
                yield f"The label of {edge.ends} is on {name}"


def obstructions(picture):
    """Variables that lie on each other, or on an arrow that is not theirs."""
    for name, node in picture.nodes.items():
        for other, box in picture.nodes.items():
            if other != name and node.holds(box.filling()) and box.holds(node.filling()):
                yield f"{name} is on {other}"
        for edge in picture.edges:
            if name not in edge.ends and node.holds(edge.line):
                yield f"{edge.ends} runs through {name}"
