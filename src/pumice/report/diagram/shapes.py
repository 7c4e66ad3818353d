"""The boxes, ellipses and curves of a diagram."""

from typing import NamedTuple

import numpy as np
from wcwidth import wcswidth

from pumice.arrays import Array


class Shape(NamedTuple):
    """A variable, or the room that a text takes."""

    centre: complex
    width: float
    height: float
    round: bool = False

    def rim(self, direction: complex) -> complex:
        """Where a ray from the centre leaves the shape."""
        x, y = abs(direction.real) / self.width, abs(direction.imag) / self.height
        return self.centre + direction / (2 * (np.hypot(x, y) if self.round else max(x, y)))

    def port(self, towards: complex) -> complex:
        """Where an arrow joins. On a box it is at a side, clear of the boxes above and below."""
        direction = towards - self.centre
        if self.round:
            return self.rim(direction)
        rise = 0.45 * self.height * direction.imag / abs(direction)
        return self.centre + complex(np.copysign(self.width / 2, direction.real), rise)

    def covers(self, points: Array, margin: float = 0) -> int:
        """How many of the points lie in the shape's rectangle."""
        offsets = points - self.centre
        across, up = self.width / 2 + margin, self.height / 2 + margin
        return int(np.sum((np.abs(offsets.real) < across) & (np.abs(offsets.imag) < up)))

    def outline(self) -> Array:
        """Points spread over the shape's rectangle."""
        across = np.linspace(-0.5, 0.5, int(self.width / 4) + 2) * self.width
        up = np.linspace(-0.5, 0.5, int(self.height / 4) + 2) * self.height
        return self.centre + np.add.outer(across, 1j * up).ravel()


class Curve(NamedTuple):
    """A cubic Bézier curve."""

    start: complex
    first: complex
    second: complex
    end: complex

    def at(self, t: Array | float) -> Array:
        t = np.asarray(t)
        inner = 3 * t * (1 - t) * ((1 - t) * self.first + t * self.second)
        return (1 - t) ** 3 * self.start + inner + t**3 * self.end

    def points(self) -> Array:
        """About one for every three points of its length."""
        return self.at(np.linspace(0, 1, int(np.abs(np.diff(self)).sum() / 3) + 2))


def text_width(text: str, size: float) -> float:
    """Generous for Helvetica, since a wider font may stand in for it."""
    return 0.62 * size * max(wcswidth(text), len(text))
