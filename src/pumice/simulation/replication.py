"""One replication: drawing its data, fitting it by every method, and keeping the numbers."""

import sys
import zlib
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pumice.analysis.model_and_data import ModelAndData
from pumice.api.comparing import fit_each
from pumice.arrays import Array
from pumice.cache import cached_method
from pumice.errors import PumiceError
from pumice.model.signs import reflections
from pumice.results.fit import Fit
from pumice.simulation.procedures import Procedure
from pumice.simulation.truth import oriented, oriented_estimates, tracked

ESTIMATE_COLUMNS = ("est", "se", "pvalue", "ci_lower", "ci_upper")
TEST_COLUMNS = ("stat", "df", "pvalue")
_PILOTS = 20

Source = Callable[[np.random.Generator], pd.DataFrame]
HoleStep = Callable[[pd.DataFrame, np.random.Generator], pd.DataFrame]


class Figures(NamedTuple):
    """A small table without the weight of a DataFrame."""

    names: tuple[str, ...] = ()
    values: Array = np.empty((0, 0))  # (names, columns)


class Outcome(NamedTuple):
    """What one method made of one data set. Only a sound fit has figures."""

    status: str  # ok, inadmissible, not converged, not identified or failed
    notes: str
    nobs: float = np.nan
    estimates: Figures = Figures()
    tests: Figures = Figures()
    measures: Figures = Figures()


@dataclass(frozen=True)
class Replicator:
    """All that a worker needs to run any replication of one condition."""

    condition: str
    source: Source
    holes: Sequence[HoleStep]
    procedures: Mapping[str, Procedure]
    true: Mapping[str, Mapping[str, float]]  # by method, then by parameter
    seed: int
    level: float
    measures: tuple[str, ...]

    def data(self, replication: int) -> pd.DataFrame:
        random = np.random.default_rng(self._seeds(replication, 0))
        data = self.source(random)
        for step in self.holes:
            data = step(data, random)
        return data

    def run(self, replication: int) -> dict[str, Outcome]:
        """Each method's outcome. No error of a replication ends the study."""
        try:
            data = self.data(replication)
        except Exception as error:
            return dict.fromkeys(self.procedures, _failed(error, "The data could not be made. "))
        teams: dict[tuple, list[str]] = {}
        for name, procedure in self.procedures.items():
            teams.setdefault(procedure.sharing, []).append(name)
        seed = int(self._seeds(replication, 1).generate_state(1)[0])
        found: dict[str, Outcome] = {}
        for names in teams.values():
            found |= self._outcomes(names, data, seed)
        return {name: found[name] for name in self.procedures}

    def _seeds(self, replication: int, use: int) -> np.random.SeedSequence:
        """They depend on the condition's labels, so other conditions can come and go."""
        key = zlib.crc32(self.condition.encode()), replication, use
        return np.random.SeedSequence(self.seed, spawn_key=key)

    def _outcomes(self, names: list[str], data: pd.DataFrame, seed: int) -> dict[str, Outcome]:
        """Methods that share a saturated fit. After an error each runs alone, and fails alone."""
        first = self.procedures[names[0]]
        common = {"progress": False, **first.data_options}
        methods = {name: self._options(name, seed) for name in names}
        try:
            fits = fit_each(first.model, data, first.function, methods, common)
            return {name: self._outcome(name, fit) for name, fit in fits.items()}
        except Exception as error:
            if len(names) == 1:
                return {names[0]: _failed(error)}
            return {name: self._outcomes([name], data, seed)[name] for name in names}

    def _options(self, name: str, seed: int) -> dict[str, Any]:
        procedure = self.procedures[name]
        return procedure.method_options | (
            {"seed": seed, "n_jobs": 1} if procedure.is_random else {}
        )

    def _outcome(self, name: str, fit: Fit | str) -> Outcome:
        if isinstance(fit, str):
            return Outcome("failed", fit)
        if not (fit.converged and fit.identified):
            status = "not identified" if fit.converged else "not converged"
            return Outcome(status, "\n".join(fit._model.notes), fit.nobs)
        table, reference = fit._model.table, self.true[name]
        if tracked(table).keys() - reference.keys() and len(reflections(table)):
            reference = {**self._pilot(name), **reference}
        estimates = _estimates(fit, reference, self.level, self.procedures[name].boot_ci_type)
        measures = _measures(fit, self.measures)
        notes = "\n".join(fit.notes if self.measures else fit._model.notes)
        status = "ok" if fit.admissible else "inadmissible"
        return Outcome(status, notes, fit.nobs, estimates, _tests(fit), measures)

    @cached_method
    def _pilot(self, name: str) -> dict[str, float]:
        """The first estimates that the method gives. They set the signs that no true value does."""
        procedure = self.procedures[name]
        options = procedure.shaping | procedure.data_options | {"progress": False, "seed": 0}
        for replication in range(1, _PILOTS + 1):
            with suppress(Exception):
                problem = ModelAndData.of(procedure.model, self.data(replication), options)
                model = problem.fit(procedure.function, options).ingredients
                if model.sound:
                    return oriented_estimates(model.estimates, self.true[name])
        return {}


def _failed(error: Exception, context: str = "") -> Outcome:
    kind = "" if isinstance(error, PumiceError) else f"{type(error).__name__}: "
    return Outcome("failed", f"{context}{kind}{error}")


def _estimates(
    fit: Fit, reference: Mapping[str, float], level: float, boot_ci_type: str | None
) -> Figures:
    estimates = fit._model.estimates
    found = fit._model.distribution.infer(oriented(estimates, reference), level, boot_ci_type)
    places = tracked(estimates.table)
    values = np.column_stack([getattr(found, column) for column in ESTIMATE_COLUMNS])
    return Figures(tuple(map(sys.intern, places)), values[list(places.values())])


def _tests(fit: Fit) -> Figures:
    """A two-stage fit's own statistic is no χ², so it goes by the name ``uncorrected``."""
    method, tests = fit._model.method, fit._model.all_tests
    if not method.tested or not tests["standard"].df:
        return Figures()
    plain = "uncorrected" if fit._model.estimator.uncorrected else "standard"
    names = tuple(plain if name == "standard" else name for name in tests)
    return Figures(names, np.array([[t.stat, t.df, t.pvalue] for t in tests.values()]))


def _measures(fit: Fit, names: tuple[str, ...]) -> Figures:
    """NaN for a measure that this method does not have."""
    if not names:
        return Figures()
    found = fit._model.measures.value if fit._model.method.tested else {}
    if found and not found.keys() >= set(names):
        found = fit.fit_measures().to_dict()
    return Figures(names, np.array([[found.get(name, np.nan)] for name in names]))
