"""Which estimates of the information the standard errors and tests use."""

from pumice.defaults.situation import Given, refuse
from pumice.options import (
    LEAST_SQUARES,
    SCALED_TESTS,
    TWO_STAGE,
    InformationChoice,
    Method,
    eigenvalue_rule,
)

OMEGA_OPTIONS = ("omega_information", "omega_h1_information", "omega_h1_information_meat")

_Pair = tuple[InformationChoice, InformationChoice]
_Choices = tuple[InformationChoice, dict[str, InformationChoice], InformationChoice]


def likelihood_information(given: Given, missing: str, se: str, tests: list[str]) -> _Choices:
    """The information for standard errors, for each test, and for Ω."""
    observed = missing in ("fiml", "ml.x") or se == "robust.huber.white"
    usual = "observed" if observed or given.get("estimator") == "mlr" else "expected"
    first_order = given.get("estimator") == "mlf"
    # The corrections must be those of the statistic: the score statistic's A is the expected one.
    by_scores = "rls" in tests and missing in ("fiml", "ml.x")
    of_tests = "expected" if by_scores else usual
    kinds = given.get("information", ("first.order" if first_order else usual, of_tests))
    refuse(
        first_order and kinds[0] != "first.order",
        "estimator='MLF' means information='first.order'. Use estimator='ML' for another kind.",
    )
    refuse(
        kinds[1] == "first.order" and any(t in SCALED_TESTS or eigenvalue_rule(t) for t in tests),
        "A scaled test cannot use first-order information. Set the two apart: "
        "information=('first.order', 'observed').",
    )
    refuse(
        kinds[0] == "first.order" and se.startswith("robust"),
        f"se='{se}' cannot have first-order information as its bread. Use se='standard', or "
        "observed or expected information.",
    )
    refuse(
        "observed_information" in given and "observed" not in kinds,
        "observed_information has no effect unless information='observed'.",
    )

    def choice(side: int, hessian: bool) -> InformationChoice:
        if "observed_information" in given:
            hessian = given["observed_information"][side] == "hessian"
        at = given.get("h1_information", ("structured",) * 2)[side]
        meat_at = given.get("h1_information_meat", (at, at))[side]
        return InformationChoice(kinds[side], hessian and kinds[side] == "observed", at, meat_at)

    at: str = given.get("omega_h1_information", "structured" if by_scores else "unstructured")
    kind = given.get("omega_information", usual if kinds[1] == "first.order" else kinds[1])
    omega = InformationChoice(kind, False, at, given.get("omega_h1_information_meat", at))
    by_test = {name: choice(1, name == "yuan.bentler.mplus") for name in tests}
    # With the Hessian in U, more than df of the eigenvalues would not be zero.
    by_test |= {n: c._replace(hessian=False) for n, c in by_test.items() if eigenvalue_rule(n)}
    return choice(0, True), by_test, omega


def moment_information(given: Given, estimator: str, missing: str, tests: list[str]) -> _Choices:
    """For a fit to moments: the weight is fixed, and `information` is that of the moments."""
    fit = "two-stage estimation" if missing in TWO_STAGE else f"estimator='{estimator.upper()}'"
    for name in ("h1_information_meat", *OMEGA_OPTIONS):
        refuse(name in given, f"{name} does not apply to {fit}. Leave it out.")
    refuse(
        "hessian" in given.get("observed_information", ()),
        f"observed_information='hessian' does not apply to {fit}. Leave it out.",
    )
    kinds = given.get("information", ("observed",) * 2)
    refuse(
        kinds[0] != kinds[1] or kinds[0] == "first.order",
        f"For {fit}, information is that of the saturated model: 'observed' or 'expected'.",
    )
    usual = "unstructured", "structured" if "rls" in tests else "unstructured"
    points = given.get("h1_information", usual)
    refuse(
        estimator in LEAST_SQUARES and "structured" in points,
        f"The weight of estimator='{estimator.upper()}' does not depend on the model. Leave out "
        "h1_information.",
    )
    for_errors, for_tests = (InformationChoice("expected", False, at, at) for at in points)
    omega = InformationChoice(kinds[0], False, "unstructured", "unstructured")
    return for_errors, dict.fromkeys(tests, for_tests), omega


def chosen_moment_information(method: Method, given: Given) -> _Pair:
    """The choices for A and for Ω in a fit to moments: the method's, changed by any given."""
    usual = {
        "information": (method.omega.kind,) * 2,
        "h1_information": (method.se_information.at,) * 2,
    }
    choice, _, omega = moment_information(usual | given, method.estimator, method.missing, [])
    return choice, omega


def chosen_likelihood_information(method: Method, given: Given) -> _Pair:
    """The same for A and B and for Ω in a fit to the rows."""
    choice, omega = method.se_information, method.omega
    if "information" in given:
        kind = given["information"][0]
        choice = choice._replace(kind=kind, hessian=kind == "observed")
        omega = omega if kind == "first.order" else omega._replace(kind=kind)
    if "observed_information" in given:
        refuse(choice.kind != "observed", "observed_information needs information='observed'.")
        choice = choice._replace(hessian=given["observed_information"][0] == "hessian")
    if "h1_information" in given:
        at = given["h1_information"][0]
        choice, omega = (each._replace(at=at, meat_at=at) for each in (choice, omega))
    return choice, omega
