"""Plots of estimates and of bootstrap draws. They draw what they are given, and compute nothing."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pumice.arrays import Array
from pumice.report.canvas import axes, literal
from pumice.report.document import count, number

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, which readers with any colour vision can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#555555", "#E69F00", "#56B4E9")
_BARS: dict = {"color": "#B9CFE0", "edgecolor": "white", "linewidth": 0.4}


class Interval(NamedTuple):
    """An estimate with its limits, and what to call them."""

    est: float
    lower: float
    upper: float
    name: str


class Curve(NamedTuple):
    """An estimate and its band along a variable, with values of that variable to mark."""

    est: Array
    lower: Array
    upper: Array
    marks: Sequence[float]


def curve_plot(
    grid: Array, curves: Mapping[str, Curve], variable: str, title: str, ax: "Axes | None"
) -> "Axes":
    """Each named curve over the grid, with dashed lines at its marks."""
    ax = axes(ax, 6, 4)
    for (name, curve), colour in zip(curves.items(), cycle(COLOURS)):
        ax.plot(grid, curve.est, color=colour, label=literal(name))
        ax.fill_between(grid, curve.lower, curve.upper, color=colour, alpha=0.15, linewidth=0)
        for mark in curve.marks:
            ax.axvline(mark, color=colour, linestyle="--", linewidth=1)
    ax.axhline(0, color="0.5", linewidth=0.8, zorder=1)
    _finish(ax, literal(variable)).set(ylabel=title, xlim=(grid[0], grid[-1]))
    return ax


def bootstrap_plot(draws: Array, interval: Interval, name: str, ax: "Axes | None") -> "Axes":
    """A histogram of the draws (D,), NaN where they failed, with the estimate and its interval."""
    ax = axes(ax, 6, 4)
    est, lower, upper, kind = interval
    _histogram(ax, draws, _bulk(draws, [est, lower, upper]))
    ax.axvline(est, color=COLOURS[0], label=f"Estimate {_figure(est)}")
    limits = f"{kind} [{_figure(lower)}, {_figure(upper)}]"
    for limit, label in ((lower, limits), (upper, None)):
        ax.axvline(limit, color=COLOURS[0], linestyle="--", linewidth=1, label=label)
    return _finish(ax, literal(name))


def bollen_stine_plot(
    draws: Array, stat: float, df: float, pvalue: float, ax: "Axes | None"
) -> "Axes":
    """The draws (D,) of the statistic against the χ² density, with the observed statistic."""
    from scipy.stats import chi2

    ax = axes(ax, 6, 4)
    end = _bulk(draws, [chi2.isf(0.001, df)])[1]
    tallest = _histogram(ax, draws, (0, end))
    near = stat <= 3 * end  # further out, it would squeeze the distribution into a sliver
    right = 1.04 * max(end, stat if near else 0)
    points = np.linspace(0, right, 500)[1:]
    ax.plot(points, chi2.pdf(points, df), color=COLOURS[0], label=f"χ² on {count(df)} df")
    label = f"Observed {number(stat)}{'' if near else ' (beyond the axis)'}"
    ax.axvline(stat, color=COLOURS[1], label=f"{label}, {_probability(pvalue, draws)}")
    peak = chi2.pdf(max(df - 2, end / 50), df)  # on 1 df the density has no maximum
    ax.set(xlim=(0, right), ylim=(0, 1.08 * max(tallest, peak)))
    return _finish(ax, "Test statistic")


def _bulk(draws: Array, included: Sequence[float]) -> tuple[float, float]:
    """The range of the draws without the wild ones, widened to hold the included values."""
    kept = draws[np.isfinite(draws)]
    low, high = np.quantile(kept, [0.05, 0.95])
    reach = 2 * (high - low)
    ends = [max(kept.min(), low - reach), min(kept.max(), high + reach), *included]
    return np.nanmin(ends), np.nanmax(ends)


def _histogram(ax: "Axes", draws: Array, span: tuple[float, float]) -> float:
    """Draw the density of the successful draws, account for the rest, and return its height."""
    kept = draws[np.isfinite(draws)]
    edges = np.histogram_bin_edges(kept, int(np.clip(np.sqrt(len(kept)), 10, 50)), span)
    left_out = {
        "failed": len(draws) - len(kept),
        "beyond the bars": np.sum((kept < edges[0]) | (kept > edges[-1])),
    }
    remarks = "; ".join(f"{amount:,} {why}" for why, amount in left_out.items() if amount)
    label = f"{len(draws):,} bootstrap draws" + (f" ({remarks})" if remarks else "")
    weights = np.full(len(kept), 1 / (len(kept) * (edges[1] - edges[0])))
    heights, _, _ = ax.hist(kept, edges, weights=weights, label=label, **_BARS)
    return float(heights.max())


def _finish(ax: "Axes", title: str) -> "Axes":
    ax.set(xlabel=title, ylabel="Density")
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), frameon=False, borderpad=0)
    return ax


def _figure(value: float) -> str:
    """With a true minus, and two significant digits where three decimals would show none."""
    return (f"{value:.2g}" if 0 < abs(value) < 0.001 else number(value)).replace("-", "−")


def _probability(pvalue: float, draws: Array) -> str:
    """No draw as large as the statistic shows only that p is under one in that many."""
    if pvalue:
        return f"bootstrap p = {_figure(pvalue)}"
    return f"bootstrap p < 1/{np.isfinite(draws).sum():,}"
