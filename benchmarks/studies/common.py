"""What the studies share: their command line, and Markdown tables."""

import argparse
from collections.abc import Sequence
from typing import Any

from tabulate import tabulate

import pumice


def run_options(description: str, replications: int, seed: int) -> dict[str, Any]:
    """The arguments of `pumice.monte_carlo` that the command line sets."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--replications", type=int, default=replications)
    parser.add_argument("--seed", type=int, default=seed)
    parser.add_argument("--n-jobs", type=int, default=1, help="workers; the results are the same")
    return vars(parser.parse_args())


def print_table(title: str, headers: Sequence[str], rows: Sequence[Sequence], labels: int) -> None:
    """The first ``labels`` columns are aligned left, and the figures right."""
    alignment = ["left"] * labels + ["right"] * (len(headers) - labels)
    table = tabulate(rows, headers, "pipe", disable_numparse=True, colalign=alignment)
    print(f"{title}\n\n{table}\n")


def print_accounts(study: pumice.MonteCarlo) -> None:
    """How many fits count, and the study's notes."""
    print("Fits by status:", study.raw_fits["status"].value_counts().to_dict())
    print(*study.notes, sep="\n", end="\n\n")
