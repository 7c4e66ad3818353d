"""The forest plot of several methods' estimates, which fits a page however many there are."""

import math
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from pumice.arrays import Array
from pumice.report.canvas import axes, literal
from pumice.report.plots import COLOURS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARKERS = "osD^vP"
# Inches. The bands and the titles around them fill at most the 6.5 by 9 of a page's text.
_WIDTH, _HEIGHT, _MARGINS, _LETTER = 6.5, 7.35, 1.1, 0.07
_TITLE = {1: 80, 2: 26, 4: 15}  # letters to a line of an axis's title, by the number of panels
_COLUMN, _COLUMNS = 60, 2  # the rows that can be read in a column, and the columns on a page


class Forest(NamedTuple):
    """Each method's ``est``, ``ci_lower`` and ``ci_upper``, indexed by the same names.

    ``difference`` is there if it can be computed, and has a panel if there is a ``reference``.
    """

    methods: Mapping[str, pd.DataFrame]
    failed: Sequence[str]
    title: str
    reference: str | None

    @property
    def names(self) -> pd.Index:
        return next(iter(self.methods.values())).index

    def rows(self, places: Array) -> "Forest":
        return self._replace(methods={m: frame.iloc[places] for m, frame in self.methods.items()})


def forest_plot(forest: Forest, ax: "Axes | None") -> "Axes":
    """A band for each name. A new figure has columns of them, and its first Axes are returned."""
    if ax is None:
        return _page(forest)
    _intervals(axes(ax, 0, 0), forest, 1)
    _legend(ax, ax, forest, loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def _page(whole: Forest) -> "Axes":
    forest, omission = _abridged(whole)
    count, pair = len(forest.names), 1 if forest.reference is None else 2
    columns = np.array_split(np.arange(count), math.ceil(count / _COLUMN))
    rows = len(columns[0])
    band = min(max(0.3, 0.1 * len(forest.methods) + 0.12), _HEIGHT / rows)
    size = min(max(band / 0.25, 0.65), 1 if len(columns) == 1 else 0.7)  # of type and markers
    width = len(columns) * (_LETTER * size * max(map(len, forest.names)) + 1.4)
    first = axes(None, max(width, _WIDTH), max(_MARGINS + rows * band, 2.0) + 0.5 * (pair > 1))
    figure = first.figure
    grid = figure.add_gridspec(1, pair * len(columns), width_ratios=[3, 2][:pair] * len(columns))
    first.set_subplotspec(grid[0])
    panels = [first, *(figure.add_subplot(grid[i]) for i in range(1, grid.ncols))]
    for i, places in enumerate(columns):
        left, part = panels[pair * i], forest.rows(places)
        _intervals(left, part, size)
        if pair > 1:
            _differences(panels[pair * i + 1], part, size)
    for ax in panels:
        ax.set_ylim(rows - 0.5, -0.5)
        ax.set_xlabel(textwrap.fill(ax.get_xlabel(), _TITLE[len(panels)]))
    for ax, above in zip(panels[pair:], panels, strict=False):
        ends = [*ax.get_xlim(), *above.get_xlim()]
        for each in (ax, above):
            each.set_xlim(min(ends), max(ends))
    if len(panels) == 1:
        _legend(first, first, forest, loc="upper left", bbox_to_anchor=(1, 1))
    else:
        _legend(figure, first, forest, loc="outside upper center", ncols=3, title=omission)
    return first


def _abridged(forest: Forest) -> tuple[Forest, str]:
    """As many rows as a page holds, and a sentence on those that it does not."""
    count, room = len(forest.names), _COLUMN * _COLUMNS
    if count <= room:
        return forest, ""
    found = [frame["difference"] for frame in forest.methods.values() if "difference" in frame]
    if not found:
        return forest.rows(np.arange(room)), f"The first {room} of {count:,} parameters"
    distances = pd.concat(found, axis=1).abs().max(axis=1).fillna(0).to_numpy()
    kept = np.sort(np.argsort(-distances, kind="stable")[:room])
    return forest.rows(kept), f"The {room} of {count:,} parameters on which the methods differ most"


def _intervals(ax: "Axes", forest: Forest, size: float) -> None:
    for frame, heights, look in _series(forest, size):
        ax.hlines(heights, frame["ci_lower"], frame["ci_upper"], look["color"], lw=1.2 * size**2)
        ax.plot(frame["est"].to_numpy(), heights, **look)
    _bands(ax, len(forest.names), forest.title, size)
    ax.set_yticks(range(len(forest.names)), list(map(literal, forest.names)))


def _differences(ax: "Axes", forest: Forest, size: float) -> None:
    """The reference is the line at zero. The scale spans at least ±1, so that little looks so."""
    for frame, heights, look in _series(forest, size):
        if look["label"] != forest.reference:
            ax.hlines(heights, 0, frame["difference"], look["color"], lw=0.6 * size)
            ax.plot(frame["difference"].to_numpy(), heights, **look)
    ax.set_xlim(min(ax.get_xlim()[0], -1), max(ax.get_xlim()[1], 1))
    title = f"Difference from {literal(forest.reference)}, in its standard errors"
    _bands(ax, len(forest.names), title, size)
    ax.set_yticks([])


def _series(forest: Forest, size: float) -> Iterator[tuple[pd.DataFrame, Array, dict[str, Any]]]:
    """Each method's rows, their heights within the bands, and its look."""
    count = len(forest.methods)
    styles = zip(forest.methods.items(), cycle(COLOURS), cycle(_MARKERS))
    for i, ((method, frame), colour, marker) in enumerate(styles):
        heights = np.arange(len(frame)) + (i - (count - 1) / 2) * 0.8 / count
        look = {"color": colour, "marker": marker, "markersize": 4 * size**1.5, "linestyle": "none"}
        yield frame, heights, look | {"label": method}


def _bands(ax: "Axes", count: int, title: str, size: float) -> None:
    for place in range(0, count, 2):
        ax.axhspan(place - 0.5, place + 0.5, color="0.5", alpha=0.1, linewidth=0, zorder=0)
    if ax.get_xlim()[0] < 0 < ax.get_xlim()[1]:
        ax.axvline(0, color="0.5", linewidth=0.8, zorder=1)
    ax.set(ylim=(count - 0.5, -0.5), xlabel=title)
    ax.tick_params(axis="y", length=0)
    ax.spines[["top", "right", "left"]].set_visible(False)
    if size < 1:
        ax.tick_params(labelsize=10 * size)
        ax.xaxis.label.set_fontsize(10 * size)


def _legend(holder: Any, ax: "Axes", forest: Forest, **place: Any) -> None:
    """It names the methods that failed too."""
    handles = [ax.plot([], [], **look)[0] for _, _, look in _series(forest, 1)]
    handles += [ax.plot([], [], linestyle="none")[0] for _ in forest.failed]
    labels = [*forest.methods, *(f"{method} (failed)" for method in forest.failed)]
    holder.legend(handles, list(map(literal, labels)), frameon=False, **place)
