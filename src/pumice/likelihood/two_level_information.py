"""The second derivatives of the two-level likelihood by the moments, and the clusters' scores.

In the terms of `two_level`, let Σ_W move by E and Σ_B by F. A cluster then has X = Σ W E W and
h = Σ W E s over its rows, and L = M a⁻¹ carries both to level 2. The observed information is

    E with E   Σ tr(E W E W (E[e e′] − Σ_W / 2) W) over rows, less ½ tr(V X V X) + h′V h (Louis)
    E with F   g′F L h − ½ tr(L X L′ F)
    F with F   tr(F M F (g g′ − M / 2))
    μ with E, F and μ   L h, M F g and M
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from pumice.arrays import Array, outer, precision_and_logdet
from pumice.likelihood.level_space import LevelSpace, Pairs
from pumice.likelihood.two_level import TwoLevelPoint

_BLOCK = 2**21  # numbers that are held at once


def paired(left: Array, right: Array, rows: Pairs, columns: Pairs) -> Array:
    """(..., k, l) Σ tr(E X F Y) over two stacks (..., n, p, p), for each pair's E and F."""
    p, flat = left.shape[-1], (*left.shape[:-2], left.shape[-1] ** 2)
    products = left.reshape(flat).mT @ right.reshape(*right.shape[:-2], p * p)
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
        point, (within, between), w = self.point, self.space.levels, self.space.within_width
        parts, squares = [], np.empty(point.errors.shape)
        for run, x, h, squares[run] in self._blocks():
            v, carry = point.uncertainty[run], point.weights[run, :, :w] @ point.errors[run]
            xv = (x.reshape(len(x), -1, w) @ v).reshape(x.shape)
            twice = outer(carry[:, between.first], carry[:, between.second])
            carried, every = carry @ h, ([0, 2, 3], [0, 2, 3])
            parts.append(
                (
                    np.tensordot(xv, xv.mT, every) / 2,
                    np.tensordot(x, twice, every) * between.halves,
                    np.tensordot(h, v @ h, ([0, 1], [0, 1])),
                    _moved(np.tensordot(carried.mT, point.pulls[run], (0, 0)), between),
                    carried.sum(axis=0),
                )
            )
            spread = np.vecdot(x.reshape(*x.shape[:2], -1), v.reshape(len(v), 1, -1))
            lost = np.zeros(v.shape)
            lost[:, within.first, within.second] = spread / (2 * within.halves)
            lost[:, within.second, within.first] = spread / (2 * within.halves)
            squares[run] += lost
        return *(np.sum(each, axis=0) for each in zip(*parts, strict=True)), squares

    def _blocks(self) -> Iterator[tuple[slice, Array, Array, Array]]:
        """For runs of clusters: X (J, k, w, w) and h (J, w, k) for each E, and Σ s s′."""
        point, data, within = self.point, self.point.clusters, self.space.levels[0]
        assert data.members is not None
        (cluster, pattern), w = (
            (data.members.cluster, data.members.patterns.of_row),
            self.space.within_width,
        )
        order, length = (
            cluster.argsort(kind="stable"),
            max(_BLOCK // (len(within.places) * w * w), 1),
        )
        firsts = range(0, len(data.seen), length)
        edges = cluster[order].searchsorted([*firsts, len(data.seen)])
        for first, begin, end in zip(firsts, edges, edges[1:], strict=False):
            run = slice(first, first + length)
            count = len(data.seen[run])
            x, h, squares = 0, 0, 0
            for rows in np.array_split(order[begin:end], -(-(end - begin) * w * w // _BLOCK)):
                s, own = point.row_pulls(rows), cluster[rows] - first
                places = (own[:, None] * w + np.arange(w)).ravel(), np.arange(0, s.size + 1, w)
                by_pull = sparse.csc_array((s.ravel(), *places), shape=(count * w, len(s)))
                h += by_pull @ point.precisions[pattern[rows]].reshape(len(s), -1)
                squares += by_pull @ s
            tally = data.tally[run].tocsc()
            used = np.flatnonzero(np.diff(tally.indptr))
            for some in np.array_split(used, -(-len(used) // length)):
                a, b = (point.precisions[some][:, side] for side in (within.first, within.second))
                x += tally[:, some] @ outer(a * within.halves[:, None], b).reshape(len(a), -1)
            shaped = np.reshape(x, (count, -1, w, w))
            pulled = _moved(np.reshape(h, (count, w, w, w)).swapaxes(1, 2), within)
            yield run, shaped + shaped.mT, pulled, np.reshape(squares, (count, w, w))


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
