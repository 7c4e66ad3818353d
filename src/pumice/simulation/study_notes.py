"""A study's caveats, gathered over its replications."""

import re
from collections.abc import Iterator, Sequence

import pandas as pd

from pumice.errors import listing
from pumice.simulation.conditions import describe
from pumice.simulation.performance import SOUND
from pumice.simulation.planning import Plan
from pumice.simulation.raw_results import RawResults

_KINDS_SHOWN = 3  # of the fits' notes, for each method


def planning_notes(plans: Sequence[Plan]) -> list[str]:
    """Each note once, after the conditions and methods that it concerns, unless it is all."""
    concerned: dict[tuple[str, tuple[str, ...]], list[str]] = {}
    for plan in plans:
        for note in dict.fromkeys(note for _, note in plan.notes):
            methods = tuple(m for m in plan.true if {(m, note), (None, note)} & set(plan.notes))
            concerned.setdefault((note, methods), []).append(describe(plan.levels))
    notes = []
    for (note, methods), conditions in concerned.items():
        scope = [*conditions] * (len(conditions) < len(plans))
        scope += [listing(methods)] * (len(methods) < len(plans[0].true))
        notes.append(f"{'; '.join(scope)}: {note}" if scope else note)
    return notes


def failure_notes(raw: RawResults) -> Iterator[str]:
    """The replications that gave no estimates, and the fit measures that no fit has."""
    counts = raw.measures.groupby("measure", sort=False)["value"].count()
    if absent := list(counts.index[counts == 0]):
        yield (
            f"No fit has the measure {listing(absent)}, or it is NaN in each. A fit's "
            "fit_measures() lists its names."
        )
    for method, own in raw.fits.groupby("method", sort=False):
        lost = own[~own["status"].isin(SOUND)]
        if len(lost):
            status = lost["status"].mode()[0]
            _, example = _by_kind(lost.loc[lost["status"] == status, "notes"])[0]
            reason = example if status == "failed" else f"{status}."
            yield (
                f"{method}: {len(lost):,} of {len(own):,} replications gave no estimates and are "
                f"left out (see failures). Most often: {reason}"
            )


def fit_notes(fits: pd.DataFrame) -> list[str]:
    """The commonest caveats of the fits that count, each after the methods that it concerns."""
    concerned: dict[str, list[str]] = {}
    for method, own in fits[fits["status"].isin(SOUND)].groupby("method", sort=False):
        for note in _caveats(own):
            concerned.setdefault(note, []).append(method)
    everyone = fits["method"].nunique()
    return [
        note if len(methods) == everyone else f"{listing(methods)}: {note}"
        for note, methods in concerned.items()
    ]


def _caveats(fits: pd.DataFrame) -> Iterator[str]:
    """Those of one method's fits."""
    if improper := int((fits["status"] == "inadmissible").sum()):
        yield f"Inadmissible solutions count with the others: {improper:,} of {len(fits):,}."
    kinds = _by_kind([note for notes in fits["notes"] for note in notes.splitlines()])
    for times, example in kinds[:_KINDS_SHOWN]:
        yield f"{example} (Notes of this kind: {times:,} in {len(fits):,} fits.)"
    if len(kinds) > _KINDS_SHOWN:
        yield "There are rarer kinds of note in raw_fits."


def _by_kind(notes: Sequence[str]) -> list[tuple[int, str]]:
    """A count and an example of the notes that differ in their numbers only, commonest first."""
    kinds: dict[str, list[str]] = {}
    for note in notes:
        kinds.setdefault(re.sub(r"-?\d[\d.,]*(e-?\d+)?", "0", note), []).append(note)
    return sorted(((len(same), same[0]) for same in kinds.values()), key=lambda kind: -kind[0])
