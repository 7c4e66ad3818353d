"""All fit measures of a model, under lavaan's names."""

import numpy as np

from pumice.arrays import NotComputable, outer
from pumice.inference import indices
from pumice.inference.assessment import Assessment
from pumice.inference.corrected_misfit import complete_data_misfit, profiles, unweighted_misfit
from pumice.inference.indices import Misfit
from pumice.inference.loglikelihood import logliks
from pumice.inference.model_tests import NAN, ModelTest

Measures = dict[str, float]


def fit_measures(model: Assessment, baseline: Assessment) -> tuple[Measures, list[str]]:
    """The measures, and the reasons for those that could not be computed."""
    method, sample = model.method, model.ingredients.sample
    groups = len(sample.groups)
    rows = sample.nobs - groups * method.wishart
    divisor = sample.nobs if method.least_squares else rows
    test, null = model.reference_test, baseline.reference_test
    found = {"npar": model.ingredients.npar, "fmin": model.tests["standard"].stat / (2 * divisor)}
    found |= _test_measures("", model) | _test_measures("baseline_", baseline)
    plain, plain_null = Misfit(test.stat, test.df), Misfit(null.stat, null.df)
    if not model.identified:
        plain = Misfit(NAN, NAN)
    found |= indices.incremental(plain, plain_null) | indices.normed(plain, plain_null)
    found |= information_criteria(model) | {"ntotal": sample.nobs}
    found |= indices.rmsea(plain, plain, rows, groups)
    found |= {"rmsea_ci_level": indices.RMSEA_LEVEL, "rmsea_close_h0": indices.CLOSE}
    found["rmsea_notclose_h0"] = indices.NOT_CLOSE
    notes: list[str] = []
    if name := method.scaled_test:
        found |= _suffixed("scaled", _scaled(model, baseline, name, rows, groups))
    if method.direct or (name and method.estimator == "uls"):
        found |= _suffixed("robust", _corrected(model, baseline, rows, groups, notes))
    elif name and name != "mean.var.adjusted":
        point, scaled = _rescaled(model, name), model.tests[name]
        interval = Misfit(scaled.stat * scaled.scaling_factor, scaled.df, scaled.scaling_factor)
        robust = indices.incremental(point, _rescaled(baseline, name))
        found |= _suffixed("robust", robust | indices.rmsea(point, interval, rows, groups))
    return found | _residual_measures(model), notes


def information_criteria(model: Assessment) -> Measures:
    """The log-likelihoods and their scaling factors, AIC, BIC and SABIC, if the fit has them."""
    if not model.method.has_likelihood:
        return {}
    ingredients = model.ingredients
    logl, unrestricted = logliks(model.solution)
    n, npar = ingredients.sample.nobs, ingredients.npar if model.identified else NAN
    found = {
        "logl": logl,
        "unrestricted_logl": unrestricted,
        "aic": -2 * logl + 2 * npar,
        "bic": -2 * logl + npar * np.log(n),
        "bic2": -2 * logl + npar * np.log((n + 2) / 24),
    }
    if "yuan.bentler.mplus" in model.tests:
        h0, h1 = model.tests["yuan.bentler.mplus"].traces
        # As in lavaan, the divisor counts parameters before equality constraints.
        listed = npar + ingredients.equality_count
        found["scaling_factor_h0"] = h0 / listed if listed else NAN
        found["scaling_factor_h1"] = h1 / ingredients.moment_count
    return found


def _suffixed(suffix: str, measures: Measures) -> Measures:
    return {f"{name}_{suffix}": value for name, value in measures.items()}


def _test_measures(prefix: str, fit: Assessment) -> Measures:
    def of(test: ModelTest) -> Measures:
        return {f"{prefix}chisq": test.stat, f"{prefix}df": test.df, f"{prefix}pvalue": test.pvalue}

    found = of(fit.reference_test)
    if name := fit.method.scaled_test:
        found |= _suffixed("scaled", of(fit.tests[name]))
        found[f"{prefix}chisq_scaling_factor"] = fit.tests[name].scaling_factor
    return found


def _rescaled(fit: Assessment, name: str) -> Misfit:
    """The standard statistic, with the expected value that a scaled test gives it."""
    standard, trace = fit.tests["standard"], fit.tests[name].trace
    return Misfit(standard.stat, standard.df, trace / standard.df if standard.df else 1 + trace)


def _scaled(
    model: Assessment, baseline: Assessment, name: str, rows: float, groups: int
) -> Measures:
    test, null = (Misfit(fit.tests[name].stat, fit.tests[name].df) for fit in (model, baseline))
    point = test
    # ULS's trace has the units of the data, and cannot stand for degrees of freedom.
    if name != "scaled.shifted" and model.method.estimator != "uls":
        point = Misfit(model.tests["standard"].stat + 0 * test.stat, model.tests[name].trace)
    found = indices.incremental(test, null) | indices.normed(test, null)
    return found | indices.rmsea(point, point, rows, groups)


def _corrected(
    model: Assessment, baseline: Assessment, rows: float, groups: int, notes: list[str]
) -> Measures:
    """The indices that maximum likelihood would give on complete data."""
    misfits, robust = [Misfit(NAN, NAN)] * 2, bool(model.method.scaled_test)
    try:
        tested = np.isfinite(model.tests["standard"].stat)
        shared = profiles(model.ingredients) if tested and model.method.direct else []
        for i, fit in enumerate((model, baseline)):
            if not (tested and fit.identified and np.isfinite(fit.tests["standard"].stat)):
                continue
            misfits[i] = Misfit(0.0, 0)
            if df := fit.ingredients.df:
                stat, expected = (
                    complete_data_misfit(fit.ingredients, shared, robust)
                    if shared
                    else unweighted_misfit(fit.ingredients)
                )
                misfits[i] = Misfit(stat, df, expected / df if expected > 0 else NAN)
    except NotComputable as reason:
        misfits = [Misfit(NAN, NAN)] * 2
        notes.append(f"The robust fit indices are not available: {reason}.")
    return indices.incremental(*misfits) | indices.rmsea(misfits[0], misfits[0], rows, groups)


def _residual_measures(model: Assessment) -> Measures:
    """Root mean squares of the residuals of the model's own variables, averaged over groups."""
    solution, sample = model.solution, model.ingredients.sample
    space, p = sample.space.of_model, sample.modelled
    found = dict.fromkeys(("rmr", "rmr_nomean", "srmr", "srmr_bentler", "srmr_bentler_nomean"), 0.0)
    if not (solution.converged and solution.saturated.converged):
        return dict.fromkeys(found, NAN)
    for g, group in enumerate(sample.groups):
        observed, implied = solution.target.moments[g].leading(p), solution.moments[g].leading(p)
        sd = np.sqrt(observed.cov.diagonal())
        gaps = space.vector(*observed) - space.vector(*implied)
        raw, standard = gaps * space.units(group.scale[:p]), gaps / space.vector(sd, outer(sd, sd))
        share = group.rows.size / sample.nobs
        seen = ~sample.unobserved[g][: space.size]
        covariances = seen & ~space.is_mean
        every = seen if solution.table.meanstructure else covariances
        parts = (
            raw[every],
            raw[covariances],
            standard[every],
            standard[every],
            standard[covariances],
        )
        for name, part in zip(found, parts, strict=True):
            found[name] += float(share * np.sqrt(part @ part / len(part)))
    return found
