"""A model at its estimates."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pumice.arrays import Array
from pumice.model.paths import Implied, Moments
from pumice.model.structure import Structure
from pumice.model.table import ParameterTable
from pumice.optimise.admissibility import improper
from pumice.optimise.objective import Discrepancy, ModelObjective


@dataclass(frozen=True)
class Estimates:
    """The outcome of one optimisation, with what follows directly from its point."""

    objective: ModelObjective
    point: Array  # (k,) the free parameters, then the nuisance ones
    value: float  # of the objective
    converged: bool
    iterations: int
    local: bool = False  # whether a start that did not converge got further
    starts: tuple[int, int] | None = None  # how many of how many random ones reached this optimum
    stationary: Array | None = None  # (rows, k) one standard error along each such direction
    rotations: tuple = ()  # the `Survey` of each rotation

    @property
    def structure(self) -> Structure:
        return self.objective.structure

    @property
    def discrepancy(self) -> Discrepancy:
        return self.objective.discrepancy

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
    def at_edge(self) -> bool:
        moments = [each.moments for each in self.implied]
        return self.discrepancy.is_at_edge(moments, self.objective.nuisance(self.point))

    @cached_property
    def improper(self) -> bool:
        return bool(improper(self.implied))

    @property
    def group_values(self) -> Array:
        """(G,) each group's share of the objective."""
        if self.table.groups == 1:
            return np.array([self.value])
        return np.array([term.value for term in self.objective.terms(self.point)])

    @cached_property
    def statistics(self) -> Array:
        """(G,) each group's share of the standard test statistic."""
        excess = self.group_values - self.discrepancy.floor
        return np.maximum(2 * self.discrepancy.unit * excess, 0)

    @property
    def here(self) -> Structure:
        """The structure with its origin at the estimates."""
        return self.structure.moved(self.parameters)

    def through(self, structure: Structure) -> "Estimates":
        """The same moments as estimates of another structure, whose origin gives them."""
        point = np.append(np.zeros(structure.size), self.point[self.structure.size :])
        objective = ModelObjective(structure, self.discrepancy)
        return replace(self, objective=objective, point=point, stationary=None)
