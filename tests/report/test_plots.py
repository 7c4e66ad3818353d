"""What the plots draw is checked against the tables of the same results."""

import sys

import numpy as np
import pytest
from scipy import stats

import pumice
from pumice.report import plots
from pumice.report.canvas import axes

pytestmark = pytest.mark.usefixtures("close_figures")
pyplot = pytest.importorskip("matplotlib.pyplot")

AIR = pumice.datasets.load("airquality")
SCHOOLS = pumice.datasets.load("holzinger_swineford")
MEDIATION = "Ozone ~ b*Temp + Solar.R; Temp ~ a*Solar.R; ab := a*b"


@pytest.fixture(scope="module")
def comparison():
    return pumice.compare(MEDIATION, AIR, methods=["fiml", "listwise"])


@pytest.fixture(scope="module")
def bootstrapped():
    return pumice.sem(MEDIATION, AIR, se="bootstrap", bootstrap=80, seed=1)


def ticks(ax):
    return [label.get_text() for label in ax.get_yticklabels()]


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def area(ax):
    return sum(bar.get_width() * bar.get_height() for bar in ax.patches)


def test_the_canvas_is_new_or_given():
    ax = axes(None, 3, 2)
    assert list(ax.figure.get_size_inches()) == [3, 2]
    assert axes(ax, 9, 9) is ax
    with pytest.raises(pumice.OptionError, match="Axes, not Figure"):
        axes(ax.figure, 3, 2)


def test_without_matplotlib_the_error_names_the_extra(monkeypatch, comparison):
    monkeypatch.setitem(sys.modules, "matplotlib.axes", None)
    with pytest.raises(pumice.PumiceError, match=r"pumice\[plot\]"):
        comparison.plot()


@pytest.mark.parametrize("standardized", [False, True])
def test_the_forest_shows_each_methods_estimates_and_limits(comparison, standardized):
    ax = comparison.plot(standardized=standardized, level=0.9)
    assert ticks(ax) == ["Ozone ~ Temp", "Ozone ~ Solar.R", "Temp ~ Solar.R", "ab"]
    assert legend(ax) == ["FIML", "Listwise"]
    assert "90%" in ax.get_xlabel()
    for fit, points, bars in zip(comparison.fits.values(), ax.lines, ax.collections, strict=False):
        table = (fit.standardized_solution if standardized else fit.parameter_estimates)(level=0.9)
        table = table[table.op.isin(["~", ":="])]
        np.testing.assert_allclose(points.get_xdata(), table["est_std" if standardized else "est"])
        assert np.round(points.get_ydata()).tolist() == [0, 1, 2, 3]
        limits = np.array(bars.get_segments())[:, :, 0]
        np.testing.assert_allclose(limits, table[["ci_lower", "ci_upper"]])


def test_parameters_are_chosen_by_label_formula_or_operator(comparison):
    chosen = comparison.plot(["b", "Temp~Solar.R", ":=", "Ozone ~ 1"])
    assert ticks(chosen) == ["Ozone ~ Temp", "Temp ~ Solar.R", "ab", "Ozone ~1"]
    with pytest.raises(pumice.OptionError, match="Did you mean 'Ozone ~ Temp'"):
        comparison.plot("Ozone ~ Tmp")


def test_a_formula_covers_every_group_unless_one_is_named():
    both = pumice.compare("x1 ~ x2", SCHOOLS, group="school", methods="fiml")
    assert ticks(both.plot("x1 ~ x2")) == ["x1 ~ x2 [Pasteur]", "x1 ~ x2 [Grant-White]"]
    assert ticks(both.plot("x1 ~ x2 [Pasteur]")) == ["x1 ~ x2 [Pasteur]"]


def test_failed_methods_and_awkward_names_are_shown():
    data = AIR.rename(columns={"Temp": r"$\bad{$"})
    methods = {"_first": {}, "stuck": {"estimator": "MLM", "missing": "fiml"}}
    ax = pumice.compare(r"Ozone ~ `$\bad{$`", data, methods=methods).plot()
    ax.figure.canvas.draw()
    assert legend(ax) == ["_first", "stuck (failed)"]
    with pytest.raises(pumice.ModelError, match="No method"):
        pumice.compare("Ozone ~ Temp", AIR, methods={"stuck": methods["stuck"]}).plot()


@pytest.mark.parametrize("kind", ["perc", "bca.simple"])
def test_the_bootstrap_plot_shows_the_draws_and_the_interval(bootstrapped, kind):
    _, given = pyplot.subplots()
    ax = bootstrapped.plot_bootstrap(boot_ci_type=kind, level=0.8, ax=given)
    row = bootstrapped.parameter_estimates(boot_ci_type=kind, level=0.8).iloc[-1]
    assert ax is given
    assert ax.get_xlabel() == "ab"
    marks = [line.get_xdata()[0] for line in ax.lines]
    assert marks == pytest.approx([row.est, row.ci_lower, row.ci_upper])
    density, _ = np.histogram(bootstrapped.bootstrap_draws()["ab"], len(ax.patches), density=True)
    np.testing.assert_allclose([bar.get_height() for bar in ax.patches], density)


def test_standardized_draws(bootstrapped):
    ax = bootstrapped.plot_bootstrap("b", standardized=True)
    draws = bootstrapped.bootstrap_draws(standardized=True)["Ozone~Temp"]
    assert ax.get_xlabel() == "Standardized Ozone ~ Temp"
    assert ax.patches[0].get_x() == pytest.approx(draws.min())


def test_failed_and_wild_draws_are_counted():
    draws = np.r_[np.linspace(0, 1, 97), 1e6, np.nan, np.nan]
    ax = plots.bootstrap_plot(draws, plots.Interval(0.5, 0.1, 0.9, "interval"), "x", None)
    assert legend(ax)[0] == "100 bootstrap draws (2 failed; 1 beyond the bars)"
    assert area(ax) == pytest.approx(97 / 98)


def test_what_has_no_single_distribution_is_refused():
    model = "f =~ x1 + x2 + x3"
    fit = pumice.cfa(model, SCHOOLS, group="school", se="bootstrap", bootstrap=5, seed=1)
    with pytest.raises(pumice.OptionError, match=r"'f =~ x2 \[Pasteur\]'"):
        fit.plot_bootstrap("f =~ x2")
    with pytest.raises(pumice.OptionError, match="is fixed"):
        fit.plot_bootstrap("f =~ x1 [Pasteur]")
    with pytest.raises(pumice.OptionError, match=r"bollen\.stine"):
        fit.plot_bollen_stine()
    with pytest.raises(pumice.OptionError, match="se='bootstrap'"):
        pumice.cfa(model, SCHOOLS).plot_bootstrap()


def test_bollen_stine_is_drawn_against_the_chi_square_density():
    fit = pumice.cfa("f =~ x4 + x5 + x6 + x1", SCHOOLS, test="bollen.stine", bootstrap=60, seed=2)
    ax, test = fit.plot_bollen_stine(), fit.test_statistics().loc["bollen.stine"]
    curve, observed = ax.lines
    np.testing.assert_allclose(curve.get_ydata(), stats.chi2.pdf(curve.get_xdata(), 2))
    assert observed.get_xdata()[0] == test.stat
    assert area(ax) == pytest.approx(1)
    assert legend(ax)[-1].endswith(f"p = {test.pvalue:.3f}")


def test_a_statistic_far_beyond_the_draws_is_named_but_does_not_stretch_the_axis():
    ax = plots.bollen_stine_plot(np.linspace(0.1, 6, 50), 900.0, 1, 0.0, None)
    assert ax.get_xlim()[1] < 20
    assert legend(ax)[-1] == "Observed 900.000 (beyond the axis), bootstrap p < 1/50"
