"""What to use here in place of a function or an option of lavaan or semTools."""

from collections.abc import Iterable

from pumice.errors import suggestion

_INSPECTING = (
    "fit.matrices(), fit.fitted(), fit.sample_statistics(), fit.coverage(), fit.rsquare(), "
    "fit.vcov() or fit.ingredients()"
)
_OURS = {
    "fit.parameter_estimates()": "parameterEstimates estimates params",
    "fit.standardized_solution()": "standardizedSolution",
    "fit.parameter_table()": "parTable parameterTable",
    "fit.fit_measures()": "fitMeasures fitIndices moreFitIndices",
    "fit.fit_measures(['logl', 'aic', 'bic'])": "logLik AIC BIC",
    "fit.modification_indices()": "modindices modificationIndices",
    "fit.score_test()": "lavTestScore",
    "fit.wald_test()": "lavTestWald",
    "fit.test_statistics()": "lavTest",
    "fit.factor_scores()": "lavPredict predict",
    "fit.residuals()": "resid residuals lavResiduals",
    "fit.fitted()": "fitted fitted.values",
    "fit.sample_statistics()": "sampstat",
    "fit.casewise_scores()": "lavScores estfun",
    "fit.bootstrap_draws()": "bootstrapLavaan",
    "fit.monte_carlo_intervals()": "monteCarloCI",
    "fit.reliability()": "reliability compRelSEM",
    "fit.rsquare()": "r2 rsquare",
    "fit.diagram()": "semPaths lavaanPlot",
    "fit.ave()": "AVE",
    "fit.htmt()": "htmt",
    "fit.summary()": "summary",
    "fit.update()": "update",
    "fit.coef()": "coef",
    "fit.vcov()": "vcov",
    _INSPECTING: "lavInspect inspect lavTech",
    "pumice.lr_test(fit0, fit1)": "anova lavTestLRT lavLRT lr_test",
    "pumice.compare([fit0, fit1])": "compareFit compare",
    "pumice.invariance()": "measurementInvariance measEq.syntax",
    "pumice.parse()": "lavaanify lavParTable lavNames",
    "pumice.saturated()": "lavCor",
    "pumice.efa()": "efa efaUnrotate fa factanal",
    "pumice.simulate()": "simulateData",
    "pumice.read_cov()": "getCov cor2cov",
    "pumice.sem(model, data, auxiliary=names)": "auxiliary sem.auxiliary cfa.auxiliary",
    "pumice.sem(model, data, missing='two.stage')": "twostage sem.2stage cfa.2stage",
    "pumice.sem(model, list_of_frames)": "runMI lavaan.mi sem.mi cfa.mi",
}
_OPTIMISER = (
    "It steers lavaan's optimiser. Here max_iter limits the iterations and rstarts adds random "
    "starts; the scaling, the tolerance and further attempts are automatic."
)
_BY_NAME = {
    **dict.fromkeys(
        ("parallel", "ncpus", "cl"), "Use n_jobs, the number of workers, or -1 for all cores."
    ),
    "iseed": "Use seed.",
    "control": _OPTIMISER,
    "start": "Give start values in the model, as in start(0.5)*x, or add random ones with rstarts.",
    "do_fit": "For a model's parameters without a fit use pumice.parse.",
    "verbose": "Use progress=True.",
    "debug": "Use progress=True, and read the fit's notes.",
    "warn": "To silence warnings filter pumice.PumiceWarning. A fit keeps them in its notes.",
    "ceq_simple": "Parameters that share a label are always fitted as one. Leave it out.",
    "representation": "The estimates do not depend on it. Leave it out.",
    "optim_bounds": "Use bounds='pos.var', or lower() and upper() in the model.",
    **dict.fromkeys(
        ("h1", "baseline", "implied", "loglik", "store_vcov"),
        "Each result is computed when it is first needed. Leave it out.",
    ),
}
_BY_PREFIX = {
    "optim": _OPTIMISER,
    "em": "It steers lavaan's EM algorithm. Here max_iter limits its iterations too.",
    "check": "The checks always run: see the fit's converged, identified, admissible and notes.",
}


def counterpart(option: str) -> str:
    """A sentence to follow the refusal of an option; empty if it is none of these."""
    name = option.replace(".", "_").replace("-", "_")
    found = _BY_NAME.get(name) or _BY_PREFIX.get(name.partition("_")[0])
    return f" {found}" if found else ""


def no_attribute(owner: str, name: str, known: Iterable[str]) -> AttributeError:
    """The error for a name that the owner lacks, with what to use in its place."""
    fault = f"{owner} has no attribute '{name}'"
    if name.startswith("_"):
        return AttributeError(fault)
    for ours, theirs in _OURS.items():
        if _folded(name) in _folded(theirs).split():
            return AttributeError(f"{fault}. Use {ours}.")
    public = [each for each in known if not each.startswith("_")]
    return AttributeError(f"{fault}.{suggestion(name, public, 0.75)}")


def _folded(name: str) -> str:
    return name.lower().replace(".", "").replace("_", "")
