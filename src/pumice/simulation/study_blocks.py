"""A study's results as tables to print."""

from collections.abc import Iterator, Mapping

import pandas as pd

from pumice.report.document import Block, Row, count, number
from pumice.simulation.conditions import describe

# The headers of the columns that are shown.
CONVERGENCE = {"converged": "Converged", "inadmissible": "Inadmissible", "failed": "Failed"}
TESTS = {"replications": "Replications", "df": "df", "mean": "Mean", "rejection": "Rejection"}
MEASURES = {"replications": "Replications", "mean": "Mean", "sd": "SD"}
PARAMETERS = {
    "true": "True",
    "bias": "Bias",
    "empirical_se": "Empirical SE",
    "estimated_se": "Estimated SE",
    "coverage": "Coverage",
    "power": "Power",
}


def table(title: str, frame: pd.DataFrame, headers: Mapping[str, str]) -> list[Block]:
    """The last level of the index names the rows, and those before it make headings."""
    if frame.empty:
        return []
    corner = str(frame.index.names[-1]).capitalize()
    return [Block("table", title, (corner, *headers.values()), tuple(_rows(frame, headers)))]


def _rows(frame: pd.DataFrame, headers: Mapping[str, str]) -> Iterator[Row]:
    heading: list = []
    for keys, figures in zip(frame.index, frame.to_dict("records"), strict=True):
        *outer, name = keys if frame.index.nlevels > 1 else (keys,)
        if outer != heading:
            heading = outer
            yield Row(str(heading[0]) + ":")
        yield Row(str(name), tuple(_cell(figures, column) for column in headers), bool(outer))


def _cell(figures: Mapping[str, float], column: str) -> str:
    value, error = figures[column], figures.get(f"{column}_mcse")
    if column in ("replications", "df"):
        return count(value)
    if error is None or pd.isna(error):
        return number(value)
    return f"{number(value)} ({number(error).removeprefix('0')})"


def of_condition(frame: pd.DataFrame, levels: Mapping[str, object]) -> pd.DataFrame:
    """The rows of one condition, without its levels in the index."""
    for factor, label in levels.items():
        frame = frame[frame.index.get_level_values(factor) == label].droplevel(factor)
    return frame


def heading(levels: Mapping[str, object]) -> list[Block]:
    return [Block("heading", f"Condition: {describe(levels)}")] if levels else []
