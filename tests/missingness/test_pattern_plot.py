import io
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import pumice
from missingness.by_hand import air

matplotlib = pytest.importorskip("matplotlib")
matplotlib.use("Agg")
pyplot = pytest.importorskip("matplotlib.pyplot")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def texts(labels):
    return [label.get_text() for label in labels]


def test_the_grid_shows_the_patterns_on_the_given_axes():
    found, ax = pumice.describe_missing(air()), pyplot.subplots()[1]
    assert found.plot(ax=ax) is ax
    np.testing.assert_array_equal(ax.collections[0].get_array(), found.patterns)
    assert ax.yaxis_inverted()
    assert texts(ax.get_xticklabels()) == list(air())
    assert texts(ax.get_yticklabels()) == ["111", "35", "5", "2"]
    assert texts(ax.child_axes[0].get_xticklabels()) == ["24.2", "4.6", "0", "0", "0", "0"]


def test_names_stay_literal():
    ax = pumice.describe_missing(air().rename(columns={"Ozone": "a$b$", "Wind": r"$\no$"})).plot()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(svg := io.StringIO(), format="svg")
    assert ">a$b$<" in svg.getvalue()
    assert r">$\no$<" in svg.getvalue()


def test_a_wide_frame_says_what_is_left_out_and_no_labels_collide():
    random = np.random.default_rng(0)
    data = pd.DataFrame(random.normal(size=(200, 50))).add_prefix("a long question " * 5)
    data.iloc[:, :30] = data.iloc[:, :30].mask(random.random((200, 30)) < 0.05)
    ax = pumice.describe_missing(data).plot(max_patterns=8)
    assert "The 8 most frequent of" in ax.get_xlabel()
    assert "20 complete variables not shown" in ax.get_xlabel()
    ax.figure.draw_without_rendering()
    parts = [*ax.get_xticklabels(), *ax.get_yticklabels(), ax.xaxis.label, ax.get_legend()]
    boxes = [part.get_window_extent() for part in parts]
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    assert all(ax.figure.bbox.contains(*corner) for box in boxes for corner in box.corners())
