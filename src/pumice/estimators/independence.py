"""The baseline of the incremental fit indices: the model of independent variables."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

from pumice.arrays import Array
from pumice.cache import cached_property
from pumice.data.sample import Sample
from pumice.inference.ingredients import Ingredients
from pumice.likelihood.rows import Margins, Rows
from pumice.matrices.sharing import of_entries
from pumice.model.paths import Moments
from pumice.model.structure import Structure
from pumice.model.table import INTERCEPT, Parameter, ParameterTable
from pumice.model.variables import Variables
from pumice.optimise.estimates import Estimates
from pumice.optimise.objective import ModelObjective
from pumice.options import InformationChoice
from pumice.syntax.statements import pairs_within_levels

if TYPE_CHECKING:
    from pumice.estimators.estimator import Estimator


def baseline_table(model: ParameterTable, sample: Sample) -> ParameterTable:
    """Free variances and means, and covariances among the predictors, where rows inform them."""
    observed, predictors = model.variables.observed, model.variables.predictors
    fixed = predictors if model.exogenous.any() else ()
    place, rows = {name: i for i, name in enumerate(observed)}, []
    for g, group in enumerate(sample.groups):
        own = model.roles(g)
        terms = [(name, "~~", name) for name in own.observed]
        terms += [(a, "~~", b) for a, b in pairs_within_levels(combinations(own.predictors, 2))]
        terms += [(name, "~1", "") for name in own.observed if model.meanstructure]
        for lhs, op, rhs in terms:
            unseen = lhs not in fixed and group.unobserved[place[lhs], place[rhs or lhs]]
            value = float(lhs == rhs) if unseen or (op == "~1" and lhs in own.split) else None
            rows.append(Parameter(lhs, op, rhs, g, value, exogenous=lhs in fixed))
    variables, *blocks = map(_unrelated, (model.variables, *model.blocks))
    return ParameterTable(
        tuple(rows), variables, model.groups, model.meanstructure, blocks=tuple(blocks)
    )


def have_one_baseline(first: ParameterTable, second: ParameterTable) -> bool:
    """Whether two models of a sample agree in all that `baseline_table` takes from them."""
    a, b = (
        ([*map(_unrelated, (t.variables, *t.blocks))], t.meanstructure, t.exogenous.any())
        for t in (first, second)
    )
    return a == b


def _unrelated(variables: Variables) -> Variables:
    nothing: frozenset[str] = frozenset()
    return Variables(variables.observed, (), nothing, nothing, nothing, variables.predictors, ())


class LinearIngredients(Ingredients):
    """The ingredients of a baseline, each of whose parameters is a moment that the data inform."""

    @cached_property
    def undetermined(self) -> Array:
        return np.zeros(len(self.table.rows), dtype=bool)

    def _own_deltas(self) -> list[Array]:
        space, (kind, target, source, _) = self.sample.space.of_model, self.table.cells
        moments, deltas = space.position[target, np.where(kind == INTERCEPT, -1, source)], []
        for rows, (used, slopes) in zip(self.table.of_group, self.structure.parts, strict=True):
            deltas.append(np.zeros((space.size, len(used))))
            deltas[-1][moments[rows]] = slopes
        return deltas

    def _curvature(self) -> Array:
        return self.total(np.zeros((len(used),) * 2) for used in self.columns)


def closed_form_baseline(
    estimator: "Estimator", model: Estimates, rows: list[Rows]
) -> Ingredients | None:
    """Without predictors or auxiliaries the likelihood of the rows is a product over the variables.

    Each one's mean and variance are then those of its own observed values.
    """
    margins, centres = [each.margins for each in rows], model.structure.centres
    apart = all(each.size.all() and len(each.size) == centres.shape[1] for each in margins)
    if any(each.predictors for each in (model.table.variables, *model.table.blocks)) or not apart:
        return None
    table = baseline_table(model.table, estimator.sample)
    scales = model.structure.scales[:, : centres.shape[1]]
    _, means, variances = np.array(margins).swapaxes(0, 1)
    means, variances = centres + scales * means, scales**2 * variances
    kind, variable, _, group = table.cells
    is_mean = kind == INTERCEPT
    values = np.where(is_mean, means[group, variable], variances[group, variable])
    every = np.arange(len(values))
    basis = of_entries(table.of_group, every, every, np.ones(len(values)))
    structure = Structure(table, scales, centres, values, basis, is_mean, ())
    value = float(sum(each.deviance for each in margins)) / 2
    outcome = ModelObjective(structure, model.discrepancy), np.zeros(len(values)), value, True, 0
    return _Separable(estimator, _Independence(*outcome, margins=margins))


@dataclass(frozen=True)
class _Independence(Estimates):
    """Estimates whose moments and likelihood need no pass through the path model."""

    margins: list[Margins] = field(kw_only=True)

    @cached_property
    def moments(self) -> list[Moments]:
        return [Moments(each.mean, np.diag(each.variance)) for each in self.margins]

    @property
    def group_values(self) -> Array:
        return np.array([each.deviance / 2 for each in self.margins])


class _Separable(LinearIngredients):
    estimates: _Independence

    def score_trace(self, choice: InformationChoice) -> float:
        """A is diagonal at the estimates, so tr(A⁻¹B) takes only the squares of the scores."""
        if choice.kind == "first.order" or "unstructured" in (choice.bread_at, choice.meat_at):
            return super().score_trace(choice)
        trace = 0.0
        for group, margins in zip(self.sample.groups, self.estimates.margins, strict=True):
            assert group.cases is not None
            scores = group.cases.by_unit(self._whitened_scores(group.cases.rows, margins))
            trace += sum(float(np.vdot(block, block)) for block in scores)
        return trace

    def _whitened_scores(self, cases: Rows, margins: Margins) -> Iterator[tuple[slice, Array]]:
        """Each row's scores over the root of their information, block by block."""
        for run in cases.blocks():
            block = cases.run(run)
            z = (block.values - margins.mean) / np.sqrt(margins.variance)
            share = ~block.patterns.missing[block.patterns.of_row] / np.sqrt(margins.size)
            scores = [share * (z**2 - 1) / np.sqrt(2), share * z]
            yield run, np.hstack(scores[: 1 + self.table.meanstructure])
