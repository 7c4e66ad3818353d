"""Row-by-row formulas that share no code with pumice, and frames for the tests."""

from pathlib import Path

import numpy as np
import pandas as pd

import pumice


def stored(name):
    return pd.read_csv(Path(__file__).parents[1] / "data" / f"{name}.csv")


def air():
    return pumice.datasets.load("airquality")


def untidy_air():
    """airquality with every kind of column that holds no measurement, and three blank rows."""
    data = air()
    n = len(data)
    data = data.assign(
        id=np.arange(n)[::-1],
        comment=[f"remark {i}" for i in range(n)],
        site=np.resize(["north", "south", "", "east"], n),
        when=pd.date_range("1973-05-01", periods=n),
        year=1973,
        nothing=np.nan,
    )
    return data.reindex(range(n + 3))


def normal(cov, n, seed, names):
    values = np.random.default_rng(seed).multivariate_normal(np.zeros(len(cov)), cov, n)
    return pd.DataFrame(values, columns=list(names))


def three_forms():
    """b and c are never observed together."""
    data = normal(0.5 + 0.5 * np.eye(4), 300, 3, "abcz")
    data.loc[:149, "b"] = data.loc[150:, "c"] = np.nan
    return data


def em(data):
    values = np.asarray(data, float)
    mean, cov = np.nanmean(values, axis=0), np.diag(np.nanvar(values, axis=0))
    while True:
        filled, spread = values.copy(), np.zeros_like(cov)
        for i in np.flatnonzero(np.isnan(values).any(axis=1)):
            m = np.isnan(values[i])
            slopes = np.linalg.solve(cov[~m][:, ~m], cov[~m][:, m]).T
            filled[i, m] = mean[m] + slopes @ (values[i, ~m] - mean[~m])
            spread[np.ix_(m, m)] += cov[m][:, m] - slopes @ cov[~m][:, m]
        previous, mean = cov, filled.mean(axis=0)
        cov = np.cov(filled.T, bias=True) + spread / len(values)
        if np.abs(cov - previous).max() < 1e-10 * cov.max():
            return mean, cov


def little(data):
    mean, cov = em(data)
    stat, df = 0.0, -data.shape[1]
    for _, rows in data.groupby([data[name].isna() for name in data]):
        seen = rows.iloc[0].notna().to_numpy()
        gap = rows.mean().to_numpy()[seen] - mean[seen]
        stat += len(rows) * gap @ np.linalg.solve(cov[seen][:, seen], gap)
        df += seen.sum()
    return stat, df


def residual_variance(cov, target, given):
    given = list(given)
    across = cov[given, target]
    return cov[target, target] - across @ np.linalg.solve(cov[np.ix_(given, given)], across)
