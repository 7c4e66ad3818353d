"""The large steps of one fit, on as many cores as the user allows BLAS.

A step is one product or factorization, which BLAS divides, or a list of blocks, which our own
threads share. The blocks do not depend on the number of threads, and are added in order.
"""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import copy_context
from typing import TypeVar

from pumice.arrays import Array
from pumice.runtime import one_blas_thread

_Block = TypeVar("_Block")
_Result = TypeVar("_Result")

_LARGE = 2e8  # floating-point operations: some milliseconds, which repay the waking of threads
_MOST = 8  # threads of our own; more would wait for the interpreter, each with a block in memory

ELEMENT = 60
"""About how many of BLAS's operations take as long as one step of numpy's on one element."""


def blas_on_cores(operations: float) -> AbstractContextManager[None]:
    """A context for products and factorizations of about this size."""
    threads = _threads(operations)
    return nullcontext() if threads == 1 or _is_overloaded() else _lent(threads)


def product(left: Array, right: Array) -> Array:
    """That of two matrices."""
    with blas_on_cores(2 * left.size * right.shape[-1]):
        return left @ right


def over_blocks(
    work: Callable[[_Block], _Result], blocks: Sequence[_Block], operations: float
) -> Iterator[_Result]:
    """``work`` on each block, in order. The ``operations`` are those of all blocks together."""
    threads = min(_threads(operations), len(blocks), _MOST)
    return map(work, blocks) if threads <= 1 else _in_threads(work, blocks, threads)


def runs(count: int, length: int) -> list[slice]:
    """Runs of at most this length, and about equal, that cover so many items."""
    parts = -(-count // max(length, 1))
    return [slice(count * i // parts, count * (i + 1) // parts) for i in range(parts)]


def _threads(operations: float) -> int:
    if operations < _LARGE or (allowed := one_blas_thread.allowed) == 1:
        return 1
    return min(allowed, _cores())


def _cores() -> int:
    """Those of a container's quota, which BLAS ignores. A pool's worker gets what it was given."""
    import multiprocessing

    from joblib import cpu_count

    given = any(f"{library}_NUM_THREADS" in os.environ for library in ("OMP", "OPENBLAS", "MKL"))
    return cpu_count() if given or multiprocessing.parent_process() is None else 1


def _is_overloaded() -> bool:
    """BLAS's threads spin until all are done, so on a busy machine they are slower than one."""
    return hasattr(os, "getloadavg") and os.getloadavg()[0] > 1.25 * (os.cpu_count() or 1)


@contextmanager
def _lent(threads: int) -> Iterator[None]:
    one_blas_thread.set(threads)
    try:
        yield
    finally:
        one_blas_thread.set(1)


def _in_threads(
    work: Callable[[_Block], _Result], blocks: Sequence[_Block], threads: int
) -> Iterator[_Result]:
    from concurrent.futures import Future, ThreadPoolExecutor

    context = copy_context()  # which holds numpy's handling of floating-point errors
    with ThreadPoolExecutor(threads) as pool:
        pending: deque[Future[_Result]] = deque()
        for block in blocks:
            pending.append(pool.submit(context.copy().run, work, block))
            if len(pending) > 2 * threads:  # or the results could pile up
                yield pending.popleft().result()
        yield from (each.result() for each in pending)
