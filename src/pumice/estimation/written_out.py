"""The estimates of the saturated-correlates model as Graham (2003) writes it."""

from dataclasses import replace

import numpy as np

from pumice.arrays import Array, inverse_or_nan
from pumice.data.sample import Sample
from pumice.estimation.saturated import SaturatedFit
from pumice.estimation.solution import Solution
from pumice.estimation.target import target_of
from pumice.model.correlates import with_correlates
from pumice.model.paths import Implied, Moments
from pumice.model.structure import Structure


def correlate_values(sample: Sample, groups: list[Implied], joint: list[Moments]) -> Array:
    """The values (..., rows) of the rows that `with_correlates` adds, in the data's units."""
    p, parts = sample.modelled, []
    first, second = np.triu_indices(len(sample.auxiliaries))
    for group, implied, (mean, cov) in zip(sample.groups, groups, joint, strict=True):
        own, other = group.scale[:p], group.scale[p:]
        with_residuals = inverse_or_nan(implied.effects[..., :p, :p]) @ cov[..., :p, p:]
        parts += [
            cov[..., p + first, p + second] * other[first] * other[second],
            (with_residuals.mT * np.outer(other, own)).reshape(*mean.shape[:-1], -1),
            group.centre[p:] + other * mean[..., p:],
        ]
    return np.concatenate(parts, axis=-1)


def written_out(solution: Solution) -> Solution:
    """The same FIML solution, with the auxiliaries as variables of the model.

    A covariance of two variables that are never observed together is held where it is.
    """
    sample, old = solution.saturated.sample, solution.structure
    table = with_correlates(old.table, sample.auxiliaries)
    extra = correlate_values(sample, solution.implied, solution.moments)
    known, p = len(old.table.rows), sample.modelled
    _, target, source, group = (column[known:] for column in table.cells)
    seen = ~np.array([g.unobserved for g in sample.groups])[group, target, source]
    basis = np.zeros((len(table.rows), old.size + seen.sum()))
    basis[:known, : old.size], basis[known:, old.size :] = old.basis, np.eye(len(seen))[:, seen]
    structure = Structure(
        table,
        np.hstack([[g.scale for g in sample.groups], old.scales[:, p:]]),
        np.array([g.centre for g in sample.groups]),
        np.append(old.linear_values(solution.parameters), extra),
        basis,
        np.append(old.anchored, np.zeros(len(extra), dtype=bool)),
        old.constraints,
        old.shear,
    )
    saturated = SaturatedFit(replace(sample, modelled=len(sample.names)), solution.saturated.groups)
    whole = target_of(table, saturated, solution.method)
    point, steps = np.zeros(structure.size), solution.stationary
    return replace(
        solution,
        saturated=saturated,
        target=whole,
        objective=whole.objective(structure),
        point=point,
        stationary=steps if steps is None else np.pad(steps, ((0, len(extra)), (0, 0))),
    )
