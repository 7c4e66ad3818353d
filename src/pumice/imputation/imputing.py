"""Imputing a data frame."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pumice import augmentation, limits
from pumice.data.extraction import Extract
from pumice.data.sources import as_table
from pumice.errors import DataError, OptionError
from pumice.imputation.imputations import Imputations, Stratum
from pumice.imputation.variables import imputation_model
from pumice.missingness.screening import read_columns
from pumice.options import Names, check_count, spell_out
from pumice.runtime import Progress, given_or_new_seed, warn


def impute(
    data: Any,
    m: int = 20,
    *,
    variables: Names | None = None,
    ordered: bool | Names | None = None,
    group: str | None = None,
    cluster: str | None = None,
    seed: int | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    na_values: Any = None,
) -> Imputations:
    """Draw m completed data sets from the saturated normal model.

    An ordinal variable is a latent normal one cut at thresholds. Burn-in and spacing are set from
    the chains, and a warning says if they have not mixed.

    Parameters
    ----------
    data
        A pandas or polars DataFrame, a dict of arrays, or the path of a file.
    m
        The number of sets.
    variables
        The columns that are imputed and that predict one another. By default the numeric, ordered
        and two-valued ones, without identifiers. A named column of unordered categories predicts
        by its dummies, and must be complete.
    ordered
        The ordinal variables, or True for all. Ordered categoricals and incomplete two-valued
        columns are ordinal anyway; False imputes two-valued numbers as continuous.
    group
        A column within whose groups to impute. Rows that lack it are imputed from all rows.
    cluster
        Refused, since the model has one level.
    seed
        The same seed gives the same sets, with any ``n_jobs``.
    n_jobs
        Workers for the chains of large data; -1 for all cores.
    progress
        Show a progress bar at once, or never. By default it appears when the work is slow.
    na_values
        Codes for missing values. They become missing in columns that are not imputed too.

    Returns
    -------
    Imputations
        A sequence of DataFrames, which `sem` and its relatives take as data.

    Examples
    --------
    >>> import pumice
    >>> sets = pumice.impute(pumice.datasets.load("airquality"), 5, seed=1)
    >>> len(sets), int(sets[0].isna().sum().sum())
    (5, 0)
    >>> pumice.sem("Ozone ~ Temp + Wind", sets).nobs
    153
    """
    if cluster is not None:
        raise OptionError(
            "Clustered data cannot be imputed here: the model takes the rows as independent, so it "
            "would understate how alike a cluster's rows are, and standard errors would be too "
            "small. Fit by FIML with cluster=, use group= for a few large clusters, or pass data "
            "that a multilevel program imputed."
        )
    m = check_count("m", m, 1, limits.IMPUTATIONS)
    given = spell_out(
        {"ordered": ordered, "group": group, "seed": seed, "n_jobs": n_jobs, "progress": progress}
    )
    columns, _ = read_columns(as_table(data, na_values, [group]), None)
    source, advice = imputation_model(columns, variables, given.get("ordered"), group)
    notes = [*columns.notes_on([*source.names, group]), *_data_notes(source)]
    seed = given_or_new_seed(given.get("seed"))
    with Progress(given.get("progress"), "Imputing", "sweeps") as bar:
        strata = list(_strata(source, m, seed, n_jobs or 1, bar))
    notes += [each.about(note) for each in strata for note in each.imputed.notes]
    warn(notes)
    return Imputations(columns, source, strata, seed, [*advice, *notes])


def _strata(source: Extract, m: int, seed: int, n_jobs: int, bar: Progress) -> Iterator[Stratum]:
    """Each group with the seed that ``missing="mi"`` gives it; and then the rows without one."""
    categories = np.array([len(source.categories.get(name, ())) for name in source.names])
    parts = [
        (None if label is None else f"Group '{label}'", source.groups == g, source.groups == g)
        for g, label in enumerate(source.labels)
    ]
    if source.missing[ungrouped := source.groups < 0].any():
        parts.append(("Rows without a group", np.ones_like(ungrouped), ungrouped))
    seeds = np.random.SeedSequence(seed).spawn(len(parts))
    for (name, informing, receiving), own in zip(parts, seeds, strict=True):
        try:
            imputed = augmentation.impute(
                source.values[informing],
                categories,
                m,
                own,
                names=source.names,
                n_jobs=n_jobs,
                progress=bar.advance,
            )
        except DataError as error:
            raise DataError(f"{name}: {error}" if name else str(error)) from None
        yield Stratum(name, imputed, receiving, receiving[informing])


def _data_notes(source: Extract) -> Iterator[str]:
    yield from (note.replace(" auxiliary '", " column '", 1) for note in source.notes)
    total = len(source.values)
    if not source.missing.any():
        yield "The variables have no missing values, so every set equals the data."
    if blank := source.missing.all(axis=1).sum():
        yield (
            f"{blank:,} of {total:,} rows have no value in any of the variables. They were imputed "
            "too, and will count as rows in a fit."
        )
    if ungrouped := (source.groups < 0).sum():
        yield (
            f"{ungrouped:,} of {total:,} rows have no group in '{source.design.group}', which is "
            "not imputed. Their other values were imputed from a model of all rows together."
        )
