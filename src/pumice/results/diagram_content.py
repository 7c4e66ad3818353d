"""What a diagram shows of a frame of parameter rows: variables, figures and a caption."""

import math
import re
import textwrap
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import pandas as pd

from pumice.model.table import Parameter
from pumice.report import journal
from pumice.report.diagram.graph import Arrow, Graph, Panel
from pumice.report.diagram.waves import Waves
from pumice.report.document import upright
from pumice.results.diagram_options import DiagramOptions
from pumice.results.diagram_rows import Setting

_PREDICTORS = 6  # fixed ones, beyond which their covariances are left out
_LINE = 16  # letters, beyond which a display name wraps


class Content(NamedTuple):
    """``boxed`` has the auxiliaries to list."""

    graph: Graph
    waves: Waves
    panels: Sequence[Panel]
    boxed: Sequence[str]
    caption: Sequence[str]

    @classmethod
    def of(cls, rows: pd.DataFrame, setting: Setting, options: DiagramOptions) -> "Content":
        """Each group of the rows gets a panel, with the variables that its rows name."""
        names, least_p = setting.names, setting.least_p
        arrows = [_arrow(row, least_p, options) for row in rows.itertuples() if _is_arrow(row)]
        present, latent = _variables(rows), set(rows["lhs"][rows["op"] == "=~"])
        whole = Graph([name for name in present if name not in setting.auxiliaries], latent, arrows)
        waves = Waves.of(whole)
        choice = _Choice(whole, waves, options)
        drawn = [choice.worded(arrow) for arrow in arrows if choice.includes(arrow)]
        shown = [name for name in whole.names if name not in choice.hidden]
        auxiliaries = [name for name in setting.auxiliaries if name in present]
        wrapped = {name: _wrapped(text, name) for name, text in names.items()}
        panels = [
            Panel(
                " ".join(title.splitlines()),
                _variables(rows[rows["group"] == g + 1]),
                [arrow for arrow in drawn if arrow.row.group == g],
            )
            for g, title in enumerate(setting.titles)
            if (rows["group"] == g + 1).any()
        ]
        boxed = setting.auxiliaries if options.auxiliary == "box" else ()
        return cls(
            Graph(shown, latent, drawn, auxiliaries, wrapped),
            waves,
            panels,
            [" ".join(names[name].split()) for name in boxed],
            [*_key(options, least_p), *choice.omissions(), *setting.cautions],
        )


def _variables(rows: pd.DataFrame) -> list[str]:
    """In lavaan's order: indicators, outcomes, predictors, the other observed, and factors."""
    loadings, regressions = rows[rows["op"] == "=~"], rows[rows["op"] == "~"]
    latent = dict.fromkeys(loadings["lhs"])
    indicators = loadings["rhs"][~loadings["placeholder"]]
    named = dict.fromkeys([*indicators, *regressions["lhs"], *regressions["rhs"], *rows["lhs"]])
    return [*(name for name in named if name not in latent), *latent]


def _is_arrow(row: Any) -> bool:
    """What is fixed at zero is not there, except for a loading such as a first time score."""
    return not row.placeholder if row.op == "=~" else row.op in ("~", "~~", "~1") and row.value != 0


def _arrow(row: Any, least_p: float, options: DiagramOptions) -> Arrow:
    """Its text is the estimate, after any label of the model's, and above its standard error."""
    fixed = None if math.isnan(row.value) else row.value
    parameter = Parameter(row.lhs, row.op, row.rhs, row.group - 1, fixed, row.label)
    parameter = parameter._replace(exogenous=row.exogenous, derived=row.derived)
    text = journal.figure(row.est, options.digits)
    if row.label and not re.fullmatch(r"\.p\d+\.", row.label):
        text = f"{row.label} = {text}"
    # Standardized, a marker's loading is an estimate, and a variance of 1 is none.
    if row.se > 1e-8 if options.standardized else parameter.free:
        text += journal.stars(row.pvalue, least_p) * options.stars
        text += f"\n({journal.figure(row.se, options.digits)})" * options.se
    return Arrow(parameter, text, abs(row.std_all))


def _wrapped(text: str, name: str) -> str:
    keep = text == name or "\n" in text
    return text if keep else textwrap.fill(text, _LINE, break_long_words=False)


def _key(options: DiagramOptions, least_p: float) -> Iterator[str]:
    if options.standardized:
        yield "Standardized estimates."
    if options.se:
        yield "Standard errors in parentheses."
    if options.stars:
        yield upright(journal.star_legend(least_p))


class _Choice:
    """Which of a model's arrows are drawn."""

    def __init__(self, whole: Graph, waves: Waves, options: DiagramOptions) -> None:
        self._whole, self._waves, self._options = whole, waves, options
        structural = {name for path in whole.regressions for name in path}
        self.hidden = set() if options.indicators else whole.items.keys() - structural
        self._scored = {n for each in waves.processes for n in (*each.traits, *each.within)}
        fixed = {arrow.row.lhs for arrow in whole.arrows if arrow.row.exogenous}
        self._crowd = fixed if len(fixed) > _PREDICTORS else set(waves.covariates)
        self._strongest: dict[tuple[str, int], float] = {}
        for arrow in sorted(whole.arrows, key=lambda arrow: arrow.strength):
            if arrow.row.op == "=~":
                self._strongest[arrow.row.rhs, arrow.row.group] = arrow.strength

    def includes(self, arrow: Arrow) -> bool:
        row, options = arrow.row, self._options
        if not self.hidden.isdisjoint(arrow.ends) or self._is_small(arrow) or self._is_given(arrow):
            return False
        if row.op == "~1":
            return options.intercepts or (options.means and row.lhs in self._waves.growth_factors)
        wanted = options.covariances if arrow.is_covariance else options.variances
        return arrow.is_path or (row.free if wanted == "free" else bool(wanted))

    def worded(self, arrow: Arrow) -> Arrow:
        """Time scores and the unit loadings of a panel go without idle decimals."""
        row = arrow.row
        scored = row.lhs in self._scored and row.op == "=~" and not self._options.standardized
        if scored and row.fixed is not None and row.fixed == round(row.fixed) and not row.label:
            return arrow._replace(text=journal.figure(row.fixed, 0))
        return arrow

    def omissions(self) -> Iterator[str]:
        """What a reader could not tell is left out."""
        if self.hidden:
            yield "Indicators are not drawn."
        if any(self._is_small(a) and self.hidden.isdisjoint(a.ends) for a in self._whole.arrows):
            yield f"Standardized cross-loadings under {self._options.cutoff:g} are not drawn."
        if self._options.covariances and any(map(self._is_given, self._whole.arrows)):
            varying = self._crowd == self._waves.covariates.keys()
            which = "time-varying covariates" if varying else "predictors"
            yield f"Covariances of the {which} are not drawn."

    def _is_small(self, arrow: Arrow) -> bool:
        row = arrow.row
        limit = min(self._options.cutoff, self._strongest.get((row.rhs, row.group), 0))
        return row.op == "=~" and arrow.strength < limit

    def _is_given(self, arrow: Arrow) -> bool:
        """The sample covariances of time-varying or many predictors, which bury the model."""
        crowded = not self._crowd.isdisjoint(arrow.ends)
        wanted = self._options.covariances == "all"
        return arrow.is_covariance and arrow.row.exogenous and crowded and not wanted
