"""The sampling distribution of the estimates, by a formula or by the bootstrap."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from pumice.arrays import Array, NotComputable, outer, symmetric_power
from pumice.cache import cached_property
from pumice.errors import Noted, OptionError
from pumice.inference.derived import Derived
from pumice.inference.imputation_error import between_shares
from pumice.inference.ingredients import Ingredients
from pumice.inference.intervals import BOOTSTRAP_INTERVALS, Inferred, by_delta_method, from_draws
from pumice.inference.model_tests import chi_square_tail
from pumice.inference.settled import Settled
from pumice.inference.standard_errors import covariance
from pumice.model.structure import Structure
from pumice.options import check_level, choose
from pumice.resampling.bootstrap import bootstrap, draw_notes, jackknife
from pumice.resampling.refitting import Draws, Refitter
from pumice.runtime import warn


@dataclass(frozen=True)
class SamplingDistribution:
    """It gives any function of the estimates its errors. ``draws`` were made by ``refitter``."""

    model: Ingredients
    draws: Draws | None = None
    refitter: Refitter | None = None

    @classmethod
    def of(cls, model: Ingredients, seed: int) -> "SamplingDistribution":
        if model.method.se != "bootstrap":
            return cls(Settled.where_possible(model))
        if not model.sound:
            return cls(model)
        refitter = Refitter.of(model.estimator, model.estimates)
        return cls(model, bootstrap([refitter], model.method, seed)[0], refitter)

    def through(self, model: Ingredients) -> "SamplingDistribution":
        """The same for the model written another way."""
        return self if model is self.model else replace(self, model=model)

    @property
    def structure(self) -> Structure:
        return self.model.structure

    @property
    def values(self) -> Array:
        return self.model.estimates.values

    @property
    def notes(self) -> list[str]:
        if self.draws is None:
            return list(self._covariance.notes)
        return draw_notes("bootstrap", self.draws.failed, self.draws.improper, self.draws.faults)

    @cached_property
    def jacobian(self) -> Array:
        """(rows, k) the derivatives of the estimates: by the parameters, then any stationary."""
        own, stationary = self.model.value_slopes, self.model.estimates.stationary
        return own if stationary is None else np.hstack([own, stationary])

    @property
    def covariance(self) -> Array:
        """(k, k) of those; NaN unless the standard errors come from a formula."""
        return self._covariance.value

    @cached_property
    def _covariance(self) -> Noted[Array]:
        method, notes = self.model.method, []
        try:
            if method.se not in ("none", "bootstrap") and self.model.sound:
                found = covariance(self.model, method.formula, method.se_information)
                stationary = self.model.estimates.stationary
                extra = 0 if stationary is None else stationary.shape[1]
                return Noted(block_diag(np.asarray(found), np.eye(extra)) if extra else found)
        except NotComputable as reason:
            notes = [f"There are no standard errors: {reason}."]
        return Noted(self.jacobian.T @ self.jacobian * np.nan, notes)

    @cached_property
    def value_covariance(self) -> Array:
        """(rows, rows) of the estimates."""
        if self.draws is not None and (~self.draws.failed).sum() > 1:
            return np.atleast_2d(np.cov(self._usable(self.draws), rowvar=False))
        return np.asarray(self.jacobian @ self.covariance @ self.jacobian.T)

    def least_pvalue(self, boot_ci_type: str | None = None) -> float:
        """Percentiles of n draws cannot show a two-sided p under 2 / (n + 1)."""
        if self.draws is None or self.interval_kind(boot_ci_type) == "norm":
            return 0.0
        return 2 / (int((~self.draws.failed).sum()) + 1)

    def interval_kind(self, boot_ci_type: str | None) -> str:
        if boot_ci_type is None:
            return "perc"
        if self.model.method.se != "bootstrap":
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

    def covariance_of(self, derived: Derived, which: slice) -> Array:
        """That of some of the quantities, by the delta method or over the draws."""
        est, slopes = (each[which] for each in derived(self.values, self.jacobian))
        if self.draws is None:
            return np.asarray(slopes @ self.covariance @ slopes.T)
        drawn = derived(self._usable(self.draws), None)[0][:, which]
        _warn_of_undefined(est, drawn)
        return pd.DataFrame(np.where(np.isfinite(drawn), drawn, np.nan)).cov().to_numpy()

    def further_columns(self, fmi: bool) -> dict[str, Array]:
        """What imputations tell of the rows and the defined parameters, beside `infer`."""
        return (
            {"fmi": between_shares(self.model)}
            if fmi and self.model.stage.noise and self.model.sound
            else {}
        )

    def joint_covariance(self, slopes: Array) -> Array:
        """(k, k) for a Wald test of quantities with these derivatives (k, rows)."""
        return slopes @ self.value_covariance @ slopes.T

    def joint_pvalue(self, stat: float, slopes: Array) -> float:
        return chi_square_tail(stat, len(slopes))

    def simulate(self, derived: Derived, draws: int, seed: int | None, level: float) -> Inferred:
        """Percentile intervals over normal draws of the estimates (Preacher and Selig, 2012)."""
        if not np.isfinite(self.value_covariance).all():
            raise NotComputable("the fit has no standard errors")
        units = self.structure.units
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
                f"of {len(drawn):,} draws. Their standard errors and intervals rest on the other "
                "draws."
            ]
        )
