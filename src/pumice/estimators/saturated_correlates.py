"""FIML with auxiliary variables as saturated correlates (Graham, 2003; Enders, 2010, chapter 5).

The auxiliaries covary freely with each other and with every observed variable or its residual. That
leaves their moments unrestricted, so they are fitted as a free `Regression` on the model's
variables, and inference profiles them out. The model is written out only for users who ask.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from pumice.arrays import Array, inverse_or_nan
from pumice.cache import cached_property
from pumice.estimators.fiml import Fiml
from pumice.estimators.normal_discrepancy import NormalDiscrepancy
from pumice.inference.ingredients import Ingredients
from pumice.likelihood.normal import complete
from pumice.model.correlates import with_correlates
from pumice.model.paths import Implied, Moments
from pumice.model.structure import Structure
from pumice.moments.auxiliaries import Regression
from pumice.moments.normal_moments import NormalMoments
from pumice.moments.saturated import SaturatedFit
from pumice.optimise.objective import Discrepancy, ModelObjective, Term


@dataclass(frozen=True)
class _WithCorrelates(NormalDiscrepancy):
    """The nuisance parameters of a group are its regression of the auxiliaries."""

    stage: NormalMoments
    groups: slice  # of the stage

    def term(self, group: int, implied: Implied, nuisance: Array) -> Term:
        rows, own, regression = self.rows[group], implied.moments, self._regression(nuisance)
        done = complete(rows, *regression.joint(own), sums_only=True)
        term = self._term(rows, implied, done, regression.own_precision(done.precision))
        gradient = regression.gradient(own, done, rows.size)
        return Term(*term[:-1], (gradient, partial(regression.solver, own, done, rows)))

    def of_group(self, group: int) -> Self:
        return replace(super().of_group(group), groups=slice(group, group + 1))

    def nuisance_start(self) -> Array:
        p = self.space.variables
        return np.concatenate(
            [Regression.of_moments(m, p).vector() for m in self.stage.guide[self.groups]]
        )

    def joint_moments(self, own: Moments, nuisance: Array) -> Moments:
        return self._regression(nuisance).joint(own)

    def _regression(self, vector: Array) -> Regression:
        p = self.space.variables
        return Regression.of_vector(vector, p, self.rows[0].values.shape[-1] - p)


class SaturatedCorrelates(Fiml):
    @cached_property
    def discrepancy(self) -> Discrepancy:
        stage = self.stage
        return _WithCorrelates(
            stage.space.of_model, stage.sizes, self._floor, stage.rows, stage, slice(None)
        )

    def drawn_values(self, objective: ModelObjective, point: Array, at: list[Implied]) -> Array:
        extra = self._correlates(at, objective.moments(point, at))
        return np.concatenate([super().drawn_values(objective, point, at), extra], axis=-1)

    def written_out(self, model: Ingredients) -> Ingredients:
        """A covariance of two variables that are never observed together is held where it is."""
        estimates, sample, old = model.estimates, self.sample, model.estimates.here
        table, known = with_correlates(old.table, sample.auxiliaries), len(old.table.rows)
        extra = self._correlates(estimates.implied, estimates.moments)
        _, target, source, group = (column[known:] for column in table.cells)
        seen = ~np.array([g.unobserved for g in sample.groups])[group, target, source]
        basis = np.zeros((len(table.rows), old.size + seen.sum()))
        basis[:known, : old.size], basis[known:, old.size :] = old.basis, np.eye(len(seen))[:, seen]
        structure = Structure(
            table,
            np.hstack([[g.scale for g in sample.groups], old.scales[:, sample.modelled :]]),
            np.array([g.centre for g in sample.groups]),
            np.append(old.origin, extra),
            basis,
            np.append(old.anchored, np.zeros(len(extra), dtype=bool)),
            old.constraints,
            old.shear,
        )
        fit = SaturatedFit(replace(sample, modelled=len(sample.names)), self.stage.saturated.groups)
        stage = replace(self.stage, sample=fit.sample, table=table, saturated=fit)
        whole, steps = Fiml(stage, self.method), estimates.stationary
        estimates = replace(
            estimates,
            objective=ModelObjective(structure, whole.discrepancy),
            point=np.zeros(structure.size),
            stationary=steps if steps is None else np.pad(steps, ((0, len(extra)), (0, 0))),
        )
        return Ingredients(whole, estimates)

    def _correlates(self, groups: list[Implied], joint: list[Moments]) -> Array:
        """The values (..., rows) of the rows that `with_correlates` adds, in the data's units."""
        p, parts = self.sample.modelled, []
        first, second = np.triu_indices(len(self.sample.auxiliaries))
        for group, implied, (mean, cov) in zip(self.sample.groups, groups, joint, strict=True):
            own, other = group.scale[:p], group.scale[p:]
            with_residuals = inverse_or_nan(implied.effects[..., :p, :p]) @ cov[..., :p, p:]
            parts += [
                cov[..., p + first, p + second] * other[first] * other[second],
                (with_residuals.mT * np.outer(other, own)).reshape(*mean.shape[:-1], -1),
                group.centre[p:] + other * mean[..., p:],
            ]
        return np.concatenate(parts, axis=-1)
