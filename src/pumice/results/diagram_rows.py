"""What a diagram takes from a fit: a frame of parameter rows, and the little that they omit."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from pumice.analysis.fitted_model import FittedModel
from pumice.errors import OptionError, listing, suggestion
from pumice.inference.derived import standardizer
from pumice.results import frames
from pumice.results.diagram_options import DiagramOptions
from pumice.results.paper.names import Names
from pumice.syntax.statements import as_written


class Setting(NamedTuple):
    """What stays the same whichever rows are drawn."""

    names: Mapping[str, str]  # how each of the model's variables is shown
    auxiliaries: Sequence[str]
    titles: Sequence[str]  # of the groups
    least_p: float  # the smallest p that the fit can tell from zero
    cautions: Sequence[str]

    @classmethod
    def of(cls, fit: FittedModel, options: DiagramOptions) -> "Setting":
        auxiliaries = as_written(fit.sample.auxiliaries)
        labels = [group.label for group in fit.sample.groups]
        if options.auxiliary == "box" and not auxiliaries:
            raise OptionError("The fit has no auxiliaries. Leave out auxiliary='box'.")
        variables = [*as_written(fit.table.variables.all), *auxiliaries]
        column = fit.sample.design.group
        shown = Names(options.names, variables)
        _check_names(options.names, [*variables, *map(str, [*labels, column])])
        return cls(
            {name: shown(name) for name in variables},
            auxiliaries,
            ["" if label is None else shown.group(label, column) for label in labels],
            fit.distribution.least_pvalue() if options.stars else 0.0,
            list(_cautions(fit)),
        )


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
    roles = ("level", "label", "exogenous", "derived", "placeholder")
    return pd.DataFrame(
        frames.keys(table, table.rows)
        | {role: [getattr(row, role) for row in table.rows] for role in roles}
        | {"value": frames.table_columns(table)["value"]}
        | {name: column[: len(table.rows)] for name, column in figures.items()}
    )


def _check_names(given: Mapping[str, str] | None, known: Sequence[str]) -> None:
    """One dict may serve several models, but one that names nothing here is a slip."""
    keys = [] if given is None else list(map(str, dict(given)))
    if keys and set(keys).isdisjoint(known):
        raise OptionError(
            f"names has no variable or group of this fit: {listing(keys)}."
            f"{suggestion(keys[0], known)} Its keys are the names in the model."
        )


def _cautions(fit: FittedModel) -> Iterator[str]:
    if not fit.ingredients.sound:
        fault = "is not identified" if fit.estimates.converged else "did not converge"
        yield f"The model {fault}: do not interpret these values."
