"""Block matrices against the arrays that they stand for."""

import numpy as np
import pytest

from pumice import arrays
from pumice.matrices.blocks import BlockMatrix
from pumice.matrices.sharing import Part, Sharing

SIZE = 14
MEMBERS = [np.array(each) for each in ([0, 1, 2, 3, 4], [0, 2, 5, 6], [2, *range(7, 14)], [0])]
ROWS = np.split(np.random.default_rng(0).permutation(30), [8, 15, 27])


def both(build):
    """The matrix by blocks, and as an array."""
    found = []
    for by_blocks in (True, False):
        sharing = Sharing(MEMBERS, SIZE)
        vars(sharing)["by_blocks"] = by_blocks
        found.append(build(sharing))
    assert isinstance(found[0], BlockMatrix) and isinstance(found[1], np.ndarray)
    return found


def parts(seed):
    random = np.random.default_rng(seed)
    return [random.normal(size=(len(r), len(m))) for r, m in zip(ROWS, MEMBERS, strict=True)]


def inverse(matrix):
    return arrays.symmetric_inverse(matrix, "it")


STEPS = np.arange(1.0, SIZE + 1)
FORMULAS = {
    "itself": lambda a, b, x: a,
    "stacked": lambda a, b, x: x,
    "sandwich": lambda a, b, x: x @ inverse(a) @ b @ inverse(a) @ x.T,
    "indefinite": lambda a, b, x: inverse(a - b * 2.0),
    "variances": lambda a, b, x: arrays.row_products(x @ a, x),
    "trace": lambda a, b, x: arrays.trace_of_product(inverse(a), b),
    "rows' products": lambda a, b, x: arrays.row_products(inverse(a) @ b, inverse(b)),
    "trace of a corner": lambda a, b, x: arrays.trace_of_product(a[3:, :9], b[:9, 3:]),
    "Schur complement": lambda a, b, x: a[9:, 9:] - a[9:, :9] @ inverse(a[:9, :9]) @ a[:9, 9:],
    "no rows": lambda a, b, x: a[:, SIZE:] @ b[SIZE:],
    "bounded roots": lambda a, b, x: [arrays.roots_exceed(a, 0.05 * 2**k) for k in range(9)],
    "scaled": lambda a, b, x: a * STEPS * STEPS[::-1, None],
    "form": lambda a, b, x: arrays.inverse_form(a, np.outer(STEPS, [1, 2]) ** 0.5, "it"),
    "solution": lambda a, b, x: arrays.solver_of(arrays.plus_diagonal(a, STEPS))(STEPS),
    "least squares": lambda a, b, x: arrays.least_squares(x, np.arange(30.0)),
    "corner": lambda a, b, x: a[9:, :9] @ inverse(a[:9, :9]),
    "row": lambda a, b, x: x[4],
    "more rows": lambda a, b, x: arrays.with_rows(x, STEPS[None]) @ b,
    "definite": lambda a, b, x: [arrays.is_positive_definite(m) for m in (a, a - b)],
    "no shortcut": lambda a, b, x: np.abs(a).max(axis=0),
}


@pytest.mark.parametrize("formula", FORMULAS.values(), ids=FORMULAS)
def test_a_formula_gives_what_it_gives_for_arrays(formula):
    a, b = (both(lambda s, k=k: s.total(x.T @ x for x in parts(k))) for k in (1, 2))
    found, expected = map(formula, a, b, both(lambda s: s.stacked(ROWS, parts(3))))
    np.testing.assert_allclose(np.asarray(found), expected, atol=1e-7)


def test_least_squares_group_by_group():
    random, sharing, wanted = np.random.default_rng(4), Sharing(MEMBERS, SIZE), np.zeros((30, 6))
    targets = [
        Part(np.array([0, g + 1]), random.normal(size=(len(r), 2))) for g, r in enumerate(ROWS)
    ]
    for rows, (columns, values) in zip(ROWS, targets, strict=True):
        wanted[np.ix_(rows, columns)] = values
    expected = np.linalg.lstsq(sharing.stacked(ROWS, parts(3)), wanted)[0]
    np.testing.assert_allclose(sharing.least_squares(parts(3), targets, 6), expected, atol=1e-10)


def test_the_null_space_within_a_group_and_through_the_shared_parameters():
    unseen, rows = np.cos(np.arange(SIZE)), parts(1)
    for x, members in zip(rows, MEMBERS, strict=True):
        x -= np.outer(x @ unseen[members], unseen[members]) / (unseen[members] ** 2).sum()
    rows[2][:, -1] = rows[2][:, -2] = (rows[2][:, -2:] @ unseen[-2:]) / unseen[-2:].sum()
    blocks, array = both(lambda s: s.total(x.T @ x for x in rows))
    found = arrays.vectors_below(blocks, 1e-9)
    assert not arrays.roots_exceed(blocks, 1e-9)
    assert np.linalg.matrix_rank(found) == SIZE - np.linalg.matrix_rank(array, 1e-9) == 2
    np.testing.assert_allclose(array @ found, 0, atol=1e-9)
