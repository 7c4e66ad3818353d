"""Data sets that many tests use. Each test gets its own copy."""

import pytest

import pumice
from support import read


@pytest.fixture
def hs():
    return pumice.datasets.load("holzinger_swineford")


@pytest.fixture
def holes():
    return read("hs_missing")


@pytest.fixture
def air():
    return pumice.datasets.load("airquality")


@pytest.fixture
def close_figures():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")
