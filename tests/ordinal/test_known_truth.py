"""Estimates, standard errors and the scaled test in data of known origin."""

import numpy as np
import pandas as pd
import pytest

import pumice
from support import named

WAVES = """
    i =~ 1*u0 + 1*u1 + 1*u2 + 1*u3; s =~ 0*u0 + 1*u1 + 2*u2 + 3*u3
    i ~ 0*1; u0 + u1 + u2 + u3 | a*t1 + b*t2
"""
MIMIC = "f =~ u0 + u1 + u2 + u3; f ~ x"
TRUTH = pd.Series({"f=~u1": 0.8, "f=~u2": 1.2, "f~x": 0.5, "f~~f": 1.0, "u1|t2": 0.7})


def items(responses):
    return pd.DataFrame(np.digitize(responses, [-0.5, 0.7]).astype(float)).add_prefix("u")


def missing_by_predictor(rng, rows):
    x = rng.normal(size=rows)
    factor = 0.5 * x + rng.normal(size=rows)
    data = items(np.outer(factor, [1, 0.8, 1.2, 1]) + rng.normal(size=(rows, 4)))
    data.loc[x + rng.normal(size=rows) / 2 > 0.5, ["u1", "u2"]] = np.nan
    return data.assign(x=x)


def test_pairwise_deletion_holds_if_missingness_depends_on_a_predictor():
    rng, draws, options = np.random.default_rng(0), 100, {"parameterization": "theta"}
    fits = [
        pumice.sem(MIMIC, missing_by_predictor(rng, 600), ordered=True, **options)
        for _ in range(draws)
    ]
    tables = [fit.parameter_estimates() for fit in fits]
    est, se = (pd.DataFrame([named(t, c)[TRUTH.index] for t in tables]) for c in ("est", "se"))
    # Each bound is about three Monte Carlo standard errors.
    assert ((est.median() - TRUTH).abs() < 0.4 * est.std()).all()
    np.testing.assert_allclose(se.mean() / est.std(), 1, atol=0.22)
    tests = pd.DataFrame([fit.test_statistics().loc["scaled.shifted"] for fit in fits])
    assert tests.stat.mean() == pytest.approx(5, abs=1)
    assert (tests.pvalue < 0.05).mean() < 0.12


def test_growth_is_recovered_in_both_parameterizations():
    rng, rows = np.random.default_rng(1), 20_000
    level, slope = rng.normal([0, 0.3], [1, 0.3], (rows, 2)).T
    errors = rng.normal(size=(rows, 4)) * [1, 1.2, 0.9, 1.1]
    data = items(level[:, None] + np.outer(slope, range(4)) + errors)
    theta, delta = (
        pumice.growth(
            WAVES + "".join(f"u{t} {op} NA*u{t}\n" for t in (1, 2, 3)),
            data,
            parameterization=parameterization,
        )
        for op, parameterization in (("~~", "theta"), ("~*~", "delta"))
    )
    truth = pd.Series({"s~1": 0.3, "i~~i": 1, "s~~s": 0.09, "u1~~u1": 1.44, "u3|t1": -0.5})
    est, se = (named(theta.parameter_estimates(), c)[truth.index] for c in ("est", "se"))
    assert ((est - truth).abs() < 3 * se).all()
    assert theta.fit_measures("pvalue_scaled").item() > 0.01
    pd.testing.assert_series_equal(theta.fit_measures(), delta.fit_measures(), atol=1e-5)
