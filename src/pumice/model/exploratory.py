"""Exploratory factors in a parameter table (Asparouhov and Muthén, 2009).

Every loading of an ``efa()`` block is free, and its factors have (residual) variances of 1. So the
table alone does not identify them: the rotation does. A block whose loadings equal an earlier one's
has its scale and rotation from there, and so free variances and covariances.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import TYPE_CHECKING, NamedTuple

from pumice.defaults.rotation import Rotation, resolve_rotation
from pumice.errors import ModelError, OptionError, listing
from pumice.options import TableOptions
from pumice.syntax.statements import Key, Statements, level_of

if TYPE_CHECKING:
    from pumice.model.table import Parameter


class FactorBlock(NamedTuple):
    """Factors that are rotated together, in one group."""

    name: str
    factors: tuple[str, ...]
    indicators: tuple[str, ...]
    group: int = 0

    def has(self, row: "Parameter") -> bool:
        """Whether the row is one of its loadings, variances or covariances."""
        within = row.op == "=~" or (row.op == "~~" and row.rhs in self.factors)
        return within and row.group == self.group and row.lhs in self.factors


@dataclass(frozen=True)
class Exploratory:
    """A *family* is a block, followed by those that have its loadings."""

    families: tuple[tuple[FactorBlock, ...], ...]
    rotation: Rotation

    @property
    def blocks(self) -> list[FactorBlock]:
        return [block for family in self.families for block in family]

    @property
    def mixed(self) -> list[str]:
        """The factors that share their block, and so have no indicators of their own."""
        several = (block for block in self.blocks if len(block.factors) > 1)
        return list(dict.fromkeys(factor for block in several for factor in block.factors))

    @property
    def conditions(self) -> int:
        """How many of the table's free parameters the rotation decides."""
        pairs = sum(len(list(combinations(first.factors, 2))) for first, *_ in self.families)
        return pairs if self.rotation.orthogonal else 2 * pairs

    @property
    def approximate(self) -> bool:
        """Whether bordered standard errors are in use, and differ from the delta method's.

        They standardize the loadings as if the factors were uncorrelated and there were one group.
        Row weights undo any standardization, and promax has no such errors.
        """
        rotation = self.rotation
        unweighted = rotation.std_ov and rotation.row_weights == "none"
        return (
            (rotation.se == "bordered" and unweighted)
            and rotation.name not in ("none", "promax")
            and any(
                len(first.factors) > 1
                and (not rotation.orthogonal or any(each.name == first.name for each in later))
                for first, *later in self.families
            )
        )

    def without(self, level: int) -> "Exploratory | None":
        """The blocks at the other level."""
        kept = (tuple(b for b in each if level_of(b.name) != level) for each in self.families)
        families = tuple(filter(None, kept))
        return Exploratory(families, self.rotation) if families else None

    def scaled(self, row: "Parameter") -> "Parameter":
        """The row, fixed if it sets the scale or the right angles of a family's first block."""
        if row.op != "~~" or not any(first.has(row) for first, *_ in self.families):
            return row
        return row._replace(fixed=_usual_value(row, self.rotation))


def _usual_value(row: "Parameter", rotation: Rotation) -> float | None:
    """What one of a block's rows is fixed at."""
    uncorrelated = row.op == "~~" and rotation.orthogonal
    return 1.0 if row.lhs == row.rhs else 0.0 if uncorrelated else None


class ExploratoryDefaults:
    """What a model's blocks change in its table."""

    def __init__(self, statements: Statements, options: TableOptions, groups: int) -> None:
        self.options, own = options, list(_blocks(statements))
        self.blocks = [block._replace(group=g) for g in range(groups) for block in own]
        self.rotation = resolve_rotation(options)
        if not own and (
            options.rotation or options.rotation_se or options.rotation_args is not None
        ):
            raise OptionError(
                "There is nothing to rotate. Write exploratory factors like "
                'efa("a")*f1 + efa("a")*f2 =~ x1 + x2 + ..., or leave out the rotation.'
            )
        if own and statements.blocks:
            raise ModelError(
                "Exploratory factors need the same model in every group. Leave out the group: "
                "lines, and write what differs with c()."
            )
        if own and options.effect_coding:
            raise OptionError(
                "Exploratory factors have variances of 1, so effect_coding cannot set their "
                "scales. Leave it out."
            )

    def covariances(self) -> Iterator[Key]:
        """A block's factors covary even if they are outcomes."""
        for block in (each for each in self.blocks if not each.group):
            yield from ((a, "~~", b) for a, b in combinations(block.factors, 2))

    def open(self, rows: list["Parameter"], modifiers: dict[int, dict]) -> None:
        """Free the loadings, and fix the variances and an orthogonal rotation's covariances."""
        for i in self._unvalued(self.blocks, rows, modifiers):
            row = rows[i]
            value = _usual_value(row, self.rotation)
            rows[i] = row._replace(fixed=value, exploratory=row.op == "=~")

    def link(self, rows: list["Parameter"], modifiers: dict[int, dict]) -> Exploratory | None:
        """Once the rows have their labels: find the families, and free their later blocks."""
        families = _families(self.blocks, rows)
        later = [block for _, *others in families for block in others]
        for i in self._unvalued(later, rows, modifiers):
            row = rows[i]
            kind = "lv.variances" if row.lhs == row.rhs else "lv.covariances"
            held = row.group > 0 and kind in self.options.group_equal
            if row.op == "~~" and not held:
                rows[i] = row._replace(fixed=None)
        return Exploratory(families, self.rotation) if families else None

    @staticmethod
    def _unvalued(
        blocks: Sequence[FactorBlock], rows: list["Parameter"], modifiers: dict[int, dict]
    ) -> list[int]:
        mine = (i for block in blocks for i, row in enumerate(rows) if block.has(row))
        stated = {i for i, given in modifiers.items() if "fixed" in given}
        return [i for i in mine if i not in stated or (rows[i].op == "=~" and rows[i].free)]


def _blocks(statements: Statements) -> Iterator[FactorBlock]:
    block_of = dict(statements.exploratory)
    indicators: dict[str, list[str]] = {}
    for relation in statements.relations:
        if relation.op == "=~" and relation.lhs in block_of:
            indicators.setdefault(relation.lhs, []).append(relation.rhs)
    for name in dict.fromkeys(block_of[factor] for factor in indicators):
        factors = tuple(factor for factor in indicators if block_of[factor] == name)
        items = tuple(dict.fromkeys(item for factor in factors for item in indicators[factor]))
        absent = [f"{f} =~ {item}" for f in factors for item in items if item not in indicators[f]]
        if absent:
            raise ModelError(
                f'The factors of efa("{name}") must all have the same indicators, and '
                f"{listing(absent)} is missing. Add it, or give the factor a block of its own."
            )
        if rotated := [item for item in items if item in block_of]:
            raise ModelError(
                f'{listing(rotated)} is an exploratory factor, so no indicator of efa("{name}"): '
                "each rotation would change the other. Make one of them confirmatory."
            )
        if len(factors) > len(items):
            raise ModelError(
                f'efa("{name}") has {len(factors)} factors for {len(items)} indicators. Use fewer.'
            )
        yield FactorBlock(name, factors, items)


def _families(
    blocks: Sequence[FactorBlock], rows: Sequence["Parameter"]
) -> tuple[tuple[FactorBlock, ...], ...]:
    """Blocks are of one family if their loadings share a label."""
    found: list[tuple[set[str], list[FactorBlock]]] = []
    for block in blocks:
        labels = {row.label for row in rows if row.label and row.op == "=~" and block.has(row)}
        kin = [each for each in found if each[0] & labels]
        members = sorted([block, *(b for _, theirs in kin for b in theirs)], key=blocks.index)
        found = [each for each in found if each not in kin]
        found.append((labels.union(*(theirs for theirs, _ in kin)), members))
    return tuple(tuple(members) for _, members in found)
