"""What a model says, statement by statement."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from pumice.syntax.expressions import Expression

Key = tuple[str, str, str]


class Product(str):
    """The name of a product of variables, such as ``x:w``. In back quotes that is a plain name."""

    @property
    def parts(self) -> list[str]:
        return self.split(":")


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

    def __str__(self) -> str:
        return f"{self.lhs} {self.op} {self.rhs}".strip()

    @property
    def is_zero_loading(self) -> bool:
        return self.op == "=~" and set(self.modifiers.get("fixed", ())) == {0}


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
