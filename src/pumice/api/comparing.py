"""Fitting one model by several methods."""

from collections.abc import Mapping, Sequence
from typing import Any, Unpack

from pumice.analysis.model_and_data import ModelAndData
from pumice.api.fitting import fit_quietly, lists_options, sem
from pumice.api.shared_help import explained_as
from pumice.data.imputed_sets import is_imputed
from pumice.defaults import PRESETS
from pumice.defaults.imputation import OF_IMPUTING
from pumice.errors import OptionError, PumiceError
from pumice.model.completion import build_table
from pumice.options import FitOptions, TableOptions, as_list, choose, spell_out
from pumice.results.comparison import Comparison
from pumice.results.fit import Fit
from pumice.runtime import one_blas_thread
from pumice.syntax.parser import parse_statements

Methods = str | Sequence[str] | Mapping[str, Mapping[str, Any]]

_METHODS: dict[str, tuple[str, dict[str, Any]]] = {
    "fiml": ("FIML", {"missing": "fiml"}),
    "mlr": ("MLR", {"missing": "fiml", "estimator": "mlr"}),
    "two.stage": ("Two-stage", {"missing": "two.stage"}),
    "robust.two.stage": ("Robust 2S", {"missing": "robust.two.stage"}),
    "listwise": ("Listwise", {"missing": "listwise"}),
    "mi": ("Imputed", {"missing": "mi"}),
    "pairwise": ("Pairwise", {"missing": "pairwise"}),
    "wlsmv": ("WLSMV", {"estimator": "wlsmv"}),
}
_CONTINUOUS = ("fiml", "mlr", "two.stage", "robust.two.stage")
_ORDINAL = ("pairwise", "wlsmv")
_TWO_LEVEL = ("fiml", "mlr", "listwise")
_DELETING = ("listwise", "pairwise")
_ALIASES = {"ml": "fiml", "direct": "fiml", "robust.2s": "robust.two.stage"}
_OF_DESIGN = ("group", "group_label", "cluster", "sampling_weights", "imputation")
# The options that are used when the model is read and its columns are taken from the rows.
OF_ROWS = ("auxiliary", "constraints", "ordered", "na_values", *_OF_DESIGN)
OF_STATISTICS = ("sample_cov", "sample_mean", "sample_nobs")
OF_RESPONSES = ("parameterization", "conditional_x")
_OF_THE_DATA = {*OF_ROWS, *OF_STATISTICS}


def set_twice(method: str, option: str) -> OptionError:
    return OptionError(
        f"The method '{method}' sets {option} itself. Leave it out, or give methods as a dict of "
        "options."
    )


def named_methods(
    methods: Methods | None, ordered: Any = None, thresholds: bool = False, imputed: bool = False
) -> dict[str, dict[str, Any]]:
    """The options of each method, by the name of its column. ``ordered`` is the shared option."""
    ordinal = thresholds or (ordered is not None and ordered is not False)
    if isinstance(methods, Mapping):
        if not all(isinstance(options, Mapping) for options in methods.values()):
            raise OptionError(
                "Each entry of methods must be a dict of options, such as {'missing': 'fiml'}."
            )
        found = {str(name): dict(options) for name, options in methods.items()}
    else:
        found = {}
        for name in as_list(_usual(ordinal, thresholds, imputed) if methods is None else methods):
            word = choose("methods", str(name).replace(" ", "."), list(_METHODS), **_ALIASES)
            column, options = _METHODS[word]
            options = {"estimator": "mlr"} if imputed and word == "mlr" else options
            turned = word in (_CONTINUOUS if ordinal else _ORDINAL)
            found[column] = options | ({"ordered": not ordinal} if turned else {})
    if not found:
        raise OptionError("methods is empty. Name at least one.")
    return found


def _usual(ordinal: bool, thresholds: bool, imputed: bool) -> tuple[str, ...]:
    """A model with thresholds has no continuous form, and imputed sets need no other treatment."""
    if thresholds:
        return ("wlsmv",) if imputed else ("wlsmv", "listwise")
    if ordinal:
        return "wlsmv", "mlr"
    return ("mi", "mlr") if imputed else (*_CONTINUOUS, "listwise")


def fit_each(
    model: str,
    data: Any,
    function: str,
    methods: Mapping[str, Mapping[str, Any]],
    common: Mapping[str, Any],
) -> dict[str, Fit | str]:
    """Each method's fit, or the reason why it has none. Methods share what they can."""
    function = choose("function", function, list(PRESETS))
    shared = ModelAndData.of(model, data, common)
    parameterization = spell_out(common).get("parameterization", "delta")
    if not any(own.keys() & {*_OF_THE_DATA, "parameterization"} for own in methods.values()):
        # A mistake in the model is one error, not a failure of each method.
        shape = TableOptions(meanstructure=True, parameterization=parameterization)
        build_table(shared.statements, shape, shared.groups, shared.data.categories)
    outcomes: dict[str, Fit | str] = {}
    of_imputing, exempt = [key for key in OF_IMPUTING if common.get(key) is not None], 0
    for name, own in methods.items():
        if both := sorted(spell_out(own).keys() & spell_out(common).keys() - {"ordered"}):
            raise set_twice(name, both[0])
        options = {**common, **own}
        if own.get("ordered") is False:
            options = {key: value for key, value in options.items() if key not in OF_RESPONSES}
        try:
            deletes, problem = spell_out(options).get("missing") in _DELETING, shared
            if own.keys() & _OF_THE_DATA or (deletes and shared.statements.auxiliaries):
                problem = ModelAndData.of(model, data, options, auxiliaries=not deletes)
            if of_imputing and not problem.imputes(options):
                options, exempt = options | dict.fromkeys(of_imputing), exempt + 1
            outcomes[name] = fit_quietly(problem, function, options)
        except PumiceError as error:
            outcomes[name] = str(error)
    if exempt == len(methods):
        raise OptionError(
            f"{of_imputing[0]} is for imputed data, and none of the methods imputes. Add 'mi' to "
            "methods, or leave it out."
        )
    return outcomes


@explained_as(sem, without=["missing"])
@lists_options
def compare(
    model: str | Sequence[Fit] | Mapping[str, Fit],
    data: Any = None,
    *,
    methods: Methods | None = None,
    function: str = "sem",
    **options: Unpack[FitOptions],
) -> Comparison:
    """Fit a model by several methods, or set finished fits side by side.

    A method that fails shows its reason in its column. Listwise and pairwise deletion, which cannot
    use auxiliaries, go without them. If only some methods treat a variable as ordinal, all the
    estimates are standardized.

    Parameters
    ----------
    model
        The model text; or a list of fits, or a dict of them by name.
    methods
        Some of ``"fiml"``, ``"mlr"``, ``"two.stage"``, ``"robust.two.stage"`` and ``"listwise"``
        (the default), ``"mi"``, ``"wlsmv"`` and ``"pairwise"``; or a dict from a column's name to
        that method's options. With ``ordered=`` the default is WLSMV and MLR; with thresholds in
        the model, WLSMV and listwise deletion; for imputed sets, ML and MLR; with two levels,
        FIML, MLR and listwise deletion. The first four always
        treat the variables as continuous, and the last two as ordinal.
    function
        Whose defaults to use: ``"cfa"``, ``"sem"``, ``"growth"`` or ``"lavaan"``.
    **options
        Options of `sem` that all methods share. ``imputations`` and ``pool`` go to those that
        impute.

    Examples
    --------
    >>> import pumice
    >>> data = pumice.datasets.load("airquality")
    >>> list(pumice.compare("Ozone ~ Temp; auxiliary = Wind", data).estimates.columns)
    ['FIML', 'MLR', 'Two-stage', 'Robust 2S', 'Listwise']
    """
    if isinstance(model, Fit):
        raise OptionError(
            "Give finished fits as a list, compare([fit1, fit2]), or as a dict by name."
        )
    if isinstance(model, Sequence) and not isinstance(model, str):
        model = {f"fit {i + 1}": fit for i, fit in enumerate(model)}
    if isinstance(model, Mapping):
        if data is not None or methods is not None or options or function != "sem":
            raise OptionError("Finished fits take no data, methods or options. Pass them alone.")
        if not model or not all(isinstance(fit, Fit) for fit in model.values()):
            raise OptionError(
                "compare takes a model text, or a list or dict of fits such as {'FIML': fit}."
            )
        return Comparison({str(name): fit for name, fit in model.items()})
    with one_blas_thread:
        thresholds = bool((statements := parse_statements(model)).thresholds)
        imputed = is_imputed(data, spell_out(options))
        methods = _TWO_LEVEL if methods is None and statements.two_level else methods
        named = named_methods(methods, options.get("ordered"), thresholds, imputed)
        return Comparison(fit_each(model, data, function, named, options))
