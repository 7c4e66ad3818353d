"""The plan of a model without waves: causes to the left of their effects."""

from collections.abc import Mapping, Sequence
from statistics import fmean

from pumice.report.diagram.graph import Graph, Path, Plan
from pumice.report.diagram.shapes import DOWN, LEFT, RIGHT, UP, along

_RISES = (0, 0.5, 0.8, -0.5, -0.8, 1.3, -1.3)


def layered_plan(graph: Graph) -> Plan:
    general = _general_factor(graph)
    names = [name for name in graph.structural if name != general]
    paths = [(a, b) for a, b in graph.paths if a in names and b in names]
    columns, cells = layers(names, paths), dict[str, complex]()
    for x, column in enumerate(columns):
        ordered = sorted(column, key=lambda name: -_level(name, paths, cells))
        cells |= stacked(ordered, complex(x))
    for column in 2 * columns[1:-1]:
        cells |= _off_the_paths(column, cells, paths)
    return Plan(cells, free_sides(graph, cells), general)


def layers(names: Sequence[str], paths: Sequence[Path]) -> list[list[str]]:
    """Each variable comes after its causes. A feedback loop shares a layer."""
    before = {name: {name} for name in names}
    for source, target in paths:
        if source in before and target in before:
            for causes in before.values():
                if target in causes:
                    causes |= before[source]
    waiting, found = list(names), []
    while waiting:
        left = set(waiting)
        found.append([n for n in waiting if all(n in before[c] for c in before[n] & left)])
        waiting = [name for name in waiting if name not in found[-1]]
    return found


def stacked(names: Sequence[str], middle: complex, step: complex = DOWN) -> dict[str, complex]:
    return {name: middle + (i - (len(names) - 1) / 2) * step for i, name in enumerate(names)}


def free_sides(graph: Graph, cells: Mapping[str, complex]) -> dict[str, complex]:
    """For each factor the side with least in the way of its items; the same for all if possible."""
    factors = [
        name
        for name, indicators in graph.loadings.items()
        if name in cells and any(each in graph.items and each not in cells for each in indicators)
    ]
    linked = {*graph.paths, *(path[::-1] for path in graph.paths)}

    def in_the_way(factor: str, side: complex) -> float:
        total = 0.0
        for name, cell in cells.items():
            if offset := cell - cells[factor]:
                ahead = max(along(offset, side) / abs(offset), 0)
                total += ahead * ((factor, name) in linked) + (ahead > 0.95)
        return total

    sides = (RIGHT, LEFT, DOWN, UP)
    for side in sides:
        if not any(in_the_way(factor, side) for factor in factors):
            return dict.fromkeys(factors, side)
    return {factor: min(sides, key=lambda side: in_the_way(factor, side)) for factor in factors}


def _general_factor(graph: Graph) -> str | None:
    """That of a bifactor model: it has the items of all the others, which share none."""
    if graph.regressions or set(graph.structural) != set(graph.loadings) or len(graph.loadings) < 2:
        return None
    general, *specific = sorted(graph.loadings, key=lambda name: -len(graph.loadings[name]))
    items, taken = set(graph.loadings[general]), [i for f in specific for i in graph.loadings[f]]
    nested = items == set(graph.items) >= set(taken) and len(set(taken)) == len(taken)
    return general if nested and len(graph.loadings[specific[0]]) < len(items) - 1 else None


def _level(name: str, paths: Sequence[Path], cells: Mapping[str, complex]) -> float:
    """The mean height of its causes."""
    return fmean([cells[a].imag for a, b in paths if b == name and a in cells] or [0])


def _off_the_paths(
    column: Sequence[str], cells: Mapping[str, complex], paths: Sequence[Path]
) -> dict[str, complex]:
    """The column moved so that few paths pass close to a variable, as a mediator is."""

    def near_misses(moved: Mapping[str, complex]) -> float:
        places, total = {**cells, **moved}, 0.0
        for start, end in ((places[a], places[b]) for a, b in paths):
            for cell in places.values() if end.real - start.real > 1 else ():
                if start.real < cell.real < end.real:
                    passing = start + (end - start) * (cell - start).real / (end - start).real
                    total += max(0.4 + 0.2 * (len(column) == 1) - abs(passing - cell), 0)
        return round(total, 6)

    ordered, x = sorted(column, key=lambda name: -cells[name].imag), cells[column[0]].real
    return min((stacked(ordered, complex(x, rise)) for rise in _RISES), key=near_misses)
