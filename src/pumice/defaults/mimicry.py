"""Options that stand for others: ``mimic``, and Wishart's likelihood beside ``missing="fiml"``."""

from pumice.defaults.situation import Given, Situation
from pumice.errors import Noted
from pumice.options import LEAST_SQUARES


def with_implied_options(preset: str, given: Given, situation: Situation) -> Noted[Given]:
    """The options with those that they imply, and notes that say which. None is overruled.

    Under ``mimicked`` are the names of those that ``mimic`` filled in.
    """
    notes = []
    if (program := given.get("mimic", "lavaan")) != "lavaan":
        chosen = {
            name: value for name, value in given.items() if name != "missing" or value != "auto"
        }
        usual = (_mplus if program == "mplus" else _eqs)(chosen, situation)
        filled = {name: value for name, value in usual.items() if name not in chosen}
        words = ", ".join(f"{name}={_as_typed(value)!r}" for name, value in filled.items())
        notes.append(f"mimic='{program}' filled in {words or 'no option'}.")
        means = _free_means(preset, given, situation) if "meanstructure" in filled else {}
        given = given | filled | means | {"mimicked": tuple(filled)}
    if _is_wishart_on_complete_data(given, situation):
        notes.append(
            f"No value is missing, so missing='{given['missing']}' only brings the means and "
            "observed information to the Wishart likelihood."
        )
        observed = (
            {"information": ("observed",) * 2} if given.get("estimator", "ml") == "ml" else {}
        )
        means = {"meanstructure": True} | _free_means(preset, given, situation)
        given = means | observed | given | {"missing": "auto"}
    return Noted(given, notes)


def _mplus(given: Given, situation: Situation) -> Given:
    """What lavaan's ``mimic="Mplus"`` sets, as far as it goes with the options and the data."""
    estimator, rows = given.get("estimator", "ml"), "sample_cov" not in given
    means = given.get("meanstructure", rows or "sample_mean" in given)
    found: Given = {"meanstructure": True} if means else {}
    if "group" in given:
        levels = ("thresholds",) * situation.ordinal + ("intercepts",) * means
        found["group_equal"] = ("loadings", *levels)
    if situation.ordinal or situation.imputed or not rows:
        return found
    if estimator in ("ml", "mlr", "mlf") and given.get("se") != "robust.sem":
        found |= {"missing": "fiml"} if means else {}
    elif situation.holes and not situation.auxiliaries:
        found["missing"] = "listwise"
    missing = given.get("missing", found.get("missing"))
    if estimator.startswith("mlm") and missing in (None, "listwise"):
        found["h1_information"] = ("unstructured",) * 2
    if missing == "fiml" and situation.holes_in_predictors and not situation.auxiliaries:
        found["fixed_x"] = True
    return found


def _eqs(given: Given, situation: Situation) -> Given:
    if situation.ordinal or given.get("missing") == "ml.x":
        return {}
    has_all = not (situation.holes or situation.auxiliaries or situation.imputed)
    complete = given.get("missing", "listwise" if has_all else "fiml") == "listwise"
    needs_scores = given.keys() & {"cluster", "sampling_weights"} or (
        given.get("estimator") in ("mlr", "mlf") or given.get("se") == "robust.huber.white"
    )
    wishart = complete and not needs_scores and given.get("estimator") not in LEAST_SQUARES
    return {"fixed_x": False} | ({"likelihood": "wishart"} if wishart else {})


def _is_wishart_on_complete_data(given: Given, situation: Situation) -> bool:
    asked = given.get("likelihood") == "wishart" and given.get("missing") in ("fiml", "ml.x")
    other = situation.holes or situation.auxiliaries or situation.ordinal or situation.imputed
    return asked and not other and "sample_cov" not in given


def _free_means(preset: str, given: Given, situation: Situation) -> Given:
    """Means that came with the method, unasked, must not be held at zero."""
    asked = given.keys() & {"meanstructure", "int_ov_free"} or situation.intercepts
    return {"int_ov_free": True} if preset == "lavaan" and not asked else {}


def _as_typed(value: object) -> object:
    if isinstance(value, tuple):
        return value[0] if len(set(value)) == 1 else list(value)
    return value
