"""What is minimised to fit a model: a negative log-likelihood, or weighted squared residuals."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np

from pumice.arrays import Array, solver_of, times
from pumice.estimation.auxiliaries import Regression
from pumice.estimation.optimiser import Evaluation, Solver
from pumice.likelihood.moment_space import MomentSpace
from pumice.likelihood.normal import complete, gradients
from pumice.likelihood.rows import Rows
from pumice.model.paths import Implied, Moments, chain_gradient, complete_information
from pumice.model.structure import Structure

_RIDGE = 1e-11  # keeps the scoring step finite when the model is not identified
_MANY = 600  # parameters, beyond which it pays that groups share few of them


@dataclass(frozen=True)
class ModelObjective(ABC):
    """An objective whose points (..., k) start with the structure's free parameters."""

    structure: Structure
    rows: list[Rows]

    @cached_property
    def size(self) -> Array:
        return sum(rows.size for rows in self.rows)  # type: ignore[return-value]

    @abstractmethod
    def __call__(self, point: Array, stiffening: Array | float = 0.0) -> Evaluation:
        """``stiffening`` (..., q, q) is added to the information of the free parameters."""

    def moments(self, point: Array, implied: list[Implied]) -> list[Moments]:
        """The implied moments of each group, with any auxiliaries."""
        return [each.moments for each in implied]

    def select(self, problems: Array) -> Self:
        rows = [rows.select(problems) for rows in self.rows]
        return replace(self, structure=self.structure.select(problems), rows=rows)

    def _scoring(self, by_cells: list[Array], stiffening: Array | float) -> Solver:
        """The scoring step, from each group's information (..., c, c) about its cells."""
        q = self.structure.size
        information = np.full((*by_cells[0].shape[:-2], q, q), stiffening)
        for model, share in zip(self.structure.groups, by_cells, strict=True):
            block, slopes = model.own
            information[block] += slopes.T @ share @ slopes
        ridged = information.reshape(*information.shape[:-2], q * q)[..., :: q + 1]
        ridged += _RIDGE * (ridged + 1e-3 * self.size[..., None])
        if len(self.rows) > 1 and q > _MANY and information.size == q * q:
            return _sparse_solver(information.reshape(q, q))
        return solver_of(information)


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
        return np.concatenate([parameters, *nuisance], axis=-1)

    def __call__(self, point: Array, stiffening: Array | float = 0.0) -> Evaluation:
        (p, _), own = self._shape, slice(self.structure.size)
        value: Any = 0.0
        gradient = np.zeros(point.shape)
        curvatures, regressions = [], []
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
            curvatures.append((directions, precision, rows.effective_size))

        def solver() -> Solver:
            scoring = self._scoring([complete_information(*c) for c in curvatures], stiffening)
            if not regressions:
                return scoring
            parts = [(own, scoring), *((self._part(g), of()) for g, of in enumerate(regressions))]
            return lambda vector: np.concatenate(
                [solve(vector[..., at]) for at, solve in parts], -1
            )

        return Evaluation(value, gradient, solver)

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
        value, gradient, deltas = np.zeros(point.shape[:-1]), np.zeros(point.shape), []
        for group, implied in enumerate(self.structure.implied(point)):
            residuals = self.observed[group] - self.space.vector(*implied.moments)
            deltas.append(self.space.jacobian(*implied.directions()))
            pull = times(self.weights[group], residuals)
            value += np.vecdot(residuals, pull) / 2
            gradient -= times(deltas[-1].mT, pull) @ implied.model.slopes

        def solver() -> Solver:
            pairs = zip(deltas, self.weights, strict=True)
            return self._scoring([delta.mT @ weight @ delta for delta, weight in pairs], stiffening)

        return Evaluation(value, gradient, solver)

    def group_values(self, moments: list[Moments]) -> Array:
        """(G,) each group's share of the objective at these moments."""
        gaps = (o - self.space.vector(*m) for o, m in zip(self.observed, moments, strict=True))
        return np.array([gap @ w @ gap / 2 for gap, w in zip(gaps, self.weights, strict=True)])

    def select(self, problems: Array) -> Self:
        observed, weights = (
            [a[problems] for a in arrays] for arrays in (self.observed, self.weights)
        )
        return replace(super().select(problems), observed=observed, weights=weights)
