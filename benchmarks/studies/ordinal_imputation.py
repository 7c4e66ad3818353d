"""Ordinal items that are missing at random: imputation beside pairwise deletion and MLR.

usage: python benchmarks/studies/ordinal_imputation.py [--replications 500] [--jobs 2] [--keep FILE]

Two factors that correlate at .5 have three items each, with loadings of .7. An auxiliary correlates
at .5 with every item's latent response. Three items lose a third of their values each: completely
at random, or with odds that rise with the auxiliary or with the first item, which is complete.
The cells are a balanced half of the grid, or with `--all` the whole of it.
`--keep` stores each replication as it ends, so that a run can be stopped and continued.
"""

import argparse
import itertools
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import special
from tabulate import tabulate

import pumice

ITEMS, AFFECTED = [f"u{i}" for i in range(1, 7)], ["u2", "u3", "u5"]
LOADING, CORRELATION, WITH_AUXILIARY = 0.7, 0.5, 0.5
MODEL = "f =~ u1 + u2 + u3; g =~ u4 + u5 + u6"
SHARES = {  # of the rows in each category
    (2, "even"): [0.5, 0.5],
    (2, "skewed"): [0.8, 0.2],
    (5, "even"): [0.1, 0.25, 0.3, 0.25, 0.1],
    (5, "skewed"): [0.45, 0.25, 0.15, 0.1, 0.05],
}
CELLS = [(*s, n, m) for s, n, m in itertools.product(SHARES, (300, 1000), ("MCAR", "z", "u1"))]
HALF = [
    (k, shape, n, cause)
    for k, shape, n, cause in CELLS
    if sum([k == 5, shape == "skewed", n == 1000, cause == "z"]) % 2
]
METHODS = {
    "Imputed": {"ordered": True, "auxiliary": "z", "imputations": 20},
    "Pairwise": {"ordered": True, "missing": "pairwise"},
    "MLR": {"estimator": "MLR", "auxiliary": "z"},
}
KEY = ["categories", "thresholds", "n", "cause"]


def draw(cell: tuple, random: np.random.Generator) -> pd.DataFrame:
    *shape, n, cause = cell
    same_factor = np.kron(np.eye(2), np.ones((3, 3))) > 0
    cov = np.full((7, 7), WITH_AUXILIARY)
    cov[:6, :6] = LOADING**2 * np.where(same_factor, 1, CORRELATION)
    np.fill_diagonal(cov, 1)
    data = pd.DataFrame(random.multivariate_normal(np.zeros(7), cov, n), columns=[*ITEMS, "z"])
    cuts = special.ndtri(np.cumsum(SHARES[tuple(shape)])[:-1])
    data[ITEMS] = np.searchsorted(cuts, data[ITEMS]).astype(float)
    score = (
        np.zeros(n) if cause == "MCAR" else (data[cause] - data[cause].mean()) / data[cause].std()
    )
    chances = special.expit(np.linspace(-3, 0, 301)[:, None] + 1.2 * np.asarray(score))
    chance = chances[np.abs(chances.mean(axis=1) - 1 / 3).argmin()]
    data[AFFECTED] = data[AFFECTED].mask(random.random((n, 3)) < chance[:, None])
    return data


def replicate(number: int, place: int) -> list[dict]:
    """By method: the affected standardized loadings' mean error and coverage, and the test."""
    warnings.simplefilter("ignore", pumice.PumiceWarning)
    data, found = draw(CELLS[place], np.random.default_rng([number, place])), []
    for method, options in METHODS.items():
        row = {"replication": number, **dict(zip(KEY, CELLS[place], strict=True)), "method": method}
        row |= dict.fromkeys(["bias", "coverage", "rejection"], np.nan)
        try:
            fit = pumice.cfa(MODEL, data, std_lv=True, seed=number, progress=False, **options)
        except pumice.DataError:  # a category that no row has
            fit = None
        if fit and fit.converged:
            rows = fit.standardized_solution().query("op == '=~' and rhs in @AFFECTED")
            row["bias"] = rows.est_std.mean() - LOADING
            row["coverage"] = ((rows.ci_lower < LOADING) & (rows.ci_upper > LOADING)).mean()
            row["rejection"] = float(fit.test_statistics().pvalue.iloc[1] < 0.05)
        found.append(row)
    return found


def report(results: pd.DataFrame) -> None:
    cells = results.groupby([*KEY, "method"], sort=False)
    means, counts = cells[["bias", "coverage", "rejection"]].mean(), cells.bias.count()
    lines = []
    for cell in (cell for cell in CELLS if (*cell, "Imputed") in means.index):
        figures = [means.loc[(*cell, method)] for method in METHODS]
        texts = (f"{b:+.3f} / {100 * c:.1f} / {100 * r:.1f}" for b, c, r in figures)
        bias, coverage, rejection = figures[0]
        met = abs(bias) < 0.02 and abs(coverage - 0.95) <= 0.025 and abs(rejection - 0.05) <= 0.025
        lines.append([*cell, counts[(*cell, "Imputed")], *texts, "" if met else "*"])
    print("Bias of the affected loadings / their coverage (%) / rejections of the model (%)\n")
    print(tabulate(lines, [*map(str.capitalize, KEY), "Fits", *METHODS, ""], "github"))
    print("\n*: imputation is outside 0.02, 92.5 to 97.5% or 2.5 to 7.5%.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=500)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--keep", type=Path)
    parser.add_argument("--all", action="store_true")
    given = parser.parse_args()
    places = [CELLS.index(cell) for cell in (CELLS if given.all else HALF)]
    parts = [pd.read_csv(given.keep)] if given.keep and given.keep.exists() else []
    done = set(parts[0].replication) if parts else set()
    with Parallel(given.jobs) as workers:
        for number in sorted(set(range(given.replications)) - done):
            cells = workers(delayed(replicate)(number, place) for place in places)
            parts.append(pd.DataFrame([row for cell in cells for row in cell]))
            if given.keep:
                parts[-1].to_csv(given.keep, mode="a", header=len(parts) == 1, index=False)
    report(pd.concat(parts))


if __name__ == "__main__":
    main()
