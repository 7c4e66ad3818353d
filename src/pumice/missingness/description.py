"""Which values are missing, alone and together, and the shape of those that are not."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pumice.arrays import Array
from pumice.errors import listing
from pumice.likelihood.patterns import Patterns
from pumice.missingness.blocks import measured, percent, table, triangle
from pumice.missingness.fitting import code_notes, pairs_apart
from pumice.missingness.screening import Column, chosen, read_columns, screen
from pumice.options import Names, check_count
from pumice.report.document import Block, notes_block, number
from pumice.report.pattern_plot import plot_patterns
from pumice.report.printable import Printable
from pumice.report.readable import ReadableFrame
from pumice.runtime import warn

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SHAPE = ("mean", "sd", "skewness", "kurtosis")
_PRINTED = 10  # patterns, and variables or pairs of the coverage
_NAMES_WIDTH = 60  # characters for the variables that a pattern lacks


class MissingDescription(Printable):
    """The result of `describe_missing`.

    Attributes
    ----------
    variables : DataFrame
        A row for each column: ``kind``, ``observed``, ``missing``, ``rate``, and the ``mean``,
        ``sd``, ``skewness`` and excess ``kurtosis`` of its observed values.
    patterns : DataFrame
        A row for each pattern, most frequent first. True means missing.
    pattern_counts : Series
        The number of rows with each pattern.
    coverage : DataFrame
        The share of the rows that have both variables.
    nobs : int
        All rows, blank ones included.
    notes : tuple of str
    """

    def __init__(self, columns: dict[str, Column], notes: Sequence[str]) -> None:
        names = list(columns)
        _, found = Patterns.sort(np.column_stack([column.holes for column in columns.values()]))
        order = np.lexsort((*~found.missing.T[::-1], -found.sizes, -found.counts))
        index = pd.RangeIndex(1, len(order) + 1, name="pattern")
        self.nobs = int(found.counts.sum())
        self.variables = ReadableFrame([_summary(column) for column in columns.values()], names)
        self.patterns = pd.DataFrame(found.missing[order], index, names)
        self.pattern_counts = pd.Series(found.counts[order], index, name="rows")
        self.coverage = ReadableFrame(found.coverage() / self.nobs, names, names)
        self.notes = (*notes, *self._gaps())

    def plot(self, *, max_patterns: int = 20, ax: "Axes | None" = None) -> "Axes":
        """Draw the most frequent patterns, with their rows and each variable's missing rate.

        Parameters
        ----------
        ax
            The matplotlib Axes to draw on; by default a new figure of a fitting size.
        max_patterns
            How many patterns to draw.

        Returns
        -------
        matplotlib.axes.Axes
        """
        most = check_count("max_patterns", max_patterns, 1)
        missing, counts = self.patterns.to_numpy(), self.pattern_counts.to_numpy()
        return plot_patterns(list(self.patterns.columns), missing, counts, most, ax)

    def _gaps(self) -> list[str]:
        """Notes on the rows, columns and pairs that have no value."""
        notes, names, coverage = [], self.coverage.columns, self.coverage.to_numpy()
        seen = coverage.diagonal() > 0
        if blank := self.pattern_counts[self.patterns.all(axis=1)].sum():
            notes.append(
                f"{blank:,} of {self.nobs:,} rows have no value at all. They count here, but a fit "
                "leaves them out."
            )
        if not seen.all():
            notes.append(f"There is no value at all in {listing(names[~seen])}.")
        if apart := pairs_apart(names, (coverage == 0) & seen & seen[:, None]):
            notes.append(f"Never observed together: {apart}.")
        return notes

    def _blocks(self) -> Sequence[Block]:
        complete = self.pattern_counts[~self.patterns.any(axis=1)].sum()
        rate = percent(self.variables["rate"].mean())
        rows = f"{complete:,} of {self.nobs:,} rows are complete"
        heading = f"Missing data: {rate} of the values; {rows}"
        tables = [self._variables_block(), self._patterns_block(), *self._coverage_blocks()]
        return [Block("heading", heading), *tables, *notes_block(self.notes)]

    def _variables_block(self) -> Block:
        lines = []
        for row in self.variables.itertuples():
            shape = [measured(row.mean, row.sd), measured(row.sd, row.sd)]
            shape += map(number, (row.skewness, row.kurtosis))
            label = row.Index if row.kind == "numeric" else f"{row.Index} ({row.kind})"
            counts = [f"{row.observed:,}", f"{row.missing:,}", percent(row.rate)]
            lines.append([label, *counts, *(shape if row.kind == "numeric" else [""] * 4)])
        headers = ["", "Observed", "Missing", "Rate", "Mean", "SD", "Skewness", "Excess kurtosis"]
        return table("Variables", headers, lines)

    def _patterns_block(self) -> Block:
        names, counts = self.patterns.columns, self.pattern_counts.to_numpy()
        shown = len(counts) if len(counts) <= _PRINTED + 1 else _PRINTED
        labels = [_lacking(list(names[holes])) for holes in self.patterns.to_numpy()[:shown]]
        rows = list(zip(labels, counts, strict=False))
        if shown < len(counts):
            rows.append((f"({len(counts) - shown:,} other patterns)", counts[shown:].sum()))
        lines = ([label, f"{n:,}", percent(n / self.nobs)] for label, n in rows)
        return table("Patterns", ["Missing", "Rows", "Share"], lines)

    def _coverage_blocks(self) -> list[Block]:
        """A complete variable is covered wherever its partner is, so it is not printed."""
        rates = self.variables["rate"]
        names = list(rates.index[(rates > 0) & (rates < 1)])
        shares = self.coverage.loc[names, names].to_numpy()
        if len(names) < 2:
            return []
        if len(names) <= _PRINTED:
            title = "Coverage of the incomplete variables (rows with both)"
            return [triangle(title, names, lambda i, j: percent(shares[i, j]))]
        first, second = np.triu_indices(len(names), 1)
        lowest = np.argsort(shares[first, second], kind="stable")[:_PRINTED]
        pairs = zip(first[lowest], second[lowest], strict=True)
        lines = ([f"{names[i]} and {names[j]}", percent(shares[i, j])] for i, j in pairs)
        return [table("Lowest coverage", ["Pair", "Rows with both"], lines)]


def describe_missing(
    data: Any, *, variables: Names | None = None, na_values: Any = None
) -> MissingDescription:
    """Missing rates, patterns, pairwise coverage, skewness and kurtosis.

    Parameters
    ----------
    data
        A pandas or polars DataFrame, a dict of arrays, or the path of a file.
    variables
        The columns to describe; by default all, of whatever kind.
    na_values
        Codes for missing: one, a list, or a mapping from a column to its codes.

    Returns
    -------
    MissingDescription
        It prints as a report, holds DataFrames, and draws the patterns with ``plot()``.

    Examples
    --------
    >>> import pumice
    >>> found = pumice.describe_missing(pumice.datasets.load("airquality"))
    >>> found.pattern_counts.tolist()
    [111, 35, 5, 2]
    >>> int(found.variables.loc["Ozone", "missing"])
    37
    """
    columns, notes = read_columns(data, na_values)
    found = {name: screen(columns, name) for name in chosen(columns, variables)}
    for name, column in found.items():
        if column.kind == "numeric" and column.numbers is not None:
            notes += code_notes(name, column.numbers)
    warn(notes)
    return MissingDescription(found, notes)


def _summary(column: Column) -> dict[str, Any]:
    holes = column.holes
    counts = {"observed": (~holes).sum(), "missing": holes.sum(), "rate": holes.mean()}
    shape = [np.nan] * len(_SHAPE)
    if column.numbers is not None and column.kind in ("numeric", "identifier"):
        shape = _shape(column.numbers[~holes])
    return {"kind": column.kind, **counts, **dict(zip(_SHAPE, shape, strict=True))}


def _shape(values: Array) -> list[float]:
    """Mean, SD, and the skewness G₁ and excess kurtosis G₂ that pandas, SPSS and SAS report."""
    centred = values - values.mean()
    reach = np.abs(centred).max()
    unit = pd.Series(centred / reach)
    return [values.mean(), unit.std() * reach, unit.skew(), unit.kurt()]


def _lacking(names: list[str]) -> str:
    fitting = int((np.cumsum([len(name) + 2 for name in names]) <= _NAMES_WIDTH).sum())
    return listing(names, max(fitting, 1)) or "(nothing)"
