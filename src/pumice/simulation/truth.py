"""The true values of a fitted model's parameters.

They are its estimates from data that have exactly the population's moments. So they are in the
fitted model's own scale, whichever way the population was written.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pumice.analysis.model_and_data import ModelAndData
from pumice.errors import OptionError, PumiceError, suggestion
from pumice.inference.derived import Derived
from pumice.model.signs import aligned
from pumice.model.table import ParameterTable
from pumice.optimise.estimates import Estimates
from pumice.simulation.arguments import check_number
from pumice.simulation.population import Population
from pumice.simulation.procedures import Procedure
from pumice.simulation.sampling import Sampler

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


def oriented(estimates: Estimates, reference: Mapping[str, float]) -> Derived:
    """The rows and definitions, with each factor of arbitrary sign turned as in the reference."""
    table = estimates.table
    named = {place: reference.get(name, np.nan) for name, place in tracked(table).items()}
    firsts = (table.labels[row.label] if row.label else i for i, row in enumerate(table.rows))
    wanted = np.array([named.get(first, np.nan) for first in firsts])
    signs = aligned(table, estimates.values, wanted, estimates.structure.units)
    return lambda values, jacobian: table.with_definitions(
        values * signs, None if jacobian is None else jacobian * signs[:, None]
    )


def oriented_estimates(estimates: Estimates, reference: Mapping[str, float]) -> dict[str, float]:
    values, _ = oriented(estimates, reference)(estimates.values, None)
    return {name: float(values[place]) for name, place in tracked(estimates.table).items()}


def true_values(
    population: Population, procedure: Procedure, given: Mapping[str, float]
) -> tuple[dict[str, float], str | None]:
    """The values by name, with the signs of any that are given; and a note if they are in doubt."""
    options = procedure.shaping
    if not options.get("meanstructure", True):
        options |= {"meanstructure": True, "int_ov_free": True, "int_lv_free": False}
    # These give the model every parameter that any treatment of the holes can give it.
    options |= {"missing": "fiml", "fixed_x": False, "se": "none", "progress": False}
    times = -(-_ROWS // min(population.sizes.values()))
    large = replace(population, sizes={g: n * times for g, n in population.sizes.items()})
    data = Sampler.of(large).draw(np.random.default_rng(0), empirical=True)
    try:
        problem = ModelAndData.of(procedure.model, data, options, auxiliaries=False)
        fitted = problem.fit(procedure.function, options).ingredients
    except PumiceError as error:
        raise type(error)(f"The model cannot be fitted to the population. {error}") from None
    if not fitted.sound:
        fault = "is not identified in" if fitted.estimates.converged else "does not converge on"
        return {}, f"The model {fault} the population, so it has no true values but those in true=."
    found = oriented_estimates(fitted.estimates, given)
    misfit = float(fitted.estimates.statistics.sum()) / len(data)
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
