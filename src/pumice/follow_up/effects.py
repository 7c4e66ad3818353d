"""Total, direct and indirect effects as functions of the estimates (Bollen, 1987).

An arrow is the derivative of one variable's equation by another variable. With a product it
depends on moderators: in y ~ b*x + c*x:w the arrow from x is b + cw. So arrows, and routes along
them, are polynomials in the parameters and the moderators.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise, product
from math import prod
from typing import NamedTuple

import numpy as np

from pumice.arrays import Array, diagonal, inverse_or_nan
from pumice.cache import cached_property
from pumice.inference.derived import Derived, Totals, standardized_variables
from pumice.model.structure import Structure
from pumice.model.table import PATH, ParameterTable
from pumice.syntax.statements import products

Point = Mapping[str, float]  # the moderators' values


class Term(NamedTuple):
    """The product of the parameters in these rows of the table and of these moderators."""

    rows: tuple[int, ...]
    moderators: tuple[str, ...] = ()


def _by(terms: Sequence[Term], name: str) -> list[Term]:
    """The derivative of a sum of terms by a moderator."""
    return [
        Term(rows, names[:i] + names[i + 1 :])
        for rows, names in terms
        for i, each in enumerate(names)
        if each == name
    ]


def _sum(terms: Sequence[Term], values: Array, at: Point, gradient: Array | None = None) -> Array:
    """A sum of terms at the values (..., rows). Its derivatives are added to ``gradient``."""
    total = np.zeros(values.shape[:-1])
    for rows, moderators in terms:
        weight, factors = prod(at[name] for name in moderators), values[..., list(rows)]
        total += weight * factors.prod(axis=-1)
        if gradient is not None:
            for i, row in enumerate(rows):
                gradient[row] += weight * np.delete(factors, i).prod()
    return total


@dataclass(frozen=True)
class Network:
    """All the arrows between a source and an outcome, among variables numbered from 0."""

    size: int
    source: int
    outcome: int
    arrows: Mapping[tuple[int, int], list[Term]]  # by head and tail
    has_loops: bool

    def matrix(self, values: Array, at: Point) -> Array:
        paths = np.zeros((*values.shape[:-1], self.size, self.size))
        for (head, tail), terms in self.arrows.items():
            paths[..., head, tail] = _sum(terms, values, at)
        return paths

    def total(self, values: Array, at: Point, gradient: Array | None) -> Array:
        """A cell of A = (I − B)⁻¹, whose derivative is A dB A."""
        effects = inverse_or_nan(np.eye(self.size) - self.matrix(values, at))
        if gradient is not None:
            for (head, tail), terms in self.arrows.items():
                _sum(terms, values, at, own := np.zeros_like(gradient))
                gradient += effects[self.outcome, head] * own * effects[tail, self.source]
        return effects[..., self.outcome, self.source]


@dataclass(frozen=True)
class Effect:
    """The sum of the ``terms``; or, with a ``network``, its total effect less that sum."""

    source: str
    outcome: str
    group: int
    kind: str
    terms: Sequence[Term] = ()
    network: Network | None = None
    via: tuple[str, ...] = ()
    moderator: str = ""  # of an index
    at: Point = field(default_factory=dict)

    @property
    def moderators(self) -> list[str]:
        """Those that its value depends on."""
        terms = self.terms
        if self.network:
            cancelled = () if self.network.has_loops else self.terms
            terms = [t for each in self.network.arrows.values() for t in each if t not in cancelled]
        return list(dict.fromkeys(name for term in terms for name in term.moderators))

    def value(self, values: Array, gradient: Array | None) -> Array:
        at = defaultdict(float, self.at)  # a moderator without a value cancels
        if self.network is None:
            return _sum(self.terms, values, at, gradient)
        less = None if gradient is None else np.zeros_like(gradient)
        found = self.network.total(values, at, gradient) - _sum(self.terms, values, at, less)
        if gradient is not None:
            gradient -= less
        return found

    def is_stable(self, values: Array) -> bool:
        """Whether the rounds of its feedback loops die out, so that they have a sum."""
        if self.network is None or not self.network.has_loops:
            return True
        paths = self.network.matrix(values, defaultdict(float, self.at))
        return bool(np.abs(np.linalg.eigvals(paths)).max() < 1)

    def conditional(self, levels: Mapping[str, Sequence[float]]) -> list["Effect"]:
        """The effect at every combination of its moderators' levels."""
        names = [name for name in levels if name in self.moderators]
        points = product(*(levels[name] for name in names))
        return [replace(self, at=dict(zip(names, point, strict=True))) for point in points]


@dataclass(frozen=True)
class PathDiagram:
    """A model's arrows. A product passes its effect to its parts, and mediates nothing."""

    table: ParameterTable

    @cached_property
    def arrows(self) -> dict[tuple[str, str], list[list[Term]]]:
        """By head and tail, the terms in each group."""
        table, formed = self.table, {str(p): p.parts for p in products(self.table.variables.all)}
        found: dict[tuple[str, str], list[list[Term]]] = {}
        for i in np.flatnonzero(table.cells.kind == PATH).tolist():
            row = table.rows[i]
            head, tail = row.ends
            if row.fixed == 0 or head in formed:
                continue
            whole = [Term((i,), tuple(formed.get(tail, ())))]
            slopes = {tail: [Term((i,))]} | {
                part: _by(whole, part) for part in formed.get(tail, ())
            }
            for name, terms in slopes.items():
                groups = found.setdefault((head, name), [[] for _ in range(table.groups)])
                groups[row.group] += terms
        return found

    @cached_property
    def names(self) -> list[str]:
        """The model's variables, and any that enter only as parts of products."""
        return list(dict.fromkeys([*self.table.variables.all, *(tail for _, tail in self.arrows)]))

    @cached_property
    def _reached(self) -> dict[str, set[str]]:
        """For each variable, itself and those that its arrows lead to."""
        reached = {name: {name} for name in self.names}
        for head, tail in self.arrows:
            for found in (each for each in reached.values() if tail in each):
                found |= reached[head]
        return reached

    def connects(self, source: str, outcome: str) -> bool:
        return source != outcome and outcome in self._reached[source]

    def routes(self, route: tuple[str, ...], outcome: str) -> Iterator[tuple[str, ...]]:
        """Every way from the end of this route to the outcome that meets no variable twice."""
        for head, tail in self.arrows:
            if tail == route[-1] and head not in route and outcome in self._reached[head]:
                longer = (*route, head)
                yield from [longer] if head == outcome else self.routes(longer, outcome)

    def effects(self, source: str, outcome: str, group: int, specific: bool) -> Iterator[Effect]:
        """The total effect and its parts."""
        network = self._network(source, outcome, group)
        direct = self._along((source, outcome), group) if (outcome, source) in self.arrows else []
        total = Effect(source, outcome, group, "total", network=network)
        yield total
        yield Effect(source, outcome, group, "direct", direct)
        if network.size == 2 and not network.has_loops:
            return
        yield replace(total, kind="total indirect", terms=direct)
        if not specific:
            return
        counted = list(direct)
        for route in (each for each in self.routes((source,), outcome) if len(each) > 2):
            terms = self._along(route, group)
            yield (each := Effect(source, outcome, group, "indirect", terms, via=route[1:-1]))
            for name in each.moderators:
                yield replace(each, kind="index", terms=_by(terms, name), moderator=name)
            counted += terms
        if network.has_loops:
            yield replace(total, kind="feedback", terms=counted)

    def _along(self, route: tuple[str, ...], group: int) -> list[Term]:
        steps = [self.arrows[head, tail][group] for tail, head in pairwise(route)]
        return [
            Term(sum((t.rows for t in terms), ()), sum((t.moderators for t in terms), ()))
            for terms in product(*steps)
        ]

    def _network(self, source: str, outcome: str, group: int) -> Network:
        reached = self._reached
        between = [
            name for name in self.names if name in reached[source] and outcome in reached[name]
        ]
        place = {name: i for i, name in enumerate(between)}
        inside = [(head, tail) for head, tail in self.arrows if head in place and tail in place]
        arrows = {
            (place[head], place[tail]): self.arrows[head, tail][group] for head, tail in inside
        }
        loops = any(tail in reached[head] for head, tail in inside)
        return Network(len(between), place[source], place[outcome], arrows, loops)


def as_derived(structure: Structure, effects: Sequence[Effect], kind: str | None) -> Derived:
    """The effects, if need be in standard deviations of their sources and outcomes."""

    def raw(values: Array, jacobian: Array | None) -> tuple[Array, Array]:
        if jacobian is None:
            return np.stack([each.value(values, None) for each in effects], -1), np.empty((0, 0))
        slopes = np.zeros((len(effects), len(values)))
        found = [each.value(values, row) for each, row in zip(effects, slopes, strict=True)]
        return np.array(found), slopes @ jacobian

    return raw if kind is None else _standardized(raw, structure, effects, kind)


def _standardized(
    raw: Derived, structure: Structure, effects: Sequence[Effect], kind: str
) -> Derived:
    table, chosen = structure.table, standardized_variables(structure, kind)
    names, groups = table.variables.all, np.array([each.group for each in effects])
    sources = [names.index(each.source) for each in effects]
    outcomes = [names.index(each.outcome) for each in effects]

    def standardize(values: Array, jacobian: Array | None) -> tuple[Array, Array]:
        (found, slopes), totals = raw(values, jacobian), Totals(structure, values)
        variances = np.where(chosen, diagonal(totals.cov), 1.0)
        deviations = np.sqrt(variances)
        ratios = deviations[..., groups, sources] / deviations[..., groups, outcomes]
        if jacobian is None:
            return found * ratios, slopes
        by_row = totals.variance_slopes(np.diag(chosen * 1.0))
        of_logs = by_row / (2 * variances[table.cells.group].T)
        relative = (of_logs[sources] - of_logs[outcomes]) * (groups[:, None] == table.cells.group)
        return found * ratios, ratios[:, None] * (slopes + found[:, None] * (relative @ jacobian))

    return standardize
