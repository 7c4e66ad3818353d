"""The true values of a fitted model's parameters.

They are its estimates from data that have exactly the population's moments. So they are in the
fitted model's own scale, whichever way the population was written. No rows have exactly the
population's polychoric correlations, so those take the place of the rows' own.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from pumice.analysis.model_and_data import ModelAndData
from pumice.arrays import Array, outer
from pumice.data.sample import Group
from pumice.errors import OptionError, PumiceError, suggestion
from pumice.estimators.choice import estimator_after
from pumice.inference.derived import Derived
from pumice.inference.ingredients import Ingredients
from pumice.model.responses import Conditional
from pumice.model.table import ParameterTable
from pumice.moments.ordinal_statistics import PairwiseStatistics
from pumice.optimise.estimates import Estimates
from pumice.optimise.minimiser import Effort
from pumice.rotation.solutions import rearrangement
from pumice.simulation.arguments import check_number
from pumice.simulation.population import Population
from pumice.simulation.procedures import Procedure
from pumice.simulation.sampling import Sampler
from pumice.syntax.statements import products

_ROWS = 2000  # at least so many in each group: the optimiser stops in units of standard errors
_ROWS_TO_CUT = 20_000  # so that a rare category occurs
_MANY_ROWS = 200_000
_MISFIT = (
    "The model does not hold in the population ({name} discrepancy {misfit:.3g}). Its true values "
    "are those of its best {name} fit to complete data, unless given as true=, and the tests' "
    "rejection rates are their power."
)
_APPROXIMATE = (
    "The method does not cut the variables as the population does. Its true values are its own "
    f"estimates from {_MANY_ROWS:,} complete rows, not the population's, unless given as true=."
)
_OF_PRODUCTS = (
    "The population's moments do not give those of a product. The true values are estimates from "
    f"{_MANY_ROWS:,} complete rows, unless given as true=."
)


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
    """The rows and definitions, with factors of arbitrary sign or order as in the reference."""
    table = estimates.table
    named = {place: reference.get(name, np.nan) for name, place in tracked(table).items()}
    firsts = (table.labels[row.label] if row.label else i for i, row in enumerate(table.rows))
    wanted = np.array([named.get(first, np.nan) for first in firsts])
    arranged = rearrangement(estimates, wanted)
    return lambda values, jacobian: table.with_definitions(
        arranged(values), None if jacobian is None else arranged(jacobian.T).T
    )


def oriented_estimates(estimates: Estimates, reference: Mapping[str, float]) -> dict[str, float]:
    values, _ = oriented(estimates, reference)(estimates.values, None)
    return {name: float(values[place]) for name, place in tracked(estimates.table).items()}


def true_values(
    sampler: Sampler, procedure: Procedure, given: Mapping[str, float]
) -> tuple[dict[str, float], str | None]:
    """The values by name, with the signs of any that are given; and a note if they are in doubt."""
    population, options = sampler.population, procedure.shaping
    if not options.get("meanstructure", True):
        options |= {"meanstructure": True, "int_ov_free": True, "int_lv_free": False}
    # These give the model every parameter that any treatment of the holes can give it.
    options |= {} if procedure.ordinal else {"missing": "fiml", "fixed_x": False}
    options |= {"se": "none", "progress": False}
    exact = Sampler.of(population)
    fitted = _fit(exact, _ROWS_TO_CUT if population.categories else _ROWS, procedure, options)
    if not _shares_statistics(population, fitted):
        fitted, doubt = _fit(sampler, _MANY_ROWS, procedure, options), _APPROXIMATE
    elif products(fitted.table.variables.observed):
        fitted, doubt = _fit(sampler, _MANY_ROWS, procedure, options), _OF_PRODUCTS
    else:
        fitted = _with_exact_statistics(population, fitted) if fitted.table.is_ordinal else fitted
        misfit = float(fitted.estimates.statistics.sum()) / fitted.sample.nobs
        name = fitted.method.estimator.upper()
        doubt = _MISFIT.format(name=name, misfit=misfit) if misfit > 1e-8 else ""
    if not fitted.sound:
        fault = "is not identified in" if fitted.estimates.converged else "does not converge on"
        return {}, f"The model {fault} the population, so it has no true values but those in true=."
    return oriented_estimates(fitted.estimates, given), doubt or None


def _fit(sampler: Sampler, rows: int, procedure: Procedure, options: dict) -> Ingredients:
    """The fit to at least so many complete rows in each group."""
    large = sampler.population.enlarged(rows)
    data = replace(sampler, population=large).draw(np.random.default_rng(0), empirical=True)
    try:
        problem = ModelAndData.of(procedure.model, data, options, auxiliaries=False)
        return problem.fit(procedure.function, options).ingredients
    except PumiceError as error:
        raise type(error)(f"The model cannot be fitted to the population. {error}") from None


def _shares_statistics(population: Population, fitted: Ingredients) -> bool:
    """Whether the model cuts the variables that the population cuts, in the same groups."""
    table, labels = fitted.table, {group.label for group in fitted.sample.groups}
    counts = [len(population.categories.get(name, ())) for name in table.variables.observed]
    same_groups = labels == set(population.sizes) or not table.is_ordinal
    return counts == table.categories.tolist() and same_groups


@dataclass(frozen=True, kw_only=True)
class _PopulationStatistics(PairwiseStatistics):
    """The rows give only the weights, which do not matter if the model holds."""

    population: Population

    @property
    def estimates(self) -> list[Array]:
        return [self._of_group(group) for group in self.sample.groups]

    def _of_group(self, group: Group) -> Array:
        population, names, space = self.population, self.sample.names, self.space
        g, places = [*population.sizes].index(group.label), [*map(population.names.index, names)]
        (mean, cov), y, x = population.moments[g], space.others, space.given
        mean, cov = mean[places], cov[np.ix_(places, places)] / outer(group.scale, group.scale)
        mean[y] -= group.centre[y]
        mean /= group.scale
        slopes = np.linalg.solve(cov[np.ix_(x, x)], cov[np.ix_(x, y)]).T
        residual = cov[np.ix_(y, y)] - slopes @ cov[np.ix_(x, y)]
        given = Conditional(mean[y] - slopes @ mean[x], slopes, residual)
        ordinal = np.flatnonzero(space.categories)
        cuts = np.concatenate([population.thresholds[names[i]][g] for i in y[ordinal]])
        return given.raw(space.entries, cuts) * given.factors(space.entries, ordinal)


def _with_exact_statistics(population: Population, fitted: Ingredients) -> Ingredients:
    stage = _PopulationStatistics(
        **{each.name: getattr(fitted.stage, each.name) for each in fields(fitted.stage)},
        population=population,
    )
    estimator = estimator_after(stage, fitted.method)
    return Ingredients(estimator, estimator.estimate(fitted.table, Effort()))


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
