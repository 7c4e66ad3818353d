"""A function's own help explains its main options."""

import inspect
import re

import pytest

import pumice

MAIN = {"model", "data", "estimator", "auxiliary", "ordered", "se", "group", "std_lv", "seed"}


@pytest.mark.parametrize(
    "name", ["sem", "cfa", "growth", "lavaan", "compare", "invariance", "sensitivity"]
)
def test_the_main_options_are_explained_once(name):
    function = getattr(pumice, name)
    entries = re.findall(r"^([a-z_]+(?:, [a-z_]+)*)\n {4}\S", inspect.getdoc(function), re.M)
    explained = [option for entry in entries for option in entry.split(", ")]
    assert MAIN <= set(explained) <= set(inspect.signature(function).parameters)
    assert len(explained) == len(set(explained))
    assert ("missing" in explained) == (name not in ("compare", "sensitivity"))
