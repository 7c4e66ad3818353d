"""The large steps of one fit, on as many cores as the user allows BLAS.

A step is a list of blocks, which our own threads share. The blocks do not depend on the number of
threads, and are added in order. Only a factorization goes to BLAS's threads: once woken they spin
for a tenth of a second, on the cores that the next step needs.
"""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import copy_context
from functools import partial
from itertools import chain, combinations
from typing import TypeVar

import numpy as np
from scipy import sparse

from pumice.arrays import Array, Matrix, total_of
from pumice.runtime import one_blas_thread

_Block = TypeVar("_Block")
_Result = TypeVar("_Result")

_LARGE = 2e8  # floating-point operations: some milliseconds, which repay the waking of threads
_MOST = 8  # threads of our own; more would wait for the interpreter, each with a block in memory
_TILE = 512  # rows or columns of a product's block, enough for BLAS's full speed

ELEMENT = 60
"""About how many of BLAS's operations take as long as one step of numpy's on one element."""
SPARSE = 20
"""The same for one step of a sparse product."""
NARROW = 1024
"""The largest side of a square result of which each core can afford its own."""


def blas_on_cores(operations: float) -> AbstractContextManager[None]:
    """A context for factorizations and solutions of about this size."""
    threads = _threads(operations)
    return nullcontext() if threads == 1 or _is_overloaded() else _lent(threads)


def product(left: Array, right: Array) -> Array:
    """That of two matrices, or of two stacks. A large one skips a factor's zeros, if most are."""
    operations = 2 * left.size * right.shape[-1]
    if operations < _LARGE or left.ndim != 2 or right.ndim != 2:
        return left @ right
    left, right = np.asarray(left), np.asarray(right)
    if _is_sparse(left):
        return _by_rows(sparse.csr_array(left), np.ascontiguousarray(right), operations)
    if _is_sparse(right):
        return _by_rows(sparse.csr_array(right.T), np.ascontiguousarray(left.T), operations).T
    if len(left) < right.shape[1]:
        return _by_rows(right.T, left.T, operations).T
    return _by_rows(left, right, operations)


def _is_sparse(matrix: Array) -> bool:
    some = matrix[:: len(matrix) // 32 + 1]
    return bool(np.count_nonzero(some) * 2 * SPARSE < some.size)


def _by_rows(left: Matrix, right: Array, operations: float) -> Array:
    count, found = left.shape[0], np.empty((left.shape[0], right.shape[1]))

    def fill(run: slice) -> None:
        found[run] = left[run] @ right

    list(over_blocks(fill, runs(count, min(_TILE, count // 2 + 1)), operations))
    return found


def symmetric_form(matrix: Array, vectors: Array) -> Array:
    """V′MV (k, k) for vectors (a, k). Of a large M only one triangle is multiplied."""
    vectors, operations = np.asarray(vectors), matrix.size * vectors.shape[1]
    if len(matrix) <= _TILE // 2 or (operations > _LARGE and _is_sparse(vectors)):
        return product(product(vectors.T, matrix), vectors)
    half = np.empty(vectors.shape)

    def fill(run: slice) -> None:
        half[run] = (
            matrix[run, run] @ vectors[run] / 2 + matrix[run, run.stop :] @ vectors[run.stop :]
        )

    list(over_blocks(fill, runs(len(matrix), _TILE // 4), operations))
    return plus_transpose(product(vectors.T, half))


def summed_products(
    rows_of: Callable[[_Block], Array], blocks: Sequence[_Block], width: int, operations: float
) -> Array:
    """`cross_products` of the rows (n, width) that each block gives."""
    if width > NARROW:
        return cross_products(over_blocks(rows_of, blocks, operations))
    return total_of(over_blocks(lambda each: cross_products([rows_of(each)]), blocks, operations))


def cross_products(blocks: Iterable[Array]) -> Array:
    """Σ X′X (k, k) over some blocks of rows (n, k), added up in double precision."""
    first = next(blocks := iter(blocks))
    k = first.shape[1]
    if k <= _TILE:
        return sum((block.T @ block for block in blocks), np.asarray(first.T @ first, float))
    total, sides = np.zeros((k, k)), runs(k, _TILE)
    above = list(combinations(sides, 2))

    def add(block: Array, tile: tuple[slice, slice]) -> None:
        total[tile] += block[:, tile[0]].T @ block[:, tile[1]]

    def mirror(tile: tuple[slice, slice]) -> None:
        total[tile[::-1]] = total[tile].T

    tiles = above + [(side, side) for side in sides]
    for block in chain([first], blocks):
        list(over_blocks(partial(add, block), tiles, block.size * k))
    list(over_blocks(mirror, above, ELEMENT * total.size))
    return total


def plus_transpose(matrix: Array) -> Array:
    """M + M′. A large M is overwritten, in squares that are transposed within the cache."""
    if len(matrix) <= _TILE:
        return matrix + matrix.T
    sides = runs(len(matrix), _TILE // 4)

    def add(last: int) -> None:
        for first in sides[: last + 1]:
            both = matrix[sides[last], first] + matrix[first, sides[last]].T
            matrix[sides[last], first], matrix[first, sides[last]] = both, both.T

    list(over_blocks(add, range(len(sides)), 3 * ELEMENT * matrix.size))
    return matrix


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
