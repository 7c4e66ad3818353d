"""The covariance matrix of the estimates (Savalei and Rosseel, 2022, Tables 3 to 5)."""

from pumice.arrays import Array, NotComputable, is_positive_definite
from pumice.inference.ingredients import Ingredients
from pumice.options import InformationChoice


def meat(ingredients: Ingredients, se: str, choice: InformationChoice) -> Array | None:
    """The middle of the sandwich for this kind of standard error; None if the bread suffices."""
    if se == "robust.huber.white":
        return ingredients.score_meat(choice)
    if se == "standard":
        return None
    return ingredients.moment_meat(choice, robust=se.startswith("robust"))


def covariance(ingredients: Ingredients, se: str, choice: InformationChoice) -> Array:
    """The covariance (q, q) of the free parameters.

    With Ω from stage one, the sandwich is equation 13 of Savalei and Bentler (2007), and in its
    robust form equation 6 of Yuan and Bentler (2000).
    """
    inverse = ingredients.bread_inverse(choice)
    if inverse.size and not is_positive_definite(ingredients.bread(choice).matrix):
        raise NotComputable(
            "the information matrix is not positive definite, so the estimates may not be a "
            "maximum; try other start values, or information='expected'"
        )
    middle = meat(ingredients, se, choice)
    return inverse if middle is None else inverse @ middle @ inverse
