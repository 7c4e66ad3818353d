"""What is minimised: a discrepancy, as a function of a model's free parameters."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar, NamedTuple, Self

import numpy as np

from pumice.arrays import Array, diagonal, plus_diagonal, solver_of, times
from pumice.cache import cached_property
from pumice.model.paths import Implied, Moments
from pumice.model.structure import Structure
from pumice.optimise.layout import Layout
from pumice.optimise.minimiser import Evaluation, Solver

MANY = 600  # parameters, beyond which it pays that groups share few of them
_RIDGE = 1e-11  # keeps the scoring step finite when the model is not identified


class Term(NamedTuple):
    """One group's share of a discrepancy, and its derivatives."""

    value: Array  # (...) in units of log-likelihood
    gradient: Array  # (..., k) by the parameters that the group uses, or (..., q) by all
    information: Callable[[], Array]  # (..., k, k) expected, about the group's own parameters
    curvature: Callable[[], Array]  # (..., k, k) what the Hessian has less than that
    nuisance: tuple[Array, Callable[[], Solver]] | None = None  # their gradient, and their step


@dataclass(frozen=True)
class Discrepancy(ABC):
    """How far implied moments are from the data. Arrays may have a leading axis of draws."""

    space: Layout  # of the model's own variables
    sizes: list[Array]  # the rows of each group
    floor: Array  # (..., G) the value of a perfect fit

    rehearsed: ClassVar[bool] = False  # whether a fit of the `stand_in` is always worth its time

    @abstractmethod
    def term(self, group: int, implied: Implied, nuisance: Array) -> Term:
        """``nuisance`` (..., k) has the group's parameters that are not the model's."""

    @abstractmethod
    def select(self, problems: Array) -> Self:
        """The discrepancy of some draws. Without a leading axis it serves them all."""

    @abstractmethod
    def stacked(self, others: Sequence[Self]) -> Self:
        """This one and others of its shape, along a leading axis."""

    def is_at_edge(self, moments: list[Moments], nuisance: list[Array]) -> bool:
        """Whether it falls without limit just beyond this point, where a search should stop."""
        return False

    @property
    def unit(self) -> float:
        """What the values were divided by, to take out the data's units."""
        return 1.0

    @property
    def cells(self) -> int:
        """How many numbers one evaluation passes over."""
        return len(self.sizes) * self.space.variables * (self.space.variables + 1)

    def stand_in(self, moments: list[Moments]) -> "Discrepancy | None":
        """A cheap discrepancy from these moments, whose optimum is near this one's."""
        return None

    def of_group(self, group: int) -> Self | None:
        """That of one group alone; None if it cannot be taken apart."""
        return None

    def nuisance_start(self) -> Array:
        """(G · k,) start values of the parameters that are not the model's."""
        return np.empty(0)

    def joint_moments(self, own: Moments, nuisance: Array) -> Moments:
        """A group's implied moments, with those of any auxiliaries."""
        return own


@dataclass(frozen=True)
class ModelObjective:
    """A point (..., k) has the structure's free parameters, then each group's nuisance ones.

    The steps are Fisher scoring's. Where a path ends at zero, Δ vanishes and all that is known
    about the path lies in the curvature of the moments, which the steps of a ``newton`` one use.
    """

    structure: Structure
    discrepancy: Discrepancy
    newton: bool = False

    @cached_property
    def size(self) -> Array:
        return sum(self.discrepancy.sizes)  # type: ignore[return-value]

    def __call__(self, point: Array, stiffening: Array | None = None) -> Evaluation:
        """``stiffening`` (..., q, q) is added to the information of the free parameters."""
        first, *others = terms = self.terms(point)
        value = sum((term.value for term in others), first.value)
        gradient = self._gradient(terms)
        if first.nuisance:
            theirs = (term.nuisance[0] for term in terms if term.nuisance)
            gradient = np.concatenate([gradient, *theirs], axis=-1)
        return Evaluation(value, gradient, partial(self._solver, terms, stiffening))

    def terms(self, point: Array) -> list[Term]:
        implied = self.structure.implied(point[..., : self.structure.size])
        groups = enumerate(zip(implied, self.nuisance(point), strict=True))
        return [self.discrepancy.term(group, *each) for group, each in groups]

    def nuisance(self, point: Array) -> list[Array]:
        """Each group's nuisance parameters."""
        q, groups = self.structure.size, len(self.discrepancy.sizes)
        k = (point.shape[-1] - q) // groups
        return [point[..., q + g * k : q + (g + 1) * k] for g in range(groups)]

    def start(self, parameters: Array) -> Array:
        """The point with these free parameters (..., q)."""
        shared = np.tile(self.discrepancy.nuisance_start(), (*parameters.shape[:-1], 1))
        return np.concatenate([parameters, shared], axis=-1)

    def moments(self, point: Array, implied: list[Implied]) -> list[Moments]:
        """The implied moments of each group, with any auxiliaries."""
        groups = zip(implied, self.nuisance(point), strict=True)
        return [self.discrepancy.joint_moments(each.moments, theirs) for each, theirs in groups]

    def total(self, parts: list[Array]) -> Array:
        """The sum (..., q, q) of each group's matrix over its own parameters."""
        return self.structure.sharing.total(parts)

    def select(self, problems: Array) -> Self:
        structure, discrepancy = self.structure.select(problems), self.discrepancy.select(problems)
        return replace(self, structure=structure, discrepancy=discrepancy)

    def _gradient(self, terms: list[Term]) -> Array:
        q, first = self.structure.size, terms[0].gradient
        if len(terms) == 1 and first.shape[-1] == q:
            return first
        total = np.zeros((*first.shape[:-1], q))
        for used, term in zip(self.structure.sharing.members, terms, strict=True):
            total[..., slice(None) if term.gradient.shape[-1] == q else used] += term.gradient
        return total

    def _solver(self, terms: list[Term], stiffening: Array | None) -> Solver:
        own, q = self._own_solver(terms, stiffening), self.structure.size
        theirs = [term.nuisance[1]() for term in terms if term.nuisance]

        def solve(vector: Array, *damping: Array) -> Array:
            parts = (step(part) for step, part in zip(theirs, self.nuisance(vector), strict=True))
            return np.concatenate([own(vector[..., :q], *damping), *parts], axis=-1)

        return solve if theirs else own

    def _own_solver(self, terms: list[Term], stiffening: Array | None) -> Solver:
        information, q = self.total([t.information() for t in terms]), self.structure.size
        information = information if stiffening is None else information + stiffening
        if self.newton:
            hessian = information - self.total([term.curvature() for term in terms])
            return _saddle_free_solver(hessian, self.size)
        ridge = _RIDGE * (diagonal(information) + 1e-3 * self.size[..., None])
        information = plus_diagonal(information, ridge)
        written_out = isinstance(information, np.ndarray)  # as under constraints
        if written_out and len(terms) > 1 and q > MANY and information.size == q * q:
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
