"""The ladder of measurement invariance."""

from collections.abc import Mapping, Sequence

import pandas as pd

from pumice.report.document import Block, Row, count, notes_block, number
from pumice.report.printable import Printable
from pumice.results.comparison import Comparison
from pumice.results.fit import Fit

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


class Invariance(Printable):
    """The models of `invariance`, each tested against the one before."""

    def __init__(self, fits: Mapping[str, Fit], differences: pd.DataFrame) -> None:
        self._fits, self._differences = dict(fits), differences
        by_level = {level: fits[level].fit_measures() for level in differences.index}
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
        return [table, *notes_block(self.notes)]
