"""The commands: each calls the package, and hands back what to print."""

import math
from argparse import Namespace
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from pumice import datasets
from pumice.api import comparing, fitting, nesting
from pumice.cli import records
from pumice.cli.arguments import FIT_OPTIONS, given
from pumice.cli.exploring import efa
from pumice.cli.inputs import read_model, read_tables
from pumice.cli.outcome import Exit, Outcome
from pumice.cli.paper import check_table_flags, paper_reports
from pumice.errors import DataError, PumiceError, listing
from pumice.missingness import describe_missing, mcar_test
from pumice.report.document import Block, Row, count, notes_block, number
from pumice.results.fit import Fit
from pumice.results.summary import Summary
from pumice.runtime import warn

_DEMO_MODEL = """\
    agree    =~ A2 + A3 + A4 + A5
    neurotic =~ N1 + N2 + N3 + N4
    auxiliary = age + gender + education"""


def fit(arguments: Namespace) -> Outcome:
    check_table_flags(arguments)
    function, options = getattr(fitting, arguments.function), given(arguments, *FIT_OPTIONS)
    result = function(read_model(arguments), read_tables(arguments), **options)
    columns = given(arguments, "standardized", "fmi", "level", "boot_ci_type")
    verdict = _verdict({"the model": result})
    if arguments.diagram:
        verdict = verdict._replace(
            draw=partial(result.diagram, standardized=arguments.standardized)
        )
    if arguments.table and verdict.code == Exit.OK:  # else the summary says what went wrong
        warn(result.notes)
        return verdict._replace(reports=paper_reports(result, arguments))
    if arguments.format == "json":
        return verdict._replace(record=records.of_fit(result, **columns), notes=result.notes)
    sections = given(arguments, "fit_measures", "rsquare", "digits")
    summary = result.summary(ci=arguments.ci or "level" in columns, **columns, **sections)
    return verdict._replace(reports=[summary], notes=result.notes)


def compare(arguments: Namespace) -> Outcome:
    options = given(arguments, "methods", "function", *FIT_OPTIONS)
    comparison = comparing.compare(read_model(arguments), read_tables(arguments), **options)
    if not comparison.fits:
        raise PumiceError("\n".join(comparison.notes))
    verdict = _verdict(comparison.fits)._replace(notes=comparison.notes)
    if arguments.format == "json":
        return verdict._replace(record=records.of_comparison(comparison))
    return verdict._replace(reports=[comparison])


def invariance(arguments: Namespace) -> Outcome:
    options = given(arguments, "levels", "method", "occasions", "long_partial", *FIT_OPTIONS)
    result = nesting.invariance(read_model(arguments), read_tables(arguments), **options)
    verdict = _verdict(result.fits)._replace(notes=result.notes)
    if arguments.format == "json":
        return verdict._replace(record=records.of_invariance(result))
    return verdict._replace(reports=[result])


def missing(arguments: Namespace) -> Outcome:
    data, variables = read_tables(arguments), arguments.variables
    description = describe_missing(data, variables=variables)
    try:
        test = mcar_test(data, variables=variables, **given(arguments, "max_iter"))
        little = {**test, **test.attrs}
    except DataError as error:  # the description stands without the test
        little = {"notes": (f"There is no test. {error}",)}
    outcome = Outcome(notes=(*description.notes, *little["notes"]))
    if math.isnan(little.get("stat", 0)):
        complaint = "the estimates for Little's test did not converge. See the notes."
        outcome = outcome._replace(code=Exit.NOT_CONVERGED, complaint=complaint)
    if arguments.format == "json":
        return outcome._replace(record=records.of_description(description) | {"mcar_test": little})
    return outcome._replace(reports=[description, _little_report(little)])


def demo(_: Namespace) -> Outcome:
    data = datasets.load("bfi")
    result = fitting.cfa(_DEMO_MODEL, data, estimator="MLR")
    comparison = comparing.compare(_DEMO_MODEL, data)
    reports = [
        f"Two personality factors in {len(data):,} questionnaires with missing answers.",
        f'>>> model = """\n{_DEMO_MODEL}\n"""\n>>> data = pumice.datasets.load("bfi")',
        '>>> fit = pumice.cfa(model, data, estimator="MLR")\n'
        ">>> fit.summary(fit_measures=True, standardized=True)",
        str(result.summary(fit_measures=True, standardized=True)),
        ">>> pumice.compare(model, data)",
        str(comparison),
    ]
    return _verdict(comparison.fits)._replace(reports=reports, notes=result.notes)


COMMANDS: dict[str, Callable[[Namespace], Outcome]] = {
    command.__name__: command for command in (fit, compare, invariance, efa, missing, demo)
}


def _verdict(fits: Mapping[str, Fit]) -> Outcome:
    if stuck := [name for name, each in fits.items() if not each.converged]:
        complaint = f"{listing(stuck)} did not converge. See the notes, and --max-iter."
        return Outcome(code=Exit.NOT_CONVERGED, complaint=complaint)
    if not all(each.identified for each in fits.values()):
        complaint = "the model is not identified. See the notes."
        return Outcome(code=Exit.NOT_IDENTIFIED, complaint=complaint)
    return Outcome()


def _little_report(test: Mapping[str, Any]) -> Summary:
    title, notes = "Little's test that values are missing completely at random", test["notes"]
    if "stat" not in test:
        return Summary([Block("heading", title), *notes_block(notes)])
    figures = {
        "Test statistic": number(test["stat"]),
        "Degrees of freedom": count(test["df"]),
        "P-value": number(test["pvalue"]),
        "Variables": count(len(test["variables"])),
        "Rows used": count(test["nobs"]),
    }
    rows = tuple(Row(label, (figure,)) for label, figure in figures.items())
    return Summary([Block("heading", title), Block("figures", rows=rows), *notes_block(notes)])
