"""The covariance C = (K_mm)⁻¹ of the holes, for all patterns at once.

A LAPACK call for each of these small blocks would cost far more than its arithmetic.
"""

import numpy as np
from scipy.linalg import lapack

from pumice.arrays import Array
from pumice.likelihood.patterns import Patterns

_FEW = 2000  # numbers in the band, below which numpy's overhead outweighs LAPACK's waste


def invert_holes(patterns: Patterns, precision: Array) -> tuple[Array, Array]:
    """C in the order of `Patterns.pairs` (..., pairs), and log|K_mm| (..., patterns with holes)."""
    flat = precision.reshape(*precision.shape[:-2], -1)
    few = flat.size == flat.shape[-1] and patterns.band_size < _FEW
    return _as_one_band(patterns, flat) if few else _by_bordering(patterns, flat)


def _as_one_band(patterns: Patterns, flat: Array) -> tuple[Array, Array]:
    """The blocks of one K, strung along the diagonal of a band matrix that is solved once."""
    band, shape = patterns.band, (*flat.shape[:-1], -1)
    stored = flat.take(band.cells) * band.inside
    factor, solved, failed = lapack.dpbsv(stored.T, band.identities, lower=True, overwrite_ab=True)
    logdets = np.add.reduceat(np.log(factor[0]), band.starts) * (np.nan if failed else 2)
    return solved.T.take(band.places).reshape(shape), logdets.reshape(shape)


def _by_bordering(patterns: Patterns, flat: Array) -> tuple[Array, Array]:
    """The inverses grow by one hole at a time, with the patterns along the last axis."""
    batch, borders = flat.shape[:-1], patterns.borders
    pivots = flat.take(borders[0][0], axis=-1)
    inverse, logdets = 1 / pivots[..., None, None, :], np.log(pivots)
    finished = []
    for k, cells in enumerate(borders[1:], start=1):
        count = cells.shape[1]
        finished.append(inverse[..., count:])
        border, known = flat.take(cells, axis=-1), inverse[..., :count]
        solved = np.full(border.shape, -1.0)
        np.einsum("...ijg,...jg->...ig", known, border[..., :k, :], out=solved[..., :k, :])
        pivots = -np.einsum("...ig,...ig->...g", solved, border)
        logdets[..., :count] += np.log(pivots)
        inverse = solved[..., :, None, :] * (solved / pivots[..., None, :])[..., None, :, :]
        inverse[..., :k, :k, :] += known
    blocks = [block.swapaxes(-1, -3).reshape(*batch, -1) for block in (inverse, *finished[::-1])]
    return np.concatenate(blocks, axis=-1), logdets
