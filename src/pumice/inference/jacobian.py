"""Δ, the derivatives of the implied statistics, and what it settles: df and identification."""

from collections.abc import Iterable, Sequence

import numpy as np

from pumice.arrays import Array, null_space
from pumice.cache import cached_property
from pumice.matrices.sharing import Sharing, widened
from pumice.moments.first_stage import FirstStage
from pumice.optimise.estimates import Estimates
from pumice.optimise.identification import determined, restricted_shares, unidentified
from pumice.optimise.penalties import binding
from pumice.syntax.statements import Constraint


class Jacobian:
    """Derivatives are taken in the q directions that the binding constraints leave free."""

    def __init__(self, stage: FirstStage, estimates: Estimates) -> None:
        self.stage, self.sample, self.space = stage, stage.sample, stage.space
        self.estimates, self.structure, self.table = estimates, estimates.structure, estimates.table

    @cached_property
    def binding(self) -> Array:
        """(k,) bool: which of the structure's remaining constraints hold as equalities."""
        return binding(self.structure, self.estimates.parameters)

    @property
    def bounds_met(self) -> list[Constraint]:
        """The inequalities on whose boundary the estimates lie."""
        pairs = zip(self.structure.constraints, self.binding, strict=True)
        return [each for each, binds in pairs if binds and each.op != "=="]

    def restricted(self, slopes: Array) -> Array:
        """Derivatives by the structure's parameters, in the free directions."""
        return slopes @ self._free_directions if self._binds else slopes

    @cached_property
    def value_slopes(self) -> Array:
        """(rows, q) the derivatives of the estimates."""
        return self.restricted(self.structure.jacobian(self.estimates.implied))

    @property
    def shares(self) -> list[Array]:
        """Each group's Δ in its own `columns`, so that many groups cost no more than their sum."""
        return self._restricted[0]

    @property
    def sharing(self) -> Sharing:
        return self._restricted[1]

    @property
    def columns(self) -> Sequence[Array]:
        """For each group, the free parameters that move it."""
        return self.sharing.members

    @cached_property
    def deltas(self) -> list[Array]:
        """Each group's Δ over the model's own moments, by all parameters."""
        pairs = zip(self.shares, self.columns, strict=True)
        return [widened(np.asarray(share), used, self.sharing.size) for share, used in pairs]

    def total(self, parts: Iterable[Array]) -> Array:
        """The sum (q, q) of a matrix for each group, given in that group's `columns`."""
        return self.sharing.total(parts)

    @cached_property
    def own_informative(self) -> list[Array]:
        """For each group, the model's own moments that count as data."""
        return [moments[: self.space.modelled] for moments in self.stage.informative]

    @cached_property
    def df(self) -> int:
        """Moments less parameters. As in lavaan, an inequality takes no parameter away."""
        free, stationary = self.structure.size, self.estimates.stationary
        equalities = [constraint.op == "==" for constraint in self.structure.constraints]
        if any(equalities):
            free = null_space(self._constraint_slopes[equalities]).shape[1]
        free += 0 if stationary is None else stationary.shape[1]
        return _count(self.own_informative) - free

    @property
    def moment_count(self) -> int:
        return _count(self.stage.informative)

    @property
    def npar(self) -> int:
        return self.moment_count - self.df

    @property
    def equality_count(self) -> int:
        """How many of the table's free rows the equalities take away."""
        rotated = self.table.exploratory.conditions if self.table.exploratory else 0
        return _count([self.table.free]) - rotated + self.df - _count(self.own_informative)

    @cached_property
    def undetermined(self) -> Array:
        """(rows,) bool: the parameters that the model does not identify."""
        known = self.own_informative
        if self.estimates.stationary is None and determined(self.shares, known, self.sharing):
            return np.zeros(len(self.table.rows), dtype=bool)
        return unidentified(self.structure, self.space.of_model, known, self.binding)

    @cached_property
    def identified(self) -> bool:
        return self.df >= 0 and not self.undetermined.any()

    @property
    def sound(self) -> bool:
        return self.estimates.converged and self.identified

    def _own_deltas(self) -> list[Array]:
        """Each group's Δ by those of the structure's parameters that it uses."""
        return [self.space.of_model.delta(each, own=True) for each in self.estimates.implied]

    @cached_property
    def _restricted(self) -> tuple[list[Array], Sharing]:
        own = self._own_deltas(), self.structure.sharing
        return restricted_shares(*own, self._free_directions) if self._binds else own

    @cached_property
    def _binds(self) -> bool:
        return bool(self.structure.constraints and self.binding.any())

    @cached_property
    def _constraint_slopes(self) -> Array:
        return self.structure.slack(self.estimates.parameters)[1]

    @cached_property
    def _free_directions(self) -> Array:
        return null_space(self._constraint_slopes[self.binding])


def _count(flags: list[Array]) -> int:
    return int(sum(map(np.count_nonzero, flags)))
