"""Classic data sets for examples and teaching."""

from importlib import resources
from inspect import cleandoc

import pandas as pd

from pumice.datasets.sources import SOURCES
from pumice.errors import DataError, listing, suggestion

__all__ = ["load", "source"]


def load(name: str) -> pd.DataFrame:
    """Load a data set that ships with pumice.

    Parameters
    ----------
    name : str
        ``"bfi"``, ``"brandsma"`` or ``"airquality"``, which have real missing values;
        ``"holzinger_swineford"``, ``"political_democracy"``, ``"growth"`` or ``"marks"``.

    Returns
    -------
    DataFrame
        A fresh copy, with NaN for missing values.

    Examples
    --------
    >>> from pumice import datasets
    >>> datasets.load("bfi").shape
    (2800, 28)
    """
    _check_name(name)
    with resources.files(__name__).joinpath(f"{name}.csv").open("rb") as file:
        return pd.read_csv(file)


def source(name: str) -> str:
    """Say what a data set holds and whom to credit for it.

    Parameters
    ----------
    name : str
        A name that `load` accepts.

    Returns
    -------
    str
        A description, the meaning of the columns and the citation.

    Examples
    --------
    >>> from pumice import datasets
    >>> print(datasets.source("marks"))
    Examination marks of 88 students in five subjects.
    ...
    """
    _check_name(name)
    return cleandoc(SOURCES[name])


def _check_name(name: str) -> None:
    if not isinstance(name, str) or name not in SOURCES:
        raise DataError(
            f"There is no data set named {name!r}.{suggestion(str(name), SOURCES)}"
            f" The data sets are {listing(SOURCES)}."
        )
