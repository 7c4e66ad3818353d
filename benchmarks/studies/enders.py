"""Enders (2010), section 5.3: the bias from leaving out the cause of missingness, and its cure."""

import math
from statistics import NormalDist

from common import print_accounts, print_table, run_options

import pumice

RATE = 0.3  # of y, removed where a is lowest
R_XY = R_AX = 0.3
CORRELATIONS = [0.2, 0.4, 0.6, 0.8]  # of a and y; every second one of Enders'
SIZES = [100, 2000]  # Enders', and one at which the small-sample bias of ML is negligible

MODEL = """
    x ~~ var_x*x + cov*y
    y ~~ var_y*y
    y ~ mean_y*1
    r_xy := cov / sqrt(var_x * var_y)
"""
METHODS = {
    "FIML": {"missing": "fiml"},
    "Two-stage": {"missing": "two.stage"},
    "FIML + a": {"missing": "fiml", "auxiliary": "a"},
    "Two-stage + a": {"missing": "two.stage", "auxiliary": "a"},
}
TRUE = {"mean_y": 0.0, "var_y": 1.0, "r_xy": R_XY}
# The top panel of Enders' Table 5.1: average estimates without the auxiliary, at N = 100.
PUBLISHED = {
    "mean_y": [0.026, 0.079, 0.132, 0.187],
    "var_y": [0.985, 0.967, 0.934, 0.889],
    "r_xy": [0.296, 0.286, 0.276, 0.266],
}


def closed_form_bias(r_ay: float) -> dict[str, float]:
    """The limit of the bias of ML from x and y alone.

    Truncating a raises its mean to ``shift`` and takes ``loss`` off its variance. The moments of
    x and y in the complete rows follow through their regressions on a. ML then combines those
    rows' regression of y on x with the moments of x in all rows.
    """
    cut = NormalDist().inv_cdf(RATE)
    shift = NormalDist().pdf(cut) / (1 - RATE)
    loss = shift * (shift - cut)
    var_x, var_y, cov = 1 - loss * R_AX**2, 1 - loss * r_ay**2, R_XY - loss * R_AX * r_ay
    slope = cov / var_x
    variance = var_y + slope**2 * (1 - var_x)
    return {
        "mean_y": shift * (r_ay - slope * R_AX),
        "var_y": variance - 1,
        "r_xy": slope / math.sqrt(variance) - R_XY,
    }


def report(study: pumice.MonteCarlo, n: int) -> None:
    found, gaps = study.parameters.to_dict("index"), []
    for name, true in TRUE.items():
        rows, errors = [], []
        for r, published in zip(CORRELATIONS, PUBLISHED[name], strict=True):
            limit, row = closed_form_bias(r)[name], []
            for method, options in METHODS.items():
                figures = found[n, r, method, name]
                expected = 0 if "auxiliary" in options else limit
                gaps.append(abs(figures["bias"] - expected) / figures["bias_mcse"])
                errors.append(figures["bias_mcse"])
                row.append(figures["bias"])
            rows.append([r, *(f"{bias:z.3f}" for bias in (limit, *row, published - true))])
        title = f"Bias of {name} at N = {n}; Monte Carlo errors up to {max(errors):.4f}"
        print_table(title, ["r(a, y)", "Closed form", *METHODS, "Enders"], rows, 1)
    print(f"Largest gap from the limit at N = {n}: {max(gaps):.1f} Monte Carlo errors")
    for method in METHODS:
        coverages = [found[n, r, method, "mean_y"]["coverage"] for r in CORRELATIONS]
        print(f"Coverage of mean_y by {method}: {min(coverages):.3f} to {max(coverages):.3f}")
    print()


if __name__ == "__main__":
    populations = {r: f"x ~~ {R_XY}*y + {R_AX}*a; y ~~ {r}*a" for r in CORRELATIONS}
    holes = {"rate": RATE, "variables": "y", "cause": "a", "tail": "lower", "strength": math.inf}
    study = pumice.monte_carlo(
        model=MODEL,
        conditions={"n": SIZES, "population": populations},
        ampute={"mechanism": "mar", **holes},
        methods=METHODS,
        **run_options(__doc__, replications=1000, seed=2010),
    )
    for n in SIZES:
        report(study, n)
    print_accounts(study)
