"""The shifts of a sensitivity analysis, and where along them a conclusion turns."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from pumice.arrays import Array
from pumice.errors import OptionError
from pumice.options import as_list

_STEP = 0.125  # standard deviations, within which a confidence limit is as good as linear
_LARGEST = 10  # standard deviations


@dataclass(frozen=True)
class Shifts:
    """Steps at which all the variables move together. Each step is named by the first's shift."""

    moving: dict[str, Array]  # each (steps,), in the ascending order of the first
    held: dict[str, float]

    @classmethod
    def of(cls, shift: Any) -> "Shifts":
        if not isinstance(shift, Mapping) or not shift:
            raise OptionError(
                "shift must give variables and their shifts in standard deviations, such as "
                "shift={'y4': [-0.5, 0, 0.5]}."
            )
        given = {str(name): _numbers(name, values) for name, values in shift.items()}
        steps = max(map(len, given.values()))
        moving = {name: values for name, values in given.items() if len(values) == steps}
        if any(len(values) not in (1, steps) for values in given.values()):
            raise OptionError(
                "Several variables are shifted together, step by step, so their lists must be "
                "equally long. To shift one at a time, call sensitivity for each."
            )
        name, first = next(iter(moving.items()))
        if len(set(first)) < steps:
            raise OptionError(f"The shifts of '{name}' name the steps, so give each only once.")
        held = {name: float(values[0]) for name, values in given.items() if name not in moving}
        return cls({name: values[first.argsort()] for name, values in moving.items()}, held)

    @property
    def names(self) -> list[str]:
        return [*self.moving, *self.held]

    @property
    def steps(self) -> list[float]:
        return self.moving[self.names[0]].tolist()

    def at(self, step: float) -> dict[str, float]:
        """Each variable's shift, linear between the steps. Unless given, step 0 moves nothing."""
        found = {}
        for name, values in self.moving.items():
            known = {0.0: 0.0} | dict(zip(self.steps, values, strict=True))
            found[name] = float(np.interp(step, *np.transpose(sorted(known.items()))))
        return found | self.held

    def distance(self, one: float, other: float) -> float:
        here, there = self.at(one), self.at(other)
        return max(abs(here[name] - there[name]) for name in here)


def conclusions(limits: Array) -> Array:
    """1 for an interval (2, ...) above zero, −1 for one below, and 0 for one that holds it."""
    return (limits[0] > 0).astype(int) - (limits[1] < 0)


def turning_points(shifts: Shifts, side: int, limits_at: Callable[[float], Array]) -> Array:
    """(rows,) the first step from 0 to one ``side`` (±1) at which each conclusion changes.

    ``limits_at`` gives the confidence limits (2, rows), with NaN where there are none. The two
    steps around a change are bisected until they are close, and the limit is interpolated there.
    """
    start = limits_at(0.0)
    before, found = conclusions(start), np.full(start.shape[1], np.nan)
    outwards = sorted((step for step in shifts.steps if side * step > 0), key=abs)
    for row in np.flatnonzero(start[0] < start[1]):
        near, far = 0.0, None
        ahead = list(outwards)
        while ahead:
            step = ahead.pop(0)
            limits = limits_at(step)[:, row]
            if np.isnan(limits).any():
                continue
            if conclusions(limits) == before[row]:
                near = step
            else:
                far, ahead = step, []
            if far is not None and shifts.distance(near, far) > _STEP:
                ahead = [(near + far) / 2]
        if far is not None:
            inner, outer = limits_at(near)[:, row], limits_at(far)[:, row]
            crossing = int((before[row] or conclusions(outer)) < 0)
            share = inner[crossing] / (inner[crossing] - outer[crossing])
            found[row] = near + share * (far - near)
    return found


def _numbers(name: object, values: Any) -> Array:
    items = as_list(values)
    if not items or not all(isinstance(x, Real) and abs(float(x)) <= _LARGEST for x in items):
        raise OptionError(
            f"The shifts of '{name}' must be numbers between -{_LARGEST} and {_LARGEST}, such as "
            f"[-0.5, 0, 0.5], not {values!r}. They are in standard deviations, not in its units."
        )
    return np.array(items, dtype=float)
