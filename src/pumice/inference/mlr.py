"""The MLR correction (Yuan and Bentler, 2000), as Mplus makes it.

With A the information and B the product of the rows' scores, the standard errors are the sandwich
A⁻¹BA⁻¹. The likelihood ratio is divided by c = (tr(A₁⁻¹B₁) − tr(A₀⁻¹B₀)) / df, the traces being
those of the saturated model and of the model (Savalei and Rosseel, 2022, equation 40).
"""

from pumice.inference.ingredients import Ingredients
from pumice.options import InformationChoice


def mlr_traces(model: Ingredients, choice: InformationChoice) -> tuple[float, float]:
    """tr(A₀⁻¹B₀) and tr(A₁⁻¹B₁)."""
    saturated = model.estimator.saturated_trace(choice.kind)
    return model.score_trace(choice), saturated


def likelihood_scaling(model: Ingredients, traces: tuple[float, float]) -> dict[str, float]:
    """Each log-likelihood's own factor. As in lavaan, parameters count before their equalities."""
    listed = model.npar + model.equality_count if model.identified else 0
    h0 = traces[0] / listed if listed else float("nan")
    return {"scaling_factor_h0": h0, "scaling_factor_h1": traces[1] / model.moment_count}
