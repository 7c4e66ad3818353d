"""The baseline's shortcuts against the same model, written out and fitted like any other."""

import numpy as np
import pytest

import pumice
from support import ITEMS, THREE

INDEPENDENT = "\n".join(f"{item} ~~ {item}" for item in ITEMS)
MLR = {"estimator": "MLR"}
COMPLETE = [
    {},
    MLR,
    MLR | {"meanstructure": True, "group": "sex"},
    {"estimator": "MLMV"},
    {"estimator": "GLS"},
    {"likelihood": "wishart"},
]
INCOMPLETE = [
    {},
    MLR,
    MLR | {"group": "sex"},
    MLR | {"cluster": "class", "sampling_weights": "weight"},
    MLR | {"information": "expected"},
    MLR | {"h1_information": "unstructured", "observed_information": "h1"},
    MLR | {"auxiliary": "ageyr"},
    {"test": "yuan.bentler"},
    {"missing": "two.stage", "auxiliary": "ageyr"},
    {"missing": "robust.two.stage", "group": "sex"},
]


def assert_baseline_is_the_written_model(data, options):
    random = np.random.default_rng(0)
    data = data.assign(weight=random.uniform(0.5, 2, len(data)))
    data["class"] = random.integers(60, size=len(data))
    fit, written = (pumice.cfa(model, data, **options) for model in (THREE, INDEPENDENT))
    found, expected = fit.fit_measures(), fit.fit_measures(baseline=written)
    assert found.filter(like="baseline").notna().all()
    np.testing.assert_allclose(found, expected[found.index], rtol=1e-5, atol=1e-9)


@pytest.mark.parametrize("options", COMPLETE, ids=str)
def test_on_complete_data(hs, options):
    assert_baseline_is_the_written_model(hs, options)


@pytest.mark.parametrize("options", INCOMPLETE, ids=str)
def test_with_holes(holes, options):
    assert_baseline_is_the_written_model(holes, options)
