"""Limits on the size of an analysis. Past one, pumice refuses at once and says the way out."""

import os
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

from pumice.errors import DataError

MODEL_CHARACTERS = 500_000
NESTING = 50
VARIABLES = 500
GROUPS = 200
PARAMETERS = 20_000
DUMMIES = 50
DRAWS = 10_000_000


def check_memory(needed: float, cause: str, remedy: str) -> None:
    """Refuse work that needs more bytes than this process can have."""
    allowed = min(_installed_memory(), _address_space())
    if needed > allowed:
        raise DataError(
            f"This analysis would need about {needed / 2**30:.1f} GiB of memory for {cause}, and "
            f"the limit here is {allowed / 2**30:.1f} GiB. {remedy}"
        )


@cache
def _installed_memory() -> float:
    """The machine's memory or the container's share; 64 GiB where the system does not say."""
    memory = 64 * 2**30
    with suppress(AttributeError, ValueError, OSError):
        memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    with suppress(OSError, ValueError):
        memory = min(memory, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return memory


def _address_space() -> float:
    if sys.platform == "win32":
        return float("inf")
    import resource

    cap = resource.getrlimit(resource.RLIMIT_AS)[0]
    return float("inf") if cap == resource.RLIM_INFINITY else cap
