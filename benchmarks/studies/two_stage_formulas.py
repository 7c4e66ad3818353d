"""Savalei and Bentler's equations 4, 7, 8 and 9 in plain numpy, for a factor model.

They check pumice's two-stage tests, and show what changes when the information matrices are taken
at other covariances. The means are saturated, so they drop out under expected information.
"""

import numpy as np
import pandas as pd

import pumice


def information(cov: np.ndarray, observed: np.ndarray) -> np.ndarray:
    """The mean expected information about vech Σ of rows that observe these (n, p) variables."""
    p = len(cov)
    pairs = observed[:, :, None] & observed[:, None, :]
    precisions = (np.linalg.inv(np.where(pairs, cov, np.eye(p))) * pairs).reshape(-1, p * p)
    products = (precisions.T @ precisions / len(precisions)).reshape(p, p, p, p)
    i, j = np.triu_indices(p)
    halves = np.where(i == j, 0.5, 1)
    both = products[i[:, None], i, j[:, None], j] + products[i[:, None], j, j[:, None], i]
    return both * np.outer(halves, halves)


def jacobian(loadings: np.ndarray, correlations: np.ndarray) -> np.ndarray:
    """The derivatives of vech Σ by the loadings, the factors' correlations and the variances."""
    unit, with_factors = np.eye(len(loadings)), loadings @ correlations
    directions = [(unit[item], with_factors[:, factor]) for item, factor in np.argwhere(loadings)]
    directions += [loadings.T[pair] for pair in np.argwhere(np.triu(correlations, 1))]
    directions += [(row, row / 2) for row in unit]
    upper = np.triu_indices(len(unit))
    return np.column_stack([(np.outer(u, v) + np.outer(v, u))[upper] for u, v in directions])


def statistics(model: str, data: pd.DataFrame) -> dict[tuple[str, str, str], float]:
    """The scaled and residual-based statistics, by the covariances at which A and H are taken."""
    fit = pumice.cfa(model, data, std_lv=True, missing="two.stage", se="none", test="none")
    implied, residual = fit.fitted()["cov"], fit.residuals()["cov"].to_numpy()
    points = {"saturated": implied.to_numpy() + residual, "implied": implied.to_numpy()}
    observed, n, p = data[implied.columns].notna().to_numpy(), len(data), len(implied)
    delta = jacobian(*(fit.matrices()[name].to_numpy() for name in ("lambda", "psi")))

    def projected(weight: np.ndarray) -> np.ndarray:
        pull = weight @ delta
        return weight - pull @ np.linalg.solve(delta.T @ pull, pull.T)

    ratio = np.linalg.solve(points["implied"], points["saturated"])
    ad_hoc = n * (ratio.trace() - np.linalg.slogdet(ratio)[1] - p)
    df, errors, found = len(delta) - delta.shape[1], residual[np.triu_indices(p)], {}
    complete = {at: information(cov, np.ones((1, p), dtype=bool)) for at, cov in points.items()}
    for a_at, cov in points.items():
        incomplete = information(cov, observed)
        found["Residual", a_at, ""] = n * errors @ projected(incomplete) @ errors
        for h_at, weight in complete.items():
            trace = np.linalg.solve(incomplete, projected(weight)).trace()
            found["Scaled", a_at, h_at] = ad_hoc * df / trace
    return found
