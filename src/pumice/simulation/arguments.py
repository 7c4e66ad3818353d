"""Checks of the arguments that the functions of this package share."""

from numbers import Real

import numpy as np

from pumice.errors import OptionError
from pumice.options import check_count

Seed = int | np.random.Generator | None


def random_source(seed: Seed) -> np.random.Generator:
    """The generator itself, or a new one from the seed."""
    if seed is None or isinstance(seed, np.random.Generator):
        return np.random.default_rng(seed)
    return np.random.default_rng(check_count("seed", seed, 0))


def check_number(name: str, value: object) -> float:
    """A finite number."""
    if isinstance(value, bool) or not isinstance(value, Real) or not np.isfinite(float(value)):
        raise OptionError(f"{name} must be a finite number, not {value!r}.")
    return float(value)


def check_share(name: str, value: object) -> float:
    """A number from 0 to 1."""
    if not 0 <= (share := check_number(name, value)) <= 1:
        raise OptionError(f"{name} must lie from 0 to 1, such as 0.2 for 20%, not {value!r}.")
    return share
