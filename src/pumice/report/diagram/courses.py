"""The courses that an arrow could take, each kind in the order of preference."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

from pumice.report.diagram.graph import Arrow, Path
from pumice.report.diagram.placement import LOOP, Places
from pumice.report.diagram.shapes import DOWN, LEFT, RIGHT, UP, Curve, Shape, along, label_box

_TRIANGLE = 22.0
_BENDS = (0.1, -0.1, 0.18, -0.18, 0.28, -0.28, 0.4, -0.4, 0.55, -0.55)
_SWINGS = (0.22, -0.22, 0.32, -0.32, 0.45, -0.45, 0.1, -0.1, 0.6, -0.6, 0.16, -0.16, 0.27, -0.27)
_LEVELS = (0, 16, 32, 48, 70, 95)  # by which arches stand clear of each other
_ROUND, _SQUARE = 0.56, 0.85  # how far the guides of an arch lie towards its corners
_SIDES = (UP, DOWN, LEFT, RIGHT)
_CORNERS = tuple(z / abs(z) for z in (-1 + 1j, 1 + 1j, -1 - 1j, 1 - 1j))
_BETWEEN = tuple(z * turn for z in _CORNERS for turn in (1j**0.25, 1j**-0.25))


class Course(NamedTuple):
    """A variance or an intercept brings the place of its label. An intercept has a triangle."""

    curve: Curve
    label: Shape | None = None
    triangle: Shape | None = None


def courses(arrow: Arrow, places: Places, paths: Collection[Path]) -> Iterator[Course]:
    if arrow.is_path:
        return map(Course, _paths(arrow, places, mutual=arrow.ends[::-1] in paths))
    if arrow.is_covariance:
        return map(Course, _covariances(arrow, places))
    name, make = arrow.row.lhs, _intercept if arrow.row.op == "~1" else _loop
    shape, label = places.shapes[name], label_box(arrow.text)
    return (make(shape, side, label) for side in _sides(arrow, places))


def _paths(arrow: Arrow, places: Places, mutual: bool) -> Iterator[Curve]:
    """Straight, and then more and more bent. Two with the same ends bend apart."""
    (start, end), plan = arrow.ends, places.plan
    source, target = places.shapes[start], places.shapes[end]
    if start in places.lanes.get(end, ()):
        yield _in_lane(start, end, places)
        return
    step = plan.cells.get(end, 0) - plan.cells.get(start, 0)
    across = plan.over_time and (arrow.row.op == "=~" or not _aligned(step, plan.flow, 0.45))
    axis = 1j * plan.flow if across else plan.flow
    for bend in (0.22, 0.32, 0.45) if mutual else (0, *_BENDS):
        curve = _bent(source, target, bend, axis, places.outward.get(end, axis))
        # Loadings fan out, and so have more room towards their items.
        yield curve._replace(share=0.6) if arrow.row.op == "=~" else curve


def _aligned(step: complex, axis: complex, least: float) -> bool:
    return abs(along(step, axis)) > least * min(abs(step), 1)


def _bent(source: Shape, target: Shape, bend: float, leaving: complex, arriving: complex) -> Curve:
    guide = (source.centre + target.centre) / 2 + 1j * bend * (target.centre - source.centre)
    end = target.port(guide, arriving)
    return Curve.between(source.port(guide if bend else end, leaving), end, bend)


def _in_lane(factor: str, item: str, places: Places) -> Curve:
    """It ends parallel to the item's other loadings, so that the estimates form a table."""
    side, shapes = places.outward[item], places.shapes
    order = sorted(places.lanes[item], key=lambda name: along(shapes[name].centre, -1j * side))
    tip = shapes[item].on(-side, (2 * order.index(factor) + 1) / len(order) - 1)
    lane = side * (2 * places.label.reach(side) + 16)
    guide = tip - lane - 0.2 * side * abs(along(tip - lane - shapes[factor].centre, side))
    start = shapes[factor].rim(guide - shapes[factor].centre)
    entry = tip - lane
    controls = (start, (start + 3 * guide) / 4, guide, entry, entry, entry + lane / 2, tip)
    return Curve(controls, 1 - (abs(lane) / 2 + 3) / (abs(entry - start) + abs(lane)))


def _covariances(arrow: Arrow, places: Places) -> Iterator[Curve]:
    """Arches around the outside where there is a way, and else bends between the variables."""
    source, target = (places.shapes[name] for name in arrow.ends)
    first, second = (places.outward.get(name) for name in arrow.ends)
    step = target.centre - source.centre
    axis = RIGHT if abs(step.real) > abs(step.imag) else UP
    if sum(name in places.auxiliaries for name in arrow.ends) == 1:
        # These are many, and fan out to the model as paths do.
        for bend in (0, *_BENDS[:4]):
            yield _bent(source, target, bend, first or axis, second or axis)
    elif first and first == second and not places.hemmed:
        yield from _over_the_items(source, target, first, places)
    elif side := _open_side(source, target, places):
        yield from _around(source, target, side, places)
    else:
        if first and second and not places.hemmed:
            yield from _corner_to_corner(source, target, first, second)
        for bend in _SWINGS:
            yield _bent(source, target, bend, first or axis, second or axis)
        for side in (1j * axis, -1j * axis):
            yield from _around(source, target, side, places)


def _open_side(source: Shape, target: Shape, places: Places) -> complex | None:
    """For two variables of one column, a side on which neither has anything beside it."""
    flow = places.plan.flow
    if abs(along(target.centre - source.centre, flow)) > 1:
        return None
    offsets = [s.centre - end.centre for s in places.shapes.values() for end in (source, target)]
    for side in (-flow, flow):
        if not any(along(z, side) > max(1, 5 * abs(along(z, 1j * side))) for z in offsets):
            return side
    return None


def _around(source: Shape, target: Shape, side: complex, places: Places) -> Iterator[Curve]:
    """Arches that clear the variables between. Longer ones are wider, so that they nest."""
    step, across = target.centre - source.centre, 1j * side
    low, high = sorted(along(end.centre, across) for end in (source, target))
    between = [s for s in places.shapes.values() if low < along(s.centre, across) < high]
    own = max(along(end.rim(side), side) for end in (source, target))
    furthest = max([own, *(along(each.rim(side), side) for each in between)])
    far = furthest > own + 40
    top = furthest + 30 if far else own + 6 + 0.17 * abs(step)
    shift = 0.8 * min(1, 70 / abs(step)) ** 1.3
    start, end = _foot(source, side, step, shift), _foot(target, side, -step, shift)
    for level in _LEVELS:
        yield _arch(start, end, side, top + level, 1 if far else _ROUND)


def _over_the_items(source: Shape, target: Shape, side: complex, places: Places) -> Iterator[Curve]:
    """Arches from corner to corner, which pass over the items' variances."""
    step = target.centre - source.centre
    close = abs(step) < 4 * source.reach(1j * side)
    top = along(source.rim(side), side) + places.fringe[side] + 0.04 * abs(step)
    for level in _LEVELS:
        for a, b in ((-1, -1),) if close else ((1, 1), (-1, 1), (1, -1), (-1, -1)):
            start, end = _foot(source, side, step, 0.9 * a), _foot(target, side, -step, 0.9 * b)
            yield _arch(start, end, side, top + level, _SQUARE)


def _corner_to_corner(
    source: Shape, target: Shape, first: complex, second: complex
) -> Iterator[Curve]:
    """Between items that look different ways."""
    step = target.centre - source.centre
    start, end = _foot(source, first, step, 0.9), _foot(target, second, -step, 0.9)
    for share in (0.3, 0.45, 0.6, 0.8):
        reach = 40 + share * abs(step)
        yield Curve((start, start + reach * first, end + reach * second, end))


def _foot(shape: Shape, side: complex, towards: complex, shift: float) -> complex:
    return shape.on(side, shift if along(towards, 1j * side) >= 0 else -shift)


def _arch(start: complex, end: complex, side: complex, top: float, fullness: float) -> Curve:
    """It leaves and arrives squarely, and reaches out to the coordinate ``top``."""
    first, second = (foot + side * (top - along(foot, side)) for foot in (start, end))
    apex = (first + second) / 2
    guides = ((start, first), (apex, first), (apex, apex), (apex, second), (end, second))
    return Curve((start, *(a + fullness * (b - a) for a, b in guides), end))


def _sides(arrow: Arrow, places: Places) -> list[complex]:
    """Where a variance or an intercept may stand: away from the factor, or from the middle."""
    name, shapes = arrow.row.lhs, places.shapes
    if out := places.outward.get(name):
        beside = [side for side in _SIDES if not along(side, out)]
        return [*[out] * (name not in places.hemmed), *beside, *_CORNERS, *_BETWEEN]
    away = shapes[name].centre - sum(shape.centre for shape in shapes.values()) / len(shapes)
    across = 1j * places.plan.flow
    sides = sorted(_SIDES, key=lambda side: (not along(side, across), along(away, side) < -1))
    return [*sides, *sorted(_CORNERS, key=lambda side: -along(away, side)), *_BETWEEN]


def _loop(shape: Shape, side: complex, label: Shape) -> Course:
    rim, across = shape.rim(side), 5.5j * side
    start, end = (shape.rim(rim + offset - shape.centre) for offset in (across, -across))
    out = (4 * (LOOP - 1) + 4 * along(rim - (start + end) / 2, side)) / 3 * side
    curve = Curve((start, start + out + across, end + out - across, end))
    # The label touches the top of the loop with a side or, on a slant, with a corner.
    x, y = (0 if abs(part) < 0.5 else (-1) ** (part < 0) for part in (side.real, side.imag))
    top = (start + end) / 2 + 0.75 * out
    touch = complex(x * label.width, y * label.height) / 2
    return Course(curve, label.at(top + touch + (0 if x else 2 * side)))


def _intercept(shape: Shape, side: complex, label: Shape) -> Course:
    end = shape.rim(side)
    middle = end + 14 * side + label.rim(side)
    start = middle + label.rim(side) + 9 * side
    # Graphviz's triangle has its apex at the top of its box, and its base a quarter up.
    inset = _TRIANGLE * (0.5 if side.imag < -0.9 else 0.28)
    triangle = Shape(start + inset * side, _TRIANGLE, _TRIANGLE)
    return Course(Curve.between(start, end), label.at(middle), triangle)
