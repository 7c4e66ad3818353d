"""Data that break the textbook's assumptions. Changes of units are with the invariances."""

import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pytest
from wcwidth import wcswidth

import pumice
from support import ITEMS, ONE, THREE, TWO, assert_same_fit, named, noted, row_logliks


@pytest.mark.parametrize("name", ["hs", "holes"])
def test_blank_rows_change_nothing(request, name):
    usable = request.getfixturevalue(name).head(100)
    fit = pumice.cfa(TWO, usable.reindex(range(-700, 100)))
    pd.testing.assert_series_equal(fit.fit_measures(), pumice.cfa(TWO, usable).fit_measures())
    assert fit.nobs == 100 and noted(fit, "700 of 800 rows")


def test_rows_with_auxiliary_values_alone_are_kept(holes):
    holes.loc[:9, ITEMS] = np.nan
    fit = pumice.cfa(TWO, holes, auxiliary="ageyr")
    assert fit.nobs == 301
    assert ["with", "auxiliary", "values", "only", "10"] in map(
        str.split, str(fit.summary()).splitlines()
    )


@pytest.fixture
def apart(hs):
    hs.loc[hs.index % 2 == 0, "x2"] = hs.loc[hs.index % 2 == 1, "x5"] = np.nan
    return hs


@pytest.mark.parametrize("auxiliary", [[], ["x7"]])
def test_a_pair_never_observed_together(apart, auxiliary):
    tests = ["yuan.bentler", "browne.residual.nt"]
    fit = pumice.cfa(TWO, apart, auxiliary=auxiliary, se="sandwich", test=tests)
    assert fit.converged and noted(fit, "x2 and x5", "never observed together")
    assert fit.fit_measures("df").item() == 7 and np.isfinite(fit.test_statistics().stat).all()
    residuals = fit.residuals("cor.bentler")
    assert residuals["cov"].isna().sum().sum() == 2 and np.isnan(residuals["cov"].loc["x2", "x5"])
    terms = np.append(residuals["mean"], residuals["cov"].to_numpy()[np.triu_indices(6)])
    assert fit.fit_measures("srmr").item() == pytest.approx(np.sqrt(np.nanmean(terms**2)))
    assert np.isnan(fit.fit_measures("cfi_robust").item()) and noted(fit, "robust", "not available")


def test_that_pair_has_the_right_likelihood_and_no_covariance_of_its_own(apart):
    fit = pumice.cfa(TWO, apart, estimator="MLR")
    mean, cov = (fit.fitted()[part].to_numpy() for part in ("mean", "cov"))
    expected = row_logliks(apart[ITEMS[:6]], mean, cov).sum()
    assert fit.fit_measures("logl").item() == pytest.approx(expected)
    assert 0.8 < fit.fit_measures("chisq_scaling_factor").item() < 1.3
    assert noted(pumice.cfa(TWO + "x2 ~~ x5", apart), "not identified", "x2~~x5")
    with pytest.raises(pumice.DataError, match=r"x2 and x5 are never observed together.*fiml"):
        pumice.cfa(TWO, apart, missing="two.stage")


@pytest.mark.parametrize("options", [{"estimator": "MLR"}, {"missing": "two.stage"}], ids=str)
def test_an_auxiliary_never_observed_with_an_item(apart, options):
    fit = pumice.cfa(ONE, apart, auxiliary="x5", **options)
    assert fit.fit_measures("df").item() == 2 and np.isfinite(fit.test_statistics().stat).all()
    assert np.isfinite(fit.vcov()).all(axis=None)
    if "estimator" in options:
        assert np.isnan(named(fit.parameter_estimates(auxiliary=True))["x2~~x5"])


def test_a_planned_design_without_a_complete_row(hs):
    for form in range(3):
        hs.loc[hs.index % 3 == form, ITEMS[form::3]] = np.nan
    fit = pumice.cfa(THREE, hs, estimator="MLR")
    assert fit.converged and np.isfinite(fit.fit_measures(["chisq_scaled", "cfi", "srmr"])).all()


@pytest.mark.parametrize("seed", range(3))
def test_an_item_seen_in_twenty_rows(hs, seed):
    hs.loc[hs.sample(281, random_state=seed).index, "x5"] = np.nan
    fit = pumice.cfa(THREE, hs)
    assert fit.converged and np.isfinite(fit.fit_measures("chisq").item())


@pytest.mark.parametrize("seed", range(3))
def test_thirty_sparse_rows(hs, seed):
    data = hs[ITEMS[3:6] + ITEMS[:3]].sample(30, random_state=seed)
    data = data.mask(np.random.default_rng(seed).random(data.shape) < 0.4)
    fit = pumice.cfa("f =~ x4 + x5 + x6 + x1 + x2 + x3", data)
    assert fit.converged and np.isfinite(fit.vcov()).all(axis=None)
    assert np.isfinite(fit.fit_measures("chisq").item()) != noted(fit, "saturated model did not")


def test_estimates_stand_when_the_saturated_model_has_no_maximum(hs):
    hs.loc[6:, "x5"] = np.nan
    fit = pumice.cfa(THREE, hs, estimator="MLR")
    assert fit.converged and np.isfinite(fit.vcov()).all(axis=None)
    assert fit.fit_measures(["chisq", "chisq_scaled", "cfi", "rmsea", "srmr"]).isna().all()
    assert noted(fit, "estimates stand", "x5") and "NA" in str(fit.summary(fit_measures=True))


def test_a_variable_missing_in_one_group(hs):
    hs.loc[hs.school == "Pasteur", "x9"] = np.nan
    equal = ["loadings", "intercepts", "residuals"]
    fit = pumice.cfa(ONE, hs, group="school", group_equal=equal, estimator="MLR")
    assert noted(fit, "x9", "Pasteur") and fit.fit_measures("df").item() == 9 + 14 - 14
    assert np.isfinite(fit.fit_measures(["chisq_scaled", "cfi", "srmr"])).all()
    with pytest.raises(pumice.DataError, match="'x9' has no value in group 'Pasteur'"):
        pumice.cfa(ONE, hs, group="school")


def test_rows_without_a_group_are_counted(hs):
    hs.loc[:4, "school"] = [None, None, "NA", ".", " "]
    fit = pumice.cfa(ONE, hs, group="school")
    assert fit.nobs == 296 and noted(fit, "5 of 301", "no group value")
    assert list(fit.fitted()) == ["Pasteur", "Grant-White"]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda d: d.assign(x2=3.0), "constant value in 'x2'"),
        (lambda d: d.assign(x2=d.x2.head(1)), "single value in 'x2'"),
        (lambda d: d.assign(x2=np.nan), "no value at all in 'x2'"),
        (lambda d: d.assign(x2=d.x2.mask(d.id == 3, -np.inf)), "infinite.*'x2'"),
        (lambda d: d.rename(columns={"x4": "x2"}), "more than one column named x2"),
        (lambda d: d.head(4), r"4 variables \(x1, x2, x3, x9\) but only 4"),
        (lambda d: d.assign(x3=d.x1 - 2 * d.x2), "'x3' is a linear combination of x1, x2"),
        (lambda d: d.assign(x2=d.school), "'x2' is not numeric.*'Pasteur'.*dummies"),
        (lambda d: d.rename(columns={"x2": "X2"}), "'x2' is not in the data. Did you mean 'X2'"),
        (lambda d: d.to_numpy(), "must be a DataFrame"),
    ],
)
def test_unusable_columns(hs, change, words):
    with pytest.raises(pumice.DataError, match=words):
        pumice.cfa(ONE, change(hs))


@pytest.mark.parametrize(
    ("name", "words"),
    [("ageyrs", "Did you mean 'ageyr'"), ("f", "latent"), ("x1", "also in the model")],
)
def test_wrong_auxiliaries(hs, name, words):
    with pytest.raises(pumice.PumiceError, match=words):
        pumice.cfa(ONE, hs, auxiliary=name)


@pytest.mark.parametrize("options", [{"estimator": "MLR"}, {"missing": "two.stage"}], ids=str)
@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda d, _: d.x1 + d.x2 + d.x3, ["x1, x2, x3"]),
        (lambda _, whole: whole.x1 + whole.x2 + whole.x3, ["x1, x2, x3"]),
        (lambda d, _: 12 * d.ageyr + 3, ["ageyr"]),
        (lambda d, _: 7, ["constant"]),
    ],
)
def test_a_redundant_auxiliary_is_set_aside(hs, holes, make, words, options):
    fit = pumice.cfa(ONE, holes.assign(z=make(holes, hs)), auxiliary=["ageyr", "z"], **options)
    assert noted(fit, "'z'", "set aside", *words)
    assert_same_fit(fit, pumice.cfa(ONE, holes, auxiliary="ageyr", **options))


def test_nearly_collinear_auxiliaries_still_fit(holes):
    noise = np.random.default_rng(0).normal(size=len(holes))
    holes["twin"], holes["noise"] = holes.ageyr + 0.0148 * noise, noise
    assert holes.twin.corr(holes.ageyr) == pytest.approx(0.9999, abs=2e-5)
    fit = pumice.cfa(ONE, holes, auxiliary=["ageyr", "twin"], estimator="MLR")
    assert not fit.notes
    assert_same_fit(fit, pumice.cfa(ONE, holes, auxiliary=["ageyr", "noise"], estimator="MLR"))


@pytest.mark.parametrize("options", [{}, {"fixed_x": False}, {"auxiliary": "senior"}], ids=str)
def test_binary_variables_raise_no_alarm_under_mlr(holes, options):
    data = holes.assign(girl=holes.sex == 2, senior=(holes.ageyr > 13).astype(int))
    fit = pumice.sem(ONE + "; f ~ girl", data, estimator="MLR", **options)
    assert not fit.notes and np.isfinite(fit.fit_measures(["chisq_scaled", "cfi_robust"])).all()


@pytest.mark.parametrize(
    "convert",
    [
        lambda d: d.convert_dtypes(),
        lambda d: d.astype(str).mask(d.isna(), " "),
        lambda d: d.astype({"x1": "category", "x2": object, "x3": "string"}),
        lambda d: d.set_axis(pd.MultiIndex.from_arrays([d.x2, d.x2 * 0])),
        lambda d: pl.DataFrame({name: d[name].tolist() for name in d}).fill_nan(None),
        lambda d: {name: d[name].to_numpy() for name in d},
        lambda d: pd.concat(
            [d, pd.DataFrame([[np.inf, "a", {}]] * len(d), columns=[0, 0, 1])], axis=1
        ),
    ],
)
def test_other_forms_of_the_same_data(holes, convert):
    data = holes[ITEMS]
    assert_same_fit(pumice.cfa(ONE, data), pumice.cfa(ONE, convert(data)))


def test_big_endian_columns(holes):
    swapped = pd.DataFrame(holes[ITEMS].to_numpy().astype(">f8"), columns=ITEMS)
    assert_same_fit(pumice.sem("x2 ~ x1 + x3", holes), pumice.sem("x2 ~ x1 + x3", swapped))


def test_the_callers_data_are_never_changed_or_followed(holes):
    data = holes.fillna(-99)
    before = data.copy()
    fit = pumice.cfa(ONE, data, na_values=-99, sampling_weights="ageyr", auxiliary="school")
    pd.testing.assert_frame_equal(data, before)
    scores = fit.factor_scores()
    data.loc[:, "x1"] = 0.0
    pd.testing.assert_frame_equal(fit.factor_scores(), scores)


@pytest.mark.parametrize("kind", [object, "category"])
def test_a_categorical_auxiliary_becomes_dummies(holes, kind):
    holes["band"] = (
        pd.Series(np.array(list("abc"))[holes.agemo % 3]).mask(holes.id < 9).astype(kind)
    )
    dummies = {level: (holes.band == level).where(holes.band.notna()) for level in "ab"}
    fit = pumice.cfa(ONE, holes, auxiliary="band")
    assert noted(fit, "band[b], band[c]")
    assert_same_fit(fit, pumice.cfa(ONE, holes.assign(**dummies), auxiliary=["a", "b"]))


@pytest.mark.parametrize("code", [-99, 999])
def test_codes_left_in_as_data(holes, code):
    coded = holes.assign(x2=holes.x2.fillna(code))
    with pytest.warns(pumice.PumiceWarning, match=f"'x2' holds {code}.*na_values"):
        pumice.cfa(ONE, coded)
    assert_same_fit(pumice.cfa(ONE, coded, na_values=[code]), pumice.cfa(ONE, holes))


def test_an_honest_99_raises_no_alarm(hs):
    assert not pumice.cfa(ONE, hs.assign(x1=hs.x1 * 10 - hs.x1.max() * 10 + 99)).notes


def test_any_names_keep_the_summary_aligned(holes):
    names = {"x1": "身長と体重の合計得点", "x2": "gro\u0308ße", "x3": "a.b", "x9": "test score (%)"}
    fit = pumice.cfa(
        "因子 =~ 身長と体重の合計得点 + größe + λ*a.b + `test score (%)`",
        holes.rename(columns=names),
    )
    np.testing.assert_allclose(fit.coef(), pumice.cfa(ONE, holes).coef())
    lines = str(fit.summary()).partition("Variances:\n")[2].splitlines()
    assert len(lines) == 6 and len(set(map(wcswidth, lines))) == 1


def test_a_path_in_place_of_data(holes, tmp_path):
    holes.to_csv(tmp_path / "data.csv", sep=";", decimal=",", index=False)
    found = pumice.cfa(ONE, tmp_path / "data.csv").parameter_estimates()
    np.testing.assert_allclose(named(found), named(pumice.cfa(ONE, holes).parameter_estimates()))


def test_too_many_groups(hs):
    with pytest.raises(pumice.DataError, match=r"1,204 groups.*limit is 1,000.*cluster="):
        pumice.cfa(ONE, pd.concat([hs] * 4).assign(id=range(1204)), group="id")


@pytest.mark.skipif(sys.platform != "linux", reason="caps memory with setrlimit")
def test_too_large_an_analysis_is_refused_under_a_cap_on_memory_and_time():
    script = """
import resource, numpy, pandas, pumice
resource.setrlimit(resource.RLIMIT_AS, (2**32, 2**32))
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
data = pandas.DataFrame(numpy.random.default_rng(0).normal(size=(500, 200))).add_prefix("x")
try:
    pumice.cfa("f =~ " + " + ".join(data), data, estimator="MLM")
except pumice.DataError as error:
    print(error)
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert (
        "GiB of memory for 200 variables" in done.stdout and "limit here is 4.0 GiB" in done.stdout
    )


@pytest.mark.parametrize("levels", ["ab", "bca"])
def test_a_dropout_flag_is_set_aside(air, levels):
    kept = np.array(list(levels[:-1]))[air.Day % (len(levels) - 1)]
    air["flag"] = np.where(air.Ozone.isna(), levels[-1], kept)
    fit = pumice.sem("Ozone ~ Wind; auxiliary = flag", air)
    assert noted(fit, "flag", "no variation of its own", "'Ozone'", "set aside")
    assert named(fit.parameter_estimates(), "se")["Ozone~Wind"] < 1


def test_a_dropout_flag_in_the_model_is_noted(air):
    fit = pumice.sem("Ozone ~ Wind + flag", air.assign(flag=air.Ozone.isna()))
    assert noted(fit, "'flag' has no variation of its own in the rows that have 'Ozone'")
