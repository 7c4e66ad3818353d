"""Tests that refer T to Σ λ χ²₁, with λ the nonzero eigenvalues of UΩ.

That is T's distribution in large samples. In small ones the estimated λ are too far apart, so they
are drawn together: to their means within j blocks (EBAj), to the average of those and their
overall mean (pEBAj), or to their regression on their ranks with a j-th of its slope (pOLSj). The
rules are those of Foldnes, Moss and Grønneberg. One block is Satorra and Bentler's test, and
``all`` leaves the eigenvalues as they are.
"""

from typing import TYPE_CHECKING

import numpy as np
from scipy import linalg

from pumice import limits
from pumice.arrays import Array, NotComputable
from pumice.inference.weighted_chi_square import chi_square_quantile, log_tail
from pumice.options import InformationChoice, eigenvalue_rule

if TYPE_CHECKING:
    from pumice.inference.ingredients import Ingredients


def eigenvalue_test(name: str, stat: float, eigenvalues: Array) -> tuple[float, float]:
    """The χ² quantile that has the test's p-value, and that p-value."""
    weights = drawn_together(name, eigenvalues).clip(0)
    if not eigenvalues.sum() > 0:
        raise NotComputable(
            "the eigenvalues of UΩ are not positive, which happens in small samples and badly "
            "fitting models; try h1_information='unstructured'"
        )
    log_p = log_tail(stat, weights)
    return chi_square_quantile(log_p, len(weights)), float(np.exp(log_p))


def drawn_together(name: str, eigenvalues: Array) -> Array:
    """The weights of a test, from eigenvalues in falling order."""
    rule, count = eigenvalue_rule(name) or ("", 0)
    ranks, mean = np.arange(len(eigenvalues)), eigenvalues.mean()
    if rule == "all" or len(ranks) == 1:
        return eigenvalues
    if rule == "pols":
        centred = ranks - ranks.mean()
        return mean + centred * (centred @ eigenvalues) / (centred @ centred) / count
    blocks = ranks // -(-len(ranks) // count)
    means = (np.bincount(blocks, eigenvalues) / np.bincount(blocks))[blocks]
    return means if rule == "eba" else (means + mean) / 2


def of_residuals(model: "Ingredients", choice: InformationChoice) -> Array:
    """(df,) the eigenvalues of UΩ: those of R′UR, where RR′ is Ω."""
    own, inverse = model.space.modelled, model.bread_inverse(choice)
    size = own * len(model.columns)
    limits.check_memory(
        40.0 * size**2, f"the eigenvalues of {size:,} moments", "Use a scaled test instead."
    )
    blocks, pulls = [], []
    groups = zip(model.residual_weights(choice), model.tested_omegas(), model.columns, strict=True)
    for (weight, pull), omega, used in groups:
        root = _root(omega[:own, :own])
        blocks.append(root.T @ weight.matrix[:own, :own] @ root)
        pulls.append(np.zeros((root.shape[1], len(inverse))))
        pulls[-1][:, used] = root.T @ pull[:own]
    joined = np.vstack(pulls)
    return nonzero(linalg.block_diag(*blocks) - joined @ inverse @ joined.T, model.df)


def of_product(form: Array, covariance: Array, rank: int) -> Array:
    """(rank,) the eigenvalues of a symmetric matrix times a covariance matrix."""
    root = _root(covariance)
    return nonzero(root.T @ form @ root, rank)


def nonzero(symmetric: Array, rank: int) -> Array:
    """So many eigenvalues, in falling order. With fewer rows than df, some are 0 after all."""
    found = np.append(np.linalg.eigvalsh(symmetric), np.zeros(rank))
    return np.sort(found[np.argsort(-np.abs(found))[:rank]])[::-1]


def _root(covariance: Array) -> Array:
    """R (P, rank) with RR′ the matrix, which may be singular."""
    scale = np.sqrt(covariance.diagonal().clip(1e-300))
    factor, order, rank, _ = linalg.lapack.dpstrf(
        covariance / scale / scale[:, None], lower=True, tol=1e-12
    )
    return np.tril(factor)[np.argsort(order), :rank] * scale[:, None]
