import pytest

from support import read


@pytest.fixture
def likert():
    return read("likert")


@pytest.fixture
def incomplete():
    return read("likert_missing")
