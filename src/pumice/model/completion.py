"""Completing a model's statements into a parameter table, by lavaan's defaults."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from itertools import combinations, combinations_with_replacement

from pumice import limits
from pumice.errors import ModelError, suggestion
from pumice.model.bounds import stated_bounds, variance_bounds
from pumice.model.exploratory import ExploratoryDefaults
from pumice.model.groups import equalise, roles_by_block
from pumice.model.table import Parameter, ParameterTable, automatic_label
from pumice.model.thresholds import ResponseDefaults
from pumice.model.variables import Variables, find_variables
from pumice.options import TableOptions
from pumice.syntax.expressions import Expression, difference
from pumice.syntax.statements import (
    Constraint,
    Relation,
    Statements,
    pairs_within_levels,
    parameter_key,
)


def build_table(
    statements: Statements,
    options: TableOptions,
    groups: int = 1,
    categories: Mapping[str, int] | None = None,
) -> ParameterTable:
    """The table for so many groups. Without data, the text's thresholds give the ``categories``."""
    variables = find_variables(statements.relations)
    blocks = roles_by_block(statements, groups)
    counts = categories or {name: cuts + 1 for name, cuts in statements.thresholds.items()}
    ordinal = ResponseDefaults({n: counts[n] for n in variables.observed if n in counts}, options)
    exploratory = ExploratoryDefaults(statements, options, groups)
    rows: list[Parameter] = []
    modifiers: dict[int, dict] = {}
    for group in range(groups):
        if blocks or not group:
            roles = blocks[group] if blocks else variables
            defaults = _Defaults(statements.of_group(group), roles, options, ordinal, exploratory)
            _check_size(len(defaults.stated) + len(defaults.added), groups)
        for row, written in defaults.rows(group, groups):
            if written is not None:
                modifiers[len(rows)] = written
            rows.append(row)
    if ordinal.categories or any(r.op == "~*~" for r in statements.relations):
        for relation in statements.relations:
            ordinal.check(relation)
        rows = [
            r._replace(fixed=None, derived=True) if ordinal.is_derived(*r.key) else r for r in rows
        ]
    exploratory.open(rows, modifiers)
    _apply_equal(rows, modifiers)
    equalise(rows, variables, options)
    rotated = exploratory.link(rows, modifiers)
    _spread_fixed_values(rows)
    constraints = (
        *statements.constraints,
        *stated_bounds(rows, modifiers),
        *variance_bounds(rows, modifiers, variables, options.bounds),
        *_effect_codes(rows, options),
    )
    table = ParameterTable(
        tuple(rows),
        variables,
        groups,
        options.meanstructure,
        statements.definitions,
        constraints,
        blocks,
        rotated,
    )
    _check_names(table)
    if table.is_ordinal:
        _check_derived(table, ordinal)
    return table


def _check_size(rows: int, groups: int) -> None:
    if rows * groups > limits.PARAMETERS:
        raise ModelError(
            f"The model has {rows * groups:,} parameters and the limit is {limits.PARAMETERS:,}. "
            "Fit it in parts, or with fewer groups."
        )


def _covariances(pairs: Iterable[tuple[str, str]]) -> Iterator[tuple[str, str, str]]:
    return ((a, "~~", b) for a, b in pairs_within_levels(pairs))


def _added(
    variables: Variables, options: TableOptions, ordinal: ResponseDefaults
) -> Iterator[tuple[str, str, str]]:
    """The parameters that a model has without saying so, in lavaan's order."""
    yield from ordinal.thresholds()
    modelled = [name for name in variables.observed if name not in variables.predictors]
    for name in (*modelled, *variables.latent):
        yield name, "~~", name
    if options.auto_cov_lv_x:
        exogenous = [name for name in variables.latent if name not in variables.dependent]
        yield from _covariances(combinations(exogenous, 2))
    if options.auto_cov_y:
        final = variables.outcomes - variables.regressors - variables.indicators
        ordered = [name for name in (*variables.latent, *variables.observed) if name in final]
        yield from _covariances(combinations(ordered, 2))
    yield from _covariances(combinations_with_replacement(variables.predictors, 2))
    yield from ordinal.scales()
    if options.meanstructure:
        yield from ((name, "~1", "") for name in variables.all)


class _Defaults:
    """A group's rows: those that the text states, and those that the defaults add."""

    def __init__(
        self,
        relations: tuple[Relation, ...],
        variables: Variables,
        options: TableOptions,
        ordinal: ResponseDefaults,
        exploratory: ExploratoryDefaults,
    ) -> None:
        self.variables, self.options, self.ordinal = variables, options, ordinal
        loadings = [(r.lhs, r.rhs) for r in relations if r.op == "=~"]
        self.marker = dict(reversed(loadings))
        per_factor = Counter(factor for factor, _ in loadings)
        per_indicator = Counter(indicator for _, indicator in loadings)
        self.single = {i for f, i in loadings if f != i and per_factor[f] == per_indicator[i] == 1}
        self.stated = {parameter_key(r.lhs, r.op, r.rhs): r for r in relations}
        every = dict.fromkeys([*_added(variables, options, ordinal), *exploratory.covariances()])
        self.added = [term for term in every if parameter_key(*term) not in self.stated]
        # At level 1, whatever would only move a mean that level 2 models has a mean of zero.
        self.centred = variables.split | {f for f, i in loadings if i in variables.split}

    def rows(self, group: int, groups: int) -> list[tuple[Parameter, dict | None]]:
        """Level by level, each row with the modifiers that are written for it."""
        found: list[tuple[Parameter, dict | None]] = []
        for relation in self.stated.values():
            mine = _for_group(relation, group, groups)
            terms = relation.lhs, relation.op, relation.rhs
            fixed = mine["fixed"] if "fixed" in mine else self.value(*terms, group, user=True)
            label, start = mine.get("label") or "", mine.get("start")
            if "fixed" not in mine and None not in (fixed, start):
                fixed = start  # as in lavaan, it takes the place of a default's value
            row = Parameter(*terms, group, fixed, label, start, user=True)
            if relation.is_zero_loading:
                regressed = (relation.rhs, "~", relation.lhs) in self.stated
                row = row._replace(placeholder=regressed or relation.lhs == relation.rhs)
            found.append((row, mine))
        for lhs, op, rhs in self.added:
            exogenous = self.options.fixed_x and lhs in self.variables.predictors
            fixed = None if exogenous else self.value(lhs, op, rhs, group, user=False)
            found.append((Parameter(lhs, op, rhs, group, fixed, exogenous=exogenous), None))
        return sorted(found, key=lambda each: each[0].level) if self.variables.levels > 1 else found

    def value(self, lhs: str, op: str, rhs: str, group: int, user: bool) -> float | None:
        """What a parameter is fixed at when the model gives no value; None if it is free."""
        options = self.options
        if op == "=~":
            scaled_otherwise = options.std_lv or "loadings" in options.effect_coding
            is_marker = options.auto_fix_first and self.marker[lhs] == rhs and not scaled_otherwise
            return 1.0 if is_marker else None
        if not user and self.ordinal.covers(lhs, op, rhs):
            return self.ordinal.value(lhs, op, group)
        latent = lhs in self.variables.latent
        if user:
            return 1.0 if options.std_lv and latent and (op, rhs) == ("~~", lhs) else None
        if op == "~1" and lhs in self.centred:
            return 0.0
        if lhs in self.variables.predictors:
            return None
        if op == "~1":
            if not latent:
                return None if options.int_ov_free else 0.0
            coded = "intercepts" in options.effect_coding
            freed = options.int_lv_free or coded or self._linked(group, "intercepts", "means")
            return None if freed else 0.0
        if lhs != rhs:
            return 0.0 if options.orthogonal and latent and rhs in self.variables.latent else None
        if latent and options.std_lv:
            return None if self._linked(group, "loadings", "lv.variances") else 1.0
        unmeasured = options.auto_fix_single and lhs in self.single
        return None if options.auto_var and not unmeasured else 0.0

    def _linked(self, group: int, by: str, unless: str) -> bool:
        """Whether equalities tie this group's factors to the first group's scale or origin."""
        equal = self.options.group_equal
        return group > 0 and by in equal and unless not in equal


def _for_group(relation: Relation, group: int, groups: int) -> dict:
    for values in relation.modifiers.values():
        if len(values) not in (1, groups):
            raise ModelError(
                f"'{relation}' has a modifier for {len(values)} groups, and the data have "
                f"{groups}. Give one value for each group, and name their column with group=."
            )
    return {kind: values[group % len(values)] for kind, values in relation.modifiers.items()}


def _apply_equal(rows: list[Parameter], modifiers: dict[int, dict]) -> None:
    """Give a row with ``equal("name")`` and the row of that name one label."""
    for i, mine in modifiers.items():
        if not mine.get("equal"):
            continue
        wanted = "".join(mine["equal"].split())
        names = {"".join(row.name.split()): j for j, row in enumerate(rows)}
        names |= {row.label: j for j, row in enumerate(rows) if row.label}
        if wanted not in names:
            raise ModelError(
                f'equal("{mine["equal"]}") names no parameter of the model.'
                f'{suggestion(wanted, names)} Write it like equal("f=~x2").'
            )
        other = names[wanted]
        labels = [label for label in (rows[other].label, rows[i].label) if label]
        for j, row in enumerate(rows):
            if j in (i, other) or row.label in labels:
                rows[j] = row._replace(label=labels[0] if labels else rows[other].name)


def _spread_fixed_values(rows: list[Parameter]) -> None:
    """A label on a fixed parameter fixes every parameter that shares it."""
    values: dict[str, float] = {}
    for row in rows:
        if (
            row.label
            and row.fixed is not None
            and values.setdefault(row.label, row.fixed) != row.fixed
        ):
            raise ModelError(
                f"The parameters labelled '{row.label}' are to be equal, but they are fixed at "
                f"{values[row.label]:g} and {row.fixed:g}, a contradiction. Give them two labels."
            )
    for i, row in enumerate(rows):
        if row.label in values:
            rows[i] = row._replace(fixed=values[row.label])


def _effect_codes(rows: list[Parameter], options: TableOptions) -> Iterator[Constraint]:
    """A factor's loadings average 1 and their intercepts sum to 0, unless one is fixed."""
    if not options.effect_coding:
        return
    intercept = {(row.lhs, row.group): i for i, row in enumerate(rows) if row.op == "~1"}
    loadings: dict[tuple[str, int], list[int]] = {}
    for i, row in enumerate(rows):
        if row.op == "=~":
            loadings.setdefault((row.lhs, row.group), []).append(i)
    for (_, group), members in loadings.items():
        sums = [(members, len(members))] if "loadings" in options.effect_coding else []
        if "intercepts" in options.effect_coding and options.meanstructure:
            sums.append(([intercept[rows[i].rhs, group] for i in members], 0))
        for summed, total in sums:
            if all(rows[i].free for i in summed):
                labels = [automatic_label(i) for i in summed]
                left = Expression("sum", parts=tuple(Expression("name", n) for n in labels))
                slack = difference(left, Expression("number", total))
                yield Constraint("+".join(labels), "==", str(total), slack)


def _check_names(table: ParameterTable) -> None:
    taken = {row.label for row in table.rows}
    for definition in table.definitions:
        if definition.name in taken:
            raise ModelError(
                f"'{definition.name}' is defined with := but is already a label or a definition. "
                "Give it another name."
            )
        taken.add(definition.name)
    if table.definitions or table.constraints:
        table.uses([d.expression for d in table.definitions] + [c.slack for c in table.constraints])


def _check_derived(table: ParameterTable, ordinal: ResponseDefaults) -> None:
    """A row that follows from the others may have a label, but only for definitions to use."""
    uses = Counter(row.label for row in table.rows if row.label)
    constrained = {table.labels[n] for n in table.uses([c.slack for c in table.constraints])[0]}
    for i in table.derived.nonzero()[0].tolist():
        if uses[table.rows[i].label] > 1 or i in constrained:
            raise ordinal.not_a_parameter(table.rows[i].name)
