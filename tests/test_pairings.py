"""Every pair of features, through every method of a fit: a checked result, or a PumiceError."""

from contextlib import suppress
from functools import cache
from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np
import pytest

import pumice

ITEMS = [f"y{i}" for i in range(1, 7)]
POPULATION = """
level: 1
  f =~ 0.8*y1 + 0.8*y2 + 0.8*y3; g =~ 0.8*y4 + 0.8*y5 + 0.8*y6
  f ~~ 0.3*g + 0.4*z; o ~ 0.4*x + 0.3*f
level: 2
  b =~ 0.7*y1 + 0.7*y2 + 0.7*y3
"""
CONFIRMATORY, EXPLORATORY = (
    "f =~ y1 + y2 + y3; g =~ y4 + y5 + y6",
    'efa("e")*f + efa("e")*g =~ y1 - y6',
)
FEATURES = {
    "ordinal": {"ordered": ITEMS},
    "imputed": {"missing": "mi", "imputations": 5, "seed": 1},
    "exploratory": {},
    "two-level": {"cluster": "cluster"},
    "groups": {"group": "half"},
    "weights": {"sampling_weights": "weight"},
    "clusters": {"cluster": "cluster"},
    "auxiliaries": {"auxiliary": "z"},
    "bootstrap": {"se": "bootstrap", "bootstrap": 20, "seed": 1},
}
REFUSED = {
    *(frozenset(["two-level", other]) for other in ("ordinal", "imputed", "weights")),
    *(frozenset(["imputed", other]) for other in ("weights", "clusters", "bootstrap")),
}


@cache
def data(two_level, ordinal):
    random = np.random.default_rng(1)
    text = POPULATION if two_level else POPULATION.split("level: 2")[0].replace("level: 1", "")
    shape = {"clusters": 120} if two_level else {}
    rows = pumice.simulate(text, 600, standardized=True, empirical=True, seed=random, **shape)
    rows["cluster"], rows["half"] = 1 + rows.index // 5, 1 + rows.index // 300
    rows["weight"] = random.uniform(0.5, 1.5, 600)
    rows[ITEMS] = np.digitize(rows[ITEMS], [-0.6, 0.5]) if ordinal else rows[ITEMS]
    return rows.assign(y2=rows.y2.mask(random.random(600) < 0.15))


def fitted(pair):
    model = (EXPLORATORY if "exploratory" in pair else CONFIRMATORY) + "; o ~ a*x + f + g"
    if "two-level" in pair:
        model = f"level: 1; {model}; level: 2; b =~ y1 + y2 + y3"
    options = {"progress": False} | FEATURES[pair[0]] | FEATURES[pair[1]]
    options |= {"imputations": 5, "seed": 1} if pair == ("ordinal", "auxiliaries") else {}
    rows = data("two-level" in pair, "ordinal" in pair)
    return pumice.sem(model + "; twice := 2*a", rows, **options), rows


def first(found):
    """The part for the first group and level."""
    while isinstance(found, dict) and not {"cov", "lambda"} & found.keys():
        found = next(iter(found.values()))
    return found


def lower(frame):
    return frame[(frame.group <= 1) & (frame.get("level", 1) == 1)]


def near(found, expected, within=1e-6):
    return np.allclose(np.asarray(found, float), np.asarray(expected, float), 0, within)


def checks(fit, rows):
    """For each method, a function that says whether its result is right."""
    every = fit.parameter_estimates(standardized=True)
    table, a = lower(every), every[every.label == "a"].iloc[0]
    loadings = table.query("op == '=~' and std_all > 0.4")
    residual = table.query("lhs == 'o' and rhs == 'o'").iloc[0]
    test, shown = fit.test_statistics().iloc[0], f"{a.est:.2f}"
    level = "level: 1; " * ("level" in every)
    omega = 0.33 if len(table.query("op == '=~'")) == 12 else 0.8  # of six items, or of three

    def gaps():
        return first(fit.sample_statistics())["cov"] - first(fit.fitted())["cov"]

    def own(series, name):
        return series[[name in np.atleast_1d(key) for key in series.index]].iloc[0]

    def scores():
        found = fit.factor_scores(rows)
        return found[loadings.lhs.iloc[-1]].corr(rows[loadings.rhs.iloc[-1]].astype(float))

    return {
        "parameter_estimates": lambda: abs(a.est - 0.4) < 0.08 and 0.02 < a.se < 0.06,
        "standardized_solution": lambda: (
            near(fit.standardized_solution().est_std, every.std_all)
            and near(loadings.std_all, [0.8] * 6, 0.12)
        ),
        "summary": lambda: f"{a.se:.3f}" in str(fit.summary(fit_measures=True, rsquare=True)),
        "parameter_table": lambda: near(fit.parameter_table().est[: len(every)], every.est),
        "test_statistics": lambda: 0 <= test.stat < 2.5 * test.df,
        "fit_measures": lambda: fit.fit_measures()["cfi"] > 0.97,
        "coef": lambda: near(fit.coef()["a"], a.est),
        "vcov": lambda: near(fit.vcov(defined=True), 4 * a.se**2, 1e-4),
        "matrices": lambda: near(first(fit.matrices())["beta"].loc["o", "x"], a.est),
        "fitted": lambda: near(gaps(), 0, 0.2),
        "sample_statistics": lambda: near(gaps(), 0, 0.2),
        "residuals": lambda: near(first(fit.residuals())["cov"], gaps()),
        "coverage": lambda: near(first(fit.coverage()).loc["y1", "y2"], 0.85, 0.05),
        "rsquare": lambda: near(own(fit.rsquare(), "o"), 1 - residual.std_all),
        "icc": lambda: near(own(fit.icc(), "y1"), 0.5, 0.1),
        "reliability": lambda: near(fit.reliability().omega.iloc[0], omega, 0.1),
        "ave": lambda: not abs(fit.ave().iloc[0] - 0.64) > 0.1,
        "htmt": lambda: not abs(first(fit.htmt()).iloc[0, 1] - 0.3) > 0.15,
        "effects": lambda: near(
            fit.effects("x", "o").table[["est", "se"]].iloc[0], [a.est, a.se], 1e-3
        ),
        "wald_test": lambda: near(fit.wald_test("a == 0").stat / (a.est / a.se) ** 2, 1, 0.02),
        "score_test": lambda: 0 <= fit.score_test(add=level + "y1 ~~ y4").stat.iloc[0] < 10,
        "modification_indices": lambda: fit.modification_indices().mi.between(0, 16).all(),
        "update": lambda: near(fit.update().coef(), fit.coef()),
        "factor_scores": lambda: scores() > 0.7,
        "bootstrap_draws": lambda: near(fit.bootstrap_draws()["a"].std(), a.se),
        "bollen_stine_draws": lambda: len(fit.bollen_stine_draws()),
        "monte_carlo_intervals": lambda: near(
            fit.monte_carlo_intervals(2000, seed=1).se, 2 * a.se, 0.01
        ),
        "ingredients": lambda: np.isfinite(fit.ingredients()["delta"]).all(axis=None),
        "casewise_scores": lambda: near(fit.casewise_scores()["o~~o"].sum(), 0, 0.05),
        "casewise_loglik": lambda: near(fit.casewise_loglik().sum(), fit.fit_measures("logl")),
        "table": lambda: shown in str(fit.table("paths")),
        "methods": lambda: "600" in str(fit.methods()),
        "diagram": lambda: f"a = {shown}" in fit.diagram(indicators=False).to_dot(),
        "plot_bootstrap": lambda: fit.plot_bootstrap().patches,
        "plot_bollen_stine": lambda: fit.plot_bollen_stine().patches,
    }


@pytest.mark.parametrize("pair", [*combinations(FEATURES, 2)], ids="+".join)
def test_every_method(pair):
    if frozenset(pair) in REFUSED:
        with pytest.raises(pumice.OptionError):
            fitted(pair)
        return
    fit, rows = fitted(pair)
    methods = {
        name for name, member in vars(pumice.Fit).items() if callable(member) and name[0] != "_"
    }
    each, verdicts = checks(fit, rows), {}
    assert each.keys() == methods
    for name, check in each.items():
        with suppress(pumice.PumiceError):
            verdicts[name] = bool(check())
    plt.close("all")
    assert [name for name, right in verdicts.items() if not right] == []
    assert len(verdicts) >= 22
