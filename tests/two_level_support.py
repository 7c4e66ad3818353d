"""Two-level data, and their likelihood by brute force."""

import numpy as np
from scipy import stats

import pumice

POPULATION = """
level: 1
  fw =~ 1*y1 + 0.8*y2 + 0.7*y3
  fw ~ 0.5*x
  z ~~ 0.4*y1 + 0.3*y2
level: 2
  fb =~ 1*y1 + 0.8*y2 + 0.7*y3
  fb ~ 0.4*w
  fb ~~ 0.5*fb
  y1 ~~ 0.3*y1; y2 ~~ 0.3*y2; y3 ~~ 0.3*y3
  z ~~ 0.4*z + 0.15*y1
  y1 ~ 2*1
"""
MODEL = """
level: 1
  fw =~ y1 + y2 + y3
  fw ~ x
level: 2
  fb =~ y1 + y2 + y3
  fb ~ w
"""
COLUMNS = ["y1", "y2", "y3", "x", "w"]


def clustered(clusters=60, largest=12, seed=1, holes=True):
    """Clusters of unequal size in no order, with holes at both levels that depend on z."""
    random = np.random.default_rng(seed)
    sizes = random.integers(1, largest + 1, clusters).tolist()
    data = pumice.simulate(POPULATION, clusters=sizes, seed=random)
    if holes:
        for name in ("y1", "y2", "x"):
            data.loc[data.z + random.normal(size=len(data)) > 1.3, name] = np.nan
        data.loc[data.cluster % 9 == 0, "w"] = np.nan
        data.loc[data.cluster == 2, "y3"] = np.nan
    return data.sample(frac=1, random_state=seed, ignore_index=True)


def joint(moments, rows):
    """The mean and covariance of a cluster's values, and the values, from ``fit.fitted()``."""
    within, between = (moments[level] for level in ("within", "between"))
    lower = [name for name in within["cov"].index if name in rows]
    upper = [name for name in between["cov"].index if name in rows and name not in lower]
    cells = [(i, name) for i in range(len(rows)) for name in lower] + [(0, n) for n in upper]
    cells = [(i, name) for i, name in cells if not np.isnan(rows[name].iloc[i])]
    places, names = np.array([i for i, _ in cells]), [name for _, name in cells]

    def spread(level):
        cov = level["cov"].reindex(index=names, columns=names).fillna(0).to_numpy()
        return level["mean"].reindex(names).fillna(0).to_numpy(), cov

    (low_mean, low), (high_mean, high) = spread(within), spread(between)
    values = np.array([rows[name].iloc[i] for i, name in cells])
    return low_mean + high_mean, low * (places[:, None] == places) + high, values, cells


def brute_loglik(moments, data):
    parts = (joint(moments, rows) for _, rows in data.groupby("cluster"))
    return sum(stats.multivariate_normal.logpdf(x, mean, cov) for mean, cov, x, _ in parts)


def estimates(fit, column="est"):
    """A column of the estimates, the same whichever way a covariance is written."""
    frame = fit.parameter_estimates()
    pairs = frame[["lhs", "op", "rhs"]].to_numpy()
    names = [op.join(sorted((a, b)) if op == "~~" else (a, b)) for a, op, b in pairs]
    return frame.set_index([frame.group, frame.level, names])[column].sort_index()


def assert_same_levels(first, second, rtol=1e-4):
    for column in ("est", "se"):
        mine = estimates(first, column)
        np.testing.assert_allclose(estimates(second, column)[mine.index], mine, rtol, 1e-5)
    columns = ["stat", "df"]
    np.testing.assert_allclose(*(f.test_statistics()[columns] for f in (first, second)), rtol, 1e-5)
