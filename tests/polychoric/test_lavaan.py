"""The statistics and Ω against the values that write_lavaan.R stored."""

import json
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pumice.polychoric import estimate

HERE = Path(__file__).parent
CASES = json.loads((HERE / "lavaan.json").read_text())


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_statistics_and_omega_equal_lavaans(case):
    data = pd.read_csv(HERE / "likert.csv").eval("rare = (u1 == 5) & (b1 == 1)").astype(float)
    if case["missing"] == "listwise":
        data = data.dropna(subset=case["y"])
    continuous = [name for name in case["y"] if name.startswith("y")]
    y = data[case["y"]].apply(lambda v: v if v.name in continuous else v - v.min())
    categories = {name: 0 if name in continuous else y[name].nunique() for name in y}
    weights = data["w"] if case["weighted"] else None
    found = estimate(y, list(categories.values()), data[case["x"]], weights=weights)

    names = [
        *(f"{name}|t{t}" for name, size in categories.items() for t in range(1, size)),
        *(f"{name}~1" for name in continuous),
        *(f"{name}~{x}" for name in y for x in case["x"]),
        *(f"{name}~~{name}" for name in continuous),
        *(f"{left}~~{right}" for left, right in combinations(y, 2)),
    ]
    order = [names.index(name) for name in case["names"]]
    signs = np.where(np.char.endswith(case["names"], "~1"), -1, 1)  # lavaan negates intercepts
    assert signs * found.statistics[order] == pytest.approx(case["statistics"], abs=3e-6)
    omega, lower = found.omega.matrix()[np.ix_(order, order)], np.tril_indices(len(names))
    scale = np.sqrt(np.outer(omega.diagonal(), omega.diagonal()))[lower]
    signed = (np.outer(signs, signs) * omega)[lower]
    assert signed / scale == pytest.approx(case["omega"] / scale, abs=3e-6)
