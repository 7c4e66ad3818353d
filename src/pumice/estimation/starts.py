"""Start values, and the scales of the latent variables that go with them."""

import math
from collections.abc import Iterator
from contextlib import suppress
from graphlib import CycleError, TopologicalSorter

import numpy as np
from scipy.linalg import lapack

from pumice.arrays import Array, correlations, inverse_or_nan, outer
from pumice.data.sample import Sample
from pumice.model.paths import Moments, path_matrix, rescaled
from pumice.model.structure import Structure, row_units
from pumice.model.table import COVARIANCE, INTERCEPT, PATH, ParameterTable

_RANDOM_STARTS = 6


def starting_structures(
    table: ParameterTable, sample: Sample, moments: list[Moments], predictors: list[Moments]
) -> Iterator[Structure]:
    """The model with its origin at one start after another.

    The first is informed by the moments throughout. The second has no regressions or covariances,
    so it is always a proper model. The rest are that one, shaken by seeded noise.
    """
    p = sample.modelled
    centres = np.array([group.centre[:p] for group in sample.groups])
    guesses: list[_Guess] = []
    for group, standard in enumerate(moments):
        raw = rescaled(standard, centres[group], sample.groups[group].scale[:p])
        guesses.append(_Guess(table, group, raw, guesses[0] if guesses else None))
    scales = np.array([guess.scales for guess in guesses])
    scales[:, :p] = [group.scale[:p] for group in sample.groups]

    def structure(values: Array) -> Structure:
        return _with_means(
            Structure.around(table, values, scales, centres).with_predictors(predictors), moments
        )

    yield structure(np.concatenate([guess.values(informed=True) for guess in guesses]))
    plain = np.concatenate([guess.values(informed=False) for guess in guesses])
    yield structure(plain)
    kind, target, source, _ = table.cells
    paths, variances = (
        table.free & (kind == PATH),
        table.free & (kind == COVARIANCE) & (target == source),
    )
    units, random = row_units(table, scales), np.random.default_rng(0)
    for attempt in range(_RANDOM_STARTS):
        signs = random.choice([-1.0, 1.0], scales.shape[1])[source] if attempt else 1.0
        shaken = signs * plain + random.normal(0, 0.2, len(plain)) * units
        yield structure(np.where(paths, shaken, plain + variances * units * 2.0 ** (attempt - 2)))


@np.errstate(all="ignore")
def beyond_infinity(structure: Structure, parameters: Array) -> Structure:
    """The start on the far side of a point that runs away.

    A factor's variance that tends to zero or infinity, while a loading does the opposite, is
    heading for an optimum at which it is negative. So every extreme parameter changes its sign
    and comes back to a moderate size, and the residual variances make up for that.
    """
    kind, target, source, groups = structure.table.cells
    values = structure.linear_values(parameters) / structure.units
    sizes = np.where(structure.table.free & (kind != INTERCEPT), np.abs(values), np.nan)
    reach = np.nanmax(sizes, initial=1.0)
    values = (
        np.select([sizes > max(reach / 3, 2), sizes < 1.5 / reach], [-2 / reach, -reach / 2], 1)
        * values
    )
    for group, before in enumerate(structure.implied(parameters)):
        size, matrix = len(before.mean), path_matrix(structure.table, values, group)
        effects = inverse_or_nan(np.eye(size) - matrix[:, :size])
        variances = (
            structure.table.free & (groups == group) & (kind == COVARIANCE) & (target == source)
        )
        steady = (np.abs(np.log(np.abs(before.cov.diagonal()))) < np.log(reach / 2)) | (
            np.arange(size) < before.model.observed
        )
        rows = np.flatnonzero(variances & steady[target] & matrix[target, :size].any(axis=1))
        gaps = (before.cov - effects @ matrix[:, size:-1] @ effects.T).diagonal()[target[rows]]
        values[rows] += inverse_or_nan(effects[np.ix_(target[rows], target[rows])] ** 2) @ gaps
    steps = np.nan_to_num(values - structure.origin / structure.units)
    basis = structure.basis
    return structure.moved(np.linalg.solve(basis.T @ basis, basis.T @ steps))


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
        mine = table.cells.group == group
        self.rows = [row for row in table.rows if row.group == group]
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
            self._add_factor(factor, indicators[factor], variances[factor], first)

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

    def values(self, informed: bool) -> Array:
        """A value for each of the group's rows, in the data's units."""
        kind, target, source = self.kind, self.target, self.source
        paths, related = self.loadings.copy(), self.correlations
        regressions = (kind == PATH) & ~self.is_loading & np.isnan(self.fixed)
        for outcome in sorted(set(target[regressions].tolist())) if informed else ():
            causes = source[regressions & (target == outcome)]
            left = related[outcome, causes] - paths[outcome] @ related[:, causes]
            ridge = 1e-9 if max(outcome, *causes) < self.p else 0.2
            paths[outcome, causes] = np.linalg.lstsq(
                related[causes][:, causes] + ridge * np.eye(len(causes)), left, rcond=None
            )[0]
        errors = np.eye(len(paths)) - paths
        residual = errors @ related @ errors.T
        latent_causes = paths[:, self.p :].any(axis=1) | (np.arange(len(paths)) >= self.p)
        variances = np.maximum(residual.diagonal(), np.where(latent_causes, 0.15, 1e-6))
        exogenous = np.bincount(target[kind == PATH], minlength=len(paths)) == 0
        covariances = related * outer(exogenous, exogenous) * informed
        np.fill_diagonal(covariances, variances)
        ratio, product = (
            self.scales[target] / self.scales[source],
            self.scales[target] * self.scales[source],
        )
        values = np.where(
            kind == PATH, paths[target, source] * ratio, covariances[target, source] * product
        )
        values = np.where(kind == INTERCEPT, self.means[target], values)
        for i, row in enumerate(self.rows if informed else ()):
            if row.start is not None:
                values[i] = row.start
        return np.where(np.isnan(self.fixed), values, self.fixed)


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


def _with_means(structure: Structure, moments: list[Moments]) -> Structure:
    """Move the intercepts to where the implied means are nearest to the observed ones."""
    if not structure.table.meanstructure:
        return structure
    of_means = ~structure.basis[structure.table.cells.kind != INTERCEPT].any(axis=0)
    step = np.zeros(structure.size)
    implied = structure.implied(step)
    gaps = np.concatenate([m.mean - i.moments.mean for m, i in zip(moments, implied, strict=True)])
    if not of_means.any() or not np.abs(gaps).max() > 1e-6:
        return structure
    slopes = np.vstack([i.directions().mean @ i.model.slopes[:, of_means] for i in implied])
    step[of_means] = np.linalg.lstsq(slopes, gaps, rcond=1e-12)[0]
    return structure.moved(step)
