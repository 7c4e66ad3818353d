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

from pumice.version import __version__ as __version__

# Each module is imported when one of its names is first used, so that nobody waits for the rest.
_HOMES = {
    "api.comparing": ["compare"],
    "api.fitting": ["cfa", "growth", "lavaan", "parse", "sem"],
    "api.nesting": ["invariance", "lr_test"],
    "readers.files": ["read_data"],
    "readers.triangles": ["read_cov"],
    "errors": [
        "DataError",
        "ModelError",
        "ModelSyntaxError",
        "OptionError",
        "PumiceError",
        "PumiceWarning",
    ],
    "exploration.fitting": ["efa"],
    "exploration.result": ["Efa"],
    "imputation": ["Imputations", "Sensitivity", "impute", "sensitivity"],
    "missingness.description": ["MissingDescription", "describe_missing"],
    "missingness.little": ["mcar_test"],
    "missingness.moments": ["SaturatedMoments", "saturated"],
    "missingness.suggestion": ["AuxiliarySuggestion", "suggest_auxiliary"],
    "results.comparison": ["Comparison"],
    "results.diagram": ["Diagram"],
    "results.effects": ["Effects"],
    "results.fit": ["Fit"],
    "results.invariance": ["Invariance"],
    "results.paper.table": ["Table"],
    "results.parsed": ["Model"],
    "results.summary": ["Summary"],
    "simulation": ["MonteCarlo", "ampute", "monte_carlo", "simulate"],
}
_HOME_OF = {name: f"pumice.{home}" for home, names in _HOMES.items() for name in names}

if _typing.TYPE_CHECKING:
    from pumice import datasets as datasets
    from pumice.api.comparing import compare as compare
    from pumice.api.fitting import cfa as cfa
    from pumice.api.fitting import growth as growth
    from pumice.api.fitting import lavaan as lavaan
    from pumice.api.fitting import parse as parse
    from pumice.api.fitting import sem as sem
    from pumice.api.nesting import invariance as invariance
    from pumice.api.nesting import lr_test as lr_test
    from pumice.errors import DataError as DataError
    from pumice.errors import ModelError as ModelError
    from pumice.errors import ModelSyntaxError as ModelSyntaxError
    from pumice.errors import OptionError as OptionError
    from pumice.errors import PumiceError as PumiceError
    from pumice.errors import PumiceWarning as PumiceWarning
    from pumice.exploration.fitting import efa as efa
    from pumice.exploration.result import Efa as Efa
    from pumice.imputation import Imputations as Imputations
    from pumice.imputation import Sensitivity as Sensitivity
    from pumice.imputation import impute as impute
    from pumice.imputation import sensitivity as sensitivity
    from pumice.missingness import AuxiliarySuggestion as AuxiliarySuggestion
    from pumice.missingness import MissingDescription as MissingDescription
    from pumice.missingness import SaturatedMoments as SaturatedMoments
    from pumice.missingness import describe_missing as describe_missing
    from pumice.missingness import mcar_test as mcar_test
    from pumice.missingness import saturated as saturated
    from pumice.missingness import suggest_auxiliary as suggest_auxiliary
    from pumice.readers.files import read_data as read_data
    from pumice.readers.triangles import read_cov as read_cov
    from pumice.results.comparison import Comparison as Comparison
    from pumice.results.diagram import Diagram as Diagram
    from pumice.results.effects import Effects as Effects
    from pumice.results.fit import Fit as Fit
    from pumice.results.invariance import Invariance as Invariance
    from pumice.results.paper.table import Table as Table
    from pumice.results.parsed import Model as Model
    from pumice.results.summary import Summary as Summary
    from pumice.simulation import MonteCarlo as MonteCarlo
    from pumice.simulation import ampute as ampute
    from pumice.simulation import monte_carlo as monte_carlo
    from pumice.simulation import simulate as simulate
else:
    __all__ = sorted([*_HOME_OF, "__version__", "datasets"])


def __getattr__(name: str) -> _typing.Any:
    if name == "datasets":
        return _importlib.import_module("pumice.datasets")
    if name not in _HOME_OF:
        from pumice.counterparts import no_attribute

        raise no_attribute("module 'pumice'", name, _HOME_OF)
    return globals().setdefault(name, getattr(_importlib.import_module(_HOME_OF[name]), name))


def __dir__() -> list[str]:
    return globals()["__all__"]
