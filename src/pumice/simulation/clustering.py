"""Simulated rows in clusters: their sizes, and columns as sums of within and between parts."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pumice.arrays import Array, symmetric_power
from pumice.data.levels import is_between
from pumice.errors import OptionError
from pumice.model.paths import Moments
from pumice.options import as_list, check_count
from pumice.syntax.statements import plain

ClusterSizes = int | Sequence[int] | None


def total_rows(n: Any, clusters: ClusterSizes) -> Any:
    """``n``, for which a list of the clusters' sizes can stand."""
    return sum(_listed(clusters)) if n is None and _is_list(clusters) else n


def cluster_sizes(names: Sequence[str], rows: list[int], clusters: ClusterSizes) -> list[Array]:
    """Those of each group; none for a population of one level."""
    if not is_between(names).any():
        if clusters is not None:
            raise OptionError("clusters is for a population with level: blocks. Leave it out.")
        return []
    if clusters is None:
        raise OptionError(
            "A two-level population needs clusters=: their number, or a list of their sizes."
        )
    if not _is_list(clusters):
        count = check_count("clusters", clusters, 1, min(rows))
        return [n // count + (np.arange(count) < n % count) for n in rows]
    if set(rows) != {sum(sizes := _listed(clusters))}:
        raise OptionError(f"The clusters have {sum(sizes):,} rows, not n. Leave out n.")
    return [np.array(sizes)] * len(rows)


def summed(components: Array, names: Sequence[str], sizes: Array) -> Array:
    """The columns (n, p) of rows (n, m). A cluster's first row gives its between parts."""
    first = np.repeat(sizes.cumsum() - sizes, sizes)
    return np.where(is_between(names), components[first], components) @ _sums(names)


def with_exact_levels(rows: Array, names: Sequence[str], sizes: Array, moments: Moments) -> Array:
    """The rows (n, p) moved so that their saturated two-level estimates are the ``moments``."""
    count, sums, between = len(sizes), _sums(names), is_between(names)
    if np.ptp(sizes) or sizes[0] < 2 or count <= rows.shape[1]:
        raise OptionError(
            "empirical=True needs clusters of one size, with at least two rows, and more of them "
            f"than the {rows.shape[1]} variables."
        )
    within, upper = (
        sums[at].T @ moments.cov[np.ix_(at, at)] @ sums[at] for at in (~between, between)
    )
    means = rows.reshape(count, sizes[0], -1).mean(axis=1)
    deviations, varies = rows - means.repeat(sizes, axis=0), sums[~between].any(axis=0)
    found = with_scatter(means - means.mean(axis=0), count * (upper + within / sizes[0]))
    found = (moments.mean @ sums + found).repeat(sizes, axis=0)
    scatter = (len(rows) - count) * within[np.ix_(varies, varies)]
    found[:, varies] += with_scatter(deviations[:, varies], scatter)
    return found


def with_scatter(rows: Array, target: Array) -> Array:
    """The nearest rows, in standard units, whose cross-products are the target."""
    scale = np.sqrt(target.diagonal())
    root = symmetric_power(target / np.outer(scale, scale), 0.5)
    left, _, right = np.linalg.svd(rows / scale @ root, full_matrices=False)
    return left @ right @ root * scale


def _sums(names: Sequence[str]) -> Array:
    """(m, p) which column each component belongs to."""
    owners = [*map(plain, names)]
    return (np.array(owners)[:, None] == np.array([*dict.fromkeys(owners)])) * 1.0


def _is_list(clusters: Any) -> bool:
    return np.ndim(clusters) > 0


def _listed(clusters: Any) -> list[int]:
    return [check_count("A cluster's size", size, 1) for size in as_list(clusters)]
