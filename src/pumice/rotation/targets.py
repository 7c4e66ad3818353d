"""The target of a rotation, as a matrix in the order of a block's indicators and factors."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pumice.arrays import Array
from pumice.errors import OptionError, listing
from pumice.model.exploratory import Exploratory, FactorBlock


def target_of(model: Exploratory, block: FactorBlock) -> Array | None:
    """(p, m) with NaN for the loadings that have no target; None for another rotation."""
    rotation, m = model.rotation, len(block.factors)
    if rotation.target is None:
        return None
    target = _matrix("target", rotation.target, model, block)
    if rotation.target_mask is not None:
        mask = _matrix("target_mask", rotation.target_mask, model, block)
        if not np.isin(mask, (0, 1)).all():
            raise OptionError("target_mask must hold 1 where the target counts, and 0 elsewhere.")
        target = np.where(mask == 1, target, np.nan)
    counts = np.sort((~np.isnan(target)).sum(axis=0))
    if (counts < (np.arange(m) if rotation.orthogonal else m - 1)).any():
        needed = f"0, 1, … {m - 1} in turn" if rotation.orthogonal else f"{m - 1} each"
        raise OptionError(
            f'The target of efa("{block.name}") does not determine the rotation: its columns need '
            f"at least {needed} of the loadings given. Add zeros."
        )
    return target


def _matrix(option: str, given: Any, model: Exploratory, block: FactorBlock) -> Array:
    """A dict has a matrix for each block, and a frame is read by its labels."""
    if isinstance(given, Mapping):
        if block.name not in given or given.keys() - {each.name for each in model.blocks}:
            names = dict.fromkeys(family[0].name for family in model.families)
            raise OptionError(f"As a dict, {option} has a matrix for each block: {listing(names)}.")
        given = given[block.name]
    if isinstance(given, pd.DataFrame):
        given = _in_order(option, _in_order(option, given, block.indicators).T, block.factors).T
    shape = len(block.indicators), len(block.factors)
    try:
        matrix = np.array(given, dtype=float)
    except (TypeError, ValueError):
        matrix = np.empty(0)
    if matrix.shape != shape or np.isinf(matrix).any():
        raise OptionError(
            f"{option} must be a matrix of numbers, with {shape[0]} rows for the indicators of "
            f'efa("{block.name}") and {shape[1]} columns for its factors.'
        )
    return matrix


def _in_order(option: str, frame: pd.DataFrame, names: tuple[str, ...]) -> pd.DataFrame:
    """Rows that are only numbered stay as they are."""
    if isinstance(frame.index, pd.RangeIndex):
        return frame
    if sorted(map(str, frame.index)) != sorted(names):
        raise OptionError(
            f"{option} is labelled {listing(frame.index)}, and the model has {listing(names)}. Use "
            "those names, or pass an array."
        )
    return frame.rename(index=str).loc[list(names)]
