"""What the defaults depend on."""

from dataclasses import dataclass
from typing import Any

from pumice.errors import OptionError

Given = dict[str, Any]


@dataclass(frozen=True)
class Situation:
    """What the defaults depend on, besides the options."""

    holes: bool = False  # in the model's variables
    holes_in_predictors: bool = False
    auxiliaries: bool = False
    intercepts: bool = False  # whether the model text has any


def refuse(condition: object, message: str) -> None:
    if condition:
        raise OptionError(message)
