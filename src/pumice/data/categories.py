"""Ordinal columns: their categories in order, and the sample of their codes."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from pumice.arrays import Array
from pumice.data.extraction import Extract
from pumice.data.sample import Sample, build_sample
from pumice.errors import DataError, listing

_MANY = 12  # categories, beyond which an item is as good as continuous
_FEW = 4  # values, up to which a continuous treatment biases the loadings
_RARE = 7  # rows or clusters, all of which one bootstrap draw in a thousand misses


def ordinal_sample(
    source: Extract, required: Sequence[int], reason: str
) -> tuple[Sample, list[Array]]:
    """The sample and each group's rows (n, p). A response has no centre or scale of its own."""
    sample, groups, values = build_sample(source, required, reason), [], []
    ordinal = np.array([name in source.categories for name in sample.names])
    for group in sample.groups:
        assert sample.source is not None
        values.append(sample.source.values[group.positions])
        for name, column in zip(sample.names[: sample.modelled], values[-1].T, strict=False):
            _check_categories(
                name, source.categories.get(name), column, group.where, sample, reason
            )
        centre, scale = np.where(ordinal, 0.0, group.centre), np.where(ordinal, 1.0, group.scale)
        groups.append(replace(group, centre=centre, scale=scale))
    notes = (*sample.notes, *_many_categories(source))
    return replace(sample, groups=tuple(groups), notes=notes), values


def few_valued(sample: Sample, names: Sequence[str]) -> list[str]:
    """Those of these variables that have so few values that they are probably ordinal."""
    if sample.source is None:
        return []
    values = sample.source.values
    first = zip(sample.names, values[:30].T.tolist(), values.T, strict=True)
    suspects = [(n, v) for n, some, v in first if len({x for x in some if x == x}) <= _FEW]
    return [n for n, v in suspects if n in names and len(np.unique(v[~np.isnan(v)])) <= _FEW]


def rare_category_notes(sample: Sample) -> Iterator[str]:
    """On the categories that some bootstrap draws will lack."""
    if (source := sample.source) is None:
        return
    rare = []
    for group in sample.groups:
        rows = np.arange(len(source.values))[group.positions]
        units = rows if source.clusters is None else source.clusters[rows]
        for name, labels in source.categories.items():
            codes = source.values[rows, source.names.index(name)]
            rare += [
                f"{label!r} of {name}{group.where}"
                for code, label in enumerate(labels)
                if len(np.unique(units[codes == code])) <= _RARE
            ]
    if rare:
        yield (
            f"The category {listing(rare)} is so rare that bootstrap draws can lack it, and those "
            "fail. Merge it with its neighbour."
        )


def _check_categories(
    name: str, labels: tuple | None, codes: Array, where: str, sample: Sample, reason: str
) -> None:
    seen = codes[~np.isnan(codes)]
    if not len(seen):
        raise DataError(
            f"The variable '{name}' has no value{where}. A model with ordinal variables needs each "
            "in every group: remove it, or leave out the group."
        )
    if labels and not (counts := np.bincount(seen.astype(int), minlength=len(labels))).all():
        absent = listing(repr(label) for label, n in zip(labels, counts, strict=True) if not n)
        after = f" after {reason}" * (reason in dict(sample.dropped))
        raise DataError(
            f"The ordinal variable '{name}' has no row in its category {absent}{where}{after}, so "
            "a threshold has no estimate. Merge that category with its neighbour in all rows."
        )


def _many_categories(source: Extract) -> Iterator[str]:
    if many := [name for name, labels in source.categories.items() if len(labels) > _MANY]:
        yield (
            f"The ordinal variable {listing(many)} has over {_MANY} categories, each with a "
            "threshold. If it is continuous, name only the others in ordered=."
        )
