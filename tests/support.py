"""Models, and slow textbook formulas that the fast code is checked against."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

ONE = "f =~ x1 + x2 + x3 + x9"
TWO = "visual =~ x1 + x2 + x3\ntextual =~ x4 + x5 + x6\n"
THREE = TWO + "speed =~ x7 + x8 + x9\n"
MEDIATION = "x4 ~ c*x1 + b*x5\nx5 ~ a*x1\nab := a*b\n"
ITEMS = [f"x{i}" for i in range(1, 10)]


def read(name):
    return pd.read_csv(Path(__file__).parent / "data" / f"{name}.csv")


def jacobian(function, point, step=1e-5):
    """Central differences, with the point's axis last."""
    shifts = step * np.eye(len(point))
    return np.stack([(function(point + s) - function(point - s)) / (2 * step) for s in shifts], -1)


def row_logliks(values, mean, cov):
    """Each row's normal log-density over the values that it has."""
    found = []
    for row in np.asarray(values):
        seen = ~np.isnan(row)
        found.append(stats.multivariate_normal.logpdf(row[seen], mean[seen], cov[seen][:, seen]))
    return np.array(found)


def named(frame, column="est"):
    """A column of a table of parameters by name, the same whichever way a covariance is written."""
    rows = frame[["lhs", "op", "rhs", "group"]].itertuples(index=False)
    names = [
        (op.join(sorted((lhs, rhs))) if op == "~~" else lhs if op == ":=" else lhs + op + rhs)
        + f".g{group}" * (group > 1)
        for lhs, op, rhs, group in rows
    ]
    return pd.Series(frame[column].to_numpy(), names).sort_index()


def assert_same_fit(first, second, rtol=1e-5):
    """The first fit's estimates, errors and tests are also the second's."""
    mine, theirs = first.parameter_estimates(), second.parameter_estimates()
    for column in ("est", "se"):
        expected = named(mine, column)
        np.testing.assert_allclose(named(theirs, column)[expected.index], expected, rtol, 2e-6)
    columns = ["stat", "df"]
    np.testing.assert_allclose(
        first.test_statistics()[columns], second.test_statistics()[columns], rtol, 1e-6
    )


def noted(fit, *words):
    """Whether one of the fit's notes has all these words."""
    return any(all(word in note for word in words) for note in fit.notes)
