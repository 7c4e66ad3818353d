"""Compressed files, and those of spreadsheets and statistical packages."""

import bz2
import gzip
import io
import lzma
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from pandas.testing import assert_frame_equal

from pumice import DataError, PumiceWarning, limits, read_data

pytestmark = pytest.mark.filterwarnings("error")

FILES = Path(__file__).parents[1] / "data" / "formats"
DATA = pd.DataFrame({"X": [1.5, np.nan, -2.25], "Y": [4.0, 5.0, 6.5]})
CSV = DATA.to_csv(index=False).encode()


def zipped(content, names=("data/export.csv", "__MACOSX/data/._export.csv")):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name in names:
            archive.writestr(name, content)
    return file.getvalue()


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped])
def test_compressed_files(read, pack):
    assert_frame_equal(read(pack(CSV)), DATA)
    assert read(pack((FILES / "pupils.ods").read_bytes())).shape == (3, 3)


def test_an_archive_of_several_files_lists_them(read):
    with pytest.raises(DataError, match=r"2 files \(a.csv, b.csv\)"):
        read(zipped(CSV, ["a.csv", "b.csv"]))


@pytest.mark.parametrize("pack", [gzip.compress, zipped])
def test_a_file_that_unpacks_past_the_memory_is_refused(read, monkeypatch, pack):
    monkeypatch.setattr(limits, "container_room", lambda _: [limits.Room(2**25, 2**30)])
    with pytest.raises(DataError, match="MiB or more of data"):
        read(pack(b"1" * 20_000_000))


@pytest.mark.parametrize("writer", ["write_por", "write_xport", "write_sav", "write_dta"])
def test_statistical_packages(tmp_path, writer):
    getattr(pyreadstat, writer)(DATA, str(tmp_path / "data"))
    assert_frame_equal(read_data(tmp_path / "data"), DATA)


def test_feather(tmp_path):
    DATA.to_feather(tmp_path / "data")
    assert_frame_equal(read_data(tmp_path / "data"), DATA)


@pytest.mark.parametrize("name", ["pupils.xls", "pupils.ods"])
def test_other_workbooks(name):
    assert read_data(FILES / name).fillna(0).to_dict("list") == {
        "town": ["Zürich", "São Paulo", "Bath"],
        "age": [13, 14, 12],
        "score": [-0.5, 1200.5, 0],
    }


@pytest.mark.parametrize(("name", "sheet"), [("pupils.rds", None), ("pupils.RData", "pupils")])
def test_r_data_frames(name, sheet):
    frame = read_data(FILES / name, sheet=sheet)
    assert frame.iloc[0].tolist() == ["Zürich", 13, -0.5, "low", 1, pd.Timestamp("2001-02-03")]
    assert frame.iloc[1].dropna().to_dict() == {"score": 1200.5}


def test_an_r_workspace_with_several_frames():
    with pytest.raises(DataError, match=r"pupils, other.*sheet="):
        read_data(FILES / "pupils.RData")
    tibble = read_data(FILES / "pupils.RData", sheet="other").fillna(0)
    assert tibble.to_dict("list") == {"id": [1, 2, 3], "z": [-1, 0, 1], "item": [1, 0, 2]}


@pytest.mark.parametrize(
    ("writer", "shown", "stored", "expected"),
    [
        ("write_sav", "DATE11", 86_400.0, pd.Timestamp("1582-10-15")),
        ("write_sav", "DATETIME20", 12_219_379_201.0, pd.Timestamp("1970-01-01 00:00:01")),
        ("write_sav", "TIME8", 90_000.0, 90_000),
        ("write_dta", "%td", 366.0, pd.Timestamp("1961-01-01")),
        ("write_dta", "%tc", 1500.0, pd.Timestamp("1960-01-01 00:00:01.5")),
        ("write_dta", "%ty", 2001.0, 2001),
        ("write_xport", "DATE9.", 366.0, pd.Timestamp("1961-01-01")),
        ("write_xport", "DATETIME20.", 60.0, pd.Timestamp("1960-01-01 00:01")),
    ],
)
def test_dates_and_durations(tmp_path, writer, shown, stored, expected):
    frame = pd.DataFrame({"t": [stored, np.nan], "x": 1.0})
    getattr(pyreadstat, writer)(frame, str(tmp_path / "data"), variable_format={"t": shown})
    first, second = read_data(tmp_path / "data").t
    assert first == expected and pd.isna(second)


def test_an_odd_date_keeps_the_stored_numbers(tmp_path):
    frame = pd.DataFrame({"born": [1e13, 1.3e10]})
    pyreadstat.write_sav(frame, str(tmp_path / "data"), variable_format={"born": "DATE11"})
    with pytest.warns(PumiceWarning, match="'born' has a date outside"):
        assert_frame_equal(read_data(tmp_path / "data"), frame)
