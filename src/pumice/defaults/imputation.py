"""The options of a fit to imputed data."""

from dataclasses import replace

from pumice.defaults.method import resolve_method
from pumice.defaults.situation import Given, Situation, refuse
from pumice.options import LEAST_SQUARES, RESIDUAL_TESTS, TWO_STAGE, Method

_ROBUST = {"mlr": None, "mlm": None, "mlmv": "scaled.shifted", "mlmvs": "mean.var.adjusted"}
_OF_THE_RUN = ("seed", "n_jobs", "progress", "max_iter", "rstarts", "imputations")
OF_IMPUTING = ("pool", "imputations")


def would_impute(given: Given, situation: Situation) -> bool:
    """Whether the method is imputation, even if these data happen to need none."""
    missing = given.get("missing", "auto")
    by_default = situation.ordinal and (situation.auxiliaries or situation.holes_in_predictors)
    return missing == "mi" or (missing == "auto" and (by_default or situation.imputed))


def resolve_pool(given: Given, missing: str, situation: Situation) -> str | None:
    """How the sets are combined: ``moments``, or Rubin's rules with a test; None without sets."""
    if missing != "mi":
        for name in () if would_impute(given, situation) else OF_IMPUTING:
            refuse(name in given, f"{name} is for imputed data. Add missing='mi', or leave it out.")
        return None
    refuse(
        given.get("se") == "bootstrap" or "bollen.stine" in given.get("test", ()),
        "The bootstrap does not go with imputed data, whose every draw would have to be imputed "
        "anew. For intervals of indirect effects use the fit's monte_carlo_intervals().",
    )
    if situation.imputed:
        refuse("imputations" in given, "The data are imputed already. Leave out imputations=.")
    for name in () if situation.imputed else ("cluster", "sampling_weights"):
        refuse(
            name in given,
            f"Imputation here takes the rows as a simple random sample, so with {name} it would "
            "be biased. Use FIML or, for ordinal variables, missing='pairwise' without "
            "auxiliaries; or pass data that were imputed for that design.",
        )
    likelihood = not situation.ordinal and given.get("estimator") not in LEAST_SQUARES
    pool = given.get("pool", ("d4" if likelihood else "d2") if situation.imputed else "moments")
    refuse(
        pool in ("d3", "d4") and not likelihood,
        f"pool='{pool.upper()}' needs a likelihood. Use pool='D2' or 'moments'.",
    )
    return pool


def averaged_method(given: Given, ordinal: bool) -> Method:
    """That of one fit to the averaged statistics. For moments it is two-stage estimation."""
    if ordinal:
        return resolve_method(given, "mi", ordinal)
    estimator, asked = given.get("estimator", "ml"), given.get("test", ())
    refuse(estimator == "mlf", "estimator='MLF' needs pool='D4'. Or use estimator='ML'.")
    refuse(
        given.get("se") not in (None, *TWO_STAGE, "robust", "none"),
        f"se='{given.get('se')}' does not go with averaged imputations. Leave it out; for robust "
        "standard errors use estimator='MLR'.",
    )
    survey = "cluster" in given or "sampling_weights" in given
    robust = survey or estimator in (*_ROBUST, "wls")
    robust = robust or given.get("se") in ("robust", "robust.two.stage")
    own = given | {"estimator": "ml" if estimator in _ROBUST else estimator}
    if _ROBUST.get(estimator) and "none" not in asked:
        own["test"] = (*asked, _ROBUST[estimator])
    method = resolve_method(own, "robust.two.stage" if robust else "two.stage")
    # A residual-based test inverts Ω, which takes far more sets than anything else does.
    wanted = asked if estimator != "uls" else RESIDUAL_TESTS
    tests = {n: c for n, c in method.tests.items() if n in wanted or n not in RESIDUAL_TESTS}
    return replace(method, missing="mi", estimator=estimator, tests=tests)


def beside_the_sets(given: Given, ordinal: bool) -> Method:
    """The `averaged_method` that goes with a fit to each set, for its start and its follow-up."""
    kept = ("estimator", "cluster", "sampling_weights", *_OF_THE_RUN)
    own = {name: given[name] for name in kept if name in given}
    own |= (
        {"omega_information": given["omega_information"]}
        if ordinal and "omega_information" in given
        else {}
    )
    if not ordinal and own.get("estimator", "ml") in ("ml", "mlf"):
        own["estimator"] = "mlr" if given.get("se", "").startswith("robust") else "ml"
    return replace(averaged_method(own, ordinal), by_set=True)
