"""The stored values are lavaan 0.6.14's, for the models that semTools' measEq.syntax writes."""

import pytest
from numpy.testing import assert_allclose

import pumice

pytestmark = pytest.mark.filterwarnings("ignore::pumice.PumiceWarning")


def ladder(data, names, model=None, **options):
    ordered = [name for name in names.split() if name[0] != "y"]
    model = model or "f =~ " + " + ".join(names.split())
    return pumice.invariance(model, data, group="g", ordered=ordered, **options)


def test_four_categories_equal_semtools(items):
    table = ladder(items, "u1 u2 u3 u4").table
    assert list(table.index) == ["configural", "thresholds", "loadings", "intercepts", "residuals"]
    assert table["df"].tolist() == [4, 8, 11, 14, 18]
    assert_allclose(table["chisq"], [4.785214, 7.381542, 10.55919, 17.55295, 19.58221], atol=1e-4)
    assert_allclose(table["chisq_diff"][1:], [8.445754, 4.299269, 6.286241, 3.380266], atol=1e-3)
    assert_allclose(table["cfi"], [0.995752, 0.992139, 0.992110, 0.989584, 0.989797], atol=1e-5)


def test_three_categories_have_no_test_of_thresholds(items):
    result = ladder(items, "t1 t2 t3 t4")
    assert list(result.fits) == ["configural", "loadings", "intercepts", "residuals"]
    assert_allclose(result.table["chisq_diff"][1:], [1.872439, 2.315462, 4.086946], atol=1e-3)
    assert "Equal thresholds cannot be tested" in " ".join(result.notes)
    with pytest.raises(pumice.ModelError, match="Equal thresholds cannot be tested"):
        ladder(items, "t1 t2 t3 t4", levels=["configural", "thresholds"])


@pytest.mark.parametrize("std_lv", [False, True])
def test_binary_items_are_constrained_in_one_step(items, std_lv):
    result = ladder(items, "b1 b2 b3 b4", std_lv=std_lv)
    assert result.table["df"].to_dict() == {"configural": 4, "intercepts": 6, "residuals": 10}
    assert_allclose(result.table["chisq"], [4.169531, 9.495973, 13.65715], atol=1e-4)
    assert "Equal loadings cannot be tested" in " ".join(result.notes)


@pytest.mark.parametrize("options", [{}, {"std_lv": True}, {"parameterization": "delta"}], ids=str)
def test_mixed_items_do_not_depend_on_the_identification(items, options):
    table, other = ladder(items, "u1 b2 t3 y4").table, ladder(items, "b2 u1 t3 y4", **options).table
    assert table["df"].tolist() == [4, 5, 7, 10, 14]
    assert_allclose(table["chisq"].drop("loadings"), [3.36778, 4.87610, 11.27566, 14.09109], 1e-4)
    columns = ["df", "chisq", "chisq_diff"]
    assert_allclose(other[columns], table.loc[other.index, columns], atol=1e-3)


def test_a_binary_factor_beside_another_adds_nothing_to_the_loadings(items):
    model = "f =~ b1 + b2 + b3 + b4; h =~ u5 + u6 + u7"
    table = ladder(items, "b1 b2 b3 b4 u5 u6 u7", model, std_lv=True).table
    assert table["df_diff"].tolist()[1:] == [3, 2, 4, 7]


def test_delta_is_kept_and_ends_before_the_residuals(items):
    result = ladder(items, "u1 u2 u3 u4", parameterization="delta")
    assert list(result.fits)[-1] == "intercepts"
    assert "Equal residuals are not tested" in " ".join(result.notes)
    with pytest.raises(pumice.OptionError, match="theta"):
        ladder(items, "u1 u2 u3 u4", parameterization="delta", levels=["weak", "strict"])


def test_the_continuous_names_and_partial_invariance(items):
    partial = ["u2 | t1", "f =~ u3", "u4 ~ 1", "u1 ~~ u1"]
    result = ladder(
        items, "u1 u2 u3 u4", levels=["metric", "strong", "strict"], group_partial=partial
    )
    assert result.table["df"].to_dict() == {"loadings": 9, "intercepts": 11, "residuals": 14}
