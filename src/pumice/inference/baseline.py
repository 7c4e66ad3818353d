"""The baseline of the incremental fit indices: the model of independent variables."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from pumice.arrays import Array
from pumice.estimation.independence import Independence
from pumice.estimation.optimiser import Effort
from pumice.estimation.search import estimate
from pumice.estimation.solution import Solution
from pumice.inference.assessment import Assessment
from pumice.inference.ingredients import Ingredients
from pumice.likelihood.rows import Margins, Rows
from pumice.model.completion import baseline_table
from pumice.model.table import INTERCEPT
from pumice.options import InformationChoice
from pumice.runtime import Progress


def baseline_of(model: Solution) -> Assessment:
    """The model's baseline, with those of its tests that the fit indices use."""
    method = model.method
    if method.estimator != "uls":
        scaled = method.scaled_test
        method = replace(method, tests={scaled: method.tests[scaled]} if scaled else {})
    table = baseline_table(model.table, [g.unobserved for g in model.saturated.sample.groups])
    if Independence.suits(model):
        return Assessment(Independence.beside(model, table, method), _Separable)
    with Progress(method.progress, "Fitting the baseline", "iterations") as progress:
        effort = Effort(method.max_iter, tick=progress.advance)
        return Assessment(estimate(table, model.saturated, method, model.target, effort), _Linear)


class _Linear(Ingredients):
    """The ingredients of a baseline, each of whose parameters is a moment that the data inform."""

    @cached_property
    def undetermined(self) -> Array:
        return np.zeros(len(self.solution.table.rows), dtype=bool)

    @cached_property
    def deltas(self) -> list[Array]:
        space, basis = self.space.of_model, self.solution.structure.basis
        kind, target, source, groups = self.solution.table.cells
        deltas = np.zeros((len(self.sample.groups), space.size, basis.shape[1]))
        deltas[groups, space.position[target, np.where(kind == INTERCEPT, -1, source)]] = basis
        return list(deltas)

    def _curvature(self) -> Array:
        return np.zeros((self.solution.structure.size,) * 2)


class _Separable(_Linear):
    """The ingredients of `Independence`."""

    def score_trace(self, choice: InformationChoice) -> float:
        """A is diagonal at the estimates, so tr(A⁻¹B) takes only the squares of the scores."""
        if choice.kind == "first.order" or "unstructured" in (choice.bread_at, choice.meat_at):
            return super().score_trace(choice)
        trace = 0.0
        for group, rows in zip(self.sample.groups, self.solution.target.rows, strict=True):
            assert group.cases is not None
            scores = group.cases.by_unit(self._whitened_scores(group.cases.rows, rows.margins))
            trace += sum(float(np.vdot(block, block)) for block in scores)
        return trace

    def _whitened_scores(self, cases: Rows, margins: Margins) -> Iterator[tuple[slice, Array]]:
        """Each row's scores over the root of their information, block by block."""
        for run, block in cases.blocks():
            z = (block.values - margins.mean) / np.sqrt(margins.variance)
            share = ~block.patterns.missing[block.patterns.of_row] / np.sqrt(margins.size)
            scores = [share * (z**2 - 1) / np.sqrt(2), share * z]
            yield run, np.hstack(scores[: 1 + self.solution.table.meanstructure])
