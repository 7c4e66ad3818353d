"""Scaled differences when the fuller model's estimates lie on a bound."""

import numpy as np
import pandas as pd
import pytest

import pumice


def fit(more=""):
    random = np.random.default_rng(3)
    common = random.normal(size=(80, 1)) * [1, 0.6, 0.6, 0.6, 0.6]
    data = pd.DataFrame(common + random.normal(size=(80, 5)) * [0.15, 1, 1, 1, 1], None, [*"abcde"])
    return pumice.cfa(f"f =~ a + b + c + d + e; {more}", data, estimator="MLR", bounds="pos.var")


@pytest.fixture(scope="module")
def bounded():
    found = fit()
    assert found.coef()["a~~a"] == pytest.approx(0, abs=1e-8)
    return found


def test_a_restriction_to_the_bound_makes_no_difference(bounded):
    test = pumice.lr_test(bounded, fit("a ~~ 0*a")).iloc[1]
    assert (test.chisq_diff, test.pvalue) == (0, 1)


@pytest.mark.parametrize("method", ["satorra.bentler.2001", "satorra.2000"])
def test_a_bound_that_cancels_the_restriction_leaves_no_factor(bounded, method):
    table = pumice.lr_test(bounded, fit("f =~ 1*b"), method=method)
    assert np.isnan(table.chisq_diff.iloc[1]) and "boundary" in table.attrs["notes"][0]


def test_the_factor_is_that_of_the_bound_written_as_an_equality(bounded):
    narrow = fit("f =~ 1*b + 1*c")
    plain, scaled = (
        pumice.lr_test(fit("a ~~ 0*a"), narrow, method=method).chisq_diff.iloc[1]
        for method in ("standard", None)
    )
    assert plain != pytest.approx(scaled)
    assert pumice.lr_test(bounded, narrow).chisq_diff.iloc[1] == pytest.approx(scaled, rel=1e-4)
