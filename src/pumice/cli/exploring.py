"""The command ``pumice efa``."""

import re
from argparse import Namespace
from typing import Any

import pandas as pd

from pumice.cli import records
from pumice.cli.arguments import FIT_OPTIONS, given
from pumice.cli.inputs import read_tables
from pumice.cli.outcome import Exit, Outcome
from pumice.errors import OptionError
from pumice.exploration import fitting
from pumice.exploration.result import Efa

_OF_A_SOLUTION = ("loadings", "communalities", "variance_explained", "factor_correlations")


def efa(arguments: Namespace) -> Outcome:
    """It fails only if no solution converged, since too many factors are a finding."""
    options = given(arguments, "variables", *FIT_OPTIONS)
    options |= {"nfactors": _numbers(arguments.nfactors)} if arguments.nfactors else {}
    result = fitting.efa(read_tables(arguments), **options)
    parallel = [result.parallel_analysis()] if arguments.parallel_analysis else []
    outcome = Outcome(notes=(*result.notes, *(note for each in parallel for note in each.notes)))
    if not any(fit.converged for fit in result.fits.values()):
        complaint = "no model converged. See the notes, and --max-iter."
        outcome = outcome._replace(code=Exit.NOT_CONVERGED, complaint=complaint)
    if arguments.format != "json":
        summary = result.summary(**given(arguments, "cutoff", "alpha"))
        return outcome._replace(reports=[summary, *parallel])
    if arguments.alpha is not None:
        raise OptionError("--alpha marks printed loadings. With --json leave it out.")
    record = _record(result, given(arguments, "cutoff"))
    for each in parallel:
        names = ("nfactors", "table", "seed", "notes")
        record["parallel_analysis"] = {name: getattr(each, name) for name in names}
    return outcome._replace(record=record)


def _numbers(items: list[str]) -> list[int]:
    found: list[int] = []
    for item in items:
        run = re.fullmatch(r"(\d{1,3})(?:[-:](\d{1,3}))?", item)
        if not run or int(run[1]) > int(run[2] or run[1]):
            raise OptionError(f"--nfactors takes numbers or a range, such as 1-4, not '{item}'.")
        found += range(int(run[1]), int(run[2] or run[1]) + 1)
    return found


def _record(result: Efa, cutoff: dict[str, float]) -> dict[str, Any]:
    solutions = {
        k: {name: _labelled(getattr(result, name)(k)) for name in _OF_A_SOLUTION}
        | {"syntax": result.syntax(k, **cutoff)}
        for k, fit in result.fits.items()
        if fit.converged
    }
    return {
        "table": result.table.reset_index(),
        "solutions": solutions,
        "fits": {k: records.of_fit(fit, standardized=True) for k, fit in result.fits.items()},
        **{name: getattr(result, name) for name in ("eigenvalues", "kmo", "bartlett", "notes")},
    }


def _labelled(value: Any) -> Any:
    """A frame by the names of its rows, in each group."""
    if isinstance(value, dict):
        return {label: _labelled(each) for label, each in value.items()}
    return value.to_dict("index") if isinstance(value, pd.DataFrame) else value
