"""Figures and tables as the reports on missing data print them."""

from collections.abc import Callable, Iterable, Sequence

from pumice.report.document import Block, Row, number

_SMALL_UNIT = 0.01


def percent(share: float) -> str:
    """A share that is neither none nor all never prints as if it were."""
    if 0 < share < 0.0005 or 0.9995 <= share < 1:
        return "<0.1%" if share < 0.5 else ">99.9%"
    return "NA" if share != share else f"{share:.1%}"


def measured(value: float, unit: float) -> str:
    """A figure whose natural size is ``unit``, in powers of ten where decimals would hide it."""
    return f"{value:.3e}" if unit < _SMALL_UNIT and abs(value) > 0 else number(value)


def table(title: str, headers: Sequence[str], lines: Iterable[Sequence[str]]) -> Block:
    rows = tuple(Row(label, tuple(cells)) for label, *cells in lines)
    return Block("table", title, tuple(headers), rows)


def triangle(
    title: str, names: Sequence[str], cell: Callable[[int, int], str], diagonal: bool = True
) -> Block:
    """The lower triangle of a symmetric matrix."""
    skip = 0 if diagonal else 1
    columns = range(len(names) - skip)
    lines = (
        [names[i], *(cell(i, j) if j <= i - skip else "" for j in columns)]
        for i in range(skip, len(names))
    )
    return table(title, ["", *names[: len(columns)]], lines)
