"""Where arrows and estimates go: each takes the first of its possible places that is clear."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pumice.arrays import Array
from pumice.model.table import Parameter
from pumice.report.diagram.shapes import Curve, Shape, text_width

LABEL_SIZE = 10
TRIANGLE = 22.0
_AROUND = (1j, -1j, -1, 1, -1 + 1j, 1 + 1j, -1 - 1j, 1 - 1j)
_ALONG = sorted(np.linspace(0.14, 0.86, 19), key=lambda t: abs(t - 0.5))
_BENDS = (0, 0.12, -0.12, 0.24, -0.24, 0.4, -0.4)
_SOLID = 5  # how much worse it is to cover a text or a variable than a line


class Arrow(NamedTuple):
    """A parameter with the text to write on it."""

    row: Parameter
    text: str

    @property
    def ends(self) -> tuple[str, str]:
        """From and to. A variance or an intercept has its variable as both."""
        row = self.row
        return (row.rhs, row.lhs) if row.op == "~" else (row.lhs, row.rhs or row.lhs)


class Route(NamedTuple):
    """An arrow in its place. An intercept starts at a ``triangle``."""

    curve: Curve
    label: Shape
    triangle: Shape | None = None

    def solids(self) -> Array:
        return np.concatenate([shape.outline() for shape in (self.label, self.triangle) if shape])


def route(arrows: Sequence[Arrow], shapes: Mapping[str, Shape], roomy: bool) -> list[Route]:
    """Curves between variables come first, then variances and intercepts, and then the labels."""
    paths = {arrow.ends for arrow in arrows if arrow.row.op != "~~"}
    curves = {
        i: _between(arrow, shapes, _shares_ends(arrow, paths))
        for i, arrow in enumerate(arrows)
        if len(set(arrow.ends)) == 2
    }
    lines = np.concatenate([[], *(curve.points() for curve in curves.values())])
    solids = np.concatenate([shape.outline() for shape in shapes.values()])
    right = max(shape.centre.real for shape in shapes.values())

    def clutter(shape: Shape | None) -> int:
        return shape.covers(lines, 3) + _SOLID * shape.covers(solids, 1) if shape else 0

    routes = {}
    for i in sorted(range(len(arrows)), key=curves.__contains__):
        label = Shape(0, text_width(arrows[i].text, LABEL_SIZE) + 4, LABEL_SIZE + 2)
        if i in curves:
            own = curves[i].points()
            spots = (label._replace(centre=complex(curves[i].at(t))) for t in _ALONG)
            routes[i] = Route(curves[i], min(spots, key=lambda s: clutter(s) - s.covers(own, 3)))
        else:
            shape = shapes[arrows[i].row.lhs]
            sides = (1, *_AROUND) if shape.centre.real == right and not roomy else _AROUND
            make = _intercept if arrows[i].row.op == "~1" else _loop
            routes[i] = min(
                (make(shape, side / abs(side), label) for side in sides),
                key=lambda r: clutter(r.label) + clutter(r.triangle) + clutter(_middle(r.curve)),
            )
            lines = np.append(lines, routes[i].curve.points())
        solids = np.append(solids, routes[i].solids())
    return [routes[i] for i in range(len(arrows))]


def _shares_ends(arrow: Arrow, paths: set[tuple[str, str]]) -> bool:
    return arrow.ends[::-1] in paths or (arrow.row.op == "~~" and arrow.ends in paths)


def _between(arrow: Arrow, shapes: Mapping[str, Shape], mutual: bool) -> Curve:
    """The least bent curve that passes no other variable. Two with the same ends bend apart."""
    source, target = (shapes[name] for name in arrow.ends)
    if source.centre.real == target.centre.real:
        last = all(shape.centre.real <= source.centre.real for shape in shapes.values())
        to_the_left = (shape for shape in shapes.values() if shape.centre.real < source.centre.real)
        measured = not source.round and any(shape.round for shape in to_the_left)
        return _arc(source, target, 1 if last or measured else -1)
    others = [shape for name, shape in shapes.items() if name not in arrow.ends]
    obstacles = np.array([shape.centre for shape in others], dtype=complex)
    reach = np.array([complex(shape.width, shape.height) / 2 + 4 + 4j for shape in others])

    def hits(curve: Curve) -> int:
        offsets = curve.points()[:, None] - obstacles
        return np.sum((abs(offsets.real) < reach.real) & (abs(offsets.imag) < reach.imag))

    # Bending to the left first keeps a path clear of the loadings.
    sign = -1 if target.centre.imag < source.centre.imag and not mutual else 1
    bends = [sign * bend for bend in (_BENDS[1:] if mutual else _BENDS)]
    return min(_bent(source, target, bends), key=hits)


def _bent(source: Shape, target: Shape, bends: Sequence[float]) -> Iterator[Curve]:
    for bend in bends:
        aside = 1j * bend * (target.centre - source.centre)
        guide = (source.centre + target.centre) / 2 + aside
        start, end = source.port(guide), target.port(guide)
        third, aside = (end - start) / 3, 1j * bend * (end - start)
        yield Curve(start, start + third + aside, end - third + aside, end)


def _arc(source: Shape, target: Shape, side: int) -> Curve:
    """Beside a column. The further apart its ends, the wider it swings."""
    rise = target.centre.imag - source.centre.imag
    out = side * (22 + (0.6 if side > 0 else 0.26) * abs(rise)) + 0.12j * rise
    start = source.port(source.centre + 100 * out)
    end = target.port(target.centre + 100 * out.conjugate())
    return Curve(start, start + out, end + out.conjugate(), end)


def _loop(shape: Shape, side: complex, label: Shape) -> Route:
    rim, across = shape.rim(side), 6j * side
    start, end = (shape.rim(rim + offset - shape.centre) for offset in (across, -across))
    curve = Curve(start, start + 17 * side + across, end + 17 * side - across, end)
    return Route(curve, label._replace(centre=rim + 16 * side + label.rim(side)))


def _intercept(shape: Shape, side: complex, label: Shape) -> Route:
    end = shape.rim(side)
    middle = end + 10 * side + label.rim(side)
    start = middle + label.rim(side) + 6 * side
    triangle = Shape(start + 0.35 * TRIANGLE * side, TRIANGLE, TRIANGLE)
    return Route(Curve(start, middle, middle, end), label._replace(centre=middle), triangle)


def _middle(curve: Curve) -> Shape:
    return Shape(complex(curve.at(0.5)), 14, 14)
