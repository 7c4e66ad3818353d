"""The columns that an analysis uses, taken from the data and checked."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from pumice import limits
from pumice.arrays import Array
from pumice.cache import cached_property
from pumice.data.checks import check_finite, check_varying, extremes, suspected_codes
from pumice.data.columns import Columns
from pumice.data.labels import Labels, place_labels
from pumice.errors import DataError, ModelError, OptionError, Remark, listing, suggestion
from pumice.options import as_list
from pumice.syntax.statements import Auxiliary


@dataclass(frozen=True)
class Design:
    """The columns that say how the rows were sampled, and the codes for missing."""

    group: str | None = None
    group_label: Sequence[Any] | None = None
    cluster: str | None = None
    sampling_weights: str | None = None
    na_values: Any = None

    @property
    def labels(self) -> tuple[str | None, ...]:
        """The columns whose values are labels, even where they look like numbers."""
        return self.group, self.cluster


@dataclass(frozen=True)
class Extract:
    """Every row of the data, in its order: the model's variables, then the auxiliaries."""

    names: tuple[str, ...]
    modelled: int
    values: Array  # (n, p + k), NaN in the holes
    index: pd.Index
    design: Design
    labels: tuple  # of the groups
    groups: Array  # (n,) place among the labels, −1 without a value, −2 if not asked for
    clusters: Array | None  # (n,) codes
    weights: Array | None  # (n,)
    notes: tuple[str, ...] = ()
    categories: Mapping[str, tuple] = field(default_factory=dict)  # of the ordinal columns
    imputed: bool = False  # whether these are the first of several completed sets
    standardization: tuple[Array, Array] | None = None  # (G, p) std_ov's means and deviations
    cluster_labels: Sequence[Any] = ()  # by code
    omitted: Array | None = None  # (G, p + k) bool: the variables that a group's model lacks

    @cached_property
    def missing(self) -> Array:
        return np.isnan(self.values)

    @property
    def lacking(self) -> Array:
        """(n, p + k) bool: the missing values of the variables in each row's own model."""
        return (
            self.missing
            if self.omitted is None
            else self.missing & ~self.omitted[self.groups.clip(0)]
        )

    @cached_property
    def usable(self) -> tuple[Array, dict[str, int]]:
        """(n,) bool for the rows with a value, a group and a weight; and counts of the others."""
        reasons = {"no value at all": self.missing.all(axis=1)}
        if self.design.group is not None:
            reasons |= {
                "no group value": self.groups == -1,
                "not in group_label": self.groups == -2,
            }
        if self.weights is not None:
            reasons["zero weight"] = self.weights == 0
        keep, dropped = np.ones(len(self.values), dtype=bool), {}
        for reason, rows in reasons.items():
            dropped[reason] = int(np.count_nonzero(keep & rows))
            keep &= ~rows
        keep.flags.writeable = False
        return keep, dropped

    def in_units(self, values: Array, groups: Array) -> Array:
        """Values (..., n, p or more) of rows in these groups (n,), standardized as these were."""
        if self.standardization is None:
            return values
        centres, scales = (each[groups.clip(0)] for each in self.standardization)
        own, others = np.split(values, [self.modelled], axis=-1)
        return np.concatenate([(own - centres) / scales, others], axis=-1)

    def without(self, auxiliaries: Sequence[str], note: str | None = None) -> "Extract":
        kept = [i for i, name in enumerate(self.names) if name not in auxiliaries]
        names, notes = tuple(self.names[i] for i in kept), (*self.notes, *filter(None, [note]))
        omitted = None if self.omitted is None else self.omitted[:, kept]
        return replace(self, names=names, values=self.values[:, kept], notes=notes, omitted=omitted)

    def omitting(self, modelled: Sequence[Sequence[str]]) -> "Extract":
        """With each group's values of only the variables that its own model has."""
        omitted = np.array([[name not in own for name in self.names] for own in modelled])
        omitted[:, self.modelled :] = False
        if not omitted.any():
            return self
        values = np.where(omitted[self.groups.clip(0)], np.nan, self.values)
        return replace(self, values=values, omitted=omitted)


def auxiliary_names(
    clause: Sequence[Auxiliary], columns: Columns, observed: Sequence[str], latent: Sequence[str]
) -> list[str]:
    """The auxiliaries, with runs of columns spelled out and each named once."""
    ends = [name for member in clause for name in (member.first, member.last) if name]
    for name in ends:
        if name in latent:
            raise ModelError(
                f"The auxiliary '{name}' is a latent variable of the model. An auxiliary must be a "
                "column of the data that the model does not use."
            )
    columns.require(ends, "auxiliary")
    names: list[str] = []
    for member in clause:
        first, last = columns.place(member.first), columns.place(member.last or member.first)
        if last < first:
            raise ModelError(
                f"The run of auxiliaries '{member}' goes backwards in the data's columns. Write "
                f"{member.last} - {member.first}."
            )
        names += columns.names[first : last + 1]
    columns.require(names, "auxiliary")
    used = {columns.place(name) for name in observed if name in columns}
    both = [name for name in names if columns.place(name) in used]
    if both:
        raise ModelError(
            "An auxiliary is also in the model, where it already informs the missing values. "
            f"Remove {listing(map(repr, both))} from the auxiliaries."
        )
    return list(dict.fromkeys(names))


def extract(
    columns: Columns,
    observed: Sequence[str],
    auxiliaries: Sequence[str],
    design: Design,
    ordered: Sequence[str] = (),
) -> Extract:
    """Convert and check the columns. Those that are ``ordered`` become codes from 0."""
    columns.require(list(observed), "variable")
    _check_design(columns, design, [*observed, *auxiliaries])
    ranked = {name: columns.ranks(name) for name in ordered}
    plain = columns.plain([*observed, *auxiliaries]) | {n: each[0] for n, each in ranked.items()}
    found = {name: plain[name] if name in plain else columns.numbers(name) for name in observed}
    notes = columns.notes_on_units([n for n in (*observed, *auxiliaries) if n not in plain])
    for name in auxiliaries:
        coded = {name: plain[name]} if name in plain else columns.numbers_or_dummies(name)
        found |= coded
        if name not in coded:
            dummies = f"The categorical auxiliary '{name}' enters as dummies: {listing(coded)}."
            notes.append(Remark(dummies))
    if len(found) > limits.VARIABLES:
        raise DataError(
            f"The analysis has {len(found):,} variables and the limit is {limits.VARIABLES}. Use "
            "fewer auxiliaries, or their principal components."
        )
    names, values = tuple(found), np.array(list(found.values())).T
    low, high = extremes(values)
    check_finite(names, low, high)
    p = len(observed)
    if np.isnan(low[:p]).any():
        empty = [f"'{name}'" for name, least in zip(observed, low, strict=False) if np.isnan(least)]
        raise DataError(
            f"There is no value at all in {listing(empty)}. Remove the variable from the model, "
            "or check how the data were read."
        )
    present = ~np.isnan(values)
    check_varying(observed, present[:, :p].sum(axis=0), (low == high)[:p], "")
    notes += suspected_codes(names, values, low, high)
    categories = {name: each[1] for name, each in ranked.items()}
    notes += _category_notes(ranked)
    in_use = present.any(axis=1)
    labelled = {name: columns.labels(name) for name in design.labels if name is not None}
    notes += [note for each in labelled.values() for note in each.notes]
    groups, labels = _groups(labelled, design, in_use)
    in_use &= groups >= 0
    clusters, weights = _clusters(labelled, design, in_use), _weights(columns, design, in_use)
    index = columns.frame.index
    source = Extract(
        names, p, values, index, design, labels, groups, clusters, weights, tuple(notes), categories
    )
    return (
        replace(source, cluster_labels=labelled[design.cluster].labels)
        if design.cluster
        else source
    )


def _category_notes(ranked: Mapping[str, tuple[Array, tuple]]) -> Iterator[str]:
    """A code for missing would be taken for the first or the last category."""
    for name, (codes, labels) in ranked.items():
        if len(labels) > limits.CATEGORIES:
            raise DataError(
                f"The ordinal variable '{name}' has {len(labels):,} categories, and the limit is "
                f"{limits.CATEGORIES}. If it is continuous, name only the others in ordered=."
            )
        if labels and not isinstance(labels[0], str):
            values = np.array(labels, dtype=float)[codes[~np.isnan(codes)].astype(int), None]
            check_finite([name], *extremes(values))
            yield from suspected_codes([name], values, *extremes(values))


def _check_design(columns: Columns, design: Design, variables: list[str]) -> None:
    for role in ("group", "cluster", "sampling_weights"):
        name = getattr(design, role)
        if name is not None:
            columns.require([name], f"{role} column")
            if name in variables and role == "group":
                raise ModelError(
                    f"'{name}' defines the groups, so it is constant within each and cannot be a "
                    "variable of the model or an auxiliary. Remove it there."
                )


def _groups(labelled: Mapping[str, Labels], design: Design, in_use: Array) -> tuple[Array, tuple]:
    if design.group is None:
        return np.zeros(len(in_use), dtype=np.intp), (None,)
    codes, found, _ = labelled[design.group]
    labels = [found[code] for code in pd.unique(codes[in_use]) if code >= 0]
    if design.group_label is not None:
        wanted = as_list(design.group_label)
        places = place_labels(wanted, labels)[:-1].tolist()
        for label, place in zip(wanted, places, strict=True):
            if place < 0 or places.count(place) > 1:
                raise OptionError(
                    f"group_label must list values of '{design.group}', each once, and '{label}' "
                    f"does not fit.{suggestion(str(label), labels)} The values are "
                    f"{listing(labels)}."
                )
        labels = [labels[place] for place in places]
    if not 0 < len(labels) <= limits.GROUPS:
        raise DataError(
            f"The column '{design.group}' gives {len(labels):,} groups; there must be at least one "
            f"and the limit is {limits.GROUPS:,}. For many small groups use cluster= instead."
        )
    return place_labels(found, labels)[codes], tuple(labels)


def _clusters(labelled: Mapping[str, Labels], design: Design, in_use: Array) -> Array | None:
    if design.cluster is None:
        return None
    codes = labelled[design.cluster].codes
    if (codes[in_use] < 0).any():
        raise DataError(
            f"The cluster column '{design.cluster}' is missing in {(codes[in_use] < 0).sum()} "
            "rows. Fill it in, or remove those rows."
        )
    return codes


def _weights(columns: Columns, design: Design, in_use: Array) -> Array | None:
    if design.sampling_weights is None:
        return None
    weights = columns.numbers(design.sampling_weights).copy()
    unusable = in_use & ~(np.isfinite(weights) & (weights >= 0))
    if unusable.any():
        raise DataError(
            f"The sampling weights '{design.sampling_weights}' are missing, negative or infinite "
            f"in {unusable.sum()} rows. Correct them, or remove those rows."
        )
    return weights
