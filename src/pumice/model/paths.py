"""One group's model as a path diagram over all its variables, and the moments that it implies.

With v the observed variables followed by the latent ones, v = a + B v + e and Cov(e) = S. The
three are kept side by side in one matrix, [B | S | a], so that every parameter is one cell of it
and one set of formulas differentiates them all. The LISREL matrices are blocks of B, S and a.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pumice.arrays import Array, inverse_or_nan, outer, times
from pumice.cache import cached_property
from pumice.cores import product
from pumice.matrices.sharing import Part, widened
from pumice.model.table import COVARIANCE, INTERCEPT, PATH, ParameterTable


class Moments(NamedTuple):
    """Means (..., p) and covariances (..., p, p)."""

    mean: Array
    cov: Array

    def leading(self, count: int) -> "Moments":
        """Those of the first variables."""
        return Moments(self.mean[..., :count], self.cov[..., :count, :count])


def path_matrix(table: ParameterTable, values: Array, group: int) -> Array:
    """[B | S | a] of shape (..., m, 2m + 1), from the values (..., rows) of the table."""
    size = len(table.variables.all)
    mine = table.of_group[group]
    mine = mine[table.cells.kind[mine] <= INTERCEPT]
    kind, target, source = (column[mine] for column in table.cells[:3])
    matrix = np.zeros((*values.shape[:-1], size, 2 * size + 1))
    matrix[..., target, _columns(kind, source, size)] = values[..., mine]
    pairs = kind == COVARIANCE
    matrix[..., source[pairs], size + target[pairs]] = values[..., mine[pairs]]
    for absent in table.absent(group):  # unrelated to the rest, and never observed
        matrix[..., absent, size + absent] = 1
    return matrix


def _columns(kind: Array, source: Array, size: int) -> Array:
    return np.where(kind == INTERCEPT, 2 * size, kind * size + source)


def _transformed(matrix: Array, shear: Array, inverse: Array) -> Array:
    """[TBT⁻¹ | TST′ | Ta]."""
    size, left = len(shear), shear @ matrix
    cov = left[..., size:-1] @ shear.T
    return np.concatenate([left[..., :size] @ inverse, (cov + cov.mT) / 2, left[..., -1:]], -1)


@dataclass(frozen=True)
class PathModel:
    """A group's [B | S | a] as a linear function of the free parameters, in standard units.

    A variable whose intercept is free and unconstrained is *anchored*: its cell of a holds its
    mean. That is the same model, but its mean no longer depends on the paths, so that a predictor
    far from zero costs neither digits nor iterations.
    """

    observed: int  # p, the number of observed variables
    base: Array  # (..., m, 2m + 1) the matrix when the free parameters are zero
    centre: Array  # (p,) subtracted from the implied means
    anchored: Array  # (m,) bool
    longest_chain: int | None  # of paths; None if they form a circle
    kind: Array  # (c,) of the cells that can move
    target: Array  # (c,) their rows in the matrix
    column: Array  # (c,) their columns
    parameters: int  # q, the number of free ones in all groups
    used: Array  # (k,) those that move this group
    own_slopes: Array  # (c, k) derivatives of the cells by them
    unshear: Array | None = None  # (m, m) from the variables of a `sheared` model to the user's

    @classmethod
    def of(
        cls,
        table: ParameterTable,
        group: int,
        base: Array,
        slopes: Part,
        parameters: int,
        anchored: Array,
        centre: Array,
    ) -> "PathModel":
        """From all rows' standardized values (..., rows) and anchors, and the group's slopes."""
        cells, size, mine = table.cells, len(table.variables.all), table.of_group[group]
        moving = (cells.kind[mine] <= INTERCEPT) & slopes.values.any(axis=1)
        rows, anchors = mine[moving], np.zeros(size, dtype=bool)
        anchors[cells.target[mine[anchored[mine]]]] = True
        kind = cells.kind[rows]
        column = _columns(kind, cells.source[rows], size)
        matrix = path_matrix(table, base, group)
        return cls(
            len(centre),
            matrix,
            centre,
            anchors,
            table.longest_chain,
            kind,
            cells.target[rows],
            column,
            parameters,
            slopes.columns,
            slopes.values[moving],
        )

    def sheared(self, shear: Array) -> "PathModel":
        """The same model, with T v in place of the variables v. T (m, m) mixes only latent ones."""
        size, (places, slopes) = len(shear), self._filling
        inverse = np.linalg.inv(shear)
        moves = _transformed(slopes.take(places, axis=-1), shear, inverse)
        moving = np.asarray(moves.any(axis=0))
        moving[:, size:-1] = np.triu(moving[:, size:-1])
        target, column = np.nonzero(moving)
        return replace(
            self,
            base=_transformed(self.base, shear, inverse),
            kind=column // size,
            target=target,
            column=column,
            own_slopes=moves[:, target, column].T,
            unshear=inverse,
        )

    def at(self, parameters: Array) -> "Implied":
        """The model at parameters of shape (..., q)."""
        places, slopes = self._filling
        return self._implied(
            self.base + self.own_part(parameters).dot(slopes).take(places, axis=-1)
        )

    def own_part(self, parameters: Array) -> Array:
        """(..., k) those of the parameters that are `used`."""
        every = len(self.used) == self.parameters
        return parameters if every else parameters.take(self.used, axis=-1)

    def widened(self, slopes: Array) -> Array:
        """Derivatives (..., k) by the parameters that are `used`, as those (..., q) by all."""
        return widened(slopes, self.used, self.parameters)

    def _implied(self, matrix: Array) -> "Implied":
        size = len(self.anchored)
        both = self._effects(matrix[..., None, :, :size] * self._kept_paths)
        effects, mean_effects = both[..., 0, :, :], both[..., -1, :, :]
        cov = effects @ matrix[..., size:-1] @ effects.mT
        mean = (mean_effects @ matrix[..., -1:])[..., 0]
        return Implied(self, matrix, effects, mean_effects, mean, cov)

    def _effects(self, paths: Array) -> Array:
        """(I − B)⁻¹, which without a circle is the finite product (I + B)(I + B²)(I + B⁴)…"""
        if self.longest_chain is None:
            return inverse_or_nan(self._identity - paths)
        effects = self._identity + paths
        for _ in range(self.longest_chain.bit_length() - 1):
            paths = paths @ paths
            effects += effects @ paths
        return effects

    @cached_property
    def halves(self) -> Array:
        """(c,) 1, but ½ for a variance, which has no mirror image, and 0 for an intercept."""
        return np.where(
            self.column == self.target + len(self.anchored), 0.5, self.kind != INTERCEPT
        )

    @property
    def slopes(self) -> Array:
        """(c, q) derivatives of the cells by all free parameters."""
        return self.widened(self.own_slopes)

    @property
    def moves(self) -> Array:
        """(…, q) the `slopes`, followed by those of any rows that are no cells."""
        return self.slopes

    @cached_property
    def carries_means(self) -> Array:
        """(c,) 1 for the paths along which a mean passes, and else 0."""
        return ((self.kind == PATH) & ~self.anchored[self.target]).astype(float)

    @cached_property
    def passes_means(self) -> bool:
        """Whether any does, and there is a mean to pass."""
        has_means = self.is_intercept.any() or self.base[..., -1].any()
        return bool(has_means and self.carries_means.any())

    @cached_property
    def is_intercept(self) -> Array:
        """(c,) 1 or 0."""
        return (self.kind == INTERCEPT).astype(float)

    @cached_property
    def _filling(self) -> tuple[Array, Array]:
        """Which column of the slopes (k, 1 + c) fills each place of the matrix; 0 stays zero."""
        size, pairs = len(self.anchored), self.kind == COVARIANCE
        places, cells = np.zeros((size, 2 * size + 1), dtype=np.intp), np.arange(len(pairs)) + 1
        places[self.target, self.column] = cells
        places[self.column[pairs] - size, self.target[pairs] + size] = cells[pairs]
        return places, np.concatenate([np.zeros((1, len(self.used))), self.own_slopes]).T

    @cached_property
    def _identity(self) -> Array:
        return np.eye(len(self.anchored))

    @cached_property
    def _kept_paths(self) -> Array:
        """(1 or 2, m, m) the rows of B for the covariances and, if they differ, for the means."""
        rows = np.array([np.ones(len(self.anchored)), ~self.anchored])
        return rows[: 1 + self.anchored.any(), :, None].repeat(len(self.anchored), axis=2)


class Directions(NamedTuple):
    """Cell k moves the covariances by u v′ + v u′ and the means by ``mean``: column k of each."""

    u: Array
    v: Array
    mean: Array


class Implied(NamedTuple):
    """A path model at one set of parameters."""

    model: PathModel
    matrix: Array  # (..., m, 2m + 1)
    effects: Array  # (..., m, m) A = (I − B)⁻¹
    mean_effects: Array  # (..., m, m) the same, without the paths into anchored variables
    mean: Array  # (..., m) of all variables
    cov: Array  # (..., m, m) A S A′
    cuts: Array = np.empty(0)  # (..., k) the thresholds and scale factors of ordinal variables

    @property
    def moments(self) -> Moments:
        """Those of the observed variables."""
        p = self.model.observed
        return Moments(self.mean[..., :p] - self.model.centre, self.cov[..., :p, :p])

    @property
    def as_written(self) -> "Implied":
        """The same in the user's latent variables, if the model is sheared. Not for derivatives."""
        back = self.model.unshear
        if back is None:
            return self
        shear = np.linalg.inv(back)
        return Implied(
            self.model,
            _transformed(self.matrix, back, shear),
            back @ self.effects @ shear,
            back @ self.mean_effects @ shear,
            times(back, self.mean),
            back @ self.cov @ back.T,
        )

    @property
    def _levels(self) -> Array:
        """(..., c) how far a unit step of each cell moves the mean of its own target."""
        model = self.model
        if not model.passes_means:
            return model.is_intercept
        source = self.mean.take(model.column, axis=-1, mode="clip")
        return source * model.carries_means + model.is_intercept

    def directions(self, count: int | None = None) -> Directions:
        """How the cells move the moments of the first variables, by default the observed."""
        model, count = self.model, count or self.model.observed
        effects = self.effects[..., :count, :]
        sources = np.concatenate([self.cov[..., :count, :], effects], axis=-1)
        return Directions(
            effects.take(model.target, axis=-1),
            sources.take(model.column, axis=-1, mode="clip") * model.halves,
            self.mean_effects[..., :count, :].take(model.target, axis=-1)
            * self._levels[..., None, :],
        )

    def curvature(self, by_mean: Array, by_cov: Array) -> Array:
        """The Hessian of g′μ + tr(GΣ) by the group's own parameters, for fixed g and G.

        With the gradients of the log-likelihood as g and G, this is the second term of Savalei
        and Rosseel's equation 15. Only paths enter the moments nonlinearly.
        """
        model, p, size = self.model, self.model.observed, self.mean.shape[-1]
        effects, mean_effects, target = self.effects, self.mean_effects, model.target
        u, v, _ = self.directions(size)
        paths = np.flatnonzero(model.kind == PATH)
        heads, tails = target[paths], model.column[paths]
        # A path's gradient is 2 (Cov · G · A)[tail, head]: differentiate Cov, then A.
        pulled = effects[..., :p, heads].mT @ by_cov
        block = u[..., tails, :] * (pulled @ v[..., :p, :])
        block += v[..., tails, :] * (pulled @ u[..., :p, :])
        around = self.cov[..., tails, :p] @ by_cov @ u[..., :p, paths]
        block[..., paths] += around * effects[..., tails[:, None], heads].mT
        block *= 2
        weights = times(mean_effects[..., :p, heads].mT, by_mean) * model.carries_means[paths]
        of_means = outer(weights, self._levels) * mean_effects[..., tails[:, None], target]
        block += of_means
        block[..., paths] += of_means[..., paths].mT
        cells = np.zeros((*block.shape[:-2], len(target), len(target)))
        cells[..., paths] = block.mT
        cells[..., paths, :] = block
        return product(product(model.own_slopes.T, cells), model.own_slopes)


def chain_gradient(directions: Directions, by_mean: Array, by_cov: Array) -> Array:
    """The gradient by the cells (..., c), from those by μ (..., p) and by Σ (..., p, p)."""
    u, v, mean = directions
    return 2 * np.vecdot(u.mT, (by_cov @ v).mT) + (by_mean[..., None, :] @ mean)[..., 0, :]


def complete_information(
    directions: Directions, slopes: Array, precision: Array, size: Array
) -> Array:
    """nΔ′WΔ (..., k, k) along the cells' slopes (c, k), for so many (...) complete rows."""
    u, v, mean = directions
    weighted_v, mean = precision @ v, mean @ slopes
    mixed = u.mT @ weighted_v
    of_cov = (u.mT @ precision @ u) * (v.mT @ weighted_v) + mixed * mixed.mT
    found = product(product(slopes.T, of_cov), slopes) + mean.mT @ precision @ mean
    return found * size[..., None, None]


def rescaled(moments: Moments, centre: Array, scale: Array) -> Moments:
    """The moments of centre + scale · v."""
    return Moments(centre + scale * moments.mean, moments.cov * outer(scale, scale))
