"""What has been drawn so far, and so where another line or an estimate would be clear."""

from collections import Counter
from collections.abc import Collection, Mapping

import numpy as np

from pumice.arrays import Array
from pumice.report.diagram.courses import Course
from pumice.report.diagram.shapes import Shape, span, within

_CLEAR = 3.5 + 3.5j  # between an estimate and any line but its own
_AMPLE, _WORTH = 10 + 10j, 0.03  # up to this, a point more is worth this share of a line
_APART = 1 + 1j  # between an estimate and a variable or another estimate
_HEAD = 7 + 7j  # between an estimate and the ends of its line
_RUN = 48  # places along a line that are compared with their surroundings at once
_SQUARE = 5.0  # lines in the same square of this size are taken to meet


class Sheet:
    """Arrows are known by their numbers. A label on the sheet is always clear of all else."""

    def __init__(self, shapes: Mapping[str, Shape], arrows: int) -> None:
        self.courses: dict[int, Course] = {}
        self.labels: dict[int, Shape] = {}
        self._lines: dict[int, Array] = {}
        self._inked: Counter[complex] = Counter()
        self._index = {name: i for i, name in enumerate(shapes)}
        self._variables = _Rectangles(len(shapes))
        self._triangles, self._texts, self._spans = (_Rectangles(arrows) for _ in range(3))
        for i, shape in enumerate(shapes.values()):
            self._variables.put(i, shape)

    def draw(self, i: int, course: Course) -> None:
        """Add a line. The labels that it comes too close to are taken off."""
        points = course.curve.points()
        for other in self.disturbed(course, points):
            self._unlabel(other)
        self.courses[i], self._lines[i] = course, points
        self._inked.update(_squares(points))
        self._spans.put(i, span(points))
        self._triangles.put(i, course.triangle)

    def erase(self, i: int) -> Course:
        self._inked.subtract(_squares(self._lines.pop(i)))
        self._spans.put(i, None)
        self._triangles.put(i, None)
        self._unlabel(i)
        return self.courses.pop(i)

    def write(self, i: int, label: Shape) -> None:
        self.labels[i] = label
        self._texts.put(i, label)

    def _unlabel(self, i: int) -> None:
        self.labels.pop(i, None)
        self._texts.put(i, None)

    def disturbed(self, course: Course, points: Array) -> set[int]:
        """The labels in the way of a course."""
        found = set(self._texts.touched(points, _CLEAR))
        if course.triangle:
            found.update(self._texts.overlapped(course.triangle, _APART))
        return found

    def collisions(self, course: Course, points: Array, ends: Collection[str]) -> int:
        """How many variables and triangles a course runs into."""
        own = {self._index[name] for name in ends}
        count = len(set(self._variables.touched(points, 3 + 3j)) - own)
        count += len(set(self._variables.touched(points[3:-3], -1 - 1j)) & own)
        count += len(self._triangles.touched(points, 0j))
        if triangle := course.triangle:
            for solids in (self._variables, self._triangles):
                count += len(solids.overlapped(triangle, _APART))
            count += bool(within(self._near(triangle, -1) - triangle.centre, triangle.corner).any())
        return count

    def meetings(self, points: Array) -> int:
        """How much of a line crosses others or runs along them."""
        return sum(self._inked[square] > 0 for square in _squares(points))

    def spots(self, i: int, course: Course, points: Array, label: Shape) -> Array:
        """The clear places for a label, the best first: well clear, and at the curve's share."""
        if course.label:
            centres, faults = np.array([course.label.centre]), np.zeros(1)
        else:
            shares = np.arange(len(points)) / (len(points) - 1)
            kept = ~within(points[:, None] - points[[0, -1]], label.corner + _HEAD).any(axis=1)
            centres, faults = points[kept], np.abs(shares[kept] - course.curve.share)
        if not len(centres):
            return centres
        _, width, height, _ = around = span(centres)
        around = around._replace(width=width + label.width, height=height + label.height)
        for solids in (self._variables, self._triangles, self._texts):
            near = solids.overlapped(around, _APART)
            offsets, corners = centres[:, None] - solids.centres[near], solids.corners[near]
            hit = within(offsets, corners + label.corner + _APART)
            if course.label and solids is self._variables:
                hit &= solids.inside(_nearest(offsets, label.corner + _APART), near)
            faults[hit.any(axis=1)] = np.inf
        lines = self._near(around, i)
        runs = np.array_split(centres, len(centres) // _RUN + 1)
        room = np.concatenate([_room(run, label, lines) for run in runs])
        faults = np.where(room < _CLEAR.real, np.inf, faults - _WORTH * room)
        return centres[np.argsort(faults, kind="stable")[: np.isfinite(faults).sum()]]

    def _near(self, shape: Shape, but: int) -> Array:
        """The points of the other lines in and around a rectangle."""
        lines = [self._lines[j] for j in self._spans.overlapped(shape, _AMPLE) if j != but]
        points = np.concatenate([np.empty(0, complex), *lines])
        return points[within(points - shape.centre, shape.corner + _AMPLE)]


class _Rectangles:
    """Numbered shapes, which may be absent."""

    def __init__(self, count: int) -> None:
        self.centres, self.corners = np.full(count, complex(np.inf)), np.ones(count, complex)
        self._round = np.zeros(count, bool)

    def put(self, i: int, shape: Shape | None) -> None:
        self.centres[i] = shape.centre if shape else np.inf
        if shape:
            self.corners[i], self._round[i] = shape.corner, shape.round

    def overlapped(self, shape: Shape, margin: complex) -> Array:
        return within(self.centres - shape.centre, self.corners + shape.corner + margin).nonzero()[
            0
        ]

    def touched(self, points: Array, margin: complex) -> Array:
        """Those with any of the points inside."""
        if not len(points):
            return np.empty(0, int)
        near = self.overlapped(span(points), margin)
        return near[self.inside(points[:, None] - self.centres[near], near, margin).any(axis=0)]

    def inside(self, offsets: Array, which: Array, margin: complex = 0j) -> Array:
        corners = self.corners[which] + margin
        x, y = np.abs(offsets.real) / corners.real, np.abs(offsets.imag) / corners.imag
        return np.where(self._round[which], x * x + y * y, np.maximum(x, y)) < 1


def _room(centres: Array, label: Shape, points: Array) -> Array:
    """From a label at each centre to the nearest of the points, up to `_AMPLE`."""
    run = span(centres)
    near = points[within(points - run.centre, run.corner + label.corner + _AMPLE)]
    offsets = centres[:, None] - near
    across, up = np.abs(offsets.real) - label.width / 2, np.abs(offsets.imag) - label.height / 2
    return np.maximum(across, up).min(axis=1, initial=_AMPLE.real)


def _nearest(centres: Array, corner: complex) -> Array:
    """The point nearest to 0 of each rectangle, but for its signs."""
    x, y = np.abs(centres.real) - corner.real, np.abs(centres.imag) - corner.imag
    return np.maximum(x, 0) + 1j * np.maximum(y, 0)


def _squares(points: Array) -> set[complex]:
    return set(np.round(points / _SQUARE).tolist())
