"""What is missing, whether it looks random, and which auxiliaries would help (Enders, 2010)."""

from pumice.missingness.description import MissingDescription, describe_missing
from pumice.missingness.little import mcar_test
from pumice.missingness.moments import SaturatedMoments, saturated
from pumice.missingness.suggestion import AuxiliarySuggestion, suggest_auxiliary

__all__ = [
    "AuxiliarySuggestion",
    "MissingDescription",
    "SaturatedMoments",
    "describe_missing",
    "mcar_test",
    "saturated",
    "suggest_auxiliary",
]
