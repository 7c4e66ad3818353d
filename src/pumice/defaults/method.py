"""The estimator with its standard errors and tests."""

from pumice.defaults.information import OMEGA_OPTIONS, likelihood_information, moment_information
from pumice.defaults.ordinal import check_continuous, check_fixed_weight, ordinal_method
from pumice.defaults.situation import Given, refuse, running
from pumice.options import (
    LEAST_SQUARES,
    RESIDUAL_TESTS,
    SCALED_TESTS,
    TWO_STAGE,
    Method,
    eigenvalue_rule,
)

_RESAMPLED = ("bootstrap", "none")
# se="robust" is the first of these that the method has.
_ROBUST = ("robust.two.stage", "robust.sem", "robust.huber.white")
# The standard errors and the test that an estimator's name stands for.
_PACKAGES = {
    "mlr": ("robust.huber.white", "yuan.bentler.mplus"),
    "mlm": ("robust.sem", "satorra.bentler"),
    "mlmv": ("robust.sem", "scaled.shifted"),
    "mlmvs": ("robust.sem", "mean.var.adjusted"),
}


def resolve_method(given: Given, missing: str, ordinal: bool = False) -> Method:
    """The estimator, its standard errors and its tests."""
    if ordinal:
        return ordinal_method(given, missing)
    check_continuous(given)
    estimator = given.get("estimator", "ml")
    _check_estimator(given, estimator, missing)
    se = _standard_errors(given, estimator, missing)
    formula = (
        _standard_errors({**given, "se": None}, estimator, missing) if se in _RESAMPLED else se
    )
    tests = _tests(given, estimator, missing)
    complete = missing in ("complete", "listwise")
    wishart = given.get("likelihood") == "wishart" or (complete and estimator in LEAST_SQUARES)
    if missing in TWO_STAGE or estimator in LEAST_SQUARES:
        se_information, by_test, omega = moment_information(given, estimator, missing, tests)
    else:
        se_information, by_test, omega = likelihood_information(given, missing, se, tests)
    method = Method(
        missing,
        estimator,
        wishart,
        se,
        "two.stage" if (formula, estimator) == ("standard", "uls") else formula,
        se_information,
        by_test,
        omega,
        robust_omega=missing != "two.stage",
        **running(given),
    )
    _check_method(given, method)
    return method


def _is_survey(given: Given) -> bool:
    return "cluster" in given or "sampling_weights" in given


def _check_estimator(given: Given, estimator: str, missing: str) -> None:
    name, direct = f"estimator='{estimator.upper()}'", missing in ("fiml", "ml.x")
    refuse(
        direct and estimator in LEAST_SQUARES,
        f"{name} cannot be fitted by FIML, the default for incomplete data. Use "
        "missing='two.stage', 'robust.two.stage' or 'listwise'.",
    )
    refuse(
        direct and estimator.startswith("mlm"),
        f"{name} needs complete data. Use estimator='MLR' (with test='scaled.shifted' or "
        "'mean.var.adjusted' if you wish), or missing='listwise'.",
    )
    refuse(
        missing in TWO_STAGE and estimator not in ("ml", *LEAST_SQUARES),
        f"{name} does not apply to two-stage estimation. For its robust form use "
        "missing='robust.two.stage' with estimator='ML'.",
    )
    refuse(
        "likelihood" in given and estimator in LEAST_SQUARES,
        f"{name} has no likelihood. Leave out likelihood=.",
    )
    refuse(
        given.get("likelihood") == "wishart" and missing not in ("complete", "listwise"),
        "likelihood='wishart' needs complete data. Leave it out, or use missing='listwise'.",
    )
    refuse(
        _is_survey(given) and missing == "two.stage",
        "Clusters and sampling weights need robust inference. Use missing='robust.two.stage'.",
    )


def _standard_errors(given: Given, estimator: str, missing: str) -> str:
    if missing in TWO_STAGE:
        allowed = [missing] if _is_survey(given) else [missing, *TWO_STAGE]
    elif estimator in _PACKAGES:
        allowed = [_PACKAGES[estimator][0]]
    elif estimator == "mlf":
        allowed = ["standard"]
    else:
        allowed = [] if _is_survey(given) else ["standard"]
        if estimator == "ml":
            allowed.append("robust.huber.white")
        if missing in ("complete", "listwise"):
            allowed.append("robust.sem")
    se = given.get("se") or allowed[0]
    if se == "robust":
        se = next((kind for kind in _ROBUST if kind in allowed), se)
    refuse(
        se not in (*allowed, *_RESAMPLED),
        f"se='{se}' does not go with estimator='{estimator.upper()}' and missing='{missing}'"
        f"{' on clustered or weighted data' if _is_survey(given) else ''}. Use "
        f"se={' or '.join(map(repr, dict.fromkeys((*allowed, *_RESAMPLED))))}.",
    )
    return se


def _tests(given: Given, estimator: str, missing: str) -> list[str]:
    asked = given.get("test", ())
    if "none" in asked:
        refuse(
            len(asked) > 1 or "scaled_test" in given,
            "test='none' cannot be combined with other tests, or with scaled_test.",
        )
        return []
    tests = [name for name in asked if name != "standard"]
    by_moments = missing in TWO_STAGE or estimator in LEAST_SQUARES
    refuse(
        by_moments and "yuan.bentler.mplus" in tests,
        "test='yuan.bentler.mplus' belongs to direct maximum likelihood. Use 'satorra.bentler'.",
    )
    if estimator in LEAST_SQUARES:
        check_fixed_weight(given, estimator)
    if not set(tests) & set(SCALED_TESTS):
        if estimator in _PACKAGES:
            tests.insert(0, _PACKAGES[estimator][1])
        elif (missing in TWO_STAGE or _is_survey(given)) and estimator != "wls":
            tests.insert(0, "satorra.bentler" if by_moments else "yuan.bentler.mplus")
    needs_residual_test = estimator == "uls" or (missing in TWO_STAGE and estimator != "wls")
    if needs_residual_test and not set(tests) & set(RESIDUAL_TESTS):
        robust = missing == "robust.two.stage" or _is_survey(given)
        tests.append("browne.residual.adf" if robust else "browne.residual.nt")
    return ["rls"] * (given.get("scaled_test") == "rls") + tests


def _check_method(given: Given, method: Method) -> None:
    tests = set(method.tests)
    sandwich = method.se == "robust.huber.white" or "yuan.bentler.mplus" in tests
    scores = sandwich or method.se_information.kind == "first.order" or "scaled.score" in tests
    uses_omega = tests & set(SCALED_TESTS) - {"yuan.bentler.mplus"}
    uses_omega |= set(filter(eigenvalue_rule, tests))
    refuse(
        "bootstrap" in given and not method.resamples,
        "bootstrap= sets the number of draws for se='bootstrap' or test='bollen.stine'. Add one.",
    )
    refuse(
        "h1_information_meat" in given and not sandwich,
        "h1_information_meat has no effect without se='robust.huber.white' or "
        "test='yuan.bentler.mplus'.",
    )
    for name in OMEGA_OPTIONS:
        refuse(
            name in given and not uses_omega,
            f"{name} has no effect without a test that uses Ω, such as test='yuan.bentler'.",
        )
    refuse(
        method.wishart and (scores or _is_survey(given)) and method.estimator not in LEAST_SQUARES,
        "likelihood='wishart' has no casewise scores, which MLR, MLF, the scaled score test, "
        "clusters and weights need. Use estimator='MLM' or the normal likelihood.",
    )
    refuse(
        _is_survey(given) and (method.estimator == "mlf" or "browne.residual.nt" in tests),
        "MLF and browne.residual.nt assume a simple random sample. With clusters or weights use "
        "estimator='MLR' and browne.residual.adf.",
    )
    needs_rows = (
        scores
        or method.resamples
        or uses_omega
        or method.se == "robust.sem"
        or method.estimator == "wls"
        or "browne.residual.adf" in tests
        or _is_survey(given)
    )
    refuse(
        "sample_cov" in given and needs_rows,
        "Robust, weighted and bootstrap methods need the rows. Pass data in place of sample_cov.",
    )
