"""Little's (1988) test that values are missing completely at random."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from pumice.likelihood.normal import complete
from pumice.likelihood.patterns import Patterns
from pumice.likelihood.rows import Rows
from pumice.missingness.fitting import data_notes, fit_columns
from pumice.missingness.screening import measurements, read_columns, screen
from pumice.moments.saturated import SaturatedFit
from pumice.optimise.minimiser import Effort
from pumice.options import Names, check_count
from pumice.report.readable import ReadableSeries
from pumice.runtime import one_blas_thread, warn


@one_blas_thread
def mcar_test(
    data: Any, *, variables: Names | None = None, na_values: Any = None, max_iter: int = 1000
) -> pd.Series:
    """Little's test that the means are the same in every missing-data pattern.

    A small p-value speaks against MCAR. A large one does not establish it, and no test tells MAR
    from MNAR.

    Parameters
    ----------
    data
        A pandas or polars DataFrame, a dict of arrays, or the path of a file.
    variables
        The columns to test; a categorical one enters as dummies. By default the numeric columns,
        without identifiers, constants and those that are empty or nearly so.
    na_values
        Codes for missing: one, a list, or a mapping from a column to its codes.
    max_iter
        The limit on EM iterations.

    Returns
    -------
    Series
        ``stat``, ``df`` and ``pvalue``. Its ``attrs`` hold ``variables``, ``nobs``, ``patterns``
        and ``notes``; each note is also a warning.

    Examples
    --------
    >>> import pumice
    >>> pumice.mcar_test(pumice.datasets.load("airquality")).round(3).to_dict()
    {'stat': 35.106, 'df': 14.0, 'pvalue': 0.001}
    """
    effort = Effort(check_count("max_iter", max_iter, 1))
    columns, notes = read_columns(data, na_values)
    names, left_out = measurements(columns, variables)
    coded = [name for name in names if screen(columns, name).kind == "categorical"]
    fit = fit_columns(columns, [name for name in names if name not in coded], coded, effort)
    notes += left_out + data_notes(fit.sample)
    patterns = fit.sample.groups[0].rows.patterns
    df = int(patterns.sizes.sum()) - len(fit.sample.names)
    stat = pvalue = np.nan
    if not fit.converged:
        notes.append(f"There is no test, because {fit.failure}.")
    elif not df:
        stat = 0.0
        cause = "no value is missing" if len(patterns.counts) == 1 else "no patterns overlap"
        notes.append(f"There is nothing to test: {cause}.")
    else:
        stat = _distance(fit)
        pvalue = special.chdtrc(df, stat)
    result = ReadableSeries({"stat": stat, "df": df, "pvalue": pvalue}, name="Little's MCAR test")
    result.attrs = {
        "variables": fit.sample.names,
        "nobs": fit.sample.nobs,
        "patterns": len(patterns.counts),
        "notes": tuple(notes),
    }
    warn(notes)
    return result


def _distance(fit: SaturatedFit) -> float:
    """d² = Σ n_j (ȳ_j − μ_j)′ Σ_j⁻¹ (ȳ_j − μ_j) over the patterns j, at the EM estimates."""
    rows = fit.sample.groups[0].rows
    roots = np.sqrt(rows.pattern_sizes)
    totals = np.add.reduceat(rows.ones[:, None] * rows.values, rows.patterns.starts[:-1])
    one_each = Patterns(rows.patterns.missing, np.ones(len(roots), dtype=np.intp))
    done = complete(Rows(one_each, roots, totals / roots[:, None]), *fit.moments[0])
    return float(np.vdot(done.residuals @ done.precision, done.residuals))
