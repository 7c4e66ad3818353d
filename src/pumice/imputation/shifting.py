"""Fitting a model again with its imputed values shifted: the delta adjustment."""

from collections.abc import Mapping, Sequence
from typing import Any, Unpack, cast

import numpy as np
import pandas as pd

from pumice.analysis.imputed_model import AveragedModel
from pumice.analysis.model_and_data import ModelAndData
from pumice.api.fitting import lists_options, sem
from pumice.api.shared_help import explained_as
from pumice.arrays import Array
from pumice.data.imputed_sets import is_imputed
from pumice.defaults import PRESETS
from pumice.errors import DataError, ModelError, OptionError, PumiceError, listing, suggestion
from pumice.imputation.sensitivity_result import Sensitivity
from pumice.imputation.shifts import Shifts, turning_points
from pumice.moments.completed import DrawnSets
from pumice.options import FitOptions, check_flag, check_level, choose, spell_out
from pumice.results.fit import Fit
from pumice.runtime import Progress, one_blas_thread, warn


@explained_as(sem, without=["missing", "cluster", "sample_cov", "imputation", "bootstrap"])
@lists_options
def sensitivity(
    model: str,
    data: Any,
    shift: Mapping[str, float | Sequence[float]],
    *,
    function: str = "sem",
    level: float = 0.95,
    standardized: bool = False,
    **options: Unpack[FitOptions],
) -> Sensitivity:
    """Ask what becomes of a model's results if values are not missing at random.

    The data are imputed once, as by ``missing="mi"``. For each shift, that much is added to the
    imputed values of the named variables, and the model is fitted again.

    Parameters
    ----------
    data
        A pandas or polars DataFrame, a dict of arrays, or the path of a file.
    imputations, pool, seed
        The number of sets to draw; how they are combined (``"moments"``, ``"D4"``, ``"D3"`` or
        ``"D2"``); and the seed of the draws.
    shift
        Each variable's shifts, in its standard deviation as estimated under MAR in its group. An
        ordinal variable's latent response is shifted. Several variables move together, through
        lists of one length; a single number holds a variable at that shift throughout.
    function
        Whose defaults to use: ``"cfa"``, ``"sem"``, ``"growth"`` or ``"lavaan"``.
    level
        The confidence level. A conclusion is whether the interval lies above, around or below 0.
    standardized
        Add ``std_lv`` and ``std_all`` to the estimates.
    **options
        Options of `sem`, such as ``ordered``, ``group``, ``imputations`` and ``seed``.

    Examples
    --------
    >>> import pumice
    >>> data = pumice.datasets.load("airquality")
    >>> found = pumice.sensitivity("Ozone ~ Temp", data, {"Ozone": [-1, 0, 1]}, seed=1)
    >>> found.estimates.query("op == '~'")["shift"].tolist()
    [-1.0, 0.0, 1.0]
    """
    shifts, given = Shifts.of(shift), spell_out(options)
    function = choose("function", function, list(PRESETS))
    columns = {
        "level": check_level(level),
        "standardized": check_flag("standardized", standardized),
    }
    _check_options(data, given)
    with one_blas_thread, np.errstate(all="ignore"):
        problem = ModelAndData.of(model, data, options)
        _check_variables(problem, shifts.names)
        at_random = cast(AveragedModel, problem.fit(function, {**options, "missing": "mi"}))
        if not at_random.ingredients.sound:
            raise ModelError(
                "The model has no results even without a shift. " + " ".join(at_random.notes)
            )
        with Progress(given.get("progress"), "Shifting", "fits") as bar:
            fits = _ShiftedFits(at_random, shifts, columns, bar)
            estimates = {step: fits.estimates(step) for step in shifts.steps}
            below, above = (turning_points(shifts, side, fits.limits) for side in (-1, 1))
        notes = [*at_random.notes, *fits.notes()]
        warn(notes)
        notes += at_random.advice()
        start, groups = fits.estimates(0.0), Fit(at_random).groups
        return Sensitivity(
            shifts, estimates, start, (below, above), groups, level, at_random.seed, notes
        )


class _ShiftedFits:
    """Fits to the same draws, each made when first asked for. One that fails has NaN and a note."""

    def __init__(
        self, at_random: AveragedModel, shifts: Shifts, columns: dict[str, Any], bar: Progress
    ) -> None:
        self._at_random, self._shifts, self._columns, self._bar = at_random, shifts, columns, bar
        self._unshifted = Fit(at_random).parameter_estimates(**columns)
        self._found: dict[float, pd.DataFrame] = {}
        self._limits: dict[float, Array] = {}
        self._concerned: dict[str, list[float]] = {}

    def estimates(self, step: float) -> pd.DataFrame:
        if step not in self._found:
            self._found[step], notes = self._fit(self._shifts.at(step))
            for note in notes:
                self._concerned.setdefault(note, []).append(step)
            self._bar.advance()
        return self._found[step]

    def limits(self, step: float) -> Array:
        if step not in self._limits:
            self._limits[step] = self.estimates(step)[["ci_lower", "ci_upper"]].to_numpy().T
        return self._limits[step]

    def notes(self) -> list[str]:
        return [
            f"At the shift {listing(f'{step:g}' for step in sorted(steps))}: {note}"
            for note, steps in self._concerned.items()
        ]

    def _fit(self, shift: dict[str, float]) -> tuple[pd.DataFrame, list[str]]:
        at_random = self._at_random
        if not any(shift.values()):
            return self._unshifted, []
        sets = cast(DrawnSets, at_random.completed).shifted(shift)
        try:
            model = at_random.refitted(at_random.table, sets)
            notes = [note for note in model.notes if note not in at_random.notes]
            if model.ingredients.sound:
                return Fit(model).parameter_estimates(**self._columns), notes
        except PumiceError as error:
            notes = [str(error)]
        blank = dict.fromkeys(self._unshifted.select_dtypes(float), np.nan)
        failed = "There are no estimates, so a tipping point nearby may be inexact or missed."
        return self._unshifted.assign(**blank), [failed, *notes]


def _check_options(data: Any, given: Mapping[str, Any]) -> None:
    if is_imputed(data, given):
        raise DataError(
            "The data are imputed already, so the missing values cannot be told from the observed "
            "ones. Pass the original data."
        )
    if data is None:
        raise DataError("A sensitivity analysis needs the rows. Pass data in place of sample_cov.")
    if given.get("missing", "mi") not in ("auto", "mi"):
        raise OptionError("A sensitivity analysis shifts imputed values. Leave out missing=.")
    if given.get("se") == "none":
        raise OptionError("Conclusions rest on standard errors. Leave out se='none'.")


def _check_variables(problem: ModelAndData, names: list[str]) -> None:
    observed = problem.variables.observed
    incomplete = [observed[i] for i in sorted(problem.data.incomplete())]
    if not incomplete:
        raise DataError(
            "The model's variables have no missing values, so there is nothing to shift. (Rows "
            "with no value at all are left out.) If a code stands for missing, give na_values."
        )
    for name in names:
        if name in incomplete:
            continue
        if name in observed:
            fault = "has no missing values to shift."
        elif name in problem.variables.latent:
            fault = "is a factor, and only observed variables are imputed."
        elif name in problem.data.source.names:
            fault = "is an auxiliary, whose imputed values the model does not use."
        else:
            fault = f"is not a variable of the model.{suggestion(name, observed)}"
        raise OptionError(f"In shift=, '{name}' {fault} Choose from {listing(incomplete)}.")
