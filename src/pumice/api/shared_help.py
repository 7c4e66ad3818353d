"""One explanation of the main options, in the help of every function that takes them."""

import inspect
import re
from collections.abc import Callable, Collection
from typing import Any, TypeVar

_Function = TypeVar("_Function", bound=Callable[..., Any])
_SECTION = re.compile(r"\n\n(\w[\w ]*)\n-{3,}\n")
_ENTRY = re.compile(r"^(\S.*)((?:\n {4}.*)+)", re.MULTILINE)
_ORDER = ("Parameters", "Returns", "Raises")


def explained_as(
    source: Callable[..., Any], *sections: str, without: Collection[str] = ()
) -> Callable[[_Function], _Function]:
    """Complete a docstring with the parameters, and any further ``sections``, of the source's.

    The function's own entries stand, and the options ``without`` are left out.
    """

    def explain(function: _Function) -> _Function:
        if function.__doc__ and source.__doc__:  # python -OO has none
            (summary, own), (_, shared) = _parts(function), _parts(source)
            entries = _merged(own.get("Parameters", ""), shared["Parameters"], without)
            found = {name: shared[name] for name in sections} | own | {"Parameters": entries}
            titles = dict.fromkeys(title for title in (*_ORDER, *found) if title in found)
            texts = (f"{title}\n{'-' * len(title)}\n{found[title]}" for title in titles)
            function.__doc__ = "\n\n".join([summary, *texts])
        return function

    return explain


def _parts(function: Callable[..., Any]) -> tuple[str, dict[str, str]]:
    summary, *rest = _SECTION.split(inspect.cleandoc(function.__doc__ or ""))
    return summary, dict(zip(rest[::2], rest[1::2], strict=True))


def _merged(own: str, shared: str, without: Collection[str]) -> str:
    """The model and the data come first, and ``**options`` last."""
    entries = dict(_ENTRY.findall(own))
    taken = {*without, *(name for names in entries for name in names.split(", "))}
    for names, text in _ENTRY.findall(shared):
        if taken.isdisjoint(names.split(", ")):
            entries[names] = text
    places = {"model": -2, "data": -1, "**options": 1}
    return "\n".join(n + entries[n] for n in sorted(entries, key=lambda n: places.get(n, 0)))
