"""Runs such as ``x1 - x5`` in a formula, spelled out as the names from one end to the other."""

import re
from collections.abc import Callable, Sequence

from pumice import limits
from pumice.syntax.expressions import Expression
from pumice.syntax.source import Source

Between = Callable[[str, str], Sequence[str]]  # the names of a run; none if it is no run

_NUMBERED = re.compile(r"(.*?)([0-9]{1,9})")


def numbered(first: str, last: str) -> list[str]:
    """The run by the numbers that end the names, for when no data give an order."""
    low, high = _NUMBERED.fullmatch(first), _NUMBERED.fullmatch(last)
    if not (low and high and low[1] == high[1]):
        return []
    numbers = range(int(low[2]), int(high[2]) + 1)[: limits.VARIABLES + 1]
    names = [f"{low[1]}{number:0{len(low[2])}}" for number in numbers]
    return names if names[-1:] == [last] else []


def ends_only(first: str, last: str) -> list[str]:
    """For checking a text before its data are there."""
    return [first, last]


def spelled_out(
    source: Source, side: Expression, between: Between
) -> tuple[Expression, list[tuple[str, ...]]]:
    """A side of a formula with a term for each name of its runs, and those runs."""
    if side.kind != "sum":
        return side, []
    terms: list[Expression] = []
    runs = []
    for before, term in zip((None, *side.parts), side.parts, strict=False):
        if before is None or (term.kind, term.value) != ("call", "-"):
            terms.append(term)
            continue
        (last,) = term.parts
        plain = before.kind == last.kind == "name"
        if not (names := between(before.value, last.value) if plain else ()):
            raise source.error(
                term.start,
                "A formula cannot subtract a term, and this is no run of columns",
                "A run such as x1 - x5 has no modifiers, and follows the data's columns or, "
                "without data, the names' numbers. A negative fixed value is written + -1*x.",
            )
        terms += [last._replace(value=name) for name in names[1:]]
        runs.append(tuple(names))
    return side._replace(parts=tuple(terms)), runs
