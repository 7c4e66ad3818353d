"""A frame of any kind and its saved file give the same fit."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import polars as pl
import pytest

import pumice
from support import ITEMS, ONE, assert_same_fit, noted


@pytest.mark.parametrize(
    ("values", "groups", "rows", "note"),
    [
        (["a", "b", "a ", "b"], ["a", "b"], 300, "'a' = 'a '"),
        (["a", "b", "a", "N/A"], ["a", "b"], 225, "'N/A' was taken to mean missing"),
        (["1.1", "1.10", "1.2", "1.2"], ["1.1", "1.10", "1.2"], 300, None),
        (["01", "02", "01", "02"], ["01", "02"], 300, None),
        ([1.0, 2.0, 1.0, np.nan], [1, 2], 225, None),
        ([True, False, True, False], [True, False], 300, None),
    ],
)
@pytest.mark.parametrize("kind", [None, "category"])
def test_groups(hs, tmp_path, values, groups, rows, note, kind):
    data = hs.head(300).assign(g=pd.Series(values * 75, dtype=kind))
    data.to_csv(tmp_path / "data.csv", index=False)
    for source in (data, tmp_path / "data.csv"):
        fit = pumice.sem("x1 ~ x2", source, group="g")
        assert (list(fit.groups), fit.nobs) == (groups, rows)
        assert note is None or noted(fit, note)


def test_a_number_finds_its_label_with_a_leading_zero(hs):
    fit = pumice.sem(
        "x1 ~ x2", hs.assign(g="0" + hs.sex.astype(str)), group="g", group_label=[2, 1]
    )
    assert list(fit.groups) == ["02", "01"]


def test_a_number_and_its_text_are_one_cluster(hs):
    mixed = pd.Series([n if i % 2 else str(n) for i, n in enumerate(hs.agemo)], dtype=object)
    fit = pumice.cfa(ONE, hs.assign(agemo=mixed), cluster="agemo")
    assert_same_fit(fit, pumice.cfa(ONE, hs, cluster="agemo"))
    assert noted(fit, "'agemo'", "merged")


@pytest.mark.parametrize(
    ("convert", "codes"),
    [
        (lambda d: d.fillna(-99).astype(pd.SparseDtype(float, -99)), -99),
        (lambda d: pl.DataFrame(d.to_dict("list")).lazy(), None),
        (lambda d: d.astype(object).fillna("#N/A"), None),
    ],
)
def test_other_frames(holes, convert, codes):
    assert_same_fit(pumice.cfa(ONE, convert(holes[ITEMS]), na_values=codes), pumice.cfa(ONE, holes))


def test_codes_for_a_numbered_column(holes):
    data = holes[["x1", "x2"]].fillna({"x2": -99}).set_axis([0, 1], axis=1)
    fit = pumice.sem("`1` ~ `0`", data, na_values={"1": -99})
    np.testing.assert_allclose(fit.coef(), pumice.sem("x2 ~ x1", holes).coef())


def test_value_labels_point_to_read_data(hs):
    with pytest.raises(pumice.DataError, match=r"value labels.*read_data"):
        pumice.cfa(ONE, hs.assign(x1=hs.school.astype("category")))


@pytest.mark.parametrize(
    ("convert", "unit"),
    [
        (lambda n: pd.to_datetime(n, unit="D"), "days"),
        (lambda n: pd.to_timedelta(n, "s"), "seconds"),
    ],
)
def test_dates_and_durations_are_numbers(hs, convert, unit):
    fit = pumice.sem("x1 ~ agemo", hs.assign(agemo=convert(hs.agemo)), meanstructure=True)
    assert_same_fit(fit, pumice.sem("x1 ~ agemo", hs, meanstructure=True))
    assert noted(fit, "'agemo'", unit)


def test_threads_keep_their_notes_apart(hs, tmp_path):
    text = hs[["id", "x1", "x2"]].to_csv(index=False)
    (tmp_path / "0").write_text(text)
    (tmp_path / "1").write_text(text + "Mean,5,6\n")
    with ThreadPoolExecutor(2) as pool:
        fits = pool.map(lambda i: pumice.sem("x1 ~ x2", tmp_path / str(i % 2)), range(12))
        assert [len(fit.notes) for fit in fits] == [0, 1] * 6
