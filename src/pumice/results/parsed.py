"""A model before any data."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from pumice.errors import ModelError
from pumice.model.correlates import with_correlates
from pumice.model.lisrel import lisrel_matrices
from pumice.model.table import ParameterTable
from pumice.report.document import Block, Row
from pumice.report.printable import Printable
from pumice.report.readable import ReadableDict, ReadableFrame
from pumice.results import frames
from pumice.syntax.statements import Relation, Statements, as_written


class Model(Printable):
    """A model as `parse` reads it: its statements, its parameters and its LISREL matrices.

    Examples
    --------
    >>> import pumice
    >>> pumice.parse("f =~ x1 + x2 + x3").matrices()["lambda"]
        f
    x1  0
    x2  1
    x3  2
    """

    def __init__(self, statements: Statements, table: ParameterTable) -> None:
        self._statements, self._table = statements, table

    @property
    def statements(self) -> tuple[str, ...]:
        """What the text says, one relation, definition, constraint or auxiliary at a time."""
        said = self._statements
        auxiliaries = (f"auxiliary = {name}" for name in self.auxiliary)
        return (*map(str, said.relations + said.definitions + said.constraints), *auxiliaries)

    @property
    def observed(self) -> tuple[str, ...]:
        """The observed variables, without the auxiliaries."""
        return as_written(self._table.variables.observed)

    @property
    def latent(self) -> tuple[str, ...]:
        """The factors."""
        return as_written(self._table.variables.latent)

    @property
    def auxiliary(self) -> tuple[str, ...]:
        """The auxiliaries. A run of columns, which only data can resolve, reads ``z1 - z6``."""
        return tuple(dict.fromkeys(map(str, self._statements.auxiliaries)))

    def parameter_table(self, *, auxiliary: bool = False) -> pd.DataFrame:
        """A row for each parameter, those of the defaults included.

        ``free`` numbers the free parameters, alike for those that share a label, and ``value`` is
        a fixed one's. ``auxiliary`` adds the saturated correlates.
        """
        table = self._enlarged() if auxiliary else self._table
        labels = {"label": [row.label for row in table.rows]}
        return ReadableFrame(frames.keys(table, table.rows) | labels | frames.table_columns(table))

    def matrices(self, auxiliary: bool = False) -> dict[Any, Any]:
        """The LISREL matrices with the number of each free cell and 0 elsewhere, as in lavaan."""
        table = self._enlarged() if auxiliary else self._table
        groups = [
            frames.matrix_frames(lisrel_matrices(table, frames.free_numbers(table), g, unit=0))
            for g in range(table.groups)
        ]
        whole = [
            ReadableDict({name: frame.astype(int) for name, frame in each.items()})
            for each in groups
        ]
        return frames.by_block(
            table, range(1, table.groups + 1) if table.groups > 1 else [None], whole
        )

    def _enlarged(self) -> ParameterTable:
        if self._statements.two_level and self.auxiliary:
            raise ModelError(
                "Only data show at which levels the auxiliaries vary. Leave out auxiliary=True."
            )
        runs = [member for member in self._statements.auxiliaries if member.last]
        if runs:
            raise ModelError(
                f"The run of auxiliaries '{runs[0]}' needs data. List them by name, or use a "
                "fit's matrices()."
            )
        return with_correlates(self._table, self.auxiliary)

    def _blocks(self) -> Sequence[Block]:
        table, rows = self._table, []
        for row, free in zip(table.rows, frames.free_numbers(table), strict=True):
            given = "sample" if row.exogenous else "derived" if row.derived else ""
            value = given if row.fixed is None else f"{row.fixed:g}"
            cells = (str(row.group + 1), row.label, str(free or ""), value)
            rows.append(Row(str(Relation(row.lhs, row.op, row.rhs)), cells[table.groups == 1 :]))
        headers = ("Parameter", *("Group", "Label", "Free", "Fixed at")[table.groups == 1 :])
        others = self.statements[len(self._statements.relations) :]
        blocks = [Block("table", "Parameters", headers, tuple(rows))]
        return blocks + [Block("notes", "Also", rows=tuple(map(Row, others)))] * bool(others)
