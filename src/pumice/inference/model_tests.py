"""Tests of a model against the saturated one: plain, corrected and residual-based."""

from collections.abc import Container
from typing import NamedTuple

import numpy as np
from scipy import special

from pumice.arrays import Array, NotComputable, trace_of_product
from pumice.cache import cached_property
from pumice.cores import product
from pumice.errors import Noted
from pumice.inference.eigenvalue_tests import eigenvalue_test
from pumice.inference.ingredients import Ingredients
from pumice.inference.mlr import mlr_traces
from pumice.inference.residual_test import residual_statistic
from pumice.options import RESIDUAL_TESTS, InformationChoice, eigenvalue_rule

NAN = float("nan")


class ModelTest(NamedTuple):
    """A test. A scaled statistic is T / scaling_factor + shift."""

    stat: float = NAN
    df: float = NAN
    pvalue: float = NAN
    scaling_factor: float = NAN
    shift: float = NAN
    trace: float = NAN  # tr(UΩ), the expected value of T
    traces: tuple[float, float] = (NAN, NAN)  # tr(A⁻¹B) of the model and of the saturated model


def chi_square_tail(stat: float, df: float) -> float:
    return float(special.chdtrc(df, max(stat, 0))) if df > 0 else NAN


class TestedModel:
    """A model with its tests, or ``only`` some. What cannot be computed is NaN, with a note."""

    def __init__(self, ingredients: Ingredients, only: Container[str | None] | None = None) -> None:
        self.ingredients = ingredients
        self.estimates = ingredients.estimates
        self.table = ingredients.table
        self.estimator = ingredients.estimator
        self.method = ingredients.method
        self.sample = ingredients.sample
        wanted = (n for n in self.method.tests if not only or n in only or n == "rls")
        names = [name for name in wanted if name != "bollen.stine"]
        self.tests, self.test_notes = _tests(ingredients, names)

    @property
    def logliks(self) -> tuple[float, float] | None:
        return self.estimator.logliks(self.ingredients)

    @cached_property
    def ml_misfit(self) -> tuple[float, float]:
        return self.estimator.ml_misfit(self.ingredients)

    @property
    def group_statistics(self) -> Array:
        """Each group's share of the standard statistic; empty if it has no such shares."""
        return self.estimates.statistics

    @property
    def has_statistic(self) -> bool:
        return bool(np.isfinite(self.tests["standard"].stat))

    @property
    def reference_test(self) -> ModelTest:
        """The test behind the plain fit indices."""
        return self.tests[self.estimator.reference_test]


def _tests(model: Ingredients, names: list[str]) -> Noted[dict[str, ModelTest]]:
    found, notes = dict.fromkeys(["standard", *names], ModelTest(df=model.df)), []
    if not (model.estimates.converged and model.method.tested and model.df >= 0):
        return Noted(found)
    if failure := model.stage.failure:
        start = "The estimates stand, but there" if model.identified else "There"
        return Noted(found, [f"{start} are no tests or fit indices: {failure}."])
    stat = model.estimates.statistic  # the likelihood ratio, or N times the minimum
    stat = 0.0 if model.df == 0 and stat < 1e-6 * model.estimates.discrepancy.unit else stat
    referable = model.estimator.chi_square and model.identified
    found["standard"] = ModelTest(stat, model.df, chi_square_tail(stat, model.df * referable))
    for name in names if model.identified else ():
        try:
            found[name] = further_test(model, name, found[model.method.statistic])
        except NotComputable as reason:
            notes.append(f"The test {name} is not available: {reason}.")
    return Noted(found, notes)


def further_test(ingredients: Ingredients, name: str, plain: ModelTest) -> ModelTest:
    """Any test but the standard one, by its name. Corrections are made to the ``plain`` one."""
    choice, estimator, df = ingredients.method.tests[name], ingredients.estimator, plain.df
    if name in RESIDUAL_TESTS:
        stat = residual_statistic(ingredients, robust=name.endswith("adf")) if df else 0.0
        return ModelTest(stat, df, chi_square_tail(stat, df))
    if name == "rls":
        stat = max(estimator.rls(ingredients), 0.0) if df else 0.0
        return ModelTest(stat, df, NAN if estimator.uncorrected else chi_square_tail(stat, df))
    if not df and (name == "scaled.score" or eigenvalue_rule(name)):
        return ModelTest(plain.stat, df, trace=0.0)
    if name == "scaled.score":
        stat, trace = estimator.scaled_score(ingredients)
        return scaled_test(name, max(stat, 0), df, trace, NAN)
    if np.isnan(plain.stat):
        return plain
    if eigenvalue_rule(name):
        eigenvalues = ingredients.eigenvalues(choice)
        stat, pvalue = eigenvalue_test(name, plain.stat, eigenvalues)
        return ModelTest(stat, df, pvalue, trace=float(eigenvalues.sum()))
    return _corrected_test(ingredients, name, plain.stat, df)


def _corrected_test(ingredients: Ingredients, name: str, stat: float, df: float) -> ModelTest:
    choice = ingredients.method.tests[name]
    traces, second = (NAN, NAN), NAN
    if name == "yuan.bentler.mplus":
        traces = mlr_traces(ingredients, choice)
        trace = traces[1] - traces[0]
    elif df:
        trace, second = omega_traces(
            ingredients, choice, name in ("scaled.shifted", "mean.var.adjusted")
        )
    if not df:
        return ModelTest(stat, df, trace=0.0, traces=traces)
    return scaled_test(name, stat, df, trace, second)._replace(traces=traces)


def scaled_test(name: str, stat: float, df: float, trace: float, second: float) -> ModelTest:
    """A statistic corrected by tr(UΩ) and, in the second-order forms, by tr(UΩUΩ)."""
    factor, shift = trace / df, NAN
    if not factor > 0:
        raise NotComputable(
            f"its scaling factor is not positive ({factor:.3g}), which happens in small "
            "samples and badly fitting models; at one level, try test='yuan.bentler' with "
            "h1_information='unstructured'"
        )
    if name == "scaled.shifted":  # Asparouhov and Muthén (2010)
        factor = float(np.sqrt(second / df))
        shift = df - trace / factor
    elif name == "mean.var.adjusted":  # Satterthwaite
        factor, df = second / trace, trace**2 / second
    stat = stat / factor + (0.0 if np.isnan(shift) else shift)
    return ModelTest(stat, df, chi_square_tail(stat, df), factor, shift, trace)


def omega_traces(
    ingredients: Ingredients, choice: InformationChoice, squared: bool
) -> tuple[float, float]:
    """tr(UΩ) and, if asked for, tr(UΩUΩ) (Savalei and Rosseel, equations 37 and 38).

    U is block diagonal but for a part of low rank, so the groups are never joined in one matrix.
    """
    omegas, inverse = ingredients.tested_omegas(), ingredients.bread_inverse(choice)
    first, second, meats, crossings = 0.0, 0.0, [], []
    for (weight, pull), omega in zip(ingredients.residual_weights(choice), omegas, strict=True):
        spread = product(pull.T, omega).T
        traces = weight.traces(omega, squared)
        first, second = first + traces[0], second + traces[1]
        meats.append(product(pull.T, spread))
        crossings += [weight.project(spread)] if squared else []
    explained = inverse @ ingredients.total(meats)
    if squared:
        second -= 2 * trace_of_product(inverse, ingredients.total(crossings))
        second += trace_of_product(explained, explained) - _inflation(ingredients, choice)
    return first - float(explained.trace()), second


def _inflation(model: Ingredients, choice: InformationChoice) -> float:
    """What the noise of m imputations adds to tr(UΩUΩ), beyond its unbiased estimate.

    For a Wishart B on ν degrees of freedom, that is ν²(tr(UBUB) − tr(UB)²/ν) / ((ν − 1)(ν + 2)).
    """
    total, noise = 0.0, model.stage.noise
    parts = model.residual_weights(choice) if noise else []
    for (weight, pull), used, draws in zip(parts, model.columns, noise, strict=False):
        pulled, nu = pull.T @ draws, draws.shape[1] - 1
        form = (
            weight.project(draws)
            - pulled.T @ model.bread_inverse(choice)[np.ix_(used, used)] @ pulled
        )
        squares = trace_of_product(form, form)
        if nu > 1:
            total += squares - nu**2 * (squares - form.trace() ** 2 / nu) / ((nu - 1) * (nu + 2))
    return total
