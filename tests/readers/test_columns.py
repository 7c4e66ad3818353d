"""Each column has one type and its own decimal mark, and only cases are rows."""

import csv

import pytest

import pumice
from pumice import DataError, OptionError, PumiceWarning
from pumice.readers import blocks
from pumice.readers.files import read_file

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("delimiter", ",\t|")
@pytest.mark.parametrize("other", [["1,3", "2", "1,2,4"], ["192.168.100.200"] * 3, ["a;b"] * 3])
def test_an_unused_column_does_not_set_the_decimal_mark(save, delimiter, other):
    lines = [f'{k}.125{delimiter}"{cell}"' for k, cell in enumerate(other, start=1)]
    table = read_file(save("\n".join([f"x{delimiter}other", *lines])))
    table.notes_on(["x"])
    assert table.frame.to_dict("list") == {"x": [1.125, 2.125, 3.125], "other": other}


def test_pairs_that_may_be_decimals_matter_only_to_those_who_use_them(save):
    table = read_file(save("x\tother\n1.125\t1,3\n2.125\t2\n"))
    assert table.notes_on(["x"]) and table.frame.x[0] == 1.125
    with pytest.raises(DataError, match="decimal="):
        table.notes_on(["x", "other"])


def test_a_doubt_stops_only_those_who_use_the_column(save):
    path = save("x\ty\tcode\n" + "".join(f"{i}\t{i * i % 13}\t1,{200 + i}\n" for i in range(30)))
    assert not pumice.sem("y ~ x", path).notes
    for use in (lambda: pumice.sem("y ~ code", path), lambda: pumice.read_data(path)):
        with pytest.raises(DataError, match=r"'1,200', in column 'code'.*decimal="):
            use()


@pytest.mark.parametrize(
    ("text", "first"),
    [
        ("a;b\n1.200;0,5\n3.400;2\n", [1200, 0.5]),
        ('a,b\n"1,200",0.5\n950,2\n', [1200, 0.5]),
        ("a;version\n1,125;2.10\n0,5;3.25\n", [1.125, 2.1]),
    ],
)
def test_thousands_are_told_by_a_column_of_numbers(read, text, first):
    assert read(text).iloc[0].tolist() == first


def test_thousands_against_the_delimiters_habit_are_announced(read):
    with pytest.warns(PumiceWarning, match="setting off thousands"):
        assert read("a;extraversion\n1,125;2.10\n950;3.25\n").a[0] == 1125


@pytest.mark.parametrize(("early", "late"), [("100", "12A"), ("TRUE", "2"), ("", "word")])
def test_a_column_has_one_type_in_all_blocks(save, monkeypatch, early, late):
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 500)
    frame = read_file(save("x,g\n" + f"1,{early}\n" * 900 + f"2,{late}\n" * 300)).frame
    assert set(frame.g.dropna()) == {early, late} - {""} and len(frame) == 1200


@pytest.mark.parametrize("row", ["1,2", "1,2,3,4"])
def test_a_ragged_row_is_found_wherever_the_blocks_are_cut(read, monkeypatch, row):
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 20)
    for above in range(210, 214):
        with pytest.raises(DataError, match=f"Line {above + 2} has"):
            read("a,b,c\n" + '1,"x,y",3\n' * above + row + "\n1,2,3\n")


@pytest.mark.parametrize("codes", [["01", "1"], ["1.1", "1.10"]])
def test_codes_that_would_be_one_number_stay_text(read, codes):
    with pytest.warns(PumiceWarning, match="would be the same number"):
        frame = read("x,g\n" + "".join(f"1,{code}\n" * 2000 for code in codes))
    assert frame.g.unique().tolist() == codes


def test_a_measurement_with_spare_zeros_is_a_number(read):
    assert read("x\n" + "1.5\n1.50\n2\n" * 9).x.nunique() == 2


@pytest.mark.parametrize("ids", ["123", "abc"])
@pytest.mark.parametrize(
    "footer",
    ["Mean,3,3\nSD,1,2\nN,3,3", ",,\nN,3,3\nMin.,2,1\nMax.,4,5", "M,3,3\nStd. Dev.,1,2", "SD,1,2"],
)
def test_statistics_are_not_cases(read, ids, footer):
    with pytest.warns(PumiceWarning, match="skipped as a summary"):
        frame = read("id,a,b\n{},2,3\n{},4,1\n{},3,5\n".format(*ids) + footer)
    assert frame.a.tolist() == [2, 4, 3]


@pytest.mark.parametrize("names", ["Ann Bob Max", "NY CA SD", "F F M", "Average High Average"])
def test_a_case_that_sounds_like_a_statistic_is_kept(read, names):
    assert len(read("id,a,b\n{},2,3\n{},9,1\n{},3,7\n".format(*names.split()))) == 3


@pytest.mark.parametrize(
    "second", ["Calm?,Tired?,Day?,Hour?", "I am calm,I am tired,A day,An hour"]
)
def test_questions_are_not_the_header_when_a_name_repeats(read, second):
    with pytest.warns(PumiceWarning, match="names come from line 1"):
        assert list(read(f"x,Q5,Q5,y\n{second}\n1,2,3,4\n5,6,7,8\n")) == ["x", "Q5", "Q5", "y"]


@pytest.mark.parametrize("header", ["country,2019,2020,2021", "who,1,2,3", "land,2000,1995,1990"])
def test_a_header_of_numbers(read, header):
    with pytest.warns(PumiceWarning, match="taken for the column names"):
        assert list(read(f"{header}\nA,1.5,2.5,3.5\nB,3.5,4.5,1.5\n")) == header.split(",")
    with pytest.raises(DataError, match="no header"):
        read(f"{header}\nA,2001,2002,2003\nB,2004,2005,2006\n")


def test_a_very_long_cell_leaves_pythons_limit_alone(read):
    limit = csv.field_size_limit()
    assert len(read(f'x,log\n1,"{"a" * 2 * limit}"\n2,b\n').log[0]) == 2 * limit
    assert csv.field_size_limit() == limit


@pytest.mark.parametrize("text", ["1 2 3\n4\n5 *\n7 8\n", "1,2,3,\n4\n5,*,7,\n8\n"])
@pytest.mark.parametrize("names", ["y1 - y3 x", "y1-y3, x;"])
def test_mplus_ranges_and_wrapped_cases(read, text, names):
    frame = read(text, names=names).fillna(0)
    assert frame.to_dict("list") == {"y1": [1, 5], "y2": [2, 0], "y3": [3, 7], "x": [4, 8]}


def test_wrapping_that_may_be_a_mistake(read):
    with pytest.warns(PumiceWarning, match="every 2 lines"):
        assert len(read("1 2\n3 4\n5 6\n7 8\n", names="y1-y4")) == 2
    with pytest.raises(DataError, match="lines 3 to 4 has 5 values"):
        read("1 2 3\n4\n5 6 7\n8 9\n", names="y1-y4")
    with pytest.raises(OptionError, match="not a range"):
        read("1 2\n", names="y1 - x2")
