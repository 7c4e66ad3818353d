"""Effects equal the same effects written by hand with :=."""

import pickle

import matplotlib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pumice

pytestmark = pytest.mark.filterwarnings("ignore::pumice.PumiceWarning")

COLUMNS = ["est", "se", "pvalue", "ci_lower", "ci_upper"]
SERIAL = """
    m ~ a*x; k ~ d*m + e*x; y ~ c*x + b*m + f*k
    total := c + a*b + a*d*f + e*f; direct := c; indirect := a*b + a*d*f + e*f
    mk := a*d*f; via_m := a*b; via_k := e*f
"""
MODERATED = """
    m ~ a*x + w + d*x:w; y ~ c*x + b*m
    total_low := c + (a - d)*b; total_high := c + (a + 2*d)*b; direct := c
    all_low := (a - d)*b; all_high := (a + 2*d)*b; low := (a - d)*b; high := (a + 2*d)*b
    index := d*b
"""


@pytest.fixture(scope="module")
def data():
    random, n = np.random.default_rng(3), 300
    x, w, z = random.normal(size=(3, n))
    m = 0.3 * x + 0.2 * w + 0.25 * x * w + random.normal(size=n)
    k = 0.4 * m + 0.2 * x + 0.5 * z + random.normal(size=n)
    y = 0.2 * x + 0.4 * m + 0.3 * k + random.normal(size=n)
    columns = {"x": x, "w": w, "z": z, "m": m, "k": k, "y": 3 * y, "u": np.digitize(y, [-1, 0, 1])}
    return pd.DataFrame(columns).assign(g=np.tile(["a", "b"], n // 2))


def prepared(data, way):
    """The data and options for each way to fit."""
    holey = data.assign(m=data["m"].mask(data["z"] > 1), w=data["w"].mask(data.index % 9 == 0))
    return {
        "ml": lambda: (data, {}),
        "mlr": lambda: (holey, {"estimator": "MLR", "auxiliary": "z"}),
        "two.stage": lambda: (holey, {"missing": "two.stage"}),
        "bootstrap": lambda: (data, {"se": "bootstrap", "bootstrap": 60, "seed": 1}),
        "ordinal": lambda: (data.assign(y=data["u"]), {"ordered": ["y"]}),
        "pooled": lambda: (
            [
                holey.fillna(data.sample(frac=1, random_state=s).set_axis(data.index))
                for s in range(4)
            ],
            {},
        ),
    }[way]()


def assert_defined(effects, frame):
    defined = frame[frame["op"] == ":="].rename(columns={"est_std": "est"})
    assert_allclose(effects.table[COLUMNS], defined[COLUMNS], rtol=1e-7, atol=1e-10)


WAYS = ["ml", "mlr", "two.stage", "bootstrap", "ordinal", "pooled"]


@pytest.mark.parametrize("way", WAYS)
def test_serial_mediators(data, way):
    rows, options = prepared(data, way)
    fit = pumice.sem(SERIAL, rows, **options)
    assert fit.effects("x", "y").table["via"].tolist() == ["", "", "", "m, k", "m", "k"]
    assert_defined(fit.effects("x", "y"), fit.parameter_estimates())
    assert_defined(fit.effects("x", "y", standardized=True), fit.standardized_solution())
    assert_defined(
        fit.effects("x", "y", standardized="std.nox"), fit.standardized_solution("std.nox")
    )


@pytest.mark.parametrize("way", WAYS)
def test_moderated_mediation_and_a_product_made_by_hand(data, way):
    rows, options = prepared(data, way)
    fit = pumice.sem(MODERATED, rows, **options)
    assert_defined(fit.effects("x", "y", {"w": [-1, 2]}), fit.parameter_estimates())
    formed = [each.eval("xw = x * w") for each in (rows if way == "pooled" else [rows])]
    other = pumice.sem(
        MODERATED.replace("x:w", "xw"), formed if way == "pooled" else formed[0], **options
    )
    assert_allclose(*(f.parameter_estimates()[["est", "se"]] for f in (fit, other)), atol=1e-9)
    assert any("MCAR" in note for note in fit.notes) == (way in ("mlr", "two.stage"))


def test_other_intervals(data):
    fit = pumice.sem(SERIAL, data)
    drawn = fit.effects("x", "y", interval="monte_carlo", draws=500, seed=2, standardized=True)
    assert_defined(drawn, fit.monte_carlo_intervals(500, seed=2, standardized=True))
    fit = pumice.sem(SERIAL, data, se="bootstrap", bootstrap=60, seed=1)
    options = {"boot_ci_type": "bca", "level": 0.9}
    assert_defined(fit.effects("x", "y", **options), fit.parameter_estimates(**options))


def test_groups_and_factors(hs):
    model = """
        f =~ x1 + x2 + x3; h =~ x4 + c(l1, l2)*x5 + x6; h ~ c(a1, a2)*f
        t1 := a1*l1; d1 := 0*a1; i1 := a1*l1; t2 := a2*l2; d2 := 0*a2; i2 := a2*l2
    """
    fit = pumice.sem(model, hs, group="school")
    effects = fit.effects("f", "x5", specific=False, standardized=True)
    assert effects.table["group"].tolist() == [1, 1, 1, 2, 2, 2]
    assert_defined(effects, fit.standardized_solution())


def test_a_feedback_loop(data):
    model = """
        m ~ a*x + r*k; k ~ b*m + z
        total := a*b/(1 - b*r); direct := 0*a; indirect := total; via_m := a*b; loops := total - a*b
    """
    fit = pumice.sem(model, data)
    assert fit.effects("x", "k").table["effect"].iloc[-1] == "feedback"
    assert_defined(fit.effects("x", "k"), fit.parameter_estimates())
    assert_defined(fit.effects("x", "k", standardized=True), fit.standardized_solution())
    unstable = pumice.sem("m ~ x + 2*k; k ~ 0.8*m + z", data).effects("x", "k")
    assert unstable.table["est"].isna().tolist() == [True, False, True, False, True]
    assert "unstable" in unstable.notes[0]


@pytest.mark.parametrize(
    ("model", "at"),
    [
        ("y ~ b*x + c*x:x; t := b + 2*c*3; d := t", {"x": 3}),
        (
            "y ~ b*x + w + z + c*x:w + e*z : x + f*x:w:z; t := b + 2*c + 3*e + 6*f; d := t",
            {"w": 2, "z": 3},
        ),
        (
            """m ~ a*x + w + c*x:w; y ~ b*m + w + e*m:w; t := (a + 2*c)*(b + 2*e); d := 0*a
            i := t; s := t; index := c*(b + 2*e) + e*(a + 2*c)""",
            {"w": 2},
        ),
    ],
    ids=["square", "three-way", "both stages"],
)
def test_other_products(data, model, at):
    fit = pumice.sem(model, data)
    assert_defined(fit.effects("x", "y", at), fit.parameter_estimates())


def test_standardized_slopes_do_not_depend_on_origins_or_units(data):
    model, moved = "y ~ x + w + x:w", data.assign(x=5 * data["x"] + 2, w=3 * data["w"] - 7)
    first, second = (
        pumice.sem(model, d).effects("x", standardized=True).table for d in (data, moved)
    )
    assert_allclose(first[COLUMNS], second[COLUMNS], atol=1e-5)
    assert_allclose(first["at_w"][:3], data["w"].mean() + data["w"].std(ddof=0) * np.arange(-1, 2))


def test_johnson_neyman_limits_solve_the_quadratic(data):
    fit = pumice.sem("m ~ a*x + w + d*x:w", data)
    (a, d), v = fit.coef()[["a", "d"]], fit.vcov() * 1.959963984540054**2
    roots = np.roots([d * d - v.d.d, 2 * (a * d - v.a.d), a * a - v.a.a])
    inside = sorted(root for root in roots if data["w"].min() < root < data["w"].max())
    effects = pickle.loads(pickle.dumps(fit.effects("x")))
    regions = effects.johnson_neyman()
    assert_allclose(regions["upper"], [*inside, data["w"].max()], atol=1e-6)
    assert regions["sign"].tolist()[-2:] == ["not significant", "positive"]
    matplotlib.use("Agg")
    dashed = [line.get_xdata()[0] for line in effects.plot().lines if line.get_linestyle() == "--"]
    assert_allclose(dashed, inside, atol=1e-6)
    assert len(pumice.sem(SERIAL, data).effects("x", "y").plot().get_yticks()) == 6


def test_products_in_scores_diagrams_and_suggestions(data):
    model = "f =~ m + k + y; f ~ x + w + x:w"
    fit = pumice.sem(model, data)
    assert_allclose(fit.factor_scores(data[:5]), fit.factor_scores()[:5])
    assert '"x:w" -> "f"' in fit.diagram().to_dot()
    holey = prepared(data, "mlr")[0]
    assert "z" in pumice.suggest_auxiliary(model, holey, candidates=["z"]).ranking.index
    assert "used as it is" in pumice.sem(model, data.assign(**{"x:w": data["z"]})).notes[0]
    assert "MCAR" in " ".join(pumice.sem(model, holey, missing="mi", imputations=3, seed=1).notes)
    assert "MCAR" not in " ".join(pumice.sem(model, holey, missing="listwise").notes)
    assert "m:w ~~ m" in pumice.sem("m ~ x; y ~ m + w + m:w", data).notes[0]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda d: pumice.sem("f =~ m + k + y; z ~ f:w", d), "multiplies the factor f"),
        (lambda d: pumice.sem("y ~ x:w; m ~ w:x", d), "one product"),
        (lambda d: pumice.sem("y ~ x:v", d), "'v' is not in the data"),
        (lambda d: pumice.simulate("y ~ 1*x + 1*x:w", 50), "cannot be simulated"),
        (lambda d: pumice.sem("y ~ x + x:w", d).effects(), "Give its values"),
        (lambda d: pumice.sem(SERIAL, d).effects("y", "x"), "No path"),
        (lambda d: pumice.sem(SERIAL, d).effects("q"), "not a variable"),
        (lambda d: pumice.sem(SERIAL, d).effects(at={"m": 1}), "moderates none"),
        (lambda d: pumice.sem(SERIAL, d).effects(interval="bootstrap"), "se='bootstrap'"),
        (lambda d: pumice.sem(SERIAL, d).effects(seed=1), "monte.carlo"),
        (lambda d: pumice.sem(SERIAL, d).effects().johnson_neyman(), "No effect has a moderator"),
    ],
)
def test_refusals(data, call, words):
    with pytest.raises(pumice.PumiceError, match=words):
        call(data)


def test_a_study_of_a_product_that_the_population_lacks():
    study = pumice.monte_carlo(
        "y ~ 0.5*x + 0.3*w", "y ~ x + w + x:w", n=100, replications=3, seed=1
    )
    assert any("those of a product" in note for note in study.notes)
    assert_allclose(study.parameters["true"][:3], [0.5, 0.3, 0], atol=0.01)
