"""What a model is fitted to: the rows themselves, or moments that stand in for them."""

from dataclasses import dataclass, replace

import numpy as np

from pumice.arrays import Array, NotComputable, precision_and_logdet, symmetric_inverse
from pumice.data.sample import Sample
from pumice.errors import DataError
from pumice.estimation.objectives import LeastSquares, Likelihood, ModelObjective
from pumice.estimation.saturated import Saturated, SaturatedFit
from pumice.likelihood.information import Information
from pumice.likelihood.moment_space import MomentSpace
from pumice.likelihood.rows import Rows
from pumice.model.paths import Moments
from pumice.model.structure import Structure
from pumice.model.table import ParameterTable
from pumice.options import Method


@dataclass(frozen=True)
class Target:
    """For each group: the rows to fit, and the saturated moments that would fit them perfectly."""

    space: MomentSpace
    rows: list[Rows]
    moments: list[Moments]
    floor: Array  # (..., G) the objective at those moments
    weights: list[Array] | None = None  # (..., P, P), for least squares
    unit: float = 1.0  # the weights were divided by this, to take out the data's units

    def objective(self, structure: Structure) -> ModelObjective:
        if self.weights is None:
            return Likelihood(structure, self.rows)
        observed = [self.space.vector(*moments) for moments in self.moments]
        return LeastSquares(structure, self.rows, self.space, observed, self.weights)

    def select(self, draw: int) -> "Target":
        """The target of one draw."""
        return replace(
            self,
            rows=[rows.select(draw) for rows in self.rows],
            moments=[Moments(mean[draw], cov[draw]) for mean, cov in self.moments],
            floor=self.floor[draw],
            weights=self.weights and [weight[draw] for weight in self.weights],
        )


def fixed_moments(table: ParameterTable, space: MomentSpace) -> Array:
    """(P,) bool: the moments that the model takes as given, so that they count as no data."""
    given = np.zeros(space.variables + 1, dtype=bool)
    given[table.fixed_predictors] = given[-1] = True
    return (given[space.first] & given[space.second]) | (space.is_mean & (not table.meanstructure))


def moment_target(space: MomentSpace, moments: list[Moments], sizes: list[Array]) -> Target:
    """Complete-data maximum likelihood on these moments."""
    rows = [Rows.of_moments(*each, size) for each, size in zip(moments, sizes, strict=True)]
    constant = space.variables * (1 + np.log(2 * np.pi))
    floors = [
        n * (constant + precision_and_logdet(m.cov)[1]) / 2
        for m, n in zip(moments, sizes, strict=True)
    ]
    return Target(space, rows, moments, np.stack(floors, axis=-1))


def target_of(table: ParameterTable, saturated: SaturatedFit, method: Method) -> Target:
    """What the method fits this table to; a DataError if the data do not give it."""
    sample, precisions = saturated.sample, None
    if method.two_stage:
        _check_first_stage(saturated)
    if method.estimator == "wls":
        information = saturated.information(method.omega.kind, fixed_moments(table, sample.space))
        try:
            precisions = [moment_precision(each, method.robust_omega) for each in information]
        except NotComputable as reason:
            raise DataError(f"WLS cannot be used: {reason}. Use estimator='ML' or 'GLS'.") from None
    rows = [group.rows for group in sample.groups]
    return make_target(sample, rows, saturated.groups, method, table.meanstructure, precisions)


def make_target(
    sample: Sample,
    rows: list[Rows],
    saturated: list[Saturated],
    method: Method,
    meanstructure: bool,
    precisions: list[Array] | None = None,
) -> Target:
    """The target of a method. ``precisions`` are each group's Ω⁻¹, which WLS needs."""
    if method.direct:
        floor = np.stack([-each.loglik for each in saturated], axis=-1)
        return Target(sample.space, rows, [each.moments for each in saturated], floor)
    space, sizes, moments = sample.space.of_model, [], []
    for group_rows, each in zip(rows, saturated, strict=True):
        mean, cov = each.moments.leading(sample.modelled)
        sizes.append(group_rows.size - method.wishart)
        moments.append(
            Moments(mean * meanstructure, cov * (group_rows.size / sizes[-1])[..., None, None])
        )
    target = moment_target(space, moments, sizes)
    if not method.least_squares:
        return target
    unit = 1.0
    if method.estimator == "wls":
        # N − 1 with or without holes, as in lavaan and in Yuan and Bentler's (2000) Table 1.
        assert precisions is not None
        pairs = zip(precisions, rows, strict=True)
        weights = [precision * (1 - 1 / r.size)[..., None, None] for precision, r in pairs]
    elif method.estimator == "gls":
        normal = (space.weight(precision_and_logdet(cov)[0]) for _, cov in moments)
        weights = [w * n[..., None, None] for w, n in zip(normal, sizes, strict=True)]
    else:
        squares = [space.units(group.scale[: sample.modelled]) ** 2 for group in sample.groups]
        unit = float(np.median(np.array(squares)[:, ~space.is_mean]))
        weights = [
            np.diag(s / unit) * n[..., None, None] for s, n in zip(squares, sizes, strict=True)
        ]
    return Target(space, target.rows, moments, 0 * target.floor, weights, unit)


def check_enough_rows(information: Information) -> None:
    """Ω = A⁻¹BA⁻¹ has a rank below the number of rows, or of clusters."""
    cases = information.point.cases
    assert cases is not None
    moments = int((~information.held[: information.own]).sum())
    units = "rows" if cases.clusters is None else "clusters"
    count = len(cases.rows.ones) if cases.clusters is None else cases.clusters.max() + 1
    if count <= moments:
        raise NotComputable(
            f"Ω, the covariance matrix of the {moments} moments, is singular with {count} {units}; "
            f"it takes at least {moments + 1} {units}, and many more to be accurate"
        )


def moment_precision(information: Information, robust: bool) -> Array:
    """Ω⁻¹ over the model's moments, with zeros for those that are held."""
    if robust:
        check_enough_rows(information)
    omega = information.covariance(information.point if robust else None, information.own)
    estimated = np.ix_(*[~information.held[: information.own]] * 2)
    precision = np.zeros_like(omega)
    what = "Ω, the covariance matrix of the moments (is a 0/1 variable modelled?),"
    precision[estimated] = symmetric_inverse(omega[estimated], what)
    return precision


def _check_first_stage(saturated: SaturatedFit) -> None:
    sample = saturated.sample
    for group in sample.groups:
        unobserved = group.unobserved[: sample.modelled, : sample.modelled]
        if unobserved.any():
            first, second = (sample.names[i] for i in np.argwhere(unobserved)[0])
            gap = f"{first} and {second} are never observed together"
            if unobserved.diagonal().any():
                gap = f"{sample.names[unobserved.diagonal().argmax()]} is never observed"
            raise DataError(
                f"Two-stage estimation needs a saturated estimate of every covariance, but {gap}"
                f"{group.where}. Use missing='fiml', which does not."
            )
    if not saturated.converged:
        raise DataError(
            f"Two-stage estimation has no first stage: {saturated.failure}. Use missing='fiml', "
            "or leave out the sparsest variables."
        )
