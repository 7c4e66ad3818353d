"""Methods side by side."""

import textwrap
from collections.abc import Mapping, Sequence

import pandas as pd

from pumice.report.document import Block, Row, count, number

_REASON_WIDTH = 15
_FIGURES = {
    "ntotal": "Rows used",
    "auxiliaries": "Auxiliaries",
    "df": "Degrees of freedom",
    "chisq": "Chi-square",
    "pvalue": "P-value",
    "chisq_uncorrected": "Uncorrected stat.",
    "chisq_scaled": "Scaled chi-square",
    "pvalue_scaled": "P-value, scaled",
    "chisq_residual": "Residual-based",
    "pvalue_residual": "P-value, residual",
    "chisq_small_sample": "Small-sample test",
    "pvalue_small_sample": "P, small-sample",
    "pvalue_bollen_stine": "P, Bollen-Stine",
    "cfi": "CFI",
    "tli": "TLI",
    "rmsea": "RMSEA",
    "cfi_robust": "Robust CFI",
    "tli_robust": "Robust TLI",
    "rmsea_robust": "Robust RMSEA",
    "srmr": "SRMR",
    "aic": "AIC",
    "bic": "BIC",
}
FIGURE_NAMES = tuple(_FIGURES)
_COUNTS = ("ntotal", "auxiliaries", "df")


def comparison_blocks(
    title: str,
    estimates: pd.DataFrame,
    errors: pd.DataFrame,
    figures: Mapping[str, Mapping[str, float]],
    failures: Mapping[str, str],
) -> list[Block]:
    """A column for each method; a figure that a method does not have is left blank."""
    methods: Sequence[str] = list(estimates.columns)
    parameters = zip(estimates.index, estimates.to_numpy(), errors.to_numpy(), strict=True)
    rows = [
        Row(name, tuple(map(_estimate, est, se)))
        for name, est, se in parameters
        if (se != 0).any() and ((se > 0).any() or not (se == 0).any())
    ]
    fit = [Row("Status", tuple(_status(failures.get(m)) for m in methods))] if failures else []
    for name, label in _FIGURES.items():
        form = count if name in _COUNTS else number
        cells = tuple(form(figures[m][name]) if name in figures[m] else "" for m in methods)
        fit += [Row(label, cells)] * any(cells)
    return [
        Block("table", f"{title} (standard errors)", ("Parameter", *methods), tuple(rows)),
        Block("table", "Fit", ("Measure", *methods), tuple(fit)),
    ]


def _status(failure: str | None) -> str:
    reason = "" if failure is None else f"Failed: {failure.split('. ')[0]}"
    return textwrap.fill(reason, _REASON_WIDTH, break_long_words=False)


def _estimate(est: float, se: float) -> str:
    if pd.isna(est):
        return ""
    return f"{number(est)} ({number(se) if se else 'fixed'})"
