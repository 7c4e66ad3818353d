"""Candidates in order of their worth, and the few that are worth naming (Enders, 2010, 5.4)."""

from contextlib import suppress

import numpy as np
import pandas as pd

from pumice.missingness.candidates import Coded, Known, Unusable

_ALPHA = 0.05  # for all candidates and variables together
_MUCH, _SOME = 0.05, 0.01  # shares recovered; partial correlations of about 0.22 and 0.1
_SMALL_EFFECT = 0.2

_OF_VALUES = ["variable", "correlation", "partial_correlation", "added_r2", "both_missing"]
_OF_HOLES = ["t", "pvalue", "d"]
_COLUMNS = ["suggested", "recovered", *_OF_VALUES, "missingness_of", *_OF_HOLES]


def rank(
    known: Known, candidates: dict[str, Coded], details: dict[str, pd.DataFrame]
) -> pd.DataFrame:
    """A row for each candidate that has details: the suggested ones first, each part best first."""
    holes = known.holes[:, list(known.targets)].sum(axis=0)
    lines = [_strongest(frame, holes) for frame in details.values()]
    ranking = pd.DataFrame(lines, pd.Index(list(details), name="candidate"), _COLUMNS)
    ranking = ranking.sort_values("recovered", ascending=False, kind="stable")
    ordered = {name: candidates[name] for name in ranking.index}
    ranking["suggested"] = ranking.index.isin(_select(known, ordered, details))
    return ranking.sort_values("suggested", ascending=False, kind="stable")


def _strongest(details: pd.DataFrame, holes: np.ndarray) -> dict:
    """The share recovered of all holes; the variable helped most; and the clearest link."""
    recovered = details["recovered"].fillna(0).to_numpy()
    by_help = np.lexsort((-details["added_r2"].fillna(-1), -recovered))
    by_link = np.lexsort((-details["t"].abs().fillna(0), details["pvalue"].fillna(2)))
    helped, linked = details.iloc[by_help[0]], details.iloc[by_link[0]]
    return {
        "recovered": (recovered * holes).sum() / holes.sum(),
        **helped[_OF_VALUES],
        "missingness_of": linked["variable"],
        **linked[_OF_HOLES],
    }


def _select(known: Known, ordered: dict[str, Coded], details: dict[str, pd.DataFrame]) -> list[str]:
    """Take each candidate in turn that still helps beside those taken before it."""
    taken: list[str] = []
    alpha = _ALPHA / max(len(ordered) * len(known.targets), 1)
    for name, candidate in ordered.items():
        if not _helps(details[name], alpha):
            continue
        with suppress(Unusable):  # those taken before it determine it
            if not taken or _helps(known.judge(name, candidate), alpha):
                taken.append(name)
                known = known.including(candidate)
    return taken


def _helps(details: pd.DataFrame, alpha: float) -> bool:
    """It tells much about some variable's missing values, or some and also where they are."""
    informs = (details["recovered"] >= _MUCH) & (details["added_pvalue"] < alpha)
    linked = (details["pvalue"] < alpha) & (details["d"].abs() >= _SMALL_EFFECT)
    return bool((informs | (linked & (details["recovered"] >= _SOME))).any())
