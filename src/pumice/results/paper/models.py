"""The table of fit, with a line for each model."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import pandas as pd

from pumice.follow_up.nested import likelihood_basis
from pumice.options import as_list, check_flag, choose, is_small_sample_test
from pumice.report import journal
from pumice.report.document import NO_BREAK
from pumice.report.journal import DF, UNKNOWN, N, P, degrees, figure, fraction, series
from pumice.results.paper import wording
from pumice.results.paper.model_choice import in_tested_order, named_models
from pumice.results.paper.model_fit import ModelFit, srmr_names
from pumice.results.paper.names import Names
from pumice.results.paper.table import Content, Entry

if TYPE_CHECKING:
    from pumice.results.fit import Fit

_CRITERIA = ("aic", "bic")
_WITHOUT_CRITERIA = ("chisq", "cfi", "tli", "rmsea", "srmr")
_BESIDE_DIFFERENCES = ("chisq", "cfi", "rmsea", "srmr")  # as many as a page has room for
_MEASURES = (*_WITHOUT_CRITERIA, *_CRITERIA)
Column = tuple[str, Callable[[ModelFit], str]]  # a header, and a model's cell


def fit_table(
    fit: "Fit",
    models: Any = None,
    differences: Any = None,
    measures: str | Sequence[str] | None = None,
    ci: bool = True,
    digits: int = 3,
    names: Any = None,
) -> Content:
    fits, shown = named_models(fit, models, Names(names))
    if differences is not None:
        fits, differences = in_tested_order(fits, differences)
    reported = _reported(fits, nested=differences is not None)
    bases = {likelihood_basis(each.model) for each in reported.values()}
    comparable = len(bases) == 1 and None not in bases
    if measures is None:
        measures = _MEASURES if comparable and len(fits) > 1 else _WITHOUT_CRITERIA
        measures = measures if differences is None else _BESIDE_DIFFERENCES
    wanted = [choose("measures", name, _MEASURES) for name in as_list(measures) or [""]]
    columns = [*_columns([*reported.values()], wanted, check_flag("ci", ci), digits)]
    cells = {
        name: [cell(reported[name]) if name in reported else UNKNOWN for _, cell in columns]
        for name in fits
    }
    headers = [header for header, _ in columns]
    notes = [*_notes(fits, reported, shown, wanted, Names(names))]
    if len(bases - {None}) > 1 and set(wanted) & set(_CRITERIA):
        notes.append(
            "AIC and BIC are not comparable: the models differ in their rows or variables."
        )
    if differences is not None:
        headers += ["Δχ²", f"Δ{DF}", P, "ΔCFI"]
        changes = _changes(differences, reported, digits)
        cells = {name: own + changes.get(name, [""] * 4) for name, own in cells.items()}
        notes.append(_on_differences(differences.attrs["method"]))
    entries = [Entry((), shown[name], tuple(own)) for name, own in cells.items()]
    return Content("Model fit", ("Model", *headers), entries, notes)


def _reported(fits: Mapping[str, "Fit"], nested: bool) -> dict[str, ModelFit]:
    """Those that have a test. Nested models have their indices in one form."""
    sound = {name: fit for name, fit in fits.items() if fit._model.ingredients.sound}
    found = {name: ModelFit.of(fit) for name, fit in sound.items()}
    unlike = len({each.form for each in found.values()}) > 1
    if nested and (unlike or any(each.model.table.is_ordinal for each in found.values())):
        return {name: ModelFit.of(fit, robust=False) for name, fit in sound.items()}
    return found


def _columns(
    reported: list[ModelFit], wanted: list[str], ci: bool, digits: int
) -> Iterator[Column]:
    def index(name: str) -> Callable[[ModelFit], str]:
        return lambda each: fraction(each.measures.get(name, math.nan), digits)

    def criterion(name: str) -> Callable[[ModelFit], str]:
        return lambda each: figure(each.measures.get(name, math.nan), min(digits, 1))

    def rmsea(each: ModelFit) -> str:
        ends = (index(f"rmsea_ci_{end}")(each) for end in ("lower", "upper"))
        return f"{index('rmsea')(each)} {journal.interval(*ends)}"

    if len({each.model.sample.nobs for each in reported}) > 1:
        yield N, lambda each: f"{each.model.sample.nobs:,}"
    for name in dict.fromkeys(wanted):
        if name == "chisq":
            yield from _test_columns(reported, digits)
        elif name == "srmr":
            yield from ((header, index(srmr)) for srmr, header in srmr_names(reported).items())
        elif name == "rmsea" and ci:
            yield f"RMSEA [90%{NO_BREAK}CI]", rmsea
        else:
            yield name.upper(), criterion(name) if name in _CRITERIA else index(name)


def _test_columns(reported: list[ModelFit], digits: int) -> Iterator[Column]:
    """The tests that were asked for because the usual one is unreliable add their p values."""

    def further(name: str) -> Callable[[ModelFit], str]:
        def cell(each: ModelFit) -> str:
            test, least = each.further_tests.get(name, (None, 0.0))
            return "" if test is None else journal.p_value(test.pvalue, least)

        return cell

    yield "χ²", lambda each: figure(each.test.stat, min(digits, 2))
    yield DF, lambda each: degrees(each.test.df)
    yield P, lambda each: journal.p_value(each.test.pvalue)
    for name in dict.fromkeys(name for each in reported for name in each.model.method.tests):
        if is_small_sample_test(name) or name == "bollen.stine":
            yield f"{P}, {wording.test_name(name)}", further(wording.test_name(name))


def _changes(
    differences: pd.DataFrame, reported: Mapping[str, ModelFit], digits: int
) -> dict[str, list[str]]:
    # A share of draws that is zero says only that p is small, and the frame has not their number.
    least = 0.01 * (differences.attrs["method"] == "bollen.stine")
    return {
        row.Index: [
            figure(row.chisq_diff, min(digits, 2)),
            degrees(row.df_diff),
            journal.p_value(row.pvalue, least * (row.pvalue == 0)),
            fraction(
                reported[row.Index].measures["cfi"] - reported[above.Index].measures["cfi"], digits
            ),
        ]
        for above, row in pairwise(differences.itertuples())
    }


def _on_differences(method: str) -> str:
    test = "" if method == "standard" else f", by the {wording.test_name(method)} difference test"
    return f"Δ compares a model with the one above it{test}."


def _notes(
    fits: Mapping[str, "Fit"],
    reported: Mapping[str, ModelFit],
    shown: Mapping[str, str],
    wanted: Sequence[str],
    names: Names,
) -> Iterator[str]:
    def by_model(sentence: Callable[[ModelFit], str]) -> Iterator[str]:
        """Each sentence once, after the names of its models unless it holds for all."""
        concerned: dict[str, list[str]] = {}
        for name, each in reported.items():
            concerned.setdefault(sentence(each), []).append(shown[name])
        for text, models in concerned.items():
            yield text and f"{series(models)}: " * (len(models) < len(reported)) + text

    if len({each.model.sample.nobs for each in reported.values()}) == 1:
        yield f"{wording.sample_size(next(iter(reported.values())).model, names)}."
    if "chisq" in wanted:
        yield from by_model(
            lambda each: each.statistic and f"χ² is the {each.statistic} statistic."
        )
    if indices := [name.upper() for name in ("cfi", "tli", "rmsea") if name in wanted]:
        subject = series(indices) + (" are in their" if indices[1:] else " is in its")
        yield from by_model(lambda each: each.form and f"{subject} {each.form} form.")
    yield from by_model(lambda each: wording.pooling(each.model))
    for name, fit in fits.items():
        if name in reported:
            yield wording.inadmissible(fit._model, f"The solution of {shown[name]}")
        else:
            yield f"{shown[name]} {'is not identified' if fit.converged else 'did not converge'}."
