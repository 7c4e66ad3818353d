"""The parameter table: one row for each parameter of each group."""

from collections.abc import Mapping
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

import numpy as np

from pumice.arrays import Array, with_rows
from pumice.cache import cached_property
from pumice.errors import ModelError, listing, suggestion
from pumice.model.exploratory import Exploratory
from pumice.model.variables import Variables
from pumice.syntax.expressions import Dual, Expression, evaluate
from pumice.syntax.statements import (
    Between,
    Constraint,
    Definition,
    Key,
    level_of,
    parameter_key,
    plain,
)

PATH, COVARIANCE, INTERCEPT, THRESHOLD, SCALE = range(5)
_KINDS = {"=~": PATH, "~": PATH, "~~": COVARIANCE, "~1": INTERCEPT, "|": THRESHOLD, "~*~": SCALE}


class Parameter(NamedTuple):
    """A row of the table. Rows that share a label are held equal."""

    lhs: str
    op: str
    rhs: str
    group: int = 0
    fixed: float | None = None
    label: str = ""
    start: float | None = None
    exogenous: bool = False  # a moment of the fixed predictors, taken from the sample
    user: bool = False  # written in the model text
    derived: bool = False  # an ordinal variable's residual variance or scale, which the other sets
    placeholder: bool = False  # a zero loading that only declares a phantom variable
    exploratory: bool = False  # a loading of an efa() block

    @property
    def free(self) -> bool:
        return self.fixed is None and not (self.exogenous or self.derived)

    @property
    def key(self) -> Key:
        return parameter_key(self.lhs, self.op, self.rhs)

    @property
    def ends(self) -> tuple[str, str]:
        """The variable that a path points at, and the one it comes from; see `Cells`."""
        paired = self.op in ("=~", "~", "~~") and not self.placeholder
        other = self.rhs if paired else self.lhs
        return (other, self.lhs) if self.op == "=~" else (self.lhs, other)

    @property
    def name(self) -> str:
        """As lavaan names an unlabelled coefficient, such as ``f=~x2.g2`` or ``f=~x2.l2``."""
        block = f".g{self.group + 1}" if self.group else ""
        if isinstance(self.lhs, Between):
            return f"{self.lhs.plain}{self.op}{plain(self.rhs)}{block}.l2"
        return f"{self.lhs}{self.op}{self.rhs}{block}"

    @property
    def level(self) -> int:
        return level_of(self.lhs)


class Cells(NamedTuple):
    """Where each row of the table sits among the variables: arrays of shape (rows,).

    A path runs from ``source`` to ``target``. An intercept, a threshold and a scale factor have
    their variable as both, and so has a placeholder, which leaves its cell to the regression.
    """

    kind: Array
    target: Array
    source: Array
    group: Array


def automatic_label(row: int) -> str:
    """The label that every row answers to, as in lavaan."""
    return f".p{row + 1}."


@dataclass(frozen=True)
class ParameterTable:
    """A model with all its defaults written out."""

    rows: tuple[Parameter, ...]
    variables: Variables
    groups: int = 1
    meanstructure: bool = False
    definitions: tuple[Definition, ...] = ()
    constraints: tuple[Constraint, ...] = ()
    blocks: tuple[Variables, ...] = ()  # each group's own, if the groups have their own models
    exploratory: Exploratory | None = None  # the efa() blocks, which a rotation must identify

    def roles(self, group: int) -> Variables:
        return self.blocks[group] if self.blocks else self.variables

    def absent(self, group: int) -> list[int]:
        """The places of the variables that only other groups' models have."""
        names, own = self.variables.all, self.roles(group).all
        return [i for i, name in enumerate(names) if name not in own] if self.blocks else []

    @cached_property
    def categories(self) -> Array:
        """(p,) their number for each observed variable; 0 for a continuous one."""
        if not self.is_ordinal:
            return np.zeros(len(self.variables.observed), dtype=int)
        kind, target, _, group = self.cells
        cuts = np.bincount(
            target[(kind == THRESHOLD) & (group == 0)], minlength=len(self.variables.observed)
        )
        return cuts + (cuts > 0)

    def ordered_rows(self, kind: int, group: int) -> list[int]:
        """A group's thresholds or scale factors, variable by variable and from the lowest."""
        rows, target = (
            np.flatnonzero((self.cells.kind == kind) & (self.cells.group == group)),
            self.cells.target,
        )
        return sorted(rows.tolist(), key=lambda i: (target[i], self.rows[i].rhs.zfill(5)))

    @cached_property
    def derived(self) -> Array:
        return np.array([row.derived for row in self.rows], dtype=bool)

    @cached_property
    def is_ordinal(self) -> bool:
        return any(row.op == "|" for row in self.rows)

    @property
    def response_units(self) -> frozenset[str]:
        """What gives each ordinal variable its unit: the rows that follow from the others."""
        return frozenset(row.name for row in self.rows if row.derived and not row.group)

    @cached_property
    def cells(self) -> Cells:
        place = {name: i for i, name in enumerate(self.variables.all)}
        ends = [row.ends for row in self.rows]
        return Cells(
            np.array([_KINDS[row.op] for row in self.rows], dtype=np.intp),
            np.array([place[target] for target, _ in ends], dtype=np.intp),
            np.array([place[source] for _, source in ends], dtype=np.intp),
            np.array([row.group for row in self.rows], dtype=np.intp),
        )

    @cached_property
    def of_group(self) -> list[Array]:
        """The rows of each group."""
        if self.groups == 1:
            return [np.arange(len(self.rows))]
        ends = np.bincount(self.cells.group, minlength=self.groups).cumsum()
        return np.split(self.cells.group.argsort(kind="stable"), ends[:-1])

    @cached_property
    def free(self) -> Array:
        return np.array([row.free for row in self.rows], dtype=bool)

    def with_fixed(self, values: Array) -> Array:
        """The values (..., rows), with each fixed row at its own."""
        fixed = np.array([row.fixed for row in self.rows], dtype=float)
        return np.where(np.isnan(fixed), values, fixed)

    @cached_property
    def loadings(self) -> Array:
        return np.array([row.op == "=~" and row.fixed != 0 for row in self.rows], dtype=bool)

    @cached_property
    def exogenous(self) -> Array:
        return np.array([row.exogenous for row in self.rows], dtype=bool)

    @cached_property
    def fixed_predictors(self) -> Array:
        """Their positions among the observed variables."""
        return np.bincount(self.cells.target[self.exogenous]).nonzero()[0]

    @cached_property
    def longest_chain(self) -> int | None:
        """The most paths that follow each other head to tail; None if some form a circle."""
        paths = {row.ends for row in self.rows if _KINDS[row.op] == PATH and not row.placeholder}
        length = 0
        while paths:
            heads = {head for head, _ in paths}
            later = {(head, tail) for head, tail in paths if tail in heads}
            if len(later) == len(paths):
                return None
            paths, length = later, length + 1
        return length

    @cached_property
    def row_of(self) -> dict[tuple[Key, int], int]:
        """The row of each (key, group)."""
        return {(row.key, row.group): i for i, row in enumerate(self.rows)}

    @cached_property
    def labels(self) -> dict[str, int]:
        """The first row that each label, automatic name and ``f=~x2`` name refers to."""
        found = {automatic_label(i): i for i in range(len(self.rows))}
        found |= {row.name: i for i, row in enumerate(self.rows)}
        return found | {
            row.label: i for i, row in reversed(list(enumerate(self.rows))) if row.label
        }

    @cached_property
    def _definitions_in_order(self) -> dict[str, Expression]:
        """Each definition after those that it uses."""
        by_name = {d.name: d.expression for d in self.definitions}
        uses = {name: [n for n in e.names() if n in by_name] for name, e in by_name.items()}
        try:
            return {name: by_name[name] for name in TopologicalSorter(uses).static_order()}
        except CycleError as error:
            circle = listing(dict.fromkeys(error.args[1]))
            raise ModelError(f"The definition of {circle} is circular. Rewrite it.") from None

    def uses(self, expressions: list[Expression]) -> tuple[list[str], dict[str, Expression]]:
        """The labels that expressions rest on, and the definitions between, in working order."""
        wanted = {name for expression in expressions for name in expression.names()}
        for name, expression in reversed(self._definitions_in_order.items()):
            if name in wanted:
                wanted.update(expression.names())
        between = {n: e for n, e in self._definitions_in_order.items() if n in wanted}
        labels = sorted(wanted - between.keys())
        for label in labels:
            if label not in self.labels:
                known = [row.label for row in self.rows if row.label] + list(between)
                raise ModelError(
                    f"'{label}' is used in a definition or constraint, but no parameter has that "
                    f"label.{suggestion(label, known)} Attach it like y ~ {label}*x."
                )
        return labels, between

    def evaluate(
        self, expressions: list[Expression], values: Array, jacobian: Array | None = None
    ) -> tuple[Array, Array]:
        """Expressions (..., e) at the rows' values (..., rows), and their gradients (..., e, q).

        ``jacobian`` (rows, q) holds the gradients of the values; without it q is 0.
        """
        slopes = np.empty((len(self.rows), 0)) if jacobian is None else jacobian
        results = np.empty((*values.shape[:-1], len(expressions)))
        gradients = np.zeros((*results.shape, slopes.shape[1]))
        if expressions:
            labels, between = self.uses(expressions)
            rows: Mapping[str, int] = {label: self.labels[label] for label in labels}
            known = {label: Dual(values[..., i, None], slopes[i]) for label, i in rows.items()}
            for name, expression in between.items():
                known[name] = evaluate(expression, known)
            for i, expression in enumerate(expressions):
                results[..., i : i + 1], gradients[..., i, :] = evaluate(expression, known)
        return results, gradients

    def with_definitions(self, values: Array, jacobian: Array | None = None) -> tuple[Array, Array]:
        """The rows' values followed by the defined parameters, and likewise the Jacobian."""
        defined, slopes = self.evaluate([d.expression for d in self.definitions], values, jacobian)
        every = np.concatenate([values, defined], axis=-1)
        return every, slopes if jacobian is None else with_rows(jacobian, slopes)
