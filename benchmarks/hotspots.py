"""List the functions in which pumice spends a workload's time, largest first.

A function's time leaves out the functions that it calls, but includes numpy's operators and the
calls of BLAS and LAPACK that it makes itself.
"""

import argparse
import cProfile
import pstats
import sys
import time
from pathlib import Path

from tabulate import tabulate

from measure import RUNNERS
from workloads import WORKLOADS

sys.path.insert(0, str(RUNNERS))
from run_pumice import analyse


def main() -> None:
    workloads = {workload.name: workload for workload in WORKLOADS}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workload", choices=workloads)
    parser.add_argument("--lines", type=int, default=15)
    parser.add_argument("--seconds", type=float, default=5, help="how long to repeat it")
    arguments = parser.parse_args()

    workload = workloads[arguments.workload]
    problem, data = vars(workload) | {"draws": 2000, "workers": 1}, workload.make_data()
    analyse(problem, data)
    runs, end = 0, time.monotonic() + arguments.seconds
    with cProfile.Profile() as profile:
        while not runs or time.monotonic() < end:
            analyse(problem, data)
            runs += 1

    stats = pstats.Stats(profile)
    ranked = sorted(stats.stats.items(), key=lambda item: -item[1][2])[: arguments.lines]
    rows = [
        (f"{Path(file).stem} {name}"[:60], calls / runs, 1e3 * own / runs, own / stats.total_tt)
        for (file, _, name), (_, calls, own, *_) in ranked
    ]
    print(tabulate(rows, ["Function", "Calls", "ms", "Share"], floatfmt=("", ".0f", ".2f", ".1%")))
    print(f"\n{stats.total_calls / runs:,.0f} calls in {1e3 * stats.total_tt / runs:,.1f} ms")


if __name__ == "__main__":
    main()
