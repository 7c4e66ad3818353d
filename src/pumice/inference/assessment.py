"""A solution's standard errors and tests, with the reasons for any that it cannot have."""

from functools import cached_property

import numpy as np

from pumice.arrays import Array, NotComputable
from pumice.estimation.solution import Solution
from pumice.inference.ingredients import Ingredients
from pumice.inference.model_tests import NAN, ModelTest, further_test, standard_test
from pumice.inference.solution_notes import solution_notes
from pumice.inference.standard_errors import analytic_kind, covariance
from pumice.options import RESIDUAL_TESTS


class Assessment:
    """Whatever cannot be computed is NaN, and its reason joins `failures` as it is met."""

    def __init__(self, solution: Solution, ingredients: type[Ingredients] = Ingredients) -> None:
        self.solution, self.method = solution, solution.method
        self.ingredients = ingredients(solution)
        self.failures: list[str] = []

    @cached_property
    def identified(self) -> bool:
        return self.ingredients.df >= 0 and not self.ingredients.undetermined.any()

    @property
    def sound(self) -> bool:
        return self.solution.converged and self.identified

    @cached_property
    def jacobian(self) -> Array:
        """(rows, q) the derivatives of the estimates by the free parameters."""
        return self.ingredients.restricted(self.solution.structure.jacobian(self.solution.implied))

    @cached_property
    def covariance(self) -> Array:
        """(q, q) of the free parameters, by formula."""
        try:
            if self.sound:
                return covariance(
                    self.ingredients, analytic_kind(self.ingredients), self.method.se_information
                )
        except NotComputable as reason:
            self.failures.append(f"There are no standard errors: {reason}.")
        return np.full((self.jacobian.shape[1],) * 2, np.nan)

    @cached_property
    def tests(self) -> dict[str, ModelTest]:
        """The standard test, and every test asked for that needs no resampling."""
        names = [name for name in self.method.tests if name != "bollen.stine"]
        found = dict.fromkeys(["standard", *names], ModelTest(df=self.ingredients.df))
        if not (self.solution.converged and self.method.tested and self.ingredients.df >= 0):
            return found
        try:
            found["standard"] = standard_test(self.ingredients)
        except NotComputable as reason:
            self.failures.append(
                f"{'The estimates stand, but t' if self.identified else 'T'}here are no tests or "
                f"fit indices: {reason}."
            )
            return found
        if not self.identified:
            return found | {"standard": found["standard"]._replace(pvalue=NAN)}
        for name in names:
            try:
                found[name] = further_test(self.ingredients, name, found["standard"])
            except NotComputable as reason:
                self.failures.append(f"The test {name} is not available: {reason}.")
        return found

    @property
    def reference_test(self) -> ModelTest:
        """The test behind the plain fit indices. ULS's own statistic has the units of the data."""
        residual = [test for name, test in self.tests.items() if name in RESIDUAL_TESTS]
        return (
            residual[0] if self.method.estimator == "uls" and residual else self.tests["standard"]
        )

    def caveats(self) -> list[str]:
        """What is wrong with the solution itself."""
        return list(solution_notes(self.ingredients, self.identified))
