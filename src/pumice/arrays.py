"""Array types, and the small pieces of linear algebra that every stage uses.

Functions whose shapes start with ``...`` accept any leading axes; a bootstrap puts its draws there.
Those that dispatch on their first argument have shortcuts for many groups in `matrices`.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import reduce, singledispatch
from operator import iadd
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import blas, lapack, qr

Array = NDArray[Any]
Matrix = Any
"""An array, or a large matrix in one of the compact forms of `matrices`."""

SINGULAR = 1e-13
"""A matrix with unit diagonal counts as singular when a pivot or eigenvalue is below this."""

_TILE = 256  # rows of a square that is transposed within the cache


class NotComputable(ArithmeticError):
    """A statistic does not exist for these data. The message is the reason, shown in the notes."""


def outer(left: Array, right: Array) -> Array:
    """Outer products: (..., a), (..., b) to (..., a, b)."""
    return left[..., None] * right[..., None, :]


def times(matrix: Array, vector: Array) -> Array:
    """Matrix-vector products: (..., a, b), (..., b) to (..., a)."""
    return matrix @ vector if vector.ndim == 1 else (matrix @ vector[..., None])[..., 0]


def stacked(problems: Iterable[Sequence[Array]]) -> list[Array]:
    """From a list of arrays for each problem, the list of those with a leading axis."""
    return [np.array(arrays) for arrays in zip(*problems, strict=True)]


def total_of(parts: Iterable[Array]) -> Array:
    """The sum of some arrays, kept in the first."""
    return reduce(iadd, parts)


def diagonal(matrix: Array) -> Array:
    """Diagonals: (..., a, a) to (..., a)."""
    return matrix.diagonal(0, -2, -1)


def block_index(places: Array, size: int) -> tuple:
    """The index of these sorted rows and columns of matrices (..., size, size); a view if all."""
    return (...,) if len(places) == size else (..., places[:, None], places)


def correlations(cov: Array) -> Array:
    """A covariance matrix (p, p) scaled to a unit diagonal."""
    scale = np.sqrt(cov.diagonal())
    return cov / outer(scale, scale)


@singledispatch
def trace_of_product(left: Matrix, right: Array) -> float:
    """tr(left · right), without forming the product."""
    return float(np.einsum("ij,ji->", left, right))


@singledispatch
def row_products(left: Matrix, right: Array) -> Array:
    """The diagonal of left · right′."""
    return np.vecdot(left, right)


@singledispatch
def gram_of_rows(matrix: Matrix, rows: Array) -> Array:
    """X′X for the flagged rows X of a matrix."""
    chosen = matrix[rows]
    return chosen.T @ chosen


@singledispatch
def plus_diagonal(matrix: Matrix, values: Array) -> Array:
    """Matrices (..., a, a) with the values (..., a) added to their diagonals."""
    total = matrix.copy()
    total.reshape(*total.shape[:-2], total.shape[-1] ** 2)[..., :: total.shape[-1] + 1] += values
    return total


@singledispatch
def with_rows(matrix: Matrix, rows: Array) -> Array:
    return np.vstack([matrix, rows])


@singledispatch
def within_groups(matrix: Matrix, function: Callable[[Array], Array]) -> Array:
    """A linear function of the columns, which combines only rows of the same group."""
    return function(matrix)


@singledispatch
def least_squares(matrix: Matrix, target: Array) -> Array:
    """The shortest x for which matrix · x is nearest to the target."""
    return np.linalg.lstsq(matrix, target, rcond=1e-12)[0]


def precision_and_logdet(cov: Array) -> tuple[Array, Array]:
    """Inverses (..., p, p) and log-determinants (...) of covariance matrices.

    A matrix that is not positive definite gets the identity and a log-determinant of +∞, so that
    its likelihood is −∞ and the other matrices of the batch are unharmed.
    """
    if cov.size == cov.shape[-1] ** 2:  # for one matrix, LAPACK itself has far less overhead
        factor, failed = lapack.dpotrf(cov.reshape(cov.shape[-2:]), True)
        if not failed:
            logdet: Any = np.float64(2 * sum(map(math.log, factor.diagonal().tolist())))
            root = lapack.dtrtri(factor, True)[0]
            if cov.ndim == 2:
                return root.T.dot(root), logdet
            return root.T.dot(root).reshape(cov.shape), logdet.reshape(cov.shape[:-2])
    try:
        pivots = diagonal(np.linalg.cholesky(cov))
        return np.linalg.inv(cov), 2 * np.log(pivots).sum(-1)
    except np.linalg.LinAlgError:
        roots = np.linalg.eigvalsh(np.nan_to_num(cov, posinf=0, neginf=0))
        usable = (roots[..., 0] > SINGULAR * roots[..., -1]) & np.isfinite(cov).all((-2, -1))
        safe = np.where(usable[..., None, None], cov, np.eye(cov.shape[-1]))
        return np.linalg.inv(safe), np.where(usable, np.linalg.slogdet(safe)[1], np.inf)


def solve_or_nan(matrix: Array, right: Array) -> Array:
    """Solutions (..., a, k) for general matrices (..., a, a); NaN where there is none."""
    if matrix.size == matrix.shape[-1] ** 2 > 0:  # LAPACK itself has far less overhead
        *_, found, failed = lapack.dgesv(
            matrix.reshape(matrix.shape[-2:]), right.reshape(right.shape[-2:])
        )
        return (found * np.nan if failed else found).reshape(*matrix.shape[:-1], -1)
    try:
        return np.linalg.solve(matrix, right)
    except np.linalg.LinAlgError:
        usable = (np.linalg.slogdet(matrix)[0] != 0)[..., None, None]
        found = np.linalg.solve(np.where(usable, matrix, np.eye(matrix.shape[-1])), right)
        return np.where(usable, found, np.nan)


@singledispatch
def solver_of(matrix: Matrix) -> Callable[[Array], Array]:
    """`solve_or_nan` for matrices (..., a, a) and vectors (..., a), factoring a single one once."""
    if matrix.size == matrix.shape[-1] ** 2 > 0:
        factor, order, failed = lapack.dgetrf(matrix.reshape(matrix.shape[-2:]).T)
        if not failed:
            return lambda vector: lapack.dgetrs(factor, order, vector.T, trans=1)[0].T
    return lambda vector: solve_or_nan(matrix, vector[..., None])[..., 0]


def inverse_or_nan(matrix: Array) -> Array:
    return solve_or_nan(matrix, np.eye(matrix.shape[-1]))


def symmetric_power(matrix: Array, exponent: float) -> Array:
    """A power of positive semidefinite matrices (..., p, p)."""
    roots, vectors = np.linalg.eigh(matrix)
    return (vectors * roots.clip(0)[..., None, :] ** exponent) @ vectors.mT


def root_of(matrix: Array) -> Array:
    """An R with R′R equal to each positive semidefinite matrix (..., p, p)."""
    factor = cholesky_or_none(matrix) if matrix.ndim == 2 else None
    return symmetric_power(matrix, 0.5) if factor is None else factor.T


def cholesky_or_none(matrix: Array) -> Array | None:
    """The lower Cholesky factor, or None unless the matrix is safely positive definite.

    Only the upper triangle is read.
    """
    factor, failed = lapack.dpotrf(matrix.T, lower=True)
    if failed or not (factor.diagonal() ** 2 > SINGULAR * matrix.diagonal()).all():
        return None
    return factor


@singledispatch
def is_positive_definite(matrix: Matrix) -> bool:
    return cholesky_or_none(matrix) is not None


@singledispatch
def roots_exceed(matrix: Matrix, bound: float) -> bool:
    """Whether all eigenvalues of a symmetric matrix are above the bound, without finding them."""
    return not lapack.dpotrf(matrix - bound * np.eye(len(matrix)), overwrite_a=True)[1]


@singledispatch
def vectors_below(matrix: Matrix, bound: float) -> Array:
    """The eigenvectors (a, k) of a symmetric matrix whose eigenvalues are below the bound."""
    roots, vectors = np.linalg.eigh(matrix)
    return vectors[:, roots < bound]


def inverse_from(factor: Array) -> Array:
    """(LL′)⁻¹ for a lower Cholesky factor L."""
    return mirrored(lapack.dpotri(factor, lower=True)[0])


def mirrored(lower: Array) -> Array:
    """The symmetric matrix of a lower triangle from LAPACK, which it may overwrite."""
    if len(lower) <= _TILE:
        whole = np.add(lower, lower.T, order="C")
        whole.reshape(-1)[:: len(whole) + 1] = lower.diagonal()
        return whole
    half = len(lower) // 2
    first, second = slice(half), slice(half, None)
    lower[first, second] = lower[second, first].T
    for part in (first, second):
        lower[part, part] = mirrored(lower[part, part])
    return lower.T


def solve_from(factor: Array, vectors: Array) -> Array:
    """(LL′)⁻¹V (a, k)."""
    return blas.dtrsm(1.0, factor, whitened(factor, vectors).T, side=1, lower=True).T


@singledispatch
def symmetric_inverse(matrix: Matrix, what: str) -> Array:
    """The inverse of a symmetric matrix, definite or not, whatever the scales of its rows."""
    if not matrix.size:
        return matrix
    factor = cholesky_or_none(matrix)
    if factor is not None:
        return inverse_from(factor)
    scale = np.sqrt(np.abs(matrix.diagonal()))
    if np.isfinite(matrix).all() and scale.all():
        roots, vectors = np.linalg.eigh(matrix / outer(scale, scale))
        if np.abs(roots).min() > SINGULAR * np.abs(roots).max():
            return (vectors / roots) @ vectors.T / outer(scale, scale)
    raise NotComputable(f"{what} is singular")


@singledispatch
def inverse_form(matrix: Matrix, vectors: Array, what: str) -> Array:
    """V′M⁻¹V (k, k) for vectors (a, k), without the inverse where M is positive definite."""
    factor = cholesky_or_none(matrix) if vectors.size else None
    if factor is None:
        return vectors.T @ symmetric_inverse(matrix, what) @ vectors
    white = whitened(factor, vectors)
    return white.T @ white


def whitened(factor: Array, vectors: Array) -> Array:
    """L⁻¹V (a, k) for a lower Cholesky factor L."""
    return blas.dtrsm(1.0, factor, vectors.T, side=1, lower=True, trans_a=True).T


def whitened_squares(factor: Array, vectors: Array) -> float:
    """tr(V′(LL′)⁻¹V)."""
    white = whitened(factor, vectors)
    return float(np.vdot(white, white))


def null_space(constraints: Array) -> Array:
    """A basis (q, q − rank) of the directions that the rows (c, q) leave free.

    Each constraint eliminates one column, so columns that no row connects stay apart.
    """
    rows = constraints[constraints.any(axis=1)]
    identity = np.eye(constraints.shape[1])
    if not len(rows):
        return identity
    upper, order = qr(rows / np.linalg.norm(rows, axis=1, keepdims=True), mode="r", pivoting=True)
    rank = int((np.abs(upper.diagonal()) > 1e-10).sum())
    following = -np.linalg.solve(upper[:rank, :rank], upper[:rank, rank:])
    following[np.abs(following) < 1e-14] = 0
    basis = identity[:, order[rank:]]
    basis[order[:rank]] = following
    return basis
