"""Drawing data from a population."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pumice.arrays import Array, correlations, symmetric_power
from pumice.errors import OptionError, listing, suggestion
from pumice.options import as_list, check_flag, choose
from pumice.results.fit import Fit
from pumice.runtime import one_blas_thread, warn
from pumice.simulation.arguments import Seed, check_number, random_source
from pumice.simulation.clustering import ClusterSizes, summed, with_exact_levels, with_scatter
from pumice.simulation.independent import IndependentGenerators
from pumice.simulation.population import Population, Sizes
from pumice.simulation.vale_maurelli import ValeMaurelli
from pumice.syntax.statements import plain

Shape = float | Sequence[float] | Mapping[str, float]

_GENERATORS: dict[str, Any] = {"vale.maurelli": ValeMaurelli, "independent": IndependentGenerators}
_ALIASES = {"vm": "vale.maurelli", "ig": "independent", "independent.generators": "independent"}


@dataclass(frozen=True)
class MultivariateNormal:
    root: Array  # (p, p) of the correlations

    def draw(self, n: int, random: np.random.Generator) -> Array:
        return random.standard_normal((n, len(self.root))) @ self.root


@dataclass(frozen=True)
class Sampler:
    """A population, with each group's source of standardized rows."""

    population: Population
    sources: list[MultivariateNormal | ValeMaurelli | IndependentGenerators]

    @classmethod
    def of(
        cls,
        population: Population,
        skewness: Shape = 0,
        kurtosis: Shape = 0,
        generator: str = "vale.maurelli",
    ) -> "Sampler":
        family = _GENERATORS[choose("generator", generator, list(_GENERATORS), **_ALIASES)]
        places = [population.columns.index(plain(name)) for name in population.names]
        third, fourth = (each[places] for each in _shapes(skewness, kurtosis, population.columns))
        targets = [correlations(cov) for _, cov in population.moments]
        if third.any() or fourth.any():
            return cls(population, [family.of(r, third, fourth, population.names) for r in targets])
        return cls(population, [MultivariateNormal(symmetric_power(r, 0.5)) for r in targets])

    def draw(self, random: np.random.Generator, empirical: bool = False) -> pd.DataFrame:
        """The groups' rows, one group after another."""
        population = self.population
        labels, sizes = list(population.sizes), list(population.sizes.values())
        parts = [self._group(g, n, random, empirical) for g, n in enumerate(sizes)]
        data = pd.DataFrame(np.vstack(parts), columns=population.columns)
        codes = np.repeat(np.arange(len(sizes)), sizes)
        for name, cuts in population.thresholds.items():
            ranks = (data[name].to_numpy()[:, None] > cuts[codes]).sum(axis=1)
            data[name] = _labelled(ranks, population.categories[name])
        for group, names in enumerate(population.absent):
            data.loc[codes == group, names] = np.nan
        if population.clusters:
            counts = np.concatenate(population.clusters)
            data[population.cluster_column] = np.arange(1, len(counts) + 1).repeat(counts)
        if population.grouped:
            data[population.group_column] = pd.Categorical.from_codes(codes, labels)
        return data

    def _group(self, group: int, n: int, random: np.random.Generator, empirical: bool) -> Array:
        names, clusters, moments = (
            self.population.names,
            self.population.clusters,
            self.population.moments[group],
        )
        rows = self.sources[group].draw(n, random)
        if empirical and not clusters:
            rows = _with_exact_moments(rows, correlations(moments.cov))
        rows = moments.mean + rows * np.sqrt(moments.cov.diagonal())
        if not clusters:
            return rows
        rows = summed(rows, names, clusters[group])
        return with_exact_levels(rows, names, clusters[group], moments) if empirical else rows


def simulate(
    model: str | Fit,
    n: Sizes = None,
    *,
    clusters: ClusterSizes = None,
    seed: Seed = None,
    skewness: Shape = 0,
    kurtosis: Shape = 0,
    generator: str = "vale.maurelli",
    standardized: bool = False,
    empirical: bool = False,
) -> pd.DataFrame:
    """Draw complete data from a model with values, or from a fit.

    Parameters
    ----------
    model
        A model text with values, as in ``y ~ 0.5*x`` or ``y ~ start(0.5)*x``. As in lavaan's
        ``simulateData``, a loading or variance without one is 1 and any other parameter is 0; a
        warning lists the terms that are written without one. A `Fit` gives its implied moments,
        auxiliaries and groups. A variable with thresholds, as in ``u | -0.5*t1 + 0.5*t2``, is
        cut at them into the codes 1, 2, 3, or into a fit's own categories. Its latent response
        has a total variance of 1 unless its residual variance or scale factor is stated; the
        other arguments describe that response.
    n
        The number of rows in each group: one number, a list, or a dict by group label. A fit's
        own sizes are the default.
    clusters
        For a two-level model, the number of clusters in each group, which share its ``n`` rows
        evenly; or a list of their sizes, in place of ``n``. A fit's own are the default. The other
        arguments then describe a variable's component at each level.
    seed
        A whole number or a numpy ``Generator``.
    skewness, kurtosis
        The skewness and the excess kurtosis: one number, a list in the order of the columns, or a
        dict by name. Both are 0 for normal data.
    generator
        For non-normal data, ``"vale.maurelli"`` (cubics of normal variables) or ``"independent"``
        (mixtures of independent generators, whose copula is not Gaussian).
    standardized
        Choose each variance that has no value so that its variable's total variance is 1.
    empirical
        Give the sample exactly the population's means and covariances (with divisor N).

    Returns
    -------
    pandas.DataFrame
        A column for each observed variable, with two levels a ``cluster`` column, and with groups a
        categorical ``group`` column (from a fit, under the names that its data had).

    Examples
    --------
    >>> import pumice
    >>> data = pumice.simulate("y ~ 0.6*x", 500, standardized=True, empirical=True, seed=1)
    >>> data.cov(ddof=0).round(3)
         y    x
    y  1.0  0.6
    x  0.6  1.0
    """
    with one_blas_thread:
        population = Population.of(model, n, check_flag("standardized", standardized), clusters)
        sampler = Sampler.of(population, skewness, kurtosis, generator)
        data = sampler.draw(random_source(seed), check_flag("empirical", empirical))
    warn(population.notes)
    return data


def _labelled(ranks: Array, labels: tuple) -> Any:
    """Numbers that rise stay numbers. Other labels keep their order as a categorical."""
    values = pd.Index(labels)
    if values.dtype.kind in "biuf" and values.is_monotonic_increasing:
        return values.to_numpy()[ranks]
    return pd.Categorical.from_codes(ranks, values, ordered=True)


def _shapes(skewness: Shape, kurtosis: Shape, names: Sequence[str]) -> tuple[Array, Array]:
    third = _by_variable("skewness", skewness, names)
    fourth = _by_variable("kurtosis", kurtosis, names)
    for i in np.flatnonzero(fourth <= third**2 - 2).tolist():
        raise OptionError(
            f"No continuous distribution gives '{names[i]}' skewness {third[i]:g} with excess "
            f"kurtosis {fourth[i]:g}. The kurtosis must be above skewness² − 2."
        )
    return third, fourth


def _by_variable(option: str, given: Any, names: Sequence[str]) -> Array:
    if isinstance(given, Mapping | pd.Series):
        for name in dict(given).keys() - set(names):
            raise OptionError(
                f"{option} names '{name}', which is not an observed variable of the population."
                f"{suggestion(str(name), names)}"
            )
        given = [given.get(name, 0) for name in names]
    values = as_list(given) if np.ndim(given) else [given] * len(names)
    if len(values) != len(names):
        raise OptionError(
            f"{option} has {len(values)} values for {len(names)} variables ({listing(names)}). "
            "Give one number, one for each variable, or a dict by name."
        )
    return np.array([check_number(option, value) for value in values])


def _with_exact_moments(rows: Array, target: Array) -> Array:
    """The nearest rows (n, p) whose means are 0 and whose covariances are the target."""
    if len(rows) <= len(target):
        raise OptionError(
            f"empirical=True needs more rows than the {len(target)} variables. Raise n."
        )
    return with_scatter(rows - rows.mean(axis=0), len(rows) * target)
