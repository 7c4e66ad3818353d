"""No estimate can be read as another arrow's, by the coordinates that Graphviz is given."""

import json
import shutil
import subprocess

import numpy as np
import pytest

import pumice
from diagram_geometry import Box, confusions, obstructions, point, read
from diagram_models import MODELS, fitted, schools

needs_graphviz = pytest.mark.skipif(not shutil.which("dot"), reason="needs Graphviz")


def assert_legible(diagram):
    """Returns the arrows without a label, whose estimates must be in the caption."""
    picture = read(diagram)
    assert [*confusions(picture), *obstructions(picture)] == []
    bare = [edge.ends for edge in picture.edges if not edge.label]
    listed = picture.texts.get("`caption`", "").partition("unlabelled arrows:")[2]
    assert listed.count(":") == len(bare)
    return bare


@pytest.mark.parametrize("kind", MODELS)
def test_every_estimate_is_on_its_own_arrow_and_clear_of_the_others(kind):
    assert assert_legible(fitted(kind).diagram()) == []


@pytest.mark.parametrize(
    "kind", ["residuals", "democracy", "cross-lagged", "random intercepts", "covariates"]
)
@pytest.mark.parametrize(
    "options",
    [
        {"stars": True, "se": True},
        {"direction": "down", "standardized": True, "stars": True},
        {"indicators": False, "digits": 3, "direction": "left"},
        {"intercepts": True},
    ],
    ids=" ".join,
)
def test_so_it_is_under_the_options(kind, options):
    assert assert_legible(fitted(kind).diagram(**options)) == []


@pytest.mark.parametrize("seed", range(8))
def test_so_it_is_in_a_random_path_model(seed):
    random = np.random.default_rng(seed)
    names = random.permutation([f"x{i}" for i in range(1, 10)])[:6]
    pairs = [(a, b) for i, a in enumerate(names) for b in names[:i] if random.random() < 0.5]
    model = "\n".join(f"{a} {random.choice(['~', '~', '~~'])} {b}" for a, b in pairs)
    assert_legible(schools(model).diagram(stars=True))


def test_so_it_is_with_all_covariances_of_auxiliaries():
    assert assert_legible(fitted("auxiliaries").diagram(auxiliary=True)) == []


def test_an_estimate_without_a_clear_place_goes_to_the_caption(monkeypatch):
    monkeypatch.setattr("pumice.report.diagram.layout._STRETCHES", [1])
    fit = fitted("three series")
    diagram = fit.diagram(variances=False, digits=5)
    bare, caption = assert_legible(diagram), read(diagram).texts["`caption`"]
    assert bare
    for a, b in bare:
        table = fit.parameter_estimates().query("op != '~1'")
        (row,) = table[
            table.lhs.isin([a, b]) & table.rhs.isin([a, b]) & (table.lhs != table.rhs)
        ].itertuples()
        assert f"{a} {'→' if row.op == '~' else '↔'} {b}: {row.est:.5f}" in caption.replace(
            "−", "-"
        )


def test_the_check_sees_a_label_on_another_arrow():
    picture = read(fitted("cross-lagged").diagram())
    covariance, path = picture.edge("x2", "y2"), picture.edge("x2", "y3")
    moved = covariance._replace(label=covariance.label._replace(centre=path.line[60]))
    found = set(confusions(picture._replace(edges=[moved, path])))
    assert "The label of ('x2', 'y2') is at the line of ('x2', 'y3')" in found


@needs_graphviz
@pytest.mark.parametrize("kind", ["random intercepts", "growth"])
def test_graphviz_keeps_those_coordinates_and_its_texts_are_as_clear(kind):
    diagram = fitted(kind).diagram(stars=True)
    done = subprocess.run(["dot", "-Tjson"], input=diagram.to_dot().encode(), capture_output=True)
    drawn, given = json.loads(done.stdout), read(diagram)
    assert not done.stderr
    nodes = drawn["objects"]
    shifts = [point(n["pos"]) - given.at(n["name"])[0] for n in nodes if n["name"] in given.nodes]
    assert np.ptp(np.real(shifts)) + np.ptp(np.imag(shifts)) < 0.1
    edges = []
    for each in drawn["edges"]:
        edge = given.edge(nodes[each["tail"]]["name"], nodes[each["head"]]["name"])
        assert (
            abs(point(each["pos"].split()[-1]) - point(edge.look["pos"].split()[-1]) - shifts[0])
            < 0.1
        )
        (text,) = (step for step in each["_ldraw_"] if step["op"] == "T")
        label = Box(point(each["lp"]) - shifts[0], complex(text["width"] - 2, 9) / 2)
        edges.append(edge._replace(label=label))
    assert list(confusions(given._replace(edges=edges))) == []


@pytest.mark.parametrize(
    ("direction", "unit"), [(None, 1), ("right", 1), ("down", -1j), ("left", -1), ("up", 1j)]
)
def test_paths_run_in_the_direction(direction, unit):
    places = read(fitted("mediation").diagram(direction=direction)).at("x1", "x2", "x3")
    assert (np.diff((places / unit).real) > 0).all()


@pytest.mark.parametrize(
    "grid", ["x3 . x1; . x2 .", "\n x3 . x1 \n . `x2` \n", [["x3", None, "x1"], [".", "x2"]]]
)
def test_a_grid_gives_the_positions(grid):
    diagram = fitted("mediation").diagram(positions=grid)
    x1, x2, x3 = read(diagram).at("x1", "x2", "x3")
    assert x3.real < x2.real < x1.real and x2.imag < x1.imag == x3.imag
    assert assert_legible(diagram) == []


def test_a_grid_may_leave_out_indicators():
    diagram = fitted("democracy").diagram(positions="ind60 dem60; . dem65")
    assert assert_legible(diagram) == []
    assert len(read(diagram).nodes) == 14


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"positions": "x1 x2"}, "no cell for x3"),
        ({"positions": "x1 x2 x33"}, "'x33', which is not in the model"),
        ({"positions": "x1 x2 x3 x1"}, "more than once"),
        ({"positions": {"x1": (0, 0)}}, "must be a grid"),
        ({"positions": "x1 x2 x3", "direction": "down"}, "Leave out one"),
        ({"direction": "north"}, "direction"),
    ],
)
def test_a_bad_arrangement_is_refused(options, message):
    with pytest.raises(pumice.OptionError, match=message):
        fitted("mediation").diagram(**options)
