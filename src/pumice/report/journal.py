"""Figures and phrases as journals print them, after the APA's manual."""

import math
import re
from collections.abc import Sequence

from pumice.report.document import DIGIT_SPACE, NO_BREAK, Row, italic, number

UNKNOWN = "—"
FIXED = "ᵃ"
P, N, DF = map(italic, ("p", "N", "df"))
_ALPHAS = (0.05, 0.01, 0.001)
_MARKS = re.compile(rf"^\S*\d([*{FIXED}]*)(?= |$)")


def figure(value: float, digits: int) -> str:
    return number(value, digits).replace("-", "−") if math.isfinite(value) else UNKNOWN


def fraction(value: float, digits: int) -> str:
    """Without the zero before the point."""
    return re.sub(r"^(−?)0\.", r"\1.", figure(value, digits))


def degrees(df: float) -> str:
    return figure(df, 0 if float(df).is_integer() else 2)


def interval(lower: str, upper: str) -> str:
    return UNKNOWN if lower == upper == UNKNOWN else f"[{lower}, {upper}]"


def p_value(p: float, least: float = 0.0) -> str:
    """``least`` is the smallest p that the draws behind it can tell from zero."""
    if p < (bound := max(least, 0.001)):
        return f"< {fraction(math.ceil(1000 * bound - 1e-9) / 1000, 3)}"
    return "> .999" if p >= 0.9995 else fraction(p, 3)


def p_statement(p: float, least: float = 0.0) -> str:
    text = p_value(p, least)
    return f"{P} {text}" if text[0] in "<>" else f"{P} = {text}"


def stars(p: float, least: float = 0.0) -> str:
    return "*" * sum(p < alpha and least <= alpha for alpha in _ALPHAS)


def star_legend(least: float = 0.0) -> str:
    reached = enumerate((alpha for alpha in _ALPHAS if least <= alpha), 1)
    legend = [f"{'*' * count}{P} < {str(alpha)[1:]}." for count, alpha in reached]
    unbroken = (each.replace(" ", NO_BREAK) for each in legend)
    return " ".join(unbroken) or "There are too few draws for stars."


def series(words: Sequence[str]) -> str:
    """Such as ``a, b and c``."""
    return " and ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))


def aligned(rows: Sequence[Row]) -> list[Row]:
    """The rows with room after each figure for the marks in its column, so that points line up."""
    columns = []
    for cells in zip(*(row.cells for row in rows), strict=True):
        found = [_MARKS.match(cell) for cell in cells]
        most = max((len(match[1]) for match in found if match), default=0)
        columns.append(
            [
                match[0] + DIGIT_SPACE * (most - len(match[1])) + cell[match.end() :]
                if match
                else cell
                for cell, match in zip(cells, found, strict=True)
            ]
        )
    lines = zip(*columns, strict=True)
    return [row._replace(cells=cells) for row, cells in zip(rows, lines, strict=True)]
