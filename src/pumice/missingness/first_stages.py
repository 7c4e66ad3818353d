"""What `saturated` reports: EM estimates, or thresholds and polychoric correlations."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self, cast

import numpy as np

from pumice.arrays import Array
from pumice.cache import cached_property
from pumice.data.columns import Columns
from pumice.data.extraction import Design, extract
from pumice.data.sample import Sample
from pumice.defaults import resolve_method
from pumice.errors import OptionError
from pumice.estimators.choice import first_stage
from pumice.missingness.moment_errors import EmResampler, Layout, Resampler, analytic_errors
from pumice.model.completion import build_table
from pumice.model.paths import Moments
from pumice.moments.observations import Observations
from pumice.moments.ordinal_statistics import ResponseStatistics
from pumice.moments.saturated import SaturatedFit
from pumice.optimise.minimiser import Effort
from pumice.options import TableOptions
from pumice.resampling.units import Units
from pumice.syntax.statements import Relation, Statements

_SETS = 100  # so many leave a Monte Carlo error under a tenth of a standard error


class Estimated(ABC):
    """The figures of a `Layout`, and then any thresholds."""

    sample: Sample
    thresholds: Sequence[tuple[str, str]] = ()  # each one's variable and name
    failure = ""
    seed: int | None = None
    notes: Sequence[str] = ()
    usual_errors: ClassVar[str]

    @property
    @abstractmethod
    def title(self) -> str: ...

    @property
    @abstractmethod
    def figures(self) -> Array: ...

    @abstractmethod
    def errors(self, robust: bool) -> Array: ...

    @abstractmethod
    def resampler(self) -> Resampler: ...

    @cached_property
    def layout(self) -> Layout:
        return Layout.of(self.sample)


class Em(Estimated):
    title = "EM estimates"
    usual_errors = "Standard errors from the observed information"

    def __init__(self, fit: SaturatedFit, effort: Effort) -> None:
        self.fit, self.effort, self.sample = fit, effort, fit.sample
        self.failure = "" if fit.converged else fit.failure

    @property
    def figures(self) -> Array:
        return self.layout.figures(self.fit.moments[0])

    def errors(self, robust: bool) -> Array:
        return analytic_errors(self.fit, self.layout, robust)

    def resampler(self) -> Resampler:
        return EmResampler.of(self.fit, self.layout, self.effort)


class Polychoric(Estimated):
    """Pair by pair; or, if there are auxiliaries and holes, averaged over imputed sets."""

    usual_errors = "Asymptotic standard errors"

    def __init__(self, data: Observations, given: Mapping[str, Any]) -> None:
        source, holes = data.source, bool(data.incomplete())
        names = source.names[: source.modelled]
        self.imputed = holes and len(source.names) > len(names)
        statements = Statements(tuple(Relation(name, "~~", name) for name in names))
        table = build_table(statements, TableOptions(meanstructure=True), 1, data.categories)
        own = {key: given[key] for key in ("seed", "n_jobs", "progress") if key in given}
        own |= {"omega_information": "observed"} if given.get("se") == "robust.huber.white" else {}
        method = resolve_method(own, "mi" if self.imputed else "pairwise", ordinal=True)
        data = data if self.imputed else data.without_auxiliaries()
        stage = first_stage(data, table, replace(method, imputations=_SETS), Effort())
        self.stage = cast(ResponseStatistics, stage)
        self.sample, self.seed, self.notes = stage.sample, stage.seed, stage.notes
        self.thresholds = [(r.lhs, r.rhs) for r in table.rows if r.op == "|"]
        if holes and not self.imputed:
            self.notes = [
                *self.notes,
                "Each correlation rests on the rows that have both variables, which assumes that "
                "values are missing completely at random. With auxiliary= they are imputed.",
            ]

    @classmethod
    def of(
        cls,
        columns: Columns,
        names: Sequence[str],
        auxiliaries: Sequence[str],
        ordered: Sequence[str],
        given: Mapping[str, Any],
    ) -> Self:
        return cls(Observations(extract(columns, names, auxiliaries, Design(), ordered)), given)

    @property
    def title(self) -> str:
        how = f"{_SETS} imputed sets" if self.imputed else "pair by pair"
        return f"Polychoric estimates ({how})"

    @property
    def figures(self) -> Array:
        return _figures(self.stage, self.layout, self.stage.estimates[0])

    def errors(self, robust: bool) -> Array:
        stage, space = self.stage, self.stage.space
        omega = np.pad(stage.omegas("expected", True)[0], (0, 1))
        # An ordinal variable's mean and variance are constants, whose place is the padding.
        counted = _moments(stage, np.arange(1.0, space.size + 1), of_responses=0)
        places = self.layout.space.vector(*counted).astype(int) - 1
        cov = _moments(stage, stage.statistics[0]).cov
        of_moments = self.layout.errors(cov, omega[np.ix_(places, places)])
        return np.append(of_moments, np.sqrt(omega.diagonal()[space.entries.thresholds]))

    def resampler(self) -> Resampler:
        if self.imputed:
            raise OptionError(
                "The bootstrap does not go with the imputation that ordinal variables need for "
                "their auxiliaries. Leave out one of them."
            )
        return _PolychoricResampler(Units.of(self.sample), self.layout, self.stage.light())


@dataclass(frozen=True)
class _PolychoricResampler(Resampler):
    stage: ResponseStatistics

    @property
    def cells(self) -> int:
        return 100 * self.stage.sample.nobs * self.stage.space.variables

    def refit(self, counts: Array) -> Array:
        drawn = self.stage.resampled([counts[:, self.units.of_rows[0]]], Effort())
        found = [_figures(self.stage, self.layout, each) for each in drawn.statistics[0]]
        return np.where(drawn.usable[:, None], found, np.nan)


def _moments(stage: ResponseStatistics, statistics: Array, of_responses: float = 1) -> Moments:
    mean = stage.space.parts(statistics, stage.sample.names, None)["mean"][0]
    return Moments(mean, stage.space.covariances(statistics, of_responses))


def _figures(stage: ResponseStatistics, layout: Layout, statistics: Array) -> Array:
    thresholds = statistics[stage.space.entries.thresholds]
    return np.append(layout.figures(_moments(stage, statistics)), thresholds)
