"""The other methods of a fit, with ordinal variables."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pumice

pytestmark = pytest.mark.filterwarnings("ignore::pumice.PumiceWarning")
MODEL, ORDERED = "f =~ u1 + a*u2 + b*t3 + b4 + y5; ab := a*b", ["u1", "u2", "t3", "b4"]
DESIGNS = {
    "delta": ("", {}),
    "theta, predictor": ("; f ~ x", {"parameterization": "theta"}),
    "groups": ("; f ~ x", {"group": "g", "group_equal": ["thresholds", "loadings"]}),
    "survey": ("", {"cluster": "cl", "sampling_weights": "w"}),
}


@pytest.fixture(scope="module", params=DESIGNS)
def fitting(request, items):
    extra, options = DESIGNS[request.param]
    data = items.assign(u1=items["u1"].mask(items.index % 7 == 0))
    return lambda more="": pumice.sem(MODEL + extra + more, data, ordered=ORDERED, **options)


def test_score_wald_and_difference_tests_agree(fitting):
    free = fitting("; u1 | c*t2; u2 | d*t2")
    tied = fitting("; u1 | c*t2; u2 | d*t2; c == d + 0.1")
    wald, score = free.wald_test("c == d + 0.1")["stat"], tied.score_test().iloc[-2]
    assert score["stat_robust"] == pytest.approx(wald, rel=0.05)
    assert np.isnan(score["pvalue"])
    for method in (None, "satorra.bentler.2001", "satorra.bentler.2010"):
        found = pumice.lr_test(free, tied, method=method)["chisq_diff"].iloc[1]
        assert found == pytest.approx(wald, rel=0.05)


def test_a_fit_survives_pickling_and_is_drawn(fitting):
    fit = fitting()
    summary = fit.summary(fit_measures=True, standardized=True, rsquare=True)
    copy = pickle.loads(pickle.dumps(fit))
    assert str(copy.summary(fit_measures=True, standardized=True, rsquare=True)) == str(summary)
    assert copy.modification_indices().equals(fit.modification_indices())
    for text in (summary.to_html(), summary.to_markdown(), summary.to_latex()):
        assert "Thresholds" in text
    dot = fit.diagram(standardized=True, intercepts=True).to_dot()
    assert "u1" in dot
    assert '"t1"' not in dot


def test_derived_results_agree_with_each_other(fitting):
    fit = fitting()
    table = fit.standardized_solution().query("group < 2").set_index(["lhs", "op", "rhs"])
    loading, left = table.loc["f", "=~", "u2"], table.loc["u2", "~~", "u2"]
    assert fit.rsquare().iloc[1] == pytest.approx(loading["est_std"] ** 2)
    assert left["se"] == pytest.approx(2 * loading["est_std"] * loading["se"])
    drawn = fit.monte_carlo_intervals(4000, seed=1, standardized=True)
    assert drawn["se"].item() == pytest.approx(table["se"].iloc[-1], rel=0.1)


def test_modification_indices_and_residuals_equal_lavaan(items):
    fit = pumice.cfa("f =~ u1 + u2 + t3 + b4; h =~ u5 + u6 + u7 + u8", items, ordered=True)
    assert_allclose(fit.modification_indices()["mi"].nlargest(3), [6.220, 2.601, 2.522], rtol=3e-3)
    assert_allclose(fit.residuals("cor")["cov"]["u1"][1:3], [-0.0283497, 0.0538529], atol=1e-6)


def test_a_standardized_residual_of_one_degree_of_freedom_is_the_test(items):
    fit = pumice.cfa("f =~ u1 + t2 + b3; u1 | a*t1; t2 | a*t1", items, ordered=True)
    z = fit.residuals("standardized")["th"].iloc[0]
    assert z**2 == pytest.approx(fit.fit_measures()["chisq_scaled"], rel=1e-4)


def test_a_fixed_threshold_can_be_added(items):
    fit = pumice.cfa("f =~ u1 + u2 + u3; u1 | 0.1*t2", items, ordered=True)
    found = fit.score_test(add="u1 | t2")["stat_robust"].iloc[0]
    assert found == pytest.approx(fit.fit_measures()["chisq_scaled"], rel=0.01)
    with pytest.raises(pumice.ModelError, match=r"no u1\|t9"):
        fit.score_test(add="u1 | t9")
    with pytest.raises(pumice.ModelError, match="other parameterization"):
        fit.score_test(add="u1 ~~ u1")


def test_what_needs_a_likelihood_is_refused(items):
    fit, narrow = (pumice.sem(MODEL + more, items, ordered=ORDERED) for more in ("", "; a == b"))
    for call, reason in [
        (fit.casewise_scores, "normal likelihood"),
        (fit.casewise_loglik, "normal likelihood"),
        (lambda: fit.parameter_estimates(fmi=True), "maximum likelihood"),
        (lambda: pumice.lr_test(fit, narrow, method="bollen.stine"), "for continuous variables"),
        (lambda: pumice.lr_test(fit, narrow, method="standard"), "is no χ²"),
    ]:
        with pytest.raises(pumice.OptionError, match=reason):
            call()


def test_the_bootstrap_names_the_category_that_its_draws_lack(items):
    data = items[:150].assign(u2=lambda d: d["u2"].mask(d.index < 2, 4))
    fit = pumice.cfa("f =~ u1 + u2 + u3", data, ordered=True, se="bootstrap", bootstrap=40, seed=1)
    failed = (fit.bootstrap_draws()["status"] == "failed").sum()
    assert f"In {failed} of them: No row is in category 5 of the 5 of u2. Merge" in " ".join(
        fit.notes
    )
    row = fit.parameter_estimates(boot_ci_type="bca").iloc[1]
    assert row["ci_lower"] < row["est"] < row["ci_upper"]
