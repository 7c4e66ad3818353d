"""Arrays as the pandas objects that results hand over."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pumice.arrays import Array
from pumice.data.sample import Sample
from pumice.inference.ingredients import Ingredients
from pumice.model.lisrel import Labelled
from pumice.model.table import Parameter, ParameterTable
from pumice.report.readable import ReadableDict, ReadableFrame, ReadableSeries
from pumice.syntax.statements import level_of, plain

LEVELS = ("within", "between")


def keys(table: ParameterTable, rows: Sequence[Parameter]) -> dict[str, list]:
    """The columns that name parameters of a model."""
    found: dict[str, list] = {
        "lhs": [plain(row.lhs) for row in rows],
        "op": [row.op for row in rows],
        "rhs": [plain(row.rhs) for row in rows],
        "group": [row.group + 1 for row in rows],
    }
    return found | {"level": [row.level for row in rows]} if table.variables.levels > 1 else found


def with_definitions(table: ParameterTable) -> list[Parameter]:
    """The rows and then the defined parameters, which in a grouped fit belong to group 0."""
    group = -1 if table.groups > 1 else 0
    return [
        *table.rows,
        *(Parameter(d.name, ":=", d.text, group, label=d.name) for d in table.definitions),
    ]


def parameter_frame(table: ParameterTable, columns: Mapping[str, Array]) -> pd.DataFrame:
    rows = with_definitions(table)
    return ReadableFrame({**keys(table, rows), "label": [row.label for row in rows], **columns})


def table_columns(table: ParameterTable) -> dict[str, Any]:
    """What the model says of each row, before any estimate."""
    return {
        "free": free_numbers(table),
        "value": np.array([row.fixed for row in table.rows], dtype=float),
        "start": np.array([row.start for row in table.rows], dtype=float),
        "user": [row.user for row in table.rows],
        "exogenous": table.exogenous,
    }


def free_numbers(table: ParameterTable) -> Array:
    """Each free row's number, alike for those that share a label; 0 for the others."""
    numbers: dict[object, int] = {}
    return np.array(
        [
            numbers.setdefault(row.label or i, len(numbers) + 1) if row.free else 0
            for i, row in enumerate(table.rows)
        ]
    )


def coefficient_names(table: ParameterTable) -> list[str]:
    """lavaan's names for the free parameters: their labels, where they have any."""
    return [row.label or row.name for row in table.rows if row.free]


def matrix_frames(matrices: Mapping[str, Labelled]) -> dict[str, pd.DataFrame]:
    return ReadableDict({name: ReadableFrame(*labelled) for name, labelled in matrices.items()})


def statistics_frames(
    model: Ingredients, vectors: Sequence[Array], centred: bool
) -> list[ReadableDict]:
    """Each group's statistics or residuals (P,) as a dict of named frames."""
    space, names, found = model.space.of_model, list(model.table.variables.observed), []
    for group, vector in zip(model.sample.groups, vectors, strict=True):
        parts = space.parts(vector, names, group.centre[: len(names)] if centred else None)
        labelled = {
            name: ReadableFrame(*part) if part[0].ndim == 2 else ReadableSeries(*part)
            for name, part in parts.items()
            if name != "mean" or model.table.meanstructure
        }
        found.append(ReadableDict(labelled))
    return found


def by_group(labels: Sequence[Any], items: Sequence[Any]) -> Any:
    """The one item of an ungrouped fit, or a dict by group label."""
    return items[0] if labels[0] is None else ReadableDict(zip(labels, items, strict=True))


def by_block(table: ParameterTable, labels: Sequence[Any], items: Sequence[Any]) -> Any:
    """`by_group`, with each group's own variables, and with two levels a dict by level."""
    if not table.blocks and table.variables.levels == 1:
        return by_group(labels, items)
    every, groups = {name for own in (table.variables, *table.blocks) for name in own.all}, []
    for group, item in enumerate(items):
        names = table.roles(group).all
        levels = [{str(n): plain(n) for n in names if level_of(n) == level} for level in (1, 2)]
        parts = [_restricted(item, own, every) for own in levels if own]
        groups.append(ReadableDict(zip(LEVELS, parts, strict=True)) if parts[1:] else parts[0])
    return by_group(labels, groups)


def _restricted(item: Any, names: Mapping[str, str], every: set[str]) -> Any:
    """Frames without the rows and columns of other variables than these, which get new names."""
    if isinstance(item, dict):
        return ReadableDict({key: _restricted(each, names, every) for key, each in item.items()})
    for axis, labels in enumerate(item.axes):
        item = item.drop([x for x in labels if x in every and x not in names], axis=axis)
    return item.rename(names) if item.ndim == 1 else item.rename(index=names, columns=names)


def where(table: ParameterTable, labels: Sequence[Any], group: int, name: str) -> Any:
    """A variable's key in an index: its name, after its group's label and its level if any."""
    key = (labels[group],) * (labels[group] is not None)
    key += (LEVELS[level_of(name) - 1],) * (table.variables.levels > 1)
    return (*key, plain(name)) if key else name


def by_case(sample: Sample, parts: Sequence[Array], columns: Sequence[str]) -> pd.DataFrame:
    """Each group's cases back in the data's order, with NaN for the rows that were not used."""
    assert sample.source is not None
    values = np.full((len(sample.source.index), len(columns)), np.nan)
    for group, part in zip(sample.groups, parts, strict=True):
        values[group.positions] = part.reshape(len(part), -1)
    return pd.DataFrame(values, sample.source.index, list(columns))
