"""The figures, names and parts that a diagram shows are those of the fit's tables."""

import shutil
import struct

import pandas as pd
import pytest

import pumice
from diagram_geometry import read
from diagram_models import CFA, fitted, load, schools

AIR = "Ozone ~ Temp + Solar.R; Temp ~ Solar.R"
FITS = {
    "ML": lambda: fitted("democracy"),
    "ordinal": lambda: fitted("ordinal"),
    "two-stage": lambda: pumice.sem(AIR, load("airquality"), missing="two.stage", auxiliary="Wind"),
    "imputed": lambda: pumice.sem(AIR, pumice.impute(load("airquality"), m=3, seed=1)),
}


@pytest.mark.parametrize("standardized", [False, True])
@pytest.mark.parametrize("kind", FITS)
def test_stars_and_errors_are_those_of_the_table(kind, standardized):
    fit = FITS[kind]()
    picture = read(fit.diagram(standardized=standardized, stars=True, se=True))
    table = fit.standardized_solution() if standardized else fit.parameter_estimates()
    table = table.rename(columns={"est_std": "est"}).query("op in ['=~', '~', '~~']")
    assert len(picture.edges) == len(table)
    for row in table.itertuples():
        stars = "*" * sum(row.pvalue < alpha for alpha in (0.05, 0.01, 0.001))
        expected = f"{row.est:.2f}" + (f"{stars} ({row.se:.2f})" if row.se > 0 else "")
        ends = (row.rhs, row.lhs) if row.op == "~" else (row.lhs, row.rhs)
        assert picture.edge(*ends).text == expected


@pytest.mark.parametrize(
    ("draws", "stars", "key"), [(99, "*", "*p\xa0<\xa0.05."), (19, "", "too few")]
)
def test_stars_claim_no_more_than_the_draws_can_show(draws, stars, key):
    fit = schools("x4 ~ x5", se="bootstrap", bootstrap=draws, seed=1)
    picture = read(fit.diagram(stars=True))
    assert picture.edge("x5", "x4").text == f"{fit.coef()['x4~x5']:.2f}{stars}"
    assert key in picture.texts["`caption`"]


@pytest.mark.parametrize("kind", [dict, pd.Series])
def test_display_names(kind):
    names = {"visual": "Visual and spatial ability", "x2": "Cubes", "Pasteur": "P", "other": "?"}
    texts = read(fitted("groups").diagram(names=kind(names))).texts
    assert texts["1/visual"] == texts["2/visual"] == "Visual and\nspatial ability"
    assert [texts[node] for node in ("1/x2", "1/x3", "1/`title`")] == ["Cubes", "x3", "P"]


def test_a_product_is_named_after_its_parts():
    texts = read(schools("x1 ~ x2 + x3 + x2:x3").diagram(names={"x2": "Cubes"})).texts
    assert texts["x2:x3"] == "Cubes × x3"


def test_the_structural_view_has_no_indicators_and_says_so():
    picture = read(fitted("democracy").diagram(indicators=False, variances=False))
    assert set(picture.nodes) == {"ind60", "dem60", "dem65"} and len(picture.edges) == 3
    assert picture.texts["`caption`"] == "Indicators are not drawn."
    assert "x3" in read(fitted("mimic").diagram(indicators=False)).nodes  # it has a direct effect


def test_small_cross_loadings_can_be_left_out():
    fit = fitted("exploratory")
    picture = read(fit.diagram(cutoff=0.3, variances=False, covariances=False))
    large = fit.standardized_solution().query("op == '=~' and abs(est_std) >= 0.3")
    assert {edge.ends for edge in picture.edges} == set(zip(large.lhs, large.rhs, strict=True))
    assert "under 0.3" in picture.texts["`caption`"]


def test_fixed_moments_can_be_left_out():
    edges = read(fitted("regression").diagram(variances="free", covariances="free")).edges
    assert [edge.ends for edge in edges if "dir" in edge.look] == [("x9", "x9")]


def test_the_covariances_of_many_predictors_are_left_out_and_it_says_so():
    picture = read(schools("x9 ~ " + " + ".join(f"x{i}" for i in range(1, 9))).diagram())
    assert len(picture.edges) == 8 + 9
    assert "Covariances of the predictors are not drawn" in picture.texts["`caption`"]


def test_auxiliaries_as_one_box_add_no_arrow():
    fit = fitted("auxiliaries")
    boxed, plain = read(fit.diagram(auxiliary="box", names={"ageyr": "Age"})), read(fit.diagram())
    assert boxed.texts["`auxiliaries`"] == "Auxiliary variables\nAge, agemo, grade"
    assert [edge.text for edge in boxed.edges] == [edge.text for edge in plain.edges]
    assert "Wind" in FITS["two-stage"]().diagram(auxiliary="box").to_dot()


def test_each_panel_has_its_own_groups_variables():
    model = f"group: Pasteur\n{CFA}\ngroup: Grant-White\nspeed =~ x7 + x8 + x9"
    nodes = read(pumice.cfa(model, load("holzinger_swineford"), group="school").diagram()).nodes
    assert {name[2:] for name in nodes if name[0] == "2"} == {"speed", "x7", "x8", "x9"}
    assert len(nodes) == 12 + 4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"stars": True}, "need standard errors"),
        ({"stars": "no"}, "stars"),
        ({"names": {"visaul": "V"}}, "Did you mean 'visual'"),
        ({"names": ["V"]}, "must be a dict"),
        ({"auxiliary": "box"}, "no auxiliaries"),
        ({"auxiliary": "circle"}, "auxiliary"),
        ({"cutoff": 30}, "between 0 and 1"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(pumice.OptionError, match=message):
        schools(CFA, se="none").diagram(**options)


@pytest.mark.skipif(not shutil.which("dot"), reason="needs Graphviz")
def test_a_png_has_the_resolution_asked_for(tmp_path):
    diagram, path, widths = fitted("mediation").diagram(), tmp_path / "model.png", []
    for dpi in (100, None):
        diagram.save(path, dpi=dpi)
        widths += struct.unpack(">I", path.read_bytes()[16:20])
    assert widths[1] == pytest.approx(3 * widths[0], abs=3)
    with pytest.raises(pumice.OptionError, match="Leave out dpi"):
        diagram.save(tmp_path / "model.svg", dpi=300)
