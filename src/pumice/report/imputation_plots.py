"""Plots of imputation chains, and of estimates against a shift of the missing values."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from pumice.arrays import Array
from pumice.report.canvas import axes, literal
from pumice.report.plots import COLOURS

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Trace(NamedTuple):
    name: str
    sweeps: Array  # (draws,)
    values: Array  # (draws, chains)
    autocorrelation: float


def trace_plot(traces: Sequence[Trace], ax: "Axes | None") -> "Axes":
    """A band for each quantity, which its chains fill from their least value to their greatest."""
    ax = axes(ax, 7, min(1.2 + 0.9 * len(traces), 100))
    for place, (_, sweeps, values, _) in enumerate(traces):
        heights = (values - (values.min() + values.max()) / 2) / (np.ptp(values) or 1)
        for chain, colour in zip(heights.T, cycle(COLOURS)):
            ax.plot(sweeps, place - 0.85 * chain, color=colour, linewidth=0.9)
        if place % 2 == 0:
            ax.axhspan(place - 0.5, place + 0.5, color="0.5", alpha=0.1, linewidth=0, zorder=0)
    ax.set_yticks(range(len(traces)), [literal(trace.name) for trace in traces])
    ax.set(ylim=(len(traces) - 0.5, -0.5), xlabel="Sweeps after the burn-in")
    ax.set_title("The slowest means and mean products, by chain", loc="left", fontsize="medium")
    ax.tick_params(axis="y", length=0)
    ax.spines[["top", "right", "left"]].set_visible(False)
    return ax


def shift_plot(
    curves: Mapping[str, pd.DataFrame],
    turns: Mapping[str, Sequence[float]],
    xlabel: str,
    ylabel: str,
    ax: "Axes | None",
) -> "Axes":
    """Each curve has ``est``, ``ci_lower`` and ``ci_upper``, and is indexed by the shift."""
    ax, handles, labels = axes(ax, 7.5, 4.5), [], list(map(literal, curves))
    for (name, curve), colour in zip(curves.items(), cycle(COLOURS)):
        band = curve.index, curve["ci_lower"], curve["ci_upper"]
        ax.fill_between(*band, color=colour, alpha=0.15, linewidth=0)
        ax.vlines(*band, color=colour, alpha=0.4, linewidth=0.8)
        handles += ax.plot(curve.index, curve["est"], "o-", color=colour, markersize=4)
        if len(points := turns[name]):
            ax.plot(points, np.zeros(len(points)), "D", color=colour, markeredgecolor="k", zorder=4)
    if any(map(len, turns.values())):
        handles += ax.plot([], [], "D", color="white", markeredgecolor="k")
        labels.append("Tipping point")
    for (low, high), line in ((ax.get_ylim(), ax.axhline), (ax.get_xlim(), ax.axvline)):
        if low < 0 < high:
            line(0, color="0.5", linewidth=0.8, zorder=1)
    ax.set(xlabel=literal(xlabel), ylabel=ylabel)
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(handles, labels, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return ax
