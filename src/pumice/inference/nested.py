"""Differences between the test statistics of nested models."""

from dataclasses import replace
from typing import Any

import numpy as np

from pumice.arrays import NotComputable
from pumice.errors import ModelError, listing
from pumice.estimation.optimiser import Effort
from pumice.estimation.search import estimate
from pumice.estimation.solution import Solution
from pumice.estimation.target import moment_target, target_of
from pumice.inference.assessment import Assessment
from pumice.inference.bootstrap_tests import draw_notes, exceeding, null_draws
from pumice.inference.model_tests import chi_square_tail
from pumice.model.paths import Moments, rescaled
from pumice.model.table import ParameterTable
from pumice.options import Method
from pumice.runtime import given_or_new_seed


def check_comparable(first: Solution, second: Solution) -> None:
    """Refuse two fits whose statistics are not about the same data by the same method."""
    a, b = first.saturated.sample, second.saturated.sample
    aspects: dict[str, list[list]] = {
        "variables": [sorted(s.names[: s.modelled]) for s in (a, b)],
        "auxiliaries": [sorted(s.auxiliaries) or ["none"] for s in (a, b)],
        "groups": [[g.label or "one group" for g in s.groups] for s in (a, b)],
        "numbers of rows": [[g.nobs for g in s.groups] for s in (a, b)],
        "methods": [_method_words(each) for each in (first, second)],
    }
    for aspect, (mine, theirs) in aspects.items():
        if mine != theirs:
            raise ModelError(
                f"The fits cannot be compared: they differ in their {aspect} ({listing(mine, 30)} "
                f"against {listing(theirs, 30)}). Nested models need the same data and method; "
                "keep a variable in both, and fix its paths to 0 in one."
            )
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


def likelihood_basis(solution: Solution) -> tuple:
    """What two log-likelihoods must share for their AIC and BIC to be comparable."""
    sample = solution.saturated.sample
    fixed = {sample.names[i] for i in solution.table.fixed_predictors}
    return sample.nobs, frozenset(sample.names) - fixed


def _method_words(solution: Solution) -> list[str]:
    method, source = solution.method, solution.saturated.sample.source
    words = [
        method.estimator.upper() if method.least_squares else "ML",
        method.scaled_test or "unscaled",
    ]
    if name := method.scaled_test:
        words += [
            f"information {method.tests[name].words}",
            *[f"Omega {method.omega.words}"] * (name != "yuan.bentler.mplus"),
        ]
    words += [method.missing] * method.two_stage + ["Wishart"] * method.wishart
    return words + (
        [f"cluster={source.design.cluster}"] if source and source.design.cluster else []
    )


def difference_test(
    restricted: Assessment, fuller: Assessment, method: str, resampling: dict[str, Any]
) -> tuple[float, float, list[str]]:
    """The difference of the statistics, its p-value, and an account of any draws."""
    gap = restricted.ingredients.df - fuller.ingredients.df
    stat = restricted.tests["standard"].stat - fuller.tests["standard"].stat
    if not gap:
        raise NotComputable("they have the same degrees of freedom, so there is nothing to test")
    if stat < -1e-4 * restricted.solution.target.unit:
        raise NotComputable(
            "the model with fewer parameters fits better, so it is not nested in the other or one "
            "fit is a local optimum"
        )
    stat = max(stat, 0)
    if method == "bollen.stine":
        settings = replace(restricted.method, **resampling)
        return stat, *_bootstrap_difference(restricted.solution, fuller.solution, settings)
    if method != "standard":
        stat /= _scaling_factor(restricted, fuller, method)
    return stat, chi_square_tail(stat, gap), []


def _scaling_factor(restricted: Assessment, fuller: Assessment, method: str) -> float:
    """The scaling factor of the difference, by Satorra and Bentler (2001) or (2010).

    The first is equation 5.15 of Enders (2010). The second takes the fuller model's scaling factor
    at the restricted estimates.
    """
    name = restricted.method.scaled_test
    assert name is not None
    gap = restricted.ingredients.df - fuller.ingredients.df
    if method == "satorra.bentler.2010" and fuller.ingredients.df:
        fuller = Assessment(_embedded(restricted.solution, fuller.solution.table))
    factor = (restricted.tests[name].trace - fuller.tests[name].trace) / gap
    if np.isnan(factor):
        raise NotComputable(
            " ".join(restricted.failures + fuller.failures).rstrip(".")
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
    restricted: Solution, fuller: Solution, method: Method
) -> tuple[float, list[str]]:
    """The Bollen-Stine p-value of the difference, and an account of the draws."""
    table, saturated = _in_order_of(restricted.table, fuller.table), restricted.saturated
    target = target_of(table, saturated, restricted.method)
    aligned = estimate(table, saturated, restricted.method, target, Effort(method.max_iter))
    narrow, wide = null_draws([restricted, aligned], method, given_or_new_seed(method.seed))
    observed = restricted.statistics.sum() - fuller.statistics.sum()
    notes = draw_notes("Bollen-Stine", narrow.failed | wide.failed, narrow.improper | wide.improper)
    return exceeding(observed, narrow.statistics - wide.statistics), notes


def _in_order_of(model: ParameterTable, table: ParameterTable) -> ParameterTable:
    return replace(table, variables=replace(table.variables, observed=model.variables.observed))


def _embedded(restricted: Solution, table: ParameterTable) -> Solution:
    """The fuller model at the parameters that give the restricted model's moments."""
    table, saturated = _in_order_of(restricted.table, table), restricted.saturated
    own = [moments.leading(saturated.sample.modelled) for moments in restricted.moments]
    sizes = [rows.size for rows in restricted.target.rows]
    target = moment_target(saturated.sample.space.of_model, own, sizes)
    found = estimate(table, saturated, restricted.method, target, Effort(), own)
    if not found.converged or found.value - target.floor.sum() > 1e-5:
        raise NotComputable(
            "the fuller model cannot reproduce the restricted one's moments, so they are not nested"
        )
    return restricted.through(found.structure.moved(found.parameters))
