"""Fitting one model to one sample."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

import numpy as np

from pumice.arrays import Array, NotComputable
from pumice.errors import DataError, ModelError
from pumice.estimation.admissibility import improper
from pumice.estimation.objectives import Likelihood, ModelObjective
from pumice.estimation.optimiser import Effort, Optimum
from pumice.estimation.penalties import check_consistent, minimise_within_constraints
from pumice.estimation.saturated import SaturatedFit
from pumice.estimation.starts import has_feedback, starting_structures
from pumice.estimation.target import (
    Target,
    fixed_moments,
    make_target,
    moment_precision,
    moment_target,
)
from pumice.model.paths import Implied, Moments
from pumice.model.structure import Structure
from pumice.model.table import ParameterTable
from pumice.options import Method

_ROUGH = 1e-2  # the decrement at which a two-stage fit is a good enough start for a direct one


@dataclass(frozen=True)
class Solution:
    """A model at its estimates."""

    saturated: SaturatedFit
    method: Method
    target: Target
    objective: ModelObjective
    point: Array  # (k,) the free parameters, then the auxiliaries' regressions
    converged: bool
    iterations: int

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
        return self.objective.moments(self.point)

    @cached_property
    def values(self) -> Array:
        """(rows,) the estimates in the data's units."""
        return self.structure.values(self.parameters)

    @cached_property
    def group_values(self) -> Array:
        return self.objective.group_values(self.point)

    @property
    def statistics(self) -> Array:
        """(G,) each group's share of the standard test statistic."""
        return (2 * (self.group_values - self.target.floor) * self.target.unit).clip(0)

    def through(self, structure: Structure) -> "Solution":
        """The same moments as a solution of another structure, whose origin gives them."""
        point = np.append(np.zeros(structure.size), self.point[self.structure.size :])
        return replace(self, objective=self.target.objective(structure), point=point)


def target_of(table: ParameterTable, saturated: SaturatedFit, method: Method) -> Target:
    """What the method fits this table to; a DataError if the data do not give it."""
    sample, precisions = saturated.sample, None
    if method.two_stage:
        _check_first_stage(saturated)
    if method.estimator == "wls":
        information = saturated.information(method.omega.kind, fixed_moments(table, sample.space))
        try:
            precisions = [
                moment_precision(each, method.missing != "two.stage") for each in information
            ]
        except NotComputable as reason:
            raise DataError(f"WLS cannot be used: {reason}. Use estimator='ML' or 'GLS'.") from None
    rows = [group.rows for group in sample.groups]
    return make_target(sample, rows, saturated.groups, method, table.meanstructure, precisions)


def estimate(
    table: ParameterTable, saturated: SaturatedFit, method: Method, target: Target, effort: Effort
) -> Solution:
    """Fit from the first start, and from further ones while the result is in doubt."""
    sample = saturated.sample
    guide = [
        m if each.converged else _shrunk(m)
        for m, each in zip(target.moments, saturated.groups, strict=True)
    ]
    own = [moments.leading(sample.modelled) for moments in guide]
    # Every method but complete-data ML starts from complete-data ML on the saturated moments.
    first_fit = None
    if table.variables.latent and (method.direct or method.least_squares):
        first_fit = moment_target(sample.space.of_model, own, [rows.size for rows in target.rows])

    def attempt(structure: Structure, rehearse: bool) -> tuple[Optimum, ModelObjective]:
        objective, start = target.objective(structure), np.zeros((1, structure.size))
        if first_fit is not None and rehearse:
            rough = effort._replace(max_iter=min(effort.max_iter, 50), tolerance=_ROUGH)
            found = minimise_within_constraints(first_fit.objective(structure), start, rough)
            start = found.point if found.converged[0] else start
        if isinstance(objective, Likelihood):
            start = objective.start(start[0], guide)[None]
        return minimise_within_constraints(objective, start, effort), objective

    structures = starting_structures(table, sample, own)
    tried = [attempt(next(structures), rehearse=True)]
    found, objective = tried[0]
    parameters = found.point[0, : objective.structure.size]
    if not found.converged[0] and objective.structure.constraints:
        check_consistent(objective.structure)
    if not found.converged[0] or has_feedback(table) or improper(objective.structure, parameters):
        tried += [attempt(structure, rehearse=False) for structure in islice(structures, 3)]
    for structure in structures if not _best(tried)[0].converged[0] else ():
        tried.append(attempt(structure, rehearse=False))
    found, objective = _best(tried)
    if not np.isfinite(found.value[0]):
        raise ModelError(
            "No start was found at which the model's covariance matrix is positive definite and "
            "its constraints are defined. Look for variances that are fixed at zero or left out, "
            "and for fixed values that do not suit the data's units; or give start() values."
        )
    converged = bool(found.converged[0])
    return Solution(
        saturated, method, target, objective, found.point[0], converged, found.iterations
    )


def _best(tried: list[tuple[Optimum, ModelObjective]]) -> tuple[Optimum, ModelObjective]:
    """The first of the best converged attempts, or the lowest of all if none converged."""
    candidates = [each for each in tried if each[0].converged[0]] or tried
    values = np.nan_to_num([found.value[0] for found, _ in candidates], nan=np.inf, posinf=np.inf)
    return candidates[int(np.argmax(values <= values.min() + 1e-6))]


def _shrunk(moments: Moments) -> Moments:
    """Moments that are safely positive definite."""
    return Moments(moments.mean, 0.9 * moments.cov + 0.1 * np.diag(moments.cov.diagonal()))


def _check_first_stage(saturated: SaturatedFit) -> None:
    sample = saturated.sample
    for group in sample.groups:
        pairs = np.argwhere(np.triu(group.unobserved[: sample.modelled, : sample.modelled]))
        if len(pairs):
            first, second = (
                sample.names[i] for i in min(pairs.tolist(), key=lambda p: p[0] != p[1])
            )
            what = (
                f"{first} is never observed"
                if first == second
                else f"{first} and {second} are never observed together"
            )
            raise DataError(
                f"Two-stage estimation needs a saturated estimate of every covariance, but {what}"
                f"{group.where}. Use missing='fiml', which does not."
            )
    if not saturated.converged:
        raise DataError(
            f"Two-stage estimation has no first stage: {saturated.failure}. Use missing='fiml', "
            "or leave out the sparsest variables."
        )
