"""The population that data are drawn from: each group's moments, from a model text or a fit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pumice import limits
from pumice.arrays import Array, correlations
from pumice.data.sample import in_group
from pumice.errors import ModelError, OptionError, listing
from pumice.model.paths import Moments, rescaled
from pumice.options import as_list, check_count
from pumice.results.fit import Fit
from pumice.simulation.stated_values import stated_groups, stated_moments
from pumice.syntax.parser import parse_statements

Sizes = int | Sequence[int] | Mapping[Any, int] | None


@dataclass(frozen=True)
class Population:
    """``sizes`` are the rows to draw, by group label; the one label of ungrouped data is None."""

    names: tuple[str, ...]
    moments: list[Moments]  # of each group, in the data's units
    sizes: dict[Any, int]
    group_column: str
    notes: tuple[str, ...]

    @classmethod
    def of(cls, model: str | Fit, n: Sizes, standardized: bool = False) -> "Population":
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
        population._check()
        return population

    @property
    def grouped(self) -> bool:
        return None not in self.sizes

    def _check(self) -> None:
        if self.grouped and self.group_column in self.names:
            raise ModelError(
                f"The variable '{self.group_column}' has the name of the column that tells the "
                "groups apart. Rename it."
            )
        rows = sum(self.sizes.values())
        limits.check_memory(32.0 * rows * len(self.names), f"{rows:,} rows", "Ask for fewer.")
        for label, (_, cov) in zip(self.sizes, self.moments, strict=True):
            _check_covariances(cov, self.names, in_group(label))


def _of_text(model: str, n: Sizes, standardized: bool) -> Population:
    if n is None:
        raise OptionError("n is missing. Give the number of rows, or a list with each group's.")
    statements = parse_statements(model)
    groups = stated_groups(statements)
    groups = groups if groups > 1 else len(as_list(n))
    numbered = list(range(1, groups + 1)) if groups > 1 else [None]
    sizes = _sizes(n, list(n) if isinstance(n, Mapping) and len(n) == groups else numbered)
    names, moments, notes = stated_moments(statements, groups, standardized)
    return Population(names, moments, sizes, "group", tuple(notes))


def _of_fit(fit: Fit, n: Sizes) -> Population:
    """Under two-stage, the auxiliaries keep their saturated regression on the model's variables."""
    if not fit.converged:
        raise ModelError("The fit did not converge, so it has no estimates to simulate from.")
    model, sample = fit._model.ingredients, fit._model.sample
    pairs = zip(model.stage.with_auxiliaries(model.estimates.moments), sample.groups, strict=True)
    moments = [rescaled(implied, group.centre, group.scale) for implied, group in pairs]
    own = {group.label: group.nobs for group in sample.groups}
    design, notes = sample.design, []
    if design.cluster or design.sampling_weights:
        notes.append("The simulated rows are independent, without the fit's clusters or weights.")
    if dummies := [name for name in sample.auxiliaries if name.endswith("]")]:
        notes.append(f"The dummies {listing(dummies)} are simulated as continuous variables.")
    sizes = own if n is None else _sizes(n, list(own))
    return Population(sample.names, moments, sizes, design.group or "group", tuple(notes))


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
