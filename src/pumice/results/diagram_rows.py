"""What a diagram takes from a fit: a frame of parameter rows, and the little that they omit."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pumice.analysis.fitted_model import FittedModel
from pumice.errors import OptionError
from pumice.inference.derived import standardizer
from pumice.results import frames
from pumice.results.diagram_options import DiagramOptions


class Setting(NamedTuple):
    """What stays the same whichever rows are drawn."""

    variables: Sequence[str]
    auxiliaries: Sequence[str]
    groups: Sequence[Any]  # their labels, or one None
    least_p: float  # the smallest p that the fit can tell from zero
    cautions: Sequence[str]

    @classmethod
    def of(cls, fit: FittedModel, options: DiagramOptions) -> "Setting":
        auxiliaries, labels = fit.sample.auxiliaries, [group.label for group in fit.sample.groups]
        if options.auxiliary == "box" and not auxiliaries:
            raise OptionError("The fit has no auxiliaries. Leave out auxiliary='box'.")
        variables = [*fit.table.variables.all, *auxiliaries]
        least_p = _least_p(fit) if options.stars else 0.0
        return cls(variables, auxiliaries, labels, least_p, list(_cautions(fit)))


def parameter_rows(fit: FittedModel, options: DiagramOptions) -> pd.DataFrame:
    """``est``, ``se`` and ``pvalue`` are on the scale that is shown, and ``value`` is a fixed one.

    Only stars and standard errors need the sampling distribution, so it is otherwise left alone.
    """
    model = fit.with_auxiliaries.model if options.auxiliary is True else fit.ingredients
    table, values = model.estimates.table, model.estimates.values
    standardize = standardizer(model.estimates.structure, "std.all")
    standardized = standardize(values, None)[0]
    se = pvalue = np.full(len(values), np.nan)
    if options.stars or options.se:
        if fit.method.se == "none":
            raise OptionError("stars= and se= need standard errors. Fit without se='none'.")
        distribution = fit.with_auxiliaries if options.auxiliary is True else fit.distribution
        found = distribution.infer(standardize if options.standardized else table.with_definitions)
        se, pvalue = found.se, found.pvalue
    est = standardized if options.standardized else values
    figures = {"est": est, "se": se, "pvalue": pvalue, "std_all": standardized}
    roles = ("label", "exogenous", "derived", "placeholder")
    return pd.DataFrame(
        frames.keys(table.rows)
        | {role: [getattr(row, role) for row in table.rows] for role in roles}
        | {"value": frames.table_columns(table)["value"]}
        | {name: column[: len(table.rows)] for name, column in figures.items()}
    )


def _least_p(fit: FittedModel) -> float:
    """Percentiles of n draws cannot show a two-sided p under 2 / (n + 1)."""
    draws = fit.distribution.draws
    if draws is None or fit.distribution.interval_kind(None) == "norm":
        return 0.0
    return 2 / (int((~draws.failed).sum()) + 1)


def _cautions(fit: FittedModel) -> Iterator[str]:
    if not fit.ingredients.sound:
        fault = "is not identified" if fit.estimates.converged else "did not converge"
        yield f"The model {fault}: do not interpret these values."
