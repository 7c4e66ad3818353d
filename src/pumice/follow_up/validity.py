"""Convergent and discriminant validity: the average variance extracted, and HTMT."""

from collections import Counter
from itertools import combinations

import numpy as np

from pumice.arrays import Array, NotComputable, correlations
from pumice.errors import Noted, listing
from pumice.inference.derived import Totals
from pumice.inference.ingredients import Ingredients
from pumice.model.table import ParameterTable


def variance_extracted(fit: Ingredients, group: int) -> Noted[dict[str, float]]:
    """Σλ² Var(factor) over the sum of the indicators' implied variances (Fornell and Larcker).

    An ordinal indicator counts as its response with a variance of 1, in any parameterization.
    """
    table, values = fit.table, fit.estimates.values
    variances, found = Totals(fit.structure, values).cov[group].diagonal(), {}
    loadings, (mixed, notes) = _loadings(table, group), _cross_loaded(table, group)
    for factor, rows in loadings.items():
        items, own = table.cells.target[rows], variances[table.cells.source[rows[0]]]
        weights = np.where(table.categories[items] > 0, 1 / variances[items], 1)
        share = weights @ values[rows] ** 2 * own / (weights @ variances[items])
        found[factor] = np.nan if factor in mixed else share
    return Noted(found, notes)


@np.errstate(all="ignore")
def heterotrait_ratios(
    fit: Ingredients, group: int, geometric: bool
) -> Noted[tuple[list[str], Array]]:
    """The mean absolute correlation between two factors' indicators, over those within each."""
    table, p = fit.table, fit.sample.modelled
    items = {factor: table.cells.target[rows] for factor, rows in _loadings(table, group).items()}
    if len(items) < 2:
        raise NotComputable("it needs two factors, each with at least two observed indicators")
    if fit.stage.failure:
        raise NotComputable(fit.stage.failure)
    unseen = fit.sample.groups[group].unobserved[:p, :p]
    sizes = np.where(unseen, np.nan, np.abs(correlations(fit.stage.own_moments[group].cov)))

    def mean(values: Array) -> float:
        return np.exp(np.log(values).mean()) if geometric else values.mean()

    own = list(items.values())
    within = [mean(sizes[np.ix_(a, a)][np.triu_indices(len(a), 1)]) for a in own]
    ratios = np.eye(len(own))
    rotated = np.isin(list(items), table.exploratory.mixed if table.exploratory else [])
    for a, b in combinations(range(len(own)), 2):
        between = mean(sizes[np.ix_(own[a], own[b])])
        shared = np.intersect1d(own[a], own[b]).size or rotated[a] or rotated[b]
        ratios[a, b] = ratios[b, a] = np.nan if shared else between / (within[a] * within[b]) ** 0.5
    note = (
        "There is no HTMT for factors that share an indicator, that are exploratory, or that have "
        "indicators which are never observed together."
    )
    return Noted((list(items), ratios), [note] * bool(np.isnan(ratios).any()))


def _loadings(table: ParameterTable, group: int) -> dict[str, list[int]]:
    """The rows of each factor that has several observed indicators."""
    found: dict[str, list[int]] = {}
    for i in np.flatnonzero(table.loadings & (table.cells.group == group)).tolist():
        if table.rows[i].rhs in table.variables.observed:
            found.setdefault(table.rows[i].lhs, []).append(i)
    if not (several := {factor: rows for factor, rows in found.items() if len(rows) > 1}):
        raise NotComputable("it needs a factor with at least two observed indicators")
    return several


def _cross_loaded(table: ParameterTable, group: int) -> Noted[list[str]]:
    """The factors with an indicator that loads on another too."""
    rows = [table.rows[i] for i in np.flatnonzero(table.loadings & (table.cells.group == group))]
    uses = Counter(row.rhs for row in rows if row.rhs in table.variables.observed)
    mixed = list(dict.fromkeys(row.lhs for row in rows if uses[row.rhs] > 1))
    note = f"There is no AVE for {listing(mixed)}: an indicator loads on several factors."
    return Noted(mixed, [note] * bool(mixed))
