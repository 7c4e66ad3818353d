"""The conditions of a study: its factors, crossed."""

from collections.abc import Mapping
from itertools import product
from numbers import Real
from typing import Any, NamedTuple

from pumice.errors import OptionError, listing, suggestion

SHAPE = ("skewness", "kurtosis", "generator")
SETTINGS = ("population", "model", "n", "clusters", "ampute", *SHAPE, "standardized", "true")
# Names that the results' frames use for levels and columns of their own.
_TAKEN = (
    *("method", "replication", "parameter", "test", "measure", "status", "nobs", "notes"),
    *("true", "est", "se", "pvalue", "ci_lower", "ci_upper", "stat", "df", "value"),
)

Settings = dict[str, Any]


class Condition(NamedTuple):
    levels: dict[str, Any]  # the label of its level of each factor
    settings: Settings

    def __str__(self) -> str:
        return describe(self.levels)


def describe(levels: Mapping[str, Any]) -> str:
    return ", ".join(f"{factor} = {label}" for factor, label in levels.items())


def crossed(conditions: Mapping[str, Any] | None, common: Settings) -> list[Condition]:
    """Every combination of the factors' levels, each with the settings that all share."""
    factors = _factors(conditions)
    _check_apart(factors)
    found = []
    for labels in product(*factors.values()):
        levels, settings = dict(zip(factors, labels, strict=True)), dict(common)
        for factor, label in levels.items():
            settings |= factors[factor][label]
        found.append(Condition(levels, settings))
    return found


def _factors(conditions: Mapping[str, Any] | None) -> dict[str, dict[Any, Settings]]:
    """For each factor, the settings of each of its levels."""
    if conditions is None:
        return {}
    if not isinstance(conditions, Mapping):
        raise OptionError("conditions must be a dict of factors, such as {'n': [200, 400]}.")
    if conditions and all(
        name not in SETTINGS and isinstance(own, Mapping) and own.keys() <= set(SETTINGS)
        for name, own in conditions.items()
    ):
        conditions = {"condition": conditions}
    return {str(name): _levels(str(name), levels) for name, levels in conditions.items()}


def _levels(factor: str, levels: Any) -> dict[Any, Settings]:
    if factor in _TAKEN:
        raise OptionError(f"The results use the name '{factor}'. Give the factor another name.")
    if isinstance(levels, str) or not hasattr(levels, "__len__") or not len(levels):
        raise OptionError(
            f"The factor '{factor}' needs a list of levels, or a dict of them by their labels."
        )
    if factor in SETTINGS:
        return {label: {factor: value} for label, value in _labelled(factor, levels).items()}
    if not isinstance(levels, Mapping) or not all(isinstance(s, Mapping) for s in levels.values()):
        raise OptionError(
            f"The factor '{factor}' is not a setting.{suggestion(factor, SETTINGS)} Use one of "
            f"{listing(SETTINGS)}, or give each level a dict of them. Options of the fit vary "
            "through methods=."
        )
    for label, settings in levels.items():
        for name in settings.keys() - set(SETTINGS):
            raise OptionError(
                f"The level '{label}' of '{factor}' has the unknown setting '{name}'."
                f"{suggestion(str(name), SETTINGS)} Choose from {listing(SETTINGS)}."
            )
    return {label: dict(settings) for label, settings in levels.items()}


def _labelled(factor: str, levels: Any) -> Mapping[Any, Any]:
    """Numbers and words are their own labels."""
    if isinstance(levels, Mapping):
        return levels
    plain = all(isinstance(level, Real | str) for level in levels)
    if not plain or factor in ("population", "model") or len(set(levels)) < len(levels):
        raise OptionError(
            f"Each level of '{factor}' needs a label of its own. Give them as a dict, such as "
            "{'small': ..., 'large': ...}."
        )
    return {level: level for level in levels}


def _check_apart(factors: dict[str, dict[Any, Settings]]) -> None:
    setters: dict[str, str] = {}
    for factor, levels in factors.items():
        for name in {name for settings in levels.values() for name in settings}:
            if setters.setdefault(name, factor) != factor:
                raise OptionError(
                    f"The factors '{setters[name]}' and '{factor}' both set {name}, so they "
                    "cannot be crossed. Set it in one of them."
                )
