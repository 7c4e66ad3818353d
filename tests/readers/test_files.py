import gzip
import sys
import unicodedata

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from pandas.testing import assert_frame_equal

from pumice import datasets
from pumice.errors import DataError, OptionError, PumiceWarning
from pumice.readers.codes import blank_codes
from pumice.readers.encoding import decode_text
from pumice.readers.files import read_data

pytestmark = pytest.mark.filterwarnings("error")

NAN = np.nan
HEADER = "town,age,größe,score\n"
BODY = "Zürich,13,3.25,-0.5\nSão Paulo,14,,1200.5\nBath,12,4.5,\n"
CLEAN = HEADER + BODY
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
EXPECTED = pd.DataFrame(
    {
        "town": ["Zürich", "São Paulo", "Bath"],
        "age": [13, 14, 12],
        "größe": [3.25, NAN, 4.5],
        "score": [-0.5, 1200.5, NAN],
    }
)
LONG = "a,b,c\n" + "1,2,3\n" * 500


def assert_same(frame, expected=EXPECTED):
    assert_frame_equal(frame, expected, check_dtype=False, check_column_type=False)
    assert [d.kind in "if" for d in frame.dtypes] == [d.kind in "if" for d in expected.dtypes]


SAME_AS_CLEAN = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "decomposed accents": unicodedata.normalize("NFD", CLEAN),
    "crlf": CLEAN.replace("\n", "\r\n") + "\x1a",
    "cr": CLEAN.replace("\n", "\r"),
    "bars": CLEAN.replace(",", "|"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": SEMICOLONS,
    "thousands points": SEMICOLONS.replace("1200", "1.200"),
    "thousands spaces": SEMICOLONS.replace("1200", "1\u00a0200"),
    "thousands commas": CLEAN.replace("1200.5", '"1,200.5"'),
    "typographic minus": CLEAN.replace("-", "−"),
    "full-width digits": CLEAN.replace("3.25", "３．２５"),
    "excel hint": "sep=;\n" + SEMICOLONS,
    "title": "Pupils, wave 1\n\n" + CLEAN,
    "padded title": "Pupils,,,\nRows,3,,\n,,,\n" + CLEAN,
    "blank lines": "\n" + CLEAN.replace("\n", "\n  \n\n"),
    "empty rows at the end": CLEAN + ",,,\n,,,\n",
    "padded cells": CLEAN.replace(",", " , "),
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "trailing delimiters in the body": HEADER + BODY.replace("\n", ",\n"),
    "a trailing delimiter in the header": HEADER.replace("\n", ",\n") + BODY,
    "a trailing delimiter in one row": CLEAN.replace("1200.5", "1200.5,"),
    "spaces": 'town age größe score\n Zürich 13  3.25 -.5\n"São Paulo" 14 . 1200.5\nBath 12 4.5 *',
    **{mark: CLEAN.replace(",,", f", {mark} ,") for mark in ["NA", ".", "n/a", "#NULL!"]},
}


@pytest.mark.parametrize("variant", SAME_AS_CLEAN)
def test_reads_as_the_clean_file(read, variant):
    assert_same(read(SAME_AS_CLEAN[variant]))


WITH_A_WARNING = {
    "Windows-1252": CLEAN.encode("cp1252"),
    "Line 2 .years, cm.": HEADER + ",years,cm,\n" + BODY,
    "names come from line 2": "Pupil,Pupil,Test,Test\n" + CLEAN,
    "names come from line 1": HEADER + "Where?,How old?,How tall?,Score?\na,b,c,d\n" + BODY,
    "labelled 'Total'": CLEAN + "Total,39,7.75,1200\n",
    "decimal comma": HEADER + 'Zürich,13,"3,25","-0,5"\nSão Paulo,14,,"1200,5"\nBath,12,"4,5",\n',
}


@pytest.mark.parametrize("message", WITH_A_WARNING)
def test_a_guess_is_announced(read, message):
    with pytest.warns(PumiceWarning, match=message):
        assert_same(read(WITH_A_WARNING[message]))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (HEADER, "no rows"),
        ("1 2 3\n4 5 6\n", "no header.*names="),
        ("Ann,2,3\nBob,5,6\n", "no header.*names="),
        ("a;b\n1,234;2\n3,456;4\n", "'1,234'.*decimal="),
        ("a;b\n1.234;2\n3.456;4\n", "'1.234'.*decimal="),
        ("a;b\n1.5;2,5\n3.5;4,5\n", "both decimal points.*decimal="),
        ("a,b\n1,5,2,5\n3,5,4,5\n", "Line 2 has 4 cells.*2 column names"),
        ("a,b,c\n1,2,3\n4,5\n7,8,9\n", "Line 3 has 2 cells"),
        (LONG + "1,2", "Line 502 has 2 cells"),
        (LONG + "1,2,3,4\n1,2\n", "Line 502 has 4 cells"),
        (LONG.replace(",", " ") + "1 2\n", "Line 502 has 2 cells"),
        (LONG + '1,"2,3\n4,"5,6\n', "quotation mark"),
        (LONG + '1,2,"3', "quotation mark"),
        ("имя,балл\nАнна,1\n".encode("cp1251"), "Line 1.*encoding="),
        (CLEAN.encode() + "Genève,1,2,3\n".encode("cp1252"), "Line 5.*encoding="),
        (gzip.compress(CLEAN.encode())[:30], "damaged.*gzip"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "damaged.*Excel"),
        (b"PK\x03\x04 cut short", "damaged"),
        ('[{"a": 1, "b": 2}]', "JSON"),
    ],
    ids=lambda value: ascii(value)[-30:],
)
def test_what_is_ambiguous_or_broken_is_refused(read, content, message):
    with pytest.raises(DataError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("content", "options", "first_row"),
    [
        ("a;b\n1,234;2\n", {"decimal": ","}, [1.234, 2]),
        ("a;b\n1,234;2\n", {"decimal": "."}, [1234, 2]),
        ("a;b\n1.234;2\n", {"decimal": ","}, [1234, 2]),
        ('a,b\n"1,5",2\n', {"decimal": ","}, [1.5, 2]),
        ("a\n1,5\n2,5\n", {"delimiter": ";"}, [1.5]),
        ("a:b\n1:2\n", {"delimiter": ":"}, [1, 2]),
        ("имя,балл\nАнна,1\n".encode("cp1251"), {"encoding": "cp1251"}, ["Анна", 1]),
        ("1,5;2,5\n3,5;4\n", {"names": ["a", "b"]}, [1.5, 2.5]),
        ("a,b\n1,2\n", {"names": ["a", "b"]}, [1, 2]),
        ("id,2019\nAnn,2\n", {"names": ["id", "2019"]}, ["Ann", 2]),
    ],
)
def test_an_argument_settles_it(read, content, options, first_row):
    assert read(content, **options).iloc[0].tolist() == first_row


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"names": "a b c d"}, DataError, "line 1 names the columns"),
        ({"encoding": "klingon"}, DataError, "unknown"),
        ({"na_values": {"agee": 9}}, DataError, "Did you mean 'age'"),
        ({"sheet": 1}, OptionError, "no meaning for text"),
        ({"decimal": ";"}, OptionError, "decimal="),
        ({"delimiter": ";;"}, OptionError, "one character"),
    ],
)
def test_an_argument_that_does_not_fit_is_refused(read, options, error, message):
    with pytest.raises(error, match=message):
        read(CLEAN, **options)


def test_mplus_file(read):
    content = "   *      *   *\n  1.500 -999.000\t3\n 2.5E+00   .   4\n"
    expected = pd.DataFrame({"y1": [NAN, 1.5, 2.5], "y2": NAN, "x": [NAN, 3, 4]})
    assert_same(read(content, names="y1 y2 x", na_values=-999), expected)
    with pytest.raises(DataError, match=r"3 cells.*2 column names"):
        read(content, names="y1 y2")


@pytest.mark.parametrize("content", ['"a" "b"\n"1" 5 6\n"2" 7 8\n', '"","a","b"\n"1",5,6\n"2",7,8'])
def test_row_names_from_r_do_not_shift_the_columns(read, content):
    assert read(content).to_dict("list") == {"Unnamed: 0": [1, 2], "a": [5, 7], "b": [6, 8]}


def test_repeated_names_stay_repeated(read):
    frame = read("x,x,y\n1,-9,3\n-9,5,6\n", na_values={"x": -9})
    assert_same(frame, pd.DataFrame([[1, NAN, 3], [NAN, 5, 6]], columns=["x", "x", "y"]))


def test_empty_rows_above_the_cases_are_kept(read):
    frame = read("a,b\n" + ",\n" * 700 + "1,2\n3,4\n")
    assert (len(frame), len(frame.dropna())) == (702, 2)


def test_a_decimal_comma_far_down_is_found(read):
    assert read(LONG.replace(",", ";") + "1;2,5;3\n")["b"].iloc[-1] == 2.5


def test_a_stray_word_is_named_or_can_be_a_code(read):
    content = "a,b\n1,2\n2,refused\n3,4\n"
    with pytest.warns(PumiceWarning, match="'b'.*'refused' in data row 2"):
        assert read(content)["b"].tolist() == ["2", "refused", "4"]
    assert_same(
        read(content, na_values="refused"), pd.DataFrame({"a": [1, 2, 3], "b": [2, NAN, 4]})
    )


def test_words_and_truth_values(read):
    frame = read('a,care,ok\n1,None,TRUE\n2,"Some,\nat home",\n3,None,FALSE\n')
    assert frame["care"].tolist() == ["None", "Some,\nat home", "None"]
    assert frame["ok"].tolist() == [True, pd.NA, False]


@pytest.mark.parametrize("name", ["bfi", "holzinger_swineford", "airquality"])
@pytest.mark.parametrize("style", [{}, {"sep": ";", "decimal": ","}, {"sep": " ", "na_rep": "."}])
def test_real_data_come_back(read, name, style):
    data = datasets.load(name)
    assert_frame_equal(read(data.to_csv(index=False, **style)), data)


def test_a_missing_file_or_a_folder(tmp_path):
    (tmp_path / "survey.csv").touch()
    with pytest.raises(DataError, match=r"Did you mean 'survey\.csv'"):
        read_data(tmp_path / "survy.csv")
    with pytest.raises(DataError, match="Cannot read"):
        read_data(tmp_path)


def test_excel_with_notes_a_title_and_numbers_as_text(tmp_path):
    path = tmp_path / "data.xlsx"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"Notes": ["Collected in May"]}).to_excel(book, sheet_name="Info", index=False)
        EXPECTED.assign(größe=["3,25", ".", 4.5]).to_excel(
            book, index=False, startrow=2, startcol=1
        )
        book.sheets["Sheet1"]["B1"] = "Pupils"
    assert_same(read_data(path))


def test_excel_sheets(tmp_path):
    path = tmp_path / "data.xlsx"
    with pd.ExcelWriter(path) as book:
        EXPECTED.to_excel(book, sheet_name="bare", index=False, header=False)
        EXPECTED.to_excel(book, sheet_name="named", index=False)
    assert_same(read_data(path, sheet="named"))
    assert_same(read_data(path, sheet=0, names=EXPECTED.columns))
    for sheet in (None, "other", 2):
        with pytest.raises(DataError, match="bare, named"):
            read_data(path, sheet=sheet)


def test_spss_user_missing_codes_and_labels(tmp_path):
    pyreadstat.write_sav(
        EXPECTED.fillna({"größe": 99, "score": -8}),
        str(tmp_path / "data.sav"),
        missing_ranges={"größe": [99], "score": [{"lo": -9, "hi": -7}]},
        variable_value_labels={"age": {12: "twelve"}},
    )
    assert_same(read_data(tmp_path / "data.sav"))


@pytest.mark.parametrize("version", [114, 118])
def test_stata(tmp_path, version):
    data, path = EXPECTED.drop(columns="größe"), tmp_path / "data.dta"
    data.to_stata(path, write_index=False, version=version, value_labels={"age": {12: "twelve"}})
    assert_same(read_data(path), data)


def test_parquet_and_its_missing_reader(tmp_path, monkeypatch):
    EXPECTED.set_index("town").to_parquet(tmp_path / "data.parquet")
    assert_same(read_data(tmp_path / "data.parquet"))
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(DataError, match=r"pumice\[io\]"):
        read_data(tmp_path / "data.parquet")


@pytest.mark.parametrize(
    ("column", "code"),
    [
        (pd.Series([1, -99]), -99),
        (pd.Series([1, -99]), "-99.0"),
        (pd.Series([1, -99], dtype="Int64"), [9, -99.0]),
        (pd.Series([1, -99.9], dtype="float32"), -99.9),
        (pd.Series([1, -99], dtype="int64[pyarrow]"), np.array([-99])),
        (pd.Series(["1", " -99.00"]), -99),
        (pd.Series([1, "refused"]), {"x": "refused"}),
        (pd.Series([1, -99], dtype="category"), -99),
        (pd.Series(["yes", "-99"], dtype="category"), {"x": [-99]}),
    ],
)
def test_codes_match_in_any_kind_of_column_and_leave_the_input(column, code):
    frame = column.to_frame("x").set_axis(["row", "row"])
    before = frame.copy()
    assert blank_codes(frame, code)["x"].isna().tolist() == [False, True]
    assert_frame_equal(frame, before)


def test_a_byte_order_mark_must_agree_with_the_encoding():
    assert decode_text("f =~ é".encode("utf-8-sig"), "utf8") == ("f =~ é", [])
    with pytest.raises(DataError, match="UTF-8, not cp1252"):
        decode_text("f =~ é".encode("utf-8-sig"), "cp1252")
