"""The form in which exploratory factors are fitted: uncorrelated, with a triangle of zero loadings.

The triangle lies on the m *anchors*, the indicators whose loadings differ most. The first m of a
questionnaire measure one thing, and would leave the other factors all but undetermined.
"""

from dataclasses import replace

import numpy as np
from scipy import linalg

from pumice.arrays import Array
from pumice.model.exploratory import FactorBlock
from pumice.model.origins import conditioned, start_at
from pumice.model.structure import Structure, row_units
from pumice.model.table import COVARIANCE, INTERCEPT, ParameterTable
from pumice.optimise.estimates import Estimates
from pumice.optimise.starts import Starts
from pumice.rotation.families import Family, families
from pumice.rotation.rotators import triangular

_SWEEPS = 30  # that take a start's uniquenesses towards their nearest optimum, at little cost


def in_echelon_form(estimates: Estimates) -> Estimates:
    """Estimates of a table that needs no rotation, with the same rows and implied moments."""
    if estimates.table.exploratory is None:
        return estimates
    old = estimates.here
    anchors = _anchors(old.table, old.origin / old.units)
    table = _echelon_table(old.table, anchors)
    values = table.with_fixed(_echelon_values(old.table, old.origin, anchors))
    structure = Structure.around(table, values, old.scales, old.centres, old.shear)
    return estimates.through(conditioned(structure))


class EchelonStarts(Starts):
    """Each block starts from its ML loadings at some uniquenesses, which later starts draw anew."""

    near = True

    def __init__(self, plain: Starts) -> None:
        self.guide, self._guesses, self._plain = plain.guide, plain._guesses, plain
        start, self._families = plain.first, families(plain.first.table)
        self._scales = start.scales.copy()
        self._of_factors = np.zeros(self._scales.shape, dtype=bool)
        for family in self._families:
            for block in family.blocks:
                self._of_factors[block.group, family.places(block.factors)] = True
        self._scales[self._of_factors] = 1
        values = self._with_blocks(start.origin, None)
        self._anchors = _anchors(start.table, values / row_units(start.table, self._scales))
        table = _echelon_table(start.table, self._anchors)
        values = table.with_fixed(_echelon_values(start.table, values, self._anchors))
        self.first = start_at(table, values, self._scales, start.centres)

    def others(self, count: int, seed: int) -> Array:
        random, table = np.random.default_rng(seed), self._plain.first.table
        drawn = [self._with_blocks(each, random) for each in self._plain.others(count, seed)]
        return _echelon_values(table, np.array(drawn), self._anchors)

    def _with_blocks(self, values: Array, random: np.random.Generator | None) -> Array:
        """The values, with factors that are related to nothing but their indicators."""
        table, (kind, target, source, group) = (
            self._plain.first.table,
            self._plain.first.table.cells,
        )
        touched = self._of_factors[group, target] | self._of_factors[group, source]
        variances = (kind == COVARIANCE) & (target == source)
        values = np.where(touched & table.free & (kind < INTERCEPT), variances, values)
        for family in self._families:
            for block in family.blocks:
                guess, places = self._guesses[block.group], family.places(block.indicators)
                related, scales = guess.correlations[np.ix_(places, places)], guess.scales[places]
                loadings, unique = _extracted(related, len(block.factors), random)
                _place(family, block, loadings * scales[:, None], values)
                rows = [table.row_of[(x, "~~", x), block.group] for x in block.indicators]
                values[rows] = np.where(table.free[rows], unique * scales**2, values[rows])
        return values


def _extracted(related: Array, m: int, random: np.random.Generator | None) -> tuple[Array, Array]:
    """Standardized loadings (p, m) and uniquenesses (p,), from Jöreskog's (1967) start."""
    roots, vectors = np.linalg.eigh(related)
    unique = (1 - m / (2 * len(related))) / (vectors**2 @ (1 / roots.clip(0.01)))
    if random is not None:
        unique *= random.uniform(0.05, 1.2, len(unique))
    for _ in range(_SWEEPS):
        spread = np.sqrt(unique)
        roots, vectors = np.linalg.eigh(related / np.outer(spread, spread))
        loadings = spread[:, None] * vectors[:, -m:] * np.sqrt((roots[-m:] - 1).clip(0.05))
        before, unique = unique, (1 - (loadings**2).sum(axis=1)).clip(0.05)
        if np.abs(unique - before).max() < 1e-3:
            break
    return loadings, unique


def _place(family: Family, block: FactorBlock, loadings: Array, values: Array) -> None:
    """Enter a block's loadings, turned towards the earlier ones that they are to equal."""
    table, rows = family.table, family.loadings_of(block)
    labels = ([table.rows[i].label for i in line] for line in rows)
    firsts = np.array([[table.labels.get(label, -1) for label in line] for line in labels])
    shared = ((firsts >= 0) & (firsts != rows)).all(axis=1)
    if shared.any():
        loadings = (
            loadings @ linalg.orthogonal_procrustes(loadings[shared], values[firsts[shared]])[0]
        )
    values[rows] = loadings


def _anchors(table: ParameterTable, standard: Array) -> list[Array]:
    """Each family's, as places among its indicators. ``standard`` has values in standard units."""
    loadings = (family.uncorrelated(standard)[0] for family in families(table))
    return [linalg.qr(each.T, mode="r", pivoting=True)[1][: each.shape[1]] for each in loadings]


def _echelon_table(table: ParameterTable, anchors: list[Array]) -> ParameterTable:
    zeros: set[int] = set()
    for family, own in zip(families(table), anchors, strict=True):
        upper = np.triu_indices(len(own), 1)
        zeros.update(family.loadings[own][upper], family.correlations)
    labels = {table.rows[i].label for i in zeros} - {""}
    rows = (
        row._replace(fixed=0.0) if i in zeros or row.label in labels else row
        for i, row in enumerate(table.rows)
    )
    return replace(table, rows=tuple(rows), exploratory=None)


def _echelon_values(table: ParameterTable, values: Array, anchors: list[Array]) -> Array:
    for family, own in zip(families(table), anchors, strict=True):
        loadings, change = family.uncorrelated(values)
        values = family.transformed(values, triangular(loadings[..., own, :]).mT @ change)
    return values
