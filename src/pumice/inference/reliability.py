"""Composite reliability: McDonald's ω, and Green and Yang's (2009) for ordinal indicators."""

import numpy as np
from scipy.special import ndtr

from pumice.arrays import Array, diagonal, outer
from pumice.inference.derived import Derived, Totals
from pumice.model.structure import Structure
from pumice.model.table import THRESHOLD
from pumice.polychoric.normal import bivariate_cdf, log_density

_Members = dict[tuple[int, str], list[int]]  # the rows of the loadings on each (group, factor)
_STEP = 1e-5  # in standard units
_AT_ONCE = 100  # sets of values


def reliabilities(structure: Structure) -> tuple[list[tuple[int, str]], Derived]:
    """ω for each (group, factor) with several observed indicators."""
    table = structure.table
    members: _Members = {}
    for i, row in enumerate(table.rows):
        if row.op == "=~" and row.rhs in table.variables.observed and row.fixed != 0:
            members.setdefault((row.group, row.lhs), []).append(i)
    members = {key: rows for key, rows in members.items() if len(rows) > 1}
    return list(members), (_of_scores if table.is_ordinal else _of_values)(structure, members)


def _of_values(structure: Structure, members: _Members) -> Derived:
    """The share of the variance of the indicators' plain sum that the factor explains.

    It is (Σλ)² Var(factor) / 1′Σ1, with the implied Σ.
    """
    table = structure.table
    _, target, source, group = table.cells
    size = len(table.variables.all)

    def omega(values: Array, jacobian: Array | None) -> tuple[Array, Array]:
        totals = Totals(structure, values)
        found = np.empty((*values.shape[:-1], len(members)))
        slopes = np.zeros((len(members), len(table.rows)))
        for k, ((g, _), rows) in enumerate(members.items()):
            sums = np.array(
                [np.eye(size)[source[rows[0]]], np.bincount(target[rows], minlength=size)]
            )
            of_factor, of_sum = np.moveaxis(
                diagonal(sums @ totals.cov[..., g, :, :] @ sums.T), -1, 0
            )
            loading = values[..., rows].sum(axis=-1)
            found[..., k] = loading**2 * of_factor / of_sum
            if jacobian is not None:
                by_factor, by_sum = totals.variance_slopes(sums) * (group == g)
                slopes[k] = (loading**2 * by_factor - found[k] * by_sum) / of_sum
                slopes[k, rows] += 2 * loading * of_factor / of_sum
        return found, slopes if jacobian is None else slopes @ jacobian

    return omega


def _of_scores(structure: Structure, members: _Members) -> Derived:
    """The correlation between the sums of two parallel forms, which share only the factor.

    An ordinal item's score is the number of thresholds that its response exceeds. The derivatives
    are central differences.
    """

    def at(values: Array) -> Array:
        found = np.empty((len(values), len(members)))
        for start in range(0, len(values), _AT_ONCE):
            totals = Totals(structure, values[some := slice(start, start + _AT_ONCE)])
            for k, ((group, _), rows) in enumerate(members.items()):
                found[some, k] = _parallel_forms(totals, group, rows)
        return found

    def omega(values: Array, jacobian: Array | None) -> tuple[Array, Array]:
        found = at(np.atleast_2d(values)).reshape(*values.shape[:-1], len(members))
        if jacobian is None:
            return found, np.empty((len(members), 0))
        steps = _STEP * jacobian.T
        return found, (at(values + steps) - at(values - steps)).T / (2 * _STEP)

    return omega


def _parallel_forms(totals: Totals, group: int, rows: list[int]) -> Array:
    """(D,) ω of the factor whose loadings are these rows."""
    table, values = totals.structure.table, totals.values
    items, factor = table.cells.target[rows], table.cells.source[rows[0]]
    cuts = np.array(table.ordered_rows(THRESHOLD, group))
    mine, owner = np.nonzero(table.cells.target[cuts, None] == items)
    cov, continuous = totals.cov[:, group, items[:, None], items], table.categories[items] == 0
    spread = np.sqrt(diagonal(cov))[:, owner]
    z = (values[:, cuts[mine]] - totals.mean[:, group, items[owner]]) / spread
    h, k, same = z[:, :, None], z[:, None, :], owner[:, None] == owner

    def covariance(between: Array, one_form: bool) -> Array:
        """That of two sums, from the covariances between their responses."""
        rho = between[:, owner[:, None], owner] / outer(spread, spread)
        below = bivariate_cdf(h, k, np.where(same & one_form, 0, rho))
        below = np.where(same & one_form, ndtr(np.minimum(h, k)), below)
        with_continuous = between @ continuous
        mixed = np.vecdot(np.exp(log_density(z)) / spread, with_continuous[:, owner])
        ordinal = (below - ndtr(h) * ndtr(k)).sum(axis=(1, 2))
        return ordinal + 2 * mixed + with_continuous @ continuous

    loadings, variance = values[:, rows], totals.cov[:, group, factor, factor, None, None]
    return covariance(outer(loadings, loadings) * variance, False) / covariance(cov, True)
