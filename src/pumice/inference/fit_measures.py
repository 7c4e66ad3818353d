"""All fit measures of a model, under lavaan's names."""

from collections.abc import Sequence

import numpy as np

from pumice.arrays import NotComputable
from pumice.errors import Noted
from pumice.inference import indices
from pumice.inference.indices import Misfit
from pumice.inference.ingredients import Ingredients
from pumice.inference.mlr import likelihood_scaling
from pumice.inference.model_tests import NAN, ModelTest, TestedModel

Measures = dict[str, float]


def fit_measures(model: TestedModel, baseline: TestedModel, units: int = 0) -> Noted[Measures]:
    """The measures, and why any has no value. ``units`` is RMSEA's N, if that is not the rows."""
    estimator, method, sample = model.estimator, model.method, model.sample
    groups, rows = len(sample.groups), units or round(float(sum(estimator.stage.sizes)))
    divisor = sample.nobs if estimator.fixed_weight else rows
    test, null = model.reference_test, baseline.reference_test
    found = {"npar": model.ingredients.npar, "fmin": model.tests["standard"].stat / (2 * divisor)}
    found |= _test_measures("", model) | _test_measures("baseline_", baseline)
    plain, plain_null = Misfit(test.stat, test.df), Misfit(null.stat, null.df)
    if not model.ingredients.identified:
        plain = Misfit(NAN, NAN)
    found |= indices.incremental(plain, plain_null) | indices.normed(plain, plain_null)
    found |= information_criteria(model) | {"ntotal": sample.nobs}
    found |= indices.rmsea(plain, plain, rows, groups)
    found |= {"rmsea_ci_level": indices.RMSEA_LEVEL, "rmsea_close_h0": indices.CLOSE}
    found["rmsea_notclose_h0"] = indices.NOT_CLOSE
    notes: Sequence[str] = ()
    if name := method.scaled_test:
        found |= _suffixed("scaled", _scaled(model, baseline, name, rows, groups))
    if estimator.corrects_indices and (name or estimator.chi_square):
        (own, independent), notes = _ml_misfits(model, baseline)
        robust = indices.incremental(own, independent) | indices.rmsea(own, own, rows, groups)
        found |= _suffixed("robust", robust)
    elif name and name != "mean.var.adjusted":
        point, scaled = _rescaled(model, name), model.tests[name]
        stat = scaled.stat * scaled.scaling_factor + point.stat - model.tests[method.statistic].stat
        interval = Misfit(stat, scaled.df, scaled.scaling_factor)
        robust = indices.incremental(point, _rescaled(baseline, name))
        found |= _suffixed("robust", robust | indices.rmsea(point, interval, rows, groups))
    return Noted(found | estimator.residual_measures(model.ingredients), notes)


def information_criteria(model: TestedModel) -> Measures:
    """The log-likelihoods and their scaling factors, AIC, BIC and SABIC, if the fit has them."""
    ingredients = model.ingredients
    if (logliks := model.logliks) is None:
        return {}
    logl, unrestricted = logliks
    n, npar = ingredients.sample.nobs, ingredients.npar if ingredients.identified else NAN
    found = {
        "logl": logl,
        "unrestricted_logl": unrestricted,
        "aic": -2 * logl + 2 * npar,
        "bic": -2 * logl + npar * np.log(n),
        "bic2": -2 * logl + npar * np.log((n + 2) / 24),
    }
    if "yuan.bentler.mplus" in model.tests:
        found |= likelihood_scaling(ingredients, model.tests["yuan.bentler.mplus"].traces)
    return found


def _suffixed(suffix: str, measures: Measures) -> Measures:
    return {f"{name}_{suffix}": value for name, value in measures.items()}


def _test_measures(prefix: str, fit: TestedModel) -> Measures:
    def of(test: ModelTest) -> Measures:
        return {f"{prefix}chisq": test.stat, f"{prefix}df": test.df, f"{prefix}pvalue": test.pvalue}

    found = of(fit.reference_test)
    if name := fit.method.scaled_test:
        found |= _suffixed("scaled", of(fit.tests[name]))
        found[f"{prefix}chisq_scaling_factor"] = fit.tests[name].scaling_factor
    return found


def _rescaled(fit: TestedModel, name: str) -> Misfit:
    """The standard statistic, with the expected value that a scaled test gives it."""
    standard, trace = fit.tests["standard"], fit.tests[name].trace
    return Misfit(standard.stat, standard.df, trace / standard.df if standard.df else 1 + trace)


def _scaled(
    model: TestedModel, baseline: TestedModel, name: str, rows: float, groups: int
) -> Measures:
    test, null = (Misfit(fit.tests[name].stat, fit.tests[name].df) for fit in (model, baseline))
    point = test
    # ULS's trace has the units of the data, and cannot stand for degrees of freedom.
    if name != "scaled.shifted" and not model.estimator.has_units:
        plain = model.tests[model.method.statistic]
        point = Misfit(plain.stat + 0 * test.stat, model.tests[name].trace)
    found = indices.incremental(test, null) | indices.normed(test, null)
    return found | indices.rmsea(point, point, rows, groups)


def _ml_misfits(*fits: TestedModel) -> Noted[list[Misfit]]:
    """What maximum likelihood would give on complete data, for a model and its baseline."""
    misfits = [Misfit(NAN, NAN)] * 2
    try:
        for i, fit in enumerate(fits if fits[0].has_statistic else ()):
            if fit.ingredients.identified and fit.has_statistic:
                df = fit.ingredients.df
                stat, expected = (
                    fit.ingredients.estimator.ml_misfit(fit.ingredients) if df else (0.0, 1.0)
                )
                misfits[i] = Misfit(stat, df, expected / max(df, 1) if expected > 0 else NAN)
    except NotComputable as reason:
        return Noted(
            [Misfit(NAN, NAN)] * 2, [f"The robust fit indices are not available: {reason}."]
        )
    return Noted(misfits)


def residual_measures(model: Ingredients) -> Measures:
    """Root mean squares of the residuals of the model's own variables, averaged over groups."""
    sample, space, p = model.sample, model.space.of_model, model.sample.modelled
    found = dict.fromkeys(("rmr", "rmr_nomean", "srmr", "srmr_bentler", "srmr_bentler_nomean"), 0.0)
    if model.stage.failure or not model.estimates.converged:
        return dict.fromkeys(found, NAN)
    for g, (group, gaps) in enumerate(zip(sample.groups, model.residuals(), strict=True)):
        raw = gaps * space.units(group.scale[:p])
        standard = gaps / space.units(space.deviations(model.stage.statistics[g]))
        seen = ~model.stage.unobserved[g][: space.size]
        covariances = seen & ~space.is_mean
        # As in lavaan, an ordinal model's thresholds and intercepts do not count.
        every = seen if model.table.meanstructure and not space.unit_variances else covariances
        parts = [raw[every], raw[covariances], *[standard[every]] * 2, standard[covariances]]
        for name, part in zip(found, parts, strict=True):
            mean_square = part @ part / (len(part) + space.unit_variances)
            found[name] += float(group.rows.size / sample.nobs * np.sqrt(mean_square))
    return found
