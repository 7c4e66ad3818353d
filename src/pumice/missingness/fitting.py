"""The saturated model of any columns, without those that would leave it no single maximum."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pumice.arrays import Array
from pumice.data.checks import extremes, suspected_codes
from pumice.data.columns import Columns
from pumice.data.extraction import Design, extract
from pumice.data.sample import Sample
from pumice.errors import listing
from pumice.moments.collinearity import fit_without_redundancy
from pumice.moments.saturated import SaturatedFit
from pumice.optimise.minimiser import Effort


def fit_columns(
    columns: Columns, variables: Sequence[str], auxiliaries: Sequence[str], effort: Effort
) -> SaturatedFit:
    """Any column may be set aside here, as only auxiliaries may when there is a model."""
    source = replace(extract(columns, variables, auxiliaries, Design()), modelled=0)
    fit = fit_without_redundancy(source, (), "", effort)
    kept = sum(name in variables for name in fit.sample.names)
    return SaturatedFit(replace(fit.sample, modelled=kept), fit.groups)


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
