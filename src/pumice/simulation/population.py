"""The population that data are drawn from: each group's moments, from a model text or a fit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pumice import limits
from pumice.arrays import Array, correlations
from pumice.data.sample import in_group
from pumice.errors import ModelError, OptionError, listing
from pumice.model.paths import Moments, rescaled
from pumice.model.table import THRESHOLD, ParameterTable
from pumice.options import as_list, check_count
from pumice.results.fit import Fit
from pumice.simulation.clustering import ClusterSizes, cluster_sizes, total_rows
from pumice.simulation.stated_values import observed_moments, stated_values
from pumice.syntax.parser import parse_statements
from pumice.syntax.statements import as_written, plain, products

Sizes = int | Sequence[int] | Mapping[Any, int] | None
_IN_A_CLUSTER = 10


@dataclass(frozen=True)
class Population:
    """``sizes`` are the rows to draw, by group label; the one label of ungrouped data is None."""

    names: tuple[str, ...]
    moments: list[Moments]  # of each group, in the data's units
    sizes: dict[Any, int]
    group_column: str
    notes: tuple[str, ...]
    categories: Mapping[str, tuple] = field(default_factory=dict)  # of each variable that is cut
    thresholds: Mapping[str, Array] = field(default_factory=dict)  # (groups, K − 1) of each
    absent: Sequence[Sequence[str]] = ()  # for each group, the columns that only others have
    clusters: Sequence[Array] = ()  # with two levels, the sizes of each group's
    cluster_column: str = "cluster"

    @classmethod
    def of(
        cls, model: str | Fit, n: Sizes, standardized: bool = False, clusters: ClusterSizes = None
    ) -> "Population":
        n, own_sizes = total_rows(n, clusters), n is None and clusters is None
        if isinstance(model, Fit):
            if standardized:
                raise OptionError("standardized=True is for a model text. A fit has its variances.")
            population = _of_fit(model, n)
        elif isinstance(model, str):
            population = _of_text(model, n, standardized)
        else:
            raise OptionError(
                f"The population must be a model text with values or a Fit, not "
                f"{type(model).__name__}."
            )
        if not (own_sizes and population.clusters):
            sizes = cluster_sizes(population.names, list(population.sizes.values()), clusters)
            population = replace(population, clusters=sizes)
        population._check()
        return population

    @property
    def columns(self) -> list[str]:
        """With two levels a column is the sum of the components in ``names``."""
        return list(as_written(self.names))

    def enlarged(self, rows: int) -> "Population":
        """With at least so many rows in each group, and any clusters of one size."""
        times = -(-rows // min(self.sizes.values())) * (_IN_A_CLUSTER if self.clusters else 1)
        sizes = {label: n * times for label, n in self.sizes.items()}
        clusters = [np.full(n // _IN_A_CLUSTER, _IN_A_CLUSTER) for n in sizes.values()]
        return replace(self, sizes=sizes, clusters=clusters * bool(self.clusters))

    @property
    def grouped(self) -> bool:
        return None not in self.sizes

    def _check(self) -> None:
        if formed := products(self.names):
            raise ModelError(
                f"The product {listing(formed)} cannot be simulated: data are drawn from means and "
                "covariances, so it would not equal the product of its parts. Draw the rows with "
                "a function of your own, which monte_carlo also takes as a population."
            )
        added = {self.group_column: "groups"} if self.grouped else {}
        added |= {self.cluster_column: "clusters"} if self.clusters else {}
        for name in added.keys() & set(self.columns):
            raise ModelError(
                f"The variable '{name}' has the name of the column that tells the {added[name]} "
                "apart. Rename it."
            )
        rows = sum(self.sizes.values())
        limits.check_memory(32.0 * rows * len(self.names), f"{rows:,} rows", "Ask for fewer.")
        for label, (_, cov) in zip(self.sizes, self.moments, strict=True):
            _check_covariances(cov, self.names, in_group(label))
        for name, cuts in self.thresholds.items():
            if not (np.diff(cuts) > 0).all():
                raise ModelError(
                    f"The population's thresholds of '{name}' do not rise. Give each one a value "
                    f"above the one before, as in {name} | -0.5*t1 + 0.5*t2."
                )


def _of_text(model: str, n: Sizes, standardized: bool) -> Population:
    if n is None:
        raise OptionError("n is missing. Give the number of rows, or a list with each group's.")
    statements = parse_statements(model)
    groups = statements.groups if statements.groups > 1 else len(as_list(n))
    numbered: list = list(statements.blocks or range(1, groups + 1)) if groups > 1 else [None]
    sizes = _sizes(n, list(n) if isinstance(n, Mapping) and len(n) == groups else numbered)
    (table, values), notes = stated_values(statements, groups, standardized)
    moments = [observed_moments(table, values, group) for group in range(groups)]
    cuts = _thresholds(table, values, groups)
    codes = {name: tuple(range(1, each.shape[1] + 2)) for name, each in cuts.items()}
    names = table.variables.observed
    return Population(names, moments, sizes, "group", tuple(notes), codes, cuts, _absent(table))


def _of_fit(fit: Fit, n: Sizes) -> Population:
    """Under two-stage, the auxiliaries keep their saturated regression on the model's variables."""
    if not fit.converged:
        raise ModelError("The fit did not converge, so it has no estimates to simulate from.")
    model, sample, groups = fit._model.ingredients, fit._model.sample, len(fit._model.sample.groups)
    table, values = model.table, model.estimates.values
    if table.is_ordinal:
        moments = [observed_moments(table, values, group) for group in range(groups)]
    else:
        implied = model.stage.with_auxiliaries(model.estimates.moments)
        pairs = zip(implied, sample.groups, strict=True)
        moments = [rescaled(m, g.centre[: len(m.cov)], g.scale[: len(m.cov)]) for m, g in pairs]
    names, cuts = sample.names[: len(moments[0].cov)], _thresholds(table, values, groups)
    own = {group.label: group.nobs for group in sample.groups}
    design, notes = sample.design, []
    two_level = table.variables.levels > 1
    if (design.cluster or design.sampling_weights) and not two_level:
        notes.append("The simulated rows are independent, without the fit's clusters or weights.")
    if dummies := [name for name in names[sample.modelled :] if plain(name).endswith("]")]:
        notes.append(f"The dummies {listing(dummies)} are simulated as continuous variables.")
    if left_out := sample.names[len(names) :]:
        notes.append(f"The auxiliary {listing(left_out)} served to impute, and is not simulated.")
    sizes, column = own if n is None else _sizes(n, list(own)), design.group or "group"
    labels = {name: sample.source.categories[name] for name in cuts} if sample.source else {}
    found = Population(names, moments, sizes, column, tuple(notes), labels, cuts, _absent(table))
    if not two_level:
        return found
    clusters = [
        np.bincount(g.cases.clusters)
        for g in sample.groups
        if g.cases and g.cases.clusters is not None
    ]
    return replace(found, clusters=clusters, cluster_column=str(design.cluster))


def _absent(table: ParameterTable) -> list[list[str]]:
    every = table.variables.observed
    return [[plain(name) for name in every if name not in own.observed] for own in table.blocks]


def _thresholds(table: ParameterTable, values: Array, groups: int) -> dict[str, Array]:
    rows = np.array([table.ordered_rows(THRESHOLD, group) for group in range(groups)], dtype=int)
    owners = np.array([table.rows[i].lhs for i in rows[0]])
    return {name: values[rows[:, owners == name]] for name in dict.fromkeys(owners.tolist())}


def _sizes(n: Any, labels: list) -> dict[Any, int]:
    if isinstance(n, Mapping):
        counts = [n[label] for label in labels] if set(n) == set(labels) else []
    else:
        counts = as_list(n) if np.ndim(n) else [n] * len(labels)
    if len(counts) != len(labels):
        groups = f"the groups {listing(labels)}" if len(labels) > 1 else "one group"
        raise OptionError(
            f"n={n!r} does not suit the population, which has {groups}. Give one number, or one "
            "for each group."
        )
    return {label: check_count("n", size, 1) for label, size in zip(labels, counts, strict=True)}


def _check_covariances(cov: Array, names: Sequence[str], where: str) -> None:
    if flat := [name for name, var in zip(names, cov.diagonal(), strict=True) if not var > 0]:
        raise ModelError(
            f"The population's variance of {listing(flat)}{where} is not positive. Change the "
            "values of its variances and covariances."
        )
    roots, vectors = np.linalg.eigh(correlations(cov))
    if roots[0] < -1e-10:
        weights = np.abs(vectors[:, 0])
        involved = np.array(names)[weights > 0.25 * weights.max()]
        raise ModelError(
            f"No data can have the population's covariances of {listing(involved)}{where}: the "
            "matrix is not positive definite. Make the covariances smaller or the variances larger."
        )
