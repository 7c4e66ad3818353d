"""Awkward ordinal data get the right result, or a message with the variable and the remedy."""

import numpy as np
import pandas as pd
import pytest

import pumice
from support import assert_same_fit, noted

ONE = "f =~ u1 + u2 + u3 + u4"
TWO = ONE + "; g =~ u5 + u6 + u7 + u8"
BINARY = "f =~ b1 + b2 + b3 + b4"
WORDS = ["never", "rarely", "at times", "often", "always"]


def fit(data, model=ONE, **options):
    return pumice.sem(model, data, **{"ordered": True} | options)


def words(codes):
    return codes.map(dict(enumerate(WORDS, 1)))


def ordered(values, categories):
    return pd.Categorical(values, categories, ordered=True)


CODINGS = {
    "from anywhere": lambda u: u - 3,
    "with gaps": lambda u: u**2 / 2,
    "nullable": lambda u: u.astype("Int64"),
    "as text": lambda u: (u + 7).map("{:.0f}".format).where(u.notna(), " "),
    "words": lambda u: ordered(words(u), WORDS),
    "unused words": lambda u: ordered(words(u), ["none", *WORDS[:2], "other", *WORDS[2:]]),
    "descending": lambda u: ordered(-u, [-1, -2, -3, -4, -5]),
    "unordered dtype": lambda u: pd.Categorical(u, [3, 1, 2, 5, 4]),
    "intervals": lambda u: pd.cut(u * 4, [0, 5, 9, 13, 17, 21]),
}


@pytest.mark.parametrize("coding", CODINGS)
def test_only_the_order_of_the_codes_matters(likert, coding):
    data = likert.assign(u1=likert.u1.mask(likert.index < 50))
    assert_same_fit(fit(data), fit(data.assign(u1=CODINGS[coding](data.u1))))


@pytest.mark.parametrize(
    ("change", "model", "options", "message"),
    [
        (lambda d: words(d.u1), ONE, {}, "'u1' holds text that has no order.*ordered=True"),
        (lambda d: 3, ONE, {}, "constant value in 'u1'.*Remove"),
        (lambda d: d.y1, ONE, {}, "'u1' has 561 categories.*ordered="),
        (lambda d: d.u1.replace(5, np.inf), ONE, {}, "infinite.*'u1'"),
        (
            lambda d: d.u1.mask(d.region == "north", d.u1.clip(2)),
            ONE,
            {"group": "region"},
            "'u1' has no row in its category 1 in group 'north'.*Merge",
        ),
        (
            lambda d: d.u1.mask(d.region == "north"),
            ONE,
            {"group": "region"},
            "'u1' has no value in group 'north'",
        ),
        (lambda d: d.x1 > 0, "u1 ~ x1 + x2", {}, "x1 separate.*u1.*Remove"),
        (lambda d: np.maximum(d.b1, d.x2), "u1 ~ x1 + x2", {}, "x2 separate.*u1.*Remove"),
    ],
    ids=["text", "one", "hundreds", "infinite", "absent", "unasked", "separated", "partly"],
)
def test_refusals(likert, change, model, options, message):
    with pytest.raises(pumice.DataError, match=message):
        fit(likert.assign(u1=change), model, **options)


def test_a_category_that_listwise_deletion_removes(likert):
    with pytest.raises(pumice.DataError, match=r"'u1'.*category 5 after listwise deletion"):
        fit(likert.assign(u2=likert.u2.mask(likert.u1 == 5)), missing="listwise")


def test_dozens_of_categories_are_fitted_with_a_note(likert):
    fine = fit(likert.assign(y1=pd.qcut(likert.y1, 30, labels=False)), ONE + " + y1")
    continuous = fit(likert, ONE + " + y1", ordered=["u1", "u2", "u3", "u4"])
    assert noted(fine, "y1", "over 12 categories")
    assert fine.rsquare()["y1"] == pytest.approx(continuous.rsquare()["y1"], abs=0.02)


def test_a_code_for_missing_is_noted(likert):
    assert noted(fit(likert.assign(u1=likert.u1.mask(likert.index < 30, -99))), "u1", "-99")


@pytest.mark.parametrize("estimator", ["WLSMV", "WLS"])
def test_a_draw_without_a_category_has_failed(likert, estimator):
    data = likert.assign(u1=likert.u1.mask(likert.index < 2, 6))
    found = fit(data, estimator=estimator, se="bootstrap", bootstrap=30, seed=1)
    failed = (found.bootstrap_draws().status == "failed").sum()
    assert 0 < failed < 12
    assert noted(found, f"{failed} of 30", "failed")
    assert noted(found, "u1", "Merge")
    assert np.isfinite(found.parameter_estimates().se).all()


def test_an_empty_cell(likert):
    found = fit(likert.eval("b2 = b1 * b2"), BINARY)
    assert found.converged
    assert noted(found, "b1 with b2", "empty cell")


@pytest.mark.parametrize("sign", [1, -1])
def test_a_correlation_of_one(likert, sign):
    assert noted(fit(likert.assign(u2=sign * likert.u1)), "u1 with u2", "±1", "Remove")


def test_correlations_that_are_not_positive_definite(likert):
    found = fit(likert[:12], TWO)
    assert noted(found, "u2", "not positive definite", "merge")
    assert np.isnan(found.fit_measures()["rmsea_robust"])


@pytest.mark.parametrize("estimator", ["WLSMV", "ULSMV", "WLS"])
def test_a_pair_that_is_never_observed(likert, estimator):
    half = likert.index % 2 == 0
    data = likert.assign(u1=likert.u1.mask(half), u2=likert.u2.mask(~half))
    found = fit(data, estimator=estimator)
    assert noted(found, "u1 and u2", "never observed together")
    # The pair counts no more than if it had a parameter of its own.
    assert found.fit_measures()["df"] == fit(likert, ONE + "; u1 ~~ u2").fit_measures()["df"]
    assert found.coef()["f=~u2"] == pytest.approx(fit(likert).coef()["f=~u2"], abs=0.15)
    assert not fit(data, ONE + "; u1 ~~ u2", estimator=estimator).identified


def test_more_statistics_than_rows(likert):
    assert np.isfinite(fit(likert[:40], TWO).fit_measures()["pvalue_scaled"])
    with pytest.raises(pumice.DataError, match=r"53 moments.*40 rows.*WLSMV"):
        fit(likert[:40], TWO, estimator="WLS")


def test_rows_without_a_predictor_are_counted(likert):
    data = likert.assign(x1=likert.x1.mask(likert.index < 30))
    assert noted(fit(data, ONE + "; f ~ x1", missing="pairwise"), "30 of 900", "predictor")


@pytest.mark.filterwarnings("error")
def test_a_continuous_fit_of_few_values_points_to_ordered(likert):
    assert noted(pumice.cfa(BINARY, likert), "b1", "ordered=")
    assert not pumice.cfa("f =~ y1 + y2 + y3", likert).notes
