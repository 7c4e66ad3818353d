"""The `Layout` of thresholds, slopes and correlations."""

from collections.abc import Sequence
from typing import Self, cast

import numpy as np

from pumice.arrays import Array
from pumice.model.paths import Implied
from pumice.model.responses import Entries, ResponseModel
from pumice.model.table import ParameterTable


class ResponseSpace:
    def __init__(self, table: ParameterTable) -> None:
        self.variables, self.given = len(table.variables.observed), table.fixed_predictors
        self.others = np.setdiff1d(np.arange(self.variables), self.given)
        self.categories = table.categories[self.others]
        self.entries = Entries.of(self.categories, len(self.given))
        self.size = self.modelled = len(self.entries.first)
        self.unit_variances = int(np.count_nonzero(self.categories))

    @property
    def of_model(self) -> Self:
        return self

    @property
    def is_mean(self) -> Array:
        return self.entries.second == len(self.others)

    def names(self, variables: Sequence[str]) -> list[str]:
        y, x = ([variables[i] for i in places] for places in (self.others, self.given))
        (first, second), moments = self.entries[:2], self.entries.moments
        pairs = list(zip(y, self.categories, strict=True))
        return [
            *(f"{name}|t{k}" for name, count in pairs for k in range(1, count)),
            *(f"{name}~1" for name, count in pairs if not count),
            *(f"{name}~{predictor}" for name in y for predictor in x),
            *(f"{y[a]}~~{y[b]}" for a, b in zip(first[moments], second[moments], strict=True)),
        ]

    def units(self, scale: Array) -> Array:
        own = np.append(scale[self.others], 1.0)
        units = own[self.entries.first] * own[self.entries.second]
        units[self.entries.slopes] /= np.tile(scale[self.given], len(self.others))
        return units

    def covariances(self, vector: Array, of_responses: float = 1.0) -> Array:
        """(p, p) those of the variables that are not given, with this variance if ordinal."""
        (first, second), moments = self.entries[:2], self.entries.moments
        cov = np.eye(len(self.others)) * of_responses
        cov[first[moments], second[moments]] = cov[second[moments], first[moments]] = vector[
            moments
        ]
        return cov

    def deviations(self, vector: Array) -> Array:
        found = np.ones(self.variables)
        found[self.others] = np.sqrt(self.covariances(vector).diagonal())
        return found

    def parts(self, vector: Array, names: Sequence[str], centre: Array | None) -> dict[str, tuple]:
        y, x = ([names[i] for i in places] for places in (self.others, self.given))
        cuts, mean = self.entries.thresholds, np.zeros(len(y))
        mean[self.categories == 0] = vector[self.entries.levels][cuts.stop :]
        found: dict[str, tuple] = {
            "cov": (self.covariances(vector, float(centre is not None)), y, y),
            "mean": (mean if centre is None else mean + centre[self.others], y),
            "th": (vector[cuts], self.names(names)[cuts]),
        }
        slopes = vector[self.entries.slopes].reshape(len(y), len(x))
        return found | {"slopes": (slopes, y, x)} if x else found

    def implied(self, implied: Implied) -> Array:
        return cast(ResponseModel, implied.model).statistics(implied)

    def delta(self, implied: Implied, own: bool = False) -> Array:
        model = cast(ResponseModel, implied.model)
        return model.jacobian(implied) if own else model.widened(model.jacobian(implied))

    def curvature(self, implied: Implied, pull: Array) -> Array:
        return cast(ResponseModel, implied.model).curvature(implied, pull)
