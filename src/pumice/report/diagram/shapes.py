"""The boxes, ellipses, curves and texts of a diagram."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from pumice.arrays import Array
from pumice.widths import screen_width

RIGHT, UP, LEFT, DOWN = 1 + 0j, 1j, -1 + 0j, -1j
NAME_SIZE, LABEL_SIZE = 12, 10
_STEP = 2.0  # between the points that stand for a curve
_T = np.linspace(0, 1, 40)
_BERNSTEIN = np.array([(1 - _T) ** 3, 3 * _T * (1 - _T) ** 2, 3 * _T**2 * (1 - _T), _T**3])
_EMS = dict.fromkeys(" .,:()fijlrt", 0.37) | dict.fromkeys("−=mwMW", 0.88) | {"*": 0.5}


def along(vector: complex, direction: complex) -> float:
    """The part of a vector that lies in a direction of length 1."""
    return (vector * direction.conjugate()).real


class Shape(NamedTuple):
    """A variable, or the room that a text takes."""

    centre: complex
    width: float
    height: float
    round: bool = False

    @property
    def corner(self) -> complex:
        """From the centre to the upper right."""
        return complex(self.width, self.height) / 2

    def at(self, centre: complex) -> "Shape":
        return self._replace(centre=complex(centre))

    def reach(self, side: complex) -> float:
        """From the centre to one of the four sides."""
        return abs(along(self.corner, side))

    def rim(self, direction: complex) -> complex:
        """Where a ray from the centre leaves the shape."""
        x, y = abs(direction.real) / self.width, abs(direction.imag) / self.height
        return self.centre + direction / (2 * (abs(complex(x, y)) if self.round else max(x, y)))

    def on(self, side: complex, shift: float) -> complex:
        """A point of a side, from one of its corners (-1) anticlockwise to the other (1)."""
        offset = side * self.reach(side) + 1j * side * shift * self.reach(1j * side)
        return self.rim(offset)

    def port(self, towards: complex, axis: complex) -> complex:
        """Where an arrow joins. On a box it is at an end of ``axis``, clear of the neighbours."""
        direction = towards - self.centre
        if self.round or abs(along(direction, axis)) < self.reach(axis) + 12:
            return self.rim(direction)
        side = axis if along(direction, axis) > 0 else -axis
        return self.on(side, 0.9 * along(direction, 1j * side) / abs(direction))


class Curve(NamedTuple):
    """Cubic Bézier curves end to end. Its label belongs near the ``share`` of its length."""

    controls: tuple[complex, ...]
    share: float = 0.51

    @classmethod
    def between(cls, start: complex, end: complex, bend: float = 0) -> "Curve":
        third, aside = (end - start) / 3, 1j * bend * (end - start)
        return cls((start, start + third + aside, end - third + aside, end))

    def points(self) -> Array:
        """At equal distances of at most `_STEP`."""
        pieces = [self.controls[i : i + 4] for i in range(0, len(self.controls) - 1, 3)]
        rough = (np.array(pieces) @ _BERNSTEIN).ravel()
        run = np.append(0, np.abs(rough[1:] - rough[:-1]).cumsum())
        count = int(run[-1] / _STEP) + 1
        return np.interp(np.arange(count + 1) * run[-1] / count, run, rough)


def span(points: Array) -> Shape:
    """The rectangle around the points."""
    (left, right), (low, high) = ((part.min(), part.max()) for part in (points.real, points.imag))
    return Shape(complex(left + right, low + high) / 2, float(right - left), float(high - low))


def bounds(shapes: Iterable[Shape]) -> Shape:
    """The rectangle around the shapes."""
    return span(np.array([each.centre + sign * each.corner for each in shapes for sign in (1, -1)]))


def within(offsets: Array, corners: Array | complex) -> Array:
    """Whether each offset from a rectangle's centre lies inside it."""
    return (np.abs(offsets.real) < corners.real) & (np.abs(offsets.imag) < corners.imag)


def text_box(text: str, size: float) -> Shape:
    """Generous for Helvetica, since a wider font may stand in for it."""
    lines = text.splitlines() or [""]
    return Shape(0j, size * max(sum(map(_ems, line)) for line in lines), 1.2 * size * len(lines))


def label_box(text: str) -> Shape:
    """That of an estimate, with the blank on each side of it."""
    return text_box("\n".join(f" {line} " for line in text.splitlines()), LABEL_SIZE)


def _ems(character: str) -> float:
    usual = 0.74 if character.isupper() else 0.63
    return _EMS.get(character, 1.05 if screen_width(character) == 2 else usual)
