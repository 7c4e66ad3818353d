"""Checks that need the model, the data and the method together."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pumice import limits
from pumice.data.extraction import Extract
from pumice.data.sample import Sample
from pumice.errors import DataError, OptionError, listing
from pumice.inference.ingredients import Ingredients
from pumice.matrices.sharing import FEW
from pumice.model.table import ParameterTable
from pumice.optimise.groups import shared_rows
from pumice.options import LEAST_SQUARES, Method

_SLIGHT = 100_000  # pairs of values in all rows


def check_memory(source: Extract | Sample, table: ParameterTable, method: Method) -> None:
    """Inference holds about a dozen matrices over the parameters, and some over the moments."""
    p, rows, groups = len(source.names), len(table.rows), table.groups
    moments, joined = p * (p + 3) / 2 + table.categories.sum(), _joined_parameters(table)
    if method.ordinal:
        cells = 8 * rows * joined + (2 * groups + 6) * moments * rows / groups
        cells += (2 + groups) * moments**2
    else:
        cells = 12 * rows * joined
        if table.variables.levels > 1 or _needs_all_moments(source, method):
            cells += (4 * groups + 8) * moments * rows / groups + (6 + 6 * groups) * moments**2
    if isinstance(source, Extract) and source.values.size * p > _SLIGHT:
        # Its copies, and the pairs of holes in each row.
        holes = source.missing[:: len(source.values) // 10_000 + 1].sum(axis=1) % p
        cells += 3 * source.values.size + 8 * (holes @ holes / len(holes)) * min(
            len(source.values), 2**p
        )
    remedy = "Use fewer variables or auxiliaries, or item parcels."
    limits.check_memory(8 * cells, f"{p} variables and {rows:,} parameters", remedy)


def _joined_parameters(table: ParameterTable) -> float:
    """How many columns the matrices over the parameters have in their compact form."""
    rows = len(table.rows)
    if table.constraints or rows <= FEW:
        return rows
    shared = {table.rows[i].label for i in np.flatnonzero(shared_rows(table))}
    return min(rows / table.groups + 8 * len(shared), rows)


def _needs_all_moments(source: Extract | Sample, method: Method) -> bool:
    """Whether the estimates or their standard errors do. Tests and indices can be left out."""
    direct = method.missing in ("complete", "listwise", "fiml", "ml.x")
    if not direct or method.estimator in LEAST_SQUARES or method.se == "robust.sem":
        return True
    return len(source.names) > source.modelled and method.missing in ("fiml", "ml.x")


def check_input(data: Any, given: Mapping[str, Any], ordinal: bool) -> None:
    if (data is None) == ("sample_cov" not in given):
        raise OptionError("Give either data, or sample_cov with sample_nobs in its place.")
    if data is None and ordinal:
        raise OptionError("Ordinal variables need the rows. Pass data in place of sample_cov.")
    if data is None and "group" in given:
        raise OptionError("group does not go with sample_cov. Give that as a list or a dict.")
    for name in ("cluster", "sampling_weights", "na_values", "imputation") if data is None else ():
        if name in given:
            raise OptionError(f"{name} needs the rows. Pass data in place of sample_cov.")
    for name in () if data is None else ("sample_mean", "sample_nobs"):
        if name in given:
            raise OptionError(f"{name} goes with sample_cov, not with data. Leave it out.")


def check_absent_variables(model: Ingredients) -> None:
    """A variable that a group never observes needs its parameters tied to another group's."""
    table, sample = model.table, model.sample
    _, target, _, groups = table.cells
    for g, group in enumerate(sample.groups):
        for i in np.flatnonzero(group.unobserved.diagonal()):
            loose = np.flatnonzero(model.undetermined & (groups == g) & (target == i))
            if len(loose):
                raise DataError(
                    f"The variable '{sample.names[i]}' has no value{group.where}, so "
                    f"{listing(table.rows[j].name for j in loose)} cannot be estimated there. Hold "
                    "them equal across groups (group_equal), or remove the variable."
                )
