"""Data that were imputed already: several frames, or one with a column that numbers the sets."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pumice.arrays import Array
from pumice.data.columns import Columns
from pumice.data.extraction import Design, Extract
from pumice.data.sources import as_table
from pumice.errors import DataError, OptionError, listing
from pumice.readers.table import Table

_OF_ROWS = ("values", "index", "groups", "clusters", "weights")
_SET_NUMBERS = ("imputation", ".imp", "Imputation_")  # as pumice, mice and SPSS name the column


def is_imputed(data: Any, given: Mapping[str, Any]) -> bool:
    return "imputation" in given or _is_several(data)


def stacked_sets(data: Any, column: str | None, design: Design) -> tuple[Columns, Array, list]:
    """All sets as one table; each row's set (rows,), counted from 0; and the sets' labels."""
    if not _is_several(data):
        columns = Columns(*as_table(data, design.na_values, design.labels))
        columns.require([str(column)], "imputation column")
        codes, labels = columns.codes(str(column))
        if (codes < 0).any():
            raise DataError(
                f"The imputation column '{column}' is missing in {(codes < 0).sum()} rows. Give "
                "the original data the number 0, or remove those rows."
            )
        return columns, codes, labels
    if column is not None:
        raise OptionError(
            "imputation names a column of one stacked frame. With a list, leave it out."
        )
    tables = [as_table(each, design.na_values, design.labels) for each in data]
    for number, (frame, _) in enumerate(tables[1:], 2):
        if odd := sorted(map(str, set(frame.columns) ^ set(tables[0].frame.columns))):
            raise DataError(
                f"The imputed sets 1 and {number} differ in their columns ({listing(odd)}). "
                "Every set must have the same ones."
            )
    notes = tuple(dict.fromkeys(note for table in tables for note in table.notes))
    codes = np.arange(len(tables)).repeat([len(table.frame) for table in tables])
    return Columns(pd.concat([t.frame for t in tables]), notes), codes, [*range(1, len(tables) + 1)]


def unpooled_notes(columns: Columns, design: Design) -> list[str]:
    """On data that look like stacked sets, but were given as one sample."""
    notes = []
    for name in _SET_NUMBERS:
        if name in columns and name not in design.labels:
            sizes = columns.frame.iloc[:, columns.place(name)].value_counts()
            if len(sizes) > 1 and sizes.min() == sizes.max() > 1:
                notes.append(
                    f"The column '{name}' seems to number {len(sizes)} imputed sets, but all rows "
                    "were fitted as one sample, which makes standard errors too small. To pool "
                    f"the sets use imputation='{name}'."
                )
    return notes


def split_sets(whole: Extract, codes: Array, labels: list) -> tuple[Extract, Array]:
    """The first set as a source, and the values (m, n, p) of all."""
    sets, notes = {label: np.flatnonzero(codes == i) for i, label in enumerate(labels)}, whole.notes
    for label in [label for label in sets if str(label) in ("0", "0.0")]:
        if whole.missing[sets[label]].any():
            del sets[label]
            notes += ("The set numbered 0 is taken for the original data, and was left out.",)
    if len(sets) < 2:
        raise DataError(
            f"There must be at least two imputed sets, and there is {len(sets) or 'none'}."
        )
    (first_label, first), *_ = sets.items()
    for label, rows in sets.items():
        if len(rows) != len(first):
            raise DataError(
                f"The imputed set {label} has {len(rows):,} rows, and set {first_label} has "
                f"{len(first):,}. Every set must hold all the rows, imputed or not."
            )
        if (lacking := whole.missing[rows].any(axis=0)).any():
            raise DataError(
                f"The imputed set {label} still has missing values in "
                f"{listing(np.array(whole.names)[lacking])}. Impute those too; or, if it is the "
                "original data, number it 0."
            )
        _check_design(whole, first, rows, f"{first_label} and {label}")
    own: dict[str, Any] = {
        n: None if (v := getattr(whole, n)) is None else v[first] for n in _OF_ROWS
    }
    return replace(whole, **own, notes=notes, imputed=True), whole.values[
        np.array([*sets.values()])
    ]


def _check_design(whole: Extract, first: Array, rows: Array, which: str) -> None:
    design = whole.design
    by_name = {
        design.group: whole.groups,
        design.cluster: whole.clusters,
        design.sampling_weights: whole.weights,
    }
    for name, values in by_name.items():
        if name and values is not None and not np.array_equal(values[first], values[rows]):
            raise DataError(
                f"The imputed sets {which} differ in '{name}'. Groups, clusters and weights must "
                "be the same in every set, with the rows in one order."
            )


def _is_several(data: Any) -> bool:
    single = str | bytes | os.PathLike | Table
    kinds = (pd.DataFrame, Mapping, str, os.PathLike, Table)
    return (
        isinstance(data, Sequence)
        and not isinstance(data, single)
        and len(data) > 0
        and (isinstance(data[0], kinds) or type(data[0]).__module__.startswith("polars"))
    )
