"""The second derivatives of the two-level likelihood by the moments, and the clusters' scores.

In the terms of `two_level`, let Σ_W move by E and Σ_B by F. A cluster then has X = Σ W E W and
h = Σ W E s over its rows, and L = M a⁻¹ carries both to level 2. The observed information is

    E with E   Σ tr(E W E W (E[e e′] − Σ_W / 2) W) over rows, less ½ tr(V X V X) + h′V h (Louis)
    E with F   g′F L h − ½ tr(L X L′ F)
    F with F   tr(F M F (g g′ − M / 2))
    μ with E, F and μ   L h, M F g and M
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pumice.arrays import Array, outer, precision_and_logdet, total_of
from pumice.cache import cached_property
from pumice.cores import ELEMENT, over_blocks, product, runs
from pumice.likelihood.level_space import LevelSpace, Pairs
from pumice.likelihood.two_level import TwoLevelPoint

_BLOCK = 2**20  # numbers that are held at once


def paired(left: Array, right: Array, rows: Pairs, columns: Pairs) -> Array:
    """(..., k, l) Σ tr(E X F Y) over two stacks (..., n, p, p), for each pair's E and F."""
    p, flat = left.shape[-1], (*left.shape[:-2], left.shape[-1] ** 2)
    products = product(left.reshape(flat).mT, right.reshape(*right.shape[:-2], p * p))
    products = (products + products.mT).reshape(*products.shape[:-2], p**4)
    a, b, c, d = rows.first[:, None] * p**3, rows.second[:, None] * p, columns.first, columns.second
    both = products.take(a + b + (c * p * p + d), -1) + products.take(a + b + (d * p * p + c), -1)
    return both * outer(rows.halves, columns.halves)


def scoring_information(space: LevelSpace, point: TwoLevelPoint) -> Array:
    """(..., P, P) the expected information if a⁻¹ were Σ_W / n, as it is for complete rows."""
    data, (within, between), weights = point.clusters, space.levels, point.weights
    counted, share = weights * (data.counts / 2)[..., None, None], 1 / data.sizes[:, None, None]
    w = space.within_width
    inner, own = (weights * share)[..., :w, :w], (counted * share)[..., :w, :w]
    precision = precision_and_logdet(point.within)[0][..., None, :, :] if w else inner
    rows = (data.counts @ (data.sizes - 1) / 2)[..., None, None, None]
    return _assembled(
        space,
        paired(own, inner, within, within) + paired(precision * rows, precision, within, within),
        paired(counted * share, weights, within, between),
        paired(counted, weights, between, between),
        2 * counted.sum(axis=-3),
    )


@dataclass(frozen=True)
class ClusterExpansion:
    """The likelihood around one point, for clusters that each count once."""

    space: LevelSpace
    point: TwoLevelPoint

    def information(self, kind: str) -> Array:
        """A (P, P): ``observed``, ``expected`` or ``first.order``."""
        if kind == "first.order":
            return self.scores.T @ self.scores
        point, (within, between), (traces, across, *_) = self.point, self.space.levels, self._sums
        data, w, m, g = point.clusters, point.precisions, point.weights, point.pulls
        half = data.pattern_sizes[:, None, None] * w / 2
        if kind == "expected":
            lost = data.over_clusters(point.uncertainty.reshape(len(m), -1)).reshape(w.shape)
            own = paired(w, half - w @ lost @ w, within, within) + traces
            upper = paired(m, m / 2, between, between)
            return _assembled(self.space, own, across, upper, m.sum(axis=0))
        squares, carried, with_means = self._sums[2:5]
        found = _assembled(
            self.space,
            paired(w, point.expected_scatter - half, within, within) - traces - squares,
            carried - across,
            paired(m, outer(g, g) - m / 2, between, between),
            m.sum(axis=0),
        )
        places, columns = self.space.means
        upper = _moved(np.tensordot(m, g, (0, 0)), between)
        for pairs, block in ((within, with_means), (between, upper)):
            found[np.ix_(places, pairs.places)] = block[columns]
            found[np.ix_(pairs.places, places)] = block[columns].T
        return found

    @cached_property
    def scores(self) -> Array:
        """(J, P) each cluster's derivatives."""
        point, data = self.point, self.point.clusters
        w, flat = point.precisions, point.precisions.reshape(len(point.precisions), -1)
        by_within = self._sums[5] - data.over_patterns(flat).reshape(-1, *w.shape[1:])
        by_between = outer(point.pulls, point.pulls) - point.weights
        return self.space.gradient(point.pulls, by_within / 2, by_between / 2)

    @cached_property
    def _sums(self) -> tuple[Array, ...]:
        """Σ of ½tr(VXVX), ½tr(LXL′F), h′Vh, g′FLh and Lh; and each cluster's Σ W E[e e′] W."""
        members, count = self.point.clusters.members, len(self.point.pulls)
        assert members is not None
        order = members.cluster.argsort(kind="stable")
        edges = members.cluster[order].searchsorted(np.arange(count + 1))
        blocks = [
            (run, order[edges[run.start] : edges[run.stop]]) for run in runs(count, self._run)
        ]
        operations = ELEMENT * (len(order) + 10 * count) * self.space.within_width**3
        *parts, squares = zip(*over_blocks(self._sums_of, blocks, operations), strict=True)
        return *map(total_of, parts), np.concatenate(squares)

    @property
    def _run(self) -> int:
        """How many clusters, or patterns, are taken at once."""
        return max(_BLOCK // (len(self.space.levels[0].places) * self.space.within_width**2), 1)

    def _sums_of(self, block: tuple[slice, Array]) -> tuple[Array, ...]:
        """Those of a run of clusters, with their rows."""
        point, (within, between), w = self.point, self.space.levels, self.space.within_width
        x, (h, squares), run = self._moves(block[0]), self._pulls(*block), block[0]
        v, carry = point.uncertainty[run], point.weights[run, :, :w] @ point.errors[run]
        (count, k, _), places = x.shape, _symmetric_places(within.first, within.second)
        vx = (v @ x.take(places, axis=1).reshape(count, w, w * k)).reshape(count, w, w, k)
        crossed = carry.mT.take(between.first, axis=2), carry.mT.take(between.second, axis=2)
        twice = crossed[0][:, within.first] * crossed[1][:, within.second]
        twice += crossed[0][:, within.second] * crossed[1][:, within.first]
        twice *= outer(within.halves, between.halves)
        spread = np.einsum("jaak->jk", vx) / (2 * within.halves)
        carried = carry @ h
        return (
            vx.reshape(-1, k).T @ vx.swapaxes(1, 2).reshape(-1, k) / 2,
            x.reshape(-1, k).T @ twice.reshape(count * k, -1),
            np.tensordot(h, v @ h, ([0, 1], [0, 1])),
            _moved(np.tensordot(carried.mT, point.pulls[run], (0, 0)), between),
            carried.sum(axis=0),
            squares + spread.take(places, axis=1),
        )

    def _moves(self, run: slice) -> Array:
        """(J, k, k) the distinct elements of X, for each E."""
        _, a, b, halves = self.space.levels[0]
        tally, x = self.point.clusters.tally[run].tocsc(), 0
        used, (i, j) = np.flatnonzero(np.diff(tally.indptr)), np.triu_indices(len(a))
        for some in runs(len(used), 2 * self._run):
            w = self.point.precisions[used[some]]
            both = w[:, a[i], a[j]] * w[:, b[i], b[j]] + w[:, a[i], b[j]] * w[:, b[i], a[j]]
            x += tally[:, used[some]].tocsr() @ np.ascontiguousarray(both)
        return np.take(x, _symmetric_places(i, j), axis=1) * halves

    def _pulls(self, run: slice, rows: Array) -> tuple[Array, Array]:
        """h (J, w, k) for each E, and Σ s s′ (J, w, w)."""
        point, members, w = self.point, self.point.clusters.members, self.space.within_width
        assert members is not None
        count, h, squares = run.stop - run.start, 0, 0
        for some in (rows[part] for part in runs(len(rows), _BLOCK // (w * w))):
            s, own = point.row_pulls(some), members.cluster[some] - run.start
            places = (own[:, None] * w + np.arange(w)).ravel(), np.arange(0, s.size + 1, w)
            by_pull = sparse.csc_array((s.ravel(), *places), shape=(count * w, len(s)))
            h += by_pull @ point.precisions[members.patterns.of_row[some]].reshape(len(s), -1)
            squares += by_pull @ s
        pulled = _moved(np.reshape(h, (count, w, w, w)).swapaxes(1, 2), self.space.levels[0])
        return pulled, np.reshape(squares, (count, w, w))


def _symmetric_places(first: Array, second: Array) -> Array:
    """Where each element of a symmetric matrix is among these pairs, which cover a triangle."""
    found = np.empty((second.max(initial=-1) + 1,) * 2, dtype=int)
    found[first, second] = found[second, first] = np.arange(len(first))
    return found


def _moved(products: Array, pairs: Pairs) -> Array:
    """(..., k) tr(E T) for each pair's E, from matrices T (..., p, p)."""
    _, a, b, halves = pairs
    return (products[..., a, b] + products[..., b, a]) * halves


def _assembled(
    space: LevelSpace, within: Array, across: Array, between: Array, means: Array
) -> Array:
    found = np.zeros((*between.shape[:-2], space.size, space.size))
    (lower, upper), (places, columns) = (each.places for each in space.levels), space.means
    found[..., lower[:, None], lower], found[..., upper[:, None], upper] = within, between
    found[..., lower[:, None], upper], found[..., upper[:, None], lower] = across, across.mT
    found[..., places[:, None], places] = means[..., columns[:, None], columns]
    return found
