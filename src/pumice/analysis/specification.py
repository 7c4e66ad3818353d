"""What a fit was asked for, kept so that it can be asked again with changes."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from pumice.syntax.statements import Statements

_NAMING_COLUMNS = ("group", "cluster", "sampling_weights", "imputation")


@dataclass(frozen=True)
class Specification:
    function: str
    statements: Statements  # with the auxiliaries of the option too
    data: Any  # as the user gave them
    options: Mapping[str, Any]
    variables: tuple[str, ...]  # those of the sample, where an auxiliary may have become dummies

    def __getstate__(self) -> dict[str, Any]:
        """A pickle leaves out the columns that the fit does not use, whatever they may hold."""
        return vars(self) | {"data": self._used(self.data)}

    def _used(self, data: Any) -> Any:
        if isinstance(data, list):
            return [self._used(each) for each in data]
        if not isinstance(data, pd.DataFrame | dict):
            return data
        named = {self.options.get(option) for option in _NAMING_COLUMNS} | set(self.variables)
        named |= {name for each in self.statements.auxiliaries for name in (each.first, each.last)}
        if isinstance(data, dict):
            return {name: column for name, column in data.items() if str(name) in named}
        return data.loc[:, [str(name) in named for name in data.columns]]


def snapshot(value: Any) -> Any:
    """Data or options that the caller's later assignments do not reach. No values are copied."""
    if isinstance(value, pd.DataFrame | pd.Series):
        return value.copy(deep=False)
    if type(value) is dict:
        return {key: snapshot(each) for key, each in value.items()}
    return [snapshot(each) for each in value] if type(value) is list else value
