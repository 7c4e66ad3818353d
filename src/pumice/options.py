"""The options of a fit: their names, their spellings, and the frozen record they resolve to."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any, NamedTuple, TypedDict

import numpy as np

from pumice import limits
from pumice.counterparts import counterpart
from pumice.errors import OptionError, listing, suggestion

Names = str | Sequence[str]


class FitOptions(TypedDict, total=False):
    """The keyword options of `cfa`, `sem`, `growth` and `lavaan`. None asks for the default."""

    missing: str | None
    estimator: str | None
    auxiliary: Names | None
    se: str | None
    test: Names | None
    scaled_test: str | None
    information: Names | None
    observed_information: Names | None
    h1_information: Names | None
    h1_information_meat: Names | None
    omega_information: str | None
    omega_h1_information: str | None
    omega_h1_information_meat: str | None
    meanstructure: bool | None
    fixed_x: bool | None
    std_lv: bool | None
    std_ov: bool | None
    orthogonal: bool | None
    effect_coding: bool | Names | None
    constraints: Names | None
    bounds: str | None
    mimic: str | None
    likelihood: str | None
    int_ov_free: bool | None
    int_lv_free: bool | None
    auto_fix_first: bool | None
    auto_fix_single: bool | None
    auto_var: bool | None
    auto_cov_lv_x: bool | None
    auto_cov_y: bool | None
    group: str | None
    group_equal: Names | None
    group_partial: Names | None
    group_label: Sequence[Any] | None
    cluster: str | None
    sampling_weights: str | None
    sample_cov: Any
    sample_mean: Any
    sample_nobs: int | Sequence[int] | Mapping[Any, int] | None
    bootstrap: int | None
    seed: int | None
    n_jobs: int | None
    progress: bool | None
    max_iter: int | None
    rstarts: int | None
    ordered: bool | Names | None
    parameterization: str | None
    conditional_x: bool | None
    imputation: str | None
    imputations: int | None
    pool: str | None
    rotation: str | None
    rotation_args: Mapping[str, Any] | None
    rotation_se: str | None
    na_values: Any


SCALED_TESTS = (
    "satorra.bentler",
    "yuan.bentler",
    "yuan.bentler.mplus",
    "scaled.shifted",
    "mean.var.adjusted",
)
RESIDUAL_TESTS = ("browne.residual.nt", "browne.residual.adf")
EIGENVALUE_TESTS = ("eba2", "peba2", "peba4", "pols2", "all")  # or with any other count
SMALL_SAMPLE_TESTS = (*EIGENVALUE_TESTS, "scaled.score")
TWO_STAGE = ("two.stage", "robust.two.stage")
LEAST_SQUARES = ("gls", "uls", "wls")
ORDINAL_ESTIMATORS = {  # each one's weight and test
    "wlsmv": ("dwls", "scaled.shifted"),
    "wlsm": ("dwls", "satorra.bentler"),
    "wlsmvs": ("dwls", "mean.var.adjusted"),
    "dwls": ("dwls", None),
    "ulsmv": ("uls", "scaled.shifted"),
    "ulsm": ("uls", "satorra.bentler"),
    "uls": ("uls", None),
    "wls": ("wls", None),
}

EQUALITIES = (
    "loadings",
    "intercepts",
    "means",
    "regressions",
    "residuals",
    "residual.covariances",
    "lv.variances",
    "lv.covariances",
    "thresholds",
)

ROTATIONS = (
    *("geomin", "oblimin", "quartimin", "varimax", "quartimax", "orthomax", "promax"),
    *("cf", "cf.quartimax", "cf.varimax", "cf.equamax", "cf.parsimax", "cf.facparsim"),
    *("target", "pst", "bigeomin", "biquartimin", "none"),
)
# What has no meaning when all variables are the indicators of exploratory factors.
OF_A_MODEL = (
    *("constraints", "std_lv", "fixed_x", "conditional_x", "effect_coding"),
    *("auto_fix_first", "auto_fix_single", "auto_var", "auto_cov_lv_x", "auto_cov_y"),
)

_POINTS = ("structured", "unstructured")
_CHOICES = {
    "missing": ("auto", "fiml", "ml.x", *TWO_STAGE, "listwise", "pairwise", "mi"),
    "pool": ("d4", "d3", "d2", "moments"),
    "estimator": ("ml", "mlr", "mlm", "mlmv", "mlmvs", "mlf", "gls", *ORDINAL_ESTIMATORS),
    "parameterization": ("delta", "theta"),
    "se": (
        "standard",
        "robust",
        "robust.huber.white",
        "robust.sem",
        *TWO_STAGE,
        "bootstrap",
        "none",
    ),
    "test": (
        "standard",
        *SCALED_TESTS,
        *RESIDUAL_TESTS,
        *SMALL_SAMPLE_TESTS,
        "bollen.stine",
        "none",
    ),
    "scaled_test": ("standard", "rls"),
    "information": ("expected", "observed", "first.order"),
    "observed_information": ("hessian", "h1"),
    "h1_information": _POINTS,
    "h1_information_meat": _POINTS,
    "omega_information": ("expected", "observed"),
    "omega_h1_information": _POINTS,
    "omega_h1_information_meat": _POINTS,
    "likelihood": ("normal", "wishart"),
    "effect_coding": ("loadings", "intercepts"),
    "group_equal": (*EQUALITIES, "all", "none"),
    "bounds": ("none", "pos.var", "pos.ov.var", "pos.lv.var"),
    "mimic": ("lavaan", "mplus", "eqs"),
    "rotation": ROTATIONS,
    "rotation_se": ("delta", "bordered"),
}
_ALIASES = {
    "missing": {"ml": "fiml", "direct": "fiml", "fiml.x": "ml.x", "direct.x": "ml.x"},
    "se": {"sandwich": "robust.huber.white", "boot": "bootstrap"},
    "test": {"bootstrap": "bollen.stine"},
    "rotation": {"crawford.ferguson": "cf", "bi.geomin": "bigeomin", "bi.quartimin": "biquartimin"},
    "scaled_test": {"browne.residual.nt.model": "rls"},
}
# What users of lavaan and Mplus type, and the nearest spelling would answer wrongly.
_ADVICE = {
    "categorical": "Did you mean 'ordered'?",
    **dict.fromkeys(
        ("names", "sheet", "encoding", "delimiter", "decimal"),
        "Read the file with pumice.read_data, which has it, and pass the DataFrame.",
    ),
    **dict.fromkeys(
        ("boot_ci_type", "level", "standardized", "fit_measures"),
        "Pass it to the fit's summary().",
    ),
    "aux": "Did you mean 'auxiliary'?",
    **dict.fromkeys(
        ("bounds=standard", "bounds=wide"),
        "Bounds are not derived from the data here: state them with lower() and upper().",
    ),
    "mimic=lisrel": "lavaan takes it for 'EQS'.",
    "missing=": "Codes for missing values go in na_values.",
}
_PAIRS = ("information", "observed_information", "h1_information", "h1_information_meat")
_LISTS = ("test", "effect_coding")
_COLUMNS = ("group", "cluster", "sampling_weights", "imputation")
# The options whose values are the user's own words, of which "default" may be one.
_OWN_WORDS = ("auxiliary", "ordered", "na_values", "group_label", *_COLUMNS)
_FLAGS = [name for name, kind in FitOptions.__annotations__.items() if kind == bool | None]
_COUNTS = {
    "bootstrap": (2, limits.DRAWS),
    "max_iter": (1, None),
    "seed": (0, None),
    "rstarts": (0, 10_000),
    "imputations": (2, limits.IMPUTATIONS),
}


class InformationChoice(NamedTuple):
    """An estimate of the information and of the scores' product (Savalei and Rosseel, 2022)."""

    kind: str = "expected"  # or observed, first.order
    hessian: bool = False  # the exact Hessian of the model, rather than Δ′AΔ
    at: str = "structured"  # where A is evaluated
    meat_at: str = "structured"  # where B is evaluated

    @property
    def bread_at(self) -> str:
        """Where the A of the model's own information is evaluated."""
        return "structured" if self.hessian else self.at

    @property
    def words(self) -> str:
        meat = f" (B: {self.meat_at})" * (self.meat_at != self.at)
        return f"{'Hessian' if self.hessian else self.kind}, {self.at}{meat}"

    def saturated(self) -> "InformationChoice":
        """The same kind of information, with A and B at the saturated estimates."""
        return InformationChoice(self.kind, False, "unstructured", "unstructured")


@dataclass(frozen=True)
class TableOptions:
    """The options that decide which parameters a model has. The defaults are those of `sem`."""

    meanstructure: bool = False
    fixed_x: bool = True
    std_lv: bool = False
    orthogonal: bool = False
    effect_coding: tuple[str, ...] = ()
    int_ov_free: bool = True
    int_lv_free: bool = False
    auto_fix_first: bool = True
    auto_fix_single: bool = True
    auto_var: bool = True
    auto_cov_lv_x: bool = True
    auto_cov_y: bool = True
    group_equal: tuple[str, ...] = ()
    group_partial: tuple[str, ...] = ()
    parameterization: str = "delta"
    bounds: str = "none"
    rotation: str | None = None
    rotation_args: Mapping[str, Any] | None = None
    rotation_se: str | None = None


@dataclass(frozen=True)
class Method:
    """How a model is estimated and tested, with every default filled in."""

    missing: str  # complete, listwise, fiml, ml.x, two.stage, robust.two.stage, pairwise or mi
    estimator: str  # as asked for, such as mlr
    wishart: bool  # whether N − 1 takes the place of N
    se: str
    formula: str  # the kind of standard error that the fit has, or would have without resampling
    se_information: InformationChoice
    tests: dict[str, InformationChoice]  # in order, without the standard test
    omega: InformationChoice  # for the covariance of the saturated estimates
    robust_omega: bool  # whether Ω is the sandwich A⁻¹BA⁻¹, as in all but plain two-stage fits
    tested: bool = True
    bootstrap: int = 1000
    seed: int | None = None
    n_jobs: int | None = None
    progress: bool | None = None
    max_iter: int = 1000
    rstarts: int = 0
    ordinal: bool = False
    imputations: int | None = None  # their number, if the user chose one
    by_set: bool = False  # whether each imputed set gets a fit of its own after this one

    @property
    def resamples(self) -> bool:
        return self.se == "bootstrap" or "bollen.stine" in self.tests

    @property
    def scaled_test(self) -> str | None:
        return next((name for name in self.tests if name in SCALED_TESTS), None)

    @property
    def small_sample_test(self) -> str | None:
        return next(filter(is_small_sample_test, self.tests), None)

    @property
    def statistic(self) -> str:
        """The test whose statistic the scaled and eigenvalue tests correct."""
        return "rls" if "rls" in self.tests else "standard"


def eigenvalue_rule(name: str) -> tuple[str, int] | None:
    """The two parts of a name such as ``peba4``; None for any other kind of test."""
    found = re.fullmatch(r"(eba|peba|pols)([1-9]\d*)|all", name)
    return (found[1] or name, int(found[2] or 0)) if found else None


def is_small_sample_test(name: str) -> bool:
    return name == "scaled.score" or eigenvalue_rule(name) is not None


def _advice(typed: str, word: str, known: Iterable[str]) -> str:
    return f" {_ADVICE[typed]}" if typed in _ADVICE else suggestion(word, known, likeness=0.7)


def choose(name: str, value: object, choices: Sequence[str], **aliases: str) -> str:
    """The choice that a string spells, in any letter case and with dots or underscores."""
    word = (
        value.strip().lower().replace("_", ".").replace("-", ".") if isinstance(value, str) else ""
    )
    word = aliases.get(word, word)
    if word not in choices and not ("peba4" in choices and eigenvalue_rule(word)):
        raise OptionError(
            f"{name}={value!r} is not known.{_advice(f'{name}={word}', word, choices)} "
            f"Choose from {listing(choices, 30)}."
        )
    return word


def check_count(name: str, value: object, least: int, most: int | None = None) -> int:
    """A whole number within its range."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise OptionError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    if most is not None and int(value) > most:
        raise OptionError(f"{name}={value:,} is over the limit of {most:,}. Ask for fewer.")
    return int(value)


def check_flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise OptionError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def check_level(level: object) -> float:
    """A confidence level."""
    if not isinstance(level, float) or not 0 < level < 1:
        raise OptionError(f"level must lie between 0 and 1, such as 0.95, not {level!r}.")
    return level


def as_list(value: Any) -> list:
    """The items of a collection, or a list of the one value."""
    single = isinstance(value, str) or not hasattr(value, "__iter__")
    return [value] if single else list(value)


def spell_out(given: Mapping[str, Any]) -> dict[str, Any]:
    """Check each option by itself and give it its one spelling. Defaults count as not given."""
    known = FitOptions.__annotations__
    for name in given:
        if name not in known:
            advice = counterpart(name) or _advice(name, name, known)
            raise OptionError(f"There is no option '{name}'.{advice}")
    return {name: _spell(name, v) for name, v in given.items() if not is_default(name, v)}


def is_default(name: str, value: object) -> bool:
    """Whether the value asks for the default: None, or lavaan's ``"default"``."""
    if value is None or name in _OWN_WORDS:
        return value is None
    items = value if isinstance(value, list | tuple) and value else [value]
    return all(isinstance(item, str) and item.strip().lower() == "default" for item in items)


def _equalities(value: Any) -> tuple[str, ...]:
    name = "group_equal"
    words = [choose(name, item, _CHOICES[name]) for item in as_list(value) if item != ""]
    if "none" in words and set(words) != {"none"}:
        raise OptionError("group_equal='none' cannot be combined with other values.")
    return ("all",) if "all" in words else tuple(dict.fromkeys(w for w in words if w != "none"))


def _spell(name: str, value: Any) -> Any:
    if name == "group_equal":
        return _equalities(value)
    if name == "bounds" and value is False:
        return "none"
    if name == "constraints":
        if not all(isinstance(item, str) for item in as_list(value)):
            raise OptionError("constraints must be text such as 'a == b', or a list of texts.")
        return "\n".join(as_list(value))
    if name == "effect_coding" and isinstance(value, bool):
        return _CHOICES[name] if value else ()
    if name in _CHOICES:
        items = as_list(value) if name in _PAIRS + _LISTS else [value]
        words = [choose(name, item, _CHOICES[name], **_ALIASES.get(name, {})) for item in items]
        if name in _PAIRS and len(words) not in (1, 2):
            raise OptionError(f"{name} takes one value, or two: for standard errors and for tests.")
        if name in _PAIRS:
            return words[0], words[-1]
        return tuple(dict.fromkeys(words)) if name in _LISTS else words[0]
    if name in _FLAGS:
        return check_flag(name, value)
    if name in _COUNTS:
        return check_count(name, value, *_COUNTS[name])
    if name == "n_jobs" and (not isinstance(value, Integral) or value == 0):
        raise OptionError(
            f"n_jobs must be a number of workers, or -1 for all cores, not {value!r}."
        )
    if name in _COLUMNS and not isinstance(value, str):
        raise OptionError(f"{name} must be the name of one column, not {type(value).__name__}.")
    if name == "ordered" and isinstance(value, bool | np.bool_):
        return bool(value)
    if name in ("auxiliary", "group_partial", "ordered"):
        return tuple(str(item) for item in as_list(value) if (name, item) != ("group_partial", ""))
    return value
