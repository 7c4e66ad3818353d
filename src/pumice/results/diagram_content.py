"""What the diagram of a fit shows: its variables, its parameters' figures, and its caption."""

import re
import textwrap
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from pumice.analysis.fitted_model import FittedModel
from pumice.arrays import NotComputable
from pumice.errors import ModelError, OptionError, listing, suggestion
from pumice.inference.derived import standardizer
from pumice.model.table import Parameter
from pumice.report.diagram.graph import Arrow, Graph
from pumice.report.diagram.waves import Waves
from pumice.report.document import number
from pumice.results.diagram_options import DiagramOptions

_STARS = (0.05, 0.01, 0.001)
_LINE = 14  # letters, beyond which a display name wraps


class Content(NamedTuple):
    """``known`` has the model's variables, drawn or not, and ``boxed`` the auxiliaries to list."""

    graph: Graph
    waves: Waves
    known: Collection[str]
    titles: Sequence[str]
    panels: Sequence[Sequence[Arrow]]
    boxed: Sequence[str]
    caption: Sequence[str]

    @classmethod
    def of(cls, fit: FittedModel, options: DiagramOptions) -> "Content":
        try:
            with np.errstate(all="ignore"):
                every = _arrows(fit, options)
        except NotComputable as reason:
            raise ModelError(f"diagram() is not available: {reason}.") from None
        variables, auxiliaries = fit.table.variables, fit.sample.auxiliaries
        known, labels = [*variables.all, *auxiliaries], [g.label for g in fit.sample.groups]
        names = _display_names(options.names or {}, [*known, *map(str, filter(_given, labels))])
        titles, panels = zip(*_panels(every, labels, options.group), strict=True)
        arrows = [arrow for panel in panels for arrow in panel]
        present = {name for arrow in arrows for name in arrow.ends}
        whole = Graph([name for name in variables.all if name in present], variables.latent, arrows)
        waves = Waves.of(whole)
        choice = _Choice(whole, waves, options)
        drawn = [[choice.worded(a) for a in panel if choice.includes(a)] for panel in panels]
        graph = Graph(
            [name for name in whole.names if name not in choice.hidden],
            variables.latent,
            [arrow for panel in drawn for arrow in panel],
            [name for name in auxiliaries if name in present],
            names,
        )
        if options.auxiliary == "box" and not auxiliaries:
            raise OptionError("The fit has no auxiliaries. Leave out auxiliary='box'.")
        boxed = [" ".join(names[n].split()) for n in auxiliaries if options.auxiliary == "box"]
        caption = [*_key(options), *choice.omissions(), *_cautions(fit)]
        shown = [names.get(title, title).replace("\n", " ") for title in titles]
        return cls(graph, waves, known, shown, drawn, boxed, caption)


def _given(label: Any) -> bool:
    return label is not None


def _panels(
    arrows: Sequence[Arrow], labels: Sequence[Any], group: Any
) -> Iterator[tuple[str, list[Arrow]]]:
    """The title and the parameters of each panel. The variables drawn are those that they name."""
    for g in _chosen_groups(labels, group):
        title = "" if labels[g] is None else str(labels[g])
        yield title, [arrow for arrow in arrows if arrow.row.group == g]


def _chosen_groups(labels: Sequence[Any], group: Any) -> list[int]:
    if group is None:
        return list(range(len(labels)))
    if labels == [None]:
        raise OptionError("The fit has no groups. Leave out group=.")
    found = [g for g, label in enumerate(labels) if label == group or str(label) == str(group)]
    if not found:
        raise OptionError(f"The fit has no group {group!r}. Its groups are {listing(labels)}.")
    return found[:1]


def _arrows(fit: FittedModel, options: DiagramOptions) -> list[Arrow]:
    """Every parameter that can be drawn. Only stars and standard errors need the distribution."""
    model = fit.with_auxiliaries.model if options.auxiliary is True else fit.ingredients
    estimates = model.estimates
    standardize = standardizer(estimates.structure, "std.all")
    standardized = standardize(estimates.values, None)[0]
    values = standardized if options.standardized else estimates.values
    se = pvalue = np.full(len(values), np.nan)
    if options.stars or options.se:
        if fit.method.se == "none":
            raise OptionError("stars= and se= need standard errors. Fit without se='none'.")
        distribution = fit.with_auxiliaries if options.auxiliary is True else fit.distribution
        derived = standardize if options.standardized else estimates.table.with_definitions
        found = distribution.infer(derived)
        se, pvalue = found.se, found.pvalue
    return [
        Arrow(row, _text(row, values[i], se[i], pvalue[i], options), abs(standardized[i]))
        for i, row in enumerate(estimates.table.rows)
        if row.op in ("=~", "~", "~~", "~1") and not row.placeholder
        if row.fixed != 0 or row.op == "=~"
    ]


def _text(row: Parameter, value: float, se: float, pvalue: float, options: DiagramOptions) -> str:
    """The estimate, after the label if the model text gave one, and above its standard error."""
    text = number(value, options.digits).replace("-", "−")
    if row.label and not re.fullmatch(r"\.p\d+\.", row.label):
        text = f"{row.label} = {text}"
    # A marker's standardized loading is an estimate like the others.
    if row.free or (options.standardized and row.op == "=~" and se > 1e-8):
        text += "*" * sum(pvalue < level for level in _STARS) * options.stars
        text += f"\n({number(se, options.digits)})" * options.se
    return text


def _display_names(given: Mapping[Any, Any], known: Sequence[str]) -> dict[str, str]:
    """One dict may serve several models, but a name that looks like a slip is refused."""
    names = {str(name): str(text) for name, text in given.items()}
    if names and names.keys().isdisjoint(known):
        first = next(iter(names))
        raise OptionError(
            f"names has no variable or group of this fit: {listing(names)}."
            f"{suggestion(first, known)} Its keys are the names in the model."
        )
    wrapped = {
        name: text if "\n" in text else textwrap.fill(text, _LINE, break_long_words=False)
        for name, text in names.items()
    }
    return {name: wrapped.get(name, name) for name in known}


def _key(options: DiagramOptions) -> Iterator[str]:
    if options.standardized:
        yield "Standardized estimates."
    if options.se:
        yield "Standard errors in parentheses."
    if options.stars:
        yield "* p < .05, ** p < .01, *** p < .001."


def _cautions(fit: FittedModel) -> Iterator[str]:
    if not fit.ingredients.sound:
        fault = "is not identified" if fit.estimates.converged else "did not converge"
        yield f"The model {fault}: do not interpret these values."


class _Choice:
    """Which of a model's arrows are drawn."""

    def __init__(self, whole: Graph, waves: Waves, options: DiagramOptions) -> None:
        self._whole, self._waves, self._options = whole, waves, options
        structural = {name for path in whole.regressions for name in path}
        self.hidden = set() if options.indicators else whole.items.keys() - structural
        self._scored = {n for each in waves.processes for n in (*each.traits, *each.within)}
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
            return arrow._replace(text=number(row.fixed, 0).replace("-", "−"))
        return arrow

    def omissions(self) -> Iterator[str]:
        """What a reader could not tell is left out."""
        if self.hidden:
            yield "Indicators are not drawn."
        elif any(map(self._is_small, self._whole.arrows)):
            yield f"Standardized cross-loadings under {self._options.cutoff:g} are not drawn."
        if self._options.covariances and any(map(self._is_given, self._whole.arrows)):
            yield "Covariances of the time-varying covariates are not drawn."

    def _is_small(self, arrow: Arrow) -> bool:
        row = arrow.row
        limit = min(self._options.cutoff, self._strongest.get((row.rhs, row.group), 0))
        return row.op == "=~" and arrow.strength < limit

    def _is_given(self, arrow: Arrow) -> bool:
        """The sample covariances of time-varying covariates, which would bury the model."""
        varying = not self._waves.covariates.keys().isdisjoint(arrow.ends)
        return arrow.is_covariance and arrow.row.exogenous and varying
