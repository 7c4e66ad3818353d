import pytest

import pumice
from support import TWO


def rows(model, **options):
    table = pumice.parse(model, **options).parameter_table()
    states = zip(table.free, table.value, table.exogenous, strict=True)
    names = table.lhs + table.op + table.rhs
    return dict(zip(names, ("free" if f else "x" if x else v for f, v, x in states), strict=True))


def test_defaults_of_sem():
    assert rows("f =~ a + b; g =~ c; y + z ~ f + x + w") == {
        "f=~a": 1,
        "f=~b": "free",
        "g=~c": 1,
        "c~~c": 0,
        **dict.fromkeys(["y~f", "y~x", "y~w", "z~f", "z~x", "z~w", "f~~g", "y~~z"], "free"),
        **dict.fromkeys(["a~~a", "b~~b", "y~~y", "z~~z", "f~~f", "g~~g"], "free"),
        **dict.fromkeys(["x~~x", "x~~w", "w~~w"], "x"),
    }


def test_presets_and_options():
    assert rows("i =~ 1*a + 1*b", function="growth").items() >= {"a~1": 0, "i~1": "free"}.items()
    assert rows("f =~ a + b", function="lavaan") == {
        "f=~a": "free",
        "f=~b": "free",
        "a~~a": 0,
        "b~~b": 0,
        "f~~f": 0,
    }
    scaled = rows(TWO, std_lv=True, orthogonal=True)
    assert [scaled[n] for n in ("visual=~x1", "visual~~visual", "visual~~textual")] == [
        "free",
        1,
        0,
    ]


def test_a_label_on_a_fixed_parameter_fixes_its_twins():
    assert rows("f =~ a*x1 + a*x2 + x3")["f=~x2"] == 1


def test_saturated_correlates_are_shown_on_request():
    model = pumice.parse("f =~ x1 + x2 + x3; auxiliary = z")
    assert "z" not in model.matrices()["theta"]
    assert (model.matrices(auxiliary=True)["theta"]["z"] > 0).all()


def test_an_indicator_in_a_regression_moves_to_beta(hs):
    fit = pumice.sem("f =~ x1 + x2 + x3; x9 ~ f + x3", hs)
    matrices = fit.matrices()
    assert matrices["lambda"].loc["x3"].to_dict() == {"f": 0, "x3": 1, "x9": 0}
    assert matrices["beta"].loc["x3", "f"] == fit.coef()["f=~x3"]


@pytest.mark.parametrize(
    ("model", "words"),
    [
        ("", "no formula"),
        ("y ~ y", "depend on itself"),
        ("f =~ a + b; a ~ f", "same path"),
        ("y ~ beta*x; d := betta", "Did you mean 'beta'"),
        ("y ~ a*x; d := e; e := d", "circular"),
        ("y ~ a*x; a := 2", "already a label"),
        ('y ~ equal("y~z")*x', "names no parameter"),
        ("y ~ 1*x + a*x + 2*z + a*z", "contradiction"),
        ("y ~ x; auxiliary = x", "also in the model"),
        ("y ~ " + " + ".join(f"x{i}" for i in range(600)), "limit is 500"),
    ],
    ids=lambda value: value[:20],
)
def test_senseless_models(model, words):
    with pytest.raises(pumice.ModelError, match=words):
        pumice.parse(model)
