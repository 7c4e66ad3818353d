"""The options of models with ``level:`` or ``group:`` blocks."""

from dataclasses import replace

from pumice.defaults.method import resolve_method
from pumice.defaults.situation import Given, refuse
from pumice.errors import listing
from pumice.options import Method

_TWO_LEVEL = {
    "missing": ("auto", "fiml", "listwise"),
    "estimator": ("ml", "mlr", "mlf"),
    "se": ("standard", "robust", "robust.huber.white", "bootstrap", "none"),
    "test": ("standard", "yuan.bentler.mplus", "none"),
    "likelihood": ("normal",),
    "scaled_test": ("standard",),
}


def check_two_level(given: Given, ordinal: bool, imputed: bool) -> None:
    refuse(
        "cluster" not in given or "sample_cov" in given,
        "A model with level: blocks needs rows of data, and their clusters' column in cluster=.",
    )
    refuse(ordinal, "Ordinal two-level models are not supported. Treat the items as continuous.")
    refuse(
        imputed or given.get("missing") == "mi",
        "Imputation is not for two-level models. Give the incomplete data, which FIML "
        "uses whole, with any auxiliaries.",
    )
    refuse(
        given.get("meanstructure") is False,
        "A two-level model estimates the means, so meanstructure=False has no meaning. "
        "Leave it out.",
    )
    for name in ("sampling_weights", "std_ov"):
        refuse(given.get(name), f"{name} is not available in two-level models. Leave it out.")


def two_level_method(given: Given, missing: str) -> Method:
    """The clusters are modelled, so they call for no sandwich. The information is the observed."""
    for name, allowed in _TWO_LEVEL.items():
        asked = given.get(name, ())
        for value in (asked,) if isinstance(asked, str) else asked:
            refuse(
                value not in allowed,
                f"{name}='{value}' is not available in two-level models. Use one of "
                f"{listing(map(repr, allowed))}.",
            )
    rows = {name: value for name, value in given.items() if name != "cluster"}
    return replace(resolve_method(rows, "fiml"), missing=missing)


def omitting_method(method: Method, summarised: bool) -> Method:
    """To the likelihood, a variable that a group's model lacks is missing in all of its rows."""
    refuse(
        summarised
        or method.missing not in ("complete", "fiml")
        or method.ordinal
        or method.wishart
        or method.estimator.startswith("mlm"),
        "Groups whose models have different observed variables are fitted to rows by ML or MLR, "
        "with FIML for missing values. Use those, or give every group's block the same variables.",
    )
    return replace(method, missing="fiml")
