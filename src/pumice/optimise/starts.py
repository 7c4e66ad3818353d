"""Start values, and the scales of the latent variables that go with them."""

import math
from collections.abc import Sequence
from contextlib import suppress
from copy import copy
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np
from scipy.linalg import lapack

from pumice.arrays import Array, correlations, outer
from pumice.cache import cached_property
from pumice.data.sample import Sample
from pumice.model.origins import start_at
from pumice.model.paths import Moments, rescaled
from pumice.model.structure import Structure
from pumice.model.table import COVARIANCE, INTERCEPT, PATH, ParameterTable

_FOLLOWING = 8  # starts in which the indicators take their turns in one order


class Starts:
    """The first start of a model, which the moments inform throughout, and others in its place."""

    near = False  # whether the others lie so near their optima that scoring is enough

    def __init__(
        self,
        table: ParameterTable,
        sample: Sample,
        moments: list[Moments],
        predictors: list[Moments],
        thresholds: Array | None = None,
    ) -> None:
        """``thresholds`` (rows,) has their start values, and NaN for the other rows."""
        p = sample.modelled
        self.guide = moments = [each.leading(p) for each in moments]
        centres = np.array([group.centre[:p] for group in sample.groups])
        self._guesses: list[_Guess] = []
        for group, standard in enumerate(moments):
            raw = rescaled(standard, centres[group], sample.groups[group].scale[:p])
            self._guesses.append(_Guess(table, group, raw, self._guesses[0] if group else None))
            if thresholds is not None:
                self._guesses[-1].know(thresholds[table.of_group[group]])
        scales = np.array([guess.scales for guess in self._guesses])
        scales[:, :p] = [group.scale[:p] for group in sample.groups]
        self.table, self._scales, self._centres, self._predictors = (
            table,
            scales,
            centres,
            predictors,
        )

    @cached_property
    def first(self) -> Structure:
        values = np.concatenate([guess.values("regression") for guess in self._guesses])
        start = start_at(self.table, values, self._scales, self._centres)
        return start.with_predictors(self._predictors)

    def of_group(self, group: int, table: ParameterTable) -> "Starts":
        """Those of one group, whose rows are that table's."""
        alone, one = copy(self), slice(group, group + 1)
        vars(alone).pop("first", None)
        alone.table, alone.guide, alone._guesses = table, self.guide[one], self._guesses[one]
        alone._scales, alone._centres = self._scales[one], self._centres[one]
        alone._predictors = self._predictors[one]
        return alone

    def others(self, count: int, seed: int) -> Array:
        """Values (count, rows) that need not keep the fixed ones.

        The first seeds begin with instrumental variables for a loop, and with a start that has no
        regressions or covariances and so is always proper. In the rest, noise shakes that one, and
        each factor is one of its indicators after another: a model's maxima differ mostly in which
        of them a factor follows.
        """
        table, units = self.first.table, self.first.units
        kinds = ["instruments"] * (table.longest_chain is None) + ["plain"]
        found = [np.concatenate([guess.values(kind) for guess in self._guesses]) for kind in kinds]
        random, plain = np.random.default_rng(seed), found[-1] / units
        found = found if seed < 2 else []
        (cell, target, source, _), loadings = table.cells, table.loadings
        variances = (cell == COVARIANCE) & (target == source)
        regressions = table.free & (cell == PATH) & ~loadings
        # The noise goes by name, so that the order in which a model is written plays no part.
        rows = _ranks([(row.group, *row.key) for row in table.rows])
        variables = _ranks(table.variables.all)
        for turn in range(count - len(found)):
            if turn % _FOLLOWING == 0:
                order = random.random(len(variables))[variables]
            values = np.concatenate([guess.following(order, turn) for guess in self._guesses])
            values = np.where(np.isnan(values), plain, values)
            noise = random.normal(0, 0.1 if seed < 2 or turn % 2 else 0.4, len(rows))[rows]
            values = values * np.exp(4 * noise * variances)
            noise *= loadings * np.sign(values) + 4 * regressions / (1 + turn % 3)
            found.append(units * (values + noise))
        return np.array(found[:count])


def _ranks(keys: Sequence[Any]) -> Array:
    return np.argsort(sorted(range(len(keys)), key=keys.__getitem__))


def _lower_first(indicators: dict[int, dict[int, float | None]]) -> list[int]:
    """The factors, each after any that indicate it, unless they form a circle."""
    needs = {factor: indicators.keys() & mine for factor, mine in indicators.items()}
    if any(needs.values()):
        with suppress(CycleError):
            return list(TopologicalSorter(needs).static_order())
    return list(indicators)


class _Guess:
    """Rough scales and correlations of all the variables of one group, factors included.

    Each factor is the first principal axis of its indicators, so a reverse-keyed marker is no
    trouble, and it takes its sign and scale from whatever the model fixes.
    """

    def __init__(
        self, table: ParameterTable, group: int, raw: Moments, first: "_Guess | None"
    ) -> None:
        mine = table.of_group[group]
        self.rows = [table.rows[i] for i in mine.tolist()]
        self.kind, self.target, self.source = (column[mine] for column in table.cells[:3])
        self.p, size = len(raw.mean), len(table.variables.all)
        self.means, self.scales, self.correlations = np.zeros(size), np.ones(size), np.eye(size)
        self.means[: self.p], self.scales[: self.p] = raw.mean, np.sqrt(raw.cov.diagonal())
        self.correlations[: self.p, : self.p] = correlations(raw.cov)
        self.fixed = np.array([math.nan if r.fixed is None else r.fixed for r in self.rows])
        self.is_loading = np.array([row.op == "=~" for row in self.rows])
        self.loadings = np.zeros((size, size))  # standardized
        self.effect_coded = any(c.op == "==" for c in table.constraints)
        self.dilution = np.sqrt(np.bincount(self.target[self.is_loading], minlength=size))
        indicators: dict[int, dict[int, float | None]] = {f: {} for f in range(self.p, size)}
        variances = {}
        ends = zip(self.rows, self.target.tolist(), self.source.tolist(), strict=True)
        for row, target, source in ends:
            if row.op == "=~" and row.fixed != 0:
                indicators[source][target] = row.fixed
            elif row.op == "~~" and target == source:
                variances[target] = row.fixed or 0.0
        for factor in _lower_first(indicators):
            self._add_factor(factor, indicators[factor], variances.get(factor, 0.0), first)

    def _add_factor(
        self, factor: int, fixed: dict[int, float | None], variance: float, first: "_Guess | None"
    ) -> None:
        """``fixed`` has each indicator's loading, and ``variance`` is 0 unless it is fixed."""
        if variance > 0:
            self.scales[factor] = math.sqrt(variance)
        if not fixed:
            return
        indicators = np.array(list(fixed))
        theirs, scales = self.correlations.take(indicators, axis=0), self.scales[indicators]
        axis = _principal_axis(theirs.take(indicators, axis=1)) / self.dilution[indicators]
        anchors = [(v / s, a) for v, s, a in zip(fixed.values(), scales, axis, strict=True) if v]
        if anchors:
            scale = sum(v * a for v, a in anchors) / sum(v * v for v, _ in anchors)
            scale = math.copysign(max(abs(scale), 0.1 / max(abs(v) for v, _ in anchors)), scale)
        elif first is not None:
            scale = math.copysign(first.scales[factor], axis @ first.loadings[indicators, factor])
        elif variance > 0:
            scale = math.copysign(self.scales[factor], axis[0])
        else:
            raw = axis * scales
            balanced = self.effect_coded and abs(raw.mean()) > 0.01 * abs(raw[0])
            scale = raw.mean() if balanced else raw[0]
        axis *= math.copysign(1, scale)
        self.scales[factor], self.loadings[indicators, factor] = abs(scale), axis
        related = (axis @ theirs / (axis @ axis)).clip(-0.9, 0.9)
        related[self.loadings.take(indicators, axis=0).any(axis=0)] = 0  # they share an indicator
        related[indicators], related[factor] = axis, 1
        self.correlations[factor] = self.correlations[:, factor] = related

    def know(self, values: Array) -> None:
        """Start the free rows at these values, where they are not NaN and the text gives none."""
        stated = np.array([row.start for row in self.rows], dtype=float)
        values = np.where(np.isnan(stated + values), values, stated)
        self.fixed = np.where(np.isnan(self.fixed), values, self.fixed)

    def following(self, order: Array, turn: int) -> Array:
        """Standardized loadings and variances if each factor is nearly one of its indicators.

        The indicators take turns in the ``order`` (m,). The group's other rows get NaN.
        """
        loadings = np.zeros_like(self.loadings)
        for factor in np.flatnonzero(self.loadings.any(axis=0)):
            mine = np.flatnonzero(self.loadings[:, factor])
            leader = mine[np.argsort(order[mine])[(turn + factor) % len(mine)]]
            sign = np.sign(self.loadings[leader, factor])
            loadings[mine, factor] = 0.9 * sign * self.correlations[mine, leader]
        loadings /= np.maximum(self.dilution, 1)[:, None]
        variances = np.maximum(1 - (loadings**2).sum(axis=1), 0.2)
        is_variance = (self.kind == COVARIANCE) & (self.target == self.source)
        found = np.where(self.is_loading, loadings[self.target, self.source], np.nan)
        return np.where(is_variance, variances[self.target], found)

    def values(self, by: str) -> Array:
        """The rows in their own units: ``plain``, or by ``regression`` or ``instruments``."""
        kind, target, source, informed = self.kind, self.target, self.source, by != "plain"
        paths, related = self.loadings.copy(), self.correlations
        regressions = (kind == PATH) & ~self.is_loading & np.isnan(self.fixed)
        for outcome in sorted(set(target[regressions].tolist())) if informed else ():
            causes = source[regressions & (target == outcome)]
            left = related[outcome, causes] - paths[outcome] @ related[:, causes]
            among = related[causes][:, causes]
            if by == "instruments" and len(valid := self._instruments(outcome)) >= len(causes):
                first_stage = np.linalg.pinv(related[valid][:, valid]) @ related[valid][:, causes]
                left = (related[outcome, valid] - paths[outcome] @ related[:, valid]) @ first_stage
                among = related[causes][:, valid] @ first_stage
            ridge = 1e-9 if max(outcome, *causes) < self.p or by == "instruments" else 0.2
            among = among + ridge * np.eye(len(causes))
            paths[outcome, causes] = np.linalg.lstsq(among, left, rcond=None)[0]
        errors = np.eye(len(paths)) - paths
        residual = errors @ related @ errors.T
        latent_causes = paths[:, self.p :].any(axis=1) | (np.arange(len(paths)) >= self.p)
        variances = np.maximum(residual.diagonal(), np.where(latent_causes, 0.15, 1e-6))
        exogenous = np.bincount(target[kind == PATH], minlength=len(paths)) == 0
        covariances = related * outer(exogenous, exogenous) * informed
        if by == "instruments":
            covariances = np.where(outer(~latent_causes, ~latent_causes), residual, covariances)
        np.fill_diagonal(covariances, variances)
        ratio = self.scales[target] / self.scales[source]
        product = self.scales[target] * self.scales[source]
        values = np.where(
            kind == PATH, paths[target, source] * ratio, covariances[target, source] * product
        )
        values = np.where(kind == INTERCEPT, self.means[target], values)
        for i, row in enumerate(self.rows if informed else ()):
            if row.start is not None:
                values[i] = row.start
        return np.where(np.isnan(self.fixed), values, self.fixed)

    def _instruments(self, outcome: int) -> Array:
        """The regressors that the outcome's residual, and those it covaries with, do not reach."""
        present = self.fixed != 0
        paths, pairs = present & (self.kind == PATH), present & (self.kind == COVARIANCE)
        reached = np.arange(len(self.scales)) == outcome
        mine = pairs & ((self.target == outcome) | (self.source == outcome))
        reached[self.target[mine]] = reached[self.source[mine]] = True
        for _ in reached:
            reached[self.target[paths & reached[self.source]]] = True
        regressors = np.unique(self.source[paths & ~self.is_loading])
        return regressors[~reached[regressors]]


def _principal_axis(matrix: Array) -> Array:
    """Standardized loadings on one factor of these correlations, none of them very near 0 or 1."""
    if len(matrix) == 1:
        return np.array([0.9])
    reduced = matrix.copy()
    communalities = reduced.reshape(-1)[:: len(matrix) + 1]
    communalities[:] = 0
    communalities[:] = np.abs(reduced).max(axis=1)
    roots, vectors, _ = lapack.dsyev(reduced)
    axis = vectors[:, -1] * np.sqrt(roots[-1])
    return np.copysign(np.abs(axis).clip(0.05, 0.95), axis)
