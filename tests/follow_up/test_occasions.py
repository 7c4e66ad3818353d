"""The stored values are lavaan 0.6.14's, for the models that semTools' measEq.syntax writes."""

import pytest
from numpy.testing import assert_allclose

import pumice

pytestmark = pytest.mark.filterwarnings("ignore::pumice.PumiceWarning")


def model(kind, times=2):
    lines = (f"f{t} =~ " + " + ".join(f"{kind}{i}{t}" for i in "abcd") for t in range(1, times + 1))
    return "\n".join(lines)


def ladder(data, kind, times=2, **options):
    occasions = {"f": [f"f{t}" for t in range(1, times + 1)]}
    return pumice.invariance(
        model(kind, times), data, occasions=occasions, ordered=kind != "y", **options
    )


@pytest.mark.parametrize(
    ("kind", "times", "options", "df", "chisq"),
    [
        ("y", 3, {}, [39, 45, 51, 59], [29.72508, 37.87613, 106.5901, 116.1668]),
        (
            "y",
            3,
            {"effect_coding": True},
            [39, 45, 51, 59],
            [29.72508, 37.87613, 106.5901, 116.1668],
        ),
        (
            "y",
            2,
            {"group": "g", "std_lv": True},
            [30, 39, 48, 60],
            [37.90062, 47.22393, 51.62868, 62.69295],
        ),
        ("u", 3, {}, [39, 47, 53, 59, 67], [20.10866, 21.80858, 27.74695, 69.64963, 76.53148]),
        (
            "u",
            2,
            {"group": "g"},
            [30, 42, 51, 60, 72],
            [21.15129, 23.50213, 28.7458, 37.38539, 48.96884],
        ),
        (
            "u",
            2,
            {"parameterization": "delta"},
            [15, 19, 22, 25],
            [7.81337, 8.13482, 9.41105, 11.78858],
        ),
        ("b", 2, {}, [15, 17, 21], [12.42765, 12.66743, 16.25148]),
        ("b", 2, {"std_lv": True}, [15, 17, 21], [12.42765, 12.66743, 16.25148]),
    ],
    ids=str,
)
def test_levels_equal_semtools(waves, kind, times, options, df, chisq):
    table = ladder(waves, kind, times, **options).table
    assert table["df"].tolist() == df
    assert_allclose(table["chisq"], chisq, atol=2e-4)


@pytest.mark.parametrize("kind", "yu")
def test_the_shifted_intercept_is_found_and_freed(waves, kind):
    levels = ["metric", "scalar"]
    result = ladder(waves, kind, 3, levels=levels)
    tests = result.score_tests()
    worst = tests[tests["op"] == "~1"].iloc[0]
    assert (worst["lhs"], worst["epc"]) == (f"{kind}c3", pytest.approx(0.37, abs=0.06))
    assert f"{kind}c3 ~1" in str(result)
    partial = ladder(waves, kind, 3, levels=levels, long_partial=f"{kind}c3 ~ 1")
    test = pumice.lr_test(*(list(each.fits.values())[-1] for each in (result, partial)))
    assert test["df_diff"].iloc[1] == 1
    assert worst["stat"] == pytest.approx(test["chisq_diff"].iloc[1], rel=0.2)
    assert "Constraints that fail" not in str(partial)


def test_score_tests_of_groups_are_the_fits_own_and_cover_the_marker(holes):
    text, options = "f =~ x1 + x2 + x3 + x9", {"group": "school", "estimator": "MLR"}
    result = pumice.invariance(text, holes, levels=["configural", "metric"], **options)
    mine = result.score_tests().set_index("rhs")["stat"]
    assert_allclose(mine[["x2", "x3", "x9"]], result.fits["metric"].score_test()["stat_robust"][:3])
    other = pumice.cfa(text, holes, std_lv=True, group_equal="loadings", **options)
    assert_allclose(mine[["x1", "x2", "x3", "x9"]], other.score_test()["stat_robust"][:4], 1e-3)


def test_a_partial_group_is_free_on_every_occasion(waves):
    table = ladder(waves, "y", group="g", group_partial="yb1 ~ 1").table
    assert table["df"].tolist() == [30, 39, 47, 59]


def test_items_can_be_listed_and_labels_are_kept(waves):
    text = "f1 =~ ya1 + p*yb1 + yc1 + yd1; f2 =~ ya2 + yd2 + yc2 + q*yb2; gap := p - q"
    items = {"f": ["f1", "f2"], "b": ["yb1", "yb2"], "d": ["yd1", "yd2"]}
    result = pumice.invariance(text, waves, occasions=items)
    assert_allclose(result.table["chisq"], ladder(waves, "y").table["chisq"], atol=1e-5)


@pytest.mark.parametrize(
    ("text", "scaling", "options"),
    [
        (
            "f =~ y1 + y2 + c(a, b)*y3 + y4; f ~ x + w + x:w; d := a - b + .p2.; auxiliary = y5",
            {"std_lv": True},
            {},
        ),
        (
            "f =~ y1 + y2 + y3; y1 ~~ lower(1.5)*y1",
            {"effect_coding": True, "group_partial": "y2 ~~ y2"},
            {},
        ),
        (
            "f =~ u1 + b2 + t3 + y4",
            {},
            {"ordered": ["u1", "b2", "t3"], "parameterization": "theta"},
        ),
    ],
)
def test_each_levels_text_gives_its_fit(items, text, scaling, options):
    result = pumice.invariance(text, items, group="g", **scaling, **options)
    for level, fit in result.fits.items():
        again = pumice.cfa(result.syntax[level], items, group="g", **options)
        assert_allclose(again.test_statistics(), fit.test_statistics(), atol=1e-4)
        assert_allclose(*(sorted(f.parameter_estimates()["est"]) for f in (fit, again)), atol=1e-3)


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (model("y"), {"occasions": ["f1", "f2"]}, "dict of lists"),
        (model("y"), {"occasions": {"f": ["f1", "f3"]}}, "no factor or indicator"),
        (model("y") + " + ya3", {}, "cannot be matched"),
        (model("y"), {"long_partial": "f2 =~ ya2"}, "marker"),
        (model("y"), {"long_partial": "f2 ~~ f2"}, "no level holds equal"),
        (model("y"), {"group_partial": "yb2 ~ 1"}, "use long_partial"),
        (model("y"), {"occasions": {"f": ["f1", "f2"], "a": ["ya1", "yb2"]}}, "is a marker"),
        (model("u").replace("ud2", "bd2"), {"ordered": True}, "same categories"),
    ],
)
def test_refusals(waves, text, options, words):
    with pytest.raises(pumice.PumiceError, match=words):
        pumice.invariance(text, waves, **{"occasions": {"f": ["f1", "f2"]}} | options)
