"""An updated fit is the fit of the edited text."""

import pickle

import pytest

import pumice
from support import MEDIATION, ONE, THREE, TWO, assert_same_fit, noted


@pytest.mark.parametrize(
    ("model", "changes", "edited"),
    [
        (TWO, {"add": ["x1 ~~ x4", "visual =~ x9"]}, TWO + "x1 ~~ x4; visual =~ x9"),
        (TWO + "x1 ~~ x4", {"remove": "x4 ~~ x1"}, TWO),
        (TWO + "x1 ~~ 0*x4", {"add": "x1 ~~ x4"}, TWO + "x1 ~~ x4"),
        (TWO, {"remove": "visual ~~ textual"}, TWO + "visual ~~ 0*textual"),
        (TWO + "visual ~~ r*textual", {"remove": "visual ~~ textual"}, TWO + "visual ~~ 0*textual"),
        (ONE, {"remove": "f =~ x1"}, "f =~ x2 + x3 + x9"),
        (MEDIATION, {"add": "x4 ~ 0*x1; ab := 2*a"}, "x4 ~ 0*x1 + b*x5; x5 ~ a*x1; ab := 2*a"),
        (MEDIATION + "a == b", {"remove": "a==b"}, MEDIATION),
    ],
)
def test_edits(hs, model, changes, edited):
    ours, expected = pumice.sem(model, hs).update(**changes), pumice.sem(edited, hs)
    assert_same_fit(ours, expected)
    assert len(ours.parameter_table()) == len(expected.parameter_table())


def test_options_data_and_auxiliaries(holes):
    fit = pumice.cfa(TWO, holes, std_lv=True, auxiliary="x9")
    expected = pumice.cfa(TWO, holes, estimator="MLR", auxiliary="x9")
    assert_same_fit(fit.update(estimator="MLR", std_lv=None), expected)
    plain = pumice.cfa(TWO, holes[:200], std_lv=True)
    assert_same_fit(fit.update(data=holes[:200], auxiliary=None), plain)
    assert_same_fit(fit.update(data=holes[:200], remove="auxiliary = x9"), plain)


def test_the_fits_of_other_functions(holes):
    listwise = pumice.compare(ONE, holes, methods="listwise", auxiliary="x5").fits["Listwise"]
    metric = pumice.invariance(TWO, holes, group="school", levels=["configural", "metric"])
    for fit in (listwise, metric.fits["metric"]):
        assert_same_fit(fit.update(), fit)


def test_side_effects_of_a_removal_are_noted(hs):
    assert noted(pumice.sem(MEDIATION, hs).update(remove="x4 ~ x5; ab := a*b"), "add x4~~x5")
    assert noted(pumice.sem("x1 ~ x2 + x3", hs).update(remove="x1 ~ x3"), "x3", "not nested")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"remove": "x1 ~~ x2"}, "no 'x1 ~~ x2'"),
        ({"remove": "a == b"}, "no 'a == b'"),
        ({"add": "f =~ x1"}, "already"),
    ],
)
def test_an_edit_that_changes_nothing_is_refused(hs, changes, words):
    with pytest.raises(pumice.ModelError, match=words):
        pumice.cfa(ONE, hs).update(**changes)


def test_later_changes_to_the_data_do_not_slip_in(hs, tmp_path):
    hs.to_csv(path := tmp_path / "hs.csv", index=False)
    of_frame, of_file = pumice.cfa(THREE, hs), pumice.cfa(THREE, path)
    hs["x1"] = hs["x1"] ** 2
    assert_same_fit(of_frame.update(), of_file.update())
    hs.to_csv(path, index=False)
    with pytest.raises(pumice.DataError, match=r"'x1' .* changed"):
        of_file.update()


def test_a_pickle_holds_only_the_columns_in_use(hs):
    stored = pickle.dumps(pumice.cfa(ONE, hs.assign(patient="Jane Doe"), group="school"))
    assert b"Jane Doe" not in stored
    assert pickle.loads(stored).update(add="x2 ~~ x3").fit_measures()["df"] == 2
