"""The forms that imputed data come in, and their faults."""

import numpy as np
import pandas as pd
import pytest

import pumice

pytestmark = pytest.mark.filterwarnings("ignore::pumice.PumiceWarning")

MODEL = "f =~ y1 + y2 + y3 + y4"


def test_a_stacked_frame_or_file_with_the_original_is_the_list(holed, sets, tmp_path):
    stacked = pd.concat([data.assign(imp=k) for k, data in enumerate([holed, *sets])])
    stacked.to_csv(tmp_path / "long.csv", index=False)
    expected = pumice.cfa(MODEL, sets).parameter_estimates()
    for data in (stacked, tmp_path / "long.csv"):
        fit = pumice.cfa(MODEL, data, imputation="imp")
        pd.testing.assert_frame_equal(fit.parameter_estimates(), expected, rtol=1e-6)
        assert fit.nobs == len(holed)
        assert any("numbered 0" in note for note in fit.notes)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda data: data[1:], "set 3 has 299 rows"),
        (lambda data: data.drop(columns="z"), r"differ in their columns \(z\)"),
        (lambda data: data.assign(y4=data.y4.mask(data.index == 7)), "missing values in y4"),
    ],
)
def test_sets_that_differ_or_have_holes_are_refused(sets, spoil, message):
    with pytest.raises(pumice.DataError, match=message):
        pumice.cfa(MODEL, [*sets[:2], spoil(sets[2])])


def test_one_set_is_refused(sets):
    with pytest.raises(pumice.DataError, match="at least two"):
        pumice.cfa(MODEL, sets[:1])


def test_groups_must_be_the_same_in_every_set(sets):
    grouped = [data.assign(g=np.roll(data.index % 2, k)) for k, data in enumerate(sets)]
    with pytest.raises(pumice.DataError, match="differ in 'g'"):
        pumice.cfa(MODEL, grouped, group="g")


def test_a_set_that_fails_is_counted_and_left_out(sets):
    names = ["y1", "y2", "y3", "y4"]
    runaway = pumice.simulate("y1 ~~ 0.4*y2 + 0.4*y3 + 0.4*y4", 300, empirical=True, seed=5)
    fit = pumice.cfa(MODEL, [data[names] for data in (*sets, runaway)])
    assert any("1 of 6 imputed sets gave no estimates" in note for note in fit.notes)
    expected = pumice.cfa(MODEL, sets).parameter_estimates()
    assert fit.parameter_estimates().est.to_numpy() == pytest.approx(expected.est, rel=1e-4)


def test_ordinal_sets_are_pooled_by_d2(sets):
    cut = [(data > 0.2).astype(int) + (data > -0.6) for data in sets]
    fit = pumice.cfa(MODEL, cut, ordered=True)
    each = [pumice.cfa(MODEL, data, ordered=True).parameter_estimates().est for data in cut]
    assert fit.parameter_estimates().est.to_numpy() == pytest.approx(np.mean(each, 0), abs=1e-5)
    assert any("D2" in note for note in fit.notes)
    with pytest.raises(pumice.OptionError, match="needs a likelihood"):
        pumice.cfa(MODEL, cut, ordered=True, pool="D4")


def test_copies_of_clustered_ordinal_data_give_their_own_fit(whole):
    data = (whole > 0).astype(int).assign(school=np.arange(len(whole)) // 5)
    model, options = "f =~ y1 + y2 + y3 + y4", {"ordered": True, "cluster": "school"}
    alone = pumice.cfa(model, data, **options)
    averaged = pumice.cfa(model, [data] * 2, pool="moments", **options)
    np.testing.assert_allclose(averaged.coef(), alone.coef(), atol=1e-6)
    np.testing.assert_allclose(averaged.test_statistics(), alone.test_statistics(), atol=1e-6)


def test_random_starts_are_reported(sets):
    fit = pumice.cfa("f =~ y1 + y2 + y3 + y4", sets, rstarts=2, seed=1)
    assert any("Of 2 random starts" in note for note in fit.notes)


def test_compare_fits_the_sets_by_ml_and_mlr(sets):
    found = pumice.compare("f =~ y1 + y2 + y3 + y4", sets)
    assert list(found.fits) == ["Imputed", "MLR"]
    assert "yuan.bentler.mplus" in found.fits["MLR"].test_statistics().index


@pytest.mark.parametrize("column", ["imputation", ".imp", "Imputation_"])
def test_stacked_sets_given_as_one_sample_get_a_warning(column):
    rows = pumice.datasets.load("airquality").dropna()
    stacked = pd.concat([rows.assign(**{column: number}) for number in (1, 2, 3)])
    with pytest.warns(pumice.PumiceWarning, match="seems to number 3 imputed sets"):
        pumice.sem("Ozone ~ Temp", stacked)
    assert not pumice.sem("Ozone ~ Temp", stacked[stacked[column] == 1]).notes
    assert not pumice.sem("Ozone ~ Temp", stacked, group=column).notes
