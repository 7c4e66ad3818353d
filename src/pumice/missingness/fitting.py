"""The saturated model of any columns, without those that would leave it no single maximum."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pumice.arrays import Array
from pumice.data.checks import extremes, suspected_codes
from pumice.data.columns import Columns
from pumice.data.extraction import Design, Extract, extract
from pumice.data.sample import Sample
from pumice.errors import listing
from pumice.estimation.collinearity import fit_without_redundancy
from pumice.estimation.optimiser import Effort
from pumice.estimation.saturated import SaturatedFit

_DETERMINED = 1e-10  # 1 − R² of a column that others determine


def fit_columns(
    columns: Columns, variables: Sequence[str], auxiliaries: Sequence[str], effort: Effort
) -> SaturatedFit:
    """Any column may be set aside here, as only auxiliaries may when there is a model."""
    source = replace(extract(columns, variables, auxiliaries, Design()), modelled=0)
    while True:
        fit = fit_without_redundancy(source, (), "", effort)
        assert fit.sample.source is not None
        source = fit.sample.source
        if not (found := confounded(source)):
            kept = sum(name in variables for name in source.names)
            return SaturatedFit(replace(fit.sample, modelled=kept), fit.groups)
        name, incomplete = found
        source = source.without(
            [name],
            f"The column '{name}' has no variation of its own in the rows that have "
            f"'{incomplete}', so their relation cannot be estimated. It was set aside.",
        )


def confounded(source: Extract) -> tuple[str, str] | None:
    """A column that varies only where another is missing, as a dropout flag does; and the other."""
    seen = ~np.isnan(source.values)
    p = len(source.names)
    for target in np.flatnonzero(~seen[seen.any(axis=1)].all(axis=0)):
        values, present = source.values[seen[:, target]], seen[seen[:, target]]
        low, high = extremes(values)
        idle = np.flatnonzero((low == high) & (present.sum(axis=0) > p))
        if not idle.size and len(values) > p:
            whole = np.flatnonzero(present.all(axis=0) & (np.arange(p) != target))
            idle = whole[_determined(values[:, whole])]
        if idle.size:
            return source.names[idle[0]], source.names[target]
    return None


def _determined(values: Array) -> Array:
    """(k,) bool: the columns of (n, k) that are linear in those before them."""
    centred = values - values.mean(axis=0)
    unit = centred / np.linalg.norm(centred, axis=0)
    return np.diagonal(np.linalg.qr(unit, mode="r")) ** 2 < _DETERMINED


def data_notes(sample: Sample, rows: int | None = None) -> list[str]:
    """What became of the columns and the rows, in words that assume no model."""
    assert sample.source is not None
    total = len(sample.source.values)
    notes = [note.replace(" auxiliary '", " column '", 1) for note in sample.source.notes]
    if blank := total - (sample.nobs if rows is None else rows):
        notes.append(f"{blank:,} of {total:,} rows were left out: no value at all.")
    return notes


def code_notes(name: str, values: Array) -> list[str]:
    """A note if a column (n,) seems to hold a code for missing."""
    return suspected_codes([name], values[:, None], *extremes(values[:, None]))


def pairs_apart(names: Sequence[str], unobserved: Array) -> str:
    """The pairs that are flagged in (p, p), in words; empty if there are none."""
    pairs = np.argwhere(np.triu(unobserved, 1))
    return listing((f"{names[a]} and {names[b]}" for a, b in pairs), 30)
