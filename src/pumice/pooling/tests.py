"""The tests of a model that was fitted to each set."""

import numpy as np

from pumice.arrays import Array, outer
from pumice.cache import cached_property
from pumice.data.sample import Group
from pumice.estimators.normal_discrepancy import NormalDiscrepancy, ml_statistic
from pumice.inference import pooled_tests
from pumice.inference.ingredients import Ingredients
from pumice.inference.model_tests import NAN, ModelTest, TestedModel, chi_square_tail
from pumice.model.paths import Moments
from pumice.optimise.climbing import climb
from pumice.optimise.minimiser import Effort
from pumice.optimise.objective import ModelObjective
from pumice.options import SCALED_TESTS


class PooledTests(TestedModel):
    """``ingredients`` are at the pooled estimates, and ``sets`` has the fits by their numbers."""

    def __init__(self, ingredients: Ingredients, sets: dict[int, TestedModel], pool: str) -> None:
        self.ingredients, self.sets, self.pool = ingredients, sets, pool
        self.estimates, self.table = ingredients.estimates, ingredients.table
        first = next(iter(sets.values()))
        self.estimator, self.method = first.estimator, first.method
        self.sample = ingredients.sample
        self.tests = {name: self._pooled(name) for name in first.tests}
        notes = dict.fromkeys(note for each in sets.values() for note in each.test_notes)
        self.test_notes = [f"In some imputed sets: {note}" for note in notes][:3]

    @property
    def logliks(self) -> None:
        return None

    @property
    def group_statistics(self) -> Array:
        return np.empty(0)

    def combined(self, statistics: Array, df: float, common: float) -> ModelTest:
        """The test of the sets' statistics, given the `common` one where the rule needs it."""
        if self.pool == "d2":
            return pooled_tests.d2(statistics, df)
        return (pooled_tests.d3 if self.pool == "d3" else pooled_tests.d4)(statistics, common, df)

    @cached_property
    def common(self) -> float:
        """The likelihood ratio when all sets share their estimates: pooled (D3), or fitted (D4)."""
        if self.pool == "d2":
            return NAN
        stages = [each.estimator.stage for each in self.sets.values()]
        by_group, sizes = [*zip(*(stage.moments for stage in stages), strict=True)], stages[0].sizes
        groups = zip(*(stage.sample.groups for stage in stages), strict=True)
        whole = [_stacked_moments(*each) for each in zip(by_group, groups, strict=True)]
        if self.pool == "d3":
            averages = [Moments(*map(_mean, zip(*moments, strict=True))) for moments in by_group]
            return ml_statistic(whole, self.estimates.moments, sizes) - ml_statistic(
                whole, averages, sizes
            )
        stacked = NormalDiscrepancy.of_moments(self.sample.space.of_model, whole, sizes)
        structure = self.estimates.here.with_predictors(whole)
        found = climb(ModelObjective(structure, stacked), np.zeros(structure.size), Effort())
        return float(2 * (found.value - stacked.floor.sum())) if found.converged else NAN

    def _pooled(self, name: str) -> ModelTest:
        """A scaled likelihood ratio is the pooled one with the sets' mean correction."""
        stat, df, _, factor, shift = np.array(
            [each.tests[name][:5] for each in self.sets.values()]
        ).T
        df = float(df.mean())
        if not np.isfinite(stat).all():
            return ModelTest(df=df)
        if name == "standard":
            test = self.combined(stat, int(df), self.common)
            return test if self.estimator.chi_square else test._replace(pvalue=NAN)
        if name not in SCALED_TESTS or not df:
            return pooled_tests.d2(stat, df)._replace(trace=0.0)
        trace = float(np.mean([each.tests[name].trace for each in self.sets.values()]))
        corrections = {"scaling_factor": factor.mean(), "shift": shift.mean(), "trace": trace}
        if self.pool == "d2" or self.method.statistic != "standard":
            return pooled_tests.d2(stat, df)._replace(**corrections)
        scaled = self._pooled("standard").stat / factor.mean() + np.nan_to_num(shift.mean())
        return ModelTest(scaled, df, chi_square_tail(scaled, df))._replace(**corrections)


def _mean(arrays: tuple[Array, ...]) -> Array:
    return np.mean(arrays, axis=0)


def _stacked_moments(sets: tuple[Moments, ...], groups: tuple[Group, ...]) -> Moments:
    """Those of all the sets' rows together. Without a mean structure each set has its centre."""
    means, covs = map(np.array, zip(*sets, strict=True))
    places = means + [(group.centre - groups[0].centre) / group.scale for group in groups]
    gaps = places - places.mean(axis=0)
    return Moments(means.mean(axis=0), (covs + outer(gaps, gaps)).mean(axis=0))
