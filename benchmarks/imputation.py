"""Time 20 imputations of the 25 bfi items against mice: with norm, and with polr.

    python benchmarks/imputation.py

Times are processor seconds on one thread. pumice does the whole job, burn-in and frames included.
mice's job is its default of 5 iterations for each set. It is timed on a part of that, whose time is
scaled linearly; its setup is timed apart and counted once.
"""

import argparse
import os
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

import pandas as pd
from tabulate import tabulate

import pumice
from measure import RUNNERS, THREAD_VARIABLES

SETS, ITERATIONS = 20, 5
ITEMS = [f"{scale}{number}" for scale in "ACENO" for number in range(1, 6)]


def pumice_seconds(data: pd.DataFrame, ordered: bool, repetitions: int) -> float:
    pumice.impute(data.iloc[:200, :3], 2, ordered=ordered, seed=0, progress=False)  # imports
    times = []
    for seed in range(repetitions):
        start = time.process_time()
        sets = list(pumice.impute(data, SETS, ordered=ordered, seed=seed, progress=False))
        times.append(time.process_time() - start)
        assert not any(each.isna().any(axis=None) for each in sets)
    return statistics.median(times)


def mice_seconds(data: pd.DataFrame, method: str, sets: int, iterations: int) -> list[float]:
    """Those of its setup alone, and of the setup with so many iterations of so many sets."""
    with tempfile.TemporaryDirectory() as folder:
        data.to_csv(file := Path(folder) / "items.csv", index=False)
        command = ["Rscript", RUNNERS / "run_mice.R", file, method, str(sets), str(iterations)]
        printed = subprocess.check_output(
            command, env=os.environ | dict.fromkeys(THREAD_VARIABLES, "1")
        )
    return [float(word) for word in printed.split()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    for method, default in (("norm", [4, ITERATIONS]), ("polr", [1, 1])):
        parser.add_argument(
            f"--{method}",
            type=int,
            nargs=2,
            default=default,
            metavar=("SETS", "ITERATIONS"),
            help=f"the part of mice's job that is timed (default {default[0]} {default[1]})",
        )
    parser.add_argument("--rows", type=int, help="use only the first rows")
    parser.add_argument("--repetitions", type=int, default=3, help="of pumice, for the median")
    arguments = parser.parse_args()

    data, lines, remarks = pumice.datasets.load("bfi")[ITEMS].iloc[: arguments.rows], [], []
    for method, kind in (("norm", "continuous"), ("polr", "ordinal")):
        sets, iterations = getattr(arguments, method)
        ours = pumice_seconds(data, kind == "ordinal", arguments.repetitions)
        setup, timed = mice_seconds(data, method, sets, iterations)
        factor = SETS * ITERATIONS / (sets * iterations)
        theirs = setup + factor * (timed - setup)
        lines.append([f"{kind} ({method})", ours, theirs, theirs / ours])
        if factor != 1:
            remarks.append(
                f"mice with {method} is extrapolated: {sets} set(s) of {iterations} iteration(s) "
                f"took {timed - setup:.2f} s after a setup of {setup:.2f} s, scaled by {factor:g}."
            )
    print(f"{SETS} imputations of {len(data):,} rows and {len(ITEMS)} items\n")
    print(tabulate(lines, ["", "pumice (s)", "mice (s)", "Ratio"], floatfmt=".2f"), end="\n\n")
    print(*remarks, sep="\n")


if __name__ == "__main__":
    main()
