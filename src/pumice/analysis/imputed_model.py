"""A model of imputed data: fitted once to the averaged statistics, or to each set and pooled."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any, cast

import numpy as np

from pumice.analysis.fitted_model import FittedModel
from pumice.arrays import Array, NotComputable
from pumice.cache import cached_property
from pumice.errors import ModelError, OptionError
from pumice.follow_up.nested import difference_test, in_order_of
from pumice.inference.imputation_error import between_shares, monte_carlo_error
from pumice.inference.ingredients import Ingredients
from pumice.inference.model_tests import TestedModel
from pumice.model.table import ParameterTable
from pumice.moments.averaged import Averaged
from pumice.moments.completed import CompletedSets, DrawnSets
from pumice.optimise.minimiser import Effort
from pumice.options import RESIDUAL_TESTS, Method
from pumice.pooling.differences import pooled_difference
from pumice.pooling.rubin import Rubin, averaged_estimates
from pumice.pooling.sets import fit_sets, set_estimators
from pumice.pooling.tests import PooledTests
from pumice.resampling.sampling_distribution import SamplingDistribution

_PRECISION = 0.1  # the Monte Carlo error, in standard errors, that the default number of sets meets


def with_enough_sets(model: Ingredients, effort: Effort) -> Ingredients:
    """The model again with more sets until it is precise, unless the user chose their number."""
    while isinstance(sets := _sets(model), DrawnSets) and not model.method.imputations:
        error = monte_carlo_error(_shares(model), sets.m)
        if error < _PRECISION:
            break
        model = on_sets(model, sets.extended(_enough(error, sets.m)), model.table, effort)
    return model


def on_sets(
    model: Ingredients, sets: CompletedSets, table: ParameterTable, effort: Effort
) -> Ingredients:
    """A table fitted by this model's estimator to the average of these sets."""
    stage = replace(cast(Averaged, model.stage), sample=sets.sample, sets=sets, table=table)
    estimator = replace(model.estimator, stage=stage)
    return Ingredients(estimator, estimator.estimate(table, effort))


class AveragedModel(FittedModel):
    """One fit, to the averaged statistics."""

    @property
    def completed(self) -> CompletedSets:
        return _sets(self.ingredients)

    def refitted(self, table: ParameterTable, sets: CompletedSets) -> "AveragedModel":
        """The same method for another model, or for other sets."""
        effort = Effort(self.method.max_iter)
        return AveragedModel(on_sets(self.ingredients, sets, table, effort), self.input_notes)

    def alike(self, other: FittedModel) -> FittedModel:
        """Other imputations would add their own noise to a difference, so it gets these."""
        mine = self.completed
        if not isinstance(other, AveragedModel) or other._combination != self._combination:
            raise ModelError("The fits cannot be compared: they differ in pool=. Give both one.")
        if (
            all(map(np.array_equal, self._last_set(), other._last_set()))
            and mine.m == other.completed.m
        ):
            return other
        if mine.seed is None or other.completed.seed is None:
            raise ModelError("The fits cannot be compared: their imputed sets differ.")
        return other.refitted(in_order_of(self, other), mine)

    def _last_set(self) -> list[Array]:
        """Its values in an order that the model's order of variables does not affect."""
        return [np.sort(each, axis=None) for each in self.completed.values(self.completed.m - 1)]

    def cautions(self) -> Iterator[str]:
        m, size = self.completed.m, self.ingredients.space.size
        inverts = self.estimator.efficient_weight or self.method.tests.keys() & set(RESIDUAL_TESTS)
        if inverts and m < 10 * size:
            yield (
                f"WLS and residual-based tests invert Ω, which {m} sets estimate too roughly for "
                f"{size} statistics, so they reject too often. Rely on a scaled test, or use some "
                f"{10 * size:,} imputations."
            )

    def advice(self) -> Iterator[str]:
        yield from super().advice()
        seed, m = self.completed.seed, self.completed.m
        start = f"The estimates rest on {m} imputations" + f" (seed {seed})" * (seed is not None)
        if np.isfinite(shares := self._between_shares()).any():
            error = monte_carlo_error(shares, m)
            more = f" About {_enough(error, m)} would bring it under {_PRECISION}."
            yield (
                f"{start}, {self._combination}. Their Monte Carlo error is at most {error:.3f} "
                f"standard errors.{more * (error >= _PRECISION)}"
            )

    @property
    def _combination(self) -> str:
        return "whose statistics were averaged"

    def _between_shares(self) -> Array:
        return _shares(self.ingredients)


class PooledModel(PooledTests, AveragedModel):
    """A fit to each set. Score tests and residuals rest on the averaged statistics."""

    def __init__(self, averaged: Ingredients, method: Method, pool: str, notes: list[str]) -> None:
        if any(unseen.any() for unseen in averaged.stage.unobserved):
            raise OptionError(
                "Some of the model's variables are never observed together, and "
                f"pool='{pool.upper()}' would fit their imputed correlation as if it were data. "
                "Use pool='moments', which leaves it out."
            )
        estimators = set_estimators(_sets(averaged), averaged.table, method)
        fits = fit_sets(estimators, averaged.estimates, Effort(method.max_iter))
        each = {k: SamplingDistribution(fit) for k, fit in enumerate(fits) if fit and fit.sound}
        self._each = {k: fit for k, fit in each.items() if not fit.notes}
        if len(self._each) < 2:
            raise ModelError(
                f"Only {len(self._each)} of the {len(fits)} imputed sets have estimates with "
                "standard errors, too few to pool. Fit one set by itself to see why."
            )
        tested = {k: TestedModel(fit.model) for k, fit in self._each.items()}
        pooled = averaged_estimates(averaged.estimates, [fit.estimates for fit in tested.values()])
        super().__init__(Ingredients(averaged.estimator, pooled), tested, pool)
        self.input_notes = notes

    @cached_property
    def distribution(self) -> Rubin:
        return Rubin(self.ingredients, sets=[*self._each.values()])

    @cached_property
    def baseline(self) -> TestedModel:
        effort = Effort(self.method.max_iter)
        only = self.estimator.reference_test, self.method.scaled_test
        fits = {k: fit.estimator.baseline(fit.estimates, effort) for k, fit in self.sets.items()}
        sets = {k: TestedModel(fit, only) for k, fit in fits.items()}
        averaged = self.ingredients.estimator.baseline(self.estimates, effort)
        pooled = averaged_estimates(averaged.estimates, [fit.estimates for fit in fits.values()])
        return PooledTests(Ingredients(averaged.estimator, pooled), sets, self.pool)

    def refitted(self, table: ParameterTable, sets: CompletedSets) -> AveragedModel:
        averaged = on_sets(self.ingredients, sets, table, Effort(self.method.max_iter))
        return PooledModel(averaged, self.method, self.pool, self.input_notes)

    def difference(
        self, fuller: FittedModel, method: str, resampling: dict[str, Any]
    ) -> tuple[float, float, list[str]]:
        if method == "bollen.stine":
            raise NotComputable("the bootstrap does not go with imputed data")

        def of_set(restricted: TestedModel, wide: TestedModel) -> float:
            return difference_test(restricted, wide, method, resampling)[0]

        return *pooled_difference(self, cast(PooledModel, fuller), of_set), []

    def cautions(self) -> Iterator[str]:
        m, improper = self.completed.m, sum(each.estimates.improper for each in self.sets.values())
        if failed := m - len(self.sets):
            yield (
                f"{failed} of {m} imputed sets gave no estimates or standard errors and were left "
                "out. Sets do not fail at random, so the results may be biased."
            )
        if improper:
            yield (
                f"{improper} of {m} imputed sets were inadmissible (a negative variance, or "
                "correlations beyond 1). They were kept."
            )

    @property
    def _combination(self) -> str:
        return f"pooled by Rubin's rules with the {self.pool.upper()} test"

    def _between_shares(self) -> Array:
        return self.distribution.between_shares(self.table.with_definitions)


def _enough(error: float, m: int) -> int:
    """The number of sets, in tens, at which the Monte Carlo error of m would be small enough."""
    return 10 * int(np.ceil((m + 1) * (error / _PRECISION) ** 2 / 10))


def _sets(model: Ingredients) -> CompletedSets:
    return cast(Averaged, model.stage).sets


def _shares(model: Ingredients) -> Array:
    with suppress(NotComputable):
        if model.sound:
            return between_shares(model)
    return np.full(1, np.nan)
