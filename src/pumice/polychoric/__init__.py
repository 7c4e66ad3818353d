"""Thresholds, polychoric and polyserial correlations, and their covariance: arrays in and out.

These are the first two stages of Muthén (1984) for one group. Each variable is fitted alone
(`margins`), and then each correlation from its pair with the margins held (`pairs`). A row's
scores, through the derivative of those equations, give its influence on every statistic
(`influences`), and Ω is the cross-product of the influences (`omega`).
"""

from pumice.polychoric.first_stage import Polychorics, estimate
from pumice.polychoric.normal import bivariate_cdf
from pumice.polychoric.omega import Omega

__all__ = ["Omega", "Polychorics", "bivariate_cdf", "estimate"]
