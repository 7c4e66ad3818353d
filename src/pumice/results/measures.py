"""The fit measures that a user asks for, by name."""

from collections.abc import Sequence

import pandas as pd

from pumice.analysis.fitted_model import FittedModel
from pumice.errors import OptionError, suggestion
from pumice.follow_up.nested import check_comparable
from pumice.inference.fit_measures import fit_measures
from pumice.options import as_list
from pumice.report.readable import ReadableSeries
from pumice.results.levels import chosen_level, two_level
from pumice.runtime import warn


def measure_series(
    fit: FittedModel,
    names: str | Sequence[str] | None,
    baseline: FittedModel | None,
    level: int | str | None,
) -> pd.Series:
    if level is not None:
        if baseline is not None:
            raise OptionError(
                "Each level has a baseline of its own. Give baseline or level, not both."
            )
        found, notes = two_level(fit, "level=").measures_at(chosen_level(fit.table, level))
        warn(notes)
    elif baseline is None:
        found = fit.measures.value
    else:
        check_comparable(fit, baseline)
        found, notes = fit_measures(fit, fit.alike(baseline))
        warn([*notes, *(type(note)(f"Baseline model: {note}") for note in baseline.notes)])
    asked = ["all"] if names is None else [str(n).lower().replace(".", "_") for n in as_list(names)]
    if not found.keys() >= set(asked):
        found = found | fit.estimator.further_measures(fit.ingredients, found)
    wanted = list(found) if asked == ["all"] else asked
    for name in wanted:
        if name not in found:
            raise OptionError(
                f"This fit has no measure '{name}'.{suggestion(name, found, 0.8)} Scaled "
                "measures need a scaled test, and AIC and BIC a likelihood; fit_measures() "
                "lists all it has."
            )
    caution = "uncorrected, unless scaled or robust" if fit.estimator.uncorrected else None
    return ReadableSeries([found[name] for name in wanted], wanted, float, caution)
