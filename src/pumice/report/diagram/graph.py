"""What a diagram shows: variables, and the parameters between them."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from pumice.cache import cached_property
from pumice.model.table import Parameter

Path = tuple[str, str]  # from, to


class Arrow(NamedTuple):
    """A parameter with the text to write on it, and the size of its standardized estimate."""

    row: Parameter
    text: str = ""
    strength: float = 0.0

    @property
    def ends(self) -> Path:
        """From and to. A variance or an intercept has its variable as both."""
        row = self.row
        return (row.rhs, row.lhs) if row.op == "~" else (row.lhs, row.rhs or row.lhs)

    @property
    def is_path(self) -> bool:
        return self.row.op in ("=~", "~")

    @property
    def is_covariance(self) -> bool:
        return self.row.op == "~~" and self.row.lhs != self.row.rhs


class Panel(NamedTuple):
    """One group's part of a diagram."""

    title: str
    variables: Collection[str]
    arrows: Sequence[Arrow]


@dataclass(frozen=True)
class Graph:
    """``arrows`` are those of all panels together. ``names`` leaves out the auxiliaries."""

    names: Sequence[str]
    latent: Collection[str]
    arrows: Sequence[Arrow]
    auxiliaries: Sequence[str] = ()
    shown_as: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def paths(self) -> list[Path]:
        return list(dict.fromkeys(arrow.ends for arrow in self.arrows if arrow.is_path))

    @cached_property
    def regressions(self) -> list[Path]:
        return list(dict.fromkeys(arrow.ends for arrow in self.arrows if arrow.row.op == "~"))

    @cached_property
    def loadings(self) -> dict[str, dict[str, Arrow]]:
        """By factor and then by indicator."""
        found: dict[str, dict[str, Arrow]] = {}
        for arrow in self.arrows:
            if arrow.row.op == "=~":
                found.setdefault(arrow.row.lhs, {}).setdefault(arrow.row.rhs, arrow)
        return found

    @cached_property
    def items(self) -> dict[str, list[str]]:
        """The observed indicators that cause nothing, with their factors."""
        found: dict[str, list[str]] = {}
        inner = {*self.latent, *(source for source, _ in self.paths)}
        for factor, name in self.paths:
            if name not in inner and name in self.loadings.get(factor, ()):
                found.setdefault(name, []).append(factor)
        return found

    @cached_property
    def structural(self) -> list[str]:
        """The other variables."""
        return [name for name in self.names if name not in self.items]


class Plan(NamedTuple):
    """Variables on a grid, as column + row·i. Items without a cell go beside their factors."""

    cells: Mapping[str, complex]
    sides: Mapping[str, complex] = {}  # on which a factor has its items, if that is decided
    general: str | None = None  # a factor without a cell, which faces the others across the items
    flow: complex = 1 + 0j  # the way that regressions run
    over_time: bool = False  # then loadings run across the flow

    def turned(self, direction: str) -> "Plan":
        """A plan from left to right, made to run in another direction."""
        across, up = DIRECTIONS[direction]

        def turn(points: Mapping[str, complex]) -> dict[str, complex]:
            return {name: z.real * across + z.imag * up for name, z in points.items()}

        return self._replace(cells=turn(self.cells), sides=turn(self.sides), flow=across)


# Where right and up come to point.
DIRECTIONS = {"right": (1 + 0j, 1j), "down": (-1j, -1), "left": (-1 + 0j, 1j), "up": (1j, -1)}
