"""The summary beside lavaan's, line by line: the same words and numbers in the same columns."""

import re

import pytest

from reference.tables import fit_spec, stored_cases

CASES = stored_cases("summary")
ABOUT_THE_PROGRAM = r"(lavaan|pumice) \S+ ended normally|  Optimization method"
OUR_ADDITIONS = r"  Rows (given|used|dropped)|  Missing data method|    U: "
DECIMALS = r"\.\d{3}"
# lavaan counts the patterns of incomplete data only.
ONE_PATTERN = r"  Number of missing patterns( +1| per group:(\n    \S+ +1)+)\n"


def comparable(text, *left_out):
    lines = (line.rstrip() for line in text.splitlines())
    return [line for line in lines if line and not re.match("|".join(left_out), line)]


@pytest.mark.parametrize("name", CASES)
def test_summary_is_lavaans(name):
    (check,) = CASES[name]["checks"]
    ours = str(fit_spec(CASES[name]["fit"]).summary(**check["arguments"] or {}))
    ours = re.sub(ONE_PATTERN, "", ours.split("\nNotes:")[0])
    # lavaan shortens the label .p16. to .16.
    theirs = re.sub(r" \(\.(\d\d)\.\)", r"(.p\1.)", "\n".join(check["expected"]))
    ours = "\n".join(comparable(ours, ABOUT_THE_PROGRAM, OUR_ADDITIONS))
    theirs = "\n".join(comparable(theirs, ABOUT_THE_PROGRAM))
    assert re.sub(DECIMALS, ".000", ours) == re.sub(DECIMALS, ".000", theirs)
    # A figure such as 11.3444997 rounds either way, depending on where an optimiser stopped.
    figures = [list(map(float, re.findall(DECIMALS, text))) for text in (ours, theirs)]
    assert figures[0] == pytest.approx(figures[1], abs=0.00101)
