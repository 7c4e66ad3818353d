"""The four ways to combine imputed sets, when all that is tested is true.

usage: python benchmarks/studies/pooling.py [--replications 300] [--jobs 2]

Two factors have three continuous items each. Three items lose a third of their values, with odds
that rise with an auxiliary. Each sample of 300 rows is imputed 20 times.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import special

import pumice

POPULATION = """
    f =~ 0.7*y1 + 0.7*y2 + 0.7*y3; g =~ 0.7*y4 + 0.7*y5 + 0.7*y6; f ~~ 0.5*g
    z ~ 0.2*y2 + 0.2*y3 + 0.3*y5
"""
MODEL = "f =~ a*y1 + b*y2 + c*y3; g =~ y4 + d*y5 + y6; auxiliary = z"
EQUAL = "a == b; b == c"
AFFECTED = ["y2", "y3", "y5"]


def replicate(number: int) -> pd.DataFrame:
    warnings.simplefilter("ignore", pumice.PumiceWarning)
    random = np.random.default_rng(number)
    data = pumice.simulate(POPULATION, 300, standardized=True, seed=random)
    holes = random.random((300, 3)) < special.expit(1.2 * data[["z"]].to_numpy() - 0.9)
    data[AFFECTED], found = data[AFFECTED].mask(holes), {}
    for pool in ("moments", "D4", "D3", "D2"):
        options = {"missing": "mi", "pool": pool, "imputations": 20, "seed": number}
        wide, narrow = (
            pumice.cfa(model, data, std_lv=True, progress=False, **options)
            for model in (MODEL, f"{MODEL}; {EQUAL}")
        )
        rows = wide.parameter_estimates().query("label in ['b', 'c', 'd']")
        found[pool] = {
            "Coverage": ((rows.ci_lower < 0.7) & (rows.ci_upper > 0.7)).mean(),
            "Model test": wide.test_statistics().pvalue.iloc[-1] < 0.05,
            "Nested test": pumice.lr_test(wide, narrow).pvalue.iloc[1] < 0.05,
            "Wald test": wide.wald_test(EQUAL).pvalue < 0.05,
            "Score test": wide.score_test(add="y2 ~~ y5").pvalue.iloc[0] < 0.05,
        }
    return pd.DataFrame(found, dtype=float).T


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=300)
    parser.add_argument("--jobs", type=int, default=2)
    given = parser.parse_args()
    each = Parallel(given.jobs)(map(delayed(replicate), range(given.replications)))
    print((100 * sum(each) / len(each)).to_markdown(floatfmt=".1f"))


if __name__ == "__main__":
    main()
