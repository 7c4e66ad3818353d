"""Differences between the test statistics of nested models."""

from dataclasses import replace
from typing import Any

import numpy as np

from pumice.arrays import Array, NotComputable, inverse_form, trace_of_product
from pumice.cores import blas_on_cores, product
from pumice.data.sample import Group
from pumice.errors import ModelError, listing
from pumice.estimators.estimator import Estimator
from pumice.inference.eigenvalue_tests import eigenvalue_test, of_product
from pumice.inference.ingredients import Ingredients
from pumice.inference.model_tests import TestedModel, chi_square_tail, scaled_test
from pumice.matrices.sharing import Part
from pumice.model.paths import Moments, rescaled
from pumice.model.table import ParameterTable
from pumice.optimise.minimiser import Effort
from pumice.options import InformationChoice, Method, eigenvalue_rule
from pumice.resampling.bollen_stine import exceeding, null_draws
from pumice.resampling.bootstrap import draw_notes
from pumice.runtime import given_or_new_seed

NO_FACTOR_AT_BOUNDARY = (
    "the fuller model lies on a boundary, which leaves the difference no scaling factor. Use "
    "method='satorra.bentler.2010', or fix the parameters at that boundary in both models"
)


def check_comparable(first: TestedModel, second: TestedModel) -> None:
    """Refuse two fits whose statistics are not about the same data by the same method."""
    a, b = first.sample, second.sample
    aspects: dict[str, list[list]] = {
        "variables": [sorted(s.names[: s.modelled]) for s in (a, b)],
        "ordinal variables": [
            sorted(s.source.categories if s.source else ()) or ["none"] for s in (a, b)
        ],
        "auxiliaries": [sorted(s.auxiliaries) or ["none"] for s in (a, b)],
        "groups": [[g.label or "one group" for g in s.groups] for s in (a, b)],
        "numbers of rows": [[g.nobs for g in s.groups] for s in (a, b)],
        "use of imputation": [
            ["imputed" if each.ingredients.stage.noise else "none"] for each in (first, second)
        ],
        "methods": [_method_words(each.estimator) for each in (first, second)],
    }
    for aspect, (mine, theirs) in aspects.items():
        if mine != theirs:
            raise ModelError(
                f"The fits cannot be compared: they differ in their {aspect} ({listing(mine, 30)} "
                f"against {listing(theirs, 30)}). Nested models need the same data and method; "
                "keep a variable in both, and fix its paths to 0 in one."
            )
    if a is b:
        return
    order = [b.names.index(name) for name in a.names]
    for group, other in zip(a.groups, b.groups, strict=True):
        mean, cov = other.rows.rough_moments()
        shift, ratio = other.centre[order] - group.centre, other.scale[order] / group.scale
        moved = rescaled(
            Moments(mean[order], cov[np.ix_(order, order)]), shift / group.scale, ratio
        )
        pairs = zip(group.rows.rough_moments(), moved, strict=True)
        if not all(np.allclose(x, y, rtol=0, atol=1e-7) for x, y in pairs):
            raise ModelError(
                f"The fits cannot be compared: they differ in their rows or weights{group.where}. "
                "Fit both to the same data."
            )
        if _cluster_sizes(group) != _cluster_sizes(other):
            raise ModelError(
                f"The fits cannot be compared: they differ in their clusters{group.where}. "
                "Fit both to the same data."
            )


def _cluster_sizes(group: Group) -> list[int]:
    codes = group.cases.clusters if group.cases else None
    return [] if codes is None else sorted(np.bincount(codes).tolist())


def likelihood_basis(model: TestedModel) -> tuple | None:
    """What two log-likelihoods must share for their AIC and BIC to be comparable."""
    sample, fixed = model.sample, model.table.fixed_predictors
    names = frozenset(sample.names) - {sample.names[i] for i in fixed}
    return model.logliks and (sample.nobs, names)


def _method_words(estimator: Estimator) -> list[str]:
    method, stage, cluster = estimator.method, estimator.stage, estimator.sample.design.cluster
    words = [estimator.name, method.scaled_test or "unscaled", *["RLS"] * ("rls" in method.tests)]
    if name := method.scaled_test:
        words += [
            f"information {method.tests[name].words}",
            *[f"Omega {method.omega.words}"] * (name != "yuan.bentler.mplus"),
        ]
    words += [method.missing] * stage.adds_error + ["Wishart"] * method.wishart
    return words + [f"cluster={cluster}"] * bool(cluster)


def difference_test(
    restricted: TestedModel, fuller: TestedModel, method: str, resampling: dict[str, Any]
) -> tuple[float, float, list[str]]:
    """The difference of the statistics, its p-value, and an account of any draws."""
    gap = restricted.ingredients.df - fuller.ingredients.df
    stat = restricted.tests["standard"].stat - fuller.tests["standard"].stat
    if not gap:
        raise NotComputable("they have the same degrees of freedom, so there is nothing to test")
    if stat < -1e-4 * restricted.estimates.discrepancy.unit:
        raise NotComputable(
            "the model with fewer parameters fits better, so it is not nested in the other or one "
            "fit is a local optimum"
        )
    stat = max(stat, 0)
    if method == "bollen.stine":
        settings = replace(restricted.method, **resampling)
        return stat, *_bootstrap_difference(restricted, fuller, settings)
    if method == "standard":
        return stat, chi_square_tail(stat, gap), []
    if stat < 1e-6 * restricted.estimates.discrepancy.unit and fuller.ingredients.bounds_met:
        return 0.0, 1.0, []  # the bounds hold the fuller model where the restrictions would
    return *_corrected_difference(restricted, fuller, method), []


def _free_gap(restricted: TestedModel, fuller: TestedModel) -> int:
    """The difference in df with each bound that is met as an equality, as the traces take it."""
    narrow, wide = (m.df + len(m.bounds_met) for m in (restricted.ingredients, fuller.ingredients))
    if narrow <= wide:
        raise NotComputable(NO_FACTOR_AT_BOUNDARY)
    return narrow - wide


def _corrected_difference(
    restricted: TestedModel, fuller: TestedModel, method: str
) -> tuple[float, float]:
    gap, plain = restricted.ingredients.df - fuller.ingredients.df, restricted.method.statistic
    stat = max(restricted.tests[plain].stat - fuller.tests[plain].stat, 0)
    if eigenvalue_rule(method):
        choice = _test_information(fuller.method)._replace(hessian=False)
        return eigenvalue_test(
            method, stat, of_product(*_u_and_omega(restricted, fuller, choice), gap)
        )
    if method == "satorra.2000":
        choice = _test_information(fuller.method)
        both = np.matmul(*_u_and_omega(restricted, fuller, choice))
        if not both.trace() > 0:
            raise NotComputable(
                "its scaling factor is not positive; use method='satorra.bentler.2010'"
            )
        second = trace_of_product(both, both)
        test = scaled_test("scaled.shifted", stat, gap, float(both.trace()), second)
    elif method == "scaled.score":
        narrow, wide = restricted.ingredients, _at_restricted_estimates(restricted, fuller)
        stat, trace = np.subtract(
            narrow.estimator.scaled_score(narrow), wide.estimator.scaled_score(wide)
        )
        test = scaled_test(method, max(stat, 0), gap, trace, np.nan)
    else:
        stat /= _scaling_factor(restricted, fuller, method)
        return stat, chi_square_tail(stat, gap)
    return test.stat, test.pvalue


def _test_information(method: Method) -> InformationChoice:
    """That of the first test that has a U, or else of the standard errors."""
    name = method.scaled_test or next(filter(eigenvalue_rule, method.tests), None)
    return method.tests[name] if name else method.se_information


def _u_and_omega(
    restricted: TestedModel, fuller: TestedModel, choice: InformationChoice
) -> tuple[Array, Array]:
    """Two matrices (q, q) whose product has the eigenvalues of the difference's UΩ (Satorra, 2000).

    The restricted model spans the directions H of the fuller one's parameters, with Δ₁H = Δ₀. With
    the fuller one's bread P and meat M, they are P⁻¹ − H(H′PH)⁻¹H′ and M.
    """
    _free_gap(restricted, fuller)  # or there is nothing but rounding error to scale by
    model = fuller.ingredients
    spanned = _spanned(restricted.ingredients, model)
    information = product(spanned.T, model.bread(choice).matrix @ spanned)
    with blas_on_cores(spanned.size * len(spanned)):
        kept = inverse_form(information, spanned.T, "Δ′AΔ")
    if model.method.scaled_test == "yuan.bentler.mplus":
        return model.bread_inverse(choice) - kept, model.score_meat(choice)
    groups = zip(model.residual_weights(choice), model.tested_omegas(), strict=True)
    meat = model.total(pull.T @ omega @ pull for (_, pull), omega in groups)
    return model.bread_inverse(choice) - kept, meat


def _at_restricted_estimates(restricted: TestedModel, fuller: TestedModel) -> Ingredients:
    estimator = restricted.estimator.for_model(table := in_order_of(restricted, fuller))
    return Ingredients(estimator, estimator.reproducing(restricted.estimates, table))


def _spanned(narrow: Ingredients, wide: Ingredients) -> Array:
    """H, by least squares over the statistics that count as data, in the data's units."""
    place = {key: i for i, key in enumerate(_keys(narrow))}
    theirs = np.array([place.get(key, -1) for key in _keys(wide)])
    parts, targets = [], []
    for g, known in enumerate(wide.own_informative):
        if (rows := theirs[known]).min(initial=0) < 0 or not narrow.own_informative[g][rows].all():
            raise NotComputable("they fix different predictors; give both conditional_x=False")
        parts.append(_in_units(wide, g)[known])
        targets.append(Part(narrow.columns[g], _in_units(narrow, g)[rows]))
    return wide.sharing.least_squares(parts, targets, narrow.sharing.size)


def _keys(model: Ingredients) -> list[tuple[str, ...]]:
    """Names for the statistics that no order of the variables affects."""
    names = model.space.of_model.names(model.table.variables.observed)
    return [tuple(sorted(name.split("~~"))) for name in names]


def _in_units(model: Ingredients, group: int) -> Array:
    space = model.space.of_model
    units = space.units(model.sample.groups[group].scale[: space.variables])
    return np.asarray(model.shares[group]) * units[:, None]


def _scaling_factor(restricted: TestedModel, fuller: TestedModel, method: str) -> float:
    """The scaling factor of the difference, by Satorra and Bentler (2001) or (2010).

    The first is equation 5.15 of Enders (2010). The second takes the fuller model's scaling factor
    at the restricted estimates.
    """
    name = restricted.method.scaled_test
    assert name is not None
    if method == "satorra.bentler.2010" and fuller.ingredients.df:
        fuller = TestedModel(_at_restricted_estimates(restricted, fuller))
    factor = (restricted.tests[name].trace - fuller.tests[name].trace) / _free_gap(
        restricted, fuller
    )
    if np.isnan(factor):
        raise NotComputable(
            " ".join([*restricted.test_notes, *fuller.test_notes]).rstrip(".")
            or "a scaling factor is missing"
        )
    if factor <= 0:
        raise NotComputable(
            f"its scaling factor is negative ({factor:.3g}), which would give a negative χ². That "
            "happens in small samples and when the restricted model fits badly, because the two "
            "models' factors are estimated at different points. Use "
            + ("method='satorra.bentler.2010', or " if method.endswith("2001") else "")
            + "method='bollen.stine'"
        )
    return factor


def _bootstrap_difference(
    restricted: TestedModel, fuller: TestedModel, method: Method
) -> tuple[float, list[str]]:
    """The Bollen-Stine p-value of the difference, and an account of the draws."""
    table, seed = in_order_of(restricted, fuller), given_or_new_seed(method.seed)
    aligned = restricted.estimator.for_model(table).estimate(table, Effort(method.max_iter))
    narrow, wide = null_draws(restricted.estimator, [restricted.estimates, aligned], method, seed)
    observed = restricted.estimates.statistic - fuller.estimates.statistic
    notes = draw_notes("Bollen-Stine", narrow.failed | wide.failed, narrow.improper | wide.improper)
    return exceeding(observed, narrow.statistics - wide.statistics), notes


def in_order_of(model: TestedModel, other: TestedModel) -> ParameterTable:
    """The other's table, with its observed variables in the model's order."""
    observed = model.table.variables.observed
    return replace(other.table, variables=replace(other.table.variables, observed=observed))
