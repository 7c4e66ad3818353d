"""Limits on the size of an analysis. Past one, pumice refuses at once and says the way out."""

import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from pumice.errors import DataError

MODEL_CHARACTERS = 500_000
NESTING = 50
VARIABLES = 500
GROUPS = 1_000
PARAMETERS = 20_000  # in each group
PARAMETERS_IN_ALL = 200_000
DUMMIES = 50
CATEGORIES = 50
IMPUTATIONS = 10_000
DRAWS = 10_000_000
NAMES = 100_000

SMALLER_FILE = "Save a file with only the columns that you need."

_SLIGHT = 2**24  # bytes; work this small is done sooner than the system is asked
# Of control groups in versions 2 and 1: the folder, the limit, the use, and the reclaimable cache.
_CGROUP_FILES = {
    "": ("memory.max", "memory.current", ("active_file", "inactive_file")),
    "memory": (
        "memory.limit_in_bytes",
        "memory.usage_in_bytes",
        ("total_active_file", "total_inactive_file"),
    ),
}


class Room(NamedTuple):
    """The bytes that are free under one limit on memory."""

    free: float
    limit: float


class Shortage(NamedTuple):
    needed: float
    free: float
    limit: float


def memory_shortage(needed: float) -> Shortage | None:
    """None if so many bytes are free for this process."""
    if needed <= _SLIGHT:
        return None
    free, limit = min([*_system_room(), *container_room(Path("/"))])
    return Shortage(needed, max(free, 0), limit) if needed > free else None


def check_memory(needed: float, cause: str, remedy: str) -> None:
    """Refuse work that needs more bytes than are free."""
    if shortage := memory_shortage(needed):
        needed, free, limit = (each / 2**30 for each in shortage)
        raise DataError(
            f"This would need about {needed:.1f} GiB of memory for {cause}. The limit here is "
            f"{limit:.1f} GiB, and {free:.1f} GiB are free. {remedy}"
        )


def _system_room() -> Iterator[Room]:
    """The machine's memory, and the address space that ``ulimit -v`` leaves."""
    import psutil

    machine = psutil.virtual_memory()
    yield Room(machine.available, machine.total)
    if sys.platform != "win32":
        import resource

        if (cap := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            yield Room(cap - psutil.Process().memory_info().vms, cap)


def container_room(root: Path) -> Iterator[Room]:
    """The room in each Linux control group that holds this process, as in Docker or Slurm."""
    try:
        memberships = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for _, controllers, path in (line.split(":", 2) for line in memberships):
        for version in _CGROUP_FILES.keys() & controllers.split(","):
            limit_file, use_file, cache = _CGROUP_FILES[version]
            own = Path(path.lstrip("/"))
            for folder in (root / "sys/fs/cgroup" / version / p for p in (own, *own.parents)):
                with suppress(OSError, ValueError):  # no such group, or "max" for no limit
                    limit, used = (int((folder / f).read_text()) for f in (limit_file, use_file))
                    yield Room(limit - used + _cached(folder, cache), limit)


def _cached(folder: Path, keys: tuple[str, ...]) -> int:
    with suppress(OSError):
        lines = map(str.split, (folder / "memory.stat").read_text().splitlines())
        return sum(int(count) for key, count in lines if key in keys)
    return 0
