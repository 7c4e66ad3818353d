"""Time `pumice.read_data` against `pandas.read_csv` on a large CSV with a column of free text."""

import argparse
import io
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from tabulate import tabulate

import pumice

READERS: dict[str, Callable[[Path], pd.DataFrame]] = {
    "pandas": pd.read_csv,
    "pandas, one thread": lambda path: pd.read_csv(io.BytesIO(path.read_bytes())),
    "pumice": pumice.read_data,
}


def write_survey(path: Path, rows: int, columns: int) -> None:
    """Scores and ratings with 5% missing, and a comment that differs from row to row."""
    random = np.random.default_rng(1)
    values = random.normal(size=(5000, columns - 1)).round(2)
    values[:, ::2] = random.integers(1, 6, values[:, ::2].shape)
    values[random.random(values.shape) < 0.05] = np.nan
    text = pd.DataFrame(values).add_prefix("x").to_csv(index=False, float_format="%g")
    header, *cases = text.splitlines()
    comments = ['"Fine, but ""long"", case {}"', "Très bien {}", "", "Nothing to add {}"]
    with path.open("w", encoding="utf-8") as file:
        print(header, "comment", sep=",", file=file)
        for i in range(rows):
            print(cases[i % len(cases)], comments[i % 4].format(i), sep=",", file=file)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=200_000)
    parser.add_argument("--columns", type=int, default=200)
    parser.add_argument("--repeats", type=int, default=7)
    arguments = parser.parse_args()

    times: dict[str, list[tuple[float, float]]] = {name: [] for name in READERS}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "survey.csv")
        write_survey(path, arguments.rows, arguments.columns)
        pd.testing.assert_frame_equal(pd.read_csv(path), pumice.read_data(path))
        for _ in range(arguments.repeats):
            for name, read in READERS.items():
                wall, processor = time.perf_counter(), time.process_time()
                read(path)
                times[name].append((time.perf_counter() - wall, time.process_time() - processor))
    medians = {name: np.median(each, axis=0) for name, each in times.items()}
    for name in [*READERS][:-1]:
        medians[f"pumice over {name}"] = medians["pumice"] / medians[name]
    lines = [[name, *figures] for name, figures in medians.items()]
    print(tabulate(lines, ["Median", "Elapsed (s)", "Processor (s)"], floatfmt=".2f"))


if __name__ == "__main__":
    main()
