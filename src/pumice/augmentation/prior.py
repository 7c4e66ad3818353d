"""The prior of the saturated normal model.

Σ is inverse Wishart with p + 1 degrees of freedom and the scale diag(ψ), and each log ψ is flat.
That is the prior of Barnard, McCulloch and Meng (2000), under which each correlation is uniform.
Given Σ, the means are N(0, Σ/κ). The origin of a continuous variable is its observed mean, and that
of a latent variable is the threshold nearest its median. The log gaps between thresholds are flat.

No part of this depends on the scale of a latent variable. So a step may leave that scale free, as
in parameter expansion, and the variable may be rescaled at any time with no Jacobian to correct.
"""

import numpy as np

from pumice.arrays import Array, diagonal

PRIOR = (
    "Each correlation is uniform between -1 and 1. The prior is flat in the logarithms of the "
    "standard deviations and of the gaps between thresholds, and for the means it is worth a "
    "hundredth of a row."
)

_KAPPA = 0.01
_FLOOR = 1e-6  # added to a continuous variable's ψ, or exact collinearity would make Σ singular


def degrees_of_freedom(p: int) -> int:
    return p + 1


def draw_ridge(form: Array, continuous: Array, rng: np.random.Generator) -> Array:
    """(chains, 1 + p) κ and a draw of ψ given Σ: what the prior adds to the sums of squares."""
    precisions = diagonal(form)[:, 1:]
    squares = rng.chisquare(degrees_of_freedom(len(continuous)), precisions.shape)
    ridge = np.full(form.shape[:-1], _KAPPA)
    ridge[:, 1:] = squares / precisions + _FLOOR * continuous
    return ridge


def log_density(mean: Array, precision: Array, logdet: Array, continuous: Array) -> Array:
    """(chains,) the log prior of μ and Σ, from Σ⁻¹ and log|Σ|, with ψ integrated out."""
    p, precisions = len(continuous), diagonal(precision)
    df = degrees_of_freedom(p)
    return -0.5 * (
        (df + p + 2) * logdet
        + df * np.log(precisions).sum(axis=-1)
        + _KAPPA * np.einsum("ci,cij,cj->c", mean, precision, mean)
        + _FLOOR * precisions @ continuous
    )
