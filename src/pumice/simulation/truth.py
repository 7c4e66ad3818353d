"""The true values of a fitted model's parameters.

They are its estimates from data that have exactly the population's moments. So they are in the
fitted model's own scale, whichever way the population was written.
"""

from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

import numpy as np

from pumice.analysis import Study
from pumice.errors import OptionError, PumiceError, suggestion
from pumice.model.table import ParameterTable
from pumice.options import TableOptions
from pumice.simulation.arguments import check_number
from pumice.simulation.population import Population
from pumice.simulation.procedures import Procedure
from pumice.simulation.sampling import Sampler

_SHAPING = {f.name for f in fields(TableOptions)} | {"group", "group_label", "auxiliary"}
_ROWS = 2000  # at least so many in each group: the optimiser stops in units of standard errors


def tracked(table: ParameterTable) -> dict[str, int]:
    """The place of each free and defined parameter among the rows and the definitions.

    A parameter goes by its label or a name like ``f=~x2``. Those held equal count once.
    """
    found: dict[str, int] = {}
    for place, row in enumerate(table.rows):
        if row.free:
            first = table.rows[table.labels[row.label]] if row.label else row
            found.setdefault(first.name if row.label[:1] in ("", ".") else row.label, place)
    return found | {d.name: len(table.rows) + i for i, d in enumerate(table.definitions)}


def true_values(
    population: Population, procedure: Procedure
) -> tuple[dict[str, float], str | None]:
    """The values by name, and a note if they are in doubt."""
    options = {name: value for name, value in procedure.options.items() if name in _SHAPING}
    if not options.get("meanstructure", True):
        del options["meanstructure"]
    # These give the model every parameter that any treatment of the holes can give it.
    options |= {"missing": "fiml", "fixed_x": False, "se": "none", "progress": False}
    times = -(-_ROWS // min(population.sizes.values()))
    large = replace(population, sizes={g: n * times for g, n in population.sizes.items()})
    data = Sampler.of(large).draw(np.random.default_rng(0), empirical=True)
    try:
        study = Study.of(procedure.model, data, options).without_auxiliaries()
        fitted = study.analyse(procedure.function, options).model
    except PumiceError as error:
        raise type(error)(f"The model cannot be fitted to the population. {error}") from None
    if not fitted.sound:
        fault = "is not identified in" if fitted.solution.converged else "does not converge on"
        return (
            {},
            f"The model {fault} the population, so it has no true values. Give them as true=.",
        )
    table = fitted.solution.table
    values, _ = table.with_definitions(fitted.solution.values)
    found = {name: float(values[place]) for name, place in tracked(table).items()}
    misfit = float(fitted.solution.statistics.sum()) / len(data)
    note = (
        f"The model does not hold in the population (ML discrepancy {misfit:.3g}). Its true values "
        "are those of its best ML fit to complete data, unless given as true=, and the tests' "
        "rejection rates are their power."
    )
    return found, note if misfit > 1e-8 else None


def given_values(true: Any) -> dict[str, float]:
    """The user's own true values."""
    if true is None:
        return {}
    if not hasattr(true, "items"):
        raise OptionError("true must be a dict of values by parameter, such as {'y~x': 0.5}.")
    return {str(name): check_number(f"The true value of {name}", v) for name, v in true.items()}


def check_known(given: Mapping[str, float], known: set[str]) -> None:
    for name in sorted(given.keys() - known) if known else ():
        raise OptionError(
            f"true names '{name}', which is no free or defined parameter of the model."
            f"{suggestion(name, known)}"
        )
