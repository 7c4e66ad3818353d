"""The rotation of exploratory factors, from ``rotation`` and ``rotation_args``."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any

from pumice.defaults.situation import refuse
from pumice.errors import OptionError, listing, suggestion
from pumice.options import TableOptions, check_count, check_flag, choose

_ORTHOGONAL = ("varimax", "quartimax", "orthomax", "none")
_OBLIQUE = ("promax",)
_OWNERS = {  # the rotations that an argument is for
    "geomin_epsilon": ("geomin", "bigeomin"),
    "oblimin_gamma": ("oblimin",),
    "orthomax_gamma": ("orthomax",),
    "cf_gamma": ("cf",),
    "promax_kappa": ("promax",),
    "target": ("target", "pst"),
    "target_mask": ("target", "pst"),
}
_RANGES = {
    "geomin_epsilon": (1e-6, 1),
    "oblimin_gamma": (-math.inf, 1),
    "orthomax_gamma": (0, math.inf),
    "cf_gamma": (0, 1),
    "promax_kappa": (1.1, 10),
}
_CHOICES = {
    "row_weights": ("none", "kaiser", "cureton.mulaik"),
    "order_lv_by": ("index", "sumofsquares", "none"),
}
_COUNTS = {"rstarts": (0, 10_000), "max_iter": (1, None)}
_STEERING = ("algorithm", "gpa_tol", "tol", "warn", "verbose", "jac_init_rot")


@dataclass(frozen=True, eq=False)
class Rotation:
    """A criterion with its settings, under lavaan's names and with its defaults."""

    name: str = "geomin"
    se: str = "bordered"  # or delta
    orthogonal: bool = False
    row_weights: str = "none"
    std_ov: bool = True  # whether the standardized loadings are rotated
    geomin_epsilon: float = 0.001
    oblimin_gamma: float = 0.0
    orthomax_gamma: float = 1.0
    cf_gamma: float = 0.0
    promax_kappa: float = 4.0
    target: Any = None
    target_mask: Any = None
    rstarts: int = 30
    max_iter: int = 10_000
    reflect: bool = True
    order_lv_by: str = "index"

    @property
    def title(self) -> str:
        return self.name.replace(".", "-")

    @property
    def is_bifactor(self) -> bool:
        return self.name in ("bigeomin", "biquartimin")

    @property
    def keeps_order(self) -> bool:
        """Whether each factor has its own place in the criterion."""
        return self.name in ("target", "pst", "none")

    @property
    def settings(self) -> dict[str, float]:
        """The constants of its own criterion."""
        return {name: getattr(self, name) for name in _RANGES if self.name in _OWNERS[name]}


def resolve_rotation(options: TableOptions) -> Rotation:
    """The model's option ``orthogonal`` asks for an orthogonal rotation too."""
    name, uncorrelated = options.rotation or "geomin", options.orthogonal
    given, called = _spelled(options.rotation_args), f"rotation='{name.replace('.', '-')}'"
    for key in given:
        refuse(
            name not in _OWNERS.get(key, (name,)),
            f"rotation_args has {key}, which is for rotation='{_OWNERS.get(key, [''])[0]}' and "
            f"not {called}. Leave it out.",
        )
        refuse(
            name == "none" and key not in ("orthogonal", "reflect"),
            f"rotation_args has {key}, and {called} rotates nothing. Leave it out.",
        )
    refuse(
        name in _OWNERS["target"] and "target" not in given,
        f"{called} needs rotation_args={{'target': matrix}}, with a row for each indicator, a "
        "column for each factor, and NaN where a loading has no target.",
    )
    refuse(
        name in _OWNERS["target"] and given.get("order_lv_by", "none") != "none",
        "The target decides the order of the factors. Leave out order_lv_by.",
    )
    orthogonal = given.get("orthogonal", uncorrelated or name in _ORTHOGONAL)
    refuse(
        uncorrelated and not orthogonal,
        "orthogonal=True contradicts the oblique rotation of rotation_args. Leave out one.",
    )
    refuse(
        name in _ORTHOGONAL and not orthogonal,
        f"{called} is orthogonal. For correlated factors use 'cf-varimax' or 'geomin'.",
    )
    refuse(
        name in _OBLIQUE and orthogonal,
        f"{called} is oblique. For uncorrelated factors use 'varimax'.",
    )
    weights = "kaiser" if name in ("varimax", "promax") else "none"
    return Rotation(
        name,
        options.rotation_se or Rotation.se,
        **{"row_weights": weights, **given, "orthogonal": orthogonal},
    )


def _spelled(arguments: Any) -> dict[str, Any]:
    if not isinstance(arguments, Mapping | None):
        raise OptionError("rotation_args must be a dict, such as {'geomin_epsilon': 0.01}.")
    named = {str(key).replace(".", "_"): value for key, value in (arguments or {}).items()}
    known = [field.name for field in fields(Rotation)][2:]
    for key in named:
        refuse(
            key in _STEERING,
            f"rotation_args has {key}, which steers lavaan's algorithm. Here gradient projection "
            "always runs to full precision. Leave it out.",
        )
        refuse(
            key not in known,
            f"rotation_args cannot have '{key}'.{suggestion(key, known)} It takes "
            f"{listing(known, 20)}.",
        )
    given = {k: v for k, v in named.items() if not (v is None or (type(v), v) == (str, "default"))}
    return {key: _spell(key, value) for key, value in given.items()}


def _spell(key: str, value: Any) -> Any:
    if key in _CHOICES:
        return choose(key, value, _CHOICES[key], cm="cureton.mulaik")
    if key in _COUNTS:
        return check_count(key, value, *_COUNTS[key])
    if key in _RANGES:
        low, high = _RANGES[key]
        number = float(value) if isinstance(value, Real) and value is not True else math.nan
        refuse(
            not (low <= number <= high and math.isfinite(number)),
            f"{key} must be a number from {low:g} to {high:g}, not {value!r}.",
        )
        return number
    return value if key in _OWNERS else check_flag(key, value)
