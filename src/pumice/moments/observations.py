"""The data of a model, with the saturated fits that its methods share."""

from dataclasses import dataclass, field

import numpy as np

from pumice.data.extraction import Extract
from pumice.data.sample import Sample
from pumice.moments.collinearity import fit_without_redundancy
from pumice.moments.saturated import SaturatedFit
from pumice.optimise.minimiser import Effort


@dataclass(frozen=True)
class Observations:
    source: Extract | Sample  # rows, or summary statistics
    _fits: dict[tuple, SaturatedFit] = field(default_factory=dict)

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
        lacking = self.source.missing[:, : self.source.modelled] & self.source.usable[0][:, None]
        return set(np.flatnonzero(lacking.any(axis=0)).tolist())
