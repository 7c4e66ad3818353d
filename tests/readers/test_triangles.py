"""Printed covariance and correlation matrices."""

import numpy as np
import pytest

import pumice
from support import ITEMS, THREE, assert_same_fit

EXPECTED = np.array([[1, 0.5, -0.3], [0.5, 1, 0.2], [-0.3, 0.2, 1]])


@pytest.mark.parametrize(
    "text",
    [
        "1 .5 1 -.3 .2 1",
        "1.00\n0.50, 1.00\n\u22120.30, 0.20, 1.00\n",
        "1 .5 -.3\n1 .2\n1",
        ".5\n-.3 .2",
        ".5 -.3\n.2",
        "1 .5 -.3\n.5 1 .2\n-.3 .2 1",
        "a b c\n1. a \u2014\n2. b .50** \u2014\n3. c -.30* .20 \u2014",
    ],
)
def test_shapes(text):
    assert (pumice.read_cov(text, "a b c").to_numpy() == EXPECTED).all()


def test_a_file_with_deviations_gives_the_fit_of_the_rows(hs, tmp_path):
    rows = hs[ITEMS].corr().to_numpy().round(12).tolist()
    lines = (" ".join(map(str, row[: i + 1])) for i, row in enumerate(rows))
    (path := tmp_path / "hs.cov").write_text("\n".join(lines))
    cov = pumice.read_cov(path, ITEMS, sd=hs[ITEMS[::-1]].std())
    for matrix in (cov, cov.where(np.tri(9, dtype=bool))):
        fit = pumice.cfa(THREE, sample_cov=matrix, sample_nobs=301)
        assert_same_fit(fit, pumice.cfa(THREE, hs))


@pytest.mark.parametrize(
    ("text", "sd", "words"),
    [
        ("1 .5 1 .3", None, "has 4 numbers"),
        ("1\n.5 1", None, "triangle of 2 variables"),
        ("1 .5 .3 1 .2 1", None, "a line for each row"),
        ("1 .5 .3\n.5 1 .2\n.4 .2 1", None, "a and c differs"),
        ("b 1\na .5 1\nc .3 .2 1", None, "order b, a, c"),
        ("1 .5 1 .3 x 1", None, "'x'"),
        ("2 .5 1 .3 .2 1", [1, 2, 3], "diagonal is not 1"),
        ("1 .5 1 .3 .2 1", [1, 2], "positive number for each"),
        ("absent.txt", None, "no file"),
    ],
)
def test_refusals(text, sd, words):
    with pytest.raises(pumice.DataError, match=words):
        pumice.read_cov(text, ["a", "b", "c"], sd=sd)
