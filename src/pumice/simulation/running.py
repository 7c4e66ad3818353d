"""Running a Monte Carlo study."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pumice import limits
from pumice.api.comparing import Methods, named_methods
from pumice.errors import OptionError, PumiceError
from pumice.options import Names, as_list, check_count, check_level, spell_out
from pumice.results.fit import Fit
from pumice.runtime import Progress, given_or_new_seed, one_blas_thread, spread, warn
from pumice.simulation.arguments import check_number
from pumice.simulation.clustering import ClusterSizes
from pumice.simulation.conditions import Condition, crossed
from pumice.simulation.planning import Plan, plan
from pumice.simulation.population import Sizes
from pumice.simulation.procedures import to_imputing_methods
from pumice.simulation.raw_results import RawResults
from pumice.simulation.replication import HoleStep, Replicator
from pumice.simulation.sampling import Shape
from pumice.simulation.study_notes import failure_notes, planning_notes
from pumice.simulation.study_result import MonteCarlo

Amputation = Mapping[str, Any] | HoleStep


def monte_carlo(
    population: str | Fit | Callable[[Any, np.random.Generator], pd.DataFrame] | None = None,
    model: str | None = None,
    *,
    n: Sizes = None,
    clusters: ClusterSizes = None,
    replications: int = 1000,
    ampute: Amputation | Sequence[Amputation] | None = None,
    methods: Methods | None = None,
    conditions: Mapping[str, Any] | None = None,
    skewness: Shape | None = None,
    kurtosis: Shape | None = None,
    generator: str | None = None,
    standardized: bool = False,
    true: Mapping[str, float] | None = None,
    function: str = "sem",
    fit_measures: Names = (),
    level: float = 0.95,
    alpha: float = 0.05,
    seed: int | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    **options: Any,
) -> MonteCarlo:
    """Draw many data sets in each condition, and fit each of them by every method.

    A mistake in the design raises an error before the run. A replication that fails is recorded
    with its reason, and the study goes on.

    Parameters
    ----------
    population, n, clusters, skewness, kurtosis, generator, standardized
        The data, as in `simulate`. The population may also be a function of ``(n, random)`` that
        returns a DataFrame, where ``random`` is a numpy ``Generator``.
    model
        The model to fit.
    replications
        The number of data sets in each condition.
    ampute
        How values go missing: a dict of the arguments of `ampute`, a function of
        ``(data, random)``, or a list of those to apply in turn.
    methods
        As in `compare`: names such as ``"fiml"`` and ``"two.stage"``, or a dict from a name to that
        method's options, which may include its own ``model``, ``function`` and ``boot_ci_type``.
        All methods fit the same data. By default there is one, called ``"default"``.
    conditions
        Factors to cross. A factor is a setting with its levels, as in ``{"n": [200, 400]}`` or
        ``{"ampute": {"light": {...}, "heavy": {...}}}``, or a name with a dict of settings for each
        level, as in ``{"shape": {"normal": {}, "heavy": {"kurtosis": 7}}}``. The settings are
        ``model``, ``ampute``, ``true`` and those of the data.
    true
        True values by name, such as ``{"y~x": 0.5}``. By default they are the model's ML estimates
        from the population's own moments, so they are in the model's scale.
    function
        Whose defaults to use: ``"cfa"``, ``"sem"``, ``"growth"`` or ``"lavaan"``.
    fit_measures
        Names of fit measures to record. They cost a fit of the baseline model.
    level, alpha
        The confidence level of the intervals, and the significance level of the tests.
    seed
        It gives the same results for any ``n_jobs`` and on any joblib backend.
    n_jobs, progress
        The number of joblib workers, and whether to show a bar: by default, once the run is slow.
    **options
        Options of `sem` that all methods share.

    Examples
    --------
    >>> import pumice
    >>> study = pumice.monte_carlo(
    ...     "y ~ 0.5*x", "y ~ x", n=200, replications=50, meanstructure=True, seed=1,
    ...     ampute={"mechanism": "mnar", "rate": 0.3, "variables": "y"},
    ... )
    >>> bool(study.parameters.loc[("default", "y~1"), "bias"] < -0.2)
    True
    """
    running = spell_out({"seed": seed, "n_jobs": n_jobs, "progress": progress})
    replications = check_count("replications", replications, 1, limits.DRAWS)
    if not 0 < check_number("alpha", alpha) < 1:
        raise OptionError(f"alpha must lie between 0 and 1, such as 0.05, not {alpha!r}.")
    shape = {"skewness": skewness, "kurtosis": kurtosis, "generator": generator}
    of_data = {
        "population": population,
        "n": n,
        "clusters": clusters,
        "standardized": standardized,
        **shape,
    }
    settings = {"model": model, "ampute": ampute, "true": true, **of_data}
    seed, level = given_or_new_seed(running.get("seed")), check_level(level)
    measures = tuple(str(name).lower().replace(".", "_") for name in as_list(fit_measures))
    replicator = partial(Replicator, seed=seed, level=level, measures=measures)
    named = {"default": {}} if methods is None else named_methods(methods, options.get("ordered"))
    common = {"function": function} | {k: v for k, v in options.items() if v is not None}
    named, common = to_imputing_methods(named, common)
    planner = partial(plan, methods=named, common=common, replicator=replicator)
    plans = [_planned(condition, planner) for condition in crossed(conditions, settings)]
    warn(planning_notes(plans))
    raw = _run(plans, replications, n_jobs, running.get("progress"))
    warn(list(failure_notes(raw)))
    return MonteCarlo(raw, alpha)


@one_blas_thread
def _planned(condition: Condition, planner: Callable[[Condition], Plan]) -> Plan:
    try:
        return planner(condition)
    except PumiceError as error:
        if not condition.levels:
            raise
        raise type(error)(f"In the condition {condition}: {error}") from None


def _run(
    plans: list[Plan], replications: int, n_jobs: int | None, progress: bool | None
) -> RawResults:
    tasks = [(each.replicator, r) for each in plans for r in range(1, replications + 1)]
    outcomes = []
    with Progress(progress, "Monte Carlo", "replications", len(tasks)) as bar:
        for outcome in spread(Replicator.run, tasks, n_jobs):
            outcomes.append(outcome)
            bar.advance()
    starts = range(0, len(tasks), replications)
    return RawResults(plans, [outcomes[start : start + replications] for start in starts])
