"""Structural equation modelling for data with missing values.

Examples
--------
>>> import pumice
>>> model = "agree =~ A2 + A3 + A4 + A5; auxiliary = age + gender + education"
>>> pumice.cfa(model, pumice.datasets.load("bfi"), estimator="MLR").converged
True
"""

from pumice import datasets
from pumice.api.comparing import compare
from pumice.api.fitting import cfa, growth, lavaan, parse, sem
from pumice.api.nesting import invariance, lr_test
from pumice.data.files import read_data
from pumice.errors import (
    DataError,
    ModelError,
    ModelSyntaxError,
    OptionError,
    PumiceError,
    PumiceWarning,
)
from pumice.results.comparison import Comparison
from pumice.results.fit import Fit
from pumice.results.invariance import Invariance
from pumice.results.parsed import Model
from pumice.results.summary import Summary
from pumice.version import __version__

__all__ = [
    "Comparison",
    "DataError",
    "Fit",
    "Invariance",
    "Model",
    "ModelError",
    "ModelSyntaxError",
    "OptionError",
    "PumiceError",
    "PumiceWarning",
    "Summary",
    "__version__",
    "cfa",
    "compare",
    "datasets",
    "growth",
    "invariance",
    "lavaan",
    "lr_test",
    "parse",
    "read_data",
    "sem",
]
