"""The ``level:`` and ``group:`` lines, which say where the formulas after them hold."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

from pumice.errors import listing
from pumice.syntax.source import Source
from pumice.syntax.statements import Relation, at_level

LEVELS = {"1": 1, "within": 1, "2": 2, "between": 2}


class Heading(NamedTuple):
    kind: str  # level or group
    label: str
    start: int  # its place in the text

    @classmethod
    def read(cls, text: str, start: int) -> "Heading":
        kind, label = text.split(":", 1)
        return cls(kind.strip().lower(), label.strip().strip("\"'`"), start)


@dataclass
class Blocks:
    """The headings of a text, and the ones that hold for the statement being read."""

    source: Source
    headings: list[Heading]
    current: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.groups = self._labels("group")
        names = self._labels("level")
        self.levels = {name: LEVELS.get(name.lower(), i + 1) for i, name in enumerate(names)}
        for heading in (each for each in self.headings if each.kind == "level"):
            if self.levels[heading.label] > 2 or heading.label.isdigit() > (
                heading.label in LEVELS
            ):
                problem = "Models of three or more levels are not supported"
                hint = "Use level: 1 and level: 2, with any higher units as groups or dummies."
                raise self.source.error(heading.start, problem, hint)

    def enter(self, heading: Heading) -> None:
        self.current[heading.kind] = heading.label

    @property
    def level(self) -> int:
        return self.levels.get(self.current.get("level", ""), 1)

    def placed(self, relation: Relation, start: int) -> Relation:
        """The relation in the current block."""
        if not self.headings:
            return relation
        for kind in {each.kind for each in self.headings} - self.current.keys():
            problem = f"This formula stands before the first '{kind}:' line"
            raise self.source.error(start, problem, "Move it into a block.")
        lhs, rhs = (at_level(name, self.level) for name in (relation.lhs, relation.rhs))
        return replace(relation, lhs=lhs, rhs=rhs, group=self.current.get("group"))

    def check(self, relations: list[Relation]) -> None:
        """Every group needs formulas, and with levels it needs them at both."""
        for group in self.groups or [None]:
            filled = {each.level for each in relations if each.group == group}
            where = "" if group is None else f" for group '{group}'"
            if empty := {1, 2} - filled if self.levels else ():
                problem = f"The model has no formula at level {listing(sorted(empty))}{where}"
                hint = "Write both levels. For free variances alone, write y ~~ y there."
                raise self.source.error(self.headings[0].start, problem, hint)
            if where and not filled:
                problem = f"The model has no formula{where}"
                raise self.source.error(self.headings[0].start, problem, "Write its model too.")

    def _labels(self, kind: str) -> tuple[str, ...]:
        return tuple(dict.fromkeys(each.label for each in self.headings if each.kind == kind))
