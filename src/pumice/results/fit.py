"""A fitted model."""

from collections.abc import Callable, Mapping, Sequence
from functools import wraps
from typing import TYPE_CHECKING, Any, ParamSpec, TypeVar

import numpy as np
import pandas as pd

from pumice import limits
from pumice.analysis.fitted_model import FittedModel
from pumice.analysis.updating import updated
from pumice.arrays import NotComputable
from pumice.counterparts import no_attribute
from pumice.errors import ModelError, OptionError, listing
from pumice.estimators.loglikelihood import casewise_logliks
from pumice.follow_up.published_matrices import PublishedMatrices
from pumice.follow_up.residuals import RESIDUAL_TYPES, residuals
from pumice.follow_up.wald import wald_test
from pumice.inference.derived import STANDARDIZATIONS, Derived, explained_variance, standardizer
from pumice.inference.ingredients import Ingredients
from pumice.inference.reliability import reliabilities
from pumice.options import as_list, check_count, check_flag, choose, spell_out
from pumice.report.document import count, decimals, number
from pumice.report.readable import ReadableFrame, ReadableSeries
from pumice.results import follow_up, frames, inspection, levels, plotting
from pumice.results.diagram_options import DiagramOptions
from pumice.results.effect_choice import Inference, at_levels, choose_effects
from pumice.results.effects import Effects
from pumice.results.factor_scores import factor_score_frame
from pumice.results.measures import measure_series
from pumice.results.paper.names import Names
from pumice.results.summary import Summary, estimate_columns, summarise
from pumice.runtime import one_blas_thread, warn

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from pumice.results.diagram import Diagram
    from pumice.results.paper.table import Table

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
_FLAGS = {"standardized", "fit_measures", "rsquare", "ci", "fmi", "auxiliary", "saturated", "se"}
_FLAGS |= {"modindices", "sort", "defined", "htmt2"}


def _computing(method: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Run on one BLAS thread, and turn what cannot be computed into an error with its reason."""

    @wraps(method)
    def compute(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Result:
        for name in keywords.keys() & _FLAGS:
            check_flag(name, keywords[name])
        try:
            with one_blas_thread, np.errstate(all="ignore"):
                return method(*arguments, **keywords)
        except NotComputable as reason:
            raise ModelError(f"{method.__name__}() is not available: {reason}.") from None

    return compute


class Fit:
    """A fitted model, as returned by `cfa`, `sem`, `growth` and `lavaan`. It never changes.

    Examples
    --------
    >>> import pumice
    >>> fit = pumice.sem("Ozone ~ Temp + Wind", pumice.datasets.load("airquality"))
    >>> fit
    <Fit: ML, FIML, 153 rows, 4 parameters, chi-square 0.000 on 0 df>
    >>> round(float(fit.coef()["Ozone~Temp"]), 2)
    1.84
    """

    __slots__ = ("_model",)

    def __init__(self, model: FittedModel) -> None:
        self._model = model

    def __repr__(self) -> str:
        model, estimator, method = self._model, self._model.estimator, self._model.method
        plain = estimator.chi_square and not estimator.stage.adds_error
        name = "chi-square" if plain else "uncorrected statistic"
        name = "residual-based chi-square" if estimator.has_units else name
        test = model.reference_test
        if method.scaled_test:
            name, test = "scaled chi-square", model.tests[method.scaled_test]
        state = f"{name} {number(test.stat)} on {count(test.df)} df"
        for flag, fault in ((self.admissible, "inadmissible"), (self.identified, "not identified")):
            state += "" if flag or not self.converged else f", {fault}"
        missing = estimator.stage.name.replace("None (complete)", "complete data")
        return (
            f"<Fit: {method.estimator.upper()}, {missing}, {self.nobs} rows, "
            f"{model.ingredients.npar} parameters, "
            f"{state if self.converged else 'not converged'}>"
        )

    if not TYPE_CHECKING:  # or a type checker would accept any name

        def __getattr__(self, name: str) -> Any:
            if hasattr(type(self), name):  # the error came from within: let it show
                return object.__getattribute__(self, name)
            raise no_attribute("'Fit' object", name, dir(type(self)))

    @property
    def converged(self) -> bool:
        """Whether the optimiser reached an optimum, which standard errors and tests need."""
        return self._model.estimates.converged

    @property
    def identified(self) -> bool:
        """Whether the data determine every parameter. If not, `notes` names those involved."""
        return self._model.ingredients.identified

    @property
    def admissible(self) -> bool:
        """Whether no variance is negative and no correlation lies beyond 1."""
        return not self._model.estimates.improper

    @property
    def nobs(self) -> int:
        """The number of rows used, over all groups."""
        return self._model.sample.nobs

    @property
    def groups(self) -> tuple[Any, ...]:
        """The groups' labels, in the order in which tables number them; empty without groups."""
        return tuple(label for label in self._labels if label is not None)

    @property
    def seed(self) -> int | None:
        """The seed that gives the fit's draws or imputations again; None if it has none."""
        return self._model.seed if self._model.is_random else None

    @property
    @_computing
    def notes(self) -> tuple[str, ...]:
        """Every caveat about the data, the estimates, the tests and the fit measures."""
        return tuple(self._model.all_notes())

    @_computing
    def summary(
        self,
        *,
        fit_measures: bool = False,
        standardized: bool = False,
        rsquare: bool = False,
        ci: bool = False,
        fmi: bool = False,
        level: float = 0.95,
        boot_ci_type: str | None = None,
        modindices: bool = False,
        digits: int = 3,
    ) -> Summary:
        """The fit in lavaan's layout. Each flag adds its section or columns.

        ``level`` and ``boot_ci_type`` are as in `parameter_estimates`, and ``digits`` is the
        number of decimals. The notes on the fit measures come only with ``fit_measures``.
        """
        distribution = self._model.distribution
        if fit_measures:
            self._need_tests()
        columns = estimate_columns(distribution, standardized, level, boot_ci_type, fmi)
        hidden = ["ci_lower", "ci_upper"] * (not ci) + ["se", "z", "pvalue"] * (
            self._model.method.se == "none"
        )
        shown = {name: column for name, column in columns.items() if name not in hidden}
        interval = distribution.interval_kind(boot_ci_type)
        with decimals(check_count("digits", digits, 0, 15)):
            return summarise(self._model, shown, fit_measures, rsquare, modindices, interval, level)

    @one_blas_thread
    def table(
        self,
        kind: str | None = None,
        *,
        standardized: bool | str | None = None,
        se: bool | None = None,
        ci: bool | None = None,
        pvalue: bool | None = None,
        stars: bool | None = None,
        names: Mapping[Any, str] | None = None,
        digits: int | None = None,
        caption: str | None = None,
        note: str | bool = True,
        **options: Any,
    ) -> "Table":
        """A table for a paper, with `to_docx`, `to_latex`, `to_html` and `to_markdown`.

        Parameters
        ----------
        kind
            ``"loadings"`` by factor, ``"paths"``, ``"effects"``, all ``"parameters"`` or ``"fit"``.
            By default the paths; without any, the loadings; if those are fixed, the parameters.
        standardized
            ``True`` (the default for loadings), ``False``, ``"std.lv"`` or ``"std.nox"``.
            ``"both"`` adds a standardized column to the unstandardized estimates.
        se, ci, pvalue, stars
            Whether to show standard errors, confidence intervals, p-values and stars.
        names
            What to show for variables, defined parameters, groups and models: ``{"x1": "Cubes"}``.
        digits
            The number of decimals: by default 2, or more if a standard error would show as zero;
            3 for fit indices.
        caption, note
            A caption in place of the usual one. A ``note`` comes before the table's own, and
            ``note=False`` leaves that out.
        **options
            For estimates, ``level``, ``boot_ci_type``, one ``group``'s label and, except with
            effects, ``rsquare``. For loadings, ``sort`` and a ``cutoff`` below which they are
            blank. For effects, the arguments of `effects`. For fit, a list or dict of ``models``,
            their ``differences`` from `lr_test`, and the ``measures`` to show.

        Examples
        --------
        >>> import pumice
        >>> fit = pumice.sem("Ozone ~ Temp", pumice.datasets.load("airquality"))
        >>> print(fit.table("paths", stars=True, names={"Temp": "Temperature"}, note=False))
        Path coefficients
        -----------------------------------
        Path                 Estimate    SE
        -----------------------------------
        Temperature → Ozone   2.43***  0.23
        -----------------------------------
        """
        from pumice.results.paper.kinds import content_of
        from pumice.results.paper.table import Table

        shown = {"se": se, "ci": ci, "pvalue": pvalue, "stars": stars, "standardized": standardized}
        given = shown | {"names": names, "digits": digits} | options
        return Table(content_of(self, kind, given), caption, note)

    @_computing
    def methods(self, *, names: Mapping[Any, str] | None = None) -> Summary:
        """A paragraph for a methods section, to print or to export as a table is.

        It states the estimator, the sample, the missing values and their treatment, the
        auxiliaries, the model's fit and pumice's version. ``names`` is as in `table`.
        """
        from pumice.results.paper.methods import methods_paragraph

        self._sound("methods")
        return Summary([methods_paragraph(self, Names(names))])

    @_computing
    def parameter_estimates(
        self,
        *,
        standardized: bool = False,
        level: float = 0.95,
        boot_ci_type: str | None = None,
        fmi: bool = False,
        auxiliary: bool = False,
    ) -> pd.DataFrame:
        """Every parameter with its standard error, test and confidence interval.

        Parameters
        ----------
        standardized
            Add ``std_lv`` and ``std_all``.
        level
            The confidence level.
        boot_ci_type
            For a bootstrap: ``"perc"`` (the default), ``"norm"``, ``"basic"``, ``"bca.simple"``
            (bias-corrected) or ``"bca"``. The p-value is that of the interval.
        fmi
            Add each parameter's fraction of missing information.
        auxiliary
            Add the parameters of the saturated correlates.
        """
        distribution = self._model.with_auxiliaries if auxiliary else self._model.distribution
        columns = estimate_columns(distribution, standardized, level, boot_ci_type, fmi)
        frame = frames.parameter_frame(distribution.structure.table, columns)
        if auxiliary:
            frame.loc[np.flatnonzero(self._model.unobserved_correlates), list(columns)] = np.nan
        return frame

    @_computing
    def parameter_table(self) -> pd.DataFrame:
        """The columns of `Model.parameter_table`, with ``plabel``, ``est`` and ``se``.

        Defined parameters and constraints follow the parameters. A constraint's ``est`` is its
        slack.
        """
        return inspection.parameter_table(self._model)

    @_computing
    def standardized_solution(
        self, type: str = "std.all", *, level: float = 0.95, boot_ci_type: str | None = None
    ) -> pd.DataFrame:
        """The standardized estimates ``est_std``, with delta-method or bootstrap standard errors.

        ``type`` is ``"std.all"``, ``"std.lv"`` (factors only) or ``"std.nox"`` (all but the
        observed predictors).
        """
        found = self._model.distribution.infer(self._derived(type), level, boot_ci_type)
        return frames.parameter_frame(self._model.table, found._asdict()).rename(
            columns={"est": "est_std"}
        )

    @_computing
    def fit_measures(
        self,
        names: str | Sequence[str] | None = None,
        *,
        baseline: "Fit | None" = None,
        level: int | str | None = None,
    ) -> pd.Series:
        """Fit measures under lavaan's names, with underscores for its dots.

        Parameters
        ----------
        names
            The measures wanted, dotted or not; by default ``"all"`` that the fit has.
        baseline
            A fit to the same data by the same method, in place of the independence model.
        level
            In a two-level model, 1 or 2 for the fit of that level alone, with the other saturated.
        """
        self._need_tests()
        if baseline is not None and not isinstance(baseline, Fit):
            raise OptionError("baseline must be a Fit. Fit the baseline model first.")
        null = None if baseline is None else baseline._model
        return measure_series(self._model, names, null, level)

    def test_statistics(self) -> pd.DataFrame:
        """Each test's ``stat``, ``df``, ``pvalue``, ``scaling_factor`` and ``shift``.

        In a two-stage fit ``standard`` is the uncorrected statistic, as the table's corner says.
        """
        tests = self._model.all_tests
        columns = ["stat", "df", "pvalue", "scaling_factor", "shift"]
        frame = ReadableFrame(
            [test[:5] for test in tests.values()], list(tests), columns, dtype=float
        )
        if self._model.estimator.uncorrected:
            frame.columns.name = "standard is uncorrected"
        return frame

    @_computing
    def matrices(self, auxiliary: bool = False, *, standardized: bool = False) -> dict[Any, Any]:
        """The LISREL matrices by name, ``standardized`` as ``std_all`` is.

        ``auxiliary`` adds the saturated correlates.
        """
        return inspection.matrices(self._model, auxiliary, standardized)

    @_computing
    def fitted(self, *, latent: bool | str = False, standardized: bool = False) -> dict[Any, Any]:
        """The implied ``cov`` and, with a mean structure, ``mean`` of the model's variables.

        Ordinal variables add their thresholds ``th``. With predictors, these are given the
        predictors, whose coefficients are ``slopes``.

        Parameters
        ----------
        latent
            True for the moments of the factors, and ``"all"`` for those of the observed variables
            and the factors together. These are never given the predictors.
        standardized
            Divide each variable by its standard deviation, so that ``cov`` holds correlations.
        """
        return inspection.implied_moments(self._model.ingredients, latent, standardized)

    @_computing
    def sample_statistics(self, *, standardized: bool = False) -> dict[Any, Any]:
        """The unrestricted estimates that `fitted` is to reproduce, in the same form.

        With missing values they are the saturated model's, or the average over the imputed sets.
        """
        return inspection.sample_statistics(self._model.ingredients, standardized)

    @_computing
    def coverage(self) -> Any:
        """The share of the rows used that have each pair of variables; with groups, a dict."""
        return inspection.coverage(self._model.ingredients)

    @_computing
    def residuals(self, type: str = "raw") -> dict[Any, Any]:
        """Saturated less implied moments, as ``cov`` and ``mean``.

        ``type`` is ``"raw"``; ``"cor"`` (a difference of correlations); ``"cor.bentler"`` (the
        terms of SRMR); ``"normalized"`` (over the moment's error); or ``"standardized"`` (over the
        residual's own error).
        """
        kind = choose("type", type, RESIDUAL_TYPES, **{"cor.bollen": "cor"})
        model = self._sound("residuals") if kind.endswith("ized") else self._model.ingredients
        found = frames.statistics_frames(model, residuals(model, kind), centred=False)
        return frames.by_block(model.table, self._labels, found)

    def coef(self) -> pd.Series:
        """The free parameters, named by their labels or like ``f=~x2``."""
        estimates = self._model.estimates
        return ReadableSeries(
            estimates.values[estimates.table.free], frames.coefficient_names(estimates.table)
        )

    @_computing
    def vcov(self, *, defined: bool = False) -> pd.DataFrame:
        """The covariance matrix of `coef`, or else of the ``defined`` parameters."""
        return inspection.covariance(self._model, defined)

    def rsquare(self) -> pd.Series:
        """R² of each dependent variable; in a grouped fit, indexed by group first."""
        estimates, labels = self._model.estimates, self._labels
        explained = explained_variance(estimates.structure, estimates.values)
        return ReadableSeries(
            {frames.where(estimates.table, labels, g, name): r2 for g, name, r2 in explained},
            dtype=float,
        )

    @_computing
    def icc(self) -> pd.Series:
        """The intraclass correlation of each variable that a two-level model has at both levels.

        It is the share of the saturated model's variance that lies between clusters.
        """
        return levels.intraclass_correlations(self._model)

    @_computing
    def reliability(self, *, level: float = 0.95, boot_ci_type: str | None = None) -> pd.DataFrame:
        """Each factor's composite reliability ``omega``, with its standard error and interval.

        It is that of the plain sum of the factor's indicators, so reverse-key them first. An
        ordinal indicator counts as 1, 2, 3, … for its categories (Green and Yang, 2009).
        """
        factors, omega = reliabilities(self._sound("reliability").structure)
        if not factors:
            raise ModelError("Reliability needs a factor with at least two observed indicators.")
        warn(follow_up.omega_notes(self._model.ingredients))
        found = self._model.distribution.infer(omega, level, boot_ci_type)
        if lost := [name for (_, name), w in zip(factors, found.est, strict=True) if np.isnan(w)]:
            warn([f"There is no omega for {listing(lost)}: the estimates are inadmissible."])
        index = [frames.where(self._model.table, self._labels, *each) for each in factors]
        columns = {
            "omega": found.est,
            "se": found.se,
            "ci_lower": found.ci_lower,
            "ci_upper": found.ci_upper,
        }
        return ReadableFrame(columns, pd.Index(index))

    @_computing
    def ave(self) -> pd.Series:
        """Each factor's average variance extracted: its share of its indicators' variances."""
        return inspection.ave(self._sound("ave"))

    @_computing
    def htmt(self, *, htmt2: bool = True) -> Any:
        """The heterotrait-monotrait ratio of each pair of factors; with groups, a dict.

        It rests on the absolute correlations of `sample_statistics`: as in semTools on their
        geometric means, or with ``htmt2=False`` on their arithmetic ones.
        """
        return inspection.htmt(self._model.ingredients, htmt2)

    def effects(
        self,
        source: str | Sequence[str] | None = None,
        outcome: str | Sequence[str] | None = None,
        at: Mapping[str, float | Sequence[float]] | None = None,
        *,
        standardized: bool | str = False,
        specific: bool = True,
        level: float = 0.95,
        interval: str | None = None,
        boot_ci_type: str | None = None,
        draws: int | None = None,
        seed: int | None = None,
    ) -> Effects:
        """The total, direct, total indirect and specific indirect effects.

        Parameters
        ----------
        source, outcome
            Variables; by default all on the right and all on the left of a regression.
        at
            Values of the moderators in their own units, such as ``{"w": [-1, 0, 1]}``. By default
            the mean and one standard deviation to each side, or a binary moderator's two values.
        standardized
            ``True`` or ``"std.all"``, ``"std.lv"`` or ``"std.nox"``. It leaves moderators alone.
        specific
            Whether to list each route through the mediators.
        level, boot_ci_type
            As in `parameter_estimates`.
        interval, draws, seed
            The fit's own, which is ``"delta"`` or ``"bootstrap"``; or ``"monte.carlo"``, by default
            from 20,000 draws.

        Examples
        --------
        >>> import pumice
        >>> fit = pumice.sem("x4 ~ x1 + x5; x5 ~ x1", pumice.datasets.load("holzinger_swineford"))
        >>> fit.effects("x1", "x4").table["effect"].tolist()
        ['total', 'direct', 'total indirect', 'indirect']
        """
        model, distribution = self._sound("effects"), self._model.distribution
        infer = Inference.of(distribution, standardized, level, interval, boot_ci_type, draws, seed)
        wanted = choose_effects(model, source, outcome, check_flag("specific", specific))
        effects, notes = at_levels(model, wanted, at)
        return Effects(effects, infer, notes)

    @_computing
    def wald_test(self, constraints: str) -> pd.Series:
        """The joint Wald test of equalities among labels, such as ``"a == b; c == 0"``."""
        self._sound("wald_test")
        if self._model.method.se == "none":
            raise OptionError("A Wald test needs standard errors. Fit without se='none'.")
        text = (
            constraints
            if isinstance(constraints, str)
            else "\n".join(map(str, as_list(constraints)))
        )
        return ReadableSeries(
            wald_test(self._model.distribution, text)[:3], ["stat", "df", "pvalue"], dtype=float
        )

    @_computing
    def score_test(
        self,
        release: int | Sequence[int] | None = None,
        *,
        add: str | None = None,
        information: str = "observed",
    ) -> pd.DataFrame:
        """Score tests for releasing equalities, one by one and in ``total``.

        Parameters
        ----------
        release
            The equalities to test, counted from 1 as the full result lists them; by default all.
        add
            Formulas of parameters to test in place of the equalities, such as ``"x1 ~~ x2"``.
        information
            ``"observed"`` is valid under MAR. ``"expected"`` gives lavaan's test, which assumes
            MCAR. They agree on complete data.
        """
        information = choose("information", information, ("observed", "expected"))
        return follow_up.score_test_frame(self._sound("score_test"), release, add, information)

    @_computing
    def modification_indices(
        self,
        *,
        sort: bool = False,
        minimum_value: float | None = None,
        maximum_number: int | None = None,
        op: str | Sequence[str] | None = None,
    ) -> pd.DataFrame:
        """For each parameter that could be freed, the score test ``mi`` and the change ``epc``.

        These are lavaan's, and assume MCAR. A fit with missing values or robust standard errors
        also has ``mi_robust`` and ``epc_robust``, which are valid under MAR and, in a robust fit,
        for data that are not normal. In a two-stage fit ``mi`` is itself corrected.

        Parameters
        ----------
        sort
            Put the largest ``mi`` first.
        minimum_value, maximum_number, op
            Keep the rows with at least this ``mi``, the first so many, or these operators.
        """
        frame = follow_up.modification_frame(self._sound("modification_indices"))
        return follow_up.chosen_modifications(frame, sort, minimum_value, maximum_number, op)

    @one_blas_thread
    def update(
        self,
        add: str | Sequence[str] | None = None,
        remove: str | Sequence[str] | None = None,
        *,
        data: Any = None,
        **options: Any,
    ) -> "Fit":
        """A new fit, of this model with some changes.

        Parameters
        ----------
        add
            Statements to add. A term that the model has already takes the new modifiers.
        remove
            Statements to take out. A parameter that the defaults would bring back is fixed at 0.
        data
            Other data; by default those of this fit.
        **options
            Options of `sem`, in place of this fit's. None restores a default.

        Examples
        --------
        >>> import pumice
        >>> data = pumice.datasets.load("holzinger_swineford")
        >>> fit = pumice.cfa("visual =~ x1 + x2 + x3; speed =~ x7 + x8 + x9", data)
        >>> float(fit.update(add="visual =~ x9").fit_measures()["df"])
        7.0
        """
        fitted = updated(self._model, add, remove, data, options)
        warn(fitted.notes)
        return Fit(fitted)

    @_computing
    def factor_scores(
        self,
        data: Any = None,
        method: str = "regression",
        *,
        se: bool = False,
        level: int | str = 1,
    ) -> pd.DataFrame:
        """A score on each factor for every row, from those of the model's variables that it has.

        Parameters
        ----------
        data
            New rows; by default the data of the fit. A row without any value gets NaN.
        method
            ``"regression"`` or ``"bartlett"``. With ordinal variables ``"regression"`` is the mode
            of the posterior, which lavaan calls ``"EBM"``.
        se
            Add a column ``<factor>_se`` for each factor.
        level
            In a two-level model, 2 for the factors between clusters, with a row for each cluster.
        """
        method = choose("method", method, ("regression", "bartlett"), ebm="regression")
        return factor_score_frame(self._sound("factor_scores"), data, method, se, level)

    @_computing
    def bootstrap_draws(self, *, standardized: bool = False) -> pd.DataFrame:
        """A row for each draw: the free and defined parameters, and the draw's ``status``.

        The status is ``ok``, ``inadmissible`` (kept) or ``failed`` (NaN).
        """
        draws, table = self._model.distribution.draws, self._model.table
        if draws is None:
            raise OptionError(
                "There are no draws. They need se='bootstrap' and a model that converges."
            )
        values, _ = self._derived("std.all" if standardized else None)(
            draws.values[:, : len(table.rows)], None
        )
        return follow_up.draws_frame(table, values, draws, standardized)

    def bollen_stine_draws(self) -> pd.DataFrame:
        """A row for each draw of the Bollen-Stine test: its ``stat`` and ``status``."""
        draws = self._model.null_draws.value
        if draws is None:
            raise OptionError(
                "There are no draws. They need test='bollen.stine'; see also the notes."
            )
        return pd.DataFrame({"stat": draws.statistics, "status": follow_up.statuses(draws)})

    @_computing
    def monte_carlo_intervals(
        self,
        draws: int = 20_000,
        *,
        level: float = 0.95,
        seed: int | None = None,
        standardized: bool = False,
    ) -> pd.DataFrame:
        """Intervals for the defined parameters, from normal draws of the estimates.

        They follow the skew of a product, as a bootstrap does, without refitting the model.
        """
        fit = self._sound("monte_carlo_intervals")
        table = fit.table
        if not table.definitions:
            raise ModelError("The model has no defined parameter. Add one like ab := a*b.")
        derived, known = self._derived("std.all" if standardized else None), len(table.rows)
        found = self._model.distribution.simulate(
            lambda values, _: (derived(values, None)[0][..., known:], values),
            check_count("draws", draws, 2, limits.DRAWS),
            None if seed is None else check_count("seed", seed, 0),
            level,
        )
        rows = frames.with_definitions(table)[known:]
        return ReadableFrame(
            frames.keys(table, rows) | {"label": [row.label for row in rows]} | found._asdict()
        )

    @_computing
    def ingredients(
        self,
        *,
        information: str | None = None,
        observed_information: str | None = None,
        h1_information: str | None = None,
    ) -> dict[str, pd.DataFrame]:
        """The matrices of Savalei and Rosseel (2022), per row and in the data's units.

        They are ``delta``, ``a_beta``, ``b_beta``, ``a_theta``, ``b_theta``, ``u`` and ``omega``.
        Without arguments each is the estimate that the fit's standard errors and tests use; an
        argument picks another for all of them.
        """
        names = ("information", "observed_information", "h1_information")
        given = dict(zip(names, (information, observed_information, h1_information), strict=True))
        choices = self._model.ingredients.estimator.information_choices(spell_out(given))
        return frames.matrix_frames(
            PublishedMatrices(self._sound("ingredients")).matrices(*choices)
        )

    @_computing
    def casewise_scores(self, *, saturated: bool = False) -> pd.DataFrame:
        """Each row's derivatives of its log-likelihood by the parameters.

        With ``saturated``, they are by the moments and at the saturated estimates. Here and in
        `casewise_loglik` a row's figures are multiplied by any sampling weight.
        """
        published = PublishedMatrices(self._with_cases("casewise_scores"))
        parts = published.scores("unstructured" if saturated else "structured", not saturated)
        return frames.by_case(
            self._model.sample,
            parts,
            published.moments if saturated else published.parameters,
        )

    @_computing
    def casewise_loglik(self, *, saturated: bool = False) -> pd.Series:
        """Each row's log-likelihood under the model or the saturated one; NaN if not used."""
        fit = self._with_cases("casewise_loglik")
        parts = casewise_logliks(fit, "unstructured" if saturated else "structured")
        return frames.by_case(fit.sample, parts, ["loglik"])["loglik"]

    @one_blas_thread
    def diagram(
        self,
        *,
        standardized: bool = False,
        stars: bool = False,
        se: bool = False,
        digits: int = 2,
        names: Mapping[str, str] | None = None,
        indicators: bool = True,
        variances: bool | str = True,
        covariances: bool | str = True,
        intercepts: bool = False,
        means: bool = True,
        cutoff: float = 0,
        auxiliary: bool | str = False,
        group: Any = None,
        level: int | str | None = None,
        direction: str | None = None,
        positions: str | Sequence[Sequence[str | None]] | None = None,
    ) -> "Diagram":
        """The path diagram, with an estimate on each arrow. Fixed parameters are dashed.

        Waves are recognised and run from left to right. Thresholds and scale factors are not drawn.

        Parameters
        ----------
        standardized
            Show ``std_all`` in place of the raw estimates.
        stars, se
            Add stars for p < .05, .01 and .001, or standard errors in parentheses.
        digits
            The number of decimals.
        names
            What to print for variables and groups, such as ``{"x1": "Visual perception"}``.
        indicators
            False leaves out the factors' observed indicators, to show the structural model.
        variances, covariances
            Whether to draw these; ``"free"`` for only those that are estimated. The sample
            covariances of time-varying covariates, or of over six predictors, need
            ``covariances="all"``.
        intercepts, means
            Whether to draw all intercepts and means, and whether those of growth factors.
        cutoff
            Leave out cross-loadings whose standardized size is under this.
        auxiliary
            ``"box"`` names the auxiliaries in one box. True draws all their covariances, in grey.
        group, level
            The one group or level to draw; by default each has a panel.
        direction
            The way that paths run: ``"right"`` (the default), ``"down"``, ``"left"`` or ``"up"``.
        positions
            A grid of names with ``.`` for an empty cell, such as ``". m .; x . y"``, or a list of
            rows. Indicators that it leaves out go beside their factors.

        Examples
        --------
        >>> import pumice
        >>> fit = pumice.sem("Ozone ~ Temp", pumice.datasets.load("airquality"))
        >>> '"Temp" -> "Ozone"' in fit.diagram(standardized=True).to_dot()
        True
        """
        from pumice.results.diagram import draw  # on first use, like the tables for a paper

        options = DiagramOptions(
            standardized=standardized,
            stars=stars,
            se=se,
            digits=digits,
            names=names,
            indicators=indicators,
            variances=variances,
            covariances=covariances,
            intercepts=intercepts,
            means=means,
            cutoff=cutoff,
            auxiliary=auxiliary,
            group=group,
            level=level,
            direction=direction,
            positions=positions,
        )
        return draw(self._model, options.checked())

    @_computing
    def plot_bootstrap(
        self,
        parameter: str | None = None,
        *,
        standardized: bool = False,
        level: float = 0.95,
        boot_ci_type: str | None = None,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """A histogram of one parameter's bootstrap draws, with its estimate and interval.

        Parameters
        ----------
        parameter
            A label or a formula, such as ``"y ~ x"`` or ``"y ~ x [girls]"``. By default the first
            defined parameter or, without one, the first free one.
        standardized
            Show the draws of ``std_all``.
        level, boot_ci_type
            As in `parameter_estimates`.
        ax
            The matplotlib Axes to draw on; by default those of a new figure.
        """
        derived = self._derived("std.all" if standardized else None)
        prefix = "Standardized " if standardized else ""
        return plotting.bootstrap(self._model, derived, parameter, level, boot_ci_type, prefix, ax)

    def plot_bollen_stine(self, *, ax: "Axes | None" = None) -> "Axes":
        """The Bollen-Stine draws against the χ² density, with the observed statistic.

        ``ax`` is the matplotlib Axes to draw on; by default those of a new figure.
        """
        statistics = self.bollen_stine_draws()["stat"].to_numpy()
        return plotting.bollen_stine(self._model, statistics, ax)

    @property
    def _labels(self) -> list[Any]:
        return [group.label for group in self._model.sample.groups]

    def _derived(self, standardization: str | None) -> Derived:
        structure = self._model.estimates.structure
        if standardization is None:
            return structure.table.with_definitions
        return standardizer(
            structure,
            choose("type", standardization, STANDARDIZATIONS, stdyx="std.all", std="std.lv"),
        )

    def _sound(self, what: str) -> Ingredients:
        if not self._model.ingredients.sound:
            fault = "is not identified" if self.converged else "did not converge"
            raise ModelError(f"{what}() is not available: the model {fault}. See the fit's notes.")
        return self._model.ingredients

    def _with_cases(self, what: str) -> Ingredients:
        if not self._model.ingredients.estimator.has_scores:
            raise OptionError(
                f"{what}() needs rows of data fitted by the normal likelihood (ML or FIML), at one "
                "level."
            )
        return self._sound(what)

    def _need_tests(self) -> None:
        if not self._model.method.tested:
            raise OptionError("Fit measures need a test. Fit without test='none'.")
