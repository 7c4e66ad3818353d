"""The uncertainty of any function of the estimates, by the fit's own kind of standard error."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag

from pumice.arrays import Array, NotComputable, outer, symmetric_power
from pumice.errors import OptionError
from pumice.estimation.resampling import Draws, Refitter, jackknife
from pumice.inference.assessment import Assessment
from pumice.inference.derived import Derived
from pumice.inference.intervals import BOOTSTRAP_INTERVALS, Inferred, by_delta_method, from_draws
from pumice.options import check_level, choose
from pumice.runtime import warn


@dataclass(frozen=True)
class Uncertainty:
    """``draws`` are those of the bootstrap, made by ``refitter``."""

    assessment: Assessment
    draws: Draws | None = None
    refitter: Refitter | None = None

    @property
    def values(self) -> Array:
        return self.assessment.solution.values

    @cached_property
    def jacobian(self) -> Array:
        """(rows, k) the derivatives of the estimates: by the parameters, then any stationary."""
        own, stationary = self.assessment.jacobian, self.assessment.solution.stationary
        return own if stationary is None else np.hstack([own, stationary])

    @cached_property
    def covariance(self) -> Array:
        """(k, k) of those; NaN unless the standard errors come from a formula."""
        size, fit = self.jacobian.shape[1], self.assessment
        if fit.method.se in ("none", "bootstrap"):
            return np.full((size, size), np.nan)
        extra = size - len(fit.covariance)
        return block_diag(fit.covariance, np.eye(extra)) if extra else fit.covariance

    @cached_property
    def value_covariance(self) -> Array:
        """(rows, rows) of the estimates."""
        if self.draws is not None and (~self.draws.failed).sum() > 1:
            return np.atleast_2d(np.cov(self._usable(self.draws), rowvar=False))
        return self.jacobian @ self.covariance @ self.jacobian.T

    def interval_kind(self, boot_ci_type: str | None) -> str:
        if boot_ci_type is None:
            return "perc"
        if self.assessment.method.se != "bootstrap":
            raise OptionError("boot_ci_type needs a fit with se='bootstrap'.")
        aliases = {
            "percentile": "perc",
            "normal": "norm",
            "bc": "bca.simple",
            "bias.corrected": "bca.simple",
        }
        return choose("boot_ci_type", boot_ci_type, BOOTSTRAP_INTERVALS, **aliases)

    def infer(
        self, derived: Derived, level: float = 0.95, boot_ci_type: str | None = None
    ) -> Inferred:
        """Estimates, errors, tests and intervals of the quantities."""
        level, kind = check_level(level), self.interval_kind(boot_ci_type)
        est, slopes = derived(self.values, self.jacobian)
        if self.draws is None:
            return by_delta_method(est, slopes, self.covariance, level)
        # What no free parameter moves is constant, though fixed predictors vary over the draws.
        drawn = np.where(
            slopes.any(axis=1) | self._defined(est), derived(self._usable(self.draws), None)[0], est
        )
        _warn_of_undefined(est, drawn)
        left_out = derived(self._usable(self._jackknife), None)[0] if kind == "bca" else None
        return from_draws(est, drawn, level, kind, left_out)

    def simulate(self, derived: Derived, draws: int, seed: int | None, level: float) -> Inferred:
        """Percentile intervals over normal draws of the estimates (Preacher and Selig, 2012)."""
        if not np.isfinite(self.value_covariance).all():
            raise NotComputable("the fit has no standard errors")
        units = self.assessment.solution.structure.units
        root = units[:, None] * symmetric_power(self.value_covariance / outer(units, units), 0.5)
        random, sizes = np.random.default_rng(seed), np.diff([*range(0, draws, 2000), draws])
        batches = (
            self.values + random.standard_normal((size, len(root))) @ root.T for size in sizes
        )
        drawn = np.vstack([derived(batch, None)[0] for batch in batches])
        _warn_of_undefined(est := derived(self.values, None)[0], drawn)
        return from_draws(est, drawn, check_level(level), "perc")

    def _defined(self, est: Array) -> Array:
        return np.arange(len(est)) >= len(self.values)

    @cached_property
    def _jackknife(self) -> Draws:
        assert self.refitter is not None
        return jackknife(self.refitter)

    def _usable(self, draws: Draws) -> Array:
        return draws.values[~draws.failed, : len(self.values)]


def _warn_of_undefined(est: Array, drawn: Array) -> None:
    lost = (~np.isfinite(drawn)).sum(axis=0) * np.isfinite(est)
    if lost.any():
        warn(
            [
                f"{np.count_nonzero(lost)} of the quantities have no value in up to {lost.max():,} "
                f"of {len(drawn):,} draws. Their errors and intervals rest on the other draws."
            ]
        )
