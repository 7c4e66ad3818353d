"""Estimates one to a line, with groups side by side where they fit and else one under another."""

from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

from pumice.results.paper.display import Display
from pumice.results.paper.table import Content, Entry

_MOST_COLUMNS = 9


class Estimate(NamedTuple):
    """``key`` is alike for a quantity in all groups. The ``group`` 0 is none of them."""

    group: int
    level: int
    heading: str
    key: Hashable
    label: str
    cells: tuple[str, ...]


def in_columns(
    estimates: Sequence[Estimate], display: Display, caption: str, stub: str, notes: Iterable[str]
) -> Content:
    groups, headers = sorted({each.group for each in estimates}), display.headers
    estimates = sorted(estimates, key=lambda each: (not each.level, each.level))
    names = [display.group_name(group) for group in groups]
    if len(groups) == 1 or not all(names) or len(groups) * len(headers) > _MOST_COLUMNS:
        entries = [
            Entry((display.group_name(e.group), display.level_name(e.level), e.heading), *e[-2:])
            for e in sorted(estimates, key=lambda each: (not each.group, each.group))
        ]
        return Content(caption, (stub, *headers), entries, [*notes])
    lines: dict[Hashable, dict[int, Estimate]] = {}
    for each in estimates:
        lines.setdefault((each.level, each.heading, each.key), {})[each.group] = each
    entries, blank = [], ("",) * len(headers)
    for line in lines.values():
        first = next(iter(line.values()))
        cells = tuple(cell for g in groups for cell in (line[g].cells if g in line else blank))
        entries.append(Entry((display.level_name(first.level), first.heading), first.label, cells))
    spanners = tuple(name for name in names for _ in headers)
    return Content(caption, (stub, *headers * len(groups)), entries, [*notes], spanners)
