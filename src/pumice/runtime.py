"""How work runs: BLAS threads, progress bars, parallel workers and warnings."""

import inspect
import secrets
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ContextDecorator, contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

from pumice.cache import cached_property
from pumice.errors import PumiceWarning, Remark

_Result = TypeVar("_Result")
_PATIENCE = 2.0  # seconds before a bar appears unasked
_COLLECTED: ContextVar[list[str] | None] = ContextVar("collected", default=None)
_IN_TASK = ContextVar("in_task", default=False)


class _OneBlasThread(ContextDecorator):
    """Holds BLAS to one thread while any analysis runs; `cores` lends it more for large steps.

    Most matrices here are small, and numpy and scipy each bring a thread pool that spins while the
    other works. One thread is as fast or faster, and gives the same digits in every worker.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users: list[int] = []  # a thread's identity for each time that it has entered
        self._before: list[int] = []  # the user's setting of each pool

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._before = [pool.get_num_threads() for pool in self._pools]
                self.set(1)
            self._users.append(threading.get_ident())

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users.remove(threading.get_ident())
            for pool, count in () if self._users else self._held:
                _limit(pool, count)

    @property
    def allowed(self) -> int:
        """The threads that the user allows BLAS; one in a task, or beside another analysis."""
        alone = set(self._users) == {threading.get_ident()} and not _IN_TASK.get()
        return min(self._before, default=1) if alone else 1

    def set(self, threads: int) -> None:
        for pool, _ in self._held:
            _limit(pool, threads)

    @property
    def _held(self) -> list[tuple[Any, int]]:
        return [each for each in zip(self._pools, self._before, strict=True) if each[1] != 1]

    @cached_property
    def _pools(self) -> list[Any]:
        return ThreadpoolController().select(user_api="blas").lib_controllers


def _limit(pool: Any, threads: int) -> None:
    """threadpoolctl 3.8 ignores every other thread's limits until this one gives up control."""
    pool.set_num_threads(threads)
    if hasattr(pool, "clear_controlling_thread"):
        pool.clear_controlling_thread()


one_blas_thread = _OneBlasThread()


class Progress:
    """A tqdm bar: shown at once if ``show`` is True, never if False, and else once work is slow."""

    def __init__(self, show: bool | None, title: str, unit: str, total: int | None = None) -> None:
        self._due = time.monotonic() + {True: 0, None: _PATIENCE, False: float("inf")}[show]
        self._settings = {"desc": title, "unit": f" {unit}", "total": total, "leave": False}
        self._count = 0
        self._bar: Any = None

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def advance(self, steps: int = 1) -> None:
        self._count += steps
        if self._bar is not None:
            self._bar.update(steps)
        elif time.monotonic() >= self._due:
            from tqdm import tqdm

            self._bar = tqdm(initial=self._count, **self._settings)  # type: ignore[call-overload]


def given_or_new_seed(seed: int | None) -> int:
    return secrets.randbits(32) if seed is None else seed


def spread(
    work: Callable[..., _Result], tasks: Sequence[tuple], n_jobs: int | None
) -> Iterator[_Result]:
    """``work(*task)`` for each task, in order, on joblib's workers or its active backend.

    With ``n_jobs=1`` the work stays here under any backend, so a worker can run a whole bootstrap
    without starting workers of its own.
    """
    if n_jobs == 1 or (n_jobs is None and "joblib" not in sys.modules):
        yield from (_alone(work, task) for task in tasks)
        return
    from joblib import Parallel, delayed

    # Each call carries its own data. The Dask backend would keep large arguments on one worker,
    # and could not repeat the call once that worker was lost.
    calls = (delayed(partial(_alone, work, task))() for task in tasks)
    with one_blas_thread:  # for workers that are threads, whose own limits threadpoolctl ignores
        results = Parallel(n_jobs=n_jobs, return_as="generator")(calls)
        try:
            for result in results:  # noqa: UP028 (yield from would close the results too early)
                yield result
        finally:
            with suppress(InterruptedError):  # if they were closed, joblib would warn of the rest
                results.throw(InterruptedError())


def _alone(work: Callable[..., _Result], task: tuple) -> _Result:
    """One BLAS thread to a task, so that the workers together take no more than their cores."""
    token = _IN_TASK.set(True)
    try:
        with one_blas_thread:
            return work(*task)
    finally:
        _IN_TASK.reset(token)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Hand this thread's warnings to the caller as a list, in place of raising them."""
    collected: list[str] = []
    token = _COLLECTED.set(collected)
    try:
        yield collected
    finally:
        _COLLECTED.reset(token)


def warn(notes: Sequence[str]) -> None:
    """Raise each note as a warning that points at the user's own line. A `Remark` is not."""
    notes = [note for note in notes if not isinstance(note, Remark)]
    if (collected := _COLLECTED.get()) is not None:
        collected += notes
        return
    frame, level = inspect.currentframe(), 1
    while (
        notes
        and frame
        and frame.f_globals.get("__name__", "").startswith(("pumice.", "contextlib"))
    ):
        frame, level = frame.f_back, level + 1
    for note in notes:
        warnings.warn(note, PumiceWarning, stacklevel=level)
