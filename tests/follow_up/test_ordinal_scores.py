"""Factor scores and omega. The stored values are those of lavaan 0.6.14 and semTools."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

import pumice

TWO = "f =~ u1 + u2 + t3 + b4; h =~ u5 + u6 + u7 + u8"
MIXED, ORDERED = "f =~ u1 + u2 + y3 + b4; f ~ x", ["u1", "u2", "b4"]


@pytest.mark.parametrize("parameterization", ["delta", "theta"])
def test_omega_equals_semtools(items, parameterization):
    found = pumice.cfa(TWO, items, ordered=True, parameterization=parameterization).reliability()
    assert_allclose(found["omega"], [0.7417237, 0.8102106], atol=1e-6)
    assert_allclose(found["se"], [0.016953, 0.011598], atol=1e-6)  # the same in both


def test_scores_equal_lavaan(items):
    found = pumice.cfa(TWO, items, ordered=True).factor_scores()[1:3]
    assert_allclose(found, [[0.1450882, -0.0515893], [-0.9053202, 0.3765382]], atol=1e-5)
    found = pumice.sem(MIXED, items[:300], ordered=ORDERED).factor_scores()["f"][:3]
    assert_allclose(found, [0.0779855, 0.2575371, -1.3628446], atol=1e-5)


def test_scores_are_the_mode_and_curvature_of_the_posterior(items):
    equal = ["thresholds", "loadings"]
    fit = pumice.sem(MIXED, items, ordered=ORDERED, group="g", group_equal=equal)
    rows = items[-4:].astype({"u1": float, "u2": float})
    rows.iloc[0, rows.columns.get_indexer(["u1", "y3"])] = np.nan
    rows.iloc[1, rows.columns.get_indexer(["u1", "u2"])] = np.nan
    rows.iloc[2, rows.columns.get_loc("y3")] = 12
    table = fit.parameter_estimates().query("group == 2")
    est = dict(zip(table.lhs + table.op + table.rhs, table.est, strict=True))
    f, step = np.linspace(-5, 6, 11001, retstep=True)
    for (_, row), (score, se) in zip(
        rows.iterrows(), fit.factor_scores(rows, se=True).to_numpy(), strict=True
    ):
        log = norm.logpdf(f, est["f~1"] + est["f~x"] * row["x"], est["f~~f"] ** 0.5)
        for name, value in row[[*ORDERED, "y3"]].dropna().items():
            given = norm(est[f"{name}~1"] + est[f"f=~{name}"] * f, est[f"{name}~~{name}"] ** 0.5)
            if name == "y3":
                log += given.logpdf(value)
                continue
            cuts = [-np.inf, *(v for k, v in est.items() if k.startswith(f"{name}|")), np.inf]
            log += np.log((given.cdf(cuts[int(value) + 1]) - given.cdf(cuts[int(value)])) + 1e-300)
        top = log.argmax()
        assert score == pytest.approx(f[top], abs=step)
        assert se == pytest.approx(step / np.sqrt(-np.diff(log, 2)[top - 1]), rel=1e-3)


def test_new_rows_take_the_categories_of_the_fit(items):
    words = pd.Categorical.from_codes(items["u1"], ["never", "rarely", "often", "always"], True)
    data = items.assign(u1=words, u2=items["u2"] * 10 + 5)
    fit = pumice.cfa(TWO, data, ordered=True)
    expected = pumice.cfa(TWO, items, ordered=True).factor_scores()[:2]
    assert_allclose(fit.factor_scores(data[:2].astype({"u1": str})), expected, atol=1e-8)
    assert fit.factor_scores(items[:1].filter(regex=r"\d") * np.nan).isna().all(axis=None)
    with pytest.raises(pumice.DataError, match="'u2' has the value 7"):
        fit.factor_scores(data[:2].assign(u2=7))
    with pytest.raises(pumice.OptionError, match="no finite score"):
        fit.factor_scores(method="bartlett")


def test_scores_warn_of_a_residual_covariance_and_refuse_an_exact_item(items):
    with pytest.warns(pumice.PumiceWarning, match="u1.*u2 are related beyond"):
        pumice.cfa(f"{TWO}; u1 ~~ u2", items, ordered=True).factor_scores()
    fit = pumice.cfa("f =~ u1 + u2 + u3; h =~ u5; h ~~ 1*h", items, ordered=True)
    with pytest.raises(pumice.ModelError, match="u5 has no positive residual variance"):
        fit.factor_scores()


def test_omega_is_the_correlation_of_parallel_forms():
    random, n = np.random.default_rng(2), 40_000
    x, g = random.normal(2, 1, n), np.arange(n) % 2
    f = 0.6 * x + g + random.normal(size=n) * (1 + 0.5 * g)

    def form():
        y = f * np.array([[1], [0.7], [0.5], [1.2]]) + random.normal(size=(4, n))
        cut = {"u1": np.digitize(y[0], [0, 1, 3]), "u2": np.digitize(y[1], [1, 2])}
        return pd.DataFrame(cut | {"y3": y[2], "b4": (y[3] > 1) * 1})

    first, second = form(), form()
    equal = ["thresholds", "loadings", "intercepts"]
    fit = pumice.sem(MIXED, first.assign(x=x, g=g), ordered=ORDERED, group="g", group_equal=equal)
    truth = [first[g == k].sum(axis=1).corr(second[g == k].sum(axis=1)) for k in (0, 1)]
    assert_allclose(fit.reliability()["omega"], truth, atol=0.01)


def test_the_errors_of_omega_agree_with_the_bootstrap(items):
    model = "f =~ u1 + u2 + t3 + b4"
    drawn = pumice.cfa(model, items, ordered=True, se="bootstrap", bootstrap=150, seed=1)
    assert_allclose(
        drawn.reliability()["se"], pumice.cfa(model, items, ordered=True).reliability()["se"], 0.2
    )
