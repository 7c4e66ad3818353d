"""Wald tests of equalities among the parameters."""

import numpy as np

from pumice.arrays import NotComputable, outer
from pumice.errors import ModelError
from pumice.inference.model_tests import NAN, ModelTest
from pumice.resampling.sampling_distribution import SamplingDistribution
from pumice.syntax.parser import parse_statements


def wald_test(distribution: SamplingDistribution, text: str) -> ModelTest:
    """The joint test of the equalities, with the fit's own covariance of the estimates.

    An equality that the others imply adds no degree of freedom.
    """
    statements = parse_statements(text)
    constraints = statements.constraints
    others = statements.relations + statements.definitions + statements.auxiliaries
    if others or not constraints or any(c.op != "==" for c in constraints):
        raise ModelError(
            "A Wald test takes equalities among labels only, such as 'a == b; c == 0'."
        )
    table, slacks = distribution.structure.table, [constraint.slack for constraint in constraints]
    slack, slopes = table.evaluate(slacks, distribution.values, np.eye(len(table.rows)))
    if not np.isfinite(slack).all() or not np.isfinite(distribution.value_covariance).all():
        return ModelTest(NAN, len(constraints))
    moving = slopes @ distribution.jacobian
    lengths = np.linalg.norm(moving, axis=1)
    reaches = np.abs(slopes) @ np.abs(distribution.jacobian)
    for constraint, length, reach in zip(constraints, lengths, reaches, strict=True):
        if length <= 1e-10 * np.linalg.norm(reach):
            raise ModelError(
                f"The model already decides '{constraint}', so there is nothing to test."
            )
    basis, sizes, _ = np.linalg.svd(moving / lengths[:, None], full_matrices=False)
    independent, distances = basis[:, sizes > 1e-9], slack / lengths
    if not np.allclose(independent @ (independent.T @ distances), distances, atol=1e-6):
        raise ModelError("The equalities of the Wald test contradict each other. Remove one.")
    contrasts = (independent / lengths[:, None]).T
    gaps, slopes = contrasts @ slack, contrasts @ slopes
    variance = distribution.joint_covariance(slopes)
    errors = np.sqrt(variance.diagonal())
    related = variance / outer(errors, errors)
    if not errors.all() or np.linalg.eigvalsh(related)[0] < 1e-9:
        raise NotComputable(
            "the covariance matrix of the equalities is singular; there may be too few clusters "
            "or draws"
        )
    stat = float(gaps / errors @ np.linalg.solve(related, gaps / errors))
    return ModelTest(stat, len(gaps), distribution.joint_pvalue(stat, slopes))
