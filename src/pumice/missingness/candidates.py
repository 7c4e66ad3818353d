"""The columns that could be auxiliaries, and how each fares beside a model's variables."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pumice.arrays import Array
from pumice.cache import cached_property
from pumice.data.checks import check_finite, extremes
from pumice.data.columns import Columns
from pumice.data.extraction import Extract
from pumice.data.sample import build_sample
from pumice.errors import DataError, ModelSyntaxError
from pumice.missingness.evidence import Information, Link, information, link
from pumice.missingness.screening import screen
from pumice.moments.collinearity import fit_without_redundancy
from pumice.moments.confounding import confounded_pairs
from pumice.moments.saturated import SaturatedFit
from pumice.optimise.minimiser import Effort
from pumice.syntax.parser import parse_statements
from pumice.syntax.statements import Auxiliary, Statements

DETAILS = ("candidate", "variable", *Information._fields, *Link._fields, "both_missing")

Coded = dict[str, Array]
"""A candidate as numbers: its column or its dummies, by name."""


class Unusable(Exception):
    """A column cannot be an auxiliary. The message is the reason, in a few words."""


def spelled(name: str) -> str:
    """A name as a model's text must have it."""
    wanted = Statements(auxiliaries=(Auxiliary(name),))
    for text in (name, f"`{name}`"):
        with suppress(ModelSyntaxError):
            if parse_statements(f"auxiliary = {text}") == wanted:
                return text
    raise Unusable("a name that a model cannot spell")


def coded(columns: Columns, name: str, asked_for: bool) -> Coded:
    """The column as a fit would use it. One that was asked for is never taken for an identifier."""
    if columns.names.count(name) > 1:
        raise Unusable("a repeated name")
    spelled(name)
    kind = screen(columns, name).kind
    if kind not in ("numeric", "categorical") and not (asked_for and kind == "identifier"):
        raise Unusable(kind)
    try:
        found = columns.numbers_or_dummies(name)
    except DataError:
        raise Unusable("too many categories") from None
    try:
        check_finite(list(found), *extremes(np.column_stack(list(found.values()))))
    except DataError:
        raise Unusable("infinite") from None
    return found


@dataclass(frozen=True)
class Known:
    """The variables that a fit already has, in the rows that count."""

    source: Extract
    rows: Array  # (n,) bool
    targets: tuple[int, ...]  # the model's incomplete variables

    def including(self, candidate: Coded) -> "Known":
        names = (*self.source.names, *candidate)
        values = np.column_stack([self.source.values, *candidate.values()])
        return replace(self, source=replace(self.source, names=names, values=values, notes=()))

    @cached_property
    def holes(self) -> Array:
        return self.source.missing[self.rows]

    def judge(self, name: str, candidate: Coded) -> pd.DataFrame:
        """The candidate's `DETAILS`, a row for each target."""
        wider, count = self.including(candidate), len(self.source.names)
        told = information(wider._fit(), wider.holes, count, self.targets)
        values, lines = wider.source.values[self.rows, count:], []
        for target, about_values in zip(self.targets, told, strict=True):
            missing, variable = self.holes[:, target], self.source.names[target]
            both = (missing & wider.holes[:, count]).mean()
            lines.append((name, variable, *about_values, *link(values, missing), both))
        return pd.DataFrame(lines, columns=DETAILS)

    def _fit(self) -> SaturatedFit:
        try:
            fit = fit_without_redundancy(replace(self.source, modelled=0), (), "", Effort())
        except DataError:
            raise Unusable("too few rows") from None
        if fit.sample.names != self.source.names:
            pairs = confounded_pairs(build_sample(replace(self.source, modelled=0)))
            if pairs and "linear combination" not in " ".join(fit.sample.notes):
                incomplete = self.source.names[pairs[0][1]]
                raise Unusable(f"a value or category occurs only where {incomplete} is missing")
            raise Unusable("a linear combination of the model's variables")
        if not fit.converged:
            raise Unusable("EM does not converge with it")
        return fit
