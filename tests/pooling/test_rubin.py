"""Given sets against the published formulas, applied to an ordinary fit of each set."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pumice

pytestmark = pytest.mark.filterwarnings("ignore::pumice.PumiceWarning")

MODEL = "f =~ y1 + a*y2 + b*y3 + y4; f ~ c*x; ac := a*c"
FULLER = MODEL + "; y1 ~~ y2; y3 ~~ y4"
M = 5


@pytest.fixture(scope="module")
def each(sets):
    return [pumice.sem(MODEL, data) for data in sets]


def statistic(model, data):
    return pumice.sem(model, data).fit_measures()["chisq"]


def d4(statistics, stacked, k):
    increase = max((M + 1) / (k * (M - 1)) * (np.mean(statistics) - stacked), 0)
    f = stacked / (k * (1 + increase))
    return f * k, stats.f.sf(f, k, k * (M - 1) * (1 + 1 / increase) ** 2)


def test_estimates_errors_and_degrees_of_freedom(sets, each):
    found = pumice.sem(MODEL, sets).parameter_estimates(fmi=True).query("se > 0 and op != ':='")
    tables = [fit.parameter_estimates().loc[found.index] for fit in each]
    est, se = (np.array([table[name] for table in tables]) for name in ("est", "se"))
    between = (1 + 1 / M) * est.var(axis=0, ddof=1)
    total, complete = (se**2).mean(axis=0) + between, 300 - len(found)
    share = between / total
    df = 1 / (share**2 / (M - 1) + (complete + 3) / (complete + 1) / complete / (1 - share))
    assert found.est.to_numpy() == pytest.approx(est.mean(axis=0), rel=1e-5)
    assert found.se.to_numpy() == pytest.approx(np.sqrt(total), rel=1e-5)
    assert found.df.to_numpy() == pytest.approx(df, rel=1e-3)
    assert found.pvalue.to_numpy() == pytest.approx(2 * stats.t.sf(abs(found.z), df), abs=1e-5)
    assert found.fmi.to_numpy() == pytest.approx(share + 2 * (1 - share) / (df + 3), abs=1e-4)


def test_d2(sets, each):
    chi = np.array([fit.fit_measures()["chisq"] for fit in each])
    increase = (1 + 1 / M) * np.sqrt(chi).var(ddof=1)
    f = (chi.mean() / 5 - increase * (M + 1) / (M - 1)) / (1 + increase)
    pvalue = stats.f.sf(f, 5, 5 ** (-3 / M) * (M - 1) * (1 + 1 / increase) ** 2)
    found = pumice.sem(MODEL, sets, pool="D2").fit_measures()
    assert [found.chisq, found.pvalue] == pytest.approx([5 * f, pvalue], rel=1e-5)


def test_d3(sets, each):
    fit = pumice.sem(MODEL, sets, pool="D3", meanstructure=True)
    implied = fit.fitted()
    names = list(implied["cov"].columns)
    rows = [data[names] for data in sets]
    mean, cov = np.mean([r.mean() for r in rows], 0), np.mean([r.cov(ddof=0) for r in rows], 0)
    saturated = stats.multivariate_normal(mean, cov)
    model = stats.multivariate_normal(implied["mean"][names], implied["cov"])
    ratio = np.mean([2 * (saturated.logpdf(r) - model.logpdf(r)).sum() for r in rows])
    average = np.mean([one.fit_measures()["chisq"] for one in each])
    increase = (M + 1) / (5 * (M - 1)) * (average - ratio)
    assert fit.fit_measures()["chisq"] == pytest.approx(ratio / (1 + increase), rel=1e-4)


def test_d4_of_a_model_and_of_a_difference(sets):
    narrow, wide = ([statistic(model, data) for data in sets] for model in (MODEL, FULLER))
    stacked = [statistic(model, pd.concat(sets)) / M for model in (MODEL, FULLER)]
    fit = pumice.sem(MODEL, sets)
    found = fit.fit_measures()
    assert [found.chisq, found.pvalue] == pytest.approx(d4(narrow, stacked[0], 5), rel=1e-4)
    row = pumice.lr_test(fit, pumice.sem(FULLER, sets)).iloc[1]
    expected = d4(np.subtract(narrow, wide), stacked[0] - stacked[1], 2)
    assert [row.chisq_diff, row.pvalue] == pytest.approx(expected, rel=1e-4)


def test_a_wald_test_of_one_parameter_is_its_z(sets):
    fit = pumice.sem(MODEL, sets)
    z = fit.parameter_estimates().query("label == 'c'").z.item()
    assert fit.wald_test("c == 0").stat == pytest.approx(z**2)


@pytest.mark.parametrize("pool", ["D2", "D3", "D4", "moments"])
def test_copies_of_complete_data_give_its_fit(whole, pool):
    fit, plain = pumice.sem(MODEL, [whole] * 3, pool=pool), pumice.sem(MODEL, whole)
    found, expected = (each.standardized_solution() for each in (fit, plain))
    expected = expected.set_index(["lhs", "op", "rhs"]).est_std
    found = found.set_index(["lhs", "op", "rhs"]).est_std[expected.index]
    assert found.to_numpy() == pytest.approx(expected, abs=1e-5)
    assert fit.fit_measures()["chisq"] == pytest.approx(plain.fit_measures()["chisq"], rel=1e-5)


@pytest.mark.parametrize("pool", ["D2", "D3", "D4", "moments"])
def test_units_and_the_order_of_sets_do_not_matter(sets, pool):
    other = [data.assign(y2=1000 * data.y2 + 5e4) for data in reversed(sets)]
    first, second = (pumice.sem(MODEL, given, pool=pool) for given in (sets, other))
    assert second.fit_measures()["chisq"] == pytest.approx(first.fit_measures()["chisq"], rel=1e-5)
    z = [fit.parameter_estimates().query("op != '~1'").z.to_numpy() for fit in (first, second)]
    assert z[1] == pytest.approx(z[0], rel=1e-4, nan_ok=True)


def test_a_factor_keeps_its_sign_when_its_first_loading_changes_sign(sets):
    random = np.random.default_rng(4)
    weak = [data.assign(y0=random.normal(size=len(data))) for data in sets]
    model = "f =~ y0 + y1 + y2 + y3 + y4"
    alone = np.array([pumice.cfa(model, d, std_lv=True).parameter_estimates().est[1] for d in weak])
    assert alone.min() < 0 < alone.max()
    pooled = pumice.cfa(model, weak, std_lv=True).parameter_estimates().est[1]
    assert abs(pooled) == pytest.approx(abs(alone).mean(), rel=1e-5)
