"""Standard errors for the groups that converged, when another one did not."""

from collections.abc import Iterable

import numpy as np

from pumice.arrays import Array, plus_diagonal
from pumice.cache import cached_property
from pumice.inference.ingredients import Bread, Ingredients
from pumice.options import InformationChoice


class Settled(Ingredients):
    """The groups share nothing, so each has the standard errors that it would have alone."""

    @classmethod
    def where_possible(cls, model: Ingredients) -> Ingredients:
        partly = 0 < len(model.estimates.unconverged) < model.table.groups
        apart = partly and model.structure.sharing.is_disjoint
        return cls(model.estimator, model.estimates) if apart else model

    @property
    def sound(self) -> bool:
        return self.identified

    @cached_property
    def value_slopes(self) -> Array:
        """NaN for the estimates of the other groups."""
        table = self.table
        lost = np.isin(table.cells.group, self.estimates.unconverged) & (table.free | table.derived)
        return self.structure.jacobian(self.estimates.implied) * np.where(lost, np.nan, 1)[:, None]

    def total(self, parts: Iterable[Array]) -> Array:
        return super().total(self._kept(*each) for each in enumerate(parts))

    def bread(self, choice: InformationChoice) -> Bread:
        """An identity matrix holds the place of the other groups."""
        whole, lost = super().bread(choice), np.zeros(self.structure.size)
        lost[np.concatenate([self.columns[g] for g in self.estimates.unconverged])] = 1
        return whole._replace(matrix=plus_diagonal(whole.matrix, lost))

    def _curvatures(self) -> list[Array]:
        return [self._kept(*each) for each in enumerate(super()._curvatures())]

    def _kept(self, group: int, part: Array) -> Array:
        return np.zeros(part.shape) if group in self.estimates.unconverged else part
