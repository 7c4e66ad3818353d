"""The methods of a study, checked before it starts and arranged so that they share their work."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from pumice.api.comparing import OF_RESPONSES, OF_ROWS, OF_STATISTICS, set_twice
from pumice.defaults import PRESETS, resolve_method
from pumice.defaults.blocks import two_level_method
from pumice.defaults.imputation import OF_IMPUTING, averaged_method
from pumice.errors import OptionError
from pumice.inference.intervals import BOOTSTRAP_INTERVALS
from pumice.options import TableOptions, choose, spell_out
from pumice.syntax.parser import parse_statements
from pumice.syntax.runs import ends_only

_OF_THE_STUDY = ("seed", "n_jobs", "progress")
_SHAPING = {f.name for f in fields(TableOptions)} | {
    "group",
    "group_label",
    "ordered",
    "constraints",
    "mimic",
    *OF_RESPONSES,
}


def to_imputing_methods(
    methods: dict[str, dict[str, Any]], common: dict[str, Any]
) -> tuple[dict[str, dict[str, Any]], dict[str, Any]]:
    """Both, with the shared options of imputation moved to the methods that may impute."""
    moved = {key: common[key] for key in OF_IMPUTING if key in common}
    takers = [name for name, own in methods.items() if own.get("missing") in (None, "auto", "mi")]
    if not takers or any(methods[name].keys() & moved.keys() for name in takers):
        return methods, common  # to be refused as they are
    rest = {key: value for key, value in common.items() if key not in moved}
    return methods | {name: methods[name] | moved for name in takers}, rest


@dataclass(frozen=True)
class Procedure:
    """One method in one condition. ``options`` are those of `sem`, spelled out."""

    model: str
    function: str
    options: dict[str, Any]
    boot_ci_type: str | None

    @classmethod
    def of(cls, name: str, own: Mapping[str, Any], common: Mapping[str, Any]) -> "Procedure":
        """``common`` has the model, the function, and the options that all methods share."""
        given = {key: value for key, value in own.items() if value is not None}
        for key in sorted(given.keys() & common.keys() - {"model", "function", "ordered"}):
            raise set_twice(name, key)
        if given.get("ordered") is False:
            common = {key: value for key, value in common.items() if key not in OF_RESPONSES}
        given = {**common, **given}
        model, interval = given.pop("model"), given.pop("boot_ci_type", None)
        function = choose("function", given.pop("function"), list(PRESETS))
        if not isinstance(model, str):
            raise OptionError(f"The method '{name}' has no model to fit. Give its text as model=.")
        parse_statements(model, ends_only)
        if interval is not None:
            interval = choose("boot_ci_type", interval, BOOTSTRAP_INTERVALS)
        procedure = cls(model, function, spell_out(given), interval)
        procedure._check(name)
        return procedure

    @property
    def ordinal(self) -> bool:
        ordered = self.options.get("ordered")
        return bool(ordered or parse_statements(self.model, ends_only).thresholds)

    @property
    def two_level(self) -> bool:
        return parse_statements(self.model, ends_only).two_level

    @property
    def is_random(self) -> bool:
        """Whether it may resample or impute."""
        options = self.options
        resamples = options.get("se") == "bootstrap" or "bollen.stine" in options.get("test", ())
        return resamples or options.get("missing") == "mi" or self.ordinal

    @property
    def data_options(self) -> dict[str, Any]:
        return {key: self.options[key] for key in OF_ROWS if key in self.options}

    @property
    def method_options(self) -> dict[str, Any]:
        return {key: value for key, value in self.options.items() if key not in OF_ROWS}

    @property
    def shaping(self) -> dict[str, Any]:
        """The options that decide which parameters the model has, and in which groups."""
        shaping = _SHAPING | ({"cluster"} if self.two_level else set())
        return {key: value for key, value in self.options.items() if key in shaping}

    @property
    def sharing(self) -> tuple[str, str, str]:
        """Procedures that agree in this can share a saturated fit."""
        return self.model, self.function, repr(self.data_options)

    def _check(self, name: str) -> None:
        """Refuse options that would fail whatever the data."""
        for key in self.options.keys() & {*_OF_THE_STUDY, *OF_STATISTICS}:
            remedy = "Give it to monte_carlo itself." if key in _OF_THE_STUDY else "Leave it out."
            raise OptionError(f"The method '{name}' cannot set {key}. {remedy}")
        if self.options.get("std_ov"):
            raise OptionError(
                f"The method '{name}' cannot set std_ov: each sample would have units of its own, "
                "and the estimates no true values. Give the population standardized values."
            )
        if self.boot_ci_type is not None and self.options.get("se") != "bootstrap":
            raise OptionError(
                f"The method '{name}' has a boot_ci_type, which needs se='bootstrap'."
            )
        missing, refusals = self.options.get("missing", "auto"), []
        usual = "pairwise" if self.ordinal else "fiml"
        treatments = (usual, "complete") if missing == "auto" else (missing,)
        if missing == "fiml" and self.options.get("likelihood") == "wishart":
            treatments = ("complete",)  # the only data that it goes with
        for treatment in treatments:
            try:
                if self.two_level:
                    two_level_method(self.options, treatment)
                elif treatment != "mi":
                    resolve_method(self.options, treatment, self.ordinal)
                elif self.options.get("pool", "moments") == "moments":
                    averaged_method(self.options, self.ordinal)
            except OptionError as refusal:
                refusals.append(refusal)
        if len(refusals) == len(treatments):
            raise OptionError(f"The method '{name}' cannot be used. {refusals[0]}")
