"""What users ask of the levels of a fit."""

import pandas as pd

from pumice.analysis.fitted_model import FittedModel
from pumice.analysis.two_level_model import TwoLevelModel
from pumice.arrays import NotComputable
from pumice.errors import ModelError, OptionError
from pumice.model.table import ParameterTable
from pumice.report.readable import ReadableSeries
from pumice.syntax.blocks import LEVELS
from pumice.syntax.statements import Between


def two_level(fit: FittedModel, what: str) -> TwoLevelModel:
    if not isinstance(fit, TwoLevelModel):
        raise ModelError(f"{what} needs a two-level model. Write level: 1 and level: 2 blocks.")
    return fit


def chosen_level(table: ParameterTable, level: object) -> int:
    number = LEVELS.get(str(level).lower(), 0)
    if not 0 < number <= table.variables.levels:
        known = "1 (within) or 2 (between)" if table.variables.levels > 1 else "1 in this model"
        raise OptionError(f"level must be {known}, not {level!r}.")
    return number


def intraclass_correlations(fit: FittedModel) -> pd.Series:
    stage, names, found = two_level(fit, "icc()").stage, fit.table.variables.observed, {}
    if stage.failure:
        raise NotComputable(stage.failure)
    if not fit.table.variables.split:
        raise NotComputable("no variable is at both levels")
    for g, (group, moments) in enumerate(zip(fit.sample.groups, stage.own_moments, strict=True)):
        variances = dict(zip(names, moments.cov.diagonal(), strict=True))
        for name in (name for name in names if name in fit.table.roles(g).split):
            within, between = variances[name], variances[Between(name)]
            found[name if group.label is None else (group.label, name)] = between / (
                within + between
            )
    return ReadableSeries(found, dtype=float)
