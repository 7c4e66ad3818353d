"""Waves are recognised, and run from left to right with a row for each thing repeated."""

import re

import numpy as np
import pytest

import pumice
from diagram_geometry import read
from diagram_models import cross_lagged, fitted, panel


def assert_grid(picture, rows):
    """The rows, from the top, are level and have their waves in columns."""
    places = np.array([picture.at(*row) for row in rows])
    assert (np.diff(places.real) > 0).all() and (np.diff(places.imag, axis=0) < 0).all()
    assert not np.diff(places.imag).any() and not np.diff(places.real, axis=0).any()


@pytest.mark.parametrize(
    ("kind", "stems", "waves"),
    [
        ("cross-lagged", "x y", 4),
        ("three series", "x y z", 3),
        ("controlled", "x y", 3),
        ("random intercepts", "x wx wy y", 4),
        ("latent panel", "X Y", 3),
        ("occasions", "X", 3),
        ("growth", "t", 4),
        ("covariates", "t c", 4),
        ("quadratic", "x", 5),
        ("two curves", "x y", 4),
        ("curve of factors", "X", 3),
    ],
)
def test_each_wave_is_a_column(kind, stems, waves):
    rows = [[f"{stem}{t + 1}" for t in range(waves)] for stem in stems.split()]
    assert_grid(read(fitted(kind).diagram()), rows)


@pytest.mark.parametrize(
    "names",
    [
        "T1_mood T2_mood T3_mood T1_sleep T2_sleep T3_sleep",
        "mood9 mood10 mood11 sleep9 sleep10 sleep11",
        "mood_pre mood_post mood_fu sleep_pre sleep_post sleep_fu",
        "pear fig apple oak elm ash",
    ],
)
def test_whatever_the_waves_are_called(names):
    new = dict(zip(["x1", "x2", "x3", "y1", "y2", "y3"], names.split(), strict=True))
    model = re.sub(r"[xy]\d", lambda name: new[name[0]], cross_lagged("xy", 3))
    fit = pumice.sem(model, panel().rename(columns=new))
    assert_grid(read(fit.diagram()), np.reshape(names.split(), (2, 3)))


def test_the_order_of_the_lines_does_not_matter():
    lines = cross_lagged("xy", 4).splitlines()[::-1]
    picture = read(pumice.sem("\n".join(lines), panel()).diagram())
    assert_grid(picture, [[f"{stem}{t}" for t in range(1, 5)] for stem in "yx"])


def test_random_intercepts_stand_outside_their_series():
    heights = read(fitted("random intercepts").diagram()).at("RIx", "x1", "y1", "RIy").imag
    assert (np.diff(heights) < 0).all()


def test_numbered_variables_of_a_mediation_are_no_waves():
    x1, x2, x3 = read(fitted("mediation").diagram()).at("x1", "x2", "x3")
    assert x2.imag > x1.imag == x3.imag


def test_growth_shows_its_means_and_time_scores():
    fit = fitted("growth")
    picture = read(fit.diagram())
    for factor in "is":
        assert (
            picture.edge(f"`intercept` {factor}", factor).text == f"{fit.coef()[factor + '~1']:.2f}"
        )
    assert [picture.edge("s", f"t{t}").text for t in range(1, 5)] == ["0", "1", "2", "3"]
    assert "intercept" not in fit.diagram(means=False).to_dot()


def test_covariances_of_time_varying_covariates_come_on_request():
    fit = fitted("covariates")
    assert "time-varying covariates are not drawn" in fit.diagram().to_dot()
    every = fit.diagram(covariances="all").to_dot()
    assert '"c1" -> "c2"' in every and "not drawn" not in every
