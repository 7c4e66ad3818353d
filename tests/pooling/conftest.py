import numpy as np
import pytest

import pumice

POPULATION = """
    f =~ 0.8*y1 + 0.7*y2 + 0.6*y3 + 0.6*y4
    f ~ 0.4*x
    y1 ~~ 0.1*y2
    z ~ 0.6*f + 0.3*y2
"""


@pytest.fixture(scope="package")
def whole():
    return pumice.simulate(POPULATION, 300, standardized=True, seed=1)


@pytest.fixture(scope="package")
def holed(whole):
    chance = 1 / (1 + np.exp(1 - whole[["z"]].to_numpy()))
    holes = np.random.default_rng(2).random((len(whole), 2)) < chance
    return whole.assign(y2=whole.y2.mask(holes[:, 0]), y3=whole.y3.mask(holes[:, 1]))


@pytest.fixture(scope="package")
def sets(whole, holed):
    """Five completed sets. The rules are arithmetic, so these need not be proper imputations."""
    random = np.random.default_rng(3)
    return [holed.fillna(whole + random.normal(0, 0.6, whole.shape)) for _ in range(5)]
