"""Options that lavaan's users give, each against the same fit asked for another way."""

import warnings

import numpy as np
import pandas as pd
import pytest

import pumice
from pumice.cli import main
from pumice.options import EQUALITIES
from support import assert_same_fit, named, noted

ONE = "f =~ x1 + x2 + x3 + x4"
MIMIC = f"{ONE}; f ~ x5"
ITEMS = ["x1", "x2", "x3", "x4"]
HEYWOOD = "f =~ x1 + x2 + x7"


@pytest.fixture
def cut(hs):
    return hs.assign(**{name: pd.qcut(hs[name], 4, labels=False) for name in ITEMS})


@pytest.fixture
def sets(holes):
    random = np.random.default_rng(1)
    noise = (pd.DataFrame(random.normal(4, 1, (len(holes), 4)), columns=ITEMS) for _ in range(3))
    return [holes.fillna(each) for each in noise]


def test_default_is_a_value(holes):
    names = ("estimator", "missing", "se", "test", "meanstructure", "fixed_x", "mimic", "bounds")
    fit = pumice.cfa(ONE, holes, information=["default"] * 2, **dict.fromkeys(names, "default"))
    assert_same_fit(fit, pumice.cfa(ONE, holes))
    narrow = pumice.cfa("f =~ x1 + a*x2 + a*x3 + x4", holes)
    assert pumice.lr_test(fit, narrow, method="default").equals(pumice.lr_test(fit, narrow))


def test_default_can_name_a_column(hs):
    assert (
        len(pumice.cfa(ONE, hs.rename(columns={"school": "default"}), group="default").groups) == 2
    )


def test_group_equal_none_and_all(hs, cut):
    def fit(data=hs, **options):
        return pumice.sem(MIMIC, data, group="school", **options)

    assert_same_fit(fit(group_equal="none"), fit())
    assert_same_fit(fit(group_equal="", group_partial=""), fit())
    assert_same_fit(every := fit(group_equal="all"), fit(group_equal=EQUALITIES))
    assert not every.notes
    theta = {"ordered": ITEMS, "parameterization": "theta"}
    assert_same_fit(fit(cut, group_equal="all", **theta), fit(cut, group_equal=EQUALITIES, **theta))
    with pytest.raises(pumice.OptionError, match="'all'"):
        fit(cut, group_equal="all", ordered=ITEMS)
    with pytest.raises(pumice.OptionError, match="cannot be combined"):
        fit(group_equal=["none", "loadings"])


def test_all_needs_no_means(hs):
    covs = [rows[ITEMS].cov() for _, rows in hs.groupby("school")]
    fit = pumice.cfa(ONE, sample_cov=covs, sample_nobs=[145, 156], group_equal="all")
    assert fit.fit_measures("df").item() == 12


@pytest.mark.parametrize(
    ("data", "options", "kind"),
    [
        ("hs", {}, "robust.sem"),
        ("hs", {"estimator": "MLR"}, "robust.huber.white"),
        ("hs", {"estimator": "ULS"}, "robust.sem"),
        ("holes", {}, "robust.huber.white"),
        ("holes", {"missing": "two.stage"}, "robust.two.stage"),
        ("holes", {"missing": "mi", "imputations": 5, "seed": 1}, "robust.two.stage"),
        ("sets", {}, "robust.sem"),
        ("cut", {"ordered": True}, "robust.sem"),
    ],
)
def test_robust_errors_go_by_the_method(request, data, options, kind):
    data = request.getfixturevalue(data)
    assert_same_fit(*(pumice.cfa(ONE, data, se=se, **options) for se in ("robust", kind)))


def test_constraints_join_the_model(hs, cut, sets):
    model, added = "f =~ x1 + a*x2 + b*x3 + x4", ["a == b", "d := a + b"]
    written = "; ".join([model, *added])
    for data, options in ((hs, {}), (cut, {"ordered": True}), (sets, {})):
        fit = pumice.cfa(model, data, constraints=added, **options)
        assert_same_fit(fit, pumice.cfa(written, data, **options))
    methods = {"free": {}, "equal": {"constraints": "a == b"}}
    fits = pumice.compare(model, hs, methods=methods).fits
    assert [fit.fit_measures("df").item() for fit in fits.values()] == [2, 3]
    assert pumice.parse(model, constraints=added).statements == pumice.parse(written).statements
    with pytest.raises(pumice.OptionError, match="constraints and definitions only"):
        pumice.cfa(model, hs, constraints="x1 ~~ x2")


def standardized(data, names, by=None):
    def z(values):
        return (values - values.mean()) / values.std()

    return data.assign(**(data.groupby(by)[names].transform(z) if by else z(data[names])))


@pytest.mark.parametrize(
    ("options", "names"),
    [
        ({}, ITEMS),
        ({"fixed_x": False}, [*ITEMS, "x5"]),
        ({"missing": "two.stage", "auxiliary": "x6"}, ITEMS),
        ({"group": "school"}, ITEMS),
        ({"missing": "listwise"}, ITEMS),
    ],
)
def test_std_ov_standardizes_the_rows_that_are_used(holes, options, names):
    used = holes.dropna(subset=[*ITEMS, "x5"]) if options.get("missing") == "listwise" else holes
    fit = pumice.sem(MIMIC, holes, std_ov=True, **options)
    by_hand = pumice.sem(MIMIC, standardized(used, names, options.get("group")), **options)
    assert_same_fit(fit, by_hand)
    assert noted(fit, "std_ov standardized", names[-1])
    np.testing.assert_allclose(fit.factor_scores(data=used), by_hand.factor_scores(), atol=1e-5)


def test_std_ov_with_ordinal_imputed_and_summary_data(cut, sets):
    options = {"ordered": ITEMS[:3]}
    by_hand = pumice.sem(MIMIC, standardized(cut, ["x4", "x5"]), **options)
    assert_same_fit(pumice.sem(MIMIC, cut, std_ov=True, **options), by_hand)
    centre = sum(each[ITEMS].mean() for each in sets) / 3
    scale = (sum(each[ITEMS].var() for each in sets) / 3) ** 0.5
    by_hand = pumice.cfa(ONE, [(each[ITEMS] - centre) / scale for each in sets])
    assert_same_fit(pumice.cfa(ONE, sets, std_ov=True), by_hand)
    with pytest.raises(pumice.OptionError, match="differences that invariance tests"):
        pumice.invariance(ONE, cut, group="school", std_ov=True)
    with pytest.raises(pumice.OptionError, match="std_ov needs the rows"):
        pumice.cfa(ONE, sample_cov=sets[0][ITEMS].cov(), sample_nobs=301, std_ov=True)


@pytest.mark.parametrize("options", [{}, {"group": "school"}, {"auxiliary": "x8"}])
def test_bounds_keep_variances_from_being_negative(hs, options):
    data = hs.assign(x7=hs["x1"] + hs["x2"] + hs["x7"] / 2)
    assert not pumice.cfa(HEYWOOD, data, **options).admissible
    fit = pumice.cfa(HEYWOOD, data, bounds="pos.var", **options)
    assert_same_fit(fit, pumice.cfa(f"{HEYWOOD}; x7 ~~ lower(0)*x7", data, **options), 1e-3)
    assert fit.admissible and noted(fit, "boundary", "x7~~x7")
    assert not pumice.cfa(HEYWOOD, data, bounds="pos.lv.var", **options).admissible


def test_bounds_that_do_not_bind_change_nothing(hs, cut, sets):
    for data, options in ((hs, {}), (sets, {}), (cut, {"ordered": True})):
        fit, free = (pumice.cfa(ONE, data, bounds=b, **options) for b in ("pos.var", "none"))
        assert_same_fit(fit, free, 1e-4)
        np.testing.assert_allclose(*(f.modification_indices()["mi"] for f in (fit, free)), 1e-3)
    assert noted(fit, "bounds has no effect", "x1")


@pytest.mark.parametrize(
    ("options", "expected"),  # from lavaan 0.6.14 with mimic = "Mplus"
    [
        ({}, (5, 96.9132641, 0.1598837)),
        ({"estimator": "MLR"}, (5, 92.9636234, 0.1588947)),
        ({"estimator": "MLM"}, (5, 89.5285691, 0.1546616 * (300 / 301) ** 0.5)),  # it has N − 1
        ({"group": "school"}, (16, 134.2610381, 0.1606583)),
    ],
)
def test_mimic_mplus_gives_lavaans_figures(hs, options, expected):
    with warnings.catch_warnings(action="error"):
        fit = pumice.sem(MIMIC, hs, mimic="Mplus", **options)
    test, se = fit.test_statistics().iloc[-1], named(fit.parameter_estimates(), "se")["f=~x2"]
    np.testing.assert_allclose([test["df"], test["stat"], se], expected, 1e-4)
    assert "mimic='mplus' filled in meanstructure=True" in str(fit.summary())


def test_mimic_only_fills_in_defaults(hs, holes, cut, sets):
    given = {"group": "school", "group_equal": "none", "missing": "listwise"}
    assert_same_fit(pumice.cfa(ONE, holes, mimic="mplus", **given), pumice.cfa(ONE, holes, **given))
    fit = pumice.sem("x5 ~ x1", holes, mimic="mplus")
    assert_same_fit(fit, pumice.sem("x5 ~ x1", holes, fixed_x=True))
    assert noted(fit, "filled in", "fixed_x=True")
    given = {"group": "school", "ordered": True}
    equal = pumice.cfa(ONE, cut, group_equal=["loadings", "thresholds", "intercepts"], **given)
    assert_same_fit(pumice.cfa(ONE, cut, mimic="mplus", **given), equal)
    assert_same_fit(pumice.cfa(ONE, sets, mimic="mplus"), pumice.cfa(ONE, sets, meanstructure=True))
    eqs = pumice.sem(MIMIC, hs, likelihood="wishart", fixed_x=False)
    assert_same_fit(pumice.sem(MIMIC, hs, mimic="EQS"), eqs)
    assert not pumice.compare(MIMIC, holes, mimic="mplus").failures
    levels = pumice.invariance(ONE, hs, group="school", mimic="mplus")
    assert levels.table["df"].tolist() == [4, 7, 10, 14]


def test_wishart_goes_with_fiml_on_complete_data(hs):
    fit = pumice.cfa(ONE, hs, likelihood="wishart", missing="fiml")
    options = {"meanstructure": True, "information": "observed"}
    assert_same_fit(fit, pumice.cfa(ONE, hs, likelihood="wishart", **options))
    assert fit.fit_measures("chisq").item() == pytest.approx(11.759023)  # lavaan's


def test_a_study_takes_the_options():
    population, model = "f =~ 1*a + 0.8*b + 0.8*c; f ~~ 1*f", "f =~ a + k*b + l*c"
    methods = {
        "equal": {"constraints": "k == l", "bounds": "pos.var", "se": "robust"},
        "mplus": {"mimic": "mplus"},
        "eqs": {"mimic": "eqs"},
        "wishart": {"missing": "fiml", "likelihood": "wishart"},
    }
    run = {"n": 200, "replications": 2, "seed": 1}
    study = pumice.monte_carlo(population, model, methods=methods, **run)
    assert study.failures.empty
    assert set(study.parameters["true"].round(6)) == {0, 0.8, 1}
    with pytest.raises(pumice.OptionError, match="cannot set std_ov"):
        pumice.monte_carlo(population, model, std_ov=True, **run)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"parallel": "snow"}, "n_jobs"),
        ({"ncpus": 2}, "n_jobs"),
        ({"iseed": 1}, "Use seed"),
        ({"optim_method": "BFGS"}, "max_iter"),
        ({"optim.attempts": 1}, "rstarts"),
        ({"control": {"iter.max": 10}}, "max_iter"),
        ({"em_h1_iter_max": 10}, "max_iter"),
        ({"check_gradient": False}, "always run"),
        ({"start": "simple"}, "start values in the model"),
        ({"bounds": "wide"}, "lower"),
    ],
)
def test_lavaans_machinery_is_refused_with_its_counterpart(hs, options, words):
    with pytest.raises(pumice.OptionError, match=words):
        pumice.cfa(ONE, hs, **options)


def test_the_command_line_has_the_options(hs, tmp_path, capsys):
    hs.to_csv(path := tmp_path / "hs.csv", index=False)
    command = ["fit", "f =~ x1 + a*x2 + b*x3 + x4 - x5", str(path)]
    flags = "--std-ov --mimic Mplus --bounds pos.var --se robust --estimator default --rstarts 1"
    assert main([*command, *flags.split(), "--constraints", "a == b"]) == 0
    printed = capsys.readouterr().out
    for words in ("filled in", "std_ov standardized", "equality constraints"):
        assert words in printed
    assert main([*command, "--iseed", "1"]) == 2
    assert "Use --seed" in capsys.readouterr().err
