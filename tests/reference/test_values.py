"""pumice against the values of lavaan and semTools that write_values.R stored."""

import numpy as np
import pandas as pd
import pytest

from reference.tables import TABLES, fit_spec, stored_cases

CASES = stored_cases("main", "groups", "data", "constraints", "follow_up", "ordinal")
# Tight enough to tell N from N − 1 in a standard error, which is 1.7e-3 with 301 rows.
TOLERANCE = {"rtol": 2e-4, "atol": 2e-5}
# These must list lavaan's rows and no others.
SAME_ROWS = ("estimates", "standardized", "modification", "rsquare", "omega", "score")


def mismatches(found, expected):
    """A line for each value that differs. Where lavaan has no value, there is none to compare."""
    expected = expected.melt(ignore_index=False, value_name="expected").dropna()
    assert len(expected)
    for row, (column, theirs) in zip(expected.index, expected.to_numpy(), strict=True):
        ours = found.at[row, column]
        if not np.isclose(ours, theirs, **TOLERANCE):
            yield f"{row} {column}: {ours:.7g}, lavaan {theirs:.7g}"


@pytest.mark.parametrize("name", CASES)
def test_agrees_with_lavaan(name):
    fit, faults = fit_spec(CASES[name]["fit"]), []
    for check in CASES[name]["checks"]:
        kind, stored = check["kind"], check["expected"]
        found = TABLES[kind](fit, **check["arguments"] or {})
        expected = pd.DataFrame(stored["columns"], stored["index"], dtype=float)
        if kind in SAME_ROWS:
            assert sorted(found.index) == sorted(expected.index), kind
        faults += [f"{kind} {line}" for line in mismatches(found, expected)]
    assert not faults, "\n".join(faults)
