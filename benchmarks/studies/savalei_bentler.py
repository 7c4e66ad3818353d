"""Savalei and Bentler's (2007) Table 2: two-stage tests and intervals under 15% MCAR holes."""

import math
from itertools import combinations

import pandas as pd
from common import print_accounts, print_table, run_options
from scipy.stats import chi2
from threadpoolctl import threadpool_limits
from two_stage_formulas import statistics

import pumice

ITEMS = [f"v{i}" for i in range(1, 19)]
FACTORS = {"f1": ITEMS[:9], "f2": ITEMS[9:]}
LOADINGS = [0.6] * 3 + [0.65] * 3 + [0.7] * 3
# The paper says only that the auxiliaries correlate with the items at .10 and .30. Here three have
# each value with every item. Their own correlation is the start value in the paper's Appendix I.
AUXILIARIES = {"a1": 0.1, "a2": 0.1, "a3": 0.1, "a4": 0.3, "a5": 0.3, "a6": 0.3}
AMONG_AUXILIARIES = 0.3

POPULATION = "\n".join(
    [
        *(
            f"{factor} =~ {loading}*{item}"
            for factor, items in FACTORS.items()
            for loading, item in zip(LOADINGS, items, strict=True)
        ),
        "f1 ~~ 0.4*f2",
        *(f"{name} ~~ {r}*{item}" for name, r in AUXILIARIES.items() for item in ITEMS),
        *(f"{a} ~~ {AMONG_AUXILIARIES}*{b}" for a, b in combinations(AUXILIARIES, 2)),
    ]
)
MODEL = "\n".join(f"{factor} =~ {' + '.join(items)}" for factor, items in FACTORS.items())

# As in the paper: expected information, and H at the model's implied covariances.
TWO_STAGE = {"missing": "two.stage", "information": "expected", "h1_information": "structured"}
ESTIMATORS = {"direct": {"missing": "fiml", "se": "none"}, "two-stage": TWO_STAGE}
METHODS = {
    f"{condition}, {name}": options | {"auxiliary": auxiliary}
    for condition, auxiliary in {"No aux": None, "Aux": list(AUXILIARIES)}.items()
    for name, options in ESTIMATORS.items()
}

TESTS = {
    "Direct ML": ("direct", "standard"),
    "Ad hoc": ("two-stage", "uncorrected"),
    "Scaled": ("two-stage", "satorra.bentler"),
    "Residual": ("two-stage", "browne.residual.nt"),
}
PARAMETERS = {f"L{i}": f"f{1 + i // 10}=~v{i}" for i in range(1, 19, 3)} | {"Fcorr": "f1~~f2"}

# Percentages in the order of TESTS and then of PARAMETERS.
PUBLISHED = {
    ("No aux", 200): [15.6, 97.1, 25.7, 10.6, 95.1, 93.4, 93.3, 93.6, 95.4, 93.1, 93.3],
    ("No aux", 400): [8.7, 94.3, 11.9, 8.1, 95.3, 94.4, 93.2, 94.9, 94.3, 94.0, 94.5],
    ("No aux", 600): [8.7, 92.6, 11.7, 7.7, 96.0, 95.3, 93.9, 96.7, 94.8, 94.6, 94.8],
    ("Aux", 200): [19.5, 97.9, 35.8, 17.6, 96.0, 94.8, 95.0, 96.2, 95.4, 93.4, 93.7],
    ("Aux", 400): [10.2, 94.6, 14.7, 8.9, 96.2, 95.7, 95.8, 96.5, 95.7, 94.5, 93.2],
    ("Aux", 600): [8.1, 93.2, 10.9, 7.6, 96.0, 95.3, 95.1, 94.5, 96.0, 95.0, 93.4],
}
PUBLISHED_REPLICATIONS = 1000


def gap(ours: float, theirs: float, replications: int) -> float:
    """The difference of two independent rates, in its standard errors."""
    total = replications + PUBLISHED_REPLICATIONS
    pooled = (ours * replications + theirs * PUBLISHED_REPLICATIONS) / total
    variance = pooled * (1 - pooled) * (1 / replications + 1 / PUBLISHED_REPLICATIONS)
    return (ours - theirs) / math.sqrt(variance)


def report(study: pumice.MonteCarlo) -> None:
    tests, parameters = study.tests.to_dict("index"), study.parameters.to_dict("index")
    rows, gaps = [], {}
    for (condition, n), published in PUBLISHED.items():
        found = [tests[n, f"{condition}, {name}", test] for name, test in TESTS.values()]
        found += [parameters[n, f"{condition}, two-stage", name] for name in PARAMETERS.values()]
        cells = []
        for column, figures, theirs in zip([*TESTS, *PARAMETERS], found, published, strict=True):
            ours = figures["rejection" if column in TESTS else "coverage"]
            z = gaps[condition, n, column] = gap(ours, theirs / 100, figures["replications"])
            cell = f"{100 * ours:.1f} ({theirs})"
            cells.append(f"**{cell}**" if abs(z) > 1.96 else cell)
        rows.append([condition, n, *cells])
    split = 2 + len(TESTS)
    print_table("Rejection rates: ours (theirs)", ["", "N", *TESTS], [r[:split] for r in rows], 2)
    coverages = [row[:2] + row[split:] for row in rows]
    print_table("Coverages: ours (theirs)", ["", "N", *PARAMETERS], coverages, 2)
    for place, column in enumerate(PARAMETERS, start=len(TESTS)):
        theirs = sum(published[place] for published in PUBLISHED.values()) / len(PUBLISHED)
        ours = study.parameters.xs(PARAMETERS[column], level="parameter")["coverage"].mean()
        print(f"Mean coverage of {column}: {100 * ours:.1f} ({theirs:.1f})")
    print("Gaps beyond 1.96 standard errors, of", len(gaps))
    print(*(f"  {key}: {z:+.1f}" for key, z in gaps.items() if abs(z) > 1.96), sep="\n")
    print(f"Root mean square gap: {math.sqrt(sum(z**2 for z in gaps.values()) / len(gaps)):.2f}\n")


def report_variants(study: pumice.MonteCarlo, n: int = 200) -> None:
    """The two corrected tests without auxiliaries, computed again from the paper's equations."""
    raw = study.raw_tests.query(f"n == {n} and method == 'No aux, two-stage'")
    ours = raw.pivot(index="replication", columns="test", values="stat")
    with threadpool_limits(1):
        again = pd.DataFrame(statistics(MODEL, study.data(r, n=n)) for r in ours.index)
    critical = chi2.isf(0.05, raw["df"].iloc[0])
    rows = [
        [*variant, *(f"{100 * (stats * m / n > critical).mean():.1f}" for m in (n, n - 1))]
        for variant, stats in sorted(again.items(), reverse=True)
    ]
    headers = ["Test", "A at", "H at", "Multiplier N", "Multiplier N − 1"]
    print_table(f"Rejection rates without auxiliaries at N = {n}", headers, rows, 3)
    printed = again[[("Scaled", "saturated", "implied"), ("Residual", "saturated", "")]]
    ratios = ours[["satorra.bentler", "browne.residual.nt"]].to_numpy() / printed.to_numpy()
    print(f"Largest relative difference from pumice's statistics: {abs(ratios - 1).max():.1e}\n")


if __name__ == "__main__":
    study = pumice.monte_carlo(
        POPULATION,
        MODEL,
        standardized=True,
        conditions={"n": [200, 400, 600]},
        ampute={"mechanism": "mcar", "rate": 0.15, "variables": ITEMS},
        methods=METHODS,
        std_lv=True,
        **run_options(__doc__, replications=1000, seed=2007),
    )
    report(study)
    report_variants(study)
    print_accounts(study)
