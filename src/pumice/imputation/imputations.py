"""Completed data sets, with an account of how they were drawn."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple, overload

import numpy as np
import pandas as pd

from pumice.arrays import Array
from pumice.augmentation import PRIOR, Imputed
from pumice.augmentation.mixing import Mixing
from pumice.data.columns import Columns
from pumice.data.extraction import Extract
from pumice.errors import DataError, OptionError
from pumice.imputation.variables import filled
from pumice.missingness.blocks import percent, table
from pumice.options import check_count
from pumice.report.document import Block, Row, notes_block, number
from pumice.report.imputation_plots import Trace, trace_plot
from pumice.report.printable import Printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Stratum(NamedTuple):
    """Rows that are imputed from one model."""

    name: str | None  # None without groups
    imputed: Imputed
    rows: Array  # (n,) bool over the data
    own: Array  # bool: the same rows among those that the model was drawn from

    def about(self, text: str) -> str:
        return f"{self.name}: {text}" if self.name else text


class Imputations(Printable, Sequence[pd.DataFrame]):
    """The result of `impute`: a sequence of DataFrames with the index and columns of the data.

    Each is a fresh copy. To add a column to all, write ``[d.assign(...) for d in imputations]``.
    """

    def __init__(
        self, columns: Columns, source: Extract, strata: list[Stratum], seed: int, notes: list[str]
    ) -> None:
        self._columns, self._source = Columns(columns.frame.copy()), source
        self._strata, self._seed, self._notes = strata, seed, tuple(notes)

    @property
    def seed(self) -> int:
        """The seed that gives these sets again."""
        return self._seed

    @property
    def notes(self) -> tuple[str, ...]:
        """Every caveat about the columns, the rows and the chains."""
        return self._notes

    def __len__(self) -> int:
        return self._strata[0].imputed.m

    @overload
    def __getitem__(self, which: int) -> pd.DataFrame: ...

    @overload
    def __getitem__(self, which: slice) -> list[pd.DataFrame]: ...

    def __getitem__(self, which: int | slice) -> pd.DataFrame | list[pd.DataFrame]:
        if isinstance(which, slice):
            return [self._completed(k) for k in range(len(self))[which]]
        if not -len(self) <= which < len(self):
            raise IndexError(f"The {len(self)} sets are counted from 0, so there is no {which}.")
        return self._completed(which)

    def stacked(self, column: str = "imputation") -> pd.DataFrame:
        """All sets in one frame, numbered from 1 in ``column``, which ``imputation=`` reads."""
        if column in self._columns:
            raise DataError(
                f"The data have a column '{column}' already. Give the sets' number another name, "
                "as in stacked('set')."
            )
        frame = pd.concat(list(self))
        frame.insert(0, column, np.arange(1, len(self) + 1).repeat(len(self._source.values)))
        return frame

    def plot(self, quantities: int = 5, *, ax: "Axes | None" = None) -> "Axes":
        """The chains after their burn-in. Chains that have mixed overlap, and show no trend.

        Parameters
        ----------
        quantities
            How many of the completed data's means and mean products to show, the slowest first.
        ax
            The matplotlib Axes to draw on; by default those of a new figure.
        """
        most = check_count("quantities", quantities, 1)
        traces = [
            Trace(
                each.about(mixing.labels[i]),
                mixing.sweeps - mixing.burn_in,
                mixing.traces[..., i],
                mixing.autocorrelations[i],
            )
            for each, mixing in self._chains()
            for i in mixing.slowest[:most]
        ]
        if not traces:
            raise OptionError("No value was left to chance, so there are no chains to plot.")
        return trace_plot(sorted(traces, key=lambda trace: -trace.autocorrelation)[:most], ax)

    def _completed(self, k: int) -> pd.DataFrame:
        source, frame = self._source, self._columns.frame.copy()
        values = source.values.copy()
        for each in self._strata:
            values[each.rows] = each.imputed.completed(k)[each.own]
        for j in np.flatnonzero(source.missing.any(axis=0)):
            name = source.names[j]
            series, ordinal = self._columns.series(name), name in source.categories
            column = filled(series, source.values[:, j], values[:, j], ordinal)
            frame.isetitem(self._columns.place(name), column.set_axis(frame.index))
        return frame

    def _chains(self) -> list[tuple[Stratum, Mixing]]:
        return [(each, mixing) for each in self._strata if (mixing := each.imputed.mixing)]

    def _blocks(self) -> Sequence[Block]:
        source, rows = self._source, len(self._source.values)
        within = f", within each group of '{source.design.group}'" * bool(source.design.group)
        title = f"{len(self):,} imputations of {rows:,} rows{within} (seed {self.seed})"
        variables = (
            [name, _kind(source.categories.get(name)), f"{count:,}", percent(count / rows)]
            for name, count in zip(source.names, source.missing.sum(axis=0), strict=True)
        )
        chains = [
            [
                each.name or "All rows",
                *map(str, (mixing.traces.shape[1], mixing.burn_in, mixing.spacing)),
                number(mixing.autocorrelations.max(), 2),
                "yes" if mixing.mixed else "NO",
            ]
            for each, mixing in self._chains()
        ]
        headers = ["", "Chains", "Burn-in", "Spacing", "Largest autocorrelation", "Mixed"]
        return [
            Block("heading", title),
            table("Saturated normal model", ["", "Treated as", "Imputed", "Share"], variables),
            *([table("Sampler (in sweeps of a chain)", headers, chains)] if chains else []),
            Block("notes", "Prior", rows=(Row(PRIOR),)),
            *notes_block(self.notes),
        ]


def _kind(categories: tuple | None) -> str:
    return f"ordinal, {len(categories)} categories" if categories else "continuous"
