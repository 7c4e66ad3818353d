"""The command line gives what the functions give, and no traceback."""

import io
import json
import os
import subprocess
import sys

import pytest

import pumice
from pumice.cli import main

MODEL = "Ozone ~ Temp + Wind + Solar.R"
AIR = pumice.datasets.load("airquality")
SCHOOLS = pumice.datasets.load("holzinger_swineford")
CFA = "f =~ x1 + x2 + x3 + x4"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run a command beside air.csv, schools.csv and model.txt: its code, output and errors."""
    monkeypatch.chdir(tmp_path)
    AIR.to_csv("air.csv", index=False)
    SCHOOLS.to_csv("schools.csv", index=False)
    (tmp_path / "model.txt").write_text(MODEL)
    return lambda *arguments: (main(arguments), *capsys.readouterr())


def strict(text):
    return json.loads(text, parse_constant=lambda token: pytest.fail(f"{token} is not JSON"))


def estimates(record):
    return [row["est"] for row in record["parameter_estimates"]]


def same_estimates(record, fit):
    return estimates(record) == pytest.approx(fit.parameter_estimates()["est"].tolist())


@pytest.mark.parametrize("model", ["model.txt", MODEL])
def test_fit_prints_the_summary(run, model):
    summary = pumice.sem(MODEL, AIR, estimator="MLR").summary(fit_measures=True, ci=True, level=0.9)
    found = run("fit", model, "air.csv", "--estimator", "mlr", "--fit-measures", "--level", ".9")
    assert found == (0, f"{summary}\n", "")


@pytest.mark.parametrize("form", ["markdown", "latex", "html"])
def test_other_formats(run, form):
    expected = getattr(pumice.sem(MODEL, AIR).summary(), f"to_{form}")()
    assert run("fit", MODEL, "air.csv", "--format", form)[1] == expected + "\n"


def test_json_is_strict_and_flags_reach_the_fit(run):
    flags = "--group school --group-equal loadings,intercepts --std-lv --auxiliary ageyr agemo"
    code, out, _ = run("fit", CFA, "schools.csv", *flags.split(), "--json", "--standardized")
    options = {"group_equal": ["loadings", "intercepts"], "auxiliary": ["ageyr", "agemo"]}
    fit, record = pumice.sem(CFA, SCHOOLS, group="school", std_lv=True, **options), strict(out)
    assert code == 0
    assert same_estimates(record, fit)
    assert record["groups"] == ["Pasteur", "Grant-White"]
    assert record["fit_measures"]["cfi"] == pytest.approx(fit.fit_measures()["cfi"])
    last = {"variable": "x4", "group": 2, "rsquare": pytest.approx(fit.rsquare().iloc[-1])}
    assert record["rsquare"][-1] == last
    assert any(row["z"] is None and "std_all" in row for row in record["parameter_estimates"])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_model_file_from_a_windows_editor(run, tmp_path, encoding):
    AIR.rename(columns={"Temp": "Wärme"}).to_csv("air.csv", index=False)
    (tmp_path / "model.txt").write_bytes("Ozone ~ Wärme +\r\n Wind + Solar.R\r\n".encode(encoding))
    code, out, err = run("fit", "model.txt", "air.csv", "--json")
    assert code == 0
    assert same_estimates(strict(out), pumice.sem(MODEL, AIR))
    assert ("Windows-1252" in err) == bool(strict(out)["warnings"]) == (encoding == "cp1252")
    assert ("--model-encoding" in err) == (encoding == "cp1252")


def test_the_model_files_encoding_is_not_confused_with_the_datas(run, tmp_path):
    (tmp_path / "model.txt").write_bytes("балл ~ возраст".encode("cp1251"))
    err = run("fit", "model.txt", "air.csv")[2]
    assert "--model-encoding" in err and "--encoding" not in err


def test_labels_keep_their_spelling(run):
    SCHOOLS.assign(g="0" + SCHOOLS.sex.astype(str)).to_csv("schools.csv", index=False)
    record = strict(run("fit", CFA, "schools.csv", "--group", "g", "--json")[1])
    assert record["groups"] == ["01", "02"]


@pytest.mark.parametrize(
    "codes", ["-99 -999", "-99,-999", "Ozone=-99 Solar.R=-999", "-99 --na-values Solar.R=-999"]
)
def test_the_readers_options(run, codes):
    coded = AIR.fillna({"Ozone": -99, "Solar.R": -999})
    coded.to_csv("air.dat", sep=";", decimal=",", header=False, index=False, encoding="utf-16")
    flags = (
        f"--names {' '.join(AIR)} --delimiter ; --decimal , --encoding utf-16 --na-values {codes}"
    )
    record = strict(run("fit", MODEL, "air.dat", *flags.split(), "--json")[1])
    assert same_estimates(record, pumice.sem(MODEL, AIR))


@pytest.mark.parametrize("sheet", ["Wave 2", "0"])
def test_a_sheet_by_name_or_position(run, sheet):
    pytest.importorskip("openpyxl")
    AIR.to_excel("air.xlsx", sheet_name="Wave 2", index=False)
    assert strict(run("missing", "air.xlsx", "--sheet", sheet, "--json")[1])["nobs"] == 153


def test_data_from_the_standard_input(run, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(AIR.to_csv().encode())))
    assert run("fit", MODEL, "-") == run("fit", MODEL, "air.csv")


def test_compare(run):
    expected = pumice.compare(MODEL, AIR, methods=["fiml", "listwise"])
    command = ("compare", "model.txt", "air.csv", "--methods", "fiml", "listwise")
    assert run(*command) == (0, f"{expected}\n", "")
    fits = strict(run(*command, "--json")[1])["fits"]
    assert all(same_estimates(fits[name], fit) for name, fit in expected.fits.items())


def test_missing(run):
    code, out, _ = run("missing", "air.csv")
    assert code == 0
    assert out.startswith(str(pumice.describe_missing(AIR)))
    assert "35.106" in out
    record = strict(run("missing", "air.csv", "--variables", "Ozone", "Wind", "--json")[1])
    assert record["patterns"] == [{"missing": [], "rows": 116}, {"missing": ["Ozone"], "rows": 37}]
    assert record["mcar_test"]["df"] == 1


def test_missing_describes_data_that_cannot_be_tested(run, tmp_path):
    (tmp_path / "words.csv").write_text("word,one\nyes,1\n,1\nno,1\n")
    code, out, _ = run("missing", "words.csv")
    assert code == 0
    assert "2 of 3 rows are complete" in out
    assert "There is no test" in out


def test_demo(run):
    code, out, err = run("demo")
    assert (code, err) == (0, "")
    parts = ["auxiliary = age + gender + education", "Robust RMSEA", "Sandwich", "Robust 2S"]
    assert sorted(parts, key=out.index) == parts


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "examples:"),
        (["fot"], "invalid choice"),
        (["fit", "model.txt"], "DATA"),
        (["fit", "--auxiliary", "Day", "model.txt", "air.csv"], "before the options"),
        (["fit", "modle.txt", "air.csv"], "Did you mean 'model.txt'"),
        (["fit", "~/absent/model.txt", "air.csv"], "no model file"),
        (["fit", ".", "air.csv"], "Cannot read the model file"),
        (["fit", "x" * 5000, "air.csv"], "model file"),
        (["fit", "", "air.csv"], "model file"),
        (["fit", "-", "-"], "both"),
        (["fit", "air.csv", "model.txt"], "swapped"),
        (["fit", "air.csv", MODEL], "swapped"),
        (["fit", "model.txt", "schools.csv"], "In 'schools.csv'"),
        (["fit", "schools.csv", "air.csv"], "In 'schools.csv'"),
        (["fit", MODEL, "air.csv", "--names", "a", "b"], "Cannot read 'air.csv'"),
        (["fit", "Ozone ~ + ~", "air.csv"], "Ozone ~ + ~"),
        (["fit", "Ozon ~ Temp", "air.csv"], "Ozone"),
        (["fit", MODEL, "~$air.csv"], "There is no file"),
        (["fit", MODEL, "ari.csv"], "Did you mean 'air.csv'"),
        (["fit", MODEL, "air.csv", "--estimator", "MRL"], "mlr"),
        (["fit", MODEL, "air.csv", "--bootstrap", "many"], "invalid int"),
        (["fit", MODEL, "air.csv", "--level", "95"], "between 0 and 1"),
        (["fit", MODEL, "air.csv", "--sheet", "1"], "sheet is --sheet"),
        (["fit", MODEL, "air.csv", "--auxiliary", ","], "--auxiliary"),
        (["fit", "model.txt", "air.csv", "--model-encoding", "no"], "--model-encoding="),
        (["compare", "Ozone ~ Temp; a := b*c", "air.csv"], "label"),
        (["missing", "air.csv", "--variables", "Ozon"], "Ozone"),
    ],
)
def test_bad_input_gives_a_message_and_code_2(run, arguments, message):
    code, out, err = run(*arguments)
    assert (code, out) == (2, "")
    assert message in err


@pytest.mark.parametrize("command", ["fit", "compare"])
@pytest.mark.parametrize("form", ["text", "json"])
@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        ([CFA, "--max-iter", "1"], 3, "did not converge"),
        (["f =~ x1 + x2"], 4, "identified"),
    ],
)
def test_a_failed_fit_is_printed_and_has_its_own_code(run, command, form, arguments, code, message):
    found, out, err = run(command, arguments[0], "schools.csv", *arguments[1:], "--format", form)
    assert found == code
    assert message in err
    assert strict(out)["notes"] if form == "json" else "Notes" in out


@pytest.mark.parametrize("command", [[], ["fit"], ["compare"], ["missing"], ["demo"]])
def test_help(run, command):
    code, out, _ = run(*command, "--help")
    assert code == 0
    assert out.startswith("usage: " + " ".join(["pumice", *command]))


def test_ctrl_c(run, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    monkeypatch.setattr(pumice.datasets, "load", interrupt)
    assert run("demo") == (130, "", "pumice: interrupted\n")


@pytest.mark.parametrize(("form", "shown"), [("text", rb"\u6e29"), ("html", "温".encode())])
def test_a_console_that_cannot_show_a_name(run, monkeypatch, form, shown):
    AIR.rename(columns={"Temp": "温"}).to_csv("air.csv", index=False)
    console = io.TextIOWrapper(io.BytesIO(), encoding="ascii")
    monkeypatch.setattr(sys, "stdout", console)
    assert run("fit", "Ozone ~ 温", "air.csv", "--format", form)[0] == 0
    assert shown in console.buffer.getvalue()


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no SIGPIPE")
def test_a_closed_pipe_ends_quietly(run):
    reading, writing = os.pipe()
    os.close(reading)
    command = [sys.executable, "-m", "pumice", "fit", "model.txt", "air.csv"]
    done = subprocess.run(command, stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (done.returncode, done.stderr) == (141, b"")


def test_imputed_sets_in_several_files_or_in_one(run):
    sets, files = pumice.impute(AIR, 3, seed=1), ["1.csv", "2.csv", "3.csv"]
    for frame, file in zip(sets, files, strict=True):
        frame.to_csv(file, index=False)
    sets.stacked().to_csv("all.csv", index=False)
    fit = pumice.sem("Ozone ~ Temp + 0*Wind", sets, pool="D3")
    assert "MLR" in run("compare", "Ozone ~ Temp", *files)[1]
    for data in (files, ["all.csv", "--imputation", "imputation"]):
        record = strict(run("fit", "Ozone ~ Temp + 0*Wind", *data, "--pool", "D3", "--json")[1])
        assert same_estimates(record, fit)
        assert record["fit_measures"]["chisq"] == pytest.approx(fit.fit_measures()["chisq"])
    assert "Rubin's rules" in " ".join(run("fit", MODEL, *files)[1].split())
    for data, message in [
        (["1.csv", "1.csv"], "more than once"),
        (["1.csv", "air.csv"], "error: The imputed set 2 still has missing values"),
        ([*files, "--imputation", "Day"], "one stacked file"),
    ]:
        code, _, errors = run("fit", MODEL, *data)
        assert code == 2
        assert message in errors


@pytest.mark.parametrize("names", [[], ["x1", "x2"]])
def test_ordinal_variables_with_imputation(run, names):
    items = (SCHOOLS[["x1", "x2", "x3", "x4"]].rank(pct=True) * 2.99).astype(int)
    items["x1"] = items["x1"].mask(items.index % 5 == 0)
    items.to_csv("items.csv", index=False)
    flags = ["--parameterization", "theta", "--missing", "mi", "--imputations", "4", "--json"]
    record = strict(run("fit", CFA, "items.csv", "--ordered", *names, *flags, "--seed", "2")[1])
    options = {"parameterization": "theta", "missing": "mi", "imputations": 4}
    fit = pumice.sem(CFA, items, ordered=names or True, seed=record["seed"], **options)
    assert same_estimates(record, fit)
    assert run("fit", CFA, "items.csv", "--ordered", "--ordered", "x1")[0] == 2


def test_random_starts(run):
    record = strict(run("fit", CFA, "schools.csv", "--rstarts", "3", "--seed", "1", "--json")[1])
    assert record["notes"] == list(pumice.sem(CFA, SCHOOLS, rstarts=3, seed=1).notes) != []


@pytest.mark.parametrize(
    ("name", "form"), [("a.tex", "latex"), ("a.MD", "markdown"), ("a.json", "json")]
)
def test_the_name_of_the_output_picks_its_format(run, tmp_path, name, form):
    assert run("fit", MODEL, "air.csv", "-o", name) == (0, "", "")
    assert (tmp_path / name).read_text("utf-8") == run("fit", MODEL, "air.csv", "--format", form)[1]


def test_the_parts_of_a_paper_go_to_one_word_file(run, tmp_path):
    docx = pytest.importorskip("docx")
    flags = "--table methods loadings fit --stars --standardized -o a.docx --diagram a.dot"
    assert run("fit", CFA, "schools.csv", *flags.split()) == (0, "", "")
    fit, document = pumice.sem(CFA, SCHOOLS), docx.Document("a.docx")
    assert document.paragraphs[0].text == str(fit.methods())
    loadings, _ = document.tables
    assert loadings.cell(1, 1).text == fit.table(stars=True).to_frame().iloc[0, 0]
    assert (tmp_path / "a.dot").read_text("utf-8") == fit.diagram(standardized=True).to_dot()


def test_a_diagram_that_fails_does_not_lose_the_results(run):
    code, out, err = run("fit", MODEL, "air.csv", "--diagram", "a.xyz")
    assert (code, out) == (2, run("fit", MODEL, "air.csv")[1])
    assert ".svg" in err


def test_a_failed_fit_prints_its_summary_in_place_of_tables(run):
    code, out, _ = run("fit", CFA, "schools.csv", "--table", "loadings", "--max-iter", "1")
    assert code == 3
    assert "=~" in out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("-o air.csv --format text", "is an input"),
        ("-o a.xyz", "does not tell a format"),
        ("-o a.tex --json", "is a name for latex"),
        ("-o nowhere/a.md", "no folder"),
        ("--format docx", "needs a file"),
        ("--stars", "is for --table"),
        ("--table fit --rsquare", "does not apply"),
        ("--table paths --json", "Leave out --table"),
    ],
)
def test_output_that_cannot_be_is_refused(run, flags, message):
    code, out, err = run("fit", MODEL, "air.csv", *flags.split())
    assert (code, out) == (2, "")
    assert message in err


def test_invariance_across_groups(run):
    expected = pumice.invariance(CFA, SCHOOLS, group="school")
    command = "invariance", CFA, "schools.csv", "--group", "school"
    assert run(*command)[:2] == (0, f"{expected}\n")
    record = strict(run(*command, "--json")[1])
    assert record["table"]["scalar"]["chisq"] == pytest.approx(expected.table["chisq"]["scalar"])
    assert same_estimates(record["fits"]["metric"], expected.fits["metric"])
    assert run(*command[:3])[0] == 2


def test_invariance_over_time(run):
    model, levels = "a =~ x1 + x2 + x3; b =~ x4 + x5 + x6", ["configural", "metric"]
    expected = pumice.invariance(model, SCHOOLS, occasions={"f": ["a", "b"]}, levels=levels)
    found = run("invariance", model, "schools.csv", "--occasions", "f=a,b", "--levels", *levels)
    assert found[:2] == (0, f"{expected}\n")
