"""The study that Savalei and Rosseel (2022) call for: robust tests by information option."""

from itertools import product

from common import print_accounts, print_table, run_options

import pumice

POPULATION = """
    f1 =~ 0.7*x1 + 0.7*x2 + 0.7*x3
    f2 =~ 0.7*x4 + 0.7*x5 + 0.7*x6
    f3 =~ 0.7*x7 + 0.7*x8 + 0.7*x9
    f1 ~~ 0.4*f2 + 0.4*f3
    f2 ~~ 0.4*f3
"""
MODEL = "f1 =~ x1 + x2 + x3; f2 =~ x4 + x5 + x6; f3 =~ x7 + x8 + x9"
SHAPE = {"standardized": True, "skewness": 2, "kurtosis": 7}
GENERATORS = {"VM": "vale.maurelli", "IG": "independent"}
SIZES = [200, 1000]

# Each factor's first indicator is complete. Under MAR it is the cause of the other two's holes.
INCOMPLETE = {"x1": ["x2", "x3"], "x4": ["x5", "x6"], "x7": ["x8", "x9"]}
HOLES = {
    "MCAR": [{"rate": 0.3, "variables": columns} for columns in INCOMPLETE.values()],
    "MAR": [
        {"mechanism": "mar", "rate": 0.3, "variables": columns, "cause": cause}
        for cause, columns in INCOMPLETE.items()
    ],
}

SCALED, SHIFTED = "yuan.bentler", "scaled.shifted"


def direct(kind: str, u_at: str, omega_at: str, **more: str) -> dict:
    """FIML with both tests, whose U and Ω use this kind of information at these estimates."""
    points = {"h1_information": u_at, "omega_h1_information": omega_at}
    return {"missing": "fiml", "test": [SCALED, SHIFTED], "information": kind, **points, **more}


METHODS = {
    "Observed; U structured, Ω saturated": direct("observed", "structured", "unstructured"),
    "Hessian; U structured, Ω saturated": direct(
        "observed", "structured", "unstructured", observed_information="hessian"
    ),
    "Observed; both saturated": direct("observed", "unstructured", "unstructured"),
    "Observed; both structured": direct("observed", "structured", "structured"),
    "Expected; U structured, Ω saturated": direct("expected", "structured", "unstructured"),
    "Expected; both saturated": direct("expected", "unstructured", "unstructured"),
    "Expected; both structured": direct("expected", "structured", "structured"),
    "MLR": {"missing": "fiml", "estimator": "MLR"},
}
COLUMNS = list(product(GENERATORS, HOLES, SIZES))


def report(study: pumice.MonteCarlo) -> None:
    found = study.tests.to_dict("index")

    def row(label: str, method: str, test: str) -> list[str]:
        rates = (found[*column, method, test]["rejection"] for column in COLUMNS)
        return [label, *(f"{100 * rate:.1f}" for rate in rates)]

    headers = ["Information", *(" ".join(map(str, column)) for column in COLUMNS)]
    choices = [method for method in METHODS if method != "MLR"]
    others = [row("MLR", "MLR", "yuan.bentler.mplus"), row("No correction", "MLR", "standard")]
    print_table("Scaled test", headers, [row(m, m, SCALED) for m in choices] + others, 1)
    print_table("Scaled and shifted test", headers, [row(m, m, SHIFTED) for m in choices], 1)
    counts = study.tests["replications"]
    print("Tests that some replications lack:", counts[counts < counts.max()].to_string(), sep="\n")


def report_limits(seed: int, n: int = 1_000_000) -> None:
    """Normal-theory ML need not be consistent for non-normal MAR data. This shows how far."""
    for (label, generator), (mechanism, steps) in product(GENERATORS.items(), HOLES.items()):
        data = pumice.simulate(POPULATION, n, generator=generator, seed=seed, **SHAPE)
        for step, holes in enumerate(steps, start=1):
            data = pumice.ampute(data, **holes, seed=seed + step)
        fit = pumice.cfa(MODEL, data, std_lv=True, test=SHIFTED, progress=False)
        stat, worst = fit.test_statistics()["stat"], (fit.coef().iloc[:9] - 0.7).abs().max()
        print(
            f"{label} {mechanism}, {n:,} rows: shifted statistic {stat[SHIFTED]:.1f} on 24 df; "
            f"largest error of a loading {worst:.3f}"
        )


if __name__ == "__main__":
    options = run_options(__doc__, replications=500, seed=2022)
    study = pumice.monte_carlo(
        POPULATION,
        MODEL,
        conditions={"generator": GENERATORS, "ampute": HOLES, "n": SIZES},
        methods=METHODS,
        se="none",
        **SHAPE,
        **options,
    )
    report(study)
    print_accounts(study)
    report_limits(options["seed"])
