"""Rubin's rules: the sampling distribution of estimates that are averaged over m sets."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy import special

from pumice.arrays import Array
from pumice.cache import cached_property
from pumice.errors import Noted
from pumice.inference.derived import Derived
from pumice.inference.intervals import Inferred
from pumice.model.origins import conditioned
from pumice.model.structure import Structure
from pumice.optimise.estimates import Estimates
from pumice.optimise.objective import ModelObjective
from pumice.resampling.sampling_distribution import SamplingDistribution
from pumice.rotation.solutions import along_rotation, unconditional_slopes


@dataclass(frozen=True)
class _Averages(Estimates):
    mean: Array = field(kw_only=True)

    @cached_property
    def values(self) -> Array:
        return self.mean


def averaged_estimates(guide: Estimates, sets: list[Estimates]) -> Estimates:
    """The sets' mean values, as estimates of the guide's discrepancy."""
    old, mean = guide.structure, np.mean([each.values for each in sets], axis=0)
    mean = np.where(np.ptp([each.values for each in sets], axis=0) == 0, sets[0].values, mean)
    structure = Structure.around(old.table, mean, old.scales, old.centres, old.shear)
    structure = conditioned(
        along_rotation(replace(structure, anchored=np.zeros_like(old.anchored)))
    )
    objective, point = ModelObjective(structure, guide.discrepancy), np.zeros(structure.size)
    iterations = max(each.iterations for each in sets)
    outcome = point, float(objective(point).value), True, iterations
    return _Averages(
        objective,
        *outcome,
        local=guide.local,
        starts=guide.starts,
        rotations=guide.rotations,
        mean=mean,
    )


@dataclass(frozen=True)
class Rubin(SamplingDistribution):
    """The covariance is W + (1 + 1/m)B, and a t has Barnard and Rubin's (1999) df."""

    sets: list[SamplingDistribution] = field(kw_only=True)

    @cached_property
    def jacobian(self) -> Array:
        """A rotation's conditions are curved, so the sets' estimates leave their tangent space."""
        if self.structure.table.exploratory:
            return unconditional_slopes(self.structure)
        return super().jacobian

    def infer(
        self, derived: Derived, level: float = 0.95, boot_ci_type: str | None = None
    ) -> Inferred:
        found = super().infer(derived, level, boot_ci_type)
        df = self._degrees_of_freedom(self.between_shares(derived))
        margin = np.where(found.se == 0, 0, special.stdtrit(df, (1 + level) / 2) * found.se)
        pvalue = 2 * special.stdtr(df, -np.abs(found.z))
        return found._replace(
            pvalue=pvalue, ci_lower=found.est - margin, ci_upper=found.est + margin
        )

    def further_columns(self, fmi: bool) -> dict[str, Array]:
        shares = self.between_shares(self.structure.table.with_definitions)
        df = self._degrees_of_freedom(shares)
        return {"df": df} | ({"fmi": shares + 2 * (1 - shares) / (df + 3)} if fmi else {})

    @np.errstate(all="ignore")
    def between_shares(self, derived: Derived) -> Array:
        """(1 + 1/m)B over the total variance; NaN for what does not vary."""
        _, slopes = derived(self.values, self.jacobian)
        return np.vecdot(slopes @ self._between, slopes) / np.vecdot(
            slopes @ self.covariance, slopes
        )

    def joint_pvalue(self, stat: float, slopes: Array) -> float:
        """That of D1, with the mean increase of variance (Li, Raghunathan and Rubin, 1991)."""
        slopes, m, k = slopes @ self.jacobian, len(self.sets), len(slopes)
        between = slopes @ self._between @ slopes.T
        within = slopes @ self.covariance @ slopes.T - between
        increase, t = max(np.linalg.solve(within, between).trace() / k, 1e-5), k * (m - 1)
        below = 4 + (t - 4) * (1 + (1 - 2 / t) / increase) ** 2
        below = below if t > 4 else t * (1 + 1 / k) * (1 + 1 / increase) ** 2 / 2
        return float(special.fdtrc(k, below, stat / k))

    def joint_covariance(self, slopes: Array) -> Array:
        """D1 takes B as proportional to W, since m sets say little about its k² elements."""
        slopes = slopes @ self.jacobian
        between = slopes @ self._between @ slopes.T
        within = slopes @ self.covariance @ slopes.T - between
        return within * (1 + np.linalg.solve(within, between).trace() / len(slopes))

    def _degrees_of_freedom(self, shares: Array) -> Array:
        complete = max(self.model.sample.nobs - self.structure.size, 1)
        observed = (complete + 1) / (complete + 3) * complete * (1 - shares)
        return 1 / (shares**2 / (len(self.sets) - 1) + 1 / observed)

    @cached_property
    def _to_parameters(self) -> Array:
        """(k, rows) from changes of the free rows to those of the parameters."""
        weights = self.structure.table.free / self.structure.units
        return np.linalg.pinv(self.jacobian * weights[:, None]) * weights

    @cached_property
    def _between(self) -> Array:
        m, values = len(self.sets), np.array([each.values for each in self.sets])
        steps = (values - self.values) @ self._to_parameters.T
        return (1 + 1 / m) * steps.T @ steps / (m - 1)

    @cached_property
    def _covariance(self) -> Noted[Array]:
        slopes = [self._to_parameters @ each.jacobian for each in self.sets]
        within = [x @ each.covariance @ x.T for x, each in zip(slopes, self.sets, strict=True)]
        return Noted(np.mean(within, axis=0) + self._between)
