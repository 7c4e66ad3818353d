"""Tests of a model against the saturated one: plain, scaled and residual-based."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from pumice.arrays import Array, NotComputable, inverse_form, trace_of_product
from pumice.estimation.target import check_enough_rows
from pumice.inference.ingredients import Ingredients
from pumice.options import RESIDUAL_TESTS, InformationChoice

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


def standard_test(ingredients: Ingredients) -> ModelTest:
    """The likelihood ratio, or N times the minimum of the fit function."""
    saturated, df = ingredients.solution.saturated, ingredients.df
    if not saturated.converged:
        raise NotComputable(saturated.failure)
    stat = float(ingredients.solution.statistics.sum())
    stat = 0.0 if df == 0 and stat < 1e-6 * ingredients.solution.target.unit else stat
    has_distribution = ingredients.method.estimator != "uls"
    return ModelTest(stat, df, chi_square_tail(stat, df) if has_distribution else NAN)


def further_test(ingredients: Ingredients, name: str, standard: ModelTest) -> ModelTest:
    """A scaled or residual-based test, by its name."""
    choice, stat, df = ingredients.method.tests[name], standard.stat, standard.df
    if name in RESIDUAL_TESTS:
        stat = residual_statistic(ingredients, robust=name.endswith("adf")) if df else 0.0
        return ModelTest(stat, df, chi_square_tail(stat, df))
    traces, second = (NAN, NAN), NAN
    if name == "yuan.bentler.mplus":
        saturated = ingredients.saturated_information(choice.kind)  # Savalei and Rosseel, eq. 40
        traces = ingredients.score_trace(choice), sum(each.trace for each in saturated)
        trace = traces[1] - traces[0]
    elif df:
        trace, second = omega_traces(
            ingredients, choice, name in ("scaled.shifted", "mean.var.adjusted")
        )
    if not df:
        return ModelTest(stat, df, trace=0.0, traces=traces)
    if not trace > 0:
        raise NotComputable(
            f"its scaling factor is not positive ({trace / df:.3g}), which happens in small "
            "samples and badly fitting models; try test='yuan.bentler' with "
            "h1_information='unstructured'"
        )
    factor, shift = trace / df, NAN
    if name == "scaled.shifted":  # Asparouhov and Muthén (2010)
        factor = float(np.sqrt(second / df))
        shift = df - trace / factor
    elif name == "mean.var.adjusted":  # Satterthwaite
        factor, df = second / trace, trace**2 / second
    stat = stat / factor + (0.0 if np.isnan(shift) else shift)
    return ModelTest(stat, df, chi_square_tail(stat, df), factor, shift, trace, traces)


def omega_traces(
    ingredients: Ingredients, choice: InformationChoice, squared: bool
) -> tuple[float, float]:
    """tr(UΩ) and, if asked for, tr(UΩUΩ) (Savalei and Rosseel, equations 37 and 38).

    U is block diagonal but for a part of low rank, so the groups are never joined in one matrix.
    """
    omegas = ingredients.omegas(ingredients.method.omega, ingredients.method.robust_omega)
    if ingredients.method.estimator == "uls":
        omegas = list(_without_free_means(ingredients, omegas))
    inverse = ingredients.bread_inverse(choice)
    first, second, meats, crossings = 0.0, 0.0, [], []
    for (weight, pull), omega in zip(ingredients.residual_weights(choice), omegas, strict=True):
        spread = omega @ pull
        first += trace_of_product(weight, omega)
        meats.append(pull.T @ spread)
        if squared:
            product = weight @ omega
            second += trace_of_product(product, product)
            crossings.append(spread.T @ weight @ spread)
    explained = inverse @ ingredients.total(meats)
    if squared:
        second -= 2 * trace_of_product(inverse, ingredients.total(crossings))
        second += trace_of_product(explained, explained)
    return first - float(explained.trace()), second


def _without_free_means(ingredients: Ingredients, omegas: list[Array]) -> Iterator[Array]:
    """U is zero for means that are all free, but in small units ULS's rounding error is not."""
    p, kept = ingredients.sample.modelled, ~ingredients.space.is_mean
    for model, omega in zip(ingredients.solution.structure.groups, omegas, strict=True):
        free = (model.anchored[:p] | ingredients.fixed[:p]).all()
        yield omega * np.outer(kept, kept) if free else omega


def residual_statistic(ingredients: Ingredients, robust: bool) -> float:
    """e′(Ω⁻¹ − Ω⁻¹Δ(Δ′Ω⁻¹Δ)⁻¹Δ′Ω⁻¹)e for the residual moments e (Browne, 1984).

    This is equation 14 of Savalei and Bentler (2007), and T4 and T5 of Yuan and Bentler (2000).
    """
    solution, space, p = (
        ingredients.solution,
        ingredients.space.of_model,
        ingredients.sample.modelled,
    )
    choice = ingredients.method.omega.saturated()
    for each in ingredients.saturated_information(choice.kind) if robust else ():
        check_enough_rows(each)
    blocks: list[Array] = []
    residuals, deltas = [], []
    for group, known in enumerate(ingredients.own_informative):
        observed, implied = (
            solution.target.moments[group].leading(p),
            solution.moments[group].leading(p),
        )
        residuals.append((space.vector(*observed) - space.vector(*implied))[known])
        deltas.append(ingredients.deltas[group][known])
        omega, places = ingredients.omegas(choice, robust)[group], np.flatnonzero(known)
        blocks.append(omega.take(places, axis=0).take(places, axis=1))
    residual, delta = np.concatenate(residuals), np.vstack(deltas)
    # Adding ΔΔ′ changes nothing, but fills the gap that a 0/1 variable and its square leave in Ω.
    omega, start = delta @ delta.T / ingredients.sample.nobs, 0
    for block in blocks:
        mine = slice(start, start := start + len(block))
        omega[mine, mine] += block
    both = np.column_stack([delta, residual])
    form = inverse_form(omega, both, "Ω, the covariance matrix of the moments,")
    return float(form[-1, -1] - inverse_form(form[:-1, :-1], form[:-1, -1:], "Δ′Ω⁻¹Δ")[0, 0])
