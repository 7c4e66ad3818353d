"""Filling in the options that were not given, and refusing combinations without a meaning."""

from dataclasses import dataclass, fields
from typing import Any

from pumice.errors import OptionError
from pumice.options import (
    LEAST_SQUARES,
    RESIDUAL_TESTS,
    SCALED_TESTS,
    TWO_STAGE,
    InformationChoice,
    Method,
    TableOptions,
    spell_out,
)

Given = dict[str, Any]

_AUTOMATIC = ("auto_fix_first", "auto_fix_single", "auto_var", "auto_cov_lv_x", "auto_cov_y")
PRESETS: dict[str, Given] = {
    "cfa": {},
    "sem": {},
    "growth": {"meanstructure": True, "int_ov_free": False, "int_lv_free": True},
    "lavaan": dict.fromkeys((*_AUTOMATIC, "int_ov_free"), False),
}
# The standard errors and the test that an estimator's name stands for.
_PACKAGES = {
    "mlr": ("robust.huber.white", "yuan.bentler.mplus"),
    "mlm": ("robust.sem", "satorra.bentler"),
    "mlmv": ("robust.sem", "scaled.shifted"),
    "mlmvs": ("robust.sem", "mean.var.adjusted"),
}
_OMEGA_OPTIONS = ("omega_information", "omega_h1_information", "omega_h1_information_meat")


@dataclass(frozen=True)
class Situation:
    """What the defaults depend on, besides the options."""

    holes: bool = False  # in the model's variables
    holes_in_predictors: bool = False
    auxiliaries: bool = False
    intercepts: bool = False  # whether the model text has any


def _refuse(condition: object, message: str) -> None:
    if condition:
        raise OptionError(message)


def resolve_missing(given: Given, situation: Situation) -> str:
    """The missing-data method; ``complete`` when there is nothing to handle."""
    missing = given.get("missing", "auto")
    if "sample_cov" in given:
        _refuse(
            missing not in ("auto", "listwise") or situation.auxiliaries,
            "Missing-data methods and auxiliary variables need the rows. Pass data in place of "
            "sample_cov.",
        )
        return "complete"
    _refuse(
        situation.auxiliaries and missing in ("listwise", "ml.x"),
        f"missing='{missing}' cannot use auxiliary variables. Remove them, or use missing='fiml' "
        "or 'two.stage'.",
    )
    if missing == "auto":
        return "fiml" if situation.holes or situation.auxiliaries else "complete"
    return missing


def resolve_table(preset: str, given: Given, missing: str, situation: Situation) -> TableOptions:
    """The options that shape the parameter table."""
    for name in ("group_equal", "group_partial", "group_label"):
        _refuse(
            given.get(name) is not None and len(given[name]) and "group" not in given,
            f"{name} needs several groups. Name their column with group=.",
        )
    _refuse(
        given.get("group_partial") and not given.get("group_equal"),
        "group_partial lists exceptions to group_equal, which is not given.",
    )
    _refuse(
        given.get("std_lv") and "loadings" in given.get("effect_coding", ()),
        "std_lv and effect_coding both set the factors' scales. Choose one.",
    )
    chosen = PRESETS[preset] | given
    chosen["meanstructure"] = _has_means(chosen, missing, situation)
    chosen["fixed_x"] = _fixes_predictors(given, missing, situation)
    if not ("meanstructure" in given or "int_ov_free" in given or situation.intercepts):
        # Means that came with the method, unasked, must not be held at zero.
        chosen["int_ov_free"] = preset != "growth"
    return TableOptions(
        **{f.name: chosen[f.name] for f in fields(TableOptions) if f.name in chosen}
    )


def _has_means(chosen: Given, missing: str, situation: Situation) -> bool:
    reasons = {
        "The model has intercepts": situation.intercepts,
        f"missing='{missing}' estimates the means": missing not in ("complete", "listwise"),
        "group_equal constrains the means": {"intercepts", "means"}
        & set(chosen.get("group_equal", ())),
        "sample_mean is given": "sample_mean" in chosen,
    }
    reason = next((text for text, holds in reasons.items() if holds), None)
    _refuse(
        reason and chosen.get("meanstructure") is False,
        f"{reason}, so meanstructure=False has no meaning. Leave it out.",
    )
    grouped = ("group" in chosen and "sample_cov" not in chosen) or "cluster" in chosen
    means = chosen.get("meanstructure", bool(reason) or grouped)
    _refuse(
        means and "sample_cov" in chosen and "sample_mean" not in chosen,
        "A mean structure needs sample_mean beside sample_cov.",
    )
    return means


def _fixes_predictors(given: Given, missing: str, situation: Situation) -> bool:
    if situation.auxiliaries or missing in TWO_STAGE:
        _refuse(
            given.get("fixed_x"),
            "With auxiliary variables or two-stage ML the predictors are always modelled. Leave "
            "out fixed_x=True.",
        )
        return False
    _refuse(
        missing == "ml.x" and given.get("fixed_x") is False,
        "missing='ml.x' keeps the predictors fixed. With fixed_x=False use missing='fiml'.",
    )
    return given.get("fixed_x", not (missing == "fiml" and situation.holes_in_predictors))


def resolve_method(given: Given, missing: str) -> Method:
    """The estimator, its standard errors and its tests."""
    estimator = given.get("estimator", "ml")
    _check_estimator(given, estimator, missing)
    se = _standard_errors(given, estimator, missing)
    tests = _tests(given, estimator, missing)
    complete = missing in ("complete", "listwise")
    wishart = given.get("likelihood") == "wishart" or (complete and estimator in LEAST_SQUARES)
    if missing in TWO_STAGE or estimator in LEAST_SQUARES:
        se_information, by_test, omega = _moment_information(given, estimator, missing, tests)
    else:
        se_information, by_test, omega = _likelihood_information(given, missing, se, tests)
    method = Method(
        missing,
        estimator,
        wishart,
        se,
        se_information,
        by_test,
        omega,
        tested=given.get("test") != ("none",),
        **{
            k: given[k]
            for k in ("bootstrap", "seed", "n_jobs", "progress", "max_iter")
            if k in given
        },
    )
    _check_method(given, method)
    return method


def _is_survey(given: Given) -> bool:
    return "cluster" in given or "sampling_weights" in given


def _check_estimator(given: Given, estimator: str, missing: str) -> None:
    name, direct = f"estimator='{estimator.upper()}'", missing in ("fiml", "ml.x")
    _refuse(
        direct and estimator in LEAST_SQUARES,
        f"{name} cannot be fitted by FIML, the default for incomplete data. Use "
        "missing='two.stage', 'robust.two.stage' or 'listwise'.",
    )
    _refuse(
        direct and estimator.startswith("mlm"),
        f"{name} needs complete data. Use estimator='MLR' (with test='scaled.shifted' or "
        "'mean.var.adjusted' if you wish), or missing='listwise'.",
    )
    _refuse(
        missing in TWO_STAGE and estimator not in ("ml", *LEAST_SQUARES),
        f"{name} does not apply to two-stage estimation. For its robust form use "
        "missing='robust.two.stage' with estimator='ML'.",
    )
    _refuse(
        "likelihood" in given and estimator in LEAST_SQUARES,
        f"{name} has no likelihood. Leave out likelihood=.",
    )
    _refuse(
        given.get("likelihood") == "wishart" and missing not in ("complete", "listwise"),
        "likelihood='wishart' needs complete data. Leave it out, or use missing='listwise'.",
    )
    _refuse(
        _is_survey(given) and missing == "two.stage",
        "Clusters and sampling weights need robust inference. Use missing='robust.two.stage'.",
    )


def _standard_errors(given: Given, estimator: str, missing: str) -> str:
    resampled = ("bootstrap", "none")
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
    se = given.get("se", allowed[0])
    _refuse(
        se not in (*allowed, *resampled),
        f"se='{se}' does not go with estimator='{estimator.upper()}' and missing='{missing}'"
        f"{' on clustered or weighted data' if _is_survey(given) else ''}. Use "
        f"se={' or '.join(map(repr, dict.fromkeys((*allowed, *resampled))))}.",
    )
    return se


def _tests(given: Given, estimator: str, missing: str) -> list[str]:
    asked = given.get("test", ())
    if "none" in asked:
        _refuse(len(asked) > 1, "test='none' cannot be combined with other tests.")
        return []
    tests = [name for name in asked if name != "standard"]
    by_moments = missing in TWO_STAGE or estimator in LEAST_SQUARES
    _refuse(
        by_moments and "yuan.bentler.mplus" in tests,
        "test='yuan.bentler.mplus' belongs to direct maximum likelihood. Use 'satorra.bentler'.",
    )
    if not set(tests) & set(SCALED_TESTS):
        if estimator in _PACKAGES:
            tests.insert(0, _PACKAGES[estimator][1])
        elif (missing in TWO_STAGE or _is_survey(given)) and estimator != "wls":
            tests.insert(0, "satorra.bentler" if by_moments else "yuan.bentler.mplus")
    needs_residual_test = estimator == "uls" or (missing in TWO_STAGE and estimator != "wls")
    if needs_residual_test and not set(tests) & set(RESIDUAL_TESTS):
        robust = missing == "robust.two.stage" or _is_survey(given)
        tests.append("browne.residual.adf" if robust else "browne.residual.nt")
    return tests


_Choices = tuple[InformationChoice, dict[str, InformationChoice], InformationChoice]


def _likelihood_information(given: Given, missing: str, se: str, tests: list[str]) -> _Choices:
    """The information for standard errors, for each test, and for Ω."""
    observed = missing in ("fiml", "ml.x") or se == "robust.huber.white"
    usual = "observed" if observed or given.get("estimator") == "mlr" else "expected"
    first_order = given.get("estimator") == "mlf"
    kinds = given.get("information", ("first.order" if first_order else usual, usual))
    _refuse(
        first_order and kinds[0] != "first.order",
        "estimator='MLF' means information='first.order'. Use estimator='ML' for another kind.",
    )
    _refuse(
        kinds[1] == "first.order" and set(tests) & set(SCALED_TESTS),
        "A scaled test cannot use first-order information. Set the two apart: "
        "information=('first.order', 'observed').",
    )
    _refuse(
        kinds[0] == "first.order" and se.startswith("robust"),
        f"se='{se}' cannot have first-order information as its bread. Use se='standard', or "
        "observed or expected information.",
    )
    _refuse(
        "observed_information" in given and "observed" not in kinds,
        "observed_information has no effect unless information='observed'.",
    )

    def choice(side: int, hessian: bool) -> InformationChoice:
        if "observed_information" in given:
            hessian = given["observed_information"][side] == "hessian"
        at = given.get("h1_information", ("structured",) * 2)[side]
        meat_at = given.get("h1_information_meat", (at, at))[side]
        return InformationChoice(kinds[side], hessian and kinds[side] == "observed", at, meat_at)

    at: str = given.get("omega_h1_information", "unstructured")
    kind = given.get("omega_information", usual if kinds[1] == "first.order" else kinds[1])
    omega = InformationChoice(kind, False, at, given.get("omega_h1_information_meat", at))
    by_test = {name: choice(1, name == "yuan.bentler.mplus") for name in tests}
    return choice(0, True), by_test, omega


def _moment_information(given: Given, estimator: str, missing: str, tests: list[str]) -> _Choices:
    """For a fit to moments: the weight is fixed, and `information` is that of the moments."""
    fit = "two-stage estimation" if missing in TWO_STAGE else f"estimator='{estimator.upper()}'"
    for name in ("h1_information_meat", *_OMEGA_OPTIONS):
        _refuse(name in given, f"{name} does not apply to {fit}. Leave it out.")
    _refuse(
        "hessian" in given.get("observed_information", ()),
        f"observed_information='hessian' does not apply to {fit}. Leave it out.",
    )
    kinds = given.get("information", ("observed",) * 2)
    _refuse(
        kinds[0] != kinds[1] or kinds[0] == "first.order",
        f"For {fit}, information is that of the saturated model: 'observed' or 'expected'.",
    )
    points = given.get("h1_information", ("unstructured",) * 2)
    _refuse(
        estimator in LEAST_SQUARES and "structured" in points,
        f"The weight of estimator='{estimator.upper()}' does not depend on the model. Leave out "
        "h1_information.",
    )
    for_errors, for_tests = (InformationChoice("expected", False, at, at) for at in points)
    omega = InformationChoice(kinds[0], False, "unstructured", "unstructured")
    return for_errors, dict.fromkeys(tests, for_tests), omega


def _check_method(given: Given, method: Method) -> None:
    tests = set(method.tests)
    resamples = method.se == "bootstrap" or "bollen.stine" in tests
    sandwich = method.se == "robust.huber.white" or "yuan.bentler.mplus" in tests
    scores = sandwich or method.se_information.kind == "first.order"
    uses_omega = tests & set(SCALED_TESTS) - {"yuan.bentler.mplus"}
    _refuse(
        "bootstrap" in given and not resamples,
        "bootstrap= sets the number of draws for se='bootstrap' or test='bollen.stine'. Add one.",
    )
    _refuse(
        "h1_information_meat" in given and not sandwich,
        "h1_information_meat has no effect without se='robust.huber.white' or "
        "test='yuan.bentler.mplus'.",
    )
    for name in _OMEGA_OPTIONS:
        _refuse(
            name in given and not uses_omega,
            f"{name} has no effect without a test that uses Ω, such as test='yuan.bentler'.",
        )
    _refuse(
        method.wishart and (scores or _is_survey(given)) and not method.least_squares,
        "likelihood='wishart' has no casewise scores, which MLR, MLF, clusters and weights need. "
        "Use estimator='MLM' or the normal likelihood.",
    )
    _refuse(
        _is_survey(given) and (method.estimator == "mlf" or "browne.residual.nt" in tests),
        "MLF and browne.residual.nt assume a simple random sample. With clusters or weights use "
        "estimator='MLR' and browne.residual.adf.",
    )
    needs_rows = (
        scores
        or resamples
        or uses_omega
        or method.se == "robust.sem"
        or method.estimator == "wls"
        or "browne.residual.adf" in tests
        or _is_survey(given)
    )
    _refuse(
        "sample_cov" in given and needs_rows,
        "Robust, weighted and bootstrap methods need the rows. Pass data in place of sample_cov.",
    )


def chosen_information(
    method: Method, kind: str | None, observed: str | None, at: str | None
) -> tuple[InformationChoice, InformationChoice]:
    """The choices for A and B and for Ω: those of the method, changed by any that are given."""
    given = spell_out({"information": kind, "observed_information": observed, "h1_information": at})
    choice, omega = method.se_information, method.omega
    if not method.has_likelihood:
        usual = {"information": (omega.kind,) * 2, "h1_information": (choice.at,) * 2}
        choice, _, omega = _moment_information(usual | given, method.estimator, method.missing, [])
        return choice, omega
    if "information" in given:
        kind = given["information"][0]
        choice = choice._replace(kind=kind, hessian=kind == "observed")
        omega = omega if kind == "first.order" else omega._replace(kind=kind)
    if "observed_information" in given:
        _refuse(choice.kind != "observed", "observed_information needs information='observed'.")
        choice = choice._replace(hessian=given["observed_information"][0] == "hessian")
    if "h1_information" in given:
        at = given["h1_information"][0]
        choice, omega = (each._replace(at=at, meat_at=at) for each in (choice, omega))
    return choice, omega
