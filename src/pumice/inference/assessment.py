"""A solution's standard errors and tests, with the reasons for any that it cannot have."""

from functools import cached_property

import numpy as np

from pumice.arrays import Array, NotComputable
from pumice.errors import listing
from pumice.estimation.admissibility import improper_notes
from pumice.estimation.solution import Solution
from pumice.inference.ingredients import Ingredients
from pumice.inference.model_tests import NAN, ModelTest, further_test, standard_test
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
                f"The estimates stand, but there are no tests or fit indices: {reason}."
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
        solution, notes = self.solution, []
        table, groups = solution.table, solution.saturated.sample.groups
        if not solution.converged:
            notes.append(
                f"The model did not converge after {solution.iterations} iterations, from several "
                "starts. These are not estimates, and there are no standard errors or tests. Look "
                "for values that run away, simplify the model, or raise max_iter."
            )
        clusters = [g.cases.clusters for g in groups if g.cases and g.cases.clusters is not None]
        count = sum(codes.max() + 1 for codes in clusters)
        if clusters and count <= solution.structure.size:
            notes.append(
                f"There are only {count} clusters for {solution.structure.size} parameters, so "
                "the standard errors and tests cannot be trusted. For a few groups use group=."
            )
        if solution.local:
            notes.append(
                "This is a local optimum: from another start the fit kept improving while some "
                "values ran away. The model is poorly determined by these data."
            )
        if not self.identified:
            notes.append(self._unidentified())
        if solution.converged and solution.improper:
            for implied, group in zip(solution.implied, groups, strict=True):
                notes += improper_notes(implied, table.variables.all, group.where)
        if not self.sound and self._far_from_zero():
            notes.append(
                "A predictor or time score lies hundreds of standard deviations from zero, which "
                "can cause this by rounding alone. Centre it, and fit again."
            )
        constraints = solution.structure.constraints
        if constraints and solution.converged:
            bounds = [
                c
                for c, on in zip(constraints, self.ingredients.binding, strict=True)
                if on and c.op != "=="
            ]
            if bounds:
                notes.append(
                    f"The estimates lie on the boundary {listing(bounds)}. Standard errors take "
                    "it as an equality, the degrees of freedom do not, and p-values are "
                    "approximate."
                )
        return notes

    def _far_from_zero(self) -> bool:
        structure, table = self.solution.structure, self.solution.table
        p, regressors = structure.centres.shape[1], table.variables.regressors
        far = np.abs(structure.centres / structure.scales[:, :p]).max(axis=0) > 200
        predictors = any(
            far[i] for i, name in enumerate(table.variables.observed) if name in regressors
        )
        return predictors or any(row.op == "=~" and abs(row.fixed or 0) > 200 for row in table.rows)

    def _unidentified(self) -> str:
        rows, groups = self.solution.table.rows, self.solution.saturated.sample.groups
        involved = [
            row for row, unknown in zip(rows, self.ingredients.undetermined, strict=True) if unknown
        ]
        names = [f"{row.lhs}{row.op}{row.rhs}{groups[row.group].where}" for row in involved]
        surplus = (
            f" It has {self.ingredients.df} degrees of freedom." if self.ingredients.df < 0 else ""
        )
        return (
            f"The model is not identified: other values of {listing(names, 20)} fit just as well."
            f"{surplus} There are no standard errors or tests. Fix or constrain some of them, and "
            "check that every factor has a scale."
        )
