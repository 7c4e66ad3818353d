"""Which variables of a model are one thing measured on several occasions."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from pumice.report.diagram.graph import Graph
from pumice.report.diagram.layers import layers

Series = dict[str, int]  # each variable's wave, from 0

_TIMES = ("baseline", "base", "before", "pre", "mid", "after", "post", "followup", "fu")


class Process(NamedTuple):
    """One thing over time."""

    series: Series
    within: Series  # the parts of the series that carry the lagged paths, if they are factors
    traits: list[str]  # its random intercept and slopes
    grows: bool  # whether those are growth factors


class Waves(NamedTuple):
    """A model's processes, none if it is not one of time, and its time-varying covariates."""

    processes: list[Process]
    covariates: dict[str, str]  # and the variable that each predicts

    @classmethod
    def of(cls, graph: Graph) -> "Waves":
        chains = _named_chains(graph) or _crossed_chains(graph) or _repeated_factors(graph)
        processes = []
        for chain in _numbered(chains):
            measured = _measured_by(chain, graph)
            processes.append(Process(measured or chain, chain if measured else {}, [], False))
        for intercept, *slopes in _traits(graph):
            _add_traits(processes, intercept, slopes, graph)
        return cls(processes, _time_varying(processes, graph))

    @property
    def growth_factors(self) -> list[str]:
        return [name for process in self.processes if process.grows for name in process.traits]


def _named_chains(graph: Graph) -> list[list[str]]:
    """Variables that are regressed on an earlier one of the same name, as ``mood2 ~ mood1``."""
    chains: list[list[str]] = []
    lagged = [(a, b) for a, b in graph.regressions if _alike(a, b, graph) and _time_step(a, b)]
    for earlier, later in sorted(lagged, key=lambda pair: (_parts(pair[1]), _parts(pair[0]))):
        taken = {name: chain for chain in chains for name in chain}
        if later not in taken and earlier not in taken:
            chains.append([earlier, later])
        elif later not in taken and taken[earlier][-1] == earlier:
            taken[earlier].append(later)
    if len(chains) == 1 and chains[0][0] not in graph.latent:
        # Numbered variables are also found in a regression, and in a mediation with a direct path.
        first, *_, last = chains[0]
        return [] if (first, last) in graph.regressions else chains
    order = {name: i for i, (_, name) in reversed(list(enumerate(graph.regressions)))}
    return sorted(chains, key=lambda chain: order[chain[1]])


def _crossed_chains(graph: Graph) -> list[list[str]]:
    """Whatever their names: layers of one size, each regressed on the whole of the one before."""
    paths = set(graph.regressions)
    found = layers(
        list(dict.fromkeys(name for path in graph.regressions for name in path)), [*paths]
    )
    crossed = all(
        len(earlier) == len(later) > 1 and (a, b) in paths and _alike(a, b, graph)
        for earlier, later in pairwise(found)
        for a in earlier
        for b in later
    )
    return list(map(list, zip(*found, strict=True))) if crossed and len(found) > 2 else []


def _repeated_factors(graph: Graph) -> list[list[str]]:
    """Factors whose items' residuals covary one to one, as in a test of invariance over time."""
    pairs = {frozenset(arrow.ends) for arrow in graph.arrows if arrow.is_covariance}
    chains: list[list[str]] = []
    for factor, items in graph.loadings.items():
        for chain in chains:
            matched = zip(graph.loadings[chain[-1]], items, strict=False)
            if len(items) > 1 and all(frozenset(pair) in pairs for pair in matched):
                chain.append(factor)
                break
        else:
            chains.append([factor])
    return [chain for chain in chains if len(chain) > 1]


def _alike(a: str, b: str, graph: Graph) -> bool:
    return (a in graph.latent) == (b in graph.latent)


def _parts(name: str) -> list[tuple[int, str]]:
    """Its words and numbers, so that times sort in their order."""
    words = [word.lower() for word in re.findall(r"\d{1,9}|[A-Z]?[^\W\d_A-Z]+|[A-Z]+", name)]
    return [
        (int(w), "") if w.isdecimal() else (_TIMES.index(w), "") if w in _TIMES else (-1, w)
        for w in words
    ]


def _time_step(earlier: str, later: str) -> tuple[int, int] | None:
    """The two times, if the names differ in nothing else."""
    first, second = _parts(earlier), _parts(later)
    changes = [(a[0], b[0]) for a, b in zip(first, second, strict=False) if a != b]
    one = len(first) == len(second) and len(changes) == 1
    return changes[0] if one and 0 <= changes[0][0] < changes[0][1] else None


def _numbered(chains: Sequence[Sequence[str]]) -> list[Series]:
    """By the times in their names if the chains share some, so that one may skip a wave."""
    times = []
    for chain in chains:
        steps = [step for pair in pairwise(chain) if (step := _time_step(*pair))]
        times.append(sorted({time for step in steps for time in step}))
    named = all(len(own) == len(chain) for own, chain in zip(times, chains, strict=True))
    if not (named and all(set(own) & set(times[0]) for own in times)):
        times = [list(range(len(chain))) for chain in chains]
    waves = sorted({time for own in times for time in own})
    return [
        dict(zip(c, map(waves.index, t), strict=True)) for c, t in zip(chains, times, strict=True)
    ]


def _measured_by(chain: Series, graph: Graph) -> Series:
    """The single indicators of a chain of factors."""
    if any(len(graph.loadings.get(name, ())) != 1 for name in chain):
        return {}
    return {next(iter(graph.loadings[name])): wave for name, wave in chain.items()}


def _traits(graph: Graph) -> Iterator[list[str]]:
    """Each factor whose loadings are all 1, followed by those with time scores for the same."""
    taken: set[str] = set()
    for name in sorted(graph.loadings, key=lambda name: -len(graph.loadings[name])):
        own = graph.loadings[name]
        if name not in taken and len(own) > 1 and all(a.row.fixed == 1 for a in own.values()):
            slopes = [
                other
                for other, scores in graph.loadings.items()
                if other != name and other not in taken and len(scores) > 1
                if scores.keys() <= own.keys()
                if len(scores) >= len(own) - 1 or not any(a.row.free for a in scores.values())
            ]
            taken |= {name, *slopes}
            yield [name, *slopes]


def _add_traits(processes: list[Process], intercept: str, slopes: list[str], graph: Graph) -> None:
    """Without a slope, a mean or lagged paths, equal loadings are just a measurement model."""
    repeated = graph.loadings[intercept].keys()
    means = {arrow.row.lhs for arrow in graph.arrows if arrow.row.op == "~1" and arrow.row.free}
    grows = bool(slopes) or (intercept in means and means.isdisjoint(repeated))
    for i, process in enumerate(processes):
        if not repeated.isdisjoint(process.series):
            series = process.series
            if repeated > series.keys():
                series = {name: wave for wave, name in enumerate(repeated)}
            traits = [*process.traits, intercept, *slopes]
            processes[i] = Process(series, process.within, traits, grows or process.grows)
            return
    if grows:
        series = {name: wave for wave, name in enumerate(repeated)}
        processes.append(Process(series, {}, [intercept, *slopes], grows))


def _time_varying(processes: Sequence[Process], graph: Graph) -> dict[str, str]:
    """Variables that each predict one wave, where several waves of a process have such."""
    taken = {name for each in processes for name in (*each.series, *each.within, *each.traits)}
    taken |= {*graph.latent, *(target for _, target in graph.paths)}
    sources = [source for source, _ in graph.paths]
    single = {a: b for a, b in graph.regressions if a not in taken and sources.count(a) == 1}
    found: dict[str, str] = {}
    for process in processes:
        own = {a: b for a, b in single.items() if b in process.series}
        found |= own if len(set(own.values())) > 1 else {}
    return found
