"""From a condition's settings to its plan. Their mistakes are found here, before the run."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pumice.errors import OptionError, listing, suggestion
from pumice.options import as_list, check_flag
from pumice.simulation.amputation import ampute
from pumice.simulation.conditions import SHAPE, Condition, Settings
from pumice.simulation.population import Population
from pumice.simulation.procedures import Procedure
from pumice.simulation.replication import HoleStep, Replicator, Source
from pumice.simulation.sampling import Sampler
from pumice.simulation.truth import check_known, given_values, true_values

_OF_HOLES = [name for name in inspect.signature(ampute).parameters if name not in ("data", "seed")]


@dataclass(frozen=True)
class Plan:
    """A condition that is ready to run."""

    levels: dict[str, Any]
    replicator: Replicator
    true: dict[str, dict[str, float]]  # by method, then by parameter
    notes: list[tuple[str | None, str]]  # each with the method that it is about, if any


def plan(
    condition: Condition,
    methods: Mapping[str, Mapping[str, Any]],
    common: Mapping[str, Any],
    replicator: Callable[..., Replicator],
) -> Plan:
    """``replicator`` has the arguments that all conditions share already filled in."""
    settings = condition.settings
    shared = {**common, "model": settings["model"]}
    procedures = {name: Procedure.of(name, own, shared) for name, own in methods.items()}
    source, sampler = _source(settings)
    _check_groups(sampler.population if sampler else None, procedures)
    holes = _hole_steps(settings["ampute"], source if sampler else None)
    true, notes = _truths(sampler, procedures, given_values(settings["true"]))
    ready = replicator(str(condition), source, holes, procedures, true)
    return Plan(condition.levels, ready, true, notes)


def _source(settings: Settings) -> tuple[Source, Sampler | None]:
    origin = settings["population"]
    shape = {name: settings[name] for name in SHAPE if settings[name] is not None}
    standardized = check_flag("standardized", settings["standardized"])
    if not callable(origin):
        sampler = Sampler.of(
            Population.of(origin, settings["n"], standardized, settings["clusters"]), **shape
        )
        return sampler.draw, sampler
    shape |= {} if settings["clusters"] is None else {"clusters": None}
    if shape or standardized:
        raise OptionError(
            f"{listing(shape) or 'standardized'} cannot change the data of a function. Leave it "
            "out, or give the population as a model text."
        )
    return partial(origin, settings["n"]), None


def _check_groups(population: Population | None, procedures: Mapping[str, Procedure]) -> None:
    told_apart = any("group" in procedure.options for procedure in procedures.values())
    if population and population.grouped and not told_apart:
        raise OptionError(
            f"The population has {len(population.sizes)} groups, and no method tells them apart. "
            f"Add group='{population.group_column}'; or, to compare sample sizes, use "
            "conditions={'n': [...]}."
        )


def _hole_steps(given: Any, source: Source | None) -> list[HoleStep]:
    """With a source, the steps that `ampute` makes are tried once, to show any mistake."""
    entries = [] if given is None else [given] if isinstance(given, Mapping) else as_list(given)
    steps = [entry if callable(entry) else _amputation(entry) for entry in entries]
    if source is not None and not any(map(callable, entries)):
        random = np.random.default_rng(0)
        data = source(random)
        for step in steps:
            data = step(data, random)
    return steps


def _amputation(arguments: Any) -> HoleStep:
    if not isinstance(arguments, Mapping):
        raise OptionError(
            "ampute must be a dict of the arguments of pumice.ampute, such as {'rate': 0.2}, a "
            "function of (data, random), or a list of those."
        )
    for name in arguments.keys() - set(_OF_HOLES):
        raise OptionError(
            f"ampute cannot have '{name}'.{suggestion(str(name), _OF_HOLES)} It takes "
            f"{listing(_OF_HOLES)}."
        )
    return partial(_ampute, dict(arguments))


def _ampute(arguments: dict, data: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    return ampute(data, **arguments, seed=random)


def _truths(
    sampler: Sampler | None, procedures: Mapping[str, Procedure], given: dict[str, float]
) -> tuple[dict[str, dict[str, float]], list[tuple[str | None, str]]]:
    if sampler is None:
        note = (
            "The data come from a function, so only parameters in true= have a bias and coverage."
        )
        return dict.fromkeys(procedures, given), [(None, note)]
    true: dict[str, dict[str, float]] = {}
    notes: list[tuple[str | None, str]] = [(None, note) for note in sampler.population.notes]
    for name, procedure in procedures.items():
        true[name], doubt = true_values(sampler, procedure, given)
        notes += [(name, doubt)] if doubt else []
    check_known(given, {parameter for values in true.values() for parameter in values})
    return {name: values | given for name, values in true.items()}, notes
