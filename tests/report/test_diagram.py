"""Path diagrams: their arrows in the DOT text, and their picture where Graphviz is installed."""

import json
import re
import shutil
import subprocess
from itertools import combinations
from xml.etree import ElementTree

import pytest

import pumice

SCHOOLS = pumice.datasets.load("holzinger_swineford")
CFA = "visual =~ x1 + x2 + x3; textual =~ x4 + x5 + x6; speed =~ x7 + x8 + x9"
needs_graphviz = pytest.mark.skipif(not shutil.which("dot"), reason="needs Graphviz")


def arrows(diagram):
    """The text and the other attributes of each (from, to)."""
    found = re.findall(r'"(.+)" -> "(.+?)" \[.*&nbsp;(.+)&nbsp;(.*)', diagram.to_dot())
    return {(a, b): (text.replace("−", "-"), rest) for a, b, text, rest in found}


@pytest.fixture(scope="module")
def fit():
    return pumice.sem(CFA + "; speed ~ visual; x1 ~~ x9; auxiliary = ageyr", SCHOOLS)


@pytest.mark.parametrize("column", ["est", "std_all"])
def test_each_parameter_is_an_arrow_the_right_way_round(fit, column):
    drawn = arrows(fit.diagram(standardized=column == "std_all", digits=3))
    table = fit.parameter_estimates(standardized=True).query("op != '~1'")
    assert len(drawn) == len(table)
    for row in table.itertuples():
        text, look = drawn[(row.rhs, row.lhs) if row.op == "~" else (row.lhs, row.rhs)]
        assert text == f"{getattr(row, column):.3f}"
        assert ("dashed" in look) == (row.se == 0)
        assert ('dir="both"' in look) == (row.op == "~~")


def test_auxiliaries_come_on_request(fit):
    assert "ageyr" not in fit.diagram().to_dot()
    row = fit.parameter_estimates(auxiliary=True).query("lhs == 'x7' and rhs == 'ageyr'").iloc[0]
    text, look = arrows(fit.diagram(auxiliary=True))["x7", "ageyr"]
    assert text == f"{row.est:.2f}"
    assert "gray" in look


def test_kinds_of_parameter_can_be_left_out_or_added(fit):
    assert len(arrows(fit.diagram(variances=False, covariances=False))) == 10
    assert arrows(fit.diagram(intercepts=True))["`intercept` x1", "x1"][0] == "4.94"


def test_groups_have_their_own_estimates():
    fit = pumice.sem("x1 ~ c(p, g)*x2", SCHOOLS, group="school")
    both, slopes = arrows(fit.diagram()), fit.coef()
    assert both["1/x2", "1/x1"][0] == f"p = {slopes['p']:.2f}"
    assert both["2/x2", "2/x1"][0] == f"g = {slopes['g']:.2f}"
    one = fit.diagram(group="Grant-White")
    assert arrows(one)["x2", "x1"][0] == both["2/x2", "2/x1"][0]
    assert "Pasteur" not in one.to_dot()
    with pytest.raises(pumice.OptionError, match="Pasteur, Grant-White"):
        fit.diagram(group="Paris")


def test_a_fit_that_failed_says_so():
    assert "did not converge" in pumice.cfa(CFA, SCHOOLS, max_iter=1).diagram().to_dot()


def test_without_graphviz_there_is_still_the_text(fit, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    diagram = fit.diagram()
    diagram.save(tmp_path / "model.dot")
    assert (tmp_path / "model.dot").read_text("utf-8").strip() == repr(diagram)
    assert diagram._repr_svg_() is None
    with pytest.raises(pumice.PumiceError, match="Install Graphviz"):
        diagram.to_svg()
    with pytest.raises(pumice.OptionError, match=r"\.svg"):
        diagram.save(tmp_path / "model.docx")


@needs_graphviz
def test_names_stay_text_in_the_picture():
    names = ["<b>a&b</b>", 'say "x" | y', "back\\N\\", "&lt;&foo;", "年齢 größe", "node"]
    data = SCHOOLS.rename(columns={f"x{i + 1}": name for i, name in enumerate(names)})
    data["school"] = data["school"].replace("Pasteur", '<i>"P" & Q')
    fit = pumice.cfa("f =~ " + " + ".join(f"`{name}`" for name in names), data, group="school")
    picture = ElementTree.fromstring(fit.diagram()._repr_svg_())
    assert {*names, '<i>"P" & Q'} <= {text.text for text in picture.findall(".//{*}text")}


@needs_graphviz
@pytest.mark.parametrize(
    "model",
    [
        CFA,
        CFA + "; g =~ visual + textual + speed",
        CFA + "; speed ~ visual + textual + ageyr; x1 ~~ x4; x2 ~~ x3",
        "x3 ~ x1 + x2; x2 ~ x1",
        "x1 ~ x2 + x3; x2 ~ x1 + x4; x1 ~~ x2",
        "x1 ~~ x2 + x3",
        "x1 ~~ x1",
    ],
)
def test_no_estimate_or_name_is_printed_over_another(model):
    dot = pumice.sem(model, SCHOOLS).diagram().to_dot().encode()
    done = subprocess.run(["dot", "-Tjson0"], input=dot, capture_output=True, check=True)
    graph = json.loads(done.stdout)
    places = [node["pos"] for node in graph["objects"]] + [edge["lp"] for edge in graph["edges"]]
    assert not done.stderr
    for (x, y), (u, v) in combinations([tuple(map(float, p.split(","))) for p in places], 2):
        assert abs(x - u) > 24 or abs(y - v) > 10


@needs_graphviz
@pytest.mark.parametrize(
    ("suffix", "start"), [("svg", b"<?xml"), ("PDF", b"%PDF"), ("png", b"\x89P")]
)
def test_saving_a_picture(fit, tmp_path, suffix, start):
    fit.diagram().save(tmp_path / f"model.{suffix}")
    assert (tmp_path / f"model.{suffix}").read_bytes().startswith(start)


def test_a_control_character_is_shown_as_its_escape(hs):
    fit = pumice.sem("x1 ~ x2", hs.assign(g=hs.school + "\x01"), group="g")
    dot = fit.diagram().to_dot()
    assert "\x01" not in dot and r"Pasteur\\x01" in dot
