"""A fitted two-level model, with its fit at each level and its notes."""

from collections.abc import Iterator
from copy import copy
from typing import Any

import numpy as np

from pumice.analysis.fitted_model import FittedModel
from pumice.arrays import NotComputable
from pumice.cache import cached_method
from pumice.data.levels import is_between
from pumice.errors import Noted, listing
from pumice.estimators.independence import baseline_table
from pumice.estimators.two_level import likelihoods
from pumice.follow_up.nested import NO_FACTOR_AT_BOUNDARY, difference_test
from pumice.inference.fit_measures import fit_measures
from pumice.inference.ingredients import Ingredients
from pumice.inference.model_tests import TestedModel
from pumice.likelihood.boundary import PATH
from pumice.model.saturating import saturated_at
from pumice.moments.level_moments import LevelMoments
from pumice.optimise.minimiser import Effort
from pumice.syntax.statements import level_of, plain

_NEGATIVE = -1e-7  # in standard units


class TwoLevelModel(FittedModel):
    @property
    def stage(self) -> LevelMoments:
        stage = self.ingredients.stage
        assert isinstance(stage, LevelMoments)
        return stage

    @cached_method
    def measures_at(self, level: int) -> Noted[dict[str, float]]:
        """The model and its baseline have the other level saturated (Ryu and West, 2009)."""
        effort, other, groups = Effort(self.method.max_iter), 3 - level, self.sample.groups
        unobserved = [group.unobserved for group in groups]
        table, notes = saturated_at(self.table, other, unobserved)
        model = TestedModel(self.estimator.for_model(table).fit(table, effort))
        null, _ = saturated_at(baseline_table(self.table, self.sample), other, unobserved)
        baseline = Ingredients(model.estimator, model.estimator.estimate(null, effort))
        units = self.sample.nobs if level == 1 else sum(group.clusters for group in groups)
        found, more = fit_measures(model, TestedModel(baseline), units)
        found["srmr"] = found[("srmr_within", "srmr_between")[level - 1]]
        notes = [*notes, *more, *model.test_notes]
        if not model.ingredients.sound:
            fault = "is not identified" if model.estimates.converged else "did not converge"
            notes.append(
                f"With level {other} saturated the model {fault}, so it has no fit measures."
            )
        elif not baseline.estimates.converged:
            notes.append(
                f"With level {other} saturated the baseline model did not converge, so there is "
                "no CFI or TLI."
            )
        return Noted(found, notes)

    def difference(
        self, fuller: FittedModel, method: str, resampling: dict[str, Any]
    ) -> tuple[float, float, list[str]]:
        """Both against one saturated fit, since at the boundary each may have widened its own."""
        assert isinstance(fuller, TwoLevelModel)
        narrow, wide = (each._against(fuller, method) for each in (self, fuller))
        gap = self.ingredients.df - fuller.ingredients.df
        if gap and fuller._at_boundary:
            # The barrier costs the fuller model up to its last weight for each direction it holds.
            cost = 2 * PATH[-1] * fuller.stage.space.between.sum() * self.table.groups
            if abs(narrow.tests["standard"].stat - wide.tests["standard"].stat) < cost:
                return 0.0, 1.0, []
            if gap == 1 and method == "satorra.bentler.2001" and not self._at_boundary:
                raise NotComputable(NO_FACTOR_AT_BOUNDARY)
        return difference_test(narrow, wide, method, resampling)

    def _against(self, other: "TwoLevelModel", method: str) -> TestedModel:
        """With the other's saturated likelihood, and no saturated trace, since that cancels."""
        same, test = copy(self), self.tests["standard"]
        stat = test.stat + 2 * (other._saturated_loglik - self._saturated_loglik)
        same.tests = self.tests | {"standard": test._replace(stat=stat)}
        if (name := self.method.scaled_test) and method == "satorra.bentler.2001":
            trace = -self.ingredients.score_trace(self.method.tests[name])
            same.tests[name] = self.tests[name]._replace(trace=trace)
        return same

    @property
    def _at_boundary(self) -> bool:
        return any(each.barrier for each in likelihoods(self.estimates))

    def cautions(self) -> Iterator[str]:
        if not self.estimates.converged:
            return
        if self._at_boundary:
            yield (
                "A variance between clusters is estimated at zero: below zero the likelihood has "
                "no maximum, so the between covariance matrix is held positive semidefinite. "
                "Standard errors take that boundary as known. Consider fixing that variance at 0."
            )
        elif self.estimates.improper and self._improper_between():
            yield (
                "A negative variance between clusters is common when the true one is near zero. To "
                "hold it at zero, fix it at level 2 as in y ~~ 0*y, or give bounds='pos.var'."
            )
        variables = self.table.variables
        alone = [n for n in variables.observed if level_of(n) == 1 and n not in variables.split]
        if alone and self.method.se_information.kind == "expected":
            yield (
                f"Expected information assumes that {listing(alone)} does not differ between "
                "clusters, and else gives standard errors that are too small. Leave it out."
            )
        if self.stage.bounded and self.method.tested:
            yield (
                "The saturated model has no maximum with negative variances between clusters, so "
                "it is held at zero there, or as far below as the model goes. The chi-square then "
                "tends to be too small."
            )

    def advice(self) -> Iterator[str]:
        names = self.table.variables.observed
        flat = {
            plain(name): None
            for moments in self.stage.own_moments * (not self.stage.failure)
            for name, variance in zip(names, moments.cov.diagonal(), strict=True)
            if level_of(name) == 2 and variance <= 0
        }
        if flat:
            yield (
                f"The saturated variance of {listing(flat)} between clusters is not positive, so "
                "it has no correlations there, and SRMR has no value at level 2."
            )

    def _improper_between(self) -> bool:
        upper = np.flatnonzero(is_between(self.table.variables.all))
        size = len(self.table.variables.all)
        blocks = (each.matrix[np.ix_(upper, size + upper)] for each in self.estimates.implied)
        return any(np.linalg.eigvalsh(block)[0] < _NEGATIVE for block in blocks)

    @property
    def _saturated_loglik(self) -> float:
        return sum(float(each.loglik) for each in self.stage.saturated)
