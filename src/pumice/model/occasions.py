"""Which of a model's variables are one factor, or one item, on several occasions."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

from pumice.cache import cached_property
from pumice.errors import ModelError, OptionError, listing, suggestion
from pumice.model.variables import Variables
from pumice.syntax.statements import Key, Relation, Statements, parameter_key

_EXAMPLE = "such as {'mood': ['mood1', 'mood2']}"


@dataclass(frozen=True)
class Occasions:
    """Each series lists a factor's or an item's names. Without any, nothing is repeated."""

    factors: tuple[tuple[str, ...], ...] = ()
    items: tuple[tuple[str, ...], ...] = ()

    @classmethod
    def of(cls, given: Any, statements: Statements, variables: Variables) -> "Occasions":
        """Items that ``given`` does not list are matched by their order in the formulas."""
        series = _checked(given, variables)
        factors = [names for names in series if names[0] in variables.latent]
        items = [names for names in series if names not in factors]
        if not any(len(names) > 1 for names in factors):
            raise OptionError(f"occasions must list a factor on two or more occasions, {_EXAMPLE}.")
        for names in factors:
            matched = {name for each in (*factors, *items) for name in each}
            loadings = [r for r in statements.relations if r.op == "=~" and r.rhs not in matched]
            left = [[r.rhs for r in loadings if r.lhs == factor] for factor in names]
            if len(set(map(len, left))) > 1 or len({n for each in left for n in each}) < sum(
                map(len, left)
            ):
                raise ModelError(
                    f"The indicators of {listing(names)} cannot be matched by their order. List "
                    "each item in occasions too, as in 'sad': ['sad1', 'sad2'], and one that was "
                    "asked once as 'tired': ['tired1']."
                )
            items += zip(*left, strict=True)
        return cls(*(tuple(names for names in each if len(names) > 1) for each in (factors, items)))

    @cached_property
    def _first(self) -> dict[str, str]:
        return {name: names[0] for names in (*self.factors, *self.items) for name in names}

    def first(self, key: Key) -> Key:
        """The same parameter on the first occasion."""
        lhs, op, rhs = key
        if op == "=~" and not (lhs in self._first and rhs in self._first):
            return key
        if op == "~" or (op == "~~" and lhs != rhs):
            return key
        return self._first.get(lhs, lhs), op, rhs if op == "|" else self._first.get(rhs, rhs)

    def with_covariances(self, statements: Statements) -> Statements:
        """The model, in which an item's residuals covary unless it says otherwise."""
        stated = {parameter_key(r.lhs, r.op, r.rhs) for r in statements.relations}
        pairs = [pair for names in self.items for pair in combinations(names, 2)]
        added = [Relation(a, "~~", b) for a, b in pairs if parameter_key(a, "~~", b) not in stated]
        return replace(statements, relations=(*statements.relations, *added))


def _checked(given: Any, variables: Variables) -> list[tuple[str, ...]]:
    lists: Any = given.values() if isinstance(given, Mapping) else [None]
    if not all(isinstance(names, list | tuple) and names for names in lists):
        raise OptionError(f"occasions must be a dict of lists of names, {_EXAMPLE}.")
    series = [tuple(map(str, names)) for names in lists]
    for fault in _faults(series, variables):
        raise OptionError(f"occasions {fault}")
    return series


def _faults(series: Sequence[tuple[str, ...]], variables: Variables) -> Iterator[str]:
    every, known = (
        [name for names in series for name in names],
        {*variables.latent, *variables.indicators},
    )
    for name in every:
        if name not in known:
            yield f"names '{name}', which is no factor or indicator.{suggestion(name, known)}"
        if every.count(name) > 1:
            yield f"names '{name}' twice. Name it once."
    for names in series:
        if len({name in variables.latent for name in names}) > 1:
            yield f"mixes factors and items in {listing(names)}. Give each a list of its own."
