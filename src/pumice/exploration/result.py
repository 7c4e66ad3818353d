"""What `efa` returns."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pumice import limits
from pumice.analysis.rotation_notes import LARGE
from pumice.arrays import Array, NotComputable
from pumice.cache import cached_property
from pumice.errors import ModelError, Noted, OptionError, Remark, listing
from pumice.exploration import adequacy
from pumice.exploration.blocks import factor_count, fit_block, solution_blocks
from pumice.exploration.parallel import ParallelAnalysis, parallel_analysis
from pumice.exploration.solution import Solution, solutions
from pumice.model.text import auxiliary_clause
from pumice.moments.observations import Observations
from pumice.options import as_list, check_count
from pumice.report.document import Block, Row, count, notes_block, number
from pumice.report.factor_plots import loading_plot, scree_plot
from pumice.report.printable import Printable
from pumice.report.readable import ReadableFrame, ReadableSeries
from pumice.report.rotation_block import rotation_blocks
from pumice.results.fit import Fit
from pumice.results.frames import by_group
from pumice.results.summary import Summary
from pumice.runtime import given_or_new_seed, one_blas_thread, warn

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MEASURES = ("npar", "chisq", "df", "pvalue", "cfi", "tli", "rmsea", "srmr", "aic", "bic")


class Efa(Printable):
    """The models of `efa`. ``k`` is a number of factors, and may be left out if there is only one.

    With groups, what describes the items or a solution is a dict by group.
    """

    def __init__(
        self,
        fits: Mapping[int, Fit],
        failures: Mapping[int, str],
        data: Observations,
        notes: Sequence[str],
    ) -> None:
        self._fits, self._failures, self._data, self._on_items = fits, failures, data, notes
        self._first = next(iter(fits.values()))._model
        self._labels = [group.label for group in self._first.sample.groups]
        self._items = list(self._first.table.variables.observed)
        self._solutions = {k: solutions(fit._model) for k, fit in fits.items() if fit.converged}

    @property
    def fits(self) -> dict[int, Fit]:
        """The `Fit` of each number of factors that has one."""
        return dict(self._fits)

    @property
    def table(self) -> pd.DataFrame:
        """A row of fit measures for each number of factors: robust or scaled, if the fits are."""
        tested = [(k, self._fits[k]._model) for k in self._solutions if self._first.method.tested]
        with one_blas_thread, np.errstate(all="ignore"):
            found = pd.DataFrame({k: model.measures.value for k, model in tested}, dtype=float).T
        known = found.columns[found.notna().any()]
        forms = ([f"{name}_robust", f"{name}_scaled", name] for name in _MEASURES)
        columns = [n for names in forms for n in [name for name in names if name in known][:1]]
        numbers = pd.Index(sorted([*self._fits, *self._failures]), name="nfactors")
        return ReadableFrame(found.reindex(numbers)[columns])

    @property
    def eigenvalues(self) -> Any:
        """Those of the items' correlations, as the fits' first stage estimates them."""
        numbers = range(1, len(self._items) + 1)
        return self._grouped([ReadableSeries(each, numbers) for each in self._eigenvalues.value])

    @property
    def kmo(self) -> Any:
        """Kaiser, Meyer and Olkin's measure of sampling adequacy, for each item and ``overall``."""
        names = [*self._items, "overall"]
        return self._grouped([ReadableSeries(each, names) for each in self._kmo.value])

    @property
    def bartlett(self) -> pd.Series:
        """Bartlett's test that the items are uncorrelated: its ``stat``, ``df`` and ``pvalue``."""
        return ReadableSeries(self._bartlett.value, ["stat", "df", "pvalue"], dtype=float)

    @property
    def notes(self) -> tuple[str, ...]:
        """Every caveat: those that all solutions share, and then each one's own."""
        with one_blas_thread, np.errstate(all="ignore"):
            found = self._gathered(lambda fit: fit.notes)
        return (*found, *self._eigenvalues.notes, *self._kmo.notes, *self._bartlett.notes)

    def loadings(self, k: int | None = None, *, what: str = "est") -> Any:
        """The standardized loadings; or with ``what="se"`` or ``"pvalue"``, those of each."""
        part = {"est": "loadings", "se": "se", "pvalue": "pvalues"}.get(str(what))
        if part is None:
            raise OptionError(f"what must be 'est', 'se' or 'pvalue', not {what!r}.")
        return self._each(
            k, lambda s: ReadableFrame(getattr(s, part), s.items, s.factors, copy=True)
        )

    def communalities(self, k: int | None = None) -> Any:
        """The share of each item's variance that the factors explain."""
        return self._each(k, lambda s: ReadableSeries(s.communalities, s.items))

    def variance_explained(self, k: int | None = None) -> Any:
        """Each factor's part of the communalities, as ``variance`` and ``share`` of the total."""

        def frame(s: Solution) -> pd.DataFrame:
            columns = {"variance": s.explained, "share": s.explained / len(s.items)}
            return ReadableFrame(columns, s.factors)

        return self._each(k, frame)

    def factor_correlations(self, k: int | None = None) -> Any:
        """The correlations of the rotated factors."""
        return self._each(
            k, lambda s: ReadableFrame(s.correlations, s.factors, s.factors, copy=True)
        )

    def factor_scores(
        self,
        k: int | None = None,
        data: Any = None,
        method: str = "regression",
        *,
        se: bool = False,
    ) -> pd.DataFrame:
        """Each row's scores on the rotated factors, as by `Fit.factor_scores`."""
        return self._fits[self._number(k)].factor_scores(data, method, se=se)

    def syntax(self, k: int | None = None, cutoff: float = LARGE) -> str:
        """The confirmatory model that keeps the standardized loadings of at least ``cutoff``.

        With groups it follows the first. Its factors are correlated, unless they are a bifactor's.
        """
        model, solution = self._first, self._solutions[self._number(k)][0]
        assert model.table.exploratory and model.specification
        lines = solution.formulas(
            _share("cutoff", cutoff), model.table.exploratory.rotation.is_bifactor
        )
        return "\n".join([*lines, *auxiliary_clause(model.specification.statements.auxiliaries)])

    @one_blas_thread
    def parallel_analysis(
        self, draws: int = 100, *, quantile: float = 0.95, seed: int | None = None
    ) -> ParallelAnalysis:
        """The eigenvalues beside those of unrelated items with these missing values and categories.

        Each of the ``draws`` permutes every item's values among the rows that have one. ``seed`` is
        by default that of the fits.
        """
        draws, quantile = check_count("draws", draws, 2, limits.DRAWS), _share("quantile", quantile)
        seed = self._first.method.seed if seed is None else check_count("seed", seed, 0)
        try:
            found = parallel_analysis(
                self._first, self._data, draws, quantile, given_or_new_seed(seed)
            )
        except NotComputable as reason:
            raise ModelError(f"parallel_analysis() is not available: {reason}.") from None
        warn(found.notes)
        return found

    def plot(self, k: int | None = None, *, ax: "Axes | None" = None) -> "Axes":
        """The scree plot; or with ``k``, that solution's standardized loadings."""
        if k is not None:
            loadings = [self.loadings(k)] if self._labels == [None] else self.loadings(k).values()
            return loading_plot(dict(zip(self._labels, loadings, strict=True)), ax)
        for reason in self._eigenvalues.notes:
            raise ModelError(reason)
        return scree_plot(dict(zip(self._labels, self._eigenvalues.value, strict=True)), {}, "", ax)

    def summary(
        self, k: int | Sequence[int] | None = None, *, cutoff: float = LARGE, alpha: float = 0.01
    ) -> Summary:
        """What is printed: the fit of all solutions, and the loadings of all or of some.

        Loadings under ``cutoff`` are hidden, and estimates with a p-value under ``alpha`` marked.
        """
        cutoff, alpha = _share("cutoff", cutoff), _share("alpha", alpha)
        blocks = list(self._head())
        for each in self._solutions if k is None else map(self._number, as_list(k)):
            for group, solution in zip(
                self._first.sample.groups, self._solutions[each], strict=True
            ):
                blocks += solution_blocks(solution, factor_count(each) + group.where, cutoff, alpha)
        legend = [f"Loadings under {cutoff:g} are hidden."] * (cutoff > 0)
        legend += [f"* marks p < {alpha:g}."] * (self._first.method.se != "none")
        return Summary(blocks + notes_block([" ".join(legend)] * bool(legend) + list(self.notes)))

    def _blocks(self) -> Sequence[Block]:
        return self.summary()._blocks()

    def _head(self) -> Iterator[Block]:
        model, (stat, df, pvalue) = self._first, self._bartlett.value
        figures = {
            "Estimator": model.method.estimator.upper(),
            "Missing data method": model.estimator.stage.name,
            "Variables": str(len(self._items)),
            "Rows used": str(model.sample.nobs),
        }
        (rotation,) = rotation_blocks(model.table.exploratory)
        checks = {
            f"Sampling adequacy (KMO){group.where}": number(kmo[-1])
            for group, kmo in zip(model.sample.groups, self._kmo.value, strict=True)
        }
        checks |= {f"Bartlett's test on {count(df)} df": number(stat), "P-value": number(pvalue)}
        yield Block("heading", "Exploratory factor analysis")
        for rows in (_rows(figures) + rotation.rows, _rows(checks)):
            yield Block("figures", rows=rows)
        yield fit_block(self.table, {k: v for k in self.table.index if (v := self._verdict(k))})

    def _verdict(self, k: int) -> str:
        if k not in self._solutions:
            return "not converged" if k in self._fits else "not fitted"
        if not self._fits[k].identified:
            return "not identified"
        return "" if self._fits[k].admissible and not self._heywood(k) else "Heywood"

    def _heywood(self, k: int) -> list[str]:
        pairs = zip(self._first.sample.groups, self._solutions.get(k, ()), strict=False)
        return [note for group, solution in pairs for note in solution.heywood_notes(group.where)]

    @property
    def _caveats(self) -> list[str]:
        """The `notes` that raise a warning."""
        return self._gathered(lambda fit: fit._model.notes)

    def _gathered(self, notes_of: Callable[[Fit], Sequence[str]]) -> list[str]:
        own = {k: [*self._heywood(k), *notes_of(fit)] for k, fit in self._fits.items()}
        first, *others = own.values()
        shared = [note for note in first if all(note in each for each in others)]
        found = [*self._on_items, *shared]
        for k, notes in own.items():
            kinds = (
                (n, Remark if isinstance(n, Remark) else str) for n in notes if n not in shared
            )
            found += [kind(f"{factor_count(k)}: {note}") for note, kind in kinds]
        for k, why in self._failures.items():
            found.append(why if why.startswith(factor_count(k)) else f"{factor_count(k)}: {why}")
        return found

    @cached_property
    def _eigenvalues(self) -> Noted[list[Array]]:
        return self._of_correlations("are no eigenvalues", adequacy.eigenvalues, len(self._items))

    @cached_property
    def _kmo(self) -> Noted[list[Array]]:
        return self._of_correlations("is no KMO", adequacy.sampling_adequacy, len(self._items) + 1)

    @cached_property
    def _bartlett(self) -> Noted[tuple]:
        try:
            with one_blas_thread, np.errstate(all="ignore"):
                return Noted(adequacy.sphericity(self._first)[:3])
        except NotComputable as reason:
            return Noted((np.nan,) * 3, [f"There is no Bartlett's test: {reason}."])

    def _of_correlations(self, lack: str, figures: Callable, size: int) -> Noted[list[Array]]:
        try:
            return Noted(
                list(map(figures, adequacy.item_correlations(self._first.ingredients.stage)))
            )
        except NotComputable as reason:
            return Noted([np.full(size, np.nan)] * len(self._labels), [f"There {lack}: {reason}."])

    def _number(self, k: int | None) -> int:
        """That of a solution which has estimates."""
        known = sorted([*self._fits, *self._failures])
        k = known[0] if k is None and len(known) == 1 else k
        if not isinstance(k, Real) or k not in known:
            raise OptionError(f"k must be one of the numbers of factors fitted: {listing(known)}.")
        if k not in self._solutions:
            why = self._failures.get(k, "It did not converge.")
            raise ModelError(f"There is no solution with {factor_count(k)}. {why}")
        return int(k)

    def _each(self, k: int | None, form: Callable[[Solution], Any]) -> Any:
        return self._grouped(list(map(form, self._solutions[self._number(k)])))

    def _grouped(self, items: list[Any]) -> Any:
        return by_group(self._labels, items)


def _rows(figures: Mapping[str, str]) -> tuple[Row, ...]:
    return tuple(Row(name, (text,)) for name, text in figures.items())


def _share(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= 1:
        raise OptionError(f"{name} must be a number from 0 to 1, not {value!r}.")
    return float(value)
