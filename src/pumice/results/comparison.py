"""Several fits side by side."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import pandas as pd

from pumice.cache import cached_property
from pumice.follow_up.nested import likelihood_basis
from pumice.options import RESIDUAL_TESTS, check_flag, check_level, is_small_sample_test
from pumice.report.comparison_blocks import FIGURE_NAMES, comparison_blocks
from pumice.report.document import Block, notes_block
from pumice.report.printable import Printable
from pumice.report.readable import ReadableFrame
from pumice.results import plotting
from pumice.results.fit import Fit
from pumice.results.frames import with_definitions

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Comparison(Printable):
    """Estimates, standard errors, tests and fit indices, with a column for each method.

    Examples
    --------
    >>> import pumice
    >>> both = pumice.compare("Ozone ~ Solar.R", pumice.datasets.load("airquality"),
    ...                       methods=["fiml", "listwise"])
    >>> both.fit_measures.loc["ntotal"].to_dict()
    {'FIML': 151.0, 'Listwise': 111.0}
    """

    def __init__(self, outcomes: Mapping[str, Fit | str]) -> None:
        self._outcomes = dict(outcomes)

    @property
    def fits(self) -> dict[str, Fit]:
        """The fit of each method that gave one."""
        return {name: fit for name, fit in self._outcomes.items() if isinstance(fit, Fit)}

    @property
    def failures(self) -> dict[str, str]:
        """The reason of each method that has no results."""
        found = {}
        for name, outcome in self._outcomes.items():
            if isinstance(outcome, str):
                found[name] = outcome
            elif not (outcome.converged and outcome.identified):
                found[name] = "not identified" if outcome.converged else "did not converge"
        return found

    @cached_property
    def standardized(self) -> bool:
        """Whether `estimates` are ``std_all``: so they are if the fits measure in unlike units."""
        sound = (fit for name, fit in self.fits.items() if name not in self.failures)
        return len({fit._model.table.response_units for fit in sound}) > 1

    @property
    def estimates(self) -> pd.DataFrame:
        """A row for each parameter, named like ``f =~ x2``."""
        return ReadableFrame(self._column("est"))

    @property
    def standard_errors(self) -> pd.DataFrame:
        """The standard errors of `estimates`."""
        return ReadableFrame(self._column("se"))

    @property
    def fit_measures(self) -> pd.DataFrame:
        """The tests and main indices. A two-stage fit's statistic is ``chisq_uncorrected``."""
        return ReadableFrame(self._figures, index=list(FIGURE_NAMES), dtype=float).dropna(how="all")

    @property
    def notes(self) -> tuple[str, ...]:
        """Every caveat, after the names of the methods that it concerns."""
        concerned: dict[str, list[str]] = {}
        for name, outcome in self._outcomes.items():
            for note in (outcome,) if isinstance(outcome, str) else outcome.notes:
                concerned.setdefault(note, []).append(name)
        if len({likelihood_basis(fit._model) for fit in self.fits.values()} - {None}) > 1:
            caution = (
                "AIC and BIC are comparable only between fits with the same rows, auxiliaries and "
                "fixed predictors."
            )
            concerned[caution] = list(self._outcomes)
        if self.standardized:
            caution = (
                "The estimates are standardized, because the methods give the ordinal variables "
                "different units."
            )
            concerned[caution] = list(self._outcomes)
        everyone = len(self._outcomes)
        return tuple(
            note if len(names) == everyone else type(note)(f"{', '.join(names)}: {note}")
            for note, names in concerned.items()
        )

    def plot(
        self,
        parameters: str | Sequence[str] | None = None,
        *,
        standardized: bool = False,
        level: float = 0.95,
        differences: bool | None = None,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """A forest plot of each method's estimates and confidence intervals, on one page.

        Parameters
        ----------
        parameters
            Labels, formulas such as ``"y ~ x"``, or operators such as ``"=~"`` for all of a kind.
            By default the free loadings, regressions and defined parameters or, in a model
            without any, all free parameters.
        standardized
            Show ``std_all`` in place of the raw estimates.
        level
            The confidence level.
        differences
            Add a panel of each method's distance from the first, in the first one's standard
            errors. By default it is there for more than 12 parameters.
        ax
            The matplotlib Axes to draw on; by default those of a new figure.
        """
        standardized = standardized or self.standardized
        title = "Standardized estimate" if standardized else "Estimate"
        title += f" with {100 * check_level(level):g}% confidence interval"
        methods = {name: self._intervals(name, standardized, level) for name in self._outcomes}
        if differences is not None:
            check_flag("differences", differences)
        return plotting.forest(methods, parameters, title, differences, ax)

    def _blocks(self) -> Sequence[Block]:
        title = "Standardized estimates" if self.standardized else "Estimates"
        blocks = comparison_blocks(
            title, self.estimates, self.standard_errors, self._figures, self.failures
        )
        return blocks + notes_block(self.notes)

    @cached_property
    def _parameters(self) -> dict[str, pd.DataFrame]:
        """Each sound fit's parameter estimates, indexed so that the same parameters line up."""
        found, failures = {}, self.failures
        names: dict[tuple, str] = {}
        for method, fit in self.fits.items():
            if method not in failures:
                index, labels = [], fit._labels
                for row in with_definitions(fit._model.table):
                    lhs, rhs = sorted((row.lhs, row.rhs)) if row.op == "~~" else (row.lhs, row.rhs)
                    group = str(labels[row.group]) if len(labels) > 1 and row.group >= 0 else None
                    name = plotting.display_name(row, labels)
                    index.append(names.setdefault((lhs, row.op, rhs, group), name))
                found[method] = _estimates(fit, self.standardized).set_axis(index)
        return found

    def _intervals(self, method: str, standardized: bool, level: float) -> pd.DataFrame | None:
        if method not in self._parameters:
            return None
        frame = _estimates(self.fits[method], standardized, level)
        return frame.set_axis(self._parameters[method].index)

    def _column(self, name: str) -> pd.DataFrame:
        index = dict.fromkeys(row for frame in self._parameters.values() for row in frame.index)
        columns = {method: frame[name] for method, frame in self._parameters.items()}
        return pd.DataFrame(columns, index=list(index), columns=list(self._outcomes), dtype=float)

    @cached_property
    def _figures(self) -> dict[str, dict[str, float]]:
        return {
            name: {} if name in self.failures else _figures(self.fits[name])
            for name in self._outcomes
        }


def _estimates(fit: Fit, standardized: bool, level: float = 0.95) -> pd.DataFrame:
    if standardized:
        return fit.standardized_solution(level=level).rename(columns={"est_std": "est"})
    return fit.parameter_estimates(level=level)


def _figures(fit: Fit) -> dict[str, float]:
    model, estimator = fit._model, fit._model.estimator
    method, found = model.method, {"ntotal": float(fit.nobs)}
    found["auxiliaries"] = len(model.sample.auxiliaries)
    if not method.tested:
        return found
    found |= model.measures.value
    if estimator.uncorrected and estimator.chi_square:
        found["chisq_uncorrected"] = found["chisq"]
        for name in ("chisq", "pvalue", "cfi", "tli", "rmsea"):
            found.pop(name, None)
    for name, test in reversed(model.all_tests.items()):
        if name in RESIDUAL_TESTS:
            found |= {"chisq_residual": test.stat, "pvalue_residual": test.pvalue}
        elif is_small_sample_test(name):
            found |= {"chisq_small_sample": test.stat, "pvalue_small_sample": test.pvalue}
        elif name == "bollen.stine":
            found["pvalue_bollen_stine"] = test.pvalue
    return found
