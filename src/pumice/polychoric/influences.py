"""How far each row moves each statistic.

The estimating equations are triangular. With A the derivative of a margin's equations, a row moves
its parameters by f = A⁻¹ × its scores. It moves a correlation by (its score − c′f) / a, summed over
the two margins, where a and c are the derivatives of the pair's equation by ρ and by the margin.

Muthén takes every derivative as a sum of products of scores, which holds under normality. With
`robust`, the equations that involve a continuous variable have their actual derivatives.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import sparse

from pumice.arrays import Array
from pumice.cache import cached_property
from pumice.polychoric.correlations import Correlations
from pumice.polychoric.margins import Continuous, Margin


class Influences:
    """A linear map of the rows' scores, one for each statistic. It is made when first used."""

    def __init__(
        self,
        margins: list[Margin],
        fits: list[Correlations],
        places: Array,
        size: int,
        robust: bool,
    ) -> None:
        self._margins, self._fits, self._size, self._robust = margins, fits, size, robust
        self._places = [places[fit.pairs.variables] for fit in fits]

    def __call__(self, rows: Array) -> Array:
        """The influences (P, rows) of these rows, for a weight of one."""
        scores = np.empty((self._size + 1, len(rows)))  # the padding goes to the last
        for margin in self._margins:
            scores[margin.places.T] = margin.scores(rows)
        for places, scorer in zip(self._places, self._scorers, strict=True):
            scores[places] = scorer(rows)
        return self._map @ scores[:-1]

    def __getstate__(self) -> dict:
        """The scorers are closures, which cannot be pickled. They are made again when needed."""
        return {name: value for name, value in vars(self).items() if name != "_scorers"}

    @cached_property
    def _scorers(self) -> list[Callable[[Array], Array]]:
        return [fit.pairs.scorer(fit.anchor) for fit in self._fits]

    @cached_property
    def _map(self) -> sparse.csr_array:
        entries = [np.broadcast_arrays(*block) for block in self._entries()]
        values, to, of = (np.concatenate(part, axis=None) for part in zip(*entries, strict=True))
        real = (to >= 0) & (of >= 0)
        return sparse.csr_array((values[real], (to[real], of[real])), (self._size, self._size))

    def _entries(self) -> Iterator[tuple[Array, Array, Array]]:
        """Blocks of the map: the values, their statistics and their scores."""
        inverses = {margin: np.linalg.inv(self._of_margin(margin)) for margin in self._margins}
        for margin, inverse in inverses.items():
            yield margin.jacobian @ inverse, margin.places[:, :, None], margin.places[:, None]
        for fit, places in zip(self._fits, self._places, strict=True):
            pairs, known = fit.pairs, ~np.isnan(fit.rho)
            own, by_first, by_second = np.split(
                self._of_pairs(fit).T, [1, 1 + pairs.first.places.shape[1]], axis=1
            )
            by_score = np.divide(fit.scale, own[:, 0], np.zeros(len(own)), where=known)
            yield by_score, places, places
            for margin, which, c in (
                (pairs.first, pairs.i, by_first),
                (pairs.second, pairs.j, by_second),
            ):
                # A covariance is ρ σ σ, so it moves with the variances too.
                direct = np.outer(np.where(known, fit.covariances, 0), margin.log_sd_gradient)
                moved = (direct - by_score[:, None] * c)[:, None] @ inverses[margin][which]
                yield moved[:, 0], places[:, None], margin.places[which]

    def _of_margin(self, margin: Margin) -> Array:
        """A (q, m, m)."""
        if self._robust and isinstance(margin, Continuous):
            return margin.information
        return margin.score_products

    def _of_pairs(self, fit: Correlations) -> Array:
        """a, and c for each margin: (1 + m + m, pairs)."""
        pairs, every = fit.pairs, np.arange(len(fit.rho))
        products = pairs.products(every, fit.anchor)
        if not (self._robust and isinstance(pairs.second, Continuous)):
            return products
        # Mixed derivatives commute, so one central difference in ρ gives them all.
        step = 1e-4 * (1 - fit.anchor**2)
        below, above = (pairs.products(every, fit.anchor + s, False) for s in (-step, step))
        return np.where(fit.at_bound, products, (below - above) / (2 * step))
