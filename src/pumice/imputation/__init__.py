"""Imputed data sets for the user to hold, and what becomes of a fit if MAR is false."""

from pumice.imputation.imputations import Imputations
from pumice.imputation.imputing import impute
from pumice.imputation.sensitivity_result import Sensitivity
from pumice.imputation.shifting import sensitivity

__all__ = ["Imputations", "Sensitivity", "impute", "sensitivity"]
