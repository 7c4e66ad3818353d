"""The columns of clustered data, as the within and between components of a two-level model."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pumice.arrays import Array
from pumice.data.extraction import Extract
from pumice.errors import DataError, Remark, listing
from pumice.syntax.statements import Between, level_of, plain

_SAME = 1e-7  # a spread, as a share of the column's own, that is only rounding


def by_level(source: Extract, observed: Sequence[str]) -> Extract:
    """The extract with a column for each of the model's components, and then the auxiliaries'.

    Both components of a variable hold its values. An auxiliary has one wherever it varies.
    """
    source, notes = _nested_in_groups(source), []
    assert source.clusters is not None
    rows, values = np.flatnonzero(source.clusters >= 0), source.values.copy(order="F")
    codes, names = source.clusters[rows], [*observed]
    _check_clusters(source.design.cluster, len(source.cluster_labels), len(rows))
    for place, name in enumerate(source.names):
        column = values[rows, place]
        means, within, between = _variation(column, codes, len(source.cluster_labels))
        if place >= source.modelled:
            names += [name] * bool(within.any()) + [Between(name)] * (between or not within.any())
        elif name not in observed:
            check_constant(name, column, codes, source.cluster_labels)
        elif Between(name) not in observed and between and not within.any():
            notes.append(
                f"'{name}' is constant within each cluster, but the model has it at level 1, which "
                "takes each row as a new value of it. It probably belongs at level 2."
            )
        elif name in observed and Between(name) in observed:
            _check_split(name, bool(within.any()), between)
        if name not in names:
            values[rows, place] = means[codes]
            if gaps := np.count_nonzero(np.isnan(column) & ~np.isnan(means[codes])):
                note = f"'{name}' is empty in {gaps:,} rows, which take their cluster's value."
                notes.append(Remark(note))
    places = [source.names.index(plain(name)) for name in names]
    return replace(
        source,
        names=tuple(names),
        modelled=len(observed),
        values=values[:, places],
        notes=(*source.notes, *notes),
    )


def is_between(names: Sequence[str]) -> Array:
    return np.array([level_of(name) == 2 for name in names])


def _check_clusters(column: str | None, clusters: int, rows: int) -> None:
    if rows and clusters in (1, rows):
        fault = "the same value" if clusters == 1 else "another value"
        raise DataError(
            f"The cluster column '{column}' has {fault} in every row, so the levels cannot be "
            "told apart. Name the column that says which cluster a row belongs to."
        )


def _nested_in_groups(source: Extract) -> Extract:
    """A cluster's label names another cluster in each group. Rows of no group get the code −1."""
    assert source.clusters is not None
    used, count = (source.groups >= 0) & (source.clusters >= 0), len(source.cluster_labels)
    codes = np.full(len(used), -1)
    keys, codes[used] = np.unique(
        (source.groups * count + source.clusters)[used], return_inverse=True
    )
    notes = source.notes
    if len(np.unique(keys % count)) < len(keys):
        notes += (
            f"Some values of '{source.design.cluster}' occur in several groups, and are taken as "
            "different clusters in each. If the groups divide real clusters, use the group as a "
            "predictor at level 1 instead.",
        )
    labels = [source.cluster_labels[key] for key in (keys % count).tolist()]
    return replace(source, clusters=codes, cluster_labels=labels, notes=notes)


@np.errstate(all="ignore")
def _variation(column: Array, codes: Array, count: int) -> tuple[Array, Array, bool]:
    """The clusters' means (J,), whether the column varies in each, and whether the means do."""
    seen = ~np.isnan(column)
    column, codes = column[seen], codes[seen]
    low, high = np.full((2, count), np.nan)
    np.fmin.at(low, codes, column)
    np.fmax.at(high, codes, column)
    means = low + np.bincount(codes, column - low[codes], count) / np.bincount(codes, None, count)
    if not seen.any():
        return means, np.zeros(count, dtype=bool), False
    least = _SAME * column.std()
    return means, high - low > least, bool(np.nanstd(means) > 1e3 * least)


def check_constant(name: str, column: Array, codes: Array, labels: Sequence) -> None:
    """A variable that is only at level 2 has one value in each cluster."""
    varies = _variation(column[codes >= 0], codes[codes >= 0], len(labels))[1]
    if clusters := [labels[i] for i in np.flatnonzero(varies).tolist()]:
        raise DataError(
            f"'{name}' is only at level 2, so it must be constant within each cluster, but it "
            f"varies in {len(clusters):,} of them ({listing(clusters, 5)}). Correct those values, "
            "use the cluster's mean, or model it at level 1 too."
        )


def _check_split(name: str, within: bool, between: bool) -> None:
    if between and not within:
        raise DataError(
            f"'{name}' has no variance within clusters: no cluster has two different values of it. "
            "Model it at level 2 only."
        )
    if within and not between:
        raise DataError(
            f"'{name}' has no variance between clusters: its mean is the same in all, as after "
            "centring at the cluster's mean. Model it at level 1 only, or use the raw variable."
        )
