"""Which of a model's variables are ordinal, and notes on those that could be."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from pumice.data.categories import few_valued
from pumice.data.columns import Columns
from pumice.defaults.ordinal import conditions_on_predictors
from pumice.errors import Noted, OptionError, Remark, listing
from pumice.inference.ingredients import Ingredients
from pumice.model.variables import Variables
from pumice.syntax.statements import Statements


def ordinal_variables(
    statements: Statements, variables: Variables, columns: Columns, given: Mapping[str, Any]
) -> Noted[list[str]]:
    """Those that have thresholds in the text, and those of ``ordered``."""
    asked, notes = given.get("ordered", ()), []
    if asked is False and statements.thresholds:
        raise OptionError(
            f"The model gives {listing(statements.thresholds)} thresholds, but ordered=False. "
            "Leave out one or the other."
        )
    exogenous = (*variables.predictors, *variables.detached)
    endogenous = [name for name in variables.observed if name not in exogenous]
    named: Sequence[str] = endogenous if asked is True else asked or ()
    columns.require([name for name in named if name not in variables.observed], "ordered variable")
    found = [n for n in variables.observed if n in named or n in statements.thresholds]
    fixed = [name for name in found if name in variables.predictors]
    if fixed and conditions_on_predictors(dict(given)):
        found = [name for name in found if name not in fixed]
        notes.append(
            f"The predictor {listing(fixed)} is named in ordered=, but enters as a number. For "
            "its categories use dummies, or for its latent response conditional_x=False."
        )
    if "ordered" not in given or (asked and not found):
        rest = [name for name in endogenous if name not in found and name in columns]
        if marked := columns.ordered(rest):
            note = (
                f"The ordered categorical {listing(marked)} is treated as continuous. To treat it "
                "as ordinal, name it in ordered=; to keep it so, give ordered=False."
            )
            notes.append(Remark(note))
    if asked and asked is not True and not found and not fixed:
        notes.append("The option ordered has no effect: it names no variable of the model.")
    return Noted(found, notes)


def ordinal_advice(model: Ingredients) -> Iterator[str]:
    """On the outcomes of a continuous model that have so few values that they are probably not."""
    table = model.table
    if not table.is_ordinal and (few := few_valued(model.sample, [*table.variables.dependent])):
        yield (
            f"The variable {listing(few)} has four or fewer values and is treated as continuous, "
            "which tends to understate its relations. To treat it as ordinal use ordered=."
        )
