"""Factor scores for the rows of a fit or for new ones, as a table."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pumice.arrays import Array
from pumice.data.checks import check_finite, extremes, suspected_codes
from pumice.data.columns import Columns
from pumice.data.extraction import Design, place_labels
from pumice.data.levels import check_constant
from pumice.data.products import with_products
from pumice.data.sources import as_table
from pumice.errors import DataError, ModelError, OptionError, listing
from pumice.follow_up.factor_scores import factor_scores
from pumice.follow_up.level_scores import level_scores
from pumice.follow_up.ordinal_scores import posterior_modes
from pumice.inference.ingredients import Ingredients
from pumice.results.levels import chosen_level
from pumice.runtime import warn
from pumice.syntax.statements import level_of, plain


class _Rows(NamedTuple):
    """A code below 0 marks a row without a group or a cluster."""

    values: Array  # (n, p)
    index: pd.Index
    groups: Array
    clusters: Array | None
    cluster_labels: list


def factor_score_frame(
    fit: Ingredients, data: Any, method: str, se: bool, level: int | str
) -> pd.DataFrame:
    table, level = fit.table, chosen_level(fit.table, level)
    latent = table.variables.latent
    factors = {i: plain(name) for i, name in enumerate(latent) if level_of(name) == level}
    if not factors:
        remedy = f" at level {level}. Use level={3 - level}." if latent else "."
        raise ModelError(f"The model has no factors to score{remedy}")
    _check_method(fit, method)
    rows = _own_rows(fit) if data is None else _new_rows(fit, data)
    found, notes = np.full((len(rows.values), 2, len(latent)), np.nan), list[str]()
    known = rows.groups >= 0 if rows.clusters is None else (rows.groups >= 0) & (rows.clusters >= 0)
    for group in np.unique(rows.groups[known]):
        values = rows.values[mine := known & (rows.groups == group)]
        if table.is_ordinal:
            scores, caveats = posterior_modes(fit.estimates, group, values)
            notes += caveats
        elif rows.clusters is not None:
            scores = level_scores(fit.estimates, group, values, rows.clusters[mine])
        else:
            scores = factor_scores(fit.estimates, group, values, method)
        lacking = np.where([name in table.roles(group).latent for name in latent], 0, np.nan)
        found[mine] = np.stack(scores, axis=1) + lacking
    warn(list(dict.fromkeys(notes)))
    names = [*factors.values(), *(f"{name}_se" for name in factors.values() if se)]
    columns = found[:, : 1 + se, list(factors)].reshape(len(found), len(names))
    if level == 1:
        return pd.DataFrame(columns, rows.index, names)
    index, first = _clusters(fit, rows, np.flatnonzero(known))
    return pd.DataFrame(columns[first], index, names)


def _check_method(fit: Ingredients, method: str) -> None:
    if method == "bartlett" and fit.table.is_ordinal:
        raise OptionError(
            "Bartlett's scores need continuous variables: with ordinal ones, a row of all lowest "
            "or all highest answers has no finite score. Use method='regression'."
        )
    if method == "bartlett" and fit.table.variables.levels > 1:
        raise OptionError("Bartlett's scores are for one level. Use method='regression'.")
    if fit.sample.source is None and (not fit.table.meanstructure or fit.table.groups > 1):
        raise DataError(
            "Factor scores from summary statistics need data, sample_mean, and a single group."
        )


def _own_rows(fit: Ingredients) -> _Rows:
    if (source := fit.sample.source) is None:
        raise DataError("A fit to summary statistics has no rows to score. Pass data.")
    if source.imputed:
        raise DataError(
            "Imputed sets give each row several scores. Pass the incomplete data, or one set."
        )
    clusters = source.clusters if fit.table.variables.levels > 1 else None
    values = source.values[:, : fit.sample.modelled]
    return _Rows(values, source.index, source.groups, clusters, list(source.cluster_labels))


def _new_rows(fit: Ingredients, data: Any) -> _Rows:
    source, variables = fit.sample.source, fit.table.variables
    design, observed = (
        Design() if source is None else source.design,
        [*map(plain, variables.observed)],
    )
    frame = data.to_frame().T if isinstance(data, pd.Series) else data
    read, codes = as_table(frame, labels=design.labels), design.na_values
    if isinstance(codes, Mapping):
        codes = {name: code for name, code in codes.items() if name in read.frame}
    columns = with_products(Columns(*as_table(read, codes)), observed).value
    columns.require(observed, "variable")
    warn(columns.notes_on(observed))
    ordinal = {} if source is None else source.categories
    values = np.array(
        [columns.ranks(n, ordinal[n])[0] if n in ordinal else columns.numbers(n) for n in observed]
    ).T
    check_finite(observed, *extremes(values))
    warn(suspected_codes(observed, values, *extremes(values)))
    groups, clusters, labels = np.zeros(len(values), dtype=int), None, list[Any]()
    if source is not None and design.group is not None:
        groups = _groups_of(columns, design.group, source.labels)
    if variables.levels > 1 and design.cluster is not None:
        columns.require([design.cluster], "cluster column")
        clusters, labels = columns.codes(design.cluster)
        nested = np.where((clusters < 0) | (groups < 0), -1, groups * len(labels) + clusters)
        for name, column in zip(observed, values.T, strict=True):
            if name not in variables.observed:
                check_constant(name, column, nested, list(labels) * fit.table.groups)
    values = values if source is None else source.in_units(values, groups)
    return _Rows(values, columns.frame.index, groups, clusters, list(labels))


def _groups_of(columns: Columns, name: str, labels: tuple) -> Any:
    columns.require([name], "group column")
    codes, found = columns.codes(name)
    places = place_labels(found, labels)
    if unknown := [label for label, place in zip(found, places, strict=False) if place == -2]:
        raise DataError(
            f"The fit has no group {listing(unknown)} in '{name}'. Its groups are "
            f"{listing(labels)}."
        )
    return places[codes]


def _clusters(fit: Ingredients, rows: _Rows, known: Array) -> tuple[pd.Index, Array]:
    """Their labels, after those of any groups, and the first row of each."""
    assert rows.clusters is not None
    pairs = np.column_stack([rows.groups, rows.clusters])[known]
    first, design = known[np.unique(pairs, axis=0, return_index=True)[1]], fit.sample.design
    own = pd.Index(
        [rows.cluster_labels[code] for code in rows.clusters[first]], name=design.cluster
    )
    if design.group is None:
        return own, first
    groups = pd.Index([fit.sample.groups[g].label for g in rows.groups[first]], name=design.group)
    return pd.MultiIndex.from_arrays([groups, own]), first
