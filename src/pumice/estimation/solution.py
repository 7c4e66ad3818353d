"""A model at its estimates."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pumice.arrays import Array
from pumice.estimation.admissibility import improper
from pumice.estimation.objectives import LeastSquares, ModelObjective
from pumice.estimation.saturated import SaturatedFit
from pumice.estimation.target import Target
from pumice.likelihood.expansion import Expansion
from pumice.model.paths import Implied, Moments
from pumice.model.structure import Structure
from pumice.model.table import ParameterTable
from pumice.options import Method


@dataclass(frozen=True)
class Solution:
    """The outcome of one fit, with what follows directly from its point."""

    saturated: SaturatedFit
    method: Method
    target: Target
    objective: ModelObjective
    point: Array  # (k,) the free parameters, then the auxiliaries' regressions
    value: float  # of the objective
    converged: bool
    iterations: int
    local: bool = False  # whether a start that did not converge got further
    starts: tuple[int, int] | None = None  # how many of how many random ones reached this optimum
    stationary: Array | None = None  # (rows, k) one standard error along each such direction

    @property
    def structure(self) -> Structure:
        return self.objective.structure

    @property
    def table(self) -> ParameterTable:
        return self.structure.table

    @property
    def parameters(self) -> Array:
        return self.point[: self.structure.size]

    @cached_property
    def implied(self) -> list[Implied]:
        return self.structure.implied(self.parameters)

    @cached_property
    def moments(self) -> list[Moments]:
        """Each group's implied moments in standard units; under FIML, with the auxiliaries."""
        return self.objective.moments(self.point, self.implied)

    @cached_property
    def values(self) -> Array:
        """(rows,) the estimates in the data's units."""
        return self.structure.values(self.parameters, self.implied)

    @cached_property
    def improper(self) -> bool:
        return bool(improper(self.implied))

    @cached_property
    def points(self) -> list[Expansion]:
        """Each group's likelihood at the implied moments."""
        return self.expansions(self.moments)

    def expansions(self, moments: list[Moments]) -> list[Expansion]:
        groups = zip(self.target.rows, self.saturated.sample.groups, moments, strict=True)
        return [Expansion(self.target.space, rows, g.cases, *each) for rows, g, each in groups]

    @property
    def group_values(self) -> Array:
        """(G,) each group's share of the objective."""
        if isinstance(self.objective, LeastSquares):
            return self.objective.group_values(self.moments)
        return np.array([-point.completion.loglik for point in self.points])

    @property
    def statistics(self) -> Array:
        """(G,) each group's share of the standard test statistic."""
        return np.maximum(2 * self.target.unit * (self.group_values - self.target.floor), 0)

    def gradient(self, deltas: list[Array]) -> Array:
        """The slope (q,) of minus half the statistic, along each group's Δ (own moments, q)."""
        space, p = self.target.space.of_model, self.saturated.sample.modelled
        if isinstance(self.objective, LeastSquares):
            groups = zip(self.objective.weights, self.objective.observed, self.moments, strict=True)
            slopes = [self.target.unit * w @ (o - space.vector(*m)) for w, o, m in groups]
        else:
            parts = (Moments(*point.gradients).leading(p) for point in self.points)
            slopes = [space.vector(by_mean, 2 * by_cov) * space.halves for by_mean, by_cov in parts]
        return np.sum([slope @ delta for slope, delta in zip(slopes, deltas, strict=True)], axis=0)

    def through(self, structure: Structure) -> "Solution":
        """The same moments as a solution of another structure, whose origin gives them."""
        point = np.append(np.zeros(structure.size), self.point[self.structure.size :])
        objective = self.target.objective(structure)
        return replace(self, objective=objective, point=point, stationary=None)
