"""Plot pumice's time against the number of rows and the number of variables."""

import argparse
import sys
from pathlib import Path

from matplotlib.figure import Figure

import measure
from kernels import use_fastest_kernel
from workloads import scattered

ROWS = [200, 2_000, 20_000, 200_000, 2_000_000]
ITEMS = [10, 20, 30, 40, 60, 80]
FIGURE = Path(__file__).resolve().parents[1] / "docs" / "figures" / "scaling.png"


def seconds(rows: int, items: int, items_per_factor: int) -> float:
    workload = scattered("scaling", rows, (items_per_factor,) * (items // items_per_factor))
    run = measure.run(measure.PUMICE, workload)
    if run.status != "ok":
        sys.exit(f"{workload.title}: {run.detail}")
    print(f"{workload.title}: {run.seconds:.3g} s", file=sys.stderr)
    return run.seconds


def plot(by_rows: list[float], by_items: list[float]) -> Figure:
    figure = Figure(figsize=(9, 3.8), layout="constrained")
    figure.suptitle("From model to summary: FIML with MLR, 10% missing, one thread")
    left, right = figure.subplots(1, 2)
    panels = [
        (left, ROWS, by_rows, "Rows (20 items)"),
        (right, ITEMS, by_items, "Items (5,000 rows)"),
    ]
    for axes, sizes, times, label in panels:
        axes.loglog(sizes, times, marker="o", label="pumice")
        axes.set(xlabel=label, ylabel="Seconds")
        axes.set_xticks(sizes, [f"{size:,}" for size in sizes])
        axes.set_xticks([], minor=True)
        axes.yaxis.set_major_formatter("{x:g}")
        axes.grid(alpha=0.3)
    proportional = [by_rows[-1] * rows / ROWS[-1] for rows in ROWS]
    left.plot(ROWS[1:], proportional[1:], ":", color="grey", label="proportional to rows")
    left.legend(frameon=False)
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=FIGURE, help="where to save the figure")
    out = parser.parse_args().out
    use_fastest_kernel()
    by_rows = [seconds(rows, 20, items_per_factor=5) for rows in ROWS]
    by_items = [seconds(5000, items, items_per_factor=10) for items in ITEMS]
    out.parent.mkdir(parents=True, exist_ok=True)
    plot(by_rows, by_items).savefig(out, dpi=150)


if __name__ == "__main__":
    main()
