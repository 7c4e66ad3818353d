"""Score tests: what freeing a parameter or releasing a constraint would gain.

``information`` is ``expected``, which is lavaan's and assumes MCAR, or ``observed``, which is valid
under MAR. On complete data they are the same.
"""

from dataclasses import dataclass, replace
from itertools import combinations, permutations

import numpy as np

from pumice.arrays import Array, symmetric_inverse, with_rows
from pumice.estimators.estimator import Estimator
from pumice.inference.derived import Totals, standardizing_factors
from pumice.inference.ingredients import Ingredients
from pumice.inference.standard_errors import meat
from pumice.likelihood.expansion import Expansion
from pumice.limits import check_memory
from pumice.matrices.sharing import of_entries, side_by_side
from pumice.model.structure import Structure
from pumice.model.table import Parameter, ParameterTable
from pumice.optimise.estimates import Estimates
from pumice.syntax.statements import Key, level_of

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


@dataclass(frozen=True)
class Freed:
    """Score tests for rows that are fixed or absent, with the expected changes."""

    scores: Scores
    structure: Structure  # which has these rows
    places: list[int]  # theirs in its table
    values: Array  # the estimates of its rows

    @property
    def change(self) -> Array:
        return self.scores.steps(self.scores.information) * self.structure.units[self.places]

    @property
    def standardized_change(self) -> dict[str, Array]:
        totals, kinds = Totals(self.structure, self.values), ("std.lv", "std.all")
        return {k: self.change * standardizing_factors(totals, k)[self.places] for k in kinds}


def candidates(table: ParameterTable) -> list[Parameter]:
    """The parameters that modification indices are given for, as in lavaan."""
    found = [row for row in table.rows if row.fixed is not None and not row.placeholder]
    for group in range(table.groups):
        paths = {row.ends for row in table.rows if row.op in ("=~", "~") and row.group == group}
        for row in (Parameter(*term, group) for term in _possible_terms(table, group)):
            if (row.key, group) not in table.row_of and (row.op == "~~" or row.ends not in paths):
                found.append(row)
                paths |= {row.ends} if table.groups == 1 and row.op != "~~" else set()
    return found


def _possible_terms(table: ParameterTable, group: int) -> list[Key]:
    v = table.roles(group)
    modelled = [name for name in v.observed if name not in v.predictors]
    terms = [(f, "=~", x) for f in v.latent for x in v.observed if x in v.indicators]
    terms += [(a, "~~", b) for names in (modelled, v.latent) for a, b in combinations(names, 2)]
    fixed = v.predictors if table.exogenous.any() else ()
    structural = [name for name in (*v.latent, *v.observed) if name in v.outcomes | v.regressors]
    terms += [(a, "~", b) for a, b in permutations(structural, 2) if a not in fixed]
    return [(a, op, b) for a, op, b in terms if level_of(a) == level_of(b)]


def free_rows(fit: Ingredients, rows: list[Parameter], information: str) -> Freed:
    """Score tests for freeing each of the rows."""
    old = fit.structure
    added = [row for row in rows if (row.key, row.group) not in old.table.row_of]
    table = replace(old.table, rows=(*old.table.rows, *added)) if added else old.table
    places = [table.row_of[row.key, row.group] for row in rows]
    needed = 8 * 12 * len(table.rows) ** 2 / table.groups
    check_memory(needed, f"the score tests of {len(rows):,} parameters", "Use fewer variables.")
    scores, structure = _scores(fit, table, _unit_directions(table, np.array(places)), information)
    return Freed(scores, structure, places, np.append(fit.estimates.values, np.zeros(len(added))))


def equalities(table: ParameterTable) -> list[tuple[str, str]]:
    """The two sides of each equality: first those of shared labels, then the stated ones."""
    shared = [(table.rows[j].name, table.rows[i].name) for i, j in _shared_labels(table)]
    return shared + [(c.lhs, c.rhs) for c in table.constraints if c.op == "=="]


def release(fit: Ingredients, chosen: list[int], information: str) -> Scores:
    """Score tests for releasing these of the `equalities`."""
    table, units = fit.table, fit.structure.units
    identity = np.diag(units)[:, table.free]
    shared = [identity[i] - identity[j] for i, j in _shared_labels(table)]
    stated = [c.slack for c in table.constraints if c.op == "=="]
    slopes = np.vstack([*shared, table.evaluate(stated, fit.estimates.values, identity)[1]])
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


def _unit_directions(table: ParameterTable, rows: Array) -> Array:
    """(rows, k) one for each of these rows."""
    return of_entries(table.of_group, rows.astype(int), np.arange(len(rows)), np.ones(len(rows)))


def _widened(fit: Ingredients, table: ParameterTable, directions: Array) -> Structure:
    """The structure at the estimates, with these directions (rows, k) after its own."""
    old, extra = fit.structure, (0, len(table.rows) - len(fit.table.rows))
    own = with_rows(own := fit.restricted(old.basis), np.zeros((extra[1], own.shape[1])))
    return replace(
        old,
        table=table,
        origin=np.pad(fit.estimates.here.origin, extra),
        basis=side_by_side(table.of_group, own, directions),
        anchored=np.pad(old.anchored, extra),
        constraints=(),
    )


class _Widened(Ingredients):
    """More parameters at the same moments, so that what the fit knows of the rows still serves."""

    def __init__(self, estimator: Estimator, estimates: Estimates, fit: Ingredients) -> None:
        super().__init__(estimator, estimates)
        self._fit = fit

    def points(self, at: str) -> list[Expansion]:
        return self._fit.points(at)


def _scores(
    fit: Ingredients, table: ParameterTable, directions: Array, kind: str
) -> tuple[Scores, Structure]:
    count, choice = directions.shape[1], fit.estimator.score_choice(kind)
    estimator = replace(
        fit.estimator, method=replace(fit.method, omega=fit.method.omega._replace(kind=kind))
    )
    if choice.kind != "expected":
        # The moments of fixed predictors are estimates too, which matters if they are incomplete.
        predictors = _unit_directions(table, np.flatnonzero(table.exogenous))
        directions = side_by_side(table.of_group, predictors, directions)
    structure = _widened(fit, table, directions)
    estimates, q = fit.estimates.through(structure), structure.size - count
    ingredients, unit = _Widened(estimator, estimates, fit), estimates.discrepancy.unit
    gradient = estimator.total_score(ingredients)
    whole = estimator.score_information(ingredients, choice)
    adjustment = symmetric_inverse(whole[:q, :q], "the model's information matrix") @ whole[:q, q:]
    information = whole[q:, q:] - whole[q:, :q] @ adjustment
    middle = meat(ingredients, fit.method.formula, choice)
    variance = information
    if middle is not None:
        across = middle[:, q:] - middle[:, :q] @ adjustment
        variance = across[q:] - adjustment.T @ across[:q]
    # A direction that no row informs has only rounding error for its own information.
    least = 1e-3 * fit.sample.nobs if estimator.chi_square else 1e-6 * unit
    identified = information.diagonal() > _UNIDENTIFIED * whole.diagonal()[q:].clip(least)
    net = gradient[q:] - gradient[:q] @ adjustment
    return Scores(net, information, variance, identified), structure
