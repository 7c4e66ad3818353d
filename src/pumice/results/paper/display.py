"""How a table shows estimates: which figures, on what scale, and what its note says of them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import pandas as pd

from pumice.analysis.fitted_model import FittedModel
from pumice.errors import OptionError, listing
from pumice.inference.derived import STANDARDIZATIONS
from pumice.options import check_flag, choose
from pumice.report import journal
from pumice.report.document import italic
from pumice.report.journal import FIXED, P, figure
from pumice.results.paper import wording
from pumice.results.paper.names import LEVELS, Names

_SCALES = {
    "std.all": "Estimates are standardized.",
    "std.lv": "Estimates are standardized in the factors only.",
    "std.nox": "Estimates are standardized in all variables but the observed predictors.",
}
_USUAL_DIGITS, _MOST_DIGITS = 2, 6


@dataclass(frozen=True)
class Display:
    """An estimate is a row with ``est``, ``se``, ``pvalue``, its interval, and perhaps ``std``."""

    model: FittedModel
    names: Names
    standardization: str | None
    both: bool  # whether std.all stands beside the unstandardized estimates
    se: bool
    ci: bool
    pvalue: bool
    stars: bool
    level: float
    boot_ci_type: str | None
    group: int | None  # the one to show, counted from 1
    digits: int | None
    two_level: bool = False
    draws: int | None = None  # of Monte Carlo intervals

    @classmethod
    def of(cls, model: FittedModel, given: dict[str, Any], usual: dict[str, Any]) -> Self:
        """``usual`` is what the kind of table shows where ``given`` says nothing."""
        flags = ("se", "ci", "pvalue", "stars")
        shown = {name: check_flag(name, given.get(name, usual.get(name, False))) for name in flags}
        if model.method.se == "none":
            if asked := [name for name in flags if given.get(name)]:
                raise OptionError(f"{asked[0]}=True needs standard errors. Fit without se='none'.")
            shown = dict.fromkeys(flags, False)
        scale = given.get("standardized", usual.get("standardized", False))
        if isinstance(scale, str):
            scale = choose("standardized", scale, (*STANDARDIZATIONS, "both"))
        else:
            scale = "std.all" if check_flag("standardized", scale) else None
        return cls(
            model,
            Names(given.get("names"), model.table.variables.all),
            None if scale == "both" else scale,
            scale == "both",
            **shown,
            level=given.get("level", 0.95),
            boot_ci_type=given.get("boot_ci_type"),
            group=group_number(model, given.get("group")),
            digits=given.get("digits"),
        )

    def suited_to(self, estimates: pd.DataFrame) -> Self:
        """Unless digits were given, with enough of them that no standard error shows as zero."""
        if self.digits is not None:
            return self
        least = estimates["se"][estimates["se"] > 10.0**-_MOST_DIGITS].min()
        needed = math.ceil(-math.log10(2 * least)) if least > 0 else 0
        return replace(self, digits=max(needed, _USUAL_DIGITS))

    def chosen(self, estimates: pd.DataFrame) -> pd.DataFrame:
        """The rows of the group that is shown, and those of no group."""
        return estimates[estimates["group"].isin([0, self.group])] if self.group else estimates

    def group_name(self, number: int) -> str:
        """Empty unless the table has several groups to tell apart."""
        several = len(self.model.sample.groups) > 1 and not self.group
        return self._group_name(number) if several and number else ""

    def _group_name(self, number: int) -> str:
        sample = self.model.sample
        return self.names.group(sample.groups[number - 1].label, sample.design.group)

    def level_name(self, number: int) -> str:
        return LEVELS.get(number, "") if self.two_level else ""

    def caption(self, subject: str) -> str:
        return f"Standardized {subject}" if self.standardization else subject.capitalize()

    @property
    def headers(self) -> tuple[str, ...]:
        further = {
            italic("SE"): self.se,
            f"{100 * self.level:g}% CI": self.ci,
            P: self.pvalue,
            "Standardized": self.both,
        }
        return "Estimate", *(header for header, shown in further.items() if shown)

    def cells(self, row: Any) -> tuple[str, ...]:
        """Those under the `headers`."""
        further = [self.figure(row.se)] * self.se + [self.interval(row)] * self.ci
        further += [journal.p_value(row.pvalue, self._least_p)] * self.pvalue
        further = [""] * len(further) if row.se == 0 else further
        return self.estimate(row), *further, *([self.figure(row.std)] if self.both else [])

    def figure(self, value: float) -> str:
        return figure(value, _USUAL_DIGITS if self.digits is None else self.digits)

    def estimate(self, row: Any) -> str:
        stars = journal.stars(row.pvalue, self._least_p) * self.stars
        return self.figure(row.est) + (FIXED if row.se == 0 else stars)

    def interval(self, row: Any) -> str:
        return journal.interval(self.figure(row.ci_lower), self.figure(row.ci_upper))

    def notes(self, *own: str, fixed: bool) -> Iterator[str]:
        """The general note with the table's ``own`` sentences, then that on marks and stars."""
        model = self.model
        if self.group:
            size = model.sample.groups[self.group - 1].nobs
            yield f"Group: {self._group_name(self.group)} ({italic('n')} = {size:,})."
        else:
            yield f"{wording.sample_size(model, self.names)}."
        yield wording.inadmissible(model)
        yield _SCALES.get(self.standardization or "", "Estimates are unstandardized.")
        yield wording.prior_standardization(model, self.names)
        yield from own
        if model.table.is_ordinal:
            yield "Ordinal variables stand for their latent responses (probit)."
        yield wording.pooling(model)
        yield from self._inference_notes()
        yield f"{FIXED}Fixed by the model." * fixed
        yield journal.star_legend(self._least_p) * self.stars

    def _inference_notes(self) -> Iterator[str]:
        if not (self.se or self.ci or self.pvalue or self.stars):
            return
        tested = self.pvalue or self.stars
        shown = ["intervals"] * self.ci + [f"{P} values"] * tested
        if self.draws:
            subject = journal.series(["standard errors"] * self.se + shown)
            yield f"The {subject} are from {self.draws:,} Monte Carlo draws."
            return
        yield wording.standard_errors(self.model, self.two_level)
        if shown and self.model.method.se == "bootstrap":
            method = wording.interval_name(self.model, self.boot_ci_type)
            yield f"The {journal.series(shown)} are by the {method}."

    @property
    def _least_p(self) -> float:
        if self.draws:
            return 2 / (self.draws + 1)
        return self.model.distribution.least_pvalue(self.boot_ci_type)


def group_number(model: FittedModel, group: Any) -> int | None:
    labels = [each.label for each in model.sample.groups]
    if group is None:
        return None
    if labels == [None]:
        raise OptionError("The fit has no groups. Leave out group=.")
    for number, label in enumerate(labels, 1):
        if label == group or str(label) == str(group):
            return number
    raise OptionError(f"The fit has no group {group!r}. Its groups are {listing(labels)}.")
