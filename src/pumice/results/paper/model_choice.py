"""Which models a table of fit shows, under what names and in what order."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from pumice.errors import OptionError, listing
from pumice.results.paper.names import Names

if TYPE_CHECKING:
    from pumice.results.fit import Fit


def named_models(fit: "Fit", models: Any, names: Names) -> tuple[dict[Any, "Fit"], dict[Any, str]]:
    """The fits under the names that `lr_test` gives them, and the name to show for each.

    ``fit`` comes first, unless it is among the ``models``.
    """
    models = [] if models is None else [models] if isinstance(models, type(fit)) else models
    given = [*models.values()] if isinstance(models, Mapping) else models
    if not isinstance(given, list | tuple) or not all(isinstance(f, type(fit)) for f in given):
        raise OptionError(
            "models must be a list of fits, or a dict of them by name. Of a Comparison or an "
            "Invariance, pass its .fits."
        )
    first = [fit] * all(each is not fit for each in given)
    if isinstance(models, Mapping):
        if first:
            raise OptionError(
                "models does not hold this fit, which so has no name. Add it to the dict, or call "
                "table() on one of those in it."
            )
        return dict(models), {name: names(name) for name in models}
    fits = {f"fit {i}": each for i, each in enumerate([*first, *given], 1)}
    return fits, {name: names(name.replace("fit", "Model")) for name in fits}


def in_tested_order(
    fits: Mapping[Any, "Fit"], differences: Any
) -> tuple[dict[Any, "Fit"], pd.DataFrame]:
    """The fits in the order of their tests, with any untested ones last; and those tests."""
    if not isinstance(differences, pd.DataFrame) or "method" not in differences.attrs:
        raise OptionError(
            "differences must be what pumice.lr_test(models) returns, or an Invariance's table."
        )
    tested = differences.dropna(subset="df")
    strangers = [row.Index for row in tested.itertuples() if not _is_of(row, fits.get(row.Index))]
    steps = zip(tested["df"].diff()[1:], tested["df_diff"][1:], strict=True)
    if strangers or any(step != stated for step, stated in steps):
        raise OptionError(
            f"differences does not match models{f' in {listing(strangers)}' * bool(strangers)}. "
            "Give lr_test the same list or dict, and leave the order of its rows as it is."
        )
    return {name: fits[name] for name in [*tested.index, *fits]}, tested


def _is_of(row: Any, fit: "Fit | None") -> bool:
    """An imputed fit is fitted again for the test, so only its df are sure to agree."""
    if fit is None or not fit._model.ingredients.sound:
        return False
    test = fit._model.tests["standard"]
    return test.df == row.df and (fit.seed is not None or math.isclose(test.stat, row.chisq))
