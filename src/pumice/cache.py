"""A cache for methods."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

_Method = TypeVar("_Method", bound=Callable[..., Any])


def cached_method(method: _Method) -> _Method:
    """Compute a method once for each object and set of arguments."""

    @wraps(method)
    def recall(self: Any, *arguments: Any) -> Any:
        memory, key = vars(self).setdefault("_memory", {}), (method.__name__, *arguments)
        if key not in memory:
            memory[key] = method(self, *arguments)
        return memory[key]

    return cast(_Method, recall)
