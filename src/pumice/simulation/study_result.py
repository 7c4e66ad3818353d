"""The results of a Monte Carlo study."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from pumice.cache import cached_property
from pumice.errors import OptionError, listing
from pumice.options import check_count
from pumice.report.document import Block, notes_block
from pumice.report.printable import Printable
from pumice.runtime import one_blas_thread
from pumice.simulation import performance, study_blocks
from pumice.simulation.conditions import describe
from pumice.simulation.raw_results import RawResults
from pumice.simulation.study_notes import failure_notes, fit_notes, planning_notes


class MonteCarlo(Printable):
    """A study, as returned by `monte_carlo`.

    The summaries are indexed by the conditions' factors and the method. Each figure has its Monte
    Carlo standard error in the column of the same name with ``_mcse``. Replications without
    estimates are left out of them, and inadmissible solutions count.

    Examples
    --------
    >>> import pumice
    >>> study = pumice.monte_carlo("y ~ 0.3*x", "y ~ x", n=100, replications=20, seed=1)
    >>> study.parameters["true"].round(3).to_dict()
    {('default', 'y~x'): 0.3, ('default', 'y~~y'): 1.0}
    """

    def __init__(self, raw: RawResults, alpha: float) -> None:
        self._raw, self._alpha = raw, alpha
        self._keys = [*raw.factors, "method"]

    @property
    def seed(self) -> int:
        """The seed that gives this study again."""
        return self._raw.plans[0].replicator.seed

    @property
    def parameters(self) -> pd.DataFrame:
        """A row for each free and defined parameter.

        The figures are ``true``, ``mean``, ``bias``, ``empirical_se`` (the estimates' standard
        deviation), ``estimated_se`` (the mean standard error), ``rmse``, ``coverage`` and ``power``
        (the share of p-values below ``alpha``: the Type I error rate where the true value is 0).
        """
        return self._parameters.copy()

    @property
    def tests(self) -> pd.DataFrame:
        """A row for each test of the model: its ``df``, ``mean`` statistic and ``rejection`` rate.

        A two-stage fit's own statistic is called ``uncorrected``.
        """
        return performance.of_tests(self._raw.tests, self._keys, self._alpha)

    @property
    def convergence(self) -> pd.DataFrame:
        """The shares of all replications that ``converged``, were ``inadmissible``, or ``failed``.

        The first are those with an identified solution, and the last those that raised an error.
        """
        return performance.of_fits(self._raw.fits, self._keys)

    @property
    def fit_measures(self) -> pd.DataFrame:
        """The ``mean`` and ``sd`` of each fit measure that was asked for."""
        return performance.of_measures(self._raw.measures, self._keys)

    @property
    def raw_estimates(self) -> pd.DataFrame:
        """Each replication's ``est``, ``se``, ``pvalue``, ``ci_lower`` and ``ci_upper``."""
        return self._raw.estimates.copy()

    @property
    def raw_tests(self) -> pd.DataFrame:
        """Each replication's ``stat``, ``df`` and ``pvalue``."""
        return self._raw.tests.copy()

    @property
    def raw_fit_measures(self) -> pd.DataFrame:
        """Each replication's ``value`` of the fit measures that were asked for."""
        return self._raw.measures.copy()

    @property
    def raw_fits(self) -> pd.DataFrame:
        """Each replication's ``status``, ``nobs`` and ``notes`` under each method.

        The status is ``ok``, ``inadmissible``, ``not converged``, ``not identified`` or ``failed``.
        """
        return self._raw.fits.copy()

    @property
    def failures(self) -> pd.DataFrame:
        """The rows of `raw_fits` that gave no estimates, with the reasons as their ``notes``."""
        fits = self._raw.fits
        return fits[~fits["status"].isin(performance.SOUND)].reset_index(drop=True)

    @property
    def notes(self) -> tuple[str, ...]:
        """The caveats about the design, the failures, and the commonest notes of the fits."""
        raw = self._raw
        return (*planning_notes(raw.plans), *failure_notes(raw), *fit_notes(raw.fits))

    def data(self, replication: int, /, **levels: Any) -> pd.DataFrame:
        """The data of one replication, counted from 1, in the condition with these levels."""
        replication = check_count("replication", replication, 1, len(self._raw.outcomes[0]))
        for plan in self._raw.plans:
            if plan.levels == levels:
                with one_blas_thread:
                    return plan.replicator.data(replication)
        known = [f"({describe(plan.levels)})" for plan in self._raw.plans]
        raise OptionError(
            f"The study has no condition ({describe(levels)}). Choose from {listing(known)}."
        )

    @cached_property
    def _parameters(self) -> pd.DataFrame:
        return performance.of_parameters(self._raw.estimates, self._keys, self._alpha)

    def _blocks(self) -> Sequence[Block]:
        level = self._raw.plans[0].replicator.level
        tables = [
            ("Convergence", self.convergence, study_blocks.CONVERGENCE),
            (f"Tests of the model at {self._alpha:g}", self.tests, study_blocks.TESTS),
            ("Fit measures", self.fit_measures, study_blocks.MEASURES),
            (f"Parameters, {100 * level:g}% intervals", self._parameters, study_blocks.PARAMETERS),
        ]
        title = (
            f"Monte Carlo study: {len(self._raw.outcomes[0]):,} replications, seed {self.seed}, "
            "Monte Carlo errors in parentheses"
        )
        blocks = [Block("heading", title)]
        for plan in self._raw.plans:
            blocks += study_blocks.heading(plan.levels)
            for name, frame, headers in tables:
                own = study_blocks.of_condition(frame, plan.levels)
                blocks += study_blocks.table(name, own, headers)
        return blocks + notes_block(self.notes)
