"""Maximum likelihood means, covariances and correlations (Enders, 2010, section 5.12)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pumice.arrays import Array, NotComputable
from pumice.data.columns import Columns
from pumice.errors import OptionError, listing
from pumice.inference.intervals import Inferred, by_normal_theory, from_draws
from pumice.missingness.blocks import measured, table, triangle
from pumice.missingness.first_stages import Em, Estimated, Polychoric
from pumice.missingness.fitting import data_notes, fit_columns, pairs_apart
from pumice.missingness.screening import measurements, named, read_columns
from pumice.optimise.minimiser import Effort
from pumice.options import Names, check_level, spell_out
from pumice.report.document import Block, notes_block
from pumice.report.printable import Printable
from pumice.report.readable import ReadableFrame, ReadableSeries
from pumice.resampling.bootstrap import draw_notes
from pumice.runtime import given_or_new_seed, one_blas_thread, warn

_ERRORS = {
    "standard": "",
    "robust.huber.white": "Sandwich standard errors",
    "bootstrap": "Bootstrap standard errors",
    "none": "",
}


class SaturatedMoments(Printable):
    """The result of `saturated`. It covers the variables, not the auxiliaries.

    Attributes
    ----------
    mean, mean_se : Series
    cov, cov_se, cor, cor_se : DataFrame
        The covariances have the divisor N. A pair that is never observed together has NaN.
    thresholds, thresholds_se : Series
        Those of the ordinal variables, named like ``u|t1``. Such a variable stands for its latent
        response, with mean 0 and variance 1.
    estimates : DataFrame
        A row for each ``moment`` (mean, cov, cor or threshold) of ``lhs`` and ``rhs``, with
        ``est``, ``se``, ``z``, ``pvalue``, ``ci_lower`` and ``ci_upper``.
    auxiliary : tuple of str
        The auxiliaries that were used.
    converged : bool
    nobs : int
    seed : int or None
        The seed that repeats a bootstrap or an imputation.
    notes : tuple of str
    """

    def __init__(
        self, fit: Estimated, found: Inferred, errors: str, seed: int | None, notes: list[str]
    ) -> None:
        sample = fit.sample
        self._names, self._errors = list(sample.names[: sample.modelled]), errors
        self.mean, self.cov, self.cor = self._labelled(found.est, 1.0)
        self.mean_se, self.cov_se, self.cor_se = self._labelled(found.se, 0 * found.se[0])
        self.estimates = self._keys(fit.thresholds).assign(**found._asdict())
        cuts = self.estimates[self.estimates.moment == "threshold"]
        cuts = cuts.set_axis([f"{name}|{number}" for name, number in fit.thresholds])
        self.thresholds, self.thresholds_se = cuts.est.rename(None), cuts.se.rename(None)
        self.auxiliary, self.converged, self.nobs = sample.auxiliaries, not fit.failure, sample.nobs
        self.seed, self.notes, self._title = seed, tuple(notes), fit.title

    def _keys(self, thresholds: Sequence[tuple[str, str]]) -> pd.DataFrame:
        names = self._names
        keys = [("mean", name, "") for name in names]
        for moment, offset in (("cov", 0), ("cor", 1)):
            pairs = zip(*np.triu_indices(len(names), offset), strict=True)
            keys += [(moment, names[a], names[b]) for a, b in pairs]
        keys += [("threshold", *each) for each in thresholds]
        return ReadableFrame(keys, columns=["moment", "lhs", "rhs"])

    def _labelled(self, figures: Array, own: float) -> tuple[pd.Series, pd.DataFrame, pd.DataFrame]:
        """The figures by name; ``own`` is the one for a variable's correlation with itself."""
        names, p = self._names, len(self._names)
        mean, *triangles, _ = np.split(figures, [p, p * (p + 3) // 2, p * (p + 1)])
        matrices = np.full((2, p, p), own)
        for offset, values in enumerate(triangles):
            a, b = np.triu_indices(p, offset)
            matrices[offset, a, b] = matrices[offset, b, a] = values
        cov, cor = (ReadableFrame(matrix, names, names) for matrix in matrices)
        return ReadableSeries(mean, names), cov, cor

    def _blocks(self) -> Sequence[Block]:
        state = "" if self.converged else " (NOT CONVERGED)"
        lines = [f"{self._title} from {self.nobs:,} rows{state}"]
        lines += [f"Auxiliary: {listing(self.auxiliary)}"] * bool(self.auxiliary)
        lines += [self._errors] * bool(self._errors)
        sd = np.sqrt(self.cov.to_numpy().diagonal())
        blocks = [Block("heading", ". ".join(lines))]
        cut = {name.rpartition("|")[0] for name in self.thresholds.index}
        if cut:
            blocks.append(self._thresholds_block())
        if len(cut) < len(sd):
            covariances = self._triangle("Covariances", self.cov, self.cov_se, sd, diagonal=True)
            blocks += [self._means_block(sd), covariances]
        if len(sd) > 1:
            blocks.append(self._triangle("Correlations", self.cor, self.cor_se, sd / sd))
        return blocks + notes_block(self.notes)

    def _thresholds_block(self) -> Block:
        shown = {"Estimate": self.thresholds} | ({"SE": self.thresholds_se} if self._errors else {})
        rows = pd.DataFrame(shown).iterrows()
        lines = ([str(name), *(measured(value, 1) for value in row)] for name, row in rows)
        return table("Thresholds", ["", *shown], lines)

    def _means_block(self, sd: Array) -> Block:
        shown = {"Mean": self.mean, **({"SE": self.mean_se} if self._errors else {}), "SD": sd}
        rows = zip(self._names, sd, np.column_stack(list(shown.values())), strict=True)
        lines = ([name, *(measured(value, unit) for value in row)] for name, unit, row in rows)
        return table("Means", ["", *shown], lines)

    def _triangle(
        self, title: str, est: pd.DataFrame, se: pd.DataFrame, units: Array, diagonal: bool = False
    ) -> Block:
        def cell(i: int, j: int) -> str:
            value, error = (measured(m.iat[i, j], units[i] * units[j]) for m in (est, se))
            return f"{value} ({error})" if self._errors and value != "NA" else value

        title += " (standard errors)" * bool(self._errors)
        return triangle(title, self._names, cell, diagonal)


@one_blas_thread
def saturated(
    data: Any,
    *,
    variables: Names | None = None,
    auxiliary: Names | None = None,
    ordered: Names | bool | None = None,
    se: str | None = None,
    level: float = 0.95,
    bootstrap: int | None = None,
    seed: int | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    max_iter: int | None = None,
    na_values: Any = None,
) -> SaturatedMoments:
    """Estimate the means, covariances and correlations by EM, with standard errors.

    Parameters
    ----------
    data
        A pandas or polars DataFrame, a dict of arrays, or the path of a file.
    variables
        The columns to report. By default the numeric ones that are not auxiliary, without
        identifiers, constants and those that are empty or nearly so.
    auxiliary
        Columns that inform the estimates but are not reported. Categorical ones become dummies.
    ordered
        The ordinal columns, or True for all the variables. They get thresholds, and polychoric or
        polyserial correlations: pair by pair, or from 100 imputed sets if there are auxiliaries.
    se
        ``"standard"`` (observed information), ``"robust.huber.white"`` (``"sandwich"``),
        ``"bootstrap"`` or ``"none"``. The default is standard, or bootstrap if draws are given.
    level
        Of the confidence intervals, which are percentile intervals under the bootstrap.
    bootstrap, seed, n_jobs, progress
        The number of draws (1,000 by default), their seed, joblib's workers, and the progress bar.
    max_iter
        The limit on EM iterations, 1,000 by default.
    na_values
        Codes for missing: one, a list, or a mapping from a column to its codes.

    Returns
    -------
    SaturatedMoments
        Also when EM did not converge: see its ``converged`` and ``notes``.

    Examples
    --------
    >>> import pumice
    >>> air = pumice.datasets.load("airquality")
    >>> found = pumice.saturated(air, variables=["Ozone", "Solar.R"], auxiliary=["Wind", "Temp"])
    >>> print(f"{found.mean['Ozone']:.2f} ({found.mean_se['Ozone']:.2f})")
    41.87 (2.78)
    """
    resampling = {"bootstrap": bootstrap, "seed": seed, "n_jobs": n_jobs, "progress": progress}
    given = spell_out({"se": se, **resampling, "max_iter": max_iter})
    kind, level = _kind_of_errors(given), check_level(level)
    fit, notes = _fit(read_columns(data, na_values), variables, auxiliary, ordered, given)
    est, errors = fit.figures, ""
    found, seed = by_normal_theory(est, np.full_like(est, np.nan), level), fit.seed
    if fit.failure:
        notes.append(f"These are not the estimates but EM's last step, because {fit.failure}.")
    elif kind == "bootstrap":
        count, seed = given.get("bootstrap", 1000), given_or_new_seed(given.get("seed"))
        draws = fit.resampler().bootstrap(count, seed, n_jobs, progress)
        failed = np.isnan(draws[:, 0])
        notes += draw_notes("bootstrap", failed, np.zeros_like(failed))
        found = from_draws(est, draws, level, "perc")
        errors = f"{_ERRORS[kind]} from {(~failed).sum():,} draws"
    elif kind != "none":
        try:
            found = by_normal_theory(est, fit.errors(robust=kind != "standard"), level)
            errors = _ERRORS[kind] or fit.usual_errors
        except NotComputable as reason:
            notes.append(
                f"There are no standard errors, because {reason}. The data may not determine "
                "every estimate: leave out the variables with the fewest values."
            )
    warn(notes)
    return SaturatedMoments(fit, found, errors, seed, notes)


def _kind_of_errors(given: dict[str, Any]) -> str:
    kind = given.get("se", "bootstrap" if "bootstrap" in given else "standard")
    if kind not in _ERRORS:
        raise OptionError(f"se='{kind}' needs a model. Choose from {listing(_ERRORS)}.")
    if "bootstrap" in given and kind != "bootstrap":
        raise OptionError(f"bootstrap= does not go with se='{kind}'. Leave out one of them.")
    return kind


def _fit(
    read: tuple[Columns, list[str]],
    variables: Names | None,
    auxiliary: Names | None,
    ordered: Names | bool | None,
    given: dict[str, Any],
) -> tuple[Estimated, list[str]]:
    columns, notes = read
    auxiliaries = [] if auxiliary is None else named(columns, auxiliary, "auxiliary")
    cut = [] if ordered is None or isinstance(ordered, bool) else named(columns, ordered, "ordered")
    ranked = columns.ordered(columns.names) if ordered is True else cut
    names, left_out = measurements(columns, variables, auxiliaries, ranked)
    if both := [name for name in auxiliaries if name in names]:
        raise OptionError(f"{listing(both)} is in both variables= and auxiliary=. Keep one.")
    cut = names if ordered is True else [name for name in (*names, *auxiliaries) if name in cut]
    if ordered and set(cut).isdisjoint(names):
        raise OptionError("ordered= names none of the variables. Add one, or leave it out.")
    if ordered and "max_iter" in given:
        raise OptionError("max_iter is for EM, which ordinal variables do not use. Leave it out.")
    effort = Effort(given.get("max_iter", Effort().max_iter))
    fit = (
        Polychoric.of(columns, names, auxiliaries, cut, given)
        if ordered
        else Em(fit_columns(columns, names, auxiliaries, effort), effort)
    )
    notes += [*left_out, *data_notes(fit.sample), *fit.notes]
    if apart := pairs_apart(fit.sample.names, fit.layout.unobserved):
        notes.append(f"Never observed together, so without a covariance or correlation: {apart}.")
    return fit, notes
