"""The sample of a two-level model."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pumice.arrays import Array, correlations, outer
from pumice.cache import cached_property
from pumice.data.extraction import Extract
from pumice.data.levels import is_between
from pumice.data.sample import Group, Sample, build_sample, unobserved_note
from pumice.errors import DataError, listing
from pumice.likelihood.clusters import Clusters
from pumice.likelihood.level_space import LevelSpace
from pumice.syntax.statements import plain

_COLLINEAR = 1e-10


@dataclass(frozen=True)
class ClusteredGroup(Group):
    """A split variable's centre belongs to its between component, though both hold its rows."""

    space: LevelSpace = field(kw_only=True)

    @cached_property
    def sums(self) -> Clusters:
        return self.sums_of(np.arange(self.space.variables))

    def sums_of(self, components: Array) -> Clusters:
        """Those of some components alone."""
        assert self.cases is not None and self.cases.clusters is not None
        space, rows = self.space.only(components), self.cases.rows
        columns = components[np.unique(space.columns, return_index=True)[1]]
        missing = rows.patterns.missing[:, columns][rows.patterns.of_row]
        return Clusters.of(
            rows.values[:, columns], missing, self.cases.clusters, space.within_width
        )

    @cached_property
    def unobserved(self) -> Array:
        """(m, m) bool: the pairs that no row has together or, at level 2, no cluster."""
        seen, between = self.sums.seen[:, self.space.columns], self.space.between
        apart = np.where(between, seen.T @ seen, self.rows.patterns.coverage()) == 0
        return apart & (between[:, None] == between)


@dataclass(frozen=True)
class ClusteredSample(Sample):
    """Its ``names`` are those of the components."""

    groups: tuple[ClusteredGroup, ...]

    @cached_property
    def space(self) -> LevelSpace:
        return self.groups[0].space


def clustered_sample(source: Extract, required: Sequence[int], reason: str) -> ClusteredSample:
    """The sample of the rows that have all the ``required`` components."""
    flat = build_sample(source, required, reason)
    space = LevelSpace.of([*map(plain, flat.names)], is_between(flat.names), flat.modelled)
    groups = tuple(
        ClusteredGroup(
            g.label,
            g.nobs,
            g.centre * space.totals.any(axis=1),
            g.scale,
            g.rows,
            g.cases,
            g.positions,
            space=space,
        )
        for g in flat.groups
    )
    for group in groups:
        _check_collinear(np.array(flat.names), group)
    apart = (unobserved_note(flat.names, g) for g in groups if source.omitted is None)
    notes = (*flat.notes, *filter(None, apart))
    return ClusteredSample(**vars(replace(flat, groups=groups, notes=notes)))


def rough_moments(space: LevelSpace, clusters: Clusters) -> tuple[Array, Array, Array]:
    """The clusters' mean, the pooled covariances within them, and those of their own means."""
    seen, w = clusters.seen, space.within_width
    counts = seen.sum(axis=0).clip(1)
    mean = clusters.centres.sum(axis=0) / counts
    centred = (clusters.centres - mean) * seen / np.sqrt(counts)
    rows = clusters.tally @ clusters.observed
    # A within-only variable varies about the grand mean, so its clusters' means count too.
    alone = ~np.isin(np.arange(w), space.columns[space.between])
    mean[:w] = np.where(
        alone, (rows * clusters.centres[:, :w]).sum(0) / rows.sum(0).clip(1), mean[:w]
    )
    apart = (clusters.centres - mean)[:, :w] * np.sqrt(rows) * alone
    root = np.sqrt((rows.sum(axis=0) - seen[:, :w].sum(axis=0) * ~alone).clip(1))
    within = (clusters.scatter.sum(axis=0) + apart.T @ apart) / outer(root, root)
    return mean, within, centred.T @ centred


def _check_collinear(names: Array, group: ClusteredGroup) -> None:
    """With few clusters the means of split variables must be collinear, and the fit is bounded."""
    space, count = group.space, group.clusters
    _, within, between = rough_moments(space, group.sums)
    only_between = space.between & (space.columns >= space.within_width)
    upper = space.between if count > space.between.sum() else only_between
    for members, cov, where in ((~space.between, within, "within"), (upper, between, "between")):
        members = members & ~group.unobserved.diagonal()
        block = cov[np.ix_(space.columns[members], space.columns[members])]
        if not len(block):
            continue
        flat = block.diagonal() < _COLLINEAR
        roots, vectors = np.linalg.eigh(np.diag(~flat * 1.0) if flat.any() else correlations(block))
        if roots[0] < _COLLINEAR:
            involved = listing(names[members][np.abs(vectors[:, 0]) > 1e-3])
            fault = "has no variance" if flat.any() else "are collinear"
            raise DataError(
                f"{involved} {fault} {where} the {count:,} clusters{group.where}. Remove "
                f"{'it' if flat.any() else 'one of them'} from that level."
            )
