"""Rotations beside those of GPArotation and lavaan, which write_references.R stored."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linear_sum_assignment

import pumice
from support import named, read

STORED = json.loads((Path(__file__).parent / "references.json").read_text())
BFI = pumice.datasets.load("bfi")[[f"{scale}{i}" for scale in "ACN" for i in range(1, 6)]].dropna()
DATA = {"hs": pumice.datasets.load("holzinger_swineford"), "likert": read("likert")}


@pytest.mark.parametrize("case", STORED["gparotation"], ids=lambda case: case["rotation"])
def test_gparotation(case):
    found = pumice.efa(BFI, 4, rotation=case["rotation"], rotation_args=case["arguments"])
    mine, theirs = found.loadings().to_numpy(), np.array(case["loadings"])
    _, order = linear_sum_assignment(np.abs(theirs.T @ mine), maximize=True)
    mine = mine[:, order] * np.sign((mine[:, order] * theirs).sum(axis=0))
    np.testing.assert_allclose(mine, theirs, atol=1e-4)


@pytest.mark.parametrize("name", STORED["lavaan"])
def test_lavaan(name):
    case = STORED["lavaan"][name]
    fit = pumice.sem(case["model"], DATA[case["data"]], **case["options"])
    theirs = pd.DataFrame(case["parameters"]).assign(group=1)
    measures = fit.fit_measures(["chisq", "df"]).tolist()
    assert measures == pytest.approx([case["chisq"], case["df"]], rel=1e-4)
    for column in theirs.columns.intersection(["est", "se"]):
        expected = named(theirs, column)
        mine = named(fit.parameter_estimates(), column)[expected.index]
        np.testing.assert_allclose(mine, expected, rtol=1e-3, atol=1e-4)


def test_kmo_and_bartlett_are_those_of_psych():
    found = pumice.efa(BFI, 1)
    np.testing.assert_allclose(found.kmo, STORED["adequacy"]["kmo"], atol=1e-6)
    assert found.bartlett["stat"] == pytest.approx(STORED["adequacy"]["bartlett"])
    assert found.bartlett["df"] == 15 * 14 / 2
