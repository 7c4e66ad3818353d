"""Score tests: what freeing a parameter or releasing a constraint would gain.

``information`` is ``expected``, which is lavaan's and assumes MCAR, or ``observed``, which is valid
under MAR. On complete data they are the same.
"""

from dataclasses import dataclass, replace
from itertools import combinations, permutations
from typing import NamedTuple

import numpy as np

from pumice.arrays import Array, symmetric_inverse
from pumice.inference.assessment import Assessment
from pumice.inference.derived import Totals, standardizing_factors
from pumice.inference.ingredients import Ingredients
from pumice.inference.standard_errors import analytic_kind, meat
from pumice.model.structure import Structure
from pumice.model.table import Parameter, ParameterTable
from pumice.options import InformationChoice

_UNIDENTIFIED = 1e-9  # the share of a direction's information that the model's own leave


@dataclass(frozen=True)
class Scores:
    """The objective's slope in k new directions, once the free parameters have adjusted."""

    gradient: Array  # (k,)
    information: Array  # (k, k)
    variance: Array  # (k, k) of the gradient, robust if the fit's standard errors are
    identified: Array  # (k,) bool

    def each(self, spread: Array) -> Array:
        """(k,) the statistic of each direction alone, given the information or the variance."""
        return self.steps(spread) * self.gradient

    def steps(self, spread: Array) -> Array:
        return self.gradient / np.where(self.identified, spread.diagonal(), np.nan)

    def joint(self, spread: Array) -> tuple[float, int]:
        """The statistic of all directions together, and its degrees of freedom."""
        kept = np.ix_(self.identified, self.identified)
        scale = np.sqrt(self.information[kept].diagonal())
        roots, vectors = np.linalg.eigh(self.information[kept] / np.outer(scale, scale))
        basis = vectors[:, roots > _UNIDENTIFIED] / scale[:, None]
        gradient = basis.T @ self.gradient[self.identified]
        inverse = symmetric_inverse(basis.T @ spread[kept] @ basis, "the variance of the scores")
        return float(gradient @ inverse @ gradient), basis.shape[1]


class Freed(NamedTuple):
    """Score tests for rows that are fixed or absent, with the expected changes."""

    scores: Scores
    change: Array
    standardized_change: dict[str, Array]


def candidates(table: ParameterTable) -> list[Parameter]:
    """The parameters that modification indices are given for, as in lavaan."""
    v, rows = table.variables, table.rows
    modelled = [name for name in v.observed if name not in v.predictors]
    terms = [(f, "=~", x) for f in v.latent for x in v.observed if x in v.indicators]
    terms += [(a, "~~", b) for names in (modelled, v.latent) for a, b in combinations(names, 2)]
    fixed = v.predictors if table.exogenous.any() else ()
    structural = [name for name in (*v.latent, *v.observed) if name in v.outcomes | v.regressors]
    terms += [(a, "~", b) for a, b in permutations(structural, 2) if a not in fixed]
    paths = {row.ends for row in rows if row.op in ("=~", "~")}
    found = [row for row in rows if row.fixed is not None]
    for group in range(table.groups):
        for row in (Parameter(*term, group) for term in terms):
            if (row.key, group) not in table.row_of and (row.op == "~~" or row.ends not in paths):
                found.append(row)
                paths |= {row.ends} if table.groups == 1 and row.op != "~~" else set()
    return found


def free_rows(fit: Assessment, rows: list[Parameter], information: str) -> Freed:
    """Score tests for freeing each of the rows."""
    solution, old = fit.solution, fit.solution.structure
    added = [row for row in rows if (row.key, row.group) not in old.table.row_of]
    table = replace(old.table, rows=(*old.table.rows, *added))
    places = [table.row_of[row.key, row.group] for row in rows]
    directions = np.zeros((len(table.rows), len(rows)))
    directions[places, np.arange(len(rows))] = 1
    scores, structure = _scores(fit, table, directions, information)
    change = scores.steps(scores.information) * structure.units[places]
    totals = Totals(structure, np.append(solution.values, np.zeros(len(added))))
    standardized = {
        k: change * standardizing_factors(totals, k)[places] for k in ("std.lv", "std.all")
    }
    return Freed(scores, change, standardized)


def equalities(table: ParameterTable) -> list[tuple[str, str]]:
    """The two sides of each equality: first those of shared labels, then the stated ones."""
    shared = [(table.rows[j].name, table.rows[i].name) for i, j in _shared_labels(table)]
    return shared + [(c.lhs, c.rhs) for c in table.constraints if c.op == "=="]


def release(fit: Assessment, chosen: list[int], information: str) -> Scores:
    """Score tests for releasing these of the `equalities`."""
    solution = fit.solution
    table, units = solution.table, solution.structure.units
    identity = np.diag(units)[:, table.free]
    shared = [identity[i] - identity[j] for i, j in _shared_labels(table)]
    stated = [c.slack for c in table.constraints if c.op == "=="]
    slopes = np.vstack([*shared, table.evaluate(stated, solution.values, identity)[1]])
    slopes /= np.linalg.norm(slopes, axis=1, keepdims=True).clip(1e-300)
    # Direction k breaks equality k and keeps the others; one that the others imply has none.
    breaking = np.linalg.pinv(slopes, rcond=1e-10)
    breaking *= (slopes @ breaking).diagonal() > 1 - 1e-6
    directions = np.zeros((len(table.rows), len(chosen)))
    directions[table.free] = breaking[:, chosen]
    return _scores(fit, table, directions, information)[0]


def _shared_labels(table: ParameterTable) -> list[tuple[int, int]]:
    labelled = [
        (i, table.labels[row.label]) for i, row in enumerate(table.rows) if row.label and row.free
    ]
    return [(i, first) for i, first in labelled if i != first]


def _widened(fit: Assessment, table: ParameterTable, directions: Array) -> Structure:
    """The structure at the estimates, with these directions (rows, k) after its own."""
    old, extra = fit.solution.structure, (0, len(table.rows) - len(fit.solution.table.rows))
    own = np.pad(fit.ingredients.restricted(old.basis), (extra, (0, 0)))
    return replace(
        old,
        table=table,
        origin=np.pad(old.linear_values(fit.solution.parameters), extra),
        basis=np.hstack([own, directions]),
        anchored=np.pad(old.anchored, extra),
        constraints=(),
    )


def _scores(
    fit: Assessment, table: ParameterTable, directions: Array, kind: str
) -> tuple[Scores, Structure]:
    method, count, choice = fit.method, directions.shape[1], InformationChoice()
    if method.two_stage:
        method = replace(method, omega=method.omega._replace(kind=kind))
        choice = method.se_information
    elif kind == "observed" and fit.ingredients.sample.incomplete.any():
        # Observed information is sure to be positive only at a maximum; first-order always is.
        saturated = InformationChoice("observed", at="unstructured")
        choice = saturated if fit.solution.saturated.converged else InformationChoice("first.order")
        # The moments of fixed predictors are estimates too, which matters if they are incomplete.
        predictors = np.arange(len(table.rows))[:, None] == np.flatnonzero(table.exogenous)
        directions = np.hstack([predictors, directions])
    structure = _widened(fit, table, directions)
    solution, q = replace(fit.solution.through(structure), method=method), structure.size - count
    ingredients = Ingredients(solution)
    gradient = solution.gradient(ingredients.deltas)
    whole = _carried(ingredients) if choice.kind == "observed" else ingredients.bread(choice).matrix
    adjustment = symmetric_inverse(whole[:q, :q], "the model's information matrix") @ whole[:q, q:]
    net = np.vstack([-adjustment, np.eye(count)])
    information = whole[q:, q:] - whole[q:, :q] @ adjustment
    middle = meat(ingredients, analytic_kind(ingredients), choice)
    variance = information if middle is None else net.T @ middle @ net
    # A direction that no row informs has only rounding error for its own information.
    least = 1e-6 * solution.target.unit if method.least_squares else 1e-3 * ingredients.sample.nobs
    identified = information.diagonal() > _UNIDENTIFIED * whole.diagonal()[q:].clip(least)
    return Scores(gradient @ net, information, variance, identified), structure


def _carried(ingredients: Ingredients) -> Array:
    """Δ′AΔ, with the saturated model's observed information A carried to the implied moments.

    A matrix M turns variables with the implied Σ into ones with the saturated S, and Δ with them.
    So complete data give the expected information, however badly the model fits. M tends to I if
    the model holds, and is I where S has entries that no row informs.
    """
    solution, sample, parts = ingredients.solution, ingredients.sample, []
    p, weights = sample.modelled, ingredients.saturated_information("observed")
    for g, (weight, delta) in enumerate(zip(weights, ingredients.shares, strict=True)):
        group, implied, saturated = (
            sample.groups[g],
            solution.moments[g],
            solution.target.moments[g],
        )
        if not group.unobserved[:p, :p].any():
            lacking = group.rows.pattern_sizes @ group.rows.patterns.missing[:, :p]
            carrier = _carrier(implied.leading(p).cov, saturated.leading(p).cov, lacking)
            delta = sample.space.of_model.transform(carrier, delta)
        parts.append(weight.project(weight.adjust(delta)))
    return ingredients.total(parts)


def _carrier(implied: Array, saturated: Array, lacking: Array) -> Array:
    """The M with MΣM′ = S that mixes into each variable only those with fewer missing values.

    That keeps the regressions of dropout apart. Ties go by R², which no order or unit affects.
    """
    inflation = np.linalg.inv(saturated).diagonal() * saturated.diagonal()
    order = np.lexsort([inflation, lacking.round(6)])
    block, carrier = np.ix_(order, order), np.empty_like(implied)
    start, end = np.linalg.cholesky([implied[block], saturated[block]])
    carrier[block] = end @ np.linalg.inv(start)
    return carrier
