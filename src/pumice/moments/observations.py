"""The data of a model, with the saturated fits that its methods share."""

from dataclasses import dataclass, field

import numpy as np

from pumice.arrays import Array
from pumice.data.categories import ordinal_sample
from pumice.data.extraction import Extract
from pumice.data.sample import Sample, build_sample
from pumice.moments.collinearity import fit_without_redundancy
from pumice.moments.completed import CompletedSets, DrawnSets, GivenSets
from pumice.moments.saturated import SaturatedFit
from pumice.optimise.minimiser import Effort
from pumice.options import Method


@dataclass(frozen=True)
class Observations:
    source: Extract | Sample  # rows, or summary statistics
    given: Array | None = None  # (m, n, p) the values of sets that were imputed already
    _fits: dict[tuple, SaturatedFit] = field(default_factory=dict)
    _sets: dict[tuple, CompletedSets] = field(default_factory=dict)
    polychorics: dict[tuple, dict] = field(default_factory=dict)  # what ordinal models share

    def saturated(
        self, effort: Effort, required: tuple[int, ...] = (), reason: str = ""
    ) -> SaturatedFit:
        """The fit to the rows that have the ``required`` columns; ``reason`` names that rule."""
        if isinstance(self.source, Sample):
            return SaturatedFit.of(self.source, effort)
        key = required, effort.max_iter
        if key not in self._fits:
            self._fits[key] = fit_without_redundancy(self.source, required, reason, effort)
        return self._fits[key]

    def completed(self, method: Method) -> CompletedSets:
        """The sets that were given, or else those that the method draws."""
        assert isinstance(self.source, Extract)
        key = method.seed, method.imputations
        if key not in self._sets:
            sample = (
                ordinal_sample(self.source, (), "")[0]
                if method.ordinal
                else build_sample(self.source)
            )
            if self.given is None:
                self._sets[key] = DrawnSets.of(sample, method)
            else:
                self._sets[key] = GivenSets(sample, len(self.given), self.given)
        return self._sets[key]

    def without_auxiliaries(self) -> "Observations":
        source = self.source
        if isinstance(source, Sample) or len(source.names) == source.modelled:
            return self
        return Observations(source.without(source.names[source.modelled :]))

    @property
    def categories(self) -> dict[str, int]:
        """Their number for each of the model's ordinal variables."""
        if isinstance(self.source, Sample):
            return {}
        own, labels = self.source.names[: self.source.modelled], self.source.categories
        return {name: len(labels[name]) for name in own if name in labels}

    def incomplete(self) -> set[int]:
        """The model's variables that some usable row lacks."""
        if isinstance(self.source, Sample):
            return set()
        lacking = self.source.lacking[:, : self.source.modelled] & self.source.usable[0][:, None]
        return set(np.flatnonzero(lacking.any(axis=0)).tolist())
