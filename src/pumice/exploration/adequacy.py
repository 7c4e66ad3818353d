"""Whether items are related enough for factors: eigenvalues, KMO, and Bartlett's test."""

import numpy as np

from pumice.analysis.fitted_model import FittedModel
from pumice.arrays import Array, NotComputable, correlations, roots_exceed
from pumice.inference.model_tests import ModelTest, chi_square_tail
from pumice.moments.first_stage import FirstStage


def item_correlations(stage: FirstStage) -> list[Array]:
    """Each group's, as the first stage estimates them."""
    p = stage.sample.modelled
    if stage.failure:
        raise NotComputable(stage.failure)
    if any(group.unobserved[:p, :p].any() for group in stage.sample.groups):
        raise NotComputable(
            "some variables are never observed together, and so have no correlation"
        )
    return [correlations(each.cov) for each in stage.own_moments]


def eigenvalues(related: Array) -> Array:
    return np.linalg.eigvalsh(related)[::-1]


def sampling_adequacy(related: Array) -> Array:
    """(p + 1,) Kaiser, Meyer and Olkin's measure of each item, and then of all.

    It is Σr² / (Σr² + Σq²), with q the correlations given all other items.
    """
    if not roots_exceed(related, 1e-10):
        raise NotComputable("the correlations are not positive definite")
    matrices = np.array([related, correlations(np.linalg.inv(related))])
    squares = (matrices**2).sum(axis=-1) - 1
    plain, partial = np.column_stack([squares, squares.sum(axis=-1)])
    return plain / (plain + partial)


def sphericity(model: FittedModel) -> ModelTest:
    """The test that the items are uncorrelated, which is that of the fit's baseline.

    A plain likelihood ratio gets Bartlett's (1950) factor. Any other test keeps its own correction.
    """
    if not model.method.tested:
        raise NotComputable("the fits have test='none'")
    name = model.method.scaled_test or model.estimator.reference_test
    test, sample = model.baseline.tests[name], model.sample
    if name != "standard" or model.logliks is None:
        return test
    rows = sample.nobs / len(sample.groups)
    stat = test.stat * (rows - 1 - (2 * sample.modelled + 5) / 6) / (rows - model.method.wishart)
    return ModelTest(stat, test.df, chi_square_tail(stat, test.df))
