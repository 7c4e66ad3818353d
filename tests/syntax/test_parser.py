import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import pumice
from pumice.syntax.expressions import FUNCTIONS, Dual, evaluate
from pumice.syntax.parser import parse_statements
from support import jacobian

PLAIN = "f =~ a + b\ny ~ f + x\na ~~ b"


@pytest.mark.parametrize(
    "text",
    [
        "f=~a+b;y~f+x;a~~b;",
        "f =~\n a +\n b\ny\n ~ f\n\n # why\n + x\na ~ ~ b",
        '# it\'s "so"; really\nf = ~ a + b ! note\r\ny ~ f + x\ra ~~ b',
        "\ufefff\xa0=\u02dc a + b\ny \u223c f + x\u200b\na \u02dc\u02dc b",
        "f =~ a\nf =~ `b`\ny ~ f\ny ~ x + f\na ~~ b\nb ~~ a",
    ],
)
def test_spellings_of_one_model(text):
    assert parse_statements(text) == parse_statements(PLAIN)


@pytest.mark.parametrize(
    ("term", "modifiers"),
    [
        ("0.5*x", {"fixed": (0.5,)}),
        ("\u22121e-1*x", {"fixed": (-0.1,)}),
        ("1/4*x", {"fixed": (0.25,)}),
        ("sqrt(4)*x", {"fixed": (2.0,)}),
        ("NA*x", {"fixed": (None,)}),
        ("lambda*x", {"label": ("lambda",)}),
        ("label(\u201cin\u201d)*x", {"label": ("in",)}),
        ("start(1)*b*x", {"start": (1.0,), "label": ("b",)}),
        ("0.7?x", {"start": (0.7,)}),
        ("NA*x + b*x", {"fixed": (None,), "label": ("b",)}),
        ("lower(-Inf)*upper(1)*x", {"lower": (-np.inf,), "upper": (1.0,)}),
        ('equal("f=~x2")*x', {"equal": ("f=~x2",)}),
        ("c(a, b)*x", {"label": ("a", "b")}),
        ("c(1, NA)*x", {"fixed": (1.0, None)}),
        ("start(c(1, 2))*x", {"start": (1.0, 2.0)}),
    ],
)
def test_modifiers(term, modifiers):
    (relation,) = parse_statements(f"y ~ {term}").relations
    assert (relation.rhs, relation.modifiers) == ("x", modifiers)


@pytest.mark.parametrize(
    "clause",
    [
        "auxiliary = u + v + w",
        "AUXILIARY=u, v, w;",
        "Auxiliary = u v\nauxiliary = w",
        "auxiliary = (m) u v w",
        "auxiliary = u (m) v (M) w (m)",
        "auxiliary =\n u +\n v\n + w",
    ],
)
def test_auxiliary_clause(clause):
    model = pumice.parse(f"{clause}\ny ~ x")
    assert (model.auxiliary, model.observed) == (("u", "v", "w"), ("y", "x"))


def test_auxiliary_is_an_ordinary_name_elsewhere():
    assert pumice.parse("auxiliary =~ a + b + c").latent == ("auxiliary",)


@pytest.mark.parametrize("name", ["Solar.R", "größe", "身長", "आयु", "n\u0303", "`test – score`"])
def test_names(name):
    assert pumice.parse(f"y ~ {name}").observed == ("y", name.strip("`"))


def test_error_shows_line_caret_and_hint():
    with pytest.raises(pumice.ModelSyntaxError) as raised:
        pumice.parse("y ~ x\n身長 =~ a b")
    assert str(raised.value).splitlines()[:3] == [
        "Unexpected 'b' (line 2):",
        "    身長 =~ a b",
        "              ^",
    ]
    assert "Hint: Join terms with +" in str(raised.value)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("u | first", "Thresholds are t1"),
        ("u ~*~ v", "one variable on both sides"),
        ("c <~ a + b", "Composites"),
        ("y ~ a:2", "A product joins"),
        ("level: within\ny ~ x", "no formula at level 2"),
        ("block: 1\ny ~ x", "level: or group:"),
        ("f =~ a +", "unfinished"),
        ("f = a + b", "=~ for loadings"),
        ("f =~ a +\ng =~ b", "stray"),
        ("y ~ a - b", "subtract"),
        ("y ~ x*2", "ends in a variable"),
        ("y ~ 1*2*x", "contradicts"),
        ("y ~ 1*x + 2*x", "disagree"),
        ("y ~ `x", "Close the quote"),
        ("y ~ a*x; d := system(a)", "Unknown function"),
        ("y ~ a*x; d := " + "(" * 5000 + "a" + ")" * 5000, "nested more than 50"),
        ("y ~ a*x; d := " + "-" * 5000 + "a", "nested more than 50"),
        ("y ~ x" + " " * 500_000, "limit is 500,000"),
        (" + ".join(f"y{i}" for i in range(999)) + " ~ " + "x + " * 999 + "z", "20,000"),
        (None, "must be a string"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_refusals_name_the_cause(text, words):
    with pytest.raises(pumice.ModelSyntaxError, match=words):
        pumice.parse(text)


@pytest.mark.parametrize(
    "text",
    [
        *(f"{name}(a*b)" for name in FUNCTIONS if name.isalnum()),
        "a^b - (-a)^2 / b**-3",
        "-a^2 + 2^a^b",
    ],
)
def test_expression_gradients_match_finite_differences(text):
    expression = parse_statements(f"d := {text}").definitions[0].expression

    def at(point):
        return evaluate(expression, dict(zip("ab", map(Dual, point, np.eye(2)), strict=True)))

    point = np.array([0.6, 0.7])
    np.testing.assert_allclose(at(point).gradient, jacobian(lambda x: at(x).value, point), 1e-7)


def test_precedence_is_that_of_r():
    expression = parse_statements("d := -2^2 + 2^3^2 / 4 / 2 - 1 - 1").definitions[0].expression
    assert evaluate(expression, {}).value == -4 + 64 - 2


PIECES = st.sampled_from(
    [
        *[
            "x1",
            "x2",
            "x3",
            "f",
            "a",
            "b",
            "NA",
            "0",
            "1",
            "1e999",
            ".5",
            "=~",
            "~",
            "~~",
            ":=",
            "==",
            "<",
            ">",
            "+",
            "-",
            "*",
            "/",
            "^",
            "?",
            "(",
            ")",
            ",",
            ";",
            "#",
            "`",
            "'",
            ":",
            "|",
            "(m)",
        ],
        *["c(", "start(", "lower(", "label(", "equal(", "exp(", "log(", '"a"', "auxiliary =", "\n"],
        "__import__('os')",
    ]
)
EXPRESSIONS = st.recursive(
    st.sampled_from(["a", "b", "d", "0", "2", "1e308"]),
    lambda inner: (
        st.builds("({}{}{})".format, inner, st.sampled_from("+-*/^"), inner)
        | st.builds("{}({})".format, st.sampled_from(["log", "sqrt", "exp", "-", "qnorm"]), inner)
    ),
    max_leaves=5,
)


@settings(max_examples=600, derandomize=True, deadline=None, database=None)
@given(st.text(max_size=30) | st.lists(PIECES, max_size=9).map(" ".join), st.booleans())
def test_any_text_gives_a_model_or_a_pumice_error(text, continued):
    try:
        assert pumice.parse("f =~ x1 + " * continued + text).observed
    except pumice.PumiceError as error:
        assert str(error)


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(EXPRESSIONS, st.sampled_from(["d :=", "e :=", "a ==", "b >"]))
@example("a*a + a/0", "a ==")
def test_any_expression_gives_a_fit_or_a_pumice_error(expression, start):
    data = pumice.datasets.load("holzinger_swineford")
    try:
        fit = pumice.sem(f"x1 ~ a*x2 + b*x3\n{start} {expression}", data, max_iter=20)
        assert "Regressions" in str(fit.summary(standardized=True))
    except pumice.PumiceError as error:
        assert str(error)
