"""The arguments of `Fit.diagram`."""

from collections.abc import Mapping
from numbers import Real
from typing import Any, NamedTuple

from pumice.errors import OptionError
from pumice.options import check_count, check_flag, choose
from pumice.report.diagram.graph import DIRECTIONS


class DiagramOptions(NamedTuple):
    """See `Fit.diagram`."""

    standardized: bool
    stars: bool
    se: bool
    digits: int
    names: Mapping[str, str] | None
    indicators: bool
    variances: bool | str
    covariances: bool | str
    intercepts: bool
    means: bool
    cutoff: float
    auxiliary: bool | str
    group: Any
    level: int | str | None
    direction: str | None
    positions: Any

    def checked(self) -> "DiagramOptions":
        """With each in its one spelling."""
        for name in ("standardized", "stars", "se", "indicators", "means"):
            check_flag(name, getattr(self, name))
        if not (isinstance(self.cutoff, Real) and 0 <= self.cutoff <= 1):
            raise OptionError(f"cutoff must lie between 0 and 1, such as 0.3, not {self.cutoff!r}.")
        if self.direction is not None and self.positions is not None:
            raise OptionError("positions already gives the direction. Leave out one of the two.")
        if not isinstance(self.auxiliary, str):
            check_flag("auxiliary", self.auxiliary)
        direction = "right" if self.direction is None else self.direction
        return self._replace(
            digits=check_count("digits", self.digits, 0, 15),
            variances=_flag_or("variances", self.variances, "free"),
            covariances=_flag_or("covariances", self.covariances, "free", "all"),
            auxiliary=_flag_or("auxiliary", self.auxiliary, "box"),
            direction=choose("direction", direction, tuple(DIRECTIONS)),
        )


def _flag_or(name: str, value: object, *words: str) -> bool | str:
    return choose(name, value, words) if isinstance(value, str) else bool(value)
