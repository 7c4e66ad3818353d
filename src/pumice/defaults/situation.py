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
    ordinal: bool = False  # whether any of the model's variables is
    imputed: bool = False  # whether the data are several completed sets
    unfixable: str = ""  # why the predictors must be modelled, if the model says so


def refuse(condition: object, message: str) -> None:
    if condition:
        raise OptionError(message)


def running(given: Given) -> Given:
    """The fields of a `Method` that say how the work is run, and whether there is a test."""
    names = ("bootstrap", "seed", "n_jobs", "progress", "max_iter", "rstarts", "imputations")
    found = {name: given[name] for name in names if name in given}
    return found | {"tested": given.get("test") != ("none",)}
