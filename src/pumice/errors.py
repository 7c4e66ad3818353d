"""The errors and the warning that pumice raises, and helpers for wording them."""

import difflib
from collections.abc import Iterable, Sequence
from typing import Generic, NamedTuple, TypeVar

_Value = TypeVar("_Value")


class PumiceError(ValueError):
    """Base class of every error caused by a model, its data or its options."""


class ModelSyntaxError(PumiceError):
    """The model text cannot be read."""


class ModelError(PumiceError):
    """The model reads well but makes no sense, or does not support the request."""


class DataError(PumiceError):
    """The data cannot be read or cannot be analysed."""


class OptionError(PumiceError):
    """An option has an unknown value, or a combination of options has no meaning."""


class PumiceWarning(UserWarning):
    """A caveat about a result. A fit keeps each one in its ``notes``."""


class Remark(str):
    """A note that only reports a default that was taken, and so raises no warning."""

    __slots__ = ()


class Noted(NamedTuple, Generic[_Value]):
    """A result with its caveats, or with the reasons for what it lacks."""

    value: _Value
    notes: Sequence[str] = ()


def listing(names: Iterable[object], most: int = 12) -> str:
    """Join names for a message, cutting a long list short."""
    words = [str(name) for name in names]
    more = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + more


def suggestion(name: str, known: Iterable[object], likeness: float = 0.5) -> str:
    """A sentence that offers the nearest known name, or nothing if none is near."""
    by_folded = {str(candidate).casefold(): str(candidate) for candidate in known}
    nearest = difflib.get_close_matches(name.casefold(), by_folded, n=1, cutoff=likeness)
    return f" Did you mean '{by_folded[nearest[0]]}'?" if nearest else ""
