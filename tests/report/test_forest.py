"""A forest plot of many parameters fits a page, and shows how the methods differ."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import pumice
from diagram_models import CFA
from pumice.results import plotting
from support import read

pytestmark = pytest.mark.usefixtures("close_figures")


@pytest.fixture(scope="module")
def comparison():
    return pumice.compare(CFA, read("hs_missing"), methods=["fiml", "listwise"])


def names(figure):
    return [label.get_text() for ax in figure.axes for label in ax.get_yticklabels()]


def drifting(count):
    """The figure for five methods that differ the more, the later the parameter."""
    index = [f"agreeable =~ item{i}" for i in range(count)]
    frames = {}
    for m in range(5):
        est = 1 + m * np.arange(count) / 1000
        columns = {"op": "=~", "est": est, "se": 0.1, "ci_lower": est - 0.2, "ci_upper": est + 0.2}
        frames[f"Method {m}"] = pd.DataFrame(columns, index)
    return plotting.forest(frames, None, "Estimate with 95% confidence interval", None, None).figure


def test_differences_are_in_the_first_methods_standard_errors(comparison):
    figure = comparison.plot(["=~", "~~"]).figure
    est, se = (
        table.loc[names(figure)] for table in (comparison.estimates, comparison.standard_errors)
    )
    expected = (est["Listwise"] - est["FIML"]) / se["FIML"].replace(0, np.nan)
    np.testing.assert_allclose(figure.axes[1].lines[0].get_xdata(), expected)
    assert "FIML" in figure.axes[1].get_xlabel()


def test_the_panel_of_differences_can_be_chosen(comparison):
    assert len(comparison.plot().figure.axes) == 1
    assert len(comparison.plot(differences=True).figure.axes) == 2
    assert len(comparison.plot(["=~", "~~"], differences=False).figure.axes) == 1
    with pytest.raises(pumice.OptionError, match="Leave out ax"):
        comparison.plot(differences=True, ax=pyplot.subplots()[1])
    with pytest.raises(pumice.OptionError, match="two methods"):
        pumice.compare("x1 ~ x2", read("hs_missing"), methods="fiml").plot(differences=True)


@pytest.mark.parametrize("count", [25, 60, 119])
def test_every_name_is_on_the_page_and_clear_of_the_next(count):
    figure = drifting(count)
    assert (figure.get_size_inches() <= [6.5, 9]).all()
    assert names(figure) == [f"agreeable =~ item{i}" for i in range(count)]
    figure.draw_without_rendering()
    columns = [ax.get_yticklabels() for ax in figure.axes]
    for texts in (*columns, [ax.xaxis.label for ax in figure.axes]):
        boxes = [text.get_window_extent() for text in texts]
        assert not any(a.overlaps(b) for a, b in pairwise(boxes))
        assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())
    assert len({ax.get_xlim() for ax in figure.axes[::2]}) == 1


def test_what_a_page_cannot_hold_is_what_differs_least_and_it_says_so():
    figure = drifting(200)
    assert names(figure) == [f"agreeable =~ item{i}" for i in range(80, 200)]
    assert "120 of 200" in figure.legends[0].get_title().get_text()
