"""Check the standard errors of rotated loadings by simulation, with values missing at random.

Nine items measure three factors that correlate at .5, and three items load on two. Whether an
item is missing depends on the first item of the next factor, which is complete.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from scipy.special import expit
from tabulate import tabulate

import pumice
from workloads import exploratory_model

MODEL, ITEMS = exploratory_model(3, 9), [f"x{i}" for i in range(1, 10)]
LOADINGS = np.kron(np.eye(3), [[0.8], [0.7], [0.6]])
LOADINGS[[2, 5, 8], [1, 2, 0]] = 0.2
COV = LOADINGS @ (0.5 + 0.5 * np.eye(3)) @ LOADINGS.T
np.fill_diagonal(COV, 1)


def sample(rows: int, random: np.random.Generator) -> pd.DataFrame:
    values = random.multivariate_normal(np.zeros(9), COV, rows)
    for item in (1, 2, 4, 5, 7, 8):
        cause = values[:, (item // 3 + 1) % 3 * 3]
        values[random.random(rows) < expit(1.5 * cause - 1.5), item] = np.nan
    return pd.DataFrame(values, columns=ITEMS)


def loadings(data: pd.DataFrame | None, **options) -> np.ndarray:
    """(2, 27) the standardized ones, and their errors."""
    solution = pumice.sem(MODEL, data, progress=False, **options).standardized_solution()
    return solution.query("op == '=~'")[["est_std", "se"]].to_numpy().T


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=2000)
    parser.add_argument("--replications", type=int, default=400)
    arguments, lines = parser.parse_args(), []
    warnings.simplefilter("ignore", pumice.PumiceWarning)
    random, cov = np.random.default_rng(1), pd.DataFrame(COV, ITEMS, ITEMS)
    samples = [sample(arguments.rows, random) for _ in range(arguments.replications)]
    for rotation in ("oblimin", "geomin"):
        truth, _ = loadings(None, sample_cov=cov, sample_nobs=arguments.rows, rotation=rotation)
        for kind in ("delta", "bordered"):
            fits = [loadings(data, rotation=rotation, rotation_se=kind) for data in samples]
            est, se = np.swapaxes(fits, 0, 1)
            ratios = np.sqrt((se**2).mean(axis=0)) / est.std(axis=0, ddof=1)
            covered = (np.abs(est - truth) < 1.96 * se).mean(axis=0)
            cells = (f"{x.mean():.3f} ({x.min():.2f}-{x.max():.2f})" for x in (ratios, covered))
            lines.append([rotation, kind, *cells])
    print(tabulate(lines, ["Rotation", "rotation_se", "SE / SD", "Coverage"], "github"))


if __name__ == "__main__":
    main()
