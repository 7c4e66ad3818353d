"""Two-level models with values that are missing at random at both levels.

usage: python benchmarks/studies/two_level.py [--replications 500] [--jobs 2]

A factor at each level has three indicators and a predictor, in 100 clusters of 2 to 18 rows. Two
indicators lose a third of their values, with odds that rise with an auxiliary. The predictor at
level 2 is lost for a quarter of the clusters, with odds that rise with the auxiliary's mean.
"""

import argparse

import numpy as np
import pandas as pd
from scipy.special import expit
from tabulate import tabulate

import pumice

POPULATION = """
level: 1
  fw =~ 1*y1 + 0.8*y2 + 0.7*y3; fw ~ 0.5*x
  z ~~ 0.5*y1 + 0.5*y2
level: 2
  fb =~ 1*y1 + 0.8*y2 + 0.7*y3; fb ~ 0.4*w; fb ~~ 0.5*fb
  y1 ~~ 0.3*y1; y2 ~~ 0.3*y2; y3 ~~ 0.3*y3
  z ~~ 0.4*z + 0.15*y1 + 0.2*w
"""
MODEL = "level: 1; fw =~ y1 + y2 + y3; fw ~ x; level: 2; fb =~ y1 + y2 + y3; fb ~ w"
METHODS = {
    "ML, auxiliary": {"auxiliary": "z"},
    "MLR, auxiliary": {"auxiliary": "z", "estimator": "MLR"},
    "Listwise": {"missing": "listwise"},
}
SIZES = [2, 6, 10, 14, 18] * 20


def remove(data: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    for name in ("y1", "y2"):
        data.loc[random.random(len(data)) < expit(1.5 * data.z - 1), name] = np.nan
    means = data.groupby("cluster").z.mean()
    lost = means.index[random.random(len(means)) < expit(2 * means - 1.5)]
    return data.assign(w=data.w.mask(data.cluster.isin(lost)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=500)
    parser.add_argument("--jobs", type=int, default=2)
    given = parser.parse_args()
    study = pumice.monte_carlo(
        POPULATION,
        MODEL,
        clusters=SIZES,
        cluster="cluster",
        ampute=remove,
        methods=METHODS,
        replications=given.replications,
        n_jobs=given.jobs,
        seed=1,
    )
    lines = []
    for method in METHODS:
        found = study.parameters.loc[method].dropna(subset="coverage")
        cells = []
        for rows in (found[found.index.str.endswith(".l2") == upper] for upper in (False, True)):
            worst = (rows.bias / rows.empirical_se).abs().max()
            cells += [worst, f"{100 * rows.coverage.min():.0f} to {100 * rows.coverage.max():.0f}"]
        tests = study.raw_tests.query("method == @method")
        pvalues = tests.pvalue[tests.test == tests.test.iloc[-1]]
        lines.append([method, *cells, 100 * (pvalues < 0.05).mean()])
    headers = ["Method", "Bias within", "Coverage", "Bias between", "Coverage", "Rejections"]
    print(tabulate(lines, headers, "github", floatfmt=".2f"))
    print("\nThe largest bias in standard errors; coverage and rejections in per cent.\n")
    print(study.convergence)


if __name__ == "__main__":
    main()
