"""How much of an estimate's variance is due to the missing values, by its imputations."""

import numpy as np

from pumice.arrays import Array
from pumice.inference.ingredients import Ingredients


@np.errstate(all="ignore")
def between_shares(model: Ingredients) -> Array:
    """(1 + 1/m)B over the total variance, for the rows and the defined parameters; NaN if fixed."""
    choice = model.method.se_information
    _, slopes = model.table.with_definitions(model.estimates.values, model.value_slopes)
    groups = zip(
        model.weights(choice.kind, choice.at), model.shares, model.stage.noise, strict=True
    )
    pulls = [weight.times(delta).T @ draws for weight, delta, draws in groups]
    influence = slopes @ model.bread_inverse(choice)
    between = np.vecdot(influence @ model.total(x @ x.T for x in pulls), influence)
    return between / np.vecdot(
        influence @ model.moment_meat(choice, model.method.robust_omega), influence
    )


def monte_carlo_error(shares: Array, m: int) -> float:
    """The largest √(B/m) in standard errors: how far other imputations would move an estimate."""
    return float(np.sqrt(np.nanmax(shares, initial=0) / (m + 1)))
