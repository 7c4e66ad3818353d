"""The plan of a model with waves: a column for each, and a row for each thing that is repeated."""

from collections import Counter
from collections.abc import Mapping, Sequence
from statistics import fmean

from pumice.report.diagram.graph import Graph, Plan
from pumice.report.diagram.layers import free_sides, layers, stacked
from pumice.report.diagram.shapes import DOWN, RIGHT, UP
from pumice.report.diagram.waves import Process, Waves

_CLOSE = 0.75  # rows that only one short arrow joins


def timeline_plan(graph: Graph, waves: Waves) -> Plan:
    """The first process has its traits above it, and the others below.

    Growth curves that meet only in their factors are the other way up, so that those are together.
    """
    processes = waves.processes
    repeated = {name for each in processes for name in (*each.series, *each.within)}
    lagged = any(a in repeated and b in repeated for a, b in graph.regressions)
    inward = len(processes) > 1 and not lagged and all(each.traits for each in processes)
    cells: dict[str, complex] = {}
    sides: dict[str, complex] = {}
    for i, process in enumerate(processes):
        outward = UP if (i == 0) != inward else DOWN
        inside = 0 < i < len(processes) - 1
        own = _process_cells(process, waves.covariates, graph, outward, inside)
        top = max((cell.imag for cell in own.values()), default=0)
        bottom = min((cell.imag for cell in cells.values()), default=0)
        cells |= {
            name: cell + 1j * (bottom - (1.6 if inward else 1.2) - top)
            for name, cell in own.items()
        }
        away = -outward if process.traits else outward
        sides |= dict.fromkeys(process.series, away)
    traits = [name for process in processes for name in process.traits]
    cells |= _other_cells(graph, cells, traits if len(processes) == 1 else [])
    return Plan(cells, free_sides(graph, cells) | sides, over_time=True)


def _process_cells(
    process: Process, covariates: Mapping[str, str], graph: Graph, outward: complex, inside: bool
) -> dict[str, complex]:
    """The series is in row 0. One ``inside`` the panel has its traits before the first wave."""
    series, within, traits, _ = process
    last = max(series.values())
    cells = {name: complex(wave) for name, wave in series.items()}
    cells |= {name: wave - _CLOSE * outward for name, wave in within.items()}
    drawn = any(name in graph.names for name in series)
    depth = max(1.5 if len(traits) > 1 else _CLOSE, 0.16 * last * len(traits)) if drawn else 0
    step = max(last / max(len(traits), 2) * 1.2, 1.6) * RIGHT
    middle = -1 if inside and within else last / 2
    cells |= stacked(traits, middle + depth * outward, step)
    predicting = {name: to for name, to in covariates.items() if to in series}
    seen: Counter[str] = Counter()
    for name, to in predicting.items():
        count = list(predicting.values()).count(to)
        side = -outward if traits and not within else outward
        cells[name] = cells[to] + 0.9 * side + (seen[to] - (count - 1) / 2) / count
        seen[to] += 1
    return {name: cell for name, cell in cells.items() if name in graph.names}


def _other_cells(
    graph: Graph, cells: Mapping[str, complex], traits: Sequence[str]
) -> dict[str, complex]:
    """Outcomes follow the last wave, and the rest precede the first or stand above ``traits``."""
    others = [name for name in graph.structural if name not in cells]
    later: set[str] = set()
    for _ in others:
        later |= {b for a, b in graph.paths if b in others and (a in cells or a in later)}
    earlier = [name for name in others if name not in later]
    columns = [cell.real for cell in cells.values()] or [0]
    placed = dict(cells)

    def beside(names: Sequence[str], x: float) -> dict[str, complex]:
        pairs = [pair for path in graph.paths for pair in (path, path[::-1])]
        rows = [placed[b].imag for a, b in pairs if a in names and b in placed] or [0]
        in_line = len(names) % 2 and len(rows) > 1 and len(set(rows)) == 1
        return stacked(names, complex(x, fmean(rows) - 0.8 * in_line))

    targets = {b for a, b in graph.paths if a in earlier and b not in graph.items}
    if targets and targets <= set(traits):
        middle = sum(cells[name] for name in traits) / len(traits)
        placed |= stacked(earlier, middle + 1.1 * UP, 1.5 * RIGHT)
    else:
        for i, layer in enumerate(reversed(layers(earlier, graph.paths)), 1):
            placed |= beside(layer, min(columns) - i)
    for i, layer in enumerate(layers([name for name in others if name in later], graph.paths), 1):
        placed |= beside(layer, max(columns) + i)
    return placed
