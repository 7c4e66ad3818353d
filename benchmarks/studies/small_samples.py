"""Which tests of fit hold their level in small samples with missing values.

usage: python benchmarks/studies/small_samples.py [--replications 1000] [--jobs 2] [--keep FILE]

The cells are a fraction of the grid of models, sizes, distributions and causes of missingness. The
first half served to choose a test, and the second to confirm it. Every third variable is complete.
The others lose a quarter of their values: completely at random, or with odds that rise with the
complete variable before them. In one cell a true restriction is also tested, and the model is
also fitted to data that it does not hold in.
"""

import argparse
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import special

import pumice

DISTRIBUTIONS = {
    "normal": {},
    "cubic": {"skewness": 2, "kurtosis": 7},
    "independent": {"skewness": 1.5, "kurtosis": 7, "generator": "independent"},
}
TWO_STAGE = {"missing": "robust.two.stage"}
RLS_TESTS = ["satorra.bentler", "scaled.shifted", "peba4", "eba2", "all"]
METHODS = {
    "FIML": {
        "estimator": "MLR",
        "test": ["yuan.bentler.mplus", "yuan.bentler", "scaled.shifted", "peba4", "scaled.score"],
    },
    "Two-stage": TWO_STAGE,
    "Two-stage RLS": {**TWO_STAGE, "scaled_test": "rls", "test": RLS_TESTS},
}
DIFFERENCES = {
    "FIML": ["satorra.bentler.2001", "satorra.bentler.2010", "peba4", "scaled.score"],
    "Two-stage": ["satorra.bentler.2001", "satorra.2000"],
    "Two-stage RLS": ["satorra.2000", "eba2", "all"],
}


class Cell(NamedTuple):
    model: str  # factor (three of them), growth or groups (two, with equal loadings)
    variables: int
    n: int
    distribution: str
    cause: str
    further: bool = False  # whether differences and power are measured too

    @property
    def names(self) -> list[str]:
        return [f"y{i}" for i in range(self.variables)]

    def text(self, loading: str = "", rest: str = "") -> str:
        """The model, or with values its population."""
        if self.model == "growth":
            slopes = " + ".join(f"{t}*{name}" for t, name in enumerate(self.names))
            values = "i ~~ 0.1*s; s ~~ 0.2*s; s ~ 0.5*1" * bool(loading)
            return f"i =~ 1*{' + 1*'.join(self.names)}; s =~ {slopes}; {values}"
        factors = np.reshape([loading + name for name in self.names], (3, -1))
        lines = [f"f{k} =~ {' + '.join(terms)}" for k, terms in enumerate(factors)]
        return "; ".join([*lines, "f0 ~~ 0.4*f1 + 0.4*f2; f1 ~~ 0.4*f2" * bool(loading), rest])

    @property
    def options(self) -> dict:
        groups = {"group": "group", "group_equal": "loadings"} if self.model == "groups" else {}
        return {"function": "growth" if self.model == "growth" else "cfa", **groups}


CELLS = [
    Cell("factor", 9, 150, "normal", "MAR"),
    Cell("factor", 9, 300, "cubic", "MCAR", further=True),
    Cell("factor", 18, 150, "independent", "MCAR"),
    Cell("factor", 18, 300, "cubic", "MAR"),
    Cell("growth", 6, 150, "cubic", "MCAR"),
    Cell("factor", 9, 1000, "independent", "MCAR"),
    Cell("factor", 18, 150, "normal", "MAR"),
    Cell("factor", 30, 300, "cubic", "MCAR"),
    Cell("growth", 6, 300, "normal", "MAR"),
    Cell("groups", 9, 300, "independent", "MCAR"),
]


def draw(cell: Cell, random: np.random.Generator, misfit: str = "") -> pd.DataFrame:
    sizes = [cell.n // 2] * 2 if cell.model == "groups" else cell.n
    options = {"standardized": cell.model != "growth", **DISTRIBUTIONS[cell.distribution]}
    data = pumice.simulate(cell.text("0.7*", misfit), sizes, seed=random, **options)
    values = data[cell.names].to_numpy(copy=True)
    ranks = (values[:, ::3].argsort(axis=0).argsort(axis=0) + 0.5) / cell.n
    chance = special.expit(special.ndtri(ranks) - 1.3) if cell.cause == "MAR" else 0 * ranks + 0.25
    holes = random.random(values.shape) < chance.repeat(3, axis=1)
    holes[:, ::3] = False
    data[cell.names] = np.where(holes, np.nan, values)
    return data


def replicate(number: int, place: int) -> list[tuple]:
    """The p-values, each with its question, method and test."""
    warnings.simplefilter("ignore", pumice.PumiceWarning)
    cell, random = CELLS[place], np.random.default_rng([number, place])

    def fits(model: str, data: pd.DataFrame) -> dict[str, pumice.Fit]:
        options = {"methods": METHODS, "se": "none", "progress": False, **cell.options}
        both = pumice.compare(model, data, **options)
        return {method: fit for method, fit in both.fits.items() if method not in both.failures}

    def of_fit(question: str, fitted: dict[str, pumice.Fit]) -> list[tuple]:
        tests = ((method, fit.test_statistics().pvalue) for method, fit in fitted.items())
        return [(question, method, *test) for method, each in tests for test in each.items()]

    true = fits(cell.text(), data := draw(cell, random))
    found = of_fit("level", true)
    if cell.further:
        found += of_fit(
            "power", fits(cell.text(), draw(cell, random, "y1 ~~ 0.15*y4; y2 ~~ 0.15*y7"))
        )
        for method, narrow in fits(cell.text("1*").partition("; f0 ~~")[0], data).items():
            for test in DIFFERENCES[method] if method in true else ():
                pvalue = pumice.lr_test(narrow, true[method], method=test).pvalue.iloc[1]
                found.append(("difference", method, test, pvalue))
    return [(number, place, *row) for row in found if row[-1] == row[-1]]


def report(results: pd.DataFrame) -> None:
    labels = [f"{c.model} {c.variables}, {c.n}, {c.distribution}, {c.cause}" for c in CELLS]
    by_question = dict(iter(results.set_index(["cell", "method", "test"]).groupby("question")))
    level, power, difference = (by_question[q].pvalue for q in ("level", "power", "difference"))
    critical = level.groupby(level.index.names).quantile(0.05)
    tables = {
        "True models rejected (%)": level < 0.05,
        "True restrictions rejected (%)": difference < 0.05,
        "Power at a true level of 5%": power < critical[power.index].to_numpy(),
    }
    for title, rejected in tables.items():
        rates = 100 * rejected.groupby(level.index.names, sort=False).mean()
        for method, own in rates.groupby("method", sort=False):
            table = own.droplevel("method").unstack().rename(index=dict(enumerate(labels)))
            print(f"{title}: {method}\n\n{table.to_markdown(floatfmt='.1f')}\n")
    counts = level.groupby(level.index.names).count().drop("browne.residual.adf", level="test")
    print(f"Replications: {results.replication.nunique()}. Fewest with a test:")
    print(counts.nsmallest(5).to_string())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=1000)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--keep", type=Path)
    given, columns = (
        parser.parse_args(),
        ["replication", "cell", "question", "method", "test", "pvalue"],
    )
    parts = [pd.read_csv(given.keep)] if given.keep and given.keep.exists() else []
    done = set(parts[0].replication) if parts else set()
    with Parallel(given.jobs) as workers:
        for number in sorted(set(range(given.replications)) - done):
            cells = workers(delayed(replicate)(number, place) for place in range(len(CELLS)))
            parts.append(pd.DataFrame([row for cell in cells for row in cell], columns=columns))
            if given.keep:
                parts[-1].to_csv(given.keep, mode="a", header=len(parts) == 1, index=False)
    report(pd.concat(parts))


if __name__ == "__main__":
    main()
