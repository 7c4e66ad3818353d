import pytest

from pumice import datasets
from pumice.errors import DataError

DATASETS = [
    ("airquality", (153, 6), 44, "Chambers"),
    ("bfi", (2800, 28), 731, "Revelle"),
    ("brandsma", (4106, 14), 2089, "Knuver"),
    ("growth", (400, 10), 0, "lavaan"),
    ("holzinger_swineford", (301, 15), 1, "Holzinger"),
    ("marks", (88, 5), 0, "Mardia"),
    ("political_democracy", (75, 11), 0, "Bollen"),
]


@pytest.mark.parametrize(("name", "shape", "holes", "credit"), DATASETS)
def test_each_data_set_loads_and_is_credited(name, shape, holes, credit):
    data = datasets.load(name)
    assert data.shape == shape
    assert data.isna().sum().sum() == holes
    assert credit in datasets.source(name)
    assert data.columns[0] in datasets.source(name)


def test_each_load_is_a_fresh_copy():
    changed = datasets.load("marks")
    changed.loc[0, "algebra"] = -1
    assert datasets.load("marks").loc[0, "algebra"] == 67


@pytest.mark.parametrize("function", [datasets.load, datasets.source])
def test_an_unknown_name_gets_the_nearest(function):
    with pytest.raises(DataError, match="Did you mean 'holzinger_swineford'"):
        function("HolzingerSwineford1939")
