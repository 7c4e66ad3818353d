"""What is minimised to fit a model: a negative log-likelihood, or weighted squared residuals."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, NamedTuple, Self

import numpy as np

from pumice.arrays import Array, solver_of, times
from pumice.estimation.auxiliaries import Regression
from pumice.estimation.optimiser import Evaluation, Solver
from pumice.likelihood.moment_space import MomentSpace
from pumice.likelihood.normal import complete, gradients
from pumice.likelihood.rows import Rows
from pumice.model.paths import Directions, Implied, Moments, chain_gradient, complete_information
from pumice.model.structure import Structure

_RIDGE = 1e-11  # keeps the scoring step finite when the model is not identified
MANY = 600  # parameters, beyond which it pays that groups share few of them


class _Term(NamedTuple):
    """One group's part in the second derivatives of an objective."""

    implied: Implied
    information: Callable[[], Array]  # (..., k, k) expected, about the group's own parameters
    gradients: tuple[Array, Array]  # of minus the objective, by μ and by Σ


@dataclass(frozen=True)
class ModelObjective(ABC):
    """An objective whose points (..., k) start with the structure's free parameters.

    Its steps are Fisher scoring's. Where a path ends at zero, Δ vanishes and all that is known
    about the path lies in the curvature of the moments, which the steps of a ``newton`` one use.
    """

    structure: Structure
    rows: list[Rows]
    newton: bool = field(default=False, kw_only=True)

    @cached_property
    def size(self) -> Array:
        return sum(rows.size for rows in self.rows)  # type: ignore[return-value]

    @abstractmethod
    def __call__(self, point: Array, stiffening: Array | float = 0.0) -> Evaluation:
        """``stiffening`` (..., q, q) is added to the information of the free parameters."""

    def start(self, parameters: Array, saturated: list[Moments]) -> Array:
        """The point with these free parameters (..., q)."""
        return parameters

    def moments(self, point: Array, implied: list[Implied]) -> list[Moments]:
        """The implied moments of each group, with any auxiliaries."""
        return [each.moments for each in implied]

    def second_derivatives(self, point: Array) -> tuple[Array, Array]:
        """The expected information (q, q), and that less the curvature of the moments."""
        terms = self(point).matrices
        information = self._total([term.information() for term in terms])
        return information, information - self._curvature(terms)

    def select(self, problems: Array) -> Self:
        rows = [rows.select(problems) for rows in self.rows]
        return replace(self, structure=self.structure.select(problems), rows=rows)

    def _total(self, parts: list[Array], start: Array | float = 0.0) -> Array:
        q = self.structure.size
        total = np.full((*parts[0].shape[:-2], q, q), start)
        for model, part in zip(self.structure.groups, parts, strict=True):
            total[model.own[0]] += part
        return total

    def _curvature(self, terms: list[_Term]) -> Array:
        return self._total([term.implied.curvature(*term.gradients) for term in terms])

    def _solver(self, terms: list[_Term], stiffening: Array | float) -> Solver:
        q = self.structure.size
        information = self._total([term.information() for term in terms], stiffening)
        if self.newton:
            return _saddle_free_solver(information - self._curvature(terms), self.size)
        ridged = information.reshape(*information.shape[:-2], q * q)[..., :: q + 1]
        ridged += _RIDGE * (ridged + 1e-3 * self.size[..., None])
        if len(self.rows) > 1 and q > MANY and information.size == q * q:
            return _sparse_solver(information.reshape(q, q))
        return solver_of(information)


def _saddle_free_solver(hessian: Array, size: Array) -> Solver:
    """Newton's step with the eigenvalues made positive, so that it leads away from a saddle.

    A damping adds that share of the information which ``size`` rows have about a mean.
    """
    roots, vectors = np.linalg.eigh(np.nan_to_num(hessian, posinf=0, neginf=0))
    roots, n = np.abs(roots), size[..., None]

    def solve(vector: Array, damping: Array | float = 0.0) -> Array:
        return times(vectors, times(vectors.mT, vector) / (roots + (damping + _RIDGE) * n))

    return solve


def _sparse_solver(matrix: Array) -> Solver:
    from scipy.sparse import csc_array
    from scipy.sparse.linalg import splu

    places = np.flatnonzero(matrix != 0)
    entries = csc_array((matrix.flat[places], np.divmod(places, len(matrix))), shape=matrix.shape)
    try:
        factor = splu(entries, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0)
    except RuntimeError:  # singular
        return lambda vector: vector * np.nan
    return lambda vector: factor.solve(vector.T).T


@dataclass(frozen=True)
class Likelihood(ModelObjective):
    """The negative log-likelihood. With auxiliaries, a `Regression` for each group follows θ."""

    def start(self, parameters: Array, saturated: list[Moments]) -> Array:
        """The point with these free parameters and the auxiliaries' saturated regressions."""
        p, k = self._shape
        nuisance = [Regression.of_moments(joint, p).vector() for joint in saturated if k]
        shared = (np.broadcast_to(each, (*parameters.shape[:-1], len(each))) for each in nuisance)
        return np.concatenate([parameters, *shared], axis=-1)

    def __call__(self, point: Array, stiffening: Array | float = 0.0) -> Evaluation:
        (p, _), own = self._shape, slice(self.structure.size)
        value: Any = 0.0
        gradient = np.zeros(point.shape)
        terms, regressions = [], []
        for group, implied in enumerate(self.structure.implied(point[..., own])):
            rows, moments, directions = self.rows[group], implied.moments, implied.directions()
            if regression := self._regression(point, group):
                done = complete(rows, *regression.joint(moments))
                precision = regression.own_precision(done.precision)
                gradient[..., self._part(group)] = regression.gradient(moments, done, rows.size)
                regressions.append(partial(regression.solver, moments, done, rows))
            else:
                done = complete(rows, *moments)
                precision = done.precision
            by_moments = gradients(
                precision, done.total[..., :p], done.scatter[..., :p, :p], rows.size
            )
            value = value - done.loglik
            gradient[..., own] -= chain_gradient(directions, *by_moments) @ implied.model.slopes
            information = partial(
                complete_information,
                directions,
                implied.model.own[1],
                precision,
                rows.effective_size,
            )
            terms.append(_Term(implied, information, by_moments))

        def solver() -> Solver:
            scoring = self._solver(terms, stiffening)
            if not regressions:
                return scoring
            parts = [(self._part(group), of()) for group, of in enumerate(regressions)]
            return lambda vector, *damping: np.concatenate(
                [scoring(vector[..., own], *damping), *(f(vector[..., at]) for at, f in parts)], -1
            )

        return Evaluation(value, gradient, solver, terms)

    def moments(self, point: Array, implied: list[Implied]) -> list[Moments]:
        own = super().moments(point, implied)
        regressions = (self._regression(point, group) for group in range(len(own)))
        return [r.joint(m) if r else m for r, m in zip(regressions, own, strict=True)]

    @cached_property
    def _shape(self) -> tuple[int, int]:
        p = self.structure.centres.shape[1]
        return p, self.rows[0].values.shape[-1] - p

    def _part(self, group: int) -> slice:
        p, k = self._shape
        first, length = self.structure.size, k * (p + 1 + k)
        return slice(first + group * length, first + (group + 1) * length)

    def _regression(self, point: Array, group: int) -> Regression | None:
        p, k = self._shape
        return Regression.of_vector(point[..., self._part(group)], p, k) if k else None


@dataclass(frozen=True)
class LeastSquares(ModelObjective):
    """Half the weighted sum of squared residual moments."""

    space: MomentSpace
    observed: list[Array]  # (..., P) for each group
    weights: list[Array]  # (..., P, P)

    def __call__(self, point: Array, stiffening: Array | float = 0.0) -> Evaluation:
        value, gradient, terms = np.zeros(point.shape[:-1]), np.zeros(point.shape), []
        for group, implied in enumerate(self.structure.implied(point)):
            residuals = self.observed[group] - self.space.vector(*implied.moments)
            pull, directions = times(self.weights[group], residuals), implied.directions()
            by_moments = self.space.gradients(pull)
            value += np.vecdot(residuals, pull) / 2
            gradient -= chain_gradient(directions, *by_moments) @ implied.model.slopes
            information = partial(self._information, group, directions)
            terms.append(_Term(implied, information, by_moments))
        return Evaluation(value, gradient, partial(self._solver, terms, stiffening), terms)

    def _information(self, group: int, directions: Directions) -> Array:
        delta = self.space.jacobian(*directions) @ self.structure.groups[group].own[1]
        return delta.mT @ self.weights[group] @ delta

    def group_values(self, moments: list[Moments]) -> Array:
        """(G,) each group's share of the objective at these moments."""
        gaps = (o - self.space.vector(*m) for o, m in zip(self.observed, moments, strict=True))
        return np.array([gap @ w @ gap / 2 for gap, w in zip(gaps, self.weights, strict=True)])

    def select(self, problems: Array) -> Self:
        if self.observed[0].ndim == 1:
            return super().select(problems)
        observed, weights = (
            [a[problems] for a in arrays] for arrays in (self.observed, self.weights)
        )
        return replace(super().select(problems), observed=observed, weights=weights)
