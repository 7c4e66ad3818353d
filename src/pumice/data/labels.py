"""The labels of groups and clusters, which mean the same in a frame as in its saved file."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pumice.arrays import Array
from pumice.errors import listing
from pumice.readers.cells import label_text, to_number, trim


class Labels(NamedTuple):
    """A column's labels in order of appearance, and what was merged or taken as missing."""

    codes: Array  # (n,) each row's place among the labels, or −1
    labels: list
    notes: list[str]


def find_labels(name: str, series: pd.Series) -> Labels:
    if series.dtype.kind in "biuf":
        codes, numbers = pd.factorize(series)
        return Labels(codes, list(map(_tidy, numbers.tolist())), [])
    codes, distinct = pd.factorize(series.astype(object))
    cells = distinct.tolist()
    texts = list(map(label_text, cells))
    spellings: dict[str | None, list] = {}
    for text, cell in zip(texts, cells, strict=True):
        spellings.setdefault(text, []).append(cell)
    notes = []
    if words := [repr(cell) for cell in spellings.pop(None, []) if str(cell).strip()]:
        notes.append(f"In '{name}', {listing(words)} was taken to mean missing.")
    if merged := [" = ".join(map(repr, alike)) for alike in spellings.values() if alike[1:]]:
        notes.append(f"In '{name}', spellings of one label were merged: {listing(merged, 5)}.")
    places = {text: place for place, text in enumerate(spellings)}
    codes = np.array([*(places.get(text, -1) for text in texts), -1])[codes]
    return Labels(codes, [_tidy(alike[0]) for alike in spellings.values()], notes)


def place_labels(found: Sequence, wanted: Sequence) -> Array:
    """Each found label's place among the wanted ones, or −2; and then −1, for no label.

    1 and '1' are the same label. So are the number 1 and '01', unless either has a closer match.
    """
    places = {label_text(label): place for place, label in enumerate(wanted)}
    unmatched = [wanted[places[text]] for text in places.keys() - set(map(label_text, found))]

    def place(label: Any) -> int:
        if label_text(label) in places:
            return places[label_text(label)]
        equal = [other for other in unmatched if _spell_one_number(label, other)]
        return places[label_text(equal[0])] if len(equal) == 1 else -2

    return np.array([*map(place, found), -1])


def _spell_one_number(first: Any, second: Any) -> bool:
    text, number = (first, second) if isinstance(first, str) else (second, first)
    return isinstance(text, str) and to_number(text, ".") == number


def _tidy(label: Any) -> Any:
    if isinstance(label, str):
        return trim(label)
    return int(label) if isinstance(label, float) and label.is_integer() else label
