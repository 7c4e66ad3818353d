"""Exploratory blocks among the rows of a table, and what other factors make of the rows' values.

With Hη in place of a block's factors η, the paths out of them are multiplied by H⁻¹, and the paths
into them, their intercepts and their covariances by H. The implied moments stay as they are.
"""

from dataclasses import dataclass

import numpy as np

from pumice.arrays import Array, symmetric_power
from pumice.cache import cached_property
from pumice.model.exploratory import Exploratory, FactorBlock
from pumice.model.paths import path_matrix
from pumice.model.table import INTERCEPT, ParameterTable
from pumice.rotation.projection import inverses
from pumice.rotation.rotators import Rotator
from pumice.rotation.targets import target_of
from pumice.syntax.statements import parameter_key

_LARGE = 0.8  # of a factor's largest loading


def families(table: ParameterTable) -> list["Family"]:
    model = table.exploratory
    return [Family(table, model, blocks) for blocks in model.families] if model else []


@dataclass(frozen=True)
class Family:
    """Blocks that share their loadings, and so one H. The first decides it."""

    table: ParameterTable
    model: Exploratory
    blocks: tuple[FactorBlock, ...]

    @property
    def first(self) -> FactorBlock:
        return self.blocks[0]

    @cached_property
    def loadings(self) -> Array:
        """(p, m) the rows of the first block's."""
        return self.loadings_of(self.first)

    @cached_property
    def covariances(self) -> Array:
        """(m, m) the rows of the first block's (residual) covariances."""
        return self.covariances_of(self.first)

    @cached_property
    def correlations(self) -> Array:
        """(m(m − 1)/2,) those of them that lie above the diagonal."""
        return self.covariances[np.triu_indices(len(self.covariances), 1)]

    @cached_property
    def residuals(self) -> Array:
        """(groups, p) the rows of its indicators' residual variances, wherever it is shared."""
        groups = [block.group for block in self.blocks if block.name == self.first.name]
        keys = [(name, "~~", name) for name in self.first.indicators]
        return np.array([[self.table.row_of[key, group] for key in keys] for group in groups])

    @cached_property
    def target(self) -> Array | None:
        return target_of(self.model, self.first)

    @cached_property
    def rotator(self) -> Rotator:
        p, m = self.loadings.shape
        return Rotator.of(self.model.rotation, p, m, self.target)

    def loadings_of(self, block: FactorBlock) -> Array:
        return self._rows(block, "=~", block.indicators)

    def covariances_of(self, block: FactorBlock) -> Array:
        return self._rows(block, "~~", block.factors)

    def places(self, names: tuple[str, ...]) -> Array:
        """Those of some variables among all."""
        return np.array([self.table.variables.all.index(name) for name in names])

    def uncorrelated(self, values: Array) -> tuple[Array, Array]:
        """The loadings (..., p, m) of uncorrelated factors, and the H that gives those factors."""
        root = symmetric_power(values[..., self.covariances], 0.5)
        return values[..., self.loadings] @ root, inverses(root)

    def variances(self, values: Array, bordered: bool = False) -> Array:
        """(..., p, 1) the diagonal of ΛΨΛ′ + Θ. As in lavaan, Θ is the mean over the groups.

        lavaan's ``bordered`` standard errors take ΛΛ′ and the first group's Θ for it, although its
        rotation does not.
        """
        loadings = values[..., self.loadings]
        structure = loadings if bordered else loadings @ values[..., self.covariances]
        unique = values[..., self.residuals[: 1 if bordered else None]].mean(axis=-2)
        return np.abs(np.vecdot(structure, loadings) + unique)[..., None]

    def spread(self, values: Array, bordered: bool = False) -> Array | float:
        """What the loadings are divided by before they are rotated."""
        return np.sqrt(self.variances(values, bordered)) if self.model.rotation.std_ov else 1.0

    def conditions(self, values: Array) -> Array:
        """(n, c) what the rotation makes zero, for values (n, rows)."""
        spread = self.spread(values, bordered=self.model.approximate)
        return self.rotator.conditions(
            values[:, self.loadings] / spread, values[:, self.covariances]
        )

    def transformed(self, values: Array, change: Array) -> Array:
        """The values (..., rows) with the factors Hη, for H (..., m, m). It is linear in them."""
        found, (kind, target, source, group) = values.copy(), self.table.cells
        size = len(self.table.variables.all)
        columns = np.where(kind == INTERCEPT, 2 * size, kind * size + source)
        for g in {block.group for block in self.blocks}:
            mine = (group == g) & (kind <= INTERCEPT)
            matrix = self.transformed_paths(values, change, g)
            found[..., mine] = matrix[..., target[mine], columns[mine]]
        return found

    def transformed_paths(self, values: Array, change: Array, group: int) -> Array:
        """One group's [B | S | a] with those factors."""
        matrix = path_matrix(self.table, values, group)
        for block in (each for each in self.blocks if each.group == group):
            own = self.places(block.factors)
            spread = own + matrix.shape[-2]
            matrix[..., own, :] = change @ matrix[..., own, :]
            matrix[..., own] = matrix[..., own] @ inverses(change)
            matrix[..., spread] = matrix[..., spread] @ change.mT
        return matrix

    def arrangement(self, loadings: Array) -> Array:
        """The H that gives rotated loadings (p, m) lavaan's signs and order."""
        rotation, sizes = self.model.rotation, np.abs(loadings)
        signs = np.where((loadings.sum(axis=0) < 0) & self._reflectable & rotation.reflect, -1, 1)
        large = sizes >= _LARGE * sizes.max(axis=0)
        ranks = {
            "index": np.arange(len(large)) @ large / large.sum(axis=0),
            "sumofsquares": -(sizes**2).sum(axis=0),
            "none": np.zeros(len(signs)),
        }[rotation.order_lv_by]
        order, movable = np.arange(len(signs)), self._movable
        order[movable] = movable[np.argsort(ranks[movable], kind="stable")]
        return np.diag(signs)[order]

    def matching(self, loadings: Array, wanted: Array) -> Array:
        """The H (n, m, m) that give loadings (n, p, m) the signs and order of the wanted ones."""
        from scipy.optimize import linear_sum_assignment

        agreements = np.nan_to_num(wanted).T @ np.nan_to_num(loadings)
        order, movable = np.arange(wanted.shape[1]), self._movable
        found = np.zeros(agreements.shape)
        for change, agreement in zip(found, agreements, strict=True):
            among = np.abs(agreement[np.ix_(movable, movable)])
            order[movable] = movable[linear_sum_assignment(among, maximize=True)[1]]
            cells = range(len(order)), order
            change[cells] = np.where((agreement[cells] < 0) & self._reflectable, -1, 1)
        return found

    @property
    def _movable(self) -> Array:
        """The factors that may change places."""
        rotation, m = self.model.rotation, len(self.first.factors)
        return np.arange(m if rotation.keeps_order else int(rotation.is_bifactor), m)

    @cached_property
    def _reflectable(self) -> Array:
        """(m,) a target other than zero gives its factor a sign."""
        target = np.zeros(self.loadings.shape) if self.target is None else self.target
        return np.count_nonzero(np.nan_to_num(target), axis=0) == 0

    def _rows(self, block: FactorBlock, op: str, names: tuple[str, ...]) -> Array:
        keys = ([parameter_key(factor, op, name) for factor in block.factors] for name in names)
        return np.array([[self.table.row_of[key, block.group] for key in line] for line in keys])
