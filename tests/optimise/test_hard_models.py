"""Ways of writing a model reach one maximum, and what exists there is reported."""

import numpy as np
import pandas as pd
import pytest

import pumice
from support import THREE, jacobian, named, noted

ACE = """
    A1 =~ NA*t1 + c(a, a)*t1;  A2 =~ NA*t2 + c(a, a)*t2;  C =~ NA*t1 + c(s, s)*t1 + c(s, s)*t2
    A1 ~~ 1*A1 + c(1, 0.5)*A2 + 0*C;  A2 ~~ 1*A2 + 0*C;  C ~~ 1*C
    t1 ~~ c(e, e)*t1;  t2 ~~ c(e, e)*t2;  t1 + t2 ~ c(m, m)*1
    h2 := a^2 / (a^2 + s^2 + e);  c2 := s^2 / (a^2 + s^2 + e)
"""
COMPONENTS = """
    A1 =~ 1*t1;  A2 =~ 1*t2;  C =~ 1*t1 + 1*t2
    A1 ~~ c(a, a)*A1 + c(a, half)*A2 + 0*C;  A2 ~~ c(a, a)*A2 + 0*C;  C ~~ c(s, s)*C
    t1 ~~ c(e, e)*t1;  t2 ~~ c(e, e)*t2;  t1 + t2 ~ c(m, m)*1
    half == a / 2;  s > 0;  c2 := s / (a + s + e)
"""
DRAWS = {"se": "bootstrap", "bootstrap": 80, "seed": 1}


def factor_data(seed, loadings, rows=150, missing=0.0):
    random, loadings = np.random.default_rng(seed), np.atleast_2d(loadings)
    values = random.normal(size=(rows, len(loadings))) @ loadings
    values += 0.7 * random.normal(size=values.shape)
    values[random.random(values.shape) < missing] = np.nan
    return pd.DataFrame(values * random.uniform(0.1, 30, values.shape[1])).add_prefix("x")


def twins(seed, identical, fraternal):
    random = np.random.default_rng(seed)
    pairs = (
        random.multivariate_normal([5, 5], [[1, r], [r, 1]], 200) for r in (identical, fraternal)
    )
    return pd.DataFrame(np.vstack(list(pairs)), columns=["t1", "t2"]).assign(
        z=np.repeat([1, 2], 200)
    )


def chisq(fit):
    assert fit.converged and fit.identified
    return fit.fit_measures("chisq").item()


def labelled(fit, label):
    return fit.parameter_estimates().query("label == @label").iloc[0]


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("options", [{}, {"group": "g", "group_equal": "loadings"}], ids=str)
def test_a_marker_that_is_noise_gives_the_same_maximum(seed, options):
    loadings = [[0, 0.6, 0.6, 0.6, 0, 0.2, 0.2, 0.2], [0, 0, 0, 0, 0.05, -0.6, 0.6, 0.6]]
    data = factor_data(seed, loadings, 200, 0.1 * (seed % 2)).assign(g=[1, 2] * 100)
    model = "f =~ x0 + x1 + x2 + x3; h =~ x4 + x5 + x6 + x7; h ~ f"
    weak, unit = (pumice.sem(model, data, std_lv=flag, **options) for flag in (False, True))
    assert chisq(weak) == pytest.approx(chisq(unit), abs=1e-4)
    assert named(weak.parameter_estimates())["f=~x0"] == 1 and noted(weak, "marker x0", "weak")
    for column in ("est_std", "se"):
        found, expected = (named(fit.standardized_solution(), column) for fit in (weak, unit))
        np.testing.assert_allclose(found.abs(), expected.abs(), 1e-3, 2e-4)


@pytest.mark.parametrize("seed", range(4))
def test_a_bifactor_model_is_never_worse_with_markers(seed):
    loadings = np.vstack([np.full(12, 0.6), np.kron(np.eye(3), [0.05, 0.45, 0.4, 0.35])])
    data = factor_data(seed, loadings, 300)
    model = "g =~ " + " + ".join(data)
    model += "".join(f"; s{k} =~ " + " + ".join(data.columns[4 * k : 4 * k + 4]) for k in range(3))
    marker, unit = (pumice.cfa(model, data, orthogonal=True, std_lv=flag) for flag in (False, True))
    assert not unit.converged or chisq(marker) <= chisq(unit) + 1e-3


def test_a_sound_marker_has_no_note(hs):
    assert not pumice.cfa(THREE, hs).notes


@pytest.mark.parametrize("seed", range(3))
def test_draws_follow_a_marker_through_zero(seed):
    data = factor_data(seed, [0.02, 0.7, 0.7, 0.7], missing=0.05 * seed)
    marker = pumice.cfa("f =~ x0 + r*x1 + x2 + x3", data, **DRAWS).bootstrap_draws()
    model = "f =~ a*x0 + b*x1 + x2 + x3; r := b / a"
    unit = pumice.cfa(model, data, std_lv=True, **DRAWS).bootstrap_draws()
    assert (marker.status != "failed").all() and marker.r.min() < 0 < marker.r.max()
    np.testing.assert_allclose(1 / marker.r, 1 / unit.r, atol=1e-3 * (1 / unit.r).std())
    assert np.sign(unit.b).nunique() == 1


@pytest.mark.parametrize(("seed", "fraternal"), [(0, 0.4), (1, 0.42), (2, 0.25)])
def test_draws_of_a_path_equal_those_of_its_bounded_variance(seed, fraternal):
    data = twins(seed, 0.7, fraternal)
    paths, variances = (pumice.sem(m, data, group="z", **DRAWS) for m in (ACE, COMPONENTS))
    found = paths.bootstrap_draws()
    np.testing.assert_allclose(found.c2, variances.bootstrap_draws().c2, atol=1e-4)
    assert (found.a > 0).all() and (found.s > -1e-4).all()
    at_zero = (found.c2 < 1e-6).sum()
    assert at_zero and labelled(paths, "c2").pvalue == pytest.approx(min(2 * at_zero / 81, 1))


def test_many_failed_draws_are_said_to_bias_the_interval(hs):
    fit = pumice.sem("x1 ~ rare", hs[:64].assign(rare=np.eye(64)[0]), **DRAWS)
    assert noted(fit, "failed", "may be biased")


@pytest.mark.parametrize(
    "options",
    [{}, {"information": "observed"}, {"estimator": "MLR"}, {"estimator": "GLS"}],
    ids=str,
)
def test_a_path_at_zero_leaves_the_rest_as_if_it_were_absent(options):
    data = twins(1, 0.7, 0.2)
    fit = pumice.sem(ACE, data, group="z", **options)
    absent = pumice.sem(ACE + "s == 0", data, group="z", **options)
    assert chisq(fit) == pytest.approx(chisq(absent), abs=1e-6) and noted(fit, "estimate of s")
    for column in ("est", "se"):
        assert labelled(fit, "h2")[column] == pytest.approx(labelled(absent, "h2")[column], 1e-4)
    assert labelled(fit, "a").est > 0 and 0 < labelled(fit, "s").se < 1
    plain = pumice.lr_test(fit, absent, method="standard").iloc[-1]
    assert (plain.df_diff, plain.chisq_diff) == pytest.approx((1, 0), abs=1e-6)


def test_the_error_of_a_path_at_zero_is_the_curvature_of_the_likelihood():
    data = twins(1, 0.7, 0.2)
    fit, aside = (pumice.sem(ACE + more, data, group="z") for more in ("", "s == 0.01"))
    assert labelled(fit, "s").se == pytest.approx(0.01 / (chisq(aside) - chisq(fit)) ** 0.5, 0.01)


def growth_data(seed):
    random, t = np.random.default_rng(seed), np.arange(5.0)
    x = random.normal(size=(300, 1))
    i, s, q = (m + sd * (x + random.normal(size=x.shape)) for m, sd in ((50, 4), (2, 1), (0, 0.3)))
    values = i + s * t + q * t**2 + 2 * random.normal(size=(300, 5))
    values[random.random(values.shape) < 0.1 * (seed % 2)] = np.nan
    return pd.DataFrame(values).add_prefix("y").assign(x=x, z=s + random.normal(size=x.shape))


def growth_model(origin, unit, factors):
    lines = (
        f"{f} =~ " + " + ".join(f"{(origin + unit * k) ** power}*y{k}" for k in range(5))
        for power, f in enumerate(factors)
    )
    return "\n".join([*lines, f"{factors[-1]} ~ m*1"])


@pytest.mark.parametrize(
    ("origin", "unit", "factors", "more"),
    [
        (15, 1, "isq", ""),
        (2010, 1, "is", ""),
        (2010, 1, "isq", ""),
        (19000, 30, "isq", "; i + s + q ~ x"),
        (2010, 1, "is", "; z ~ i + s; z ~ 1"),
        (-5000, 0.5, "is", "; i + s ~ x"),
        (70, 2, "isq", "; q ~~ 0*q + 0*i + 0*s"),
    ],
)
@pytest.mark.parametrize("seed", range(2))
def test_time_has_any_origin(seed, origin, unit, factors, more):
    data = growth_data(seed)
    far, near = (pumice.growth(growth_model(o, unit, factors) + more, data) for o in (origin, 0))
    assert chisq(far) == pytest.approx(chisq(near), abs=1e-4) and far.admissible == near.admissible
    found, expected = (labelled(fit, "m")[["est", "se"]].tolist() for fit in (far, near))
    assert found == pytest.approx(expected, rel=1e-3)
    np.testing.assert_allclose(far.fitted()["cov"], near.fitted()["cov"], rtol=1e-4)
    np.testing.assert_allclose(far.rsquare()["y3"], near.rsquare()["y3"], rtol=1e-3)
    if not more:
        scores = [fit.factor_scores()[factors[-1]] for fit in (far, near)]
        np.testing.assert_allclose(*scores, atol=1e-3)


def test_the_intercept_at_a_remote_origin_is_the_extrapolated_one():
    data = growth_data(1)
    far = pumice.growth(growth_model(2010, 1, "is") + "; i ~ level*1 + x; s ~ x", data)
    model = growth_model(0, 1, "is") + "; i ~ k*1 + x; s ~ x; level := k - 2010*m"
    columns = ["est", "se"]
    expected = labelled(pumice.growth(model, data), "level")[columns].tolist()
    assert labelled(far, "level")[columns].tolist() == pytest.approx(expected, rel=1e-5)
    structure, point = far._model.estimates.structure, far._model.estimates.parameters
    numeric = jacobian(lambda x: structure.values(x, structure.implied(x)), point)
    np.testing.assert_allclose(structure.jacobian(structure.implied(point)), numeric, 1e-5, 1e-3)


def test_a_latent_basis_and_its_draws_have_any_origin():
    def fit(origin):
        slope = f"s =~ {origin}*y0 + y1 + y2 + y3 + {origin + 4}*y4; s ~ m*1"
        return pumice.growth(
            "i =~ 1*y0 + 1*y1 + 1*y2 + 1*y3 + 1*y4;" + slope, growth_data(1), **DRAWS
        )

    far, near = fit(2010), fit(0)
    assert chisq(far) == pytest.approx(chisq(near), abs=1e-4)
    np.testing.assert_allclose(far.bootstrap_draws().m, near.bootstrap_draws().m, atol=1e-3)


@pytest.mark.parametrize("shift", [2010, 1e5])
@pytest.mark.parametrize(
    ("model", "equal"),
    [
        ("x1 ~ b*x4 + x5", ["intercepts", "regressions"]),
        ("f =~ x1 + x2 + x3; f ~ c(b, d)*x4", ["loadings", "intercepts"]),
    ],
)
def test_a_predictor_has_any_origin_beside_equal_intercepts(holes, model, equal, shift):
    options = {"group": "sex", "group_equal": equal}
    far, near = (pumice.sem(model, holes.assign(x4=holes.x4 + c), **options) for c in (shift, 0))
    assert chisq(far) == pytest.approx(chisq(near), abs=1e-4)
    found, expected = (labelled(fit, "b")[["est", "se"]].tolist() for fit in (far, near))
    assert found == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("gap", [3e-3, 3e-4])
@pytest.mark.parametrize("options", [{}, {"missing": "fiml"}], ids=str)
def test_nearly_collinear_predictors_have_the_errors_of_least_squares(gap, options):
    x, z, e = np.random.default_rng(0).standard_normal((3, 200))
    data = pd.DataFrame({"a": x, "b": x + gap * z, "y": x + e})
    design = np.column_stack([data.a, data.b, np.ones(200)])
    variance = np.linalg.lstsq(design, data.y)[1][0] / 200 * np.linalg.inv(design.T @ design)[0, 0]
    fit = pumice.sem("y ~ a + b", data, **options)
    assert fit.identified and fit.parameter_estimates().se[0] == pytest.approx(variance**0.5, 1e-3)


def near_copies(gap):
    """Three predictors that differ by so much, and the same data with their differences."""
    x, b, c, m, y = np.random.default_rng(0).standard_normal((5, 300))
    apart = pd.DataFrame({"a": x, "b": b, "c": c, "m": x + m, "y": 1.2 * x + m + y})
    return apart.assign(b=x + gap * b, c=x + gap * c), apart


@pytest.mark.parametrize(
    "options",
    [{"estimator": "MLR"}, {"estimator": "MLM"}, {"test": "browne.residual.nt"}],
    ids=str,
)
def test_nearly_collinear_fixed_predictors_leave_the_tests_as_they_are(options):
    fits = [pumice.sem("m ~ a + b + c; y ~ m", data, **options) for data in near_copies(0.01)]
    np.testing.assert_allclose(*(fit.test_statistics()["stat"] for fit in fits), rtol=1e-5)
    assert not noted(fits[0], "nearly determine")


@pytest.mark.filterwarnings("ignore::pumice.PumiceWarning")
@pytest.mark.parametrize(("gap", "fixed_x"), [(0.03, False), (0.002, True)])
@pytest.mark.parametrize(
    ("options", "spoiled"),
    [
        ({"estimator": "MLR"}, "spoil the scaled"),
        ({"test": "browne.residual.nt"}, "residual-based"),
        ({"missing": "fiml"}, "spoil the robust indices"),
    ],
    ids=str,
)
def test_a_figure_that_rounding_can_spoil_has_a_note(gap, fixed_x, options, spoiled):
    model, sets = "m ~ a + b + c; y ~ m", near_copies(gap)
    if "missing" in options:
        sets = [each.assign(y=each.y.mask(each.index < 20)) for each in sets]
    near, apart = (pumice.sem(model, data, fixed_x=fixed_x, **options) for data in sets)
    assert noted(near, "nearly determine a, b", spoiled)
    assert not noted(apart, "nearly determine")


def test_so_has_one_of_two_levels():
    model, shifts = "level: 1\nm ~ a + b + c; y ~ m\nlevel: 2\ny ~ m", np.cos(np.arange(300) // 6)
    near, apart = (
        pumice.sem(model, data, cluster="k", estimator="MLR", fixed_x=False)
        for each in near_copies(0.03)
        for data in [each.assign(k=each.index // 6, m=each.m + shifts, y=each.y + 3 * shifts**2)]
    )
    assert noted(near, "nearly determine a, b") and not noted(apart, "nearly determine")


@pytest.mark.parametrize("seed", range(6))
def test_a_feedback_loop_has_the_instrumental_estimates(seed):
    random = np.random.default_rng(seed)
    data = pd.DataFrame(
        random.normal(size=(100, 4)) @ random.normal(size=(4, 4)), columns=[*"abuv"]
    )
    fit, cov = pumice.sem("a ~ b + u; b ~ a + v; a ~~ b", data), data.cov().loc[["u", "v"]]
    assert chisq(fit) == 0
    assert fit.coef()["a~b"] == pytest.approx(np.linalg.solve(cov[["b", "u"]], cov["a"])[0], 1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_the_better_of_two_maxima_is_found_in_any_order(seed):
    cov = np.full((5, 5), 0.7)
    cov[:3, :3], cov[3:, 3:] = 0.85, 0.97
    np.fill_diagonal(cov, 1)
    data = {"sample_cov": pd.DataFrame(cov, [*"abcde"], [*"abcde"]), "sample_nobs": 100}
    model = "f =~ " + " + ".join(np.random.default_rng(seed).permutation([*"abcde"]))
    started = pumice.cfa(
        "f =~ d + start(1)*e + a + b + c; d ~~ start(0.03)*d; e ~~ start(0.03)*e", **data
    )
    assert chisq(pumice.cfa(model, **data)) == pytest.approx(chisq(started), abs=1e-4)
    fit = pumice.cfa(model, rstarts=20, **data)
    reached = int(next(note for note in fit.notes if "20 random starts" in note).split()[4])
    assert 0 < reached < 20 and chisq(fit) == pytest.approx(chisq(started), abs=1e-4)


@pytest.mark.parametrize(
    "model", ["f =~ x1 + x2 + x3; x1 ~~ 0*x1; x2 ~~ 0*x2", "x1 ~ x3; x1 ~~ 0*x1; x2 ~ x3"]
)
def test_a_model_that_is_singular_at_any_values_names_its_variables(hs, model):
    with pytest.raises(pumice.ModelError, match=r"matrix of x1, x. is singular"):
        pumice.sem(model, hs)


def test_only_a_fit_that_was_cut_short_is_told_to_raise_max_iter(hs):
    assert noted(pumice.cfa(THREE, hs, max_iter=1), "Raise max_iter")
    cov = pd.DataFrame([[1, 0.4, 0.4], [0.4, 1, 0], [0.4, 0, 1]], [*"abc"], [*"abc"])
    fit = pumice.cfa("f =~ a + b + c", sample_cov=cov, sample_nobs=200)
    assert noted(fit, "run away") and not noted(fit, "max_iter")
