"""What a model says, statement by statement."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Self

from pumice.cache import cached_property
from pumice.syntax.expressions import Expression

Key = tuple[str, str, str]


class Product(str):
    """The name of a product of variables, such as ``x:w``. In back quotes that is a plain name."""

    @property
    def parts(self) -> list[str]:
        return self.split(":")


class Between(str):
    """The name of a factor at level 2, or of a variable's between-cluster component.

    A two-level model is one path diagram over both levels' variables, so their names must differ.
    """

    plain: str

    def __new__(cls, plain: str) -> Self:
        name = super().__new__(cls, f"{plain} (between)")
        name.plain = plain
        return name

    def __getnewargs__(self) -> tuple[str]:
        return (self.plain,)


class _BetweenProduct(Between, Product):
    @property
    def parts(self) -> list[str]:
        return [Between(part) for part in self.plain.split(":")]


def at_level(name: str, level: int) -> str:
    if level == 1 or not name:
        return name
    return _BetweenProduct(name) if isinstance(name, Product) else Between(name)


def level_of(name: str) -> int:
    return 2 if isinstance(name, Between) else 1


def plain(name: str) -> str:
    """The name as it is written."""
    return name.plain if isinstance(name, Between) else name


def as_written(names: Iterable[str]) -> tuple[str, ...]:
    """The `plain` names, each once."""
    return tuple(dict.fromkeys(map(plain, names)))


def pairs_within_levels(pairs: Iterable[tuple[str, str]]) -> Iterator[tuple[str, str]]:
    return ((a, b) for a, b in pairs if level_of(a) == level_of(b))


def products(names: Iterable[str]) -> list[Product]:
    return [name for name in names if isinstance(name, Product)]


def parameter_key(lhs: str, op: str, rhs: str) -> Key:
    """What identifies a parameter within a group: ``a ~~ b`` and ``b ~~ a`` are the same."""
    return (rhs, op, lhs) if op == "~~" and rhs < lhs else (lhs, op, rhs)


@dataclass(frozen=True)
class Relation:
    """One term of a formula.

    ``op`` is ``=~``, ``~``, ``~~``, ``~1``, ``|`` or ``~*~``. ``modifiers`` maps ``fixed``,
    ``label``, ``equal``, ``start``, ``lower`` and ``upper`` to one value for all groups or one for
    each. ``NA`` is None.
    """

    lhs: str
    op: str
    rhs: str
    modifiers: dict[str, tuple] = field(default_factory=dict)
    group: str | None = None  # the label of its ``group:`` block

    def __str__(self) -> str:
        text = f"{plain(self.lhs)} {self.op} {plain(self.rhs)}".strip()
        return text + " (between)" * (self.level == 2)

    @property
    def level(self) -> int:
        return level_of(self.lhs)

    @property
    def is_zero_loading(self) -> bool:
        return self.op == "=~" and set(self.modifiers.get("fixed", ())) == {0}


def keys_at_levels(relation: Relation) -> list[Key]:
    """The parameters that a term can mean which was written outside the model."""
    lhs, op, rhs = relation.lhs, relation.op, relation.rhs
    return [parameter_key(at_level(lhs, level), op, at_level(rhs, level)) for level in (1, 2)]


@dataclass(frozen=True)
class Definition:
    """``name := expression``; ``text`` is the expression as written, without spaces."""

    name: str
    expression: Expression
    text: str

    def __str__(self) -> str:
        return f"{self.name} := {self.text}"


@dataclass(frozen=True)
class Constraint:
    """``lhs op rhs``, held as a slack that must be zero (``==``) or not negative (``<``, ``>``)."""

    lhs: str
    op: str
    rhs: str
    slack: Expression

    def __str__(self) -> str:
        return f"{self.lhs} {self.op} {self.rhs}"


@dataclass(frozen=True)
class Auxiliary:
    """An auxiliary variable, or the run of columns from ``first`` to ``last``."""

    first: str
    last: str | None = None

    def __str__(self) -> str:
        return self.first if self.last is None else f"{self.first} - {self.last}"


@dataclass(frozen=True)
class Statements:
    """All that a model says."""

    relations: tuple[Relation, ...] = ()
    definitions: tuple[Definition, ...] = ()
    constraints: tuple[Constraint, ...] = ()
    auxiliaries: tuple[Auxiliary, ...] = ()
    runs: tuple[tuple[str, ...], ...] = ()  # the names that each x1 - x5 of a formula stood for
    contested: tuple[Relation, ...] = ()  # given both NA and a value, of which the first holds
    exploratory: tuple[tuple[str, str], ...] = ()  # each factor of an efa() block, and that block
    blocks: tuple[str, ...] = ()  # the labels of any ``group:`` blocks, in the groups' order
    names_levels: bool = False  # whether the text has ``level:`` lines

    @cached_property
    def two_level(self) -> bool:
        return any(isinstance(relation.lhs, Between) for relation in self.relations)

    @property
    def groups(self) -> int:
        """How many the text speaks of, by blocks or by ``c(...)`` modifiers."""
        lengths = (len(values) for r in self.relations for values in r.modifiers.values())
        return len(self.blocks) or max(lengths, default=1)

    def of_group(self, group: int) -> tuple[Relation, ...]:
        if not self.blocks:
            return self.relations
        return tuple(each for each in self.relations if each.group == self.blocks[group])

    @property
    def has_intercepts(self) -> bool:
        return any(relation.op == "~1" for relation in self.relations)

    @property
    def thresholds(self) -> dict[str, int]:
        """The variables that the text gives thresholds, each with the number of its highest."""
        found: dict[str, int] = {}
        for relation in (each for each in self.relations if each.op == "|"):
            found[relation.lhs] = max(found.get(relation.lhs, 0), int(relation.rhs[1:]))
        return found

    def with_auxiliaries(self, names: Iterable[str]) -> "Statements":
        """These statements with more names in the auxiliary clause."""
        return replace(self, auxiliaries=(*self.auxiliaries, *map(Auxiliary, names)))
