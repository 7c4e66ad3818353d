import numpy as np
import pytest

import pumice
from support import assert_same_fit, named, noted

MODEL = "f =~ x1 + a*x2 + b*x3 + x9\nx1 ~~ v*x1\n"
METHODS = [{"estimator": "MLR", "auxiliary": "x4"}, {"missing": "two.stage"}]


@pytest.mark.parametrize("options", METHODS, ids=str)
@pytest.mark.parametrize("constraint", ["a == b", "a/b == 1", "d := log(a)\nd == log(b)"])
def test_an_equality_in_any_form_is_a_shared_label(holes, constraint, options):
    shared = pumice.cfa(MODEL.replace("b*", "a*"), holes, **options)
    assert_same_fit(shared, pumice.cfa(MODEL + constraint, holes, **options))


@pytest.mark.parametrize("bound", ["v > 0.9", "0.9 <= v", "x1 ~~ lower(0.9)*x1", "v^2 > 0.81"])
def test_a_binding_inequality_fixes_the_value_but_keeps_the_df(holes, bound):
    fit, fixed = pumice.cfa(MODEL + bound, holes), pumice.cfa(MODEL.replace("v*", "0.9*"), holes)
    for column in ("est", "se"):
        found, expected = (named(f.parameter_estimates(), column) for f in (fit, fixed))
        np.testing.assert_allclose(found, expected, atol=1e-6)
    assert fit.fit_measures("df").item() == fixed.fit_measures("df").item() - 1
    assert noted(fit, "boundary")


def test_slack_and_redundant_constraints_change_nothing(holes):
    assert_same_fit(pumice.cfa(MODEL, holes), pumice.cfa(MODEL + "v > 0; a < 5", holes))
    once = pumice.cfa(MODEL + "a == b", holes)
    assert_same_fit(once, pumice.cfa(MODEL + "a == b; 2*b == 2*a; a^2 == b^2", holes))


@pytest.mark.parametrize("factor", [0.4, 0.7, 1.5, 1.6])
def test_an_implied_constraint_takes_no_degree_of_freedom(holes, factor):
    """Its gradient cancels only up to rounding."""
    once = pumice.cfa(MODEL + f"a == {factor}*b", holes)
    twice = pumice.cfa(MODEL + f"a == {factor}*b; a^2 == ({factor}*b)^2", holes)
    assert twice.fit_measures("df").item() == once.fit_measures("df").item()
    assert_same_fit(once, twice)


def test_a_bound_mends_a_heywood_case(hs):
    free = pumice.cfa("f =~ x8 + x7 + x1", hs)
    assert not free.admissible and noted(free, "x8", "negative")
    bounded = pumice.cfa("f =~ x8 + x7 + x1; x8 ~~ lower(0)*x8", hs)
    assert bounded.admissible and bounded.coef()["x8~~x8"] == pytest.approx(0, abs=1e-8)


@pytest.mark.parametrize(
    "constraints",
    ["a == 1; a == 2", "a > 2; a < 1", "a == b; a > b + 1", "a^2 == -1", "f =~ m*x1; m == 2"],
)
def test_contradictions(hs, constraints):
    with pytest.raises(pumice.ModelError, match="contradict"):
        pumice.cfa(MODEL + constraints, hs)
