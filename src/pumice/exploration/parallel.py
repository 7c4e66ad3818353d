"""Parallel analysis (Horn, 1965), by permuting each item's values (Buja and Eyuboglu, 1992).

The values change places only among the rows that have them. So each item keeps its missing values
and its categories, and the eigenvalues of unrelated items have the noise of these very data.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pumice.analysis.fitted_model import FittedModel
from pumice.arrays import Array, NotComputable, correlations
from pumice.data.extraction import Extract
from pumice.errors import DataError, Remark
from pumice.estimators.choice import first_stage
from pumice.exploration.adequacy import eigenvalues, item_correlations
from pumice.missingness.blocks import table as table_block
from pumice.model.table import ParameterTable
from pumice.moments.observations import Observations
from pumice.optimise.minimiser import Effort
from pumice.options import Method
from pumice.report.document import Block, notes_block, number
from pumice.report.factor_plots import scree_plot
from pumice.report.printable import Printable
from pumice.report.readable import ReadableFrame
from pumice.results.frames import by_group
from pumice.runtime import Progress, spread

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BEYOND = 2  # the eigenvalues that are printed after the last one kept


class ParallelAnalysis(Printable):
    """The result of `Efa.parallel_analysis`. With groups, the first two are dicts by group.

    Attributes
    ----------
    nfactors : int
        How many of the first eigenvalues exceed the quantile of unrelated items.
    table : DataFrame
        Each ``eigenvalue``, with the ``mean`` and the ``quantile`` of those of unrelated items.
    seed : int
        The seed that gives these draws again.
    notes : tuple of str
    """

    def __init__(
        self,
        tables: dict[Any, pd.DataFrame],
        draws: int,
        quantile: float,
        seed: int,
        notes: list[str],
    ) -> None:
        self._tables, self._draws, self._quantile = tables, draws, quantile
        self.table = by_group(list(tables), list(tables.values()))
        self.nfactors = by_group(list(tables), list(map(_kept, tables.values())))
        self.seed, self.notes = seed, tuple(notes)

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """The scree plot, with the quantile of unrelated items."""
        own, chance = (
            {g: t[c] for g, t in self._tables.items()} for c in ("eigenvalue", "quantile")
        )
        return scree_plot(own, chance, f"Unrelated items, {self._quantile:.0%}", ax)

    def _blocks(self) -> Sequence[Block]:
        blocks = [
            Block("heading", f"Parallel analysis of {self._draws:,} draws (seed {self.seed})")
        ]
        headers = "Number", "Eigenvalue", "Mean if unrelated", f"{self._quantile:.0%} if unrelated"
        for label, frame in self._tables.items():
            kept = _kept(frame)
            title = f"It suggests {kept} factor{'s' * (kept != 1)}"
            title += "" if label is None else f" in group '{label}'"
            lines = ([str(k), *map(number, row)] for k, row in frame[: kept + _BEYOND].iterrows())
            blocks.append(table_block(title, headers, lines))
        return blocks + notes_block(self.notes)


def parallel_analysis(
    model: FittedModel, data: Observations, draws: int, quantile: float, seed: int
) -> ParallelAnalysis:
    """For the items of a fit to these data."""
    own, method = item_correlations(model.ingredients.stage), model.method
    unrelated = _Unrelated.of(model, data)
    tasks, found = [(each,) for each in np.random.SeedSequence(seed).spawn(draws)], []
    with Progress(method.progress, "Parallel analysis", "draws", draws) as progress:
        for roots in spread(unrelated.eigenvalues, tasks, method.n_jobs):
            found += [] if roots is None else [roots]
            progress.advance()
    if len(found) < max(draws / 2, 2):
        raise NotComputable(f"only {len(found)} of the {draws} draws have correlations")
    by_draw: Array = np.array(found).swapaxes(0, 1)
    tables = {}
    for group, related, drawn in zip(model.sample.groups, own, by_draw, strict=True):
        columns = {"mean": drawn.mean(axis=0), "quantile": np.quantile(drawn, quantile, axis=0)}
        columns = {"eigenvalue": eigenvalues(related), **columns}
        tables[group.label] = ReadableFrame(columns, range(1, len(related) + 1))
    notes = list(_notes(model, data, draws - len(found)))
    return ParallelAnalysis(tables, len(found), quantile, seed, notes)


@dataclass(frozen=True)
class _Unrelated:
    """Items like the model's, but without any relation. Summary statistics have no ``source``."""

    source: Extract | None
    sizes: list[int]
    table: ParameterTable
    method: Method

    @classmethod
    def of(cls, model: FittedModel, data: Observations) -> "_Unrelated":
        sample, source = model.sample, model.sample.source
        if source is not None:
            used = np.zeros((len(source.values), 1), dtype=bool)
            for group in sample.groups:
                used[group.positions] = True
            source = source.without(source.names[source.modelled :])
            observed = used if data.given is None else used & (np.ptp(data.given, axis=0) == 0)
            source = replace(source, values=np.where(observed, source.values, np.nan))
        method = replace(model.method, missing="pairwise" if model.method.ordinal else "two.stage")
        return cls(source, [group.nobs for group in sample.groups], model.table, method)

    @np.errstate(all="ignore")
    def eigenvalues(self, seed: np.random.SeedSequence) -> list[Array] | None:
        """Each group's in one draw; None if that has no correlations."""
        random, p = np.random.default_rng(seed), len(self.table.variables.observed)
        if self.source is None:
            return [eigenvalues(_normal_correlations(n, p, random)) for n in self.sizes]
        values = self.source.values.copy()
        for group in range(len(self.sizes)):
            for column in values.T:
                rows = np.flatnonzero((self.source.groups == group) & ~np.isnan(column))
                column[rows] = random.permutation(column[rows])
        try:
            data, effort = (
                Observations(replace(self.source, values=values)),
                Effort(self.method.max_iter),
            )
            stage = first_stage(data, self.table, self.method, effort)
            return list(map(eigenvalues, item_correlations(stage)))
        except (DataError, NotComputable):
            return None


def _normal_correlations(n: int, p: int, random: np.random.Generator) -> Array:
    """Those of n independent normal rows, by Bartlett's decomposition of the Wishart matrix."""
    root = np.tril(random.standard_normal((p, p)), -1)
    root += np.diag(np.sqrt(random.chisquare(n - 1 - np.arange(p))))
    return correlations(root @ root.T)


def _kept(frame: pd.DataFrame) -> int:
    return int((frame["eigenvalue"] > frame["quantile"]).cumprod().sum())


def _notes(model: FittedModel, data: Observations, failed: int) -> Iterator[str]:
    sample = model.sample
    if failed:
        yield f"{failed:,} draws had no correlations, and were left out."
    if sample.source is None:
        yield Remark("Without the rows, the unrelated items are drawn as normal and complete.")
    if sample.design.cluster:
        yield "The draws ignore the clusters, so they may suggest too many factors."
    if model.ingredients.stage.noise or sample.auxiliaries:
        known = "" if data.given is None else "A value that differs between the sets is missing. "
        how = "pair by pair" if model.method.ordinal else "by EM"
        yield Remark(
            f"{known}The unrelated items are correlated {how}, without imputations or auxiliaries."
        )
