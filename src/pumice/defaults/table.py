"""The missing-data method, and the options that shape the parameter table."""

from dataclasses import fields

from pumice.defaults.ordinal import conditions_on_predictors, ordinal_missing
from pumice.defaults.situation import Given, Situation, refuse
from pumice.options import (
    EQUALITIES,
    TWO_STAGE,
    TableOptions,
)

_AUTOMATIC = ("auto_fix_first", "auto_fix_single", "auto_var", "auto_cov_lv_x", "auto_cov_y")
PRESETS: dict[str, Given] = {
    "cfa": {},
    "sem": {},
    "growth": {"meanstructure": True, "int_ov_free": False, "int_lv_free": True},
    "lavaan": dict.fromkeys((*_AUTOMATIC, "int_ov_free"), False),
}


def resolve_missing(given: Given, situation: Situation) -> str:
    """The missing-data method; ``complete`` when there is nothing to handle."""
    missing = given.get("missing", "auto")
    if situation.imputed:
        refuse(missing not in ("auto", "mi"), "The data are imputed already. Leave out missing=.")
        refuse(
            situation.auxiliaries,
            "The data are imputed already, so auxiliary variables can add nothing. Remove them.",
        )
        return "mi"
    if missing == "mi" and "sample_cov" not in given:
        return "mi" if situation.holes else "complete"
    if situation.ordinal:
        return ordinal_missing(given, situation)
    if "sample_cov" in given:
        refuse(
            missing not in ("auto", "listwise") or situation.auxiliaries,
            "Missing-data methods and auxiliary variables need the rows. Pass data in place of "
            "sample_cov.",
        )
        return "complete"
    refuse(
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
        refuse(
            given.get(name) is not None and len(given[name]) and "group" not in given,
            f"{name} needs several groups. Name their column with group=.",
        )
    refuse(
        given.get("group_partial") and not given.get("group_equal"),
        "group_partial lists exceptions to group_equal, which is not given.",
    )
    refuse(
        given.get("std_lv") and "loadings" in given.get("effect_coding", ()),
        "std_lv and effect_coding both set the factors' scales. Choose one.",
    )
    chosen = PRESETS[preset] | given
    chosen["meanstructure"] = _has_means(chosen, missing, situation)
    if chosen.get("group_equal") == ("all",):
        chosen["group_equal"] = EQUALITIES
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
        "Ordinal variables have thresholds": situation.ordinal,
        f"missing='{missing}' estimates the means": missing not in ("complete", "listwise"),
        "group_equal constrains the means": {"intercepts", "means"}
        & set(chosen.get("group_equal", ())),
        "sample_mean is given": "sample_mean" in chosen,
    }
    reason = next((text for text, holds in reasons.items() if holds), None)
    refuse(
        reason and chosen.get("meanstructure") is False,
        f"{reason}, so meanstructure=False has no meaning. Leave it out.",
    )
    grouped = ("group" in chosen and "sample_cov" not in chosen) or "cluster" in chosen
    means = chosen.get("meanstructure", bool(reason) or grouped)
    refuse(
        means and "sample_cov" in chosen and "sample_mean" not in chosen,
        "A mean structure needs sample_mean beside sample_cov.",
    )
    return means


def _fixes_predictors(given: Given, missing: str, situation: Situation) -> bool:
    if situation.unfixable:
        refuse(
            given.get("fixed_x") or given.get("conditional_x") or missing == "ml.x",
            f"{situation.unfixable}, so the predictors cannot be fixed. Give fixed_x=False.",
        )
        return False
    if situation.ordinal:
        return conditions_on_predictors(given)
    if (situation.auxiliaries and missing != "complete") or missing in (*TWO_STAGE, "mi"):
        refuse(
            given.get("fixed_x"),
            "With auxiliary variables, two-stage ML or averaged imputations the predictors are "
            "always modelled. Leave out fixed_x=True.",
        )
        return False
    refuse(
        missing == "ml.x" and given.get("fixed_x") is False,
        "missing='ml.x' keeps the predictors fixed. With fixed_x=False use missing='fiml'.",
    )
    return given.get("fixed_x", not (missing == "fiml" and situation.holes_in_predictors))
