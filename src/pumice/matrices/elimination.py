"""Symmetric sums of the groups' matrices, solved by eliminating each group's own parameters.

With D the groups' blocks, E the unit vectors of the shared parameters and H = E − D⁻¹ME, the
inverse of M is D⁻¹ + H S⁻¹H′, where S = H′MH is the Schur complement. This file gives the functions
of `arrays` their shortcuts for a `BlockMatrix`.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import linalg

from pumice import arrays
from pumice.arrays import Array, NotComputable
from pumice.matrices.blocks import NOWHERE, BlockMatrix, unit_columns


@arrays.symmetric_inverse.register
def _inverse(matrix: BlockMatrix, what: str) -> Any:
    own, following, schur = _eliminated(matrix, lambda block: arrays.symmetric_inverse(block, what))
    return replace(own, left=following @ arrays.symmetric_inverse(schur, what), right=following)


@arrays.inverse_form.register
def _inverse_form(matrix: BlockMatrix, vectors: Array, what: str) -> Array:
    return vectors.T @ (_inverse(matrix, what) @ vectors)


@arrays.is_positive_definite.register
def _is_positive_definite(matrix: BlockMatrix) -> bool:
    border = matrix.border
    schur = border[matrix.shared]
    for _, rows, block in _each_block(matrix):
        if (factor := arrays.cholesky_or_none(block)) is None:
            return False
        if schur.size:
            white = arrays.whitened(factor, border.take(rows, axis=0))
            schur -= white.T @ white
    return not schur.size or arrays.is_positive_definite(schur)


@arrays.roots_exceed.register
def _roots_exceed(matrix: BlockMatrix, bound: float) -> bool:
    return _is_positive_definite(matrix.plus_diagonal(np.full(len(matrix), -bound)))


@arrays.vectors_below.register
def _vectors_below(matrix: BlockMatrix, bound: float) -> Array:
    """Those within each block, and then those along which the shared parameters move."""
    within: list[Array] = []

    def pseudoinverse(block: Array) -> Array:
        roots, vectors = np.linalg.eigh(block)
        within.append(vectors[:, small := roots < bound])
        return vectors[:, ~small] / roots[~small] @ vectors[:, ~small].T

    _, following, schur = _eliminated(matrix, pseudoinverse)
    roots, vectors = linalg.eigh(schur, following.T @ following)
    found, end = np.zeros((len(matrix), sum(each.shape[1] for each in within))), 0
    for (_, rows, _), each in zip(_each_block(matrix), within, strict=True):
        found[rows, end : (end := end + each.shape[1])] = each
    return np.hstack([found, following @ vectors[:, roots < bound]])


@arrays.solver_of.register
def _solver(matrix: BlockMatrix) -> Callable[[Array], Array]:
    try:
        inverse = _inverse(matrix, "the matrix")
    except NotComputable:
        return lambda vector: vector * np.nan
    return lambda vector: vector @ inverse


@arrays.least_squares.register
def _least_squares(matrix: BlockMatrix, target: Array) -> Array:
    """By the normal equations, with a ridge in place of the shortest solution."""
    gram = matrix.T @ matrix
    return _solver(gram.plus_diagonal(1e-10 * (gram.diagonal() + 1)))(target @ matrix)


@arrays.trace_of_product.register
def _trace_of_product(left: BlockMatrix, right: Array) -> float:
    return float(_row_products(left, right.T).sum())


@arrays.row_products.register
def _row_products(left: BlockMatrix, right: Array) -> Array:
    if not (isinstance(right, BlockMatrix) and left.has_layout_of(right)):
        return (left @ right.T).diagonal()
    own = left.placed(np.vecdot(left.blocks, right.blocks))
    own += np.vecdot(left @ right.right, right.left)
    return own + np.vecdot(left.left, right.blocks_times(left.right))


@arrays.plus_diagonal.register
def _plus_diagonal(matrix: BlockMatrix, values: Array) -> Any:
    return matrix.plus_diagonal(values)


@arrays.with_rows.register
def _with_rows(matrix: BlockMatrix, rows: Array) -> Any:
    return matrix.over(rows)


@arrays.within_groups.register
def _within_groups(matrix: BlockMatrix, function: Callable[[Array], Array]) -> Any:
    return matrix.mapped(function)


def _eliminated(
    matrix: BlockMatrix, invert: Callable[[Array], Array]
) -> tuple[BlockMatrix, Array, Array]:
    """D⁻¹, H and S."""
    inverses = np.zeros_like(matrix.blocks)
    for place, _, block in _each_block(matrix):
        inverses[place] = invert(block)
    own, border = replace(matrix, blocks=inverses), matrix.border
    following = unit_columns(len(matrix), matrix.shared) - own.blocks_times(border)
    return own, following, border.T @ following


def _each_block(matrix: BlockMatrix) -> Iterator[tuple[Any, Array, Array]]:
    """For each group that has rows: its place among the blocks, its rows, and its block."""
    there = matrix.rows != NOWHERE
    for g, count in enumerate(there.sum(axis=1).tolist()):
        if count:
            place: Any = g if count == there.shape[1] else (g, *np.ix_(there[g], there[g]))
            yield place, matrix.rows[g][there[g]], matrix.blocks[place]
