"""Which unused columns would make good auxiliaries (Enders, 2010, sections 5.2 to 5.6)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pumice.analysis.model_text import read_model
from pumice.data.columns import Columns
from pumice.data.extraction import auxiliary_names
from pumice.data.products import with_products
from pumice.data.sample import Sample
from pumice.errors import DataError, OptionError, listing
from pumice.missingness.blocks import percent, table
from pumice.missingness.candidates import DETAILS, Coded, Known, Unusable, coded, spelled
from pumice.missingness.fitting import code_notes, data_notes, fit_columns
from pumice.missingness.ranking import rank
from pumice.missingness.screening import named, read_columns, with_reasons
from pumice.model.variables import find_variables
from pumice.optimise.minimiser import Effort
from pumice.options import Names, spell_out
from pumice.report.document import Block, notes_block, number
from pumice.report.printable import Printable
from pumice.report.readable import ReadableFrame
from pumice.runtime import Progress, one_blas_thread, warn

_PRINTED = 15  # candidates, unless more are suggested
_OFTEN = 0.1  # the share of rows missing both, beyond which Enders (2008) found little benefit


class AuxiliarySuggestion(Printable):
    """The result of `suggest_auxiliary`.

    Attributes
    ----------
    auxiliary : list of str
        The suggested columns, for the ``auxiliary`` option of a fit.
    line : str
        The same as a line to add to the model; empty if there are none.
    ranking : DataFrame
        A row for each candidate, the ``suggested`` ones first and then by ``recovered``: the share
        of the missing values' remaining variance that it explains. ``correlation``,
        ``partial_correlation``, ``added_r2`` and ``both_missing`` concern the ``variable`` that it
        helps most; ``t``, ``pvalue`` and ``d`` concern the missing values of ``missingness_of``.
    details : DataFrame
        The same figures for every ``candidate`` with every incomplete ``variable``.
    passed_over : dict
        The reason for each unused column that was not ranked.
    notes : tuple of str
    """

    def __init__(
        self,
        incomplete: Sequence[str],
        ranking: pd.DataFrame,
        details: dict[str, pd.DataFrame],
        passed_over: dict[str, str],
        notes: Sequence[str],
    ) -> None:
        self._incomplete, self.passed_over = incomplete, passed_over
        self.ranking = ReadableFrame(ranking)
        frames = [details[name] for name in ranking.index] or [pd.DataFrame(columns=DETAILS)]
        self.details = pd.concat(frames, ignore_index=True)
        self.auxiliary: list[str] = list(ranking.index[ranking["suggested"]])
        terms = " + ".join(map(spelled, self.auxiliary))
        self.line = f"auxiliary = {terms}" if terms else ""
        self.notes = (*notes, *self._caveats())

    def _caveats(self) -> list[str]:
        notes = [f"Passed over: {with_reasons(self.passed_over)}."] if self.passed_over else []
        suggested = self.ranking[self.ranking["suggested"]]
        for row in suggested[suggested["both_missing"] > _OFTEN].itertuples():
            notes.append(
                f"{row.Index} is missing along with {row.variable} in {percent(row.both_missing)} "
                "of the rows, where it cannot help."
            )
        return notes

    def _blocks(self) -> Sequence[Block]:
        notes = notes_block(self.notes)
        if not self._incomplete:
            verdict = "The model's variables are complete, so no auxiliary is needed"
            return [*notes, Block("heading", verdict)]
        shown = self.ranking.head(max(_PRINTED, len(self.auxiliary)))
        heading = f"Candidate auxiliaries for {listing(self._incomplete)}"
        if len(shown) < len(self.ranking):
            heading += f": the best {len(shown)} of {len(self.ranking):,}"
        tables = [_values_block(shown), _holes_block(shown)] if len(shown) else []
        verdict = self.line or "No column adds enough to be suggested"
        return [Block("heading", heading), *tables, *notes, Block("heading", verdict)]


def _values_block(ranking: pd.DataFrame) -> Block:
    lines = []
    for row in ranking.itertuples():
        worth = ["yes" if row.suggested else "", percent(row.recovered), row.variable]
        sizes = map(number, (row.correlation, row.partial_correlation, row.added_r2))
        lines.append([row.Index, *worth, *sizes, percent(row.both_missing)])
    headers = ["Suggested", "Recovered", "Helps most", "r", "Partial r", "Added R²", "Both missing"]
    return table("What they tell about the missing values", ["", *headers], lines)


def _holes_block(ranking: pd.DataFrame) -> Block:
    lines = (
        [row.Index, row.missingness_of, *map(number, (row.t, row.pvalue, row.d))]
        for row in ranking.itertuples()
    )
    title = "Their link with missingness (missing less observed rows)"
    return table(title, ["", "Missingness of", "t", "p", "Cohen's d"], lines)


@one_blas_thread
def suggest_auxiliary(
    model: str,
    data: Any,
    *,
    candidates: Names | None = None,
    exclude: Names = (),
    na_values: Any = None,
    progress: bool | None = None,
) -> AuxiliarySuggestion:
    """Rank the columns that a model does not use as auxiliaries, and suggest the best.

    Parameters
    ----------
    model
        The model text. Its own auxiliaries count as known, and the suggestion adds to them.
    data
        A pandas or polars DataFrame, a dict of arrays, or the path of a file.
    candidates
        The columns to consider. By default all unused ones, without identifiers and free text.
    exclude
        Columns not to consider, such as those of groups, clusters or weights.
    na_values
        Codes for missing: one, a list, or a mapping from a column to its codes.
    progress
        Whether to show a progress bar; by default once the work is slow.

    Returns
    -------
    AuxiliarySuggestion
        It prints as a report that ends with the line to paste.

    Examples
    --------
    >>> import pumice
    >>> air = pumice.datasets.load("airquality")
    >>> pumice.suggest_auxiliary("Ozone ~ Solar.R", air, exclude=["Month", "Day"]).line
    'auxiliary = Temp + Wind'
    """
    spell_out({"progress": progress})
    columns, notes = read_columns(data, na_values)
    sample, used = _model_sample(model, columns)
    names = _unused(columns, used, candidates, exclude)
    usable: dict[str, Coded] = {}
    details, passed_over = {}, {}
    for name in names:
        try:
            usable[name] = coded(columns, name, candidates is not None)
        except Unusable as reason:
            passed_over[name] = str(reason)
    known = _known(sample, usable)
    notes += data_notes(sample, int(known.rows.sum()))
    notes += [note for each in usable.values() for c in each.items() for note in code_notes(*c)]
    with Progress(progress, "Ranking", "columns", len(usable)) as bar:
        for name, candidate in usable.items() if known.targets else ():
            try:
                details[name] = known.judge(name, candidate)
            except Unusable as reason:
                passed_over[name] = str(reason)
            bar.advance()
    warn(notes)
    incomplete = [sample.names[target] for target in known.targets]
    ranking = rank(known, usable, details)
    return AuxiliarySuggestion(incomplete, ranking, details, passed_over, notes)


def _model_sample(model: str, columns: Columns) -> tuple[Sample, set[str]]:
    """The model's variables and auxiliaries, and the columns whose names the model has taken."""
    statements = read_model(model, {}, lambda: columns)
    variables = find_variables(statements.relations)
    observed = variables.observed
    columns = with_products(columns, observed, variables.latent).value
    auxiliaries = auxiliary_names(statements.auxiliaries, columns, observed, variables.latent)
    fit = fit_columns(columns, observed, auxiliaries, Effort())
    if not fit.converged:
        raise DataError(
            f"No auxiliary can be judged, because {fit.failure}. Remove the variables with the "
            "fewest values from the model."
        )
    taken = (name for name in (*variables.all, *auxiliaries) if name in columns)
    return fit.sample, {columns.names[columns.place(name)] for name in taken}


def _unused(
    columns: Columns, used: set[str], candidates: Names | None, exclude: Names
) -> list[str]:
    names = columns.names if candidates is None else named(columns, candidates, "candidates")
    if candidates is not None and (both := [name for name in names if name in used]):
        raise OptionError(f"The model already uses {listing(both)}. Remove it from candidates=.")
    unwanted = used.union(named(columns, exclude, "exclude"))
    return [name for name in dict.fromkeys(names) if name not in unwanted]


def _known(sample: Sample, usable: dict[str, Coded]) -> Known:
    """A row counts if it has any value that a fit could use."""
    assert sample.source is not None
    holes = np.isnan(sample.source.values)
    rows = np.asarray(~holes.all(axis=1))
    for candidate in usable.values():
        rows |= ~np.isnan(next(iter(candidate.values())))
    targets = np.flatnonzero(holes[rows, : sample.modelled].any(axis=0))
    return Known(sample.source, rows, tuple(targets.tolist()))
