"""The two sides of a formula, read as variables and their modifiers."""

import math
import re
from typing import Any

from pumice import limits
from pumice.syntax.expressions import FUNCTIONS, Expression, evaluate
from pumice.syntax.source import Source
from pumice.syntax.statements import Relation

_NAMED_MODIFIERS = ("label", "equal", "start", "lower", "upper")
_NOT_BUILT = {
    "rv": "Random slopes, rv(),",
    "prior": "Priors, prior(),",
}
_INFINITY = "Inf"
_ITSELF = "\n"  # no variable's name: as in lavaan, p =~ 0 is held as p =~ 0*p


def terms(side: Expression) -> tuple[Expression, ...]:
    return side.parts if side.kind == "sum" else (side,)


def read_formula(source: Source, left: Expression, op: str, right: Expression) -> list[Relation]:
    """Every relation that ``left op right`` states."""
    _refuse_unbuilt(source, left, right)
    for term in terms(left):
        if term.kind != "name":
            hint = "Only variable names joined by + stand on the left; modifiers go on the right."
            raise source.error(term.start, "Expected a variable name", hint)
    read = [_read_term(source, op, term) for term in terms(right)]
    for term, (_, name, _) in zip(terms(right), read, strict=True):
        if op == "|" and not re.fullmatch("t[1-9][0-9]{0,3}", name):
            hint = "Thresholds are t1, t2 and so on, as in u | t1 + a*t2."
            raise source.error(term.start, "Expected a threshold", hint)
        if op == "~*~" and any(each.value != name for each in terms(left)):
            hint = "A scale factor has one variable on both sides, as in u ~*~ NA*u."
            raise source.error(term.start, "Expected the variable on the left", hint)
    return [
        Relation(name.value, kind, name.value if rhs == _ITSELF else rhs, modifiers)
        for name in terms(left)
        for kind, rhs, modifiers in read
    ]


def merged(known: dict[str, tuple], added: dict[str, tuple]) -> dict[str, tuple] | None:
    """Two sets of modifiers as one, or None if they disagree."""
    if any(known.get(kind, values) != values for kind, values in added.items()):
        return None
    return known | added


def first_holds(known: dict[str, tuple], added: dict[str, tuple]) -> dict[str, tuple] | None:
    """`merged`, for a term that is repeated with NA in one place and a value in the other.

    As in lavaan the first holds, and a value after NA is a start value.
    """
    first, second = known.get("fixed", ()), added.get("fixed", ())
    groups = max(len(first), len(second))
    if not (groups and {len(first), len(second)} <= {1, groups}):
        return None
    pairs = [(first[g % len(first)], second[g % len(second)]) for g in range(groups)]
    if any(a != b and None not in (a, b) for a, b in pairs):
        return None
    both = merged(known, added | {"fixed": first})
    starts = tuple(b if a is None else None for a, b in pairs)
    return both and ({"start": starts} if set(starts) != {None} else {}) | both


def check_arithmetic(source: Source, expression: Expression) -> None:
    """Refuse whatever is not numbers, labels and the known functions."""
    for node in expression.walk():
        if node.kind == "text":
            raise source.error(node.start, "Quoted text in an expression", "Remove the quotes.")
        if node.kind == "call" and node.value not in FUNCTIONS:
            known = ", ".join(name for name in FUNCTIONS if name.isalnum())
            raise source.error(node.start, f"Unknown function '{node.value}'", f"Use {known}.")
        if node.kind == "call" and len(node.parts) != 1:
            raise source.error(node.start, f"{node.value}() takes one argument", "Remove the rest.")


def _refuse_unbuilt(source: Source, *sides: Expression) -> None:
    for node in (node for side in sides for node in side.walk()):
        if node.kind == "call" and node.value in _NOT_BUILT:
            problem = f"{_NOT_BUILT[node.value]} are not supported"
            raise source.error(node.start, problem, "Remove the modifier, or use lavaan.")


def _read_term(source: Source, op: str, term: Expression) -> tuple[str, str, dict[str, tuple]]:
    if term.kind == "call" and term.value == "-":
        hint = "Join terms with +. A negative fixed value is written + -1*x."
        raise source.error(term.start, "A formula cannot subtract a term", hint)
    *factors, variable = term.parts if term.kind == "product" else (term,)
    modifiers = _read_modifiers(source, factors)
    if variable.kind == "name":
        return op, variable.value, modifiers
    if op == "~" and variable.kind == "number" and variable.value == 1:
        return "~1", "", modifiers
    if op == "~" and variable.kind == "number" and variable.value == 0:
        return "~1", "", modifiers or {"fixed": (0.0,)}
    if op == "=~" and variable.kind == "number" and variable.value == 0 and not modifiers:
        return op, _ITSELF, {"fixed": (0.0,)}
    hint = "A term ends in a variable, with its modifiers in front: 0.5*x. An intercept is y ~ 1."
    raise source.error(variable.start, "Expected a variable name", hint)


def _read_modifiers(source: Source, factors: list[Expression]) -> dict[str, tuple]:
    joined: list[Expression] = []
    for factor in factors:  # 1/3*x has one modifier, not two
        if joined and factor.kind == "call" and factor.value == "/":
            dividend = joined.pop()
            factor = Expression("product", None, (dividend, factor), dividend.start, factor.end)
        joined.append(factor)
    modifiers: dict[str, tuple] = {}
    for factor in joined:
        both = merged(modifiers, _read_modifier(source, factor))
        if both is None:
            hint = "Give a term one fixed value and one label at most."
            raise source.error(factor.start, "This modifier contradicts the one before it", hint)
        modifiers = both
    return modifiers


def _read_modifier(source: Source, node: Expression) -> dict[str, tuple]:
    if node.kind == "call" and node.value in _NAMED_MODIFIERS:
        items = [item for part in node.parts for item in _per_group(source, part)]
        read = _label if node.value in ("label", "equal") else _number
        return {node.value: tuple(None if _is_na(item) else read(source, item) for item in items)}
    items = _per_group(source, node)
    labels = tuple(_label(source, item) if _is_label(item) else None for item in items)
    values = tuple(
        None if _is_label(item) or _is_na(item) else _number(source, item, finite=True)
        for item in items
    )
    modifiers: dict[str, tuple[Any, ...]] = {"label": labels} if any(labels) else {}
    if not any(map(_is_label, items)) or any(value is not None for value in values):
        modifiers["fixed"] = values
    return modifiers


def _per_group(source: Source, node: Expression) -> list[Expression]:
    """The items of ``c()`` and ``rep()``, or the one value."""
    if node.kind != "call" or node.value not in ("c", "rep"):
        return [node]
    if node.value == "c":
        return [item for part in node.parts for item in _per_group(source, part)]
    items, count = _per_group(source, node.parts[0]), node.parts[-1]
    way = count.value if count.kind == "call" and count.value in ("times=", "each=") else ""
    times = _number(source, count.parts[0] if way else count) if len(node.parts) == 2 else 0.0
    if not (times.is_integer() and 1 <= times * len(items) <= limits.GROUPS):
        hint = 'Write it like rep("a", 2)*x, which gives one item for each group.'
        raise source.error(node.start, "rep() takes values and how often to repeat them", hint)
    if way == "each=":
        return [item for item in items for _ in range(int(times))]
    return items * int(times)


def _is_na(node: Expression) -> bool:
    return node.kind == "name" and node.value == "NA"


def _is_label(node: Expression) -> bool:
    return node.kind in ("name", "text") and not _is_na(node)


def _label(source: Source, node: Expression) -> str:
    if not _is_label(node):
        raise source.error(node.start, "Expected a label", 'Write it like label("b")*x.')
    return node.value


def _number(source: Source, node: Expression, finite: bool = False) -> float:
    check_arithmetic(source, node)
    if set(node.names()) - {_INFINITY}:
        hint = "A modifier is a number, NA or a label. Relate labels by a constraint: a == 2*b."
        raise source.error(node.start, "Expected a number", hint)
    infinity = evaluate(Expression("number", math.inf), {})
    value = float(evaluate(node, {_INFINITY: infinity}).value)
    if math.isnan(value) or (finite and math.isinf(value)):
        raise source.error(node.start, "This is not a finite number", "Write a plain number.")
    return value
