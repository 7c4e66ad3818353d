"""From a plan to shapes: items go beside their factors, and the grid widens to hold them."""

from collections.abc import Callable, Mapping, Sequence
from itertools import permutations
from statistics import median
from typing import NamedTuple

import numpy as np

from pumice.report.diagram.graph import Graph, Plan
from pumice.report.diagram.shapes import (
    DOWN,
    NAME_SIZE,
    RIGHT,
    UP,
    Shape,
    along,
    bounds,
    label_box,
    text_box,
)

LOOP = 15.0  # how far a variance stands out
_GAP = 12.0


class Places(NamedTuple):
    """The variables' shapes, and what the arrows have to know of their arrangement."""

    shapes: dict[str, Shape]
    plan: Plan
    outward: dict[str, complex]  # the side of an item that looks away from its factor
    hemmed: frozenset[str]  # items with arrows on that side too
    lanes: dict[str, list[str]]  # items whose loadings arrive side by side, with their factors
    fringe: dict[complex, float]  # on each side, how far an arch has to clear the items
    label: Shape  # the room for any loading
    auxiliaries: Sequence[str]


def place(graph: Graph, plan: Plan, stretch: float) -> Places:
    """``stretch`` lengthens the distances between the variables."""
    label = _largest([label_box(a.text) for a in graph.arrows if a.row.op == "=~"])
    hemmed = frozenset(graph.items if plan.general or graph.auxiliaries else ())
    sizes = _sizes(graph, [*plan.cells, *filter(None, [plan.general])])
    blocks = {name: {name: sizes[name]} for name in plan.cells}
    places = Places({}, plan, {}, hemmed, {}, {}, label, graph.auxiliaries)
    for side, wings in _wings(graph, plan).items():
        for factor, items in _items(graph, places, wings, side, sizes, stretch).items():
            blocks[factor] |= items
    for name, centre in _centres(graph, places, blocks, stretch).items():
        places.shapes.update({n: s.at(s.centre + centre) for n, s in blocks[name].items()})
    if plan.general:
        faced = [places.shapes[name] for name in graph.items]
        side = next(iter(places.outward.values()))
        places.shapes.update(_facing(faced, {plan.general: sizes[plan.general]}, side, stretch))
    extra = _sizes(graph, [name for name in graph.auxiliaries if name not in plan.cells])
    side = next(iter(places.outward.values()), plan.flow)
    places.shapes.update(_facing(list(places.shapes.values()), extra, side, 1.5 * stretch))
    return places


def _largest(shapes: Sequence[Shape]) -> Shape:
    return bounds(shapes or [Shape(0j, 0, 0)])


def _sizes(graph: Graph, names: Sequence[str]) -> dict[str, Shape]:
    """Ellipses are of one size, and so are boxes."""
    found: dict[str, Shape] = {}
    for latent in (True, False):
        kind = [name for name in names if (name in graph.latent) == latent]
        _, width, height, _ = _largest([text_box(graph.shown_as[n], NAME_SIZE) for n in kind])
        box = Shape(0j, max(width + 10, 38), height + 9.6)
        ellipse = Shape(0j, max(width * (1 + height / 120) + 14, 56), 1.3 * height + 21, True)
        found |= dict.fromkeys(kind, ellipse if latent else box)
    return found


def _wings(graph: Graph, plan: Plan) -> dict[complex, dict[str, list[str]]]:
    """By side and by factor, the items that load most on it."""
    found: dict[complex, dict[str, list[str]]] = {}
    specific = [name for name in graph.loadings if name != plan.general]
    for item in sorted(graph.items, key=lambda item: graph.items[item] == [plan.general]):
        if item not in plan.cells:
            owner = _owner(graph, item, plan.general) or specific[-1]
            found.setdefault(plan.sides[owner], {}).setdefault(owner, []).append(item)
    return found


def _owner(graph: Graph, item: str, general: str | None) -> str | None:
    """The factor that the model names first for an item, unless another is much stronger."""
    strengths = {f: graph.loadings[f][item].strength for f in graph.items[item] if f != general}
    first = next(iter(strengths), None)
    return max(strengths, key=lambda f: strengths[f] * (1.5 if f == first else 1), default=None)


def _items(
    graph: Graph,
    places: Places,
    wings: Mapping[str, Sequence[str]],
    side: complex,
    sizes: Mapping[str, Shape],
    stretch: float,
) -> dict[str, dict[str, Shape]]:
    """The items on one side, each measured from its factor. ``places`` is told of them."""
    names, across = [name for items in wings.values() for name in items], _reading_order(side)
    box, label = _sizes(graph, names)[names[0]], places.label
    behind = {n: [f for f in graph.items[n] if f != places.plan.general] for n in names}
    dense = not places.plan.over_time and sum(map(len, behind.values())) > 1.5 * len(names)
    places.outward.update(dict.fromkeys(names, side))
    if dense:
        places.lanes.update(behind)
        lanes = max(map(len, behind.values())) * (2 * label.reach(across) + 1)
        box = _widened(box, across, lanes)
    own = [a for a in graph.arrows if a.ends[0] == a.ends[1] and a.row.lhs in behind]
    note = _largest([label_box(arrow.text) for arrow in own])
    places.fringe[side] = 16 + label.reach(side) + bool(own) * (LOOP + 2 * note.reach(side))
    if own and any(a.is_covariance and a.row.lhs in behind for a in graph.arrows):
        box = _widened(box, across, 2 * note.reach(across) + 13)  # for arches beside the variance
    gap = 10.0
    if own and (names[0] in places.hemmed or any(arrow.row.op == "~1" for arrow in own)):
        gap += LOOP + 2 * note.reach(across) + 10 * any(arrow.row.op == "~1" for arrow in own)
    step = max(2 * box.reach(across) + gap, 2 * note.reach(across) + 8, 3 * label.reach(across))
    step *= stretch**0.5
    span = step * (len(names) if dense else max(map(len, wings.values())))
    depth = 2 * label.reach(side) + max(46, 0.3 * span) * stretch + 30 * dense
    return {
        factor: {
            name: box.at(
                side * (sizes[factor].reach(side) + depth + box.reach(side))
                + across * step * (i - (max(sum(bool(behind[n]) for n in items), 1) - 1) / 2)
            )
            for i, name in enumerate(items)
        }
        for factor, items in wings.items()
    }


def _widened(box: Shape, axis: complex, length: float) -> Shape:
    return bounds([box, Shape(0j, abs(axis.real) * length, abs(axis.imag) * length)])


def _reading_order(side: complex) -> complex:
    return DOWN if side.real else RIGHT


def _centres(
    graph: Graph, places: Places, blocks: Mapping[str, Mapping[str, Shape]], stretch: float
) -> dict[str, complex]:
    """Rows and then columns, as close as the arrows and the factors' items allow."""
    cells = places.plan.cells
    label = _largest([label_box(arrow.text) for arrow in graph.arrows])
    room = {name: _room(block, places.outward, label) for name, block in blocks.items()}
    steps = [cells[b] - cells[a] for a, b in graph.paths if a in cells and b in cells]
    level = any(step.real and abs(step.imag) < min(1, abs(step.real)) for step in steps)
    level = (level and not places.plan.over_time) or any(not step.imag for step in steps)
    width, height = (median(2 * blocks[n][n].reach(s) for n in cells) for s in (RIGHT, UP))

    def one_column(a: str, b: str) -> bool:
        return abs((cells[a] - cells[b]).real) < 0.99

    y = _spaced(cells, room, UP, height + (label.height + 44) * stretch, one_column)

    def abreast(a: str, b: str) -> bool:
        apart = abs(y[a] + room[a].centre.imag - y[b] - room[b].centre.imag)
        return apart < room[a].reach(UP) + room[b].reach(UP)

    gap = label.width + (52 if level or places.plan.flow.imag else 14)
    if level and not places.plan.over_time:
        gap = max(gap, *(0.5 * abs(y[a] - y[b]) for a, b in graph.paths if a in y and b in y))
    x = _spaced(cells, room, RIGHT, width + gap * stretch, abreast)
    return {name: complex(x[name], y[name]) for name in cells}


def _room(block: Mapping[str, Shape], outward: Mapping[str, complex], label: Shape) -> Shape:
    """What a variable takes with its items and their variances."""
    loops = [
        label.at(shape.rim(outward[name]) + outward[name] * (LOOP + label.reach(outward[name])))
        for name, shape in block.items()
        if name in outward
    ]
    return bounds([*block.values(), *loops])


def _spaced(
    cells: Mapping[str, complex],
    room: Mapping[str, Shape],
    axis: complex,
    pitch: float,
    clash: Callable[[str, str], bool],
) -> dict[str, float]:
    """Coordinates along an axis: ``pitch`` to a cell, and more between those that would clash."""
    lines, at = np.unique([round(along(z, axis), 6) for z in cells.values()], return_inverse=True)
    index, gaps = dict(zip(cells, at.tolist(), strict=True)), pitch * np.diff(lines)
    pairs = [(a, b) for a, b in permutations(cells, 2) if index[a] < index[b] and clash(a, b)]
    for a, b in sorted(pairs, key=lambda pair: index[pair[1]] - index[pair[0]]):
        needed = along(room[a].rim(axis) - room[b].rim(-axis), axis) + 1.5 * _GAP
        between = gaps[index[a] : index[b]]
        between *= max(needed / between.sum(), 1)
    return {name: float(gaps[:i].sum()) for name, i in index.items()}


def _facing(
    others: Sequence[Shape], sizes: Mapping[str, Shape], side: complex, stretch: float
) -> dict[str, Shape]:
    """Variables in a line on one side of the others, far enough to send arrows to all."""
    around, across = bounds(others), _reading_order(side)
    middle = around.rim(side) + side * (60 + 0.6 * around.reach(across)) * stretch
    step = max(2 * around.reach(across) / max(len(sizes), 1), 90 * stretch)
    return {
        name: shape.at(middle + across * step * (i - (len(sizes) - 1) / 2))
        for i, (name, shape) in enumerate(sizes.items())
    }
