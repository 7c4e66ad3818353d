"""Reflections of factors: which exist, and how estimates are brought back from them."""

import numpy as np
import pytest

from pumice.model.completion import build_table
from pumice.model.signs import aligned, reflections
from pumice.options import TableOptions
from pumice.syntax.parser import parse_statements

TWO = "f =~ a*x1 + b*x2 + x3; g =~ c*x4 + x5 + x6; "
FOUR = TWO + "h =~ x7 + x8; k =~ x9 + x10; "
TWINS = """
    A1 =~ c(a,a)*t1; A2 =~ c(a,a)*t2; C =~ c(s,s)*t1 + c(s,s)*t2
    A1 ~~ c(1,0.5)*A2 + 0*C; A2 ~~ 0*C
"""
CASES = [
    (TWO, {"std_lv": False}, 1, 0),
    (TWO, {}, 1, 2),
    (TWO, {}, 2, 2),
    ("f =~ x1 + x2; g =~ x3 + x4", {}, 2, 4),
    ("f =~ x1 + x2; g =~ x3 + x4", {"group_equal": ("loadings",)}, 2, 2),
    (TWO + "f ~~ 0.3*g", {}, 1, 1),
    (TWO + "f ~ 2*1; g ~ 1", {"meanstructure": True}, 1, 1),
    (TWO + "a > 0", {}, 1, 1),
    (TWO + "a == 2*b", {}, 1, 2),
    (TWO + "a + b == 1", {}, 1, 1),
    (TWO + "a == c", {}, 1, 1),
    (TWO + "d := a*c; d > 0", {}, 1, 1),
    (TWO + "a^2 + abs(c) == 1", {}, 1, 2),
    (TWO + "exp(a) == 2", {}, 1, 1),
    (TWO + "p =~ 0*x1; p ~~ 0*f + 0*g", {}, 1, 2),
    (FOUR + "top =~ f + g + h + k", {}, 1, 5),
    (FOUR + "g ~ d*f; k ~ d*h", {}, 1, 3),
    (TWINS, {}, 2, 2),
]


def table_of(model, options, groups):
    options = TableOptions(**{"std_lv": True} | options)
    return build_table(parse_statements(model), options, groups)


def moments(table, values):
    kind, target, source, group = table.cells
    m, p = len(table.variables.all), len(table.variables.observed)
    cells = np.zeros((3, table.groups, m, m))
    cells[kind, group, target, source] = values
    paths, half, intercepts = cells
    total = np.linalg.inv(np.eye(m) - paths)[:, :p]
    return total @ (half + half.mT) @ total.mT, total @ intercepts.sum(-1, keepdims=True)


@pytest.mark.parametrize(("model", "options", "groups", "count"), CASES)
def test_reflections_keep_the_moments_and_are_undone(model, options, groups, count):
    table, rng = table_of(model, options, groups), np.random.default_rng(0)
    flips = reflections(table)
    assert flips.shape == (count, len(table.rows))
    fixed = [row.fixed or 0 for row in table.rows]
    reference = np.where(table.free, rng.uniform(0.4, 0.9, len(fixed)), fixed)
    signs = (-1) ** (rng.integers(2, size=(40, count)) @ flips)
    for reflected in signs * reference:
        for found, kept in zip(moments(table, reflected), moments(table, reference), strict=True):
            np.testing.assert_allclose(found, kept, atol=1e-12)
    values = signs * (reference + table.free * rng.normal(0, 0.1, signs.shape))
    units = rng.uniform(0.01, 100, len(fixed))
    np.testing.assert_array_equal(aligned(table, values * units, reference * units, units), signs)


def test_a_covariance_of_the_other_sign_reflects_nothing():
    table = table_of(TWO, {}, 1)
    reference = np.array([5.0 if row.key == ("f", "~~", "g") else 0.5 for row in table.rows])
    values = np.where(reference == 5, -5, reference)
    assert (aligned(table, values, reference, np.ones(len(values))) == 1).all()
