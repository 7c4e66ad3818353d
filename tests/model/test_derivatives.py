"""The model's derivatives, and those of the objectives, against finite differences."""

import numpy as np
import pytest

import pumice
from pumice.inference.derived import standardizer
from pumice.inference.reliability import reliabilities
from support import jacobian, read

TANGLED = """
    f =~ x1 + a*x2 + a*x3
    g =~ x4 + x5 + b*x6
    x7 ~ g + x8 + x3
    x8 ~ x7 + ageyr
    f ~ ageyr
    g ~ f
    x1 ~~ x4
    x4 + x5 ~ m*1
    x7 ~ n*1
    g ~ 1
    n == 2*b
    d := a*b
"""
CASES = {
    "fiml": {},
    "groups with auxiliaries": {"group": "sex", "auxiliary": "x9"},
    "least squares": {"missing": "two.stage", "estimator": "ULS"},
}


@pytest.fixture(scope="module", params=CASES)
def away(request):
    """A solution, and a point well away from its optimum."""
    fit = pumice.sem(TANGLED, read("hs_missing"), max_iter=60, se="none", **CASES[request.param])
    solution = fit._model.estimates
    noise = np.random.default_rng(0).normal(0, 0.01, len(solution.point))
    return solution, solution.point + noise


def close(found, expected):
    np.testing.assert_allclose(found, expected, atol=1e-6 * np.abs(expected).max())


def test_gradient_of_the_objective(away):
    solution, point = away
    numeric = jacobian(lambda x: solution.objective(x[None]).value[0], point, 1e-6)
    close(solution.objective(point[None]).gradient[0], numeric)


def test_delta_and_curvature(away):
    structure, space = away[0].structure, away[0].discrepancy.space
    point, model = away[1][: structure.size], structure.groups[-1]
    close(
        space.delta(model.at(point)),
        jacobian(lambda x: space.vector(*model.at(x).moments), point),
    )
    random = np.random.default_rng(1)
    by_mean, by_cov = random.normal(size=space.variables), np.cov(random.normal(size=(9, 12)))
    weights = space.vector(by_mean, 2 * by_cov) * space.halves
    numeric = jacobian(lambda x: weights @ space.delta(model.at(x)), point)
    close(model.at(point).curvature(by_mean, by_cov), numeric[model.own[0]])


@pytest.mark.parametrize("length", range(1, 9))
def test_total_effects_along_a_chain(length):
    chain = "\n".join(f"x{i + 1} ~ x{i}" for i in range(1, length + 1))
    solution = pumice.sem(chain, read("hs_missing"))._model.estimates
    implied, size = solution.implied[0], length + 1
    assert solution.table.longest_chain == length
    expected = np.linalg.inv(np.eye(size) - implied.matrix[:, :size])
    np.testing.assert_allclose(implied.effects, expected, atol=1e-14)


@pytest.mark.parametrize("kind", ["raw", "std.all", "std.lv", "std.nox", "omega"])
def test_functions_of_the_estimates(away, kind):
    structure = away[0].structure
    point = away[1][: structure.size]
    derived = {"raw": structure.table.with_definitions, "omega": reliabilities(structure)[1]}
    function = derived.get(kind) or standardizer(structure, kind)

    def values(x):
        return structure.values(x, structure.implied(x))

    _, slopes = function(values(point), structure.jacobian(structure.implied(point)))
    close(slopes, jacobian(lambda x: function(values(x), None)[0], point, 1e-6))
