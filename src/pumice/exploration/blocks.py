"""The tables that an exploratory analysis prints."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from pumice.arrays import Array
from pumice.exploration.solution import Solution
from pumice.missingness.blocks import table
from pumice.report.document import Block, Row, count, number

_HEADERS = {"chisq": "Chi-square", "df": "df", "pvalue": "P-value"}


def factor_count(k: int) -> str:
    return f"{k} factor{'s' * (k != 1)}"


def fit_block(measures: pd.DataFrame, verdicts: Mapping[int, str]) -> Block:
    """``verdicts`` has a word on each solution that is at fault."""
    shown = {name: name.partition("_") for name in measures.columns if name != "npar"}
    by_form: dict[str, list[str]] = {}
    for name, _, form in shown.values():
        by_form.setdefault(form, []).append(_HEADERS.get(name, name.upper()))
    forms = "; ".join(f"{form} {', '.join(names)}" for form, names in by_form.items() if form)
    headers = [_HEADERS.get(name, name.upper()) for name, _, _ in shown.values()]
    lines = [
        [
            str(k),
            *(_cell(name, row[name]) for name in shown),
            *[verdicts.get(k, "")] * bool(verdicts),
        ]
        for k, row in measures.iterrows()
    ]
    title = "Fit" + f" ({forms})" * bool(forms)
    return table(title, ["Factors", *headers, *["Note"] * bool(verdicts)], lines)


def _cell(name: str, value: float) -> str:
    if np.isnan(value):
        return ""
    return (
        count(value) if name[:2] == "df" else number(value, 1 if name in ("aic", "bic") else None)
    )


def solution_blocks(solution: Solution, about: str, cutoff: float, alpha: float) -> list[Block]:
    """Its loadings with the communalities, the variance explained and the factors' correlations."""

    def marked(values: Array, pvalues: Array, least: float = 0) -> Iterator[str]:
        for value, pvalue in zip(values, pvalues, strict=True):
            yield "" if abs(value) < least else number(value) + ("*" if pvalue < alpha else " ")

    factors, explained = solution.factors, solution.explained
    headers, rows = tuple(f"{factor} " for factor in factors), []
    for i, item in enumerate(solution.items):
        cells = marked(solution.loadings[i], solution.pvalues[i], cutoff)
        rows.append(Row(item, (*cells, number(solution.communalities[i]))))
    for name, own in (("Variance", explained), ("Share of total", explained / len(rows))):
        rows.append(Row(name, (*marked(own, own * np.nan), number(own.sum()))))
    title = f"Standardized loadings of {about}"
    blocks = [Block("parameters", title, (*headers, "Commun."), tuple(rows))]
    related, pvalues, m = solution.correlations, solution.correlation_pvalues, len(factors)
    if np.triu(related, 1).any():
        lines = ((*marked(related[i, :i], pvalues[i, :i]), *[""] * m)[: m - 1] for i in range(1, m))
        triangle = tuple(map(Row, factors[1:], lines))
        blocks.append(Block("parameters", f"Correlations of {about}", headers[:-1], triangle))
    return blocks
