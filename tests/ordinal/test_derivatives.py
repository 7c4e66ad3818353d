"""Δ, the derived rows and the standardized solution against finite differences."""

import numpy as np
import pytest

import pumice
from pumice.inference.derived import STANDARDIZATIONS, standardizer
from support import jacobian

GROWTH = """
    i =~ 1*u1 + 1*u2 + 1*u3 + 1*u4; s =~ 0*u1 + 1*u2 + 2*u3 + 3*u4
    i ~ 0*1; s ~ 1; i + s ~ x1; u1 + u2 + u3 + u4 | a*t1
"""
MODELS = {
    "factors": ("f =~ u1 + u2 + y1; g =~ b1 + b2 + b3; u1 ~~ b1", {}),
    "predictors": ("f =~ u1 + b1 + y1; f ~ x1 + x2; u1 ~ x2", {}),
    "mediators": ("u1 ~ a*x1; y1 ~ u1 + x2; b1 ~ b*u1 + y1; u2 ~ b1; ab := a*b", {}),
    "modelled": ("u1 ~ x1 + b2; b1 ~ u1", {"conditional_x": False}),
    "groups": (
        "f =~ u1 + u2 + b1 + y1; f ~ x1",
        {"group": "region", "group_equal": ["thresholds", "loadings", "intercepts"]},
    ),
    "growth": (GROWTH, {}),
}


@pytest.mark.parametrize("parameterization", ["delta", "theta"])
@pytest.mark.parametrize("name", MODELS)
def test_derivatives(likert, name, parameterization):
    model, options = MODELS[name]
    ordered = [column for column in likert if column[0] in "ub" and column in model]
    fit = pumice.sem(model, likert, ordered=ordered, parameterization=parameterization, **options)
    structure, space = fit._model.estimates.structure, fit._model.ingredients.space
    point = fit._model.estimates.parameters
    point = point + np.random.default_rng(0).normal(0, 0.01, len(point))
    implied = structure.implied(point)

    def statistics(at):
        return np.concatenate([space.implied(each) for each in structure.implied(at)])

    def values(at):
        return structure.values(at, structure.implied(at))

    delta, slopes = np.vstack([space.delta(each) for each in implied]), structure.jacobian(implied)
    np.testing.assert_allclose(delta, jacobian(statistics, point), 1e-6, 1e-8)
    np.testing.assert_allclose(slopes, jacobian(values, point), 1e-6, 1e-8)
    for kind in STANDARDIZATIONS:
        standardize = standardizer(structure, kind)
        expected = jacobian(lambda at, f=standardize: f(values(at), None)[0], point)
        np.testing.assert_allclose(standardize(values(point), slopes)[1], expected, 1e-6, 1e-8)
