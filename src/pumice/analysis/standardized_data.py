"""Which variables ``std_ov`` standardizes, and by which rows."""

from collections.abc import Mapping
from typing import Any

from pumice.data.extraction import Extract
from pumice.data.standardizing import standardized
from pumice.errors import Noted, OptionError, listing
from pumice.model.table import ParameterTable
from pumice.moments.observations import Observations


def standardized_data(
    data: Observations, table: ParameterTable, missing: str, given: Mapping[str, Any]
) -> Noted[Observations]:
    """As in lavaan, a continuous model's predictors keep their units unless ``fixed_x=False``.

    They also do where the missing-data method alone models them, so that methods can be compared.
    """
    source, variables = data.source, table.variables
    if not given.get("std_ov"):
        return Noted(data)
    if not isinstance(source, Extract):
        raise OptionError(
            "std_ov needs the rows. Pass data, or a correlation matrix as sample_cov."
        )
    kept = variables.predictors if given.get("fixed_x", True) and not table.is_ordinal else ()
    names = [n for n in variables.observed if n not in kept and n not in source.categories]
    if not names:
        return Noted(data, ["The option std_ov has no effect: every variable is ordinal."])
    required = [] if missing in ("ml.x", "mi") else table.fixed_predictors.tolist()
    required = range(source.modelled) if missing == "listwise" else required
    source = standardized(source, data.given, names, required)
    sets = None if data.given is None else source.in_units(data.given, source.groups)
    where = " within each group, which removes the groups' differences in mean and variance"
    note = (
        f"std_ov standardized {listing(names)}{where * (table.groups > 1)}. The standard errors "
        "take those means and standard deviations as known, and standardized_solution() does not."
    )
    if kept:
        note += f" The predictor {listing(kept)} keeps its unit, unless you give fixed_x=False."
    return Noted(Observations(source, sets), [note])
