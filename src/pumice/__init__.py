"""Structural equation modelling for data with missing values.

Examples
--------
>>> import pumice
>>> model = "agree =~ A2 + A3 + A4 + A5; auxiliary = age + gender + education"
>>> pumice.cfa(model, pumice.datasets.load("bfi"), estimator="MLR").converged
True
"""

import importlib as _importlib
import typing as _typing

from pumice.version import __version__

if _typing.TYPE_CHECKING:
    from pumice import datasets
    from pumice.api.comparing import compare
    from pumice.api.fitting import cfa, growth, lavaan, parse, sem
    from pumice.api.nesting import invariance, lr_test
    from pumice.errors import (
        DataError,
        ModelError,
        ModelSyntaxError,
        OptionError,
        PumiceError,
        PumiceWarning,
    )
    from pumice.missingness import (
        AuxiliarySuggestion,
        MissingDescription,
        SaturatedMoments,
        describe_missing,
        mcar_test,
        saturated,
        suggest_auxiliary,
    )
    from pumice.readers.files import read_data
    from pumice.results.comparison import Comparison
    from pumice.results.diagram import Diagram
    from pumice.results.fit import Fit
    from pumice.results.invariance import Invariance
    from pumice.results.parsed import Model
    from pumice.results.summary import Summary
    from pumice.simulation import MonteCarlo, ampute, monte_carlo, simulate

__all__ = [
    "AuxiliarySuggestion",
    "Comparison",
    "DataError",
    "Diagram",
    "Fit",
    "Invariance",
    "MissingDescription",
    "Model",
    "ModelError",
    "ModelSyntaxError",
    "MonteCarlo",
    "OptionError",
    "PumiceError",
    "PumiceWarning",
    "SaturatedMoments",
    "Summary",
    "__version__",
    "ampute",
    "cfa",
    "compare",
    "datasets",
    "describe_missing",
    "growth",
    "invariance",
    "lavaan",
    "lr_test",
    "mcar_test",
    "monte_carlo",
    "parse",
    "read_data",
    "saturated",
    "sem",
    "simulate",
    "suggest_auxiliary",
]


# Each module is imported when one of its names is first used, so that nobody waits for the rest.
_HOMES = {
    "api.comparing": ["compare"],
    "api.fitting": ["cfa", "growth", "lavaan", "parse", "sem"],
    "api.nesting": ["invariance", "lr_test"],
    "readers.files": ["read_data"],
    "errors": [
        "DataError",
        "ModelError",
        "ModelSyntaxError",
        "OptionError",
        "PumiceError",
        "PumiceWarning",
    ],
    "missingness": [
        "AuxiliarySuggestion",
        "MissingDescription",
        "SaturatedMoments",
        "describe_missing",
        "mcar_test",
        "saturated",
        "suggest_auxiliary",
    ],
    "results.comparison": ["Comparison"],
    "results.diagram": ["Diagram"],
    "results.fit": ["Fit"],
    "results.invariance": ["Invariance"],
    "results.parsed": ["Model"],
    "results.summary": ["Summary"],
    "simulation": ["MonteCarlo", "ampute", "monte_carlo", "simulate"],
}


def __getattr__(name: str) -> _typing.Any:
    if name == "datasets":
        return _importlib.import_module("pumice.datasets")
    for home, names in _HOMES.items():
        if name in names:
            return globals().setdefault(
                name, getattr(_importlib.import_module(f"pumice.{home}"), name)
            )
    raise AttributeError(f"module 'pumice' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
