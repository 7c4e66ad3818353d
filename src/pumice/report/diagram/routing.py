"""Where arrows and estimates go. An estimate is written on its own line, clear of every other."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pumice.arrays import Array
from pumice.report.diagram.courses import Course, courses
from pumice.report.diagram.graph import Arrow
from pumice.report.diagram.placement import Places
from pumice.report.diagram.shapes import Curve, Shape, label_box
from pumice.report.diagram.sheet import Sheet

# What each fault of a course costs. Meeting another line costs 1 or 2.
_COLLISION, _NO_LABEL, _DISTURBANCE, _LATER_CHOICE, _POINT = 100, 30, 6, 0.15, 0.04


class Route(NamedTuple):
    """An arrow in its place. It has no ``label`` if there was no clear place for one.

    A ``detour`` is a path that was bent only to make room for its label.
    """

    arrow: Arrow
    curve: Curve
    label: Shape | None
    triangle: Shape | None
    detour: bool


def route(arrows: Sequence[Arrow], places: Places) -> list[Route]:
    """Paths come first, since they should be straight. The other arrows go around them."""
    router = _Router(arrows, places)
    paths = [i for i, arrow in enumerate(arrows) if arrow.is_path]
    for i in paths:
        router.draw_path(i)
    router.label(paths)
    for i in sorted(set(range(len(arrows))).difference(paths), key=router.turn):
        router.draw_around(i)
    router.label(range(len(arrows)))
    sheet, first = router.sheet, dict(router.sheet.courses)
    for i in range(len(arrows)):
        if i not in sheet.labels:
            router.redraw(i)
    return [
        Route(arrow, curve, sheet.labels.get(i), triangle, i in paths and curve != first[i].curve)
        for i, arrow in enumerate(arrows)
        for curve, _, triangle in [sheet.courses[i]]
    ]


class _Router:
    def __init__(self, arrows: Sequence[Arrow], places: Places) -> None:
        self.sheet = Sheet(places.shapes, len(arrows))
        self._arrows, self._places = arrows, places
        self._boxes = [label_box(arrow.text) for arrow in arrows]
        self._paths = {arrow.ends for arrow in arrows if arrow.is_path}

    def turn(self, i: int) -> tuple[int, float, int]:
        """Items' variances, then covariances from the shortest, then the other variances."""
        arrow, shapes = self._arrows[i], self._places.shapes
        start, end = arrow.ends
        stage = 1 if arrow.is_covariance else 0 if start in self._places.outward else 2
        length = round(abs(shapes[start].centre - shapes[end].centre))
        return stage, length - (arrow.row.op == "~1"), i

    def draw_path(self, i: int) -> None:
        """The least bent course that runs into no variable, or else into the fewest."""
        tried = []
        for course, points in self._courses(i):
            tried.append((self.sheet.collisions(course, points, self._arrows[i].ends), course))
            if not tried[-1][0]:
                break
        self.sheet.draw(i, min(tried, key=lambda each: each[0])[1])

    def draw_around(self, i: int) -> None:
        """The course with the least faults, and its label."""
        sheet, arrow = self.sheet, self._arrows[i]
        least, chosen = float("inf"), None
        for rank, (course, points) in enumerate(self._courses(i)):
            cost = _LATER_CHOICE * rank + _POINT * len(points) * arrow.is_covariance
            cost += (
                sheet.meetings(points) * (1 if arrow.is_covariance else 3) if cost < least else 0
            )
            if cost < least:
                cost += _COLLISION * sheet.collisions(course, points, arrow.ends)
            if cost < least:
                moved = sheet.disturbed(course, points)
                cost += sum(_NO_LABEL if sheet.courses[j].label else _DISTURBANCE for j in moved)
            if cost < least:
                cost += _NO_LABEL * (not len(self._spots(i, course, points)))
            if cost < least:
                least, chosen = cost, course
            if least <= _LATER_CHOICE * rank:
                break
        assert chosen is not None
        sheet.draw(i, chosen)
        self.label([i])

    def label(self, which: Sequence[int]) -> None:
        """Label those that are not, beginning with the ones that have the least choice."""
        waiting = [i for i in which if i not in self.sheet.labels]
        if len(waiting) > 1:
            waiting.sort(key=lambda i: len(self._own_spots(i)))
        for i in waiting:
            if len(spots := self._own_spots(i)):
                self.sheet.write(i, self._boxes[i].at(spots[0]))

    def redraw(self, i: int) -> None:
        """Move an arrow to a course that has room for its label and harms nothing, if any has."""
        sheet, ends = self.sheet, self._arrows[i].ends
        harmless = (
            course
            for course, points in self._courses(i)
            if not sheet.disturbed(course, points) and not sheet.collisions(course, points, ends)
            if len(self._spots(i, course, points))
        )
        former = sheet.erase(i)
        sheet.draw(i, next(harmless, former))
        self.label([i])

    def _courses(self, i: int) -> Iterator[tuple[Course, Array]]:
        for course in courses(self._arrows[i], self._places, self._paths):
            yield course, course.curve.points()

    def _own_spots(self, i: int) -> Array:
        course = self.sheet.courses[i]
        return self._spots(i, course, course.curve.points())

    def _spots(self, i: int, course: Course, points: Array) -> Array:
        return self.sheet.spots(i, course, points, self._boxes[i])
