"""The misfit that a FIML model would show on complete data (Zhang and Savalei, 2023).

Missing values hide misfit, so plain RMSEA and CFI flatter a model. The corrected indices use T, N
times the complete-data discrepancy between the saturated and the implied moments, and k, its
expected value when the model is right. With Q = A⁻¹ − Δ(Δ′AΔ)⁻¹Δ′ at the saturated estimates,
k = tr(WQ) for normal data and tr(WQBQ) otherwise.
"""

from pumice.arrays import symmetric_inverse, trace_of_product
from pumice.inference.ingredients import Ingredients
from pumice.likelihood.profiles import Profile


def expected_misfit(ingredients: Ingredients, shared: list[Profile], robust: bool) -> float:
    """k."""
    terms = (p.projections(d, robust) for p, d in zip(shared, ingredients.shares, strict=True))
    information, weight, *sandwich = map(ingredients.total, zip(*terms, strict=True))
    inverse = symmetric_inverse(information, "the model's information at the saturated estimates")
    if not robust:
        return sum(p.normal_trace for p in shared) - trace_of_product(weight, inverse)
    meat, mixed = sandwich
    trace = sum(p.robust_trace for p in shared) - 2 * trace_of_product(mixed, inverse)
    return trace + trace_of_product(meat @ inverse, weight @ inverse)
