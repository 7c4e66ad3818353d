"""The options of a model with ordinal variables."""

from pumice.defaults.situation import Given, Situation, refuse, running
from pumice.options import ORDINAL_ESTIMATORS, InformationChoice, Method, eigenvalue_rule

_TESTS = ("satorra.bentler", "scaled.shifted", "mean.var.adjusted", "browne.residual.adf")
_OF_LIKELIHOODS = (
    "likelihood",
    "information",
    "observed_information",
    "h1_information",
    "h1_information_meat",
    "omega_h1_information",
    "omega_h1_information_meat",
)


def check_continuous(given: Given) -> None:
    """Refuse what has a meaning only with ordinal variables."""
    estimator, remedy = given.get("estimator", "ml"), "Name them with ordered=, or ordered=True"
    if given.get("ordered"):
        remedy = (
            "ordered= names no outcome or indicator, and a predictor enters as a number. Name an "
            "outcome too, or model the predictors with conditional_x=False"
        )
    refuse(
        estimator in ORDINAL_ESTIMATORS and estimator not in ("uls", "wls"),
        f"estimator='{estimator.upper()}' is for ordinal variables, and the model has none. "
        f"{remedy}. For continuous ones use estimator='MLR'.",
    )
    named = {"parameterization": "parameterization" in given}
    named["conditional_x=True"] = given.get("conditional_x", False)
    named["missing='pairwise'"] = given.get("missing") == "pairwise"
    for name, used in named.items():
        refuse(used, f"{name} is for ordinal variables, and the model has none. {remedy}.")


def check_fixed_weight(given: Given, estimator: str) -> None:
    """Least squares has no weight that depends on the model, and no scores."""
    name = f"estimator='{estimator.upper()}'"
    refuse(
        given.get("scaled_test") == "rls",
        f"scaled_test='rls' reweights maximum likelihood, and {name} is least squares already. "
        "Leave it out.",
    )
    refuse(
        "scaled.score" in given.get("test", ()),
        f"test='scaled.score' needs maximum likelihood. For {name} its counterpart is "
        "test='satorra.bentler'.",
    )


def ordinal_missing(given: Given, situation: Situation) -> str:
    missing = given.get("missing", "auto")
    refuse(
        missing not in ("auto", "pairwise", "listwise"),
        f"missing='{missing}' is for continuous variables. With ordinal ones use "
        "missing='mi', 'pairwise' or 'listwise'; or leave out ordered=, and use estimator='MLR'.",
    )
    if missing == "auto":
        needs_imputing = situation.auxiliaries or situation.holes_in_predictors
        return ("mi" if needs_imputing else "pairwise") if situation.holes else "complete"
    refuse(
        situation.auxiliaries,
        f"missing='{missing}' cannot use auxiliary variables. Remove them, or use missing='mi'.",
    )
    return missing


def conditions_on_predictors(given: Given) -> bool:
    """Ordinal variables are fitted given the fixed predictors, or else those are modelled."""
    chosen = {given[name] for name in ("conditional_x", "fixed_x") if name in given}
    refuse(
        len(chosen) > 1,
        "With ordinal variables the predictors are either fixed and conditioned on, or modelled. "
        "Give conditional_x alone.",
    )
    return all(chosen)


def ordinal_method(given: Given, missing: str) -> Method:
    estimator = given.get("estimator", "wlsmv")
    refuse(
        estimator not in ORDINAL_ESTIMATORS,
        f"estimator='{estimator.upper()}' is for continuous variables. With ordinal ones use "
        "'WLSMV' or 'ULSMV'; or leave out ordered= to treat them as continuous.",
    )
    check_fixed_weight(given, estimator)
    for name in _OF_LIKELIHOODS:
        refuse(name in given, f"{name} does not apply to ordinal variables. Leave it out.")
    allowed = ["standard"] * (estimator == "wls") + ["robust.sem", "bootstrap", "none"]
    se = "robust.sem" if given.get("se") == "robust" else given.get("se", allowed[0])
    refuse(
        se not in allowed,
        f"se='{se}' does not go with estimator='{estimator.upper()}'. Use "
        f"se={' or '.join(map(repr, allowed))}.",
    )
    refuse(
        "bootstrap" in given and se != "bootstrap",
        "bootstrap= sets the number of draws for se='bootstrap'. Add that.",
    )
    weight = InformationChoice("expected", False, "unstructured", "unstructured")
    return Method(
        missing,
        estimator,
        wishart=False,
        se=se,
        formula=allowed[0],
        se_information=weight,
        tests=dict.fromkeys(_tests(given, ORDINAL_ESTIMATORS[estimator][1]), weight),
        omega=weight._replace(kind=given.get("omega_information", "expected")),
        robust_omega=True,
        ordinal=True,
        **running(given),
    )


def _tests(given: Given, usual: str | None) -> list[str]:
    asked = [name for name in given.get("test", ()) if name != "standard"]
    if "none" in asked:
        refuse(len(given["test"]) > 1, "test='none' cannot be combined with other tests.")
        return []
    for name in asked:
        refuse(
            name not in _TESTS and not eigenvalue_rule(name),
            f"test='{name}' is for continuous variables. With ordinal ones use "
            f"{' or '.join(map(repr, _TESTS))}, or an eigenvalue test such as 'peba4'.",
        )
    return asked if usual is None or set(asked) & set(_TESTS[:3]) else [usual, *asked]
