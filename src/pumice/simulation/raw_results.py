"""The outcomes of a study's replications as long tables."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pumice.cache import cached_property
from pumice.simulation.planning import Plan
from pumice.simulation.replication import ESTIMATE_COLUMNS, TEST_COLUMNS, Outcome


@dataclass(frozen=True)
class RawResults:
    """Rows come by condition, then by method, then by replication."""

    plans: Sequence[Plan]
    outcomes: Sequence[Sequence[dict[str, Outcome]]]  # by condition, replication and method

    @property
    def factors(self) -> list[str]:
        return list(self.plans[0].levels)

    @cached_property
    def fits(self) -> pd.DataFrame:
        rows = [
            (*plan.levels.values(), method, replication, each.status, each.nobs, each.notes)
            for plan, method, replication, each in self._each()
        ]
        columns = [*self.factors, "method", "replication", "status", "nobs", "notes"]
        return pd.DataFrame(rows, columns=columns)

    @cached_property
    def estimates(self) -> pd.DataFrame:
        frame = self._stacked("estimates", "parameter", ESTIMATE_COLUMNS)
        true = [
            plan.true[method].get(name, np.nan)
            for plan, method, _, each in self._each()
            for name in each.estimates.names
        ]
        frame.insert(frame.columns.get_loc("est"), "true", np.array(true, dtype=float))
        return frame

    @cached_property
    def tests(self) -> pd.DataFrame:
        return self._stacked("tests", "test", TEST_COLUMNS)

    @cached_property
    def measures(self) -> pd.DataFrame:
        return self._stacked("measures", "measure", ("value",))

    def _each(self) -> Iterator[tuple[Plan, str, int, Outcome]]:
        for plan, replications in zip(self.plans, self.outcomes, strict=True):
            for method in plan.true:
                for replication, outcomes in enumerate(replications, start=1):
                    yield plan, method, replication, outcomes[method]

    def _stacked(self, part: str, key: str, columns: Sequence[str]) -> pd.DataFrame:
        """One part of every outcome, with a row for each of its names."""
        parts: list[Any] = [getattr(each, part) for *_, each in self._each()]
        fit_of_row = np.repeat(np.arange(len(parts)), [len(each.names) for each in parts])
        frame = self.fits.loc[fit_of_row, :"replication"].reset_index(drop=True)
        values = np.vstack([each.values.reshape(-1, len(columns)) for each in parts])
        names = [name for each in parts for name in each.names]
        return frame.assign(**{key: names}, **dict(zip(columns, values.T, strict=True)))
