"""No option or statement of an ordinal model is ignored, or changed without a word."""

import itertools

import numpy as np
import pytest

import pumice
from pumice.options import _CHOICES
from support import assert_same_fit, named, noted

ONE = "f =~ u1 + u2 + u3 + u4"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"estimator": "MLR"}, "for continuous variables"),
        ({"missing": "fiml"}, "for continuous variables"),
        ({"missing": "pairwise", "auxiliary": "z"}, "auxiliary"),
        ({"se": "standard"}, "does not go with"),
        ({"test": "yuan.bentler"}, "for continuous variables"),
        ({"test": ["none", "scaled.shifted"]}, "cannot be combined"),
        ({"information": "observed"}, "does not apply"),
        ({"likelihood": "wishart"}, "does not apply"),
        ({"bootstrap": 10}, "se='bootstrap'"),
        ({"meanstructure": False}, "have thresholds"),
        ({"effect_coding": True}, "effect_coding='loadings'"),
        ({"conditional_x": True, "fixed_x": False}, "conditional_x alone"),
        ({"group": "region", "group_equal": "residuals"}, "parameterization='theta'"),
        ({"ordered": None, "estimator": "WLSMV"}, "the model has none"),
        ({"ordered": None, "parameterization": "theta"}, "the model has none"),
        ({"ordered": None, "conditional_x": True}, "the model has none"),
        ({"ordered": None, "missing": "pairwise"}, "the model has none"),
    ],
    ids=str,
)
def test_conflicts(likert, options, message):
    with pytest.raises(pumice.OptionError, match=message):
        pumice.cfa(ONE, likert, **{"ordered": True} | options)


@pytest.mark.parametrize(
    ("line", "options", "message"),
    [
        ("u1 | t5", {}, "u1 has 5 categories"),
        ("f | t1", {}, "not a factor"),
        ("u1 ~~ 1*u1", {}, "Use parameterization='theta'"),
        ("u1 ~~ a*u1; u2 ~~ a*u2", {}, "Use parameterization='theta'"),
        ("u1 ~~ a*u1; a > 0.6", {}, "Use parameterization='theta'"),
        ("u1 ~*~ 1*u1", {"parameterization": "theta"}, "Use parameterization='delta'"),
        ("u1 ~*~ -1*u1", {}, "positive value"),
        ("u1 ~*~ 0*u1", {}, "positive value"),
        ("u1 ~*~ u1", {"ordered": ["u2"]}, "Name u1 in ordered="),
        ("u1 | t1", {"ordered": False}, "ordered=False"),
    ],
    ids=str,
)
def test_statements_without_a_meaning(likert, line, options, message):
    with pytest.raises(pumice.PumiceError, match=message):
        pumice.cfa(f"{ONE}; {line}", likert, **{"ordered": True} | options)


@pytest.mark.parametrize(
    ("estimator", "test"),
    [
        ("WLSMV", "scaled.shifted"),
        ("WLSM", "satorra.bentler"),
        ("WLSMVS", "mean.var.adjusted"),
        ("ULSMV", "scaled.shifted"),
        ("ULSM", "satorra.bentler"),
    ],
)
def test_an_estimator_is_a_weight_and_a_test(likert, estimator, test):
    weight = "ULS" if estimator.startswith("U") else "DWLS"
    assert_same_fit(
        pumice.cfa(ONE, likert, ordered=True, estimator=estimator),
        pumice.cfa(ONE, likert, ordered=True, estimator=weight, test=test),
    )


@pytest.mark.parametrize("estimator", ["wlsmv", "dwls", "uls", "wls"])
def test_every_combination_gives_its_figures_or_is_refused(incomplete, estimator):
    fitted = 0
    for se, test in itertools.product(_CHOICES["se"], _CHOICES["test"]):
        options = {"estimator": estimator, "se": se, "test": test}
        options |= {"bootstrap": 3, "seed": 0} if se == "bootstrap" else {}
        try:
            fit = pumice.cfa(ONE, incomplete, ordered=True, **options)
        except pumice.OptionError:
            continue
        fitted += 1
        assert se == "none" or np.isfinite(fit.parameter_estimates().se).all(), options
        assert test == "none" or np.isfinite(fit.test_statistics().loc[test, "stat"]), options
    assert fitted >= 18


def test_an_uncorrected_statistic_has_no_p_value(likert):
    fit = pumice.cfa(ONE, likert, ordered=True, estimator="DWLS")
    assert np.isnan(fit.fit_measures()["pvalue"])
    assert noted(fit, "WLSMV")


def test_observed_omega_acts_on_continuous_outcomes_or_says_so(likert):
    data, items = likert.assign(y2=np.exp(likert.y2 / likert.y2.std())), ["u1", "u2", "u3", "u4"]
    usual, robust = (
        pumice.cfa(ONE + " + y2", data, ordered=items, omega_information=kind)
        for kind in (None, "observed")
    )
    assert noted(usual, "kurtosis of y2")
    squares = (data.y2 - data.y2.mean()) ** 2
    found = named(robust.parameter_estimates(), "se")["y2~~y2"]
    assert found == pytest.approx(squares.sem(), rel=0.1)
    assert noted(pumice.cfa(ONE, data, ordered=True, omega_information="observed"), "no effect")


def test_thresholds_out_of_order_are_inadmissible(likert):
    fit = pumice.cfa(ONE + "; u2 | 1*t1", likert, ordered=True)
    assert not fit.admissible
    assert noted(fit, "thresholds of u2", "out of order")


def test_a_scale_factor_stays_positive(likert):
    model = ONE + "; u2 ~*~ start(3)*u2; u2 | -1*t1"
    assert pumice.cfa(model, likert, ordered=True, rstarts=5, seed=1).coef()["u2~*~u2"] > 0


def test_thresholds_make_a_variable_ordinal(likert):
    assert_same_fit(
        pumice.cfa(ONE + "; u1 + u2 + u3 + u4 | t1", likert), pumice.cfa(ONE, likert, ordered=True)
    )


def test_an_ordinal_predictor_is_a_number_with_a_note(likert):
    assert noted(pumice.sem("b1 ~ u1", likert, ordered=["b1", "u1"]), "u1", "enters as a number")


@pytest.mark.parametrize(
    ("parameterization", "fixed", "derived"), [("delta", "~*~", "~~"), ("theta", "~~", "~*~")]
)
def test_parse(parameterization, fixed, derived):
    model = pumice.parse(ONE + "; u1 | a*t1 + 0.5*t2", parameterization=parameterization)
    lines = [line.split() for line in str(model).splitlines()]
    assert ["u1", "|", "t1", "a", "4"] in lines
    assert ["u1", "|", "t2", "0.5"] in lines
    assert ["u1", fixed, "u1", "1"] in lines
    assert ["u1", derived, "u1", "derived"] in lines
