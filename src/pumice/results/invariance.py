"""The ladder of measurement invariance."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from pumice.arrays import NotComputable
from pumice.cache import cached_property
from pumice.errors import Noted
from pumice.follow_up.failing_equalities import holm, twin_tests
from pumice.inference.model_tests import chi_square_tail
from pumice.model.table import Parameter
from pumice.report.document import Block, Row, count, notes_block, number
from pumice.report.printable import Printable
from pumice.report.readable import ReadableFrame
from pumice.results.comparison import Comparison
from pumice.results.fit import Fit
from pumice.results.plotting import display_name
from pumice.runtime import one_blas_thread, warn

_HEADERS = {
    "df": "df",
    "chisq": "Chi-square",
    "chisq_diff": "Diff.",
    "df_diff": "df diff.",
    "pvalue": "P-value",
    "cfi": "CFI",
    "cfi_diff": "Change",
    "rmsea": "RMSEA",
    "rmsea_diff": "Change",
}
_DIFFERENCES = {
    "standard": "plain differences",
    "satorra.bentler.2001": "scaled differences (Satorra and Bentler, 2001)",
    "satorra.bentler.2010": "scaled differences (Satorra and Bentler, 2010)",
    "satorra.2000": "scaled and shifted differences (Satorra, 2000)",
    "bollen.stine": "Bollen-Stine p-values",
}
_TESTED = ["level", "lhs", "op", "rhs", "group", "stat", "pvalue", "pvalue_holm", "epc"]
_ALPHA = 0.05


class Level(NamedTuple):
    """A level's model text, and the sets of rows of its table that it is the first to equate."""

    text: Callable[[], str]  # written when asked for, since many groups make it long
    twins: Sequence[Sequence[int]]


class Invariance(Printable):
    """The models of `invariance`, each tested against the one before."""

    def __init__(
        self,
        fits: Mapping[str, Fit],
        differences: pd.DataFrame,
        levels: Mapping[str, Level] | None = None,
        items: Sequence[Sequence[str]] = (),
    ) -> None:
        self._levels, self._items = dict(levels or {}), items
        self._fits, self._differences = dict(fits), differences
        with np.errstate(all="ignore"):
            by_level = {level: fits[level]._model.measures.value for level in differences.index}
        measures = pd.DataFrame(by_level).T
        robust = "cfi_robust" in measures and measures["cfi_robust"].notna().all()
        # The robust indices of ordinal fits see only correlations, and no misfit of thresholds.
        robust = robust and not next(iter(fits.values()))._model.table.is_ordinal
        self._form = "robust" if robust else "scaled" if "cfi_scaled" in measures else ""
        self._table = differences.copy()
        for index in ("cfi", "rmsea"):
            self._table[index] = measures[f"{index}_{self._form}".rstrip("_")]
            self._table[f"{index}_diff"] = self._table[index].diff()

    @property
    def fits(self) -> dict[str, Fit]:
        """The fit of each level."""
        return dict(self._fits)

    @property
    def table(self) -> pd.DataFrame:
        """The columns of `lr_test`, and CFI and RMSEA (in the form printed) with their changes."""
        return self._table.reindex(list(self._fits))

    @property
    def syntax(self) -> dict[str, str]:
        """Each level's model text, for `cfa` with the same data, groups and estimator.

        It holds the equalities and the scaling, so leave out ``std_lv``, ``effect_coding`` and the
        partial options. Ordinal items need ``parameterization="theta"``, unless you chose delta.
        """
        return {name: level.text() for name, level in self._levels.items()}

    def score_tests(self) -> pd.DataFrame:
        """For each constraint that a level adds, the score test of freeing that parameter alone.

        ``stat`` has 1 df, is valid under MAR, and is robust if the standard errors are.
        ``pvalue_holm`` is adjusted for the level's number of tests, and ``epc`` is how far the
        parameter would move from its equals. The worst of each level comes first.
        """
        warn(self._score_tests.notes)
        return self._score_tests.value.copy()

    @cached_property
    def _score_tests(self) -> Noted[pd.DataFrame]:
        lines, notes = [], []
        for name in (name for name in self._differences.index if name in self._levels):
            try:
                with one_blas_thread, np.errstate(all="ignore"):
                    tests = twin_tests(
                        self._fits[name]._model.ingredients, self._levels[name].twins
                    )
            except NotComputable as reason:
                notes.append(f"There are no score tests of the level {name}: {reason}.")
                continue
            tests.sort(key=lambda test: -test[1])
            pvalues = np.array([chi_square_tail(stat, 1) for _, stat, _ in tests])
            lines += [
                (name, row.lhs, row.op, row.rhs, row.group + 1, stat, p, adjusted, change)
                for (row, stat, change), p, adjusted in zip(
                    tests, pvalues, holm(pvalues), strict=True
                )
            ]
        return Noted(ReadableFrame(lines, columns=_TESTED), notes)

    @property
    def notes(self) -> tuple[str, ...]:
        """Every caveat about the fits and the tests."""
        return Comparison(self._fits).notes + self._differences.attrs["notes"]

    def _blocks(self) -> Sequence[Block]:
        def cell(name: str, value: float) -> str:
            form = count if name.startswith("df") else number
            return "" if pd.isna(value) else form(value)

        rows = [
            Row(str(level), tuple(cell(name, line[name]) for name in _HEADERS))
            for level, line in self.table.iterrows()
        ]
        headers = _HEADERS | ({"chisq": "Uncorrected"} if self._differences.columns.name else {})
        method = self._differences.attrs["method"]
        title = f"Measurement invariance, with {_DIFFERENCES.get(method, f'the test {method}')}"
        title += f" and {self._form} indices" * bool(self._form)
        table = Block("table", title, ("Model", *headers.values()), tuple(rows))
        matched = "; ".join(", ".join(names) for names in self._items)
        remarks = [f"These are taken for one item: {matched}."] * bool(matched)
        return [
            table,
            *self._failing(),
            *notes_block([*self.notes, *self._score_tests.notes, *remarks]),
        ]

    def _failing(self) -> list[Block]:
        tests, groups = self._score_tests.value, next(iter(self._fits.values())).groups
        rows = tuple(
            Row(
                display_name(Parameter(t.lhs, t.op, t.rhs, t.group - 1), groups),
                (t.level, *map(number, (t.stat, t.pvalue_holm, t.epc))),
            )
            for t in tests.itertuples()
            if t.pvalue_holm < _ALPHA
        )
        title = f"Constraints that fail (score tests with Holm's p under {_ALPHA})"
        headers = ("Parameter", "Model", "Chi-square", "Holm's p", "Change")
        return [Block("table", title, headers, rows)] * bool(rows)
