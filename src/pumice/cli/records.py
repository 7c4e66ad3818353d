"""What ``--json`` holds. The keys are the names of the results' attributes and methods."""

from typing import Any

from pumice.missingness import MissingDescription
from pumice.results.comparison import Comparison
from pumice.results.fit import Fit
from pumice.results.invariance import Invariance


def of_fit(fit: Fit, **columns: Any) -> dict[str, Any]:
    """``columns`` are arguments of `Fit.parameter_estimates`."""
    tested = fit.converged and fit._model.method.tested
    return {
        "converged": fit.converged,
        "identified": fit.identified,
        "admissible": fit.admissible,
        "nobs": fit.nobs,
        "seed": fit.seed,
        "groups": [label for label in fit._labels if label is not None],
        "parameter_estimates": fit.parameter_estimates(**columns),
        "test_statistics": fit.test_statistics().to_dict("index") if tested else {},
        "fit_measures": fit.fit_measures() if tested else {},
        "rsquare": _rsquare(fit),
        "notes": fit.notes,
    }


def of_comparison(comparison: Comparison) -> dict[str, Any]:
    return {
        "fits": {name: of_fit(fit) for name, fit in comparison.fits.items()},
        "failures": comparison.failures,
        "notes": comparison.notes,
    }


def of_invariance(invariance: Invariance) -> dict[str, Any]:
    table = invariance.table
    return {
        "table": table.to_dict("index"),
        "method": table.attrs["method"],
        "score_tests": invariance.score_tests(),
        "syntax": invariance.syntax,
        "fits": {level: of_fit(fit) for level, fit in invariance.fits.items()},
        "notes": invariance.notes,
    }


def of_description(description: MissingDescription) -> dict[str, Any]:
    names, counts = description.patterns.columns, description.pattern_counts
    patterns = zip(description.patterns.to_numpy(), counts, strict=True)
    return {
        "nobs": description.nobs,
        "variables": description.variables.to_dict("index"),
        "patterns": [{"missing": list(names[holes]), "rows": rows} for holes, rows in patterns],
        "coverage": description.coverage.to_dict("index"),
        "notes": description.notes,
    }


def _rsquare(fit: Fit) -> list[dict[str, Any]]:
    groups, rows = fit._labels, []
    for key, share in fit.rsquare().items():
        label, name = key if isinstance(key, tuple) else (None, key)
        rows.append({"variable": name, "group": groups.index(label) + 1, "rsquare": share})
    return rows
