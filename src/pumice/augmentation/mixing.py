"""How far apart draws must be, judged by a trial run of the chains.

The monitored quantities are the means and mean products of the completed data, for these are what
an analysis of the sets depends on.
"""

from typing import NamedTuple

import numpy as np

from pumice.arrays import Array

TRIAL = 24
"""Draws from each chain in a trial."""

_LAGS = 5  # a trial is too short to judge longer ones


class Mixing(NamedTuple):
    """What the chains did. Burn-in and spacing count the sweeps of one chain."""

    burn_in: int
    spacing: int
    mixed: bool
    sweeps: Array  # (draws,) when the trial's draws were made
    traces: Array  # (draws, chains, monitored)
    labels: tuple[str, ...]  # (monitored,)
    autocorrelations: Array  # (monitored,) of traces one draw closer than the sets
    rhat: Array  # (monitored,) of so short a trial: by chance the largest is often 1.1 to 1.2

    @classmethod
    def of(cls, traces: Array, labels: tuple[str, ...], burn_in: int, stride: int) -> "Mixing":
        """Judge draws that are ``stride`` sweeps apart.

        At some lag even the slowest quantity's autocorrelation is no more than the largest of so
        many would be by chance, about 0.3. The sets are one draw further apart than that.
        """
        draws, chains, monitored = traces.shape
        chance = np.sqrt(2 * np.log(max(2 * monitored, 100)) / (draws * chains))
        for lag in range(1, _LAGS + 1):
            found = autocorrelations(traces, lag)
            if mixed := bool(found.max() <= chance):
                break
        sweeps = burn_in + stride * np.arange(1, draws + 1)
        spacing = (lag + 1) * stride
        return cls(burn_in, spacing, mixed, sweeps, traces, labels, found, rhat(traces))

    @property
    def slowest(self) -> Array:
        """The places of the monitored quantities, from the slowest to the fastest."""
        return np.argsort(-self.autocorrelations, kind="stable")


def autocorrelations(traces: Array, lag: int) -> Array:
    """About the mean of all the chains, so that chains which stay apart count as slow."""
    change = ((traces[lag:] - traces[:-lag]) ** 2).mean(axis=(0, 1))
    return 1 - _ratio(change / 2, traces.var(axis=(0, 1), ddof=1))


def rhat(traces: Array) -> Array:
    """Gelman and Rubin's potential scale reduction."""
    pooled = traces.var(axis=0).mean(axis=0) + traces.mean(axis=0).var(axis=0, ddof=1)
    return np.sqrt(_ratio(pooled, traces.var(axis=0, ddof=1).mean(axis=0)))


def _ratio(above: Array, below: Array) -> Array:
    """Of two variances; 1 for a quantity that never changes but by rounding."""
    return (above + 1e-24) / (below + 1e-24)
