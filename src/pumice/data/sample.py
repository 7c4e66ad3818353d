"""The sample: the rows that an analysis uses, by group, standardized and sorted by pattern."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pumice.arrays import Array
from pumice.cache import cached_property
from pumice.data.checks import check_varying, extremes
from pumice.data.extraction import Design, Extract
from pumice.errors import DataError, listing
from pumice.likelihood.cases import Cases
from pumice.likelihood.moment_space import MomentSpace
from pumice.likelihood.patterns import Patterns
from pumice.likelihood.rows import Rows
from pumice.syntax.statements import level_of


@dataclass(frozen=True)
class Group:
    """One group. Its rows hold (value − centre) / scale."""

    label: Any
    nobs: int
    centre: Array  # (p + k,)
    scale: Array  # (p + k,)
    rows: Rows  # weighted and condensed
    cases: Cases | None = None  # None for summary statistics
    positions: Array | None = None  # (n,) of the cases in the data

    @cached_property
    def unobserved(self) -> Array:
        """(p + k, p + k) bool: the pairs that no row has together."""
        return self.rows.patterns.coverage() == 0

    @property
    def clusters(self) -> int:
        """Their number; 0 without any."""
        codes = self.cases.clusters if self.cases else None
        return 0 if codes is None else int(codes.max()) + 1

    @property
    def where(self) -> str:
        return in_group(self.label)

    def about(self, text: str) -> str:
        """A message about this group's rows."""
        return text if self.label is None else f"Group '{self.label}': {text}"


@dataclass(frozen=True)
class Sample:
    """The groups, and an account of every row that was given."""

    names: tuple[str, ...]  # the model's variables, then the auxiliaries
    modelled: int
    groups: tuple[Group, ...]
    source: Extract | None = None  # None for summary statistics
    dropped: tuple[tuple[str, int], ...] = ()  # reasons and their numbers of rows
    auxiliary_only: int = 0  # rows that are kept for their auxiliaries alone
    notes: tuple[str, ...] = ()

    @cached_property
    def nobs(self) -> int:
        return sum(group.nobs for group in self.groups)

    @property
    def auxiliaries(self) -> tuple[str, ...]:
        return self.names[self.modelled :]

    @cached_property
    def incomplete(self) -> Array:
        """(p + k,) bool: the variables that have missing values in the rows used."""
        by_group = np.array([rows.patterns.missing.any(axis=0) for rows in self.rows])
        omitted = self.source.omitted if self.source else None
        return np.asarray((by_group if omitted is None else by_group & ~omitted).any(axis=0))

    @cached_property
    def space(self) -> MomentSpace:
        return MomentSpace(len(self.names), self.modelled)

    @cached_property
    def unobserved(self) -> list[Array]:
        """For each group, (P,) bool: the moments that no row informs."""
        return [self.space.vector(g.unobserved.diagonal(), g.unobserved) > 0 for g in self.groups]

    @property
    def rows(self) -> list[Rows]:
        return [group.rows for group in self.groups]

    @property
    def design(self) -> Design:
        return self.source.design if self.source else Design()

    def completed(self, values: list[Array], means: bool) -> "Sample":
        """The model's variables when each group's rows have these values.

        They keep their scales, and their centres too if the model has ``means``.
        """
        p, groups = self.modelled, []
        for group, filled in zip(self.groups, values, strict=True):
            assert group.cases is not None
            centre, scale, ones = group.centre[:p], group.scale[:p], group.cases.rows.ones
            centre = centre if means else np.average(filled[:, :p], 0, group.cases.weights)
            whole = Patterns(np.zeros((1, p), dtype=bool), np.array([len(ones)]))
            cases = replace(group.cases, rows=Rows(whole, ones, (filled[:, :p] - centre) / scale))
            rows = cases.rows if cases.weights is None else cases.rows.condensed(cases.weights)
            groups.append(replace(group, centre=centre, scale=scale, rows=rows, cases=cases))
        return replace(self, names=self.names[:p], groups=tuple(groups))

    def resampled(self, counts: list[Array]) -> "Sample":
        """D draws at once, in which each group's rows are counted so often (D, n)."""
        pairs = zip(self.groups, counts, strict=True)
        groups = [
            replace(g, rows=g.cases.rows.condensed(g.cases.times(n))) for g, n in pairs if g.cases
        ]
        return replace(self, groups=tuple(groups))

    def draw(self, number: int, counts: list[Array]) -> "Sample":
        """One of those draws. A row's scores are weighted so that their products count as often."""
        groups = []
        for group, n in zip(self.groups, counts, strict=True):
            assert group.cases is not None
            cases = replace(group.cases, weights=group.cases.times(np.sqrt(n[number])))
            groups.append(replace(group, rows=group.rows.select(number), cases=cases))
        return replace(self, groups=tuple(groups))

    @cached_property
    def seen_pairs(self) -> list[Array]:
        """For each group, (..., p, p) bool: the model's pairs that some counted row has."""
        p = self.modelled
        return [r.patterns.coverage(r.pattern_sizes)[..., :p, :p] > 1e-9 for r in self.rows]


def in_group(label: Any) -> str:
    return "" if label is None else f" in group '{label}'"


def build_sample(source: Extract, required: Sequence[int] = (), reason: str = "") -> Sample:
    """The sample of the rows that have all the ``required`` columns; ``reason`` names the rule."""
    keep, dropped = source.usable
    if required:
        incomplete = keep & source.lacking[:, list(required)].any(axis=1)
        keep, dropped = keep & ~incomplete, dropped | {reason: int(incomplete.sum())}
    members = [np.flatnonzero(keep & (source.groups == g)) for g in range(len(source.labels))]
    for label, rows in zip(source.labels, members, strict=True):
        _check_size(source, len(rows), label, f" after {reason}" if dropped.get(reason) else "")
    if idle := _idle_auxiliaries(source, members):
        return build_sample(source.without(*idle), required, reason)
    unit = 1.0 if source.weights is None else source.weights[keep].mean()
    groups = [_group(source, *each, unit) for each in zip(source.labels, members, strict=True)]
    auxiliary_only = int((keep & source.missing[:, : source.modelled].all(axis=1)).sum())
    counts = tuple((why, count) for why, count in dropped.items() if count)
    notes = [
        *source.notes,
        *(f"{n:,} of {len(keep):,} rows were left out: {why}." for why, n in counts),
    ]
    if source.omitted is None and not any(level_of(name) == 2 for name in source.names):
        notes += filter(None, (unobserved_note(source.names, group) for group in groups))
    if source.clusters is not None and _span_groups(source.clusters, members):
        notes.append(
            "Some clusters have rows in several groups. As in lavaan, the sandwich takes the "
            "groups as independent; se='bootstrap' resamples such clusters whole."
        )
    return Sample(
        source.names, source.modelled, tuple(groups), source, counts, auxiliary_only, tuple(notes)
    )


def _check_size(source: Extract, rows: int, label: Any, after: str) -> None:
    if rows <= len(source.names):
        remedy = "use missing='fiml' without fixed_x=True" if after else "use fewer variables"
        raise DataError(
            f"There are {len(source.names)} variables ({listing(source.names)}) but only {rows} "
            f"usable rows{in_group(label)}{after}. There must be more rows than variables: "
            f"{remedy}, or gather more data."
        )


def _idle_auxiliaries(source: Extract, members: list[Array]) -> tuple[list[str], str] | None:
    """The auxiliaries that do not vary in some group, with a note."""
    auxiliaries = source.names[source.modelled :]
    for label, rows in zip(source.labels, members, strict=True) if auxiliaries else ():
        low, high = extremes(source.values[rows, source.modelled :])
        idle = [name for name, varies in zip(auxiliaries, low < high, strict=True) if not varies]
        if idle:
            names = listing(map(repr, idle), 50)
            return (
                idle,
                f"The auxiliary {names} is constant or empty{in_group(label)}, and was set aside.",
            )
    return None


def _group(source: Extract, label: Any, members: Array, unit: float) -> Group:
    order, patterns = Patterns.sort(source.missing[members])
    positions = members[order]
    values = source.values.T.take(positions, axis=1).T
    missing = np.isnan(values)
    low, high = extremes(values)
    check_varying(source.names, len(values) - missing.sum(axis=0), low == high, in_group(label))
    weights = np.ones(len(values)) if source.weights is None else source.weights[positions] / unit
    centre, scale = _standardize(
        values, missing, np.add.reduceat(weights, patterns.starts[:-1]) @ ~patterns.missing, weights
    )
    for absent in np.flatnonzero(np.isnan(low)):  # the other groups give its units
        centre[absent], scale[absent] = (
            f(source.values[:, absent]) for f in (np.nanmean, np.nanstd)
        )
    plain = Rows(patterns, np.ones(len(values)), np.ascontiguousarray(values))
    cases = Cases(
        plain, None if source.weights is None else weights, _clusters(source, positions, label)
    )
    as_they_are = source.weights is None and not plain.worth_condensing
    rows = plain if as_they_are else plain.condensed(weights)
    return Group(label, len(values), centre, scale, rows, cases, positions)


def _standardize(
    values: Array, missing: Array, counts: Array, weights: Array
) -> tuple[Array, Array]:
    """Centre and scale the columns in place, with zeros in the holes; return centres and scales."""
    counts = np.where(counts > 0, counts, 1.0)
    values[missing] = 0
    centre = weights @ values / counts
    values -= centre
    values[missing] = 0
    scale = np.sqrt(np.einsum("i,ij,ij->j", weights, values, values) / counts)
    values /= np.where(scale > 0, scale, 1.0)
    return centre, scale


def _clusters(source: Extract, positions: Array, label: Any) -> Array | None:
    if source.clusters is None:
        return None
    found, codes = np.unique(source.clusters[positions], return_inverse=True)
    if len(found) < 2:
        raise DataError(
            f"The column '{source.design.cluster}' has a single cluster{in_group(label)}. Robust "
            "standard errors need many; check the column, or leave out cluster=."
        )
    return codes


def _span_groups(clusters: Array, members: list[Array]) -> bool:
    apart = sum(len(np.unique(clusters[rows])) for rows in members)
    return apart > len(np.unique(clusters[np.concatenate(members)]))


def unobserved_note(names: Sequence[str], group: Group) -> str | None:
    if not group.unobserved.any():
        return None
    absent = group.unobserved.diagonal()
    pairs = np.argwhere(np.triu(group.unobserved & ~absent & ~absent[:, None]))
    parts = []
    if absent.any():
        parts.append(f"{listing(np.array(names)[absent])} is never observed")
    if len(pairs):
        parts.append(
            f"{listing(f'{names[a]} and {names[b]}' for a, b in pairs)} are never observed together"
        )
    return (
        f"The variable{'s' * (not absent.any())} {'; '.join(parts)}{group.where}. Those moments "
        "have no saturated estimate, and are left out of the degrees of freedom and SRMR."
    )
