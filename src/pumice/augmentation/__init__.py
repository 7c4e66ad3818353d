"""Multiple imputation of one group from the saturated normal model, by data augmentation.

A binary or ordinal variable is a latent normal variable cut at thresholds. `chains` has the
sampler's steps in order, `prior` its prior, and `mixing` the rule for burn-in and spacing.
"""

from pumice.augmentation.imputation import Imputed, impute
from pumice.augmentation.prior import PRIOR

__all__ = ["PRIOR", "Imputed", "impute"]
