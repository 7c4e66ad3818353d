"""Reflections: the changes of sign that the data cannot decide.

Replacing a latent variable by its negative changes the sign of each path, covariance and intercept
that has it at one end, and leaves the implied moments alone. A set of such variables, taken from
all groups, is held as the bits of an integer. So is the *parity* of a parameter or expression: the
variables whose reflection changes its sign. Fixed values, labels and constraints require certain
parities to meet the set an even number of times, which is a linear system over GF(2).
"""

from collections.abc import Mapping
from functools import reduce
from itertools import combinations, compress, pairwise
from operator import xor

import numpy as np

from pumice.arrays import Array
from pumice.model.table import INTERCEPT, PATH, ParameterTable
from pumice.syntax.expressions import Expression, evaluate

_ODD_FUNCTIONS = {"-", "/", "sin", "tan", "atan", "tanh", "atanh"}
_EVEN_FUNCTIONS = {"abs", "cos"}


def reflections(table: ParameterTable) -> Array:
    """(k, rows) bool: the free parameters that change sign in each independent reflection."""
    return _flipped(table, _reflected_sets(table))


def aligned(table: ParameterTable, values: Array, reference: Array, units: Array) -> Array:
    """The signs (..., rows) that reflect each set of values (..., rows) towards the reference.

    A reflection is decided by the paths out of its factors, in the ``units`` (rows,): first by
    those into variables of known sign, then by all. A value that is NaN has no say.
    """
    signs = np.ones(values.shape)
    sets = _reflected_sets(table)
    if not sets:
        return signs
    sets += [a ^ b for a, b in combinations(sets, 2) if a & b]
    flips, (targets, sources) = _flipped(table, sets), _ends(table)
    voters = flips & (table.cells.kind == PATH) & _meets(sets, sources)
    voters |= flips & ~voters.any(axis=1, keepdims=True)
    settled = ~_meets(sets, targets).any(axis=0)
    agreement = np.nan_to_num(values * reference / units**2)
    for voting in [voters & settled] + [voters] * len(sets):
        before = signs.copy()
        for flip, votes in zip(flips, voting, strict=True):
            opposed = (signs[..., votes] * agreement[..., votes]).sum(-1) < 0
            signs[..., flip] *= np.where(opposed, -1, 1)[..., None]
        if voting is voters and (signs == before).all():
            break
    return signs


def _ends(table: ParameterTable) -> tuple[list[int], list[int]]:
    """The bit of each row's target and of its source; 0 for an observed variable or none."""
    kind, target, source, group = table.cells
    p, m = len(table.variables.observed), len(table.variables.latent)

    def bits(variables: Array) -> list[int]:
        places = np.where(variables < p, -1, group * m + variables - p)
        return [1 << place if place >= 0 else 0 for place in places.tolist()]

    return bits(target), bits(np.where(kind == INTERCEPT, 0, source))


def _meets(sets: list[int], bits: list[int]) -> Array:
    """(sets, bits) bool: whether the two have an odd number of variables in common."""
    odd = [[(variables & mine).bit_count() % 2 for mine in bits] for variables in sets]
    return np.array(odd, dtype=bool).reshape(len(sets), len(bits))


def _parities(table: ParameterTable) -> list[int]:
    return [target ^ source for target, source in zip(*_ends(table), strict=True)]


def _flipped(table: ParameterTable, sets: list[int]) -> Array:
    return _meets(sets, _parities(table)) & table.free


def _reflected_sets(table: ParameterTable) -> list[int]:
    """A basis of the sets of variables that can be reflected, and change some parameter if so."""
    parities = _parities(table)
    even = [mine for mine, row in zip(parities, table.rows, strict=True) if row.fixed]
    labelled = [(i, table.labels[row.label]) for i, row in enumerate(table.rows) if row.label]
    even += [parities[i] ^ parities[first] for i, first in labelled if table.free[i]]
    if table.constraints:
        labels, between = table.uses([constraint.slack for constraint in table.constraints])
        known = {label: parities[table.labels[label]] for label in labels}
        for name, expression in between.items():
            known[name] = _parity(expression, known, even)
        for constraint in table.constraints:
            parity = _parity(constraint.slack, known, even)
            even.append(0 if constraint.op == "==" else parity)
    sets = [1 << place for place in range(table.groups * len(table.variables.latent))]
    for parity in filter(None, even):
        sets = _even_on(sets, parity)
    idle = sets
    for parity in set(compress(parities, table.free)):
        idle = _even_on(idle, parity)
    last_of_idle = {variables.bit_length() for variables in idle}
    return [variables for variables in sets if variables.bit_length() not in last_of_idle]


def _even_on(basis: list[int], parity: int) -> list[int]:
    """A basis of the sets in a span that keep a sign. Each set keeps a last variable of its own."""
    odd = [variables for variables in basis if (variables & parity).bit_count() % 2]
    return [v ^ odd[0] if v in odd else v for v in basis if v not in odd[:1]]


def _parity(node: Expression, known: Mapping[str, int], even: list[int]) -> int:
    """An expression's parity. What must be even for it to have one is added to ``even``."""
    if node.kind == "name":
        return known[node.value]
    parts = [_parity(part, known, even) for part in node.parts]
    if node.kind == "product" or node.value in _ODD_FUNCTIONS:
        return reduce(xor, parts)
    if node.value in _EVEN_FUNCTIONS:
        return 0
    if node.kind == "sum":
        terms = [mine for mine, part in zip(parts, node.parts, strict=True) if _constant(part) != 0]
        even += [a ^ b for a, b in pairwise(terms)]
        return terms[0] if terms else 0
    if node.kind == "power" and len(parts) == 2 and _constant(node.parts[1]).is_integer():
        return parts[0] if _constant(node.parts[1]) % 2 else 0
    even += parts
    return 0


def _constant(node: Expression) -> float:
    return np.nan if node.names() else float(evaluate(node, {}).value)
