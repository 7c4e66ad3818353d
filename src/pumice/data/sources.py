"""Whatever the user passed as data, as a pandas frame."""

import os
from collections.abc import Collection, Mapping
from typing import Any

import pandas as pd

from pumice.errors import DataError
from pumice.readers.codes import blank_codes
from pumice.readers.table import Table


def as_table(data: Any, na_values: Any = None, labels: Collection[str | None] = ()) -> Table:
    """From a frame, a path, a polars frame or a dict. A file's ``labels`` keep their spelling."""
    if isinstance(data, str | os.PathLike):
        from pumice.readers.files import read_file

        return read_file(data, na_values=na_values, labels=labels)
    frame, notes = data if isinstance(data, Table) else (_in_memory(data), ())
    return Table(blank_codes(frame, na_values), notes)


def _in_memory(data: Any) -> pd.DataFrame:
    if type(data).__module__.startswith("polars") and hasattr(data, "lazy"):
        data = {column.name: _from_polars(column) for column in data.lazy().collect()}
    if isinstance(data, Mapping):
        try:
            data = pd.DataFrame(dict(data))
        except (ValueError, TypeError) as error:
            raise DataError(
                f"The dict does not form a table ({error}). Give each name a flat array, all of "
                "one length."
            ) from None
    if not isinstance(data, pd.DataFrame):
        raise DataError(
            f"data must be a DataFrame, a dict of arrays or a file's path, not "
            f"{type(data).__name__}. Wrap an array in pandas.DataFrame(array, columns=names)."
        )
    return data


def _from_polars(column: Any) -> Any:
    kind = str(column.dtype)
    if column.dtype.is_numeric() or kind.startswith(("Date", "Duration")):
        return column.to_numpy()
    values = pd.Series(column.to_list(), dtype=object)
    return values.astype("category") if kind.startswith(("Cat", "Enum")) else values
