"""Notes on figures that are computed as defined, but are known to mislead in such data."""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from pumice.arrays import precision_and_logdet
from pumice.errors import Remark, listing
from pumice.inference.ingredients import Ingredients
from pumice.inference.model_tests import TestedModel
from pumice.inference.small_samples import too_few_for_omega
from pumice.options import RESIDUAL_TESTS
from pumice.syntax.statements import level_of

_CLUSTERS = 30  # below which a sandwich is too small
_ROWS_FOR_SCORES = 5  # for each parameter; with fewer, first-order errors are over 10% too large
_INFLATED, _INFLATED_IF_FIXED = 500, 1e5  # variance inflations that leave a scaled test its digits


def method_notes(fit: TestedModel) -> Iterator[str]:
    """Each names the better choice."""
    model, adf = fit.ingredients, "browne.residual.adf"
    if model.estimates.converged:
        yield from _error_notes(model)
    if fit.has_statistic and model.df > 0:
        yield from _collinearity_notes(model)
    if adf in fit.tests and np.isfinite(fit.tests[adf].stat) and (few := too_few_for_omega(model)):
        yield (
            f"The residual-based ADF test rejects true models too often {few}. Rely on a scaled "
            "or an eigenvalue test."
        )
    yield from model.estimator.notes(model)


def _collinearity_notes(model: Ingredients) -> Iterator[str]:
    """The rounding error of a formula over all moments grows as the inflation's fourth power."""
    method, observed = model.method, model.table.variables.observed
    tested = method.scaled_test or any(name in RESIDUAL_TESTS for name in method.tests)
    if method.ordinal or not (tested or model.estimator.corrects_indices):
        return
    limits = np.full(len(observed), _INFLATED)
    limits[model.table.fixed_predictors] = _INFLATED_IF_FIXED
    p = sum(level_of(name) == 1 for name in observed)  # between clusters, collinearity is usual
    spoiled = "the scaled and residual-based tests and " * bool(tested) + "the robust indices"
    for group, (_, cov) in zip(model.sample.groups, model.estimates.moments, strict=True):
        inflation = precision_and_logdet(cov[:p, :p])[0].diagonal() * cov.diagonal()[:p]
        if names := listing(compress(observed, inflation > limits[:p])):
            note = (
                f"The other variables nearly determine {names}{group.where} (variance inflation up "
                f"to {inflation.max():,.0f}), so rounding error can spoil {spoiled}. Centre a "
                "variable before taking its powers or products, or replace one of two near copies "
                "by their difference."
            )
            yield note if tested else Remark(note)


def _error_notes(model: Ingredients) -> Iterator[str]:
    estimator, method, sample, q = model.estimator, model.method, model.sample, model.structure.size
    by_formula = method.se not in ("bootstrap", "none")
    if sample.incomplete.any() and not (method.ordinal or model.stage.noise):
        of_errors = estimator.information_words()[1]
        expected = ["standard errors"] * (by_formula and of_errors == "expected")
        chosen = {} if method.statistic == "rls" else method.tests  # it has no other kind
        for name, choice in chosen.items():
            own = (
                estimator.has_scores and not name.startswith("browne") and choice.kind == "expected"
            )
            of_omega = name != "yuan.bentler.mplus" and method.omega.kind == "expected"
            expected += [f"test {name}"] * (
                name not in ("bollen.stine", "scaled.score") and (own or of_omega)
            )
        if expected:
            yield (
                f"Expected information, used in the {listing(expected)}, assumes values missing "
                "completely at random. Observed information, the default, holds under MAR too."
            )
    first_order = by_formula and method.se_information.kind == "first.order"
    if first_order and sample.nobs < _ROWS_FOR_SCORES * q:
        yield (
            f"First-order standard errors are too large with {sample.nobs:,} rows for {q} "
            "parameters. Use estimator='ML' or 'MLR', with its default information."
        )
    clusters = sum(group.clusters for group in sample.groups)
    if q < clusters < _CLUSTERS and method.se != "none":
        yield (
            f"With only {clusters} clusters the standard errors tend to be too small. Judge the z "
            "values against t with one degree of freedom fewer than clusters."
        )
