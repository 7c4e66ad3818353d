"""A sample made from covariance matrices, means and sample sizes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pumice.arrays import Array, cholesky_or_none, outer
from pumice.data.columns import Columns
from pumice.data.sample import Group, Sample, in_group
from pumice.errors import DataError, OptionError, listing
from pumice.likelihood.rows import Rows
from pumice.options import as_list, check_count


def is_grouped(sample_cov: Any) -> bool:
    return isinstance(sample_cov, Mapping | list | tuple)


def statistics_columns(sample_cov: Any) -> Columns:
    """Those of the first matrix; none if it is no frame."""
    covs = sample_cov.values() if isinstance(sample_cov, Mapping) else sample_cov
    first = next(iter(covs), None) if is_grouped(sample_cov) else sample_cov
    return Columns(first if isinstance(first, pd.DataFrame) else pd.DataFrame())


def sample_from_statistics(names: Sequence[str], given: Mapping[str, Any]) -> Sample:
    """From ``sample_cov``, ``sample_mean`` and ``sample_nobs``: one each, or a list or dict each.

    As in lavaan, the covariances are taken to have the divisor N − 1.
    """
    covs = given["sample_cov"]
    if "sample_nobs" not in given:
        raise OptionError("sample_cov needs sample_nobs, the number of rows that it came from.")
    if not is_grouped(covs):
        each = (covs, given.get("sample_mean"), given["sample_nobs"])
        return Sample(tuple(names), len(names), (_group(names, None, *each),))
    default = [f"Group {g + 1}" for g in range(len(covs))]
    labels = as_list(given.get("group_label", covs if isinstance(covs, Mapping) else default))
    options = ("sample_cov", "sample_mean", "sample_nobs")
    columns = [_by_group(option, given.get(option), labels) for option in options]
    groups = tuple(_group(names, *each) for each in zip(labels, *columns, strict=True))
    return Sample(tuple(names), len(names), groups)


def _by_group(option: str, value: Any, labels: list) -> list:
    if value is None:
        return [None] * len(labels)
    keyed = isinstance(value, Mapping)
    items = [value[label] for label in labels if label in value] if keyed else as_list(value)
    if not labels or len(items) != len(labels) or len(value if keyed else items) != len(labels):
        raise OptionError(f"{option} needs one entry for each of the groups {listing(labels)}.")
    return items


def _group(names: Sequence[str], label: Any, frame: Any, means: Any, nobs: Any) -> Group:
    where = in_group(label)
    nobs = check_count("sample_nobs", nobs, len(names) + 1)
    if not isinstance(frame, pd.DataFrame) or frame.shape[0] != frame.shape[1]:
        raise DataError(
            f"sample_cov{where} must be a square DataFrame with the variables' names as columns, "
            "such as data.cov(). For a printed matrix use pumice.read_cov."
        )
    columns = Columns(frame)
    columns.require(list(names), "variable")
    places = [columns.place(name) for name in names]
    if set(frame.index) == set(frame.columns):
        frame = frame.loc[frame.columns]
    cov = np.array([Columns(frame).numbers(name)[places] for name in names])
    cov = np.where(np.isnan(cov), cov.T, cov)  # one triangle may be empty
    if not np.isfinite(cov).all() or not (cov.diagonal() > 0).all():
        raise DataError(f"sample_cov{where} has missing values or a variance that is not positive.")
    scale = np.sqrt(cov.diagonal())
    correlations = cov / outer(scale, scale)
    if np.abs(correlations - correlations.T).max() > 1e-8:
        raise DataError(f"sample_cov{where} is not symmetric. Fill in both triangles alike.")
    if cholesky_or_none(correlations) is None:
        raise DataError(
            f"sample_cov{where} is not positive definite for {listing(names)}. Check it for typing "
            "errors, pairwise deletion, or a variable that is a sum of others."
        )
    centre = np.zeros(len(names)) if means is None else _means(names, means, frame, places, where)
    rows = Rows.of_moments(np.zeros(len(names)), correlations * (nobs - 1) / nobs, nobs)
    return Group(label, nobs, centre, scale, rows)


def _means(
    names: Sequence[str], means: Any, frame: pd.DataFrame, places: list[int], where: str
) -> Array:
    if isinstance(means, Mapping | pd.Series):
        found = [means.get(name, np.nan) for name in names]
    else:
        items = as_list(means)
        found = [items[place] if len(items) == len(frame) else np.nan for place in places]
    values = pd.to_numeric(pd.Series(found), errors="coerce").to_numpy(float)
    if not np.isfinite(values).all():
        raise DataError(
            f"sample_mean{where} needs a number for each of {listing(names)}: by name, or in the "
            "order of sample_cov's columns."
        )
    return values
