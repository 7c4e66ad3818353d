"""The plan that a user gives as a grid of names."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from pumice.errors import OptionError, listing, suggestion
from pumice.report.diagram.graph import Graph, Plan
from pumice.report.diagram.layers import free_sides
from pumice.report.diagram.shapes import DOWN, RIGHT

_EMPTY = (None, "", ".")


def given_plan(graph: Graph, positions: Any, known: Collection[str]) -> Plan:
    """``known`` has all of the model's variables. Those that are not drawn leave empty cells."""
    named = [
        (str(name), complex(x, -y))
        for y, row in enumerate(_rows(positions))
        for x, name in enumerate(row)
        if name not in _EMPTY
    ]
    for name, times in Counter(name for name, _ in named).items():
        if name not in known:
            raise OptionError(
                f"positions names '{name}', which is not in the model.{suggestion(name, known)}"
            )
        if times > 1:
            raise OptionError(f"positions names '{name}' more than once. Give it one cell.")
    drawn = {*graph.names, *graph.auxiliaries}
    cells = {name: cell for name, cell in named if name in drawn}
    if absent := [name for name in graph.structural if name not in cells]:
        raise OptionError(
            f"positions has no cell for {listing(absent)}. Only indicators may be left out."
        )
    steps = [cells[b] - cells[a] for a, b in graph.paths if a in cells and b in cells]
    downward = sum(not step.imag for step in steps) < sum(not step.real for step in steps)
    downward |= bool(steps) and all(step.imag for step in steps) and not all(s.real for s in steps)
    return Plan(cells, free_sides(graph, cells), flow=DOWN if downward else RIGHT)


def _rows(positions: Any) -> list[list[Any]]:
    if isinstance(positions, str):
        return [_words(line) for line in re.split(r"[\n;]", positions.strip())]
    if isinstance(positions, Iterable) and not isinstance(positions, Mapping):
        rows = [_words(row) if isinstance(row, str) else row for row in positions]
        if all(isinstance(row, Iterable) for row in rows):
            return [list(row) for row in rows]
    raise OptionError(
        "positions must be a grid of names with '.' for an empty cell: text such as "
        "'. m .; x . y', or a list of rows."
    )


def _words(line: str) -> list[str]:
    return [quoted or bare for quoted, bare in re.findall(r"`([^`]+)`|(\S+)", line)]
