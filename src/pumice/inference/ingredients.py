"""The ingredients of every standard error and test: Δ, A, B, U and Ω.

The notation is that of Savalei and Rosseel (2022), except that A and B are sums over a group's
rows and Ω is the covariance of its saturated estimates, so that no formula needs N or weights for
the groups. Everything is in standard units. Options pick among ingredients; they add no formulas.
"""

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pumice.arrays import (
    Array,
    NotComputable,
    block_index,
    inverse_form,
    null_space,
    symmetric_inverse,
    trace_of_product,
)
from pumice.estimation.identification import moment_jacobian, undetermined, unidentified
from pumice.estimation.penalties import binding
from pumice.estimation.solution import Solution
from pumice.estimation.target import fixed_moments
from pumice.likelihood.expansion import Expansion
from pumice.likelihood.information import Information
from pumice.likelihood.weights import FixedWeight, NormalWeight, Weight
from pumice.memory import remembered
from pumice.options import InformationChoice


class Bread(NamedTuple):
    """The information (q, q) of the parameters, with the auxiliaries' profiled out."""

    matrix: Array
    weights: list[Weight]  # each group's A
    directions: list[Array]  # each group's share of Δ, the auxiliaries' moments following


class Ingredients:
    """The matrices of one solution, each computed when first asked for."""

    def __init__(self, solution: Solution) -> None:
        self.solution, self.method = solution, solution.method
        self.sample, self.space = solution.saturated.sample, solution.target.space
        self.fixed = fixed_moments(solution.table, self.sample.space)

    @cached_property
    def binding(self) -> Array:
        """(k,) bool: which of the structure's remaining constraints hold as equalities."""
        return binding(self.solution.structure, self.solution.parameters)

    @cached_property
    def _free_directions(self) -> Array:
        return null_space(self.solution.structure.slack(self.solution.parameters)[1][self.binding])

    def restricted(self, slopes: Array) -> Array:
        """Derivatives by the structure's parameters, in the q directions left by constraints."""
        return slopes @ self._free_directions if self.solution.structure.constraints else slopes

    @cached_property
    def deltas(self) -> list[Array]:
        """Each group's Δ over the model's own moments."""
        space = self.space.of_model
        return [self.restricted(moment_jacobian(space, each)) for each in self.solution.implied]

    @cached_property
    def columns(self) -> list[Array]:
        """For each group, the free parameters that move its moments."""
        return [np.flatnonzero(delta.any(axis=0)) for delta in self.deltas]

    @cached_property
    def shares(self) -> list[Array]:
        """Each group's Δ in its own `columns`, so that many groups cost no more than their sum."""
        return [delta[:, used] for delta, used in zip(self.deltas, self.columns, strict=True)]

    def total(self, parts: Iterable[Array]) -> Array:
        """The sum (q, q) of a matrix for each group, given in that group's `columns`."""
        total = np.zeros((self.deltas[0].shape[1],) * 2)
        for used, part in zip(self.columns, parts, strict=True):
            total[block_index(used, len(total))] += part
        return total

    @cached_property
    def informative(self) -> list[Array]:
        """For each group, (P,) bool: the moments that count as data."""
        return [~(self.fixed | unseen)[: self.space.size] for unseen in self.sample.unobserved]

    @cached_property
    def own_informative(self) -> list[Array]:
        return [moments[: self.space.modelled] for moments in self.informative]

    @cached_property
    def moment_count(self) -> int:
        return sum(map(_count, self.informative))

    @cached_property
    def _own_count(self) -> int:
        return sum(map(_count, self.own_informative))

    @cached_property
    def df(self) -> int:
        """Moments less parameters. As in lavaan, an inequality takes no parameter away."""
        structure = self.solution.structure
        free = structure.size
        equalities = [constraint.op == "==" for constraint in structure.constraints]
        if any(equalities):
            free = null_space(structure.slack(self.solution.parameters)[1][equalities]).shape[1]
        stationary = self.solution.stationary
        return self._own_count - free - (0 if stationary is None else stationary.shape[1])

    @property
    def npar(self) -> int:
        return self.moment_count - self.df

    @property
    def equality_count(self) -> int:
        """How many of the table's free rows the equalities take away."""
        return _count(self.solution.table.free) + self.df - self._own_count

    @cached_property
    def undetermined(self) -> Array:
        """(rows,) bool: the parameters that the model does not identify."""
        structure, known = self.solution.structure, self.own_informative
        if self.solution.stationary is None and not undetermined(self.deltas, known).size:
            return np.zeros(len(structure.units), dtype=bool)
        return unidentified(structure, self.space.of_model, known, self.binding)

    @remembered
    def points(self, at: str) -> list[Expansion]:
        """Each group's likelihood at the ``structured`` or the ``unstructured`` estimates."""
        solution = self.solution
        if at == "structured":
            return solution.points
        self._need_saturated()
        if self.method.has_likelihood and not self.method.wishart:
            return solution.saturated.points
        return solution.expansions(solution.target.moments)

    @remembered
    def weights(self, kind: str, at: str) -> list[Weight]:
        """Each group's A: an information matrix, or the weight that least squares used."""
        target = self.solution.target
        if target.weights is not None:
            return [FixedWeight(weight * target.unit) for weight in target.weights]
        points = self.points(at)
        complete = all(rows.patterns.complete for rows in target.rows)
        if kind == "expected" and complete and self.space is self.space.of_model:
            return [NormalWeight(self.space, p.precision, float(p.rows.size)) for p in points]
        return list(self._information(kind, points))

    @remembered
    def bread(self, choice: InformationChoice) -> Bread:
        """Δ′AΔ, or the exact Hessian (equation 15)."""
        weights = self.weights(choice.kind, choice.bread_at)
        directions = [a.adjust(delta) for a, delta in zip(weights, self.shares, strict=True)]
        matrix = self.total(a.project(delta) for a, delta in zip(weights, directions, strict=True))
        return Bread(matrix - self._curvature() if choice.hessian else matrix, weights, directions)

    def _curvature(self) -> Array:
        """The second term of the Hessian, from the second derivatives of the moments."""
        solution, p = self.solution, self.sample.modelled
        total = np.zeros((solution.structure.size,) * 2)
        for implied, point in zip(solution.implied, solution.points, strict=True):
            by_mean, by_cov = point.gradients
            total[implied.model.own[0]] += implied.curvature(by_mean[:p], by_cov[:p, :p])
        return self.restricted(self.restricted(total).T)

    @remembered
    def bread_inverse(self, choice: InformationChoice) -> Array:
        return symmetric_inverse(self.bread(choice).matrix, "the model's information matrix")

    @remembered
    def score_meat(self, choice: InformationChoice) -> Array:
        """Δ′BΔ, from the rows' scores."""
        pairs = zip(self.points(choice.meat_at), self.bread(choice).directions, strict=True)
        return self.total(point.score_product(delta) for point, delta in pairs)

    def score_trace(self, choice: InformationChoice) -> float:
        """tr(A⁻¹B) over the model's parameters and the auxiliaries'."""
        pairs = zip(self.bread(choice).weights, self.points(choice.meat_at), strict=True)
        nuisance = sum(weight.nuisance_trace(point) for weight, point in pairs)
        return nuisance + trace_of_product(self.bread_inverse(choice), self.score_meat(choice))

    def moment_meat(self, choice: InformationChoice, robust: bool) -> Array:
        """Δ′AΩAΔ, from the covariance of the saturated estimates."""
        weights = self.weights(choice.kind, choice.at)
        pulls = [a.matrix @ delta for a, delta in zip(weights, self.shares, strict=True)]
        omegas = self.omegas(self.method.omega.saturated(), robust)
        return self.total(x.T @ omega @ x for x, omega in zip(pulls, omegas, strict=True))

    def saturated_information(self, kind: str) -> list[Information]:
        """The information of the saturated model in the rows themselves, auxiliaries included."""
        self._need_saturated()
        return self.solution.saturated.information(kind, self.fixed)

    @remembered
    def omegas(self, choice: InformationChoice, robust: bool) -> list[Array]:
        """Each group's Ω: A⁻¹BA⁻¹ if robust, and else A⁻¹."""
        size = self.space.size
        if choice.at == "structured" or (self.method.wishart and not robust):
            information = self._information(choice.kind, self.points(choice.at))
        else:
            information = self.saturated_information(choice.kind)
        if not robust:
            return [each.covariance(None, size) for each in information]
        structured = choice.meat_at == "structured"
        meats = self.points("structured") if structured else self.solution.saturated.points
        groups = zip(information, meats, self.sample.groups, self.solution.target.rows, strict=True)
        return [a.covariance(b, size) * (g.rows.size / rows.size) for a, b, g, rows in groups]

    def residual_weights(self, choice: InformationChoice) -> list[tuple[Array, Array]]:
        """Each group's Ā and share of AΔ, for U = diag(Ā) − AΔ (bread)⁻¹ Δ′A (equation 39).

        Ā is A less the part that the auxiliaries' parameters take.
        """
        own, parts, (_, inner, directions) = self.space.modelled, [], self.bread(choice)
        for group, weight in enumerate(self.weights(choice.kind, choice.at)):
            a = left = weight.matrix
            if own < len(a):
                nuisance = inner[group].matrix[own:, own:]
                left = a - inverse_form(nuisance, a[own:], "the auxiliaries' information")
            parts.append((left, a @ directions[group]))
        return parts

    def _information(self, kind: str, points: list[Expansion]) -> list[Information]:
        if points is self.solution.saturated.points:
            return self.saturated_information(kind)
        groups = zip(points, self.informative, self.sample.unobserved, strict=True)
        return [
            Information(point, kind, ~known, unseen[: len(known)])
            for point, known, unseen in groups
        ]

    def _need_saturated(self) -> None:
        if not self.solution.saturated.converged:
            raise NotComputable(self.solution.saturated.failure)


def _count(flags: Array) -> int:
    return int(np.count_nonzero(flags))
