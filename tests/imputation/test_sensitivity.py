"""A shift gives back data that were made with it, and conclusions turn where it says."""

import matplotlib
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import pumice
from pumice.analysis.imputed_model import AveragedModel
from support import named

matplotlib.use("Agg")
FEW = {"imputations": 5, "seed": 1}
MODEL = "y ~ b*x\nz ~ x"


def made(n, shift=0.0, slope=0.7):
    """Whole and incomplete data. Without the shift y has the standard deviation 3."""
    rng = np.random.default_rng(3)
    x, e, u, w = rng.normal(size=(4, n))
    gone = rng.random(n) < np.where(x > 0, 0.6, 0.1)
    y = 3 * (slope * x + np.sqrt(1 - slope**2) * e + shift * gone)
    whole = pd.DataFrame({"x": x, "y": y, "z": x + u, "w": w + e, "site": np.resize([*"ab"], n)})
    return whole, whole.assign(y=whole["y"].mask(gone), z=whole["z"].mask(rng.random(n) < 0.2))


def at(found, shift):
    rows = found.estimates[found.estimates["shift"] == shift]
    return rows.drop(columns=rows.filter(like="shift")).reset_index(drop=True)


@pytest.fixture(scope="module")
def data():
    return made(200, slope=0.25)[1]


@pytest.fixture(scope="module")
def found(data):
    return pumice.sensitivity(MODEL, data, {"y": [1, -2, 0]}, **FEW)


@pytest.mark.parametrize("options", [{}, {"group": "site", "auxiliary": "w"}, {"ordered": "y"}])
def test_a_known_shift_gives_the_true_values_back(options):
    whole, data = made(6000, shift=-0.8)
    if "ordered" in options:
        whole["y"] = np.digitize(whole["y"], [-2, 0, 2])
        data["y"] = whole["y"].mask(data["y"].isna())
    truth = named(pumice.sem("y ~ x", whole, meanstructure=True, **options).parameter_estimates())
    found = pumice.sensitivity("y ~ x", data, {"y": [-0.8, 0]}, **FEW, **options)
    right, wrong = (
        ((named(at(found, s)) - truth) / named(at(found, s), "se")).filter(regex="^y(~x|~1|\\|)")
        for s in (-0.8, 0)
    )
    assert right.abs().max() < 2.5
    assert wrong.abs().max() > 8


@pytest.mark.parametrize("pool", ["moments", "D4"])
def test_no_shift_is_missing_mi_and_the_others_share_its_draws(data, pool):
    found = pumice.sensitivity(MODEL, data, {"y": [-0.1, 0, 0.1]}, pool=pool, **FEW)
    fit = pumice.sem(MODEL, data, missing="mi", pool=pool, **FEW)
    assert_frame_equal(at(found, 0), fit.parameter_estimates())
    low, middle, high = (named(at(found, s))["y~x"] for s in (-0.1, 0, 0.1))
    assert high - middle == pytest.approx(middle - low, abs=1e-4)
    assert high > middle + 0.01


def test_a_limit_is_zero_at_the_tipping_point(data, found):
    turns = {side: named(found.tipping_points, side) for side in ("shift", "below", "above")}
    nearest, below, above = (each["y~x"] for each in turns.values())
    assert -2 < below < -above < 0
    assert nearest == above
    assert all(np.isnan(each["z~x"]) for each in turns.values())
    there = pumice.sensitivity(MODEL, data, {"y": [below, above]}, **FEW)
    assert named(at(there, below), "ci_upper")["y~x"] == pytest.approx(0, abs=1e-3)
    assert named(at(there, above), "ci_lower")["y~x"] == pytest.approx(0, abs=1e-3)
    beyond = pumice.sensitivity(MODEL, data, {"y": -3}, **FEW)
    assert named(beyond.tipping_points, "shift")["y~x"] == pytest.approx(below, abs=0.005)


def test_tipping_points_depend_on_neither_units_nor_signs(data, found):
    other = pumice.sensitivity(MODEL, data.assign(y=1000 * data["y"]), {"y": [1, -2, 0]}, **FEW)
    assert other.tipping_points["shift"].tolist() == pytest.approx(
        found.tipping_points["shift"].tolist(), abs=1e-3, nan_ok=True
    )
    mirrored = pumice.sensitivity(MODEL + "\nminus := -b", data, {"y": [-2]}, **FEW)
    turns = named(mirrored.tipping_points, "shift")
    assert turns["minus"] == pytest.approx(turns["y~x"])


def test_several_variables_move_together_or_are_held(data, found):
    both = pumice.sensitivity(MODEL, data, {"y": [1, 0], "z": [-0.5, 0]}, **FEW)
    held = pumice.sensitivity(MODEL, data, {"z": -0.5, "y": [0, 1]}, **FEW)
    assert_frame_equal(at(both, 1), at(held, 1))
    steps = held.estimates[["shift", "shift_y", "shift_z"]].drop_duplicates()
    assert steps.to_numpy().tolist() == [[0, 0, -0.5], [1, 1, -0.5]]
    together, alone = named(at(both, 1)), named(at(found, 1))
    assert together["y~x"] == pytest.approx(alone["y~x"], abs=1e-4)
    assert together["z~1"] < alone["z~1"] - 0.05
    assert "Shifts:" in str(both)


def test_a_fit_that_fails_is_reported(data, monkeypatch):
    def fail(*_):
        raise pumice.DataError("The reason.")

    monkeypatch.setattr(AveragedModel, "refitted", fail)
    with pytest.warns(pumice.PumiceWarning, match="At the shift -2"):
        found = pumice.sensitivity(MODEL, data, {"y": [-2, 0]}, **FEW)
    assert at(found, -2)["est"].isna().all()
    assert "At the shift -2: The reason." in found.notes
    assert "NA" in str(found)


def test_the_table_and_the_plot(found):
    point = named(found.tipping_points, "shift")["y~x"]
    line = next(line for line in str(found).splitlines() if line.startswith("y ~ x"))
    assert line.split()[-1] == f"{point:.2f}"
    assert found.seed == 1
    curve, marker, *_ = found.plot("b").lines
    assert curve.get_ydata().tolist() == [named(at(found, s))["y~x"] for s in (-2, 0, 1)]
    assert marker.get_xdata()[-1] == point
    legend = [text.get_text() for text in found.plot().get_legend().get_texts()]
    assert legend == ["y ~ x", "z ~ x", "Tipping point"]


@pytest.mark.parametrize(
    ("shift", "options", "message"),
    [
        ({"x": [1]}, {}, "'x' has no missing values to shift. Choose from y, z"),
        ({"yy": [1]}, {}, "'yy' is not a variable of the model"),
        ({"w": [1]}, {"auxiliary": "w"}, "'w' is an auxiliary"),
        ([0, 1], {}, "shift must give variables"),
        ({"y": []}, {}, "must be numbers"),
        ({"y": [np.nan]}, {}, "must be numbers"),
        ({"y": [1, 1]}, {}, "only once"),
        ({"y": [0, 1], "z": [0, 1, 2]}, {}, "equally long"),
        ({"y": [1]}, {"missing": "fiml"}, "Leave out missing="),
        ({"y": [1]}, {"se": "none"}, "rest on standard errors"),
        ({"y": [1]}, {"cluster": "site"}, "simple random sample"),
        ({"y": [1]}, {"imputation": "site"}, "imputed already"),
    ],
)
def test_bad_input(data, shift, options, message):
    with pytest.raises(pumice.PumiceError, match=message):
        pumice.sensitivity(MODEL, data, shift, **options)


def test_data_and_models_that_allow_no_analysis(data):
    with pytest.raises(pumice.DataError, match="nothing to shift"):
        pumice.sensitivity(MODEL, data.dropna(), {"y": [1]})
    with pytest.raises(pumice.DataError, match="imputed already"):
        pumice.sensitivity(MODEL, pumice.impute(data, 2), {"y": [1]})
    with pytest.raises(pumice.ModelError, match="no results even without a shift"):
        pumice.sensitivity("f =~ y + z", data, {"y": [1]}, function="cfa", **FEW)
